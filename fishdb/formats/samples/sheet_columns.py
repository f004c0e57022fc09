"""Tells from a header which of a sample sheet's columns is which, and asks where two could be."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from fishdb.errors import InvalidInputError, listed
from fishdb.formats.cells import dates
from fishdb.formats.cells.headers import (
    any_header,
    find_column,
    folded,
    looks_like_value,
    map_remedy,
    match_score,
    option_name,
)
from fishdb.formats.cells.unit_words import split_header
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.records.extra_columns import ADDED_IN, EXTRA_PREFIX
from fishdb.formats.records.length_types import OF_TYPES
from fishdb.formats.records.unit_column import OF_ANYTHING, OF_LENGTH
from fishdb.formats.tables.table_finder import NotTheHeader, require_mapped
from fishdb.formats.tables.table_layout import ROW_NAMES, refuse_overriding
from fishdb.formats.tables.weight_types import WORDS, type_in
from fishdb.kinds import KINDS, Column
from fishdb.messages import Message, Option, Placeholder, Remedy, joined

KIND = KINDS["fish-samples"]
MEASUREMENTS = ("length", "weight", "age")
IN_PARTS = ("date", "fish", "sample", "season", "fleet", "area")
"""The columns that `map` may make of several, as in TRIP+HAUL."""

NUMBER = "(?:id|no|nr|num|number|code)"
WEIGHT = "(?:weight|wt|wgt|mass)"
STATE = f"(?:{'|'.join(WORDS)}|total|body|fish|ind|individual|wet)"
STRUCTURE = r"(?:oto|otolith|scale|spine|finray|final|consensus|agreed|est|estimated|reader\d?)"
OTHER_NAMES = {
    "fish": f"(?:fish|specimen|individual){NUMBER}",
    "date": "(?:catch|capture|sampling|collection|landing)date|datetime"
    "|date(?:of)?(?:caught|capture|captured|sampled|collected|landed)",
    "sample": f"(?:sample|haul|trip|tow){NUMBER}?",
    "length": "(?:fish)?(?:fork|total|standard|[fts])?(?:length|len|lngt)(?:[fts]l)?(?:[cm]m)?"
    "|[fts]l(?:[cm]m)?",
    "weight": f"{STATE}?{WEIGHT}{STATE}?(?:k?g)?|ww|gw",
    "age": rf"{STRUCTURE}?age{STRUCTURE}?(?:in)?(?:years?|yrs?)?",
    "sex": "(?:sex|gender)(?:code)?",
    "maturity": "(?:maturity|mat)(?:stage)?(?:code)?|mature",
    "count": "freq|frequency|(?:n|no|num|number)(?:of)?fish|fishcount",
    "sample_weight": f"(?:landed|landing|landings){WEIGHT}",
}
"""Folded headers, without their units, that name a column beside its synonyms."""

COUNT_OR_NAME = ("n", "no", "nr", "num", "number", "numbers")
NOT_YEARS = re.compile(r"(?i)(?<![a-z])(d|days?|weeks?|mo|months?)(?![a-z])")

DESCRIBING = {
    "length_unit": OF_LENGTH,
    "weight_unit": re.compile(f"{WEIGHT}(?:units?|uom)(?:code)?|units?(?:of)?{WEIGHT}"),
    "sample_weight_unit": re.compile("sampleweightunits?"),
    "unit": OF_ANYTHING,
    "length_type": OF_TYPES,
    "weight_type": re.compile(f"{WEIGHT}(?:type|basis|state)(?:code)?|typeof{WEIGHT}|presentation"),
    "species": re.compile(
        f"(?:species|spp?|spec|taxon)(?:{NUMBER}|name)?|(?:common|scientific|latin)name"
    ),
}
"""Columns that say something of ours. Exports head them with these keys."""


@dataclass(frozen=True)
class SheetColumns:
    """Which of a sample sheet's columns is which.

    places: the positions that fill each of our columns; several for one that comes in parts.
    describing: the position of each column of `DESCRIBING` that the sheet has.
    other_weight: that of a second column of weights, gutted beside whole or the reverse.
    extras: the positions of the columns that are kept in `extra`.
    is_export: we wrote the file, so it is taken as it stands.
    """

    places: Mapping[str, list[int]]
    describing: Mapping[str, int]
    other_weight: int | None
    extras: list[int]
    is_export: bool


def recognise(options: ReadOptions, headers: list[str], below: list[list[str]]) -> SheetColumns:
    """The columns that a row of headers shows. Raises NotTheHeader if it is no header."""
    is_export = set(headers) >= set(KIND.names) - {"extra"}
    places = _mapped(options, headers)
    taken = {at for own in places.values() for at in own}
    free = {
        at: header
        for at, header in enumerate(headers)
        if header and at not in taken and not header.startswith(EXTRA_PREFIX)
    }
    fitting = {
        column.name: [
            at
            for at, header in free.items()
            if (header == column.name if is_export else _fits(column, header))
        ]
        for column in KIND.columns
        if column.name not in options.map
    }
    if not any(places.get(name) or fitting.get(name) for name in MEASUREMENTS):
        raise _no_measurement(headers, sum(map(bool, fitting.values())))
    other_weight = _pop_other_weight(fitting.get("weight", []), headers, options)
    places |= _chosen(fitting, headers, options)
    refuse_overriding({name: own[0] for name, own in places.items()}, headers, options)
    _refuse_unclear(places, free, headers, options)
    if "date" not in {*places, *options.map, *options.constant}:
        places |= _date_in_parts(places, free) or _ask_about_dates(free, headers, below)
    if not {"year", "date"} & {*places, *options.constant}:
        raise InvalidInputError(
            "there is no column for year or date. Give ",
            Remedy(constant={"year": Placeholder("YEAR")}),
            ", or name the column with ",
            map_remedy("year", any_header(headers, free)),
            ".",
        )
    describing = {
        name: at
        for name, pattern in DESCRIBING.items()
        for at, header in reversed(free.items())
        if (header == name != "species" if is_export else pattern.fullmatch(folded(header)))
    }
    used = {at for name, own in places.items() for at in own if name != "date" or len(own) != 2}
    used |= {*places.get("date", [])[:1]}
    used |= {at for name, at in describing.items() if is_export or name.endswith("_unit")}
    used |= {at for at, header in free.items() if is_export and header == ADDED_IN}
    used |= {0} if headers[0] in ROW_NAMES else set()
    extras = [at for at in range(len(headers)) if at not in used]
    return SheetColumns(places, describing, other_weight, extras, is_export)


def has_single_fish(grid: Grid) -> bool:
    """Whether a grid begins like a sample sheet: lengths, other cells of a fish, and no tag."""
    rows = [list(map(text_of, cells)) for _, cells in grid.head]
    for at, headers in enumerate(rows[:10]):
        own = {c.name: n for c in KIND.columns for n, h in enumerate(headers) if _fits(c, h)}
        if "length" in own and own.keys() & {"weight", "age", "sex", "maturity", "fish"}:
            places = [own[name] for name in ("year", "age") if name in own]
            keys = [str([row[n : n + 1] for n in places]) for row in rows[at + 1 :]]
            is_tagged = any("tag" in folded(header).replace("stage", "") for header in headers)
            return not is_tagged and len(set(keys)) < len(keys)
    return False


def _mapped(options: ReadOptions, headers: list[str]) -> dict[str, list[int]]:
    places = {}
    for name, wanted in options.map.items():
        is_whole = wanted.strip() in headers or name not in IN_PARTS
        parts = [wanted] if is_whole else wanted.split("+", 2 if name == "date" else -1)
        require_mapped(headers, replace(options, map=dict(zip(parts, parts, strict=True))))
        if wanted:
            places[name] = [find_column(headers, part) for part in parts]
    return places


def _fits(column: Column, header: str) -> bool:
    name = split_header(header, column.dimension).name if column.dimension else header
    pattern = OTHER_NAMES.get(column.name)
    return bool(match_score(column, name) or (pattern and re.fullmatch(pattern, folded(name))))


def _pop_other_weight(fitting: list[int], headers: list[str], options: ReadOptions) -> int | None:
    """Of a whole and a gutted weight, takes out the one that the user converts from."""
    targets = [
        WORDS[word.lower()] for word in options.code.get("weight", {}) if word.lower() in WORDS
    ]
    types = [type_in(headers[at]) for at in fitting]
    if targets and sorted(types) in (["gutted", "whole"], ["", "gutted"]):
        return fitting.pop((types.index("gutted") + (targets[0] == "gutted")) % 2)
    return None


def _chosen(
    fitting: Mapping[str, list[int]], headers: list[str], options: ReadOptions
) -> dict[str, list[int]]:
    """The one position of each column. All that could be several are asked about at once."""
    places, questions = {}, []
    for name, own in fitting.items():
        exact = [at for at in own if match_score(KIND.column(name), headers[at]) > 1]
        # Beside 'Length', 'FL' is still a choice. Beside 'Sample', 'Trip' is not.
        if name in options.constant or (exact and name not in MEASUREMENTS):
            own = exact
        if len(own) > 1:
            questions.append(_which(name, own, headers))
        elif own:
            places[name] = own
    if questions:
        raise InvalidInputError(joined(" ", questions), " The others are kept in extra.")
    return places


def _refuse_unclear(
    places: Mapping[str, list[int]],
    free: Mapping[int, str],
    headers: list[str],
    options: ReadOptions,
) -> None:
    """Refuses ages that are not in years, and a column that may count fish or number them."""
    for header in (headers[at] for at in places.get("age", []) if NOT_YEARS.search(headers[at])):
        raise InvalidInputError(
            f"{header!r} is not in years. Convert it in the file, or keep it in extra with ",
            map_remedy("age", ""),
            ".",
        )
    if "count" not in {*places, *options.map, *options.constant}:
        for name in (option_name(headers, at) for at in free if folded(free[at]) in COUNT_OR_NAME):
            raise InvalidInputError(
                f"{name!r} may say how many fish a row stands for. If so, give ",
                map_remedy("count", name),
                ". If each row is one fish, give ",
                map_remedy("count", ""),
                ".",
            )


def _which(name: str, places: list[int], headers: list[str]) -> Message:
    names = [option_name(headers, at) for at in places]
    ways = [*names, "+".join(names)] if name == "sample" else names
    question = Message(
        f"{listed((repr(headers[at]) for at in places), ' and ')} could each be {name}. ",
        Message("Choose with ", joined(" or ", (map_remedy(name, way) for way in ways)), "."),
    )
    if name == "weight" and "gutted" in map(type_in, names):
        both = Remedy(code={"weight": {"whole": Placeholder("FACTOR*gutted")}})
        question += Message(" To use the gutted weight where the whole is blank, give ", both, ".")
    return question


def _date_in_parts(
    places: Mapping[str, list[int]], free: Mapping[int, str]
) -> dict[str, list[int]]:
    found = {folded(header): at for at, header in free.items()}
    if "year" not in places or "month" not in found:
        return {}
    return {"date": [*places["year"], *(found[p] for p in ("month", "day") if p in found)]}


def _ask_about_dates(
    free: Mapping[int, str], headers: list[str], below: list[list[str]]
) -> dict[str, list[int]]:
    """Refuses a sheet that has dates, but under no header that says they are of the capture."""

    def is_date(text: str) -> bool:
        is_spelt = not text.replace(".", "", 1).isdecimal() and looks_like_value(text)
        return is_spelt and any(dates.parse(text, order) for order in (True, False))

    dated = {
        at: row[at] for row in below[::-1] for at in free if at < len(row) and is_date(row[at])
    }
    if not dated:
        return {}
    shown = listed((f"{headers[at]!r} ({dated[at]})" for at in sorted(dated)), " and ")
    ways = (map_remedy("date", option_name(headers, at)) for at in sorted(dated))
    raise InvalidInputError(
        f"there are dates under {shown}, but no header says which is the day of capture. Give ",
        joined(" or ", ways),
        ", or ",
        map_remedy("date", ""),
        " if none is.",
    )


def _no_measurement(headers: list[str], matches: int) -> NotTheHeader:
    shown = listed(repr(header[:30]) for header in headers)
    return NotTheHeader(
        f"there is no column for length, weight or age among {shown}. Name yours with ",
        Option("map"),
        ", as in ",
        map_remedy("length", any_header(headers, range(len(headers)))),
        ".",
        match_score=matches,
    )
