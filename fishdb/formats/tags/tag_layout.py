"""Tells from a header whether a tag file has one row an event or one row a fish."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from fishdb.errors import InvalidInputError, listed
from fishdb.formats.cells.headers import (
    any_header,
    best_place,
    find_column,
    folded,
    map_remedy,
    mapped_places,
    match_score,
    option_name,
)
from fishdb.formats.contract import ReadOptions
from fishdb.formats.records.extra_columns import ADDED_IN, EXTRA_PREFIX
from fishdb.formats.records.headings import without_unit
from fishdb.formats.tables.table_finder import NotTheHeader, require_mapped
from fishdb.formats.tables.table_layout import ROW_NAMES, refuse_overriding
from fishdb.formats.tags.header_words import (
    KIND,
    LOOSE_NAMES,
    SIDE_WORDS,
    SIDED,
    SIDES,
    split_ordinal,
    split_side,
)
from fishdb.kinds import Column
from fishdb.messages import Message, Option, Placeholder, Remedy

OF_RECAPTURE = ("fate", "new_tag")
EXPORTED = {c.name for c in KIND.columns if c.since_format == 1} - {"extra"}
OF_DOWNLOADS = (ADDED_IN, "length_unit", "length_type")
"""Columns that the site adds to its download, which are no part of an event."""

SIDED_NAMES = tuple(column.name for column in SIDED)
DATE_PARTS = ("year", "month", "day")
LIKELY_CELLS = {
    "date": re.compile(r"\d+[-/. ]\w+[-/. ]\d+.*|(19|20)\d{6}"),
    "event": re.compile(r"\D+|\d\d?"),
    "tag": re.compile(r"\S*\d\S*"),
}
"""What a column's cells look like. This only picks the headers that a question offers."""
LATER_SIDES = ("recapture2", "recapture3")


@dataclass(frozen=True)
class TagLayout:
    """Which of a tag file's columns is which.

    events: the columns' positions, under "event", or under "release", "recapture" and "recapture2".
    extras: in the same way, the positions of the columns that we do not know.
    date_parts: the positions of a date that comes in parts, under that of its year.
    is_export: we wrote the file from what was once accepted, so it is taken as it stands.
    """

    events: Mapping[str, Mapping[str, int]]
    extras: Mapping[str, list[int]]
    date_parts: Mapping[int, list[int]]
    is_export: bool

    @property
    def is_paired(self) -> bool:
        """Whether a row is a fish, with its release and recapture side by side."""
        return "event" not in self.events


def recognise(options: ReadOptions, headers: list[str], below: list[list[str]]) -> TagLayout:
    """The layout that a row of headers shows. Raises NotTheHeader if it is no header."""
    written, headers = headers, _with_numbered(headers, options)
    options, parts = _with_date_parts(options, headers)
    require_mapped(headers, options)
    names = [
        "" if h.startswith(EXTRA_PREFIX) else h if h in options.map.values() else without_unit(h)
        for h in headers
    ]
    mapped = mapped_places(headers, options.map)
    taken = {at for name, at in mapped.items() if name not in KIND.names}
    taken |= {at for places in parts.values() for at in places[1:]}
    plain = _plain_places(names, written, mapped, taken)
    refuse_overriding(plain, headers, options)
    later = _later_recaptures(names, mapped, {*plain.values(), *taken})
    taken |= {at for places in later.values() for at in places}
    if later:
        names = [
            rest if n == 1 and _is_of_recapture(rest) else name
            for name, (n, rest) in zip(names, map(split_ordinal, names), strict=True)
        ]
    sides = _sided_places(names, written, mapped, {*plain.values(), *taken})
    taken |= {*plain.values(), *(at for places in sides.values() for at in places.values())}
    free = {at: name for at, name in enumerate(names) if at not in taken}
    settled = {*plain, *options.map, *options.constant}
    if any("date" in places for places in sides.values()):
        settled.add("date")
    is_export = set(headers) >= EXPORTED
    plain |= {} if is_export else _loose_places(free, settled, headers)
    if "date" not in settled and "date" not in plain:
        _find_date_parts(free, [(None, plain), *sides.items()], parts)

    dated = [side for side in SIDE_WORDS if "date" in sides[side]]
    event = options.constant.get("event", "").lower()
    is_paired = "recapture" in dated and ("release" in dated or "date" in plain)
    if options.first_is_release and ("event" in plain or event or is_paired):
        raise InvalidInputError(
            Option("first_is_release"),
            " is for one row a capture, with nothing else to say which is the release. Here "
            "there is an event or a recapture date.",
        )
    if "event" in plain or event or options.first_is_release:
        # A file of one kind of event may put that event's name before each header.
        own = SIDES.get(event) or (dated[0] if len(dated) == 1 and "date" not in plain else None)
        borrowed = {k: at for k, at in sides[own].items() if k not in mapped} if own else {}
        events = {"event": borrowed | plain}
        if later and own == "recapture":
            header = headers[min(next(iter(later.values())))]
            raise InvalidInputError(
                f"{header!r} is of a second recapture, which needs a row of its own where a row is "
                "an event. To leave it unread, give ",
                Remedy(ignore=header),
                ".",
            )
        later = {}
    elif is_paired:
        events = {
            side: {k: at for k, at in plain.items() if (k in OF_RECAPTURE) == (side == "recapture")}
            | sides[side]
            for side in SIDE_WORDS
        }
        if later:
            fates = {at: name for at, name in free.items() if at not in plain.values()}
            events["recapture"] = (
                _places_of("recapture", fates, {}, OF_RECAPTURE) | events["recapture"]
            )
        events |= {side: _places_of(side, own, mapped) for side, own in later.items()}
    else:
        raise _no_header("event", written, below, len(plain) + len(dated))
    if not all("date" in places for places in events.values()) and "date" not in options.constant:
        raise _no_header("date", written, below, len(plain) + 1)
    if options.first_is_release and "tag" not in events["event"]:
        raise _no_header("tag", written, below, len(plain))
    parts = {at: parts[at] for p in events.values() if (at := p.get("date", -1)) in parts}
    extras = _extras(written, events, later, parts)
    if is_export and ADDED_IN in headers and "event" in extras:
        extras["event"] = [at for at in extras["event"] if headers[at] not in OF_DOWNLOADS]
    return TagLayout(events, extras, parts, is_export)


def _with_numbered(headers: list[str], options: ReadOptions) -> list[str]:
    """The headers, with 'column 3' for one that `map` calls so, as it may not be unique."""
    named = list(headers)
    for wanted in filter(None, map(str.strip, options.map.values())):
        number = re.fullmatch(r"(?i)column ?(\d+)", wanted)
        if headers.count(wanted) > 1 or (number and 0 < int(number[1]) <= len(headers)):
            named[find_column(headers, wanted)] = wanted
    return named


def _plain_places(
    names: list[str], headers: list[str], mapped: Mapping[str, int | None], taken: set[int | None]
) -> dict[str, int]:
    places = {name: at for name, at in mapped.items() if name in KIND.names}
    for column in (column for column in KIND.columns if column.name not in mapped):
        used = {*taken, *places.values()}
        scores = {at: match_score(column, name) for at, name in enumerate(names) if at not in used}
        places[column.name] = _best_place(column, scores, headers)
    return {name: at for name, at in places.items() if at is not None}


def _best_place(column: Column, scores: Mapping[int, int], headers: list[str]) -> int | None:
    """The position of the header with the best score. A tie is refused, with its remedies."""
    top = max(scores.values(), default=0)
    best = [at for at, score in scores.items() if score and score == top]
    if len(best) < 2:
        return best[0] if best else None
    name, (first, second) = column.name, (option_name(headers, at) for at in best[:2])
    cause = Message(
        f"{listed((repr(headers[at]) for at in best), ' and ')} could each be {name}. Choose with ",
        map_remedy(name, first),
        " or ",
        map_remedy(name, second),
        ", and the other is kept in extra.",
    )
    if name.startswith("recapture_"):
        later = map_remedy(name.replace("_", "2_", 1), second)
        cause += Message(" If it is of a second recapture, add ", later, " to the first.")
    if column.dimension == "length":
        cause += " Lengths in several units go in one column, beside one headed 'Length Unit'."
    raise InvalidInputError(cause)


def _with_date_parts(
    options: ReadOptions, headers: list[str]
) -> tuple[ReadOptions, dict[int, list[int]]]:
    """The options with a date such as YEAR+MONTH+DAY mapped to its year, and its parts."""
    mapping, parts = dict(options.map), {}
    for name, header in options.map.items():
        is_whole = header.strip() in headers or "+" not in header
        if name.endswith("date") and not is_whole:
            pieces = dict(zip(DATE_PARTS, header.split("+", 2), strict=False))
            require_mapped(headers, replace(options, map=pieces))
            places = [at for at in mapped_places(headers, pieces).values() if at is not None]
            if places:
                mapping[name], parts[places[0]] = headers[places[0]], places
    return replace(options, map=mapping), parts


def _find_date_parts(
    free: Mapping[int, str],
    sides: Iterable[tuple[str | None, dict[str, int]]],
    parts: dict[int, list[int]],
) -> None:
    """Gives a date to each side that has a year, a month and a day."""
    found = {
        split_side(name) if split_side(name)[0] else (None, folded(name)): at
        for at, name in free.items()
    }
    for side, places in sides:
        if all((side, part) in found for part in DATE_PARTS):
            places["date"] = found[side, "year"]
            parts[places["date"]] = [found[side, part] for part in DATE_PARTS]


def _loose_places(free: Mapping[int, str], settled: set[str], headers: list[str]) -> dict[str, int]:
    places = {}
    for name in (name for name in LOOSE_NAMES if name not in settled):
        scores = {
            at: len(LOOSE_NAMES[name]) - rank
            for rank, pattern in enumerate(LOOSE_NAMES[name])
            for at, header in free.items()
            if re.fullmatch(pattern, folded(header))
        }
        if (place := best_place(KIND.column(name), scores, headers)) is not None:
            places[name] = place
    return places


def _is_of_recapture(name: str) -> bool:
    is_plain = any(match_score(KIND.column(column), name) for column in OF_RECAPTURE)
    return is_plain or split_side(name)[0] == "recapture"


def _later_recaptures(
    names: list[str], mapped: Mapping[str, int | None], taken: set[int | None]
) -> dict[str, dict[int, str]]:
    """The columns of a fish's second and later recaptures, each with its bare name."""
    found: dict[str, dict[int, str]] = {}
    for at, (number, rest) in enumerate(map(split_ordinal, names)):
        if at not in taken and number and number > 1 and _is_of_recapture(rest):
            bare = without_unit(rest)
            found.setdefault(f"recapture{number}", {})[at] = split_side(bare)[1] or bare
    for name, place in mapped.items():
        side, _, column = name.partition("_")
        if side in LATER_SIDES and place is not None:
            found.setdefault(side, {})[place] = column
    return {
        side: own for side, own in sorted(found.items()) if "date" in _places_of(side, own, mapped)
    }


def _places_of(
    side: str,
    own: Mapping[int, str],
    mapped: Mapping[str, int | None],
    wanted: Iterable[str] = SIDED_NAMES,
) -> dict[str, int]:
    places = {}
    for column in map(KIND.column, wanted):
        scores = {at: match_score(column, name) for at, name in own.items()}
        best = max(scores, key=scores.__getitem__) if any(scores.values()) else None
        if (place := mapped.get(f"{side}_{column.name}", best)) is not None:
            places[column.name] = place
    return places


def _sided_places(
    names: list[str], headers: list[str], mapped: Mapping[str, int | None], taken: set[int | None]
) -> dict[str, dict[str, int]]:
    parts = {at: split_side(name) for at, name in enumerate(names) if at not in taken}
    sides: dict[str, dict[str, int]] = {side: {} for side in SIDE_WORDS}
    for side, places in sides.items():
        # Of rec_length and rec_length_fl, the one that rel_length_fl answers to is comparable.
        mirrored = {rest for other, rest in parts.values() if other not in (side, None)}
        for column in SIDED:
            match_scores = {
                at: match_score(column, rest) for at, (of, rest) in parts.items() if of == side
            }
            scores = {at: n + 4 * (parts[at][1] in mirrored) for at, n in match_scores.items() if n}
            name = f"{side}_{column.name}"
            if name in mapped:
                place = mapped[name]
            else:
                is_settled = column.name in mapped and len(scores) > 1
                place = (
                    None if is_settled else _best_place(replace(column, name=name), scores, headers)
                )
            if place is not None:
                places[column.name] = place
    return sides


def _extras(
    headers: list[str],
    events: Mapping[str, Mapping[str, int]],
    later: Mapping[str, Mapping[int, str]],
    parts: Mapping[int, list[int]],
) -> dict[str, list[int]]:
    used = {at for places in events.values() for at in places.values()}.union(*parts.values())
    owners = {at: side for side, places in later.items() for at in places}
    extras: dict[str, list[int]] = {name: [] for name in events}
    for at, header in enumerate(headers):
        is_row_name = at == 0 and header in ROW_NAMES
        if at not in used and not is_row_name:
            side = owners.get(at) or split_side(header)[0] or "release"
            extras["event" if "event" in events else side].append(at)
    return extras


def _likely_header(name: str, headers: list[str], below: list[list[str]]) -> str:
    cells = ((at, cell) for row in below for at, cell in enumerate(row[: len(headers)]))
    return any_header(headers, sorted(at for at, c in cells if LIKELY_CELLS[name].fullmatch(c)))


def _no_header(
    lacking: str, headers: list[str], below: list[list[str]], matches: int
) -> NotTheHeader:
    a_date = _likely_header("date", headers, below)
    advice = Message(
        "Name yours with ", map_remedy(lacking, _likely_header(lacking, headers, below)), "."
    )
    if lacking == "event":
        release, recapture = (Remedy(constant={"event": event}) for event in SIDE_WORDS)
        both = Remedy(map={"release_date": a_date, "recapture_date": a_date})
        first = Remedy(first_is_release=True)
        advice += Message(
            " If a row is a capture, and a tag's earliest is its release, give ", first
        )
        advice += Message(
            ". For a file of one kind of event, give ", release, " or ", recapture, "."
        )
        advice += Message(" For one row a fish, name both dates: ", both, ".")
    elif lacking == "date":
        parts = map_remedy("date", Placeholder("YEAR+MONTH+DAY"))
        advice += Message(" For a date in three columns, give ", parts, ".")
    shown = listed(repr(header[:30]) for header in headers)
    return NotTheHeader(
        f"there is no column for {lacking} among {shown}. ", advice, match_score=matches
    )
