"""Tells from a header whether a table is long or wide, and which column is which."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import InvalidInputError, listed
from fishdb.formats.cells import dates
from fishdb.formats.cells.class_labels import class_label, class_labels
from fishdb.formats.cells.headers import (
    TOTAL_LABEL,
    UNNUMBERED_PLUS,
    Age,
    age_label,
    any_header,
    folded,
    looks_like_value,
    map_remedy,
    match_columns,
    match_score,
    option_name,
    year_label,
)
from fishdb.formats.cells.unit_words import BRACKETS, header_unit, scale_in, split_header
from fishdb.formats.contract import ReadOptions
from fishdb.formats.tables.annotations import NUMBER
from fishdb.formats.tables.named_parts import PLAIN, SEASON, is_whole, named_keys, part_name
from fishdb.formats.tables.table_finder import NotTheHeader, SideBySide, require_mapped
from fishdb.kinds import Column, Kind
from fishdb.messages import Message, Option, Remedy, joined

SE = Column(
    "se",
    "number",
    "standard error",
    is_optional=True,
    synonyms=("stderr", "stderror", "standarderror"),
)
"""Read to derive `cv`, and not stored."""
UPPER = Column(
    "upper_edge",
    "number",
    "where a class of length ends",
    is_optional=True,
    synonyms=("upper", "upperlimit", "upperbound", "lengthupper", "lengthto", "to", "maxlength"),
)
"""Read to derive `bin_width`, and not stored."""
AS_FREQUENCIES = "Import numbers at length as length-frequency"
LENGTH_HEADER = re.compile(
    r"(?i)(?:(?:fork|total|standard)[ _.]?)?"
    r"(?:lengths?|len|lngt|size|[fts]l|l|cm|mm|talla|longueur|taille|länge|lengde|længde|längd)"
    r"(?:[ _.]?(?:class|group|bin|cm|mm|in))* ?(?:[(\[].*)?|.*[(\[](?:cm|mm)[)\]]"
)
YEAR_CLASS = re.compile(
    r"(?i)year[ _.-]?class|cohort|coorte|kohort|[åa]rs?klass|[åá]rgang|jahrgang|jaarklas"
    r"|clase anual|(birth|brood|hatch)[ _.-]?year|vuosiluokka|поколени|年級"
)
AGE_RANGE = re.compile(r"\d\d? ?[-–] ?\d\d?")
ROW_NAMES = ("", "X", "...1", "Unnamed: 0")
CATCH_WORDS = re.compile(
    r"catch(es)?|landings|harvest|removals|discards|totalcatch|capturas?|captures?|fang(st)?"
)
TYPED_WEIGHT = re.compile(
    r"(gutted|whole|live|round)(weight|wt|landings)|(weight|wt|landings)(gutted|whole|live|round)"
)
INTERCATCH = {"caton", "canum", "weca", "catchcategory", "reportingcategory", "sampledorestimated"}

Heading = Age | int | str


@dataclass(frozen=True)
class Layout:
    """Which of a table's columns is which.

    places: the position of each column that a header names.
    across: in a wide table, the key column whose values head the other columns.
    spread: for each of those positions, the age, year, class of length or name that heads it.
    value: the column that their cells fill.
    """

    places: Mapping[str, int]
    across: str | None = None
    spread: Mapping[int, Heading] = field(default_factory=dict)
    value: str | None = None


def recognise(
    kind: Kind, options: ReadOptions, headers: list[str], below: list[list[str]]
) -> Layout:
    """The layout that a row of headers shows. Raises NotTheHeader if it is no header."""
    require_mapped(headers, options)
    _refuse_blocks(kind, headers, options)
    places = _named_places(kind, options, headers)
    refuse_overriding(places, headers, options)
    free = {at: header for at, header in enumerate(headers) if at not in places.values()}
    across, spread = _spread(kind, places, _coded(kind, free, options))
    if kind.axes.length and (classes := _classes_across(kind, options, places, free, across)):
        across, spread = kind.axes.length, classes
    if not across and kind.needs_one_of and named_keys(kind):
        across, spread = _parts_across(kind, options, places, headers, below)
    if across and across == kind.axes.age:
        spread |= _unnumbered_plus(headers, spread)
        places = {name: at for name, at in places.items() if at not in spread}
    for name in {kind.axes.year, kind.axes.age} & places.keys() - options.map.keys():
        # 'Year (cohort)' is matched by its name alone.
        if name and kind.axes.age:
            _refuse_year_classes(headers[places[name]], name)
    if across:
        refuse_overriding({across: min(spread)}, headers, options)
        return _wide(kind, options, Layout(places, across, spread), headers, free, below)
    lacking = _lacking_keys(kind, options, places)
    filled = {*places, *options.constant} - {kind.period_end}
    if not any(column.name in filled for column in kind.values):
        lacking.append(options.value or kind.main_value or kind.values[0].name)
    if lacking:
        _refuse_intercatch(headers)
        if kind.axes.length and lacking == [kind.main_value]:
            raise NotTheHeader(
                f"there is no column for {lacking[0]}. Name it with ",
                map_remedy(lacking[0], any_header(headers, free)),
                ". If each row is one fish, import the file as fish-samples.",
                match_score=len(places),
            )
        for header in free.values() if kind.axes.age in lacking and places else ():
            _refuse_lengths(header, str(kind.axes.age))
        header = _by_cells(kind, lacking[0], headers, below) or any_header(headers, free)
        raise _no_header(kind, lacking, headers, len(places), header)
    return Layout(places)


def _named_places(kind: Kind, options: ReadOptions, headers: list[str]) -> dict[str, int]:
    """The position of each of the kind's columns, by headers without their units."""
    named = []
    for header in headers:
        heading = split_header(header, "weight")
        is_whole = header in options.map.values() or any(
            match_score(c, header) for c in kind.columns
        )
        name = header if is_whole or looks_like_value(header) else heading.name
        if kind.axes.length and name == header and not (is_whole or looks_like_value(header)):
            name = split_header(header, "length").name
        if any(match_score(kind.column(key), name) for key in named_keys(kind)):
            name = header  # 'Fleet G' is no fleet in grams
        is_catch = heading.unit and CATCH_WORDS.fullmatch(folded(heading.name))
        is_typed = named_keys(kind) and TYPED_WEIGHT.fullmatch(folded(heading.name))
        total = _total_weight(kind, options, headers, header) if is_catch or is_typed else None
        named.append(total or name)
    places = match_columns(kind.columns, named, options.map, headers)
    if kind.axes.length in places:
        free = ["" if at in places.values() else name for at, name in enumerate(named)]
        places |= match_columns([UPPER], free, {}, headers)
    if "cv" in kind.names and not {"cv", SE.name} & {*places, *options.map, *options.constant}:
        errors = [at for at, name in enumerate(named) if match_score(SE, name)]
        places |= {SE.name: errors[0]} if len(errors) == 1 else {}
    if SE.name in places and "cv" in options.map and "cv" in places:
        raise InvalidInputError(
            Option("map"), " se and ", Option("map"), " cv would both fill cv. Give one of them."
        )
    if SE.name in places:
        places.pop("cv", None)
    return places


def _total_weight(kind: Kind, options: ReadOptions, headers: list[str], header: str) -> str | None:
    """The kind's column for a header such as 'Catch (t)', if no other header fits it better."""
    weight = next((c for c in kind.columns if c.dimension == "weight" and c.is_additive), None)
    if not weight or weight.name in options.map or header in options.map.values():
        return None
    names = (split_header(other, "weight").name for other in headers)
    return None if any(match_score(weight, name) for name in names) else weight.name


def _coded(kind: Kind, free: Mapping[int, str], options: ReadOptions) -> dict[int, str]:
    """The headers without units, and translated where `code` makes one an age or a year."""
    codes = {
        theirs: ours
        for name, table in options.code.items()
        for theirs, ours in table.items()
        if kind.column(name).holds and not (age_label(theirs) or year_label(theirs))
    }
    return {at: codes.get(header, without_unit(header)) for at, header in free.items()}


def without_unit(header: str) -> str:
    """A header such as 'Age 1 (kg)' without its unit, which is read with the cells."""
    label = BRACKETS.sub("", header).strip()
    if label == header or not (
        age_label(label) or year_label(label) or UNNUMBERED_PLUS.fullmatch(label)
    ):
        return header
    heading = split_header(header, "weight")
    return label if heading.unit or heading.is_percent or scale_in(header) else header


def _classes_across(
    kind: Kind,
    options: ReadOptions,
    places: Mapping[str, int],
    free: Mapping[int, str],
    across: str | None,
) -> dict[int, Heading]:
    """The headers that name classes of length. Those that could be years are taken as years."""
    if across or kind.axes.length in places:
        return {}
    codes = options.code.get(str(kind.axes.length), {})
    known = class_labels([codes.get(header, header) for header in free.values()])
    found = {at: label for at, text in free.items() if (label := known[codes.get(text, text)])}
    # With no column named, only their order tells the classes from a row of data.
    firsts = [float(re.sub(r"\D.*", "", label.first) or 0) for label in found.values()]
    is_header = kind.axes.year in places or (firsts == sorted(firsts) and 0 not in found)
    return {at: free[at] for at in found} if len(found) > (not places) and is_header else {}


def _parts_across(
    kind: Kind,
    options: ReadOptions,
    places: Mapping[str, int],
    headers: list[str],
    below: list[list[str]],
) -> tuple[str | None, dict[int, Heading]]:
    """The seasons or fleets that head a table's columns. Asks, as any word may name a fleet."""
    amounts = [places[name] for name in kind.needs_one_of if name in places]
    is_long = any(not is_whole(headers[at]) for at in amounts) or (amounts and not options.value)
    if kind.axes.year not in places or is_long:
        return None, {}
    chosen = {*options.where, *options.skip, *options.sum, options.split}
    year = places[str(kind.axes.year)]
    dated = [row for row in below if any(map(looks_like_value, row[year : year + 1]))]
    names = {
        at: part_name(header)
        for at, header in enumerate(headers)
        if header and header not in chosen and at not in places.values() and not is_whole(header)
        if not _holds_words([text for row in dated for text in row[at : at + 1]])
    }
    seasons = {at: name for at, name in names.items() if SEASON.fullmatch(name)}
    are_numbered = list(names.values()) in ([str(n + 1) for n in range(last)] for last in (4, 12))
    season, fleet = named_keys(kind)
    unused = [n for n in (season, fleet) if n not in (*places, *options.constant, *options.map)]
    if len(seasons) > 1 and season in unused:
        return season, dict(seasons)
    if not names or not unused:
        return None, {}
    across = unused[0] if are_numbered else unused[-1]
    if options.value:
        return across, dict(names)
    one = (map_remedy(name, any_header(headers, names)) for name in reversed(kind.needs_one_of))
    raise InvalidInputError(
        f"it is not clear what {listed(map(repr, names.values()))} hold. If one is the whole of "
        f"the {kind.name}, give ",
        joined(" or ", one),
        f". If each is a {across}, give ",
        _value_remedy(kind),
        ".",
    )


def _holds_words(texts: list[str]) -> bool:
    return bool(set(texts) - MISSING_WORDS) and not any(map(NUMBER.match, texts))


def _value_remedy(kind: Kind) -> Message:
    return Message(joined(" or ", (Remedy(value=name) for name in reversed(kind.needs_one_of))))


def _value_across(kind: Kind, headers: list[str]) -> str:
    """The column that a wide table's cells fill, where the user has not said."""
    if not (kind.needs_one_of and named_keys(kind)):
        return str(kind.main_value)
    if any(
        header_unit(header.translate(PLAIN).replace(part_name(header), "x", 1))
        for header in headers
    ):
        return kind.names_in("weight")[0]
    raise InvalidInputError(
        "the headers do not say whether the cells are weights or numbers of fish. Give ",
        _value_remedy(kind),
        ".",
    )


def _unnumbered_plus(headers: list[str], spread: Mapping[int, Heading]) -> dict[int, Age]:
    """The age of a column `+gp` next after the oldest true age, which is one above it."""
    oldest, at = spread[max(spread)], max(spread) + 1
    is_next = at < len(headers) and UNNUMBERED_PLUS.fullmatch(without_unit(headers[at]))
    is_oldest = is_next and oldest == max(a for a in spread.values() if isinstance(a, Age))
    if is_oldest and isinstance(oldest, Age) and not oldest.is_plus:
        return {at: Age(oldest.years + 1, True)}
    return {}


def _refuse_intercatch(headers: list[str]) -> None:
    is_titled = " ".join(headers).lower().startswith("catch category:")
    is_exchange = headers[0] == "HI" and len(headers) > 8
    if is_titled or is_exchange or len(INTERCATCH & set(map(folded, headers))) > 1:
        raise InvalidInputError(
            "this is an InterCatch file, whose catches are parted by category, fleet or season. "
            "Save the whole stock's values as a table by year and age, and import that."
        )


def refuse_overriding(places: Mapping[str, int], headers: list[str], options: ReadOptions) -> None:
    """Refuses a `constant` for a column that the file has."""
    for name in sorted(places.keys() & options.constant.keys()):
        raise InvalidInputError(
            Option("constant"),
            f" {name} would hide the column {headers[places[name]]!r}. Leave it out, or add ",
            map_remedy(name, ""),
            " to leave that column unread.",
        )


def _lacking_keys(kind: Kind, options: ReadOptions, places: Mapping[str, int]) -> list[str]:
    needed = (c.name for c in kind.columns if c.is_key and not c.is_optional)
    return [name for name in needed if name not in places and name not in options.constant]


def _by_cells(kind: Kind, name: str, headers: list[str], below: list[list[str]]) -> str:
    """What to call the first column, if it holds the years that no header names."""
    is_year = kind.column(name).holds == "year" and any(year_label(row[0]) for row in below if row)
    return (
        option_name(headers, 0) if is_year and headers and not looks_like_value(headers[0]) else ""
    )


def _no_header(
    kind: Kind, lacking: list[str], headers: list[str], matches: int, header: str
) -> NotTheHeader:
    across = "ages" if kind.axes.age else "lengths" if kind.axes.length else ""
    wide = f", or years down and {across} across" if across else ""
    classes = [label for header in headers if (label := class_label(header))]
    has_classes = sum(bool(label.last or label.unit) for label in classes) > 2
    has_lengths = has_classes or any(map(LENGTH_HEADER.fullmatch, headers))
    return NotTheHeader(
        f"there is no column for {listed(lacking, ' or ')} among "
        f"{listed(repr(header[:30]) for header in headers)}. A table of {kind.name} has the "
        f"columns {listed(kind.names)}{wide}. Name yours with ",
        map_remedy(lacking[0], header),
        f". {AS_FREQUENCIES}." if has_lengths and not kind.names_in("length") else ".",
        match_score=matches,
    )


def _spread(
    kind: Kind, places: Mapping[str, int], free: Mapping[int, str]
) -> tuple[str | None, dict[int, Heading]]:
    """The key column whose values head the table's columns, if there is one."""
    if kind.shape == "records":
        return None, {}
    labels = {at: header for at, header in free.items() if looks_like_value(header)}
    years = {at: year for at, header in free.items() if (year := year_label(header))}
    ages = {at: age for at, header in free.items() if (age := age_label(header))}
    year_column = kind.years_across or kind.axes.year
    is_beside_ages = kind.axes.age in places and year_column not in places
    may_be_years = kind.years_across or (is_beside_ages and _are_recent(free, ages))
    if may_be_years and not years and all(len(free[at]) == 2 and free[at].isdigit() for at in ages):
        years, ages = {at: dates.full_year(free[at]) for at in ages}, {}
    is_numeric = [at for at in labels if free[at][0] in "0123456789-+."]
    if years and not ages and year_column not in places and set(is_numeric) <= set(years):
        return year_column, dict(years)
    if ages and not years and kind.axes.age and kind.axes.age not in places:
        true_ages = [age.years for age in ages.values() if not age.is_plus]
        is_in_order = true_ages in (sorted(set(true_ages)), sorted(set(true_ages), reverse=True))
        # Beside a column of years, a header such as 0-1 is asked about with the unread columns.
        ranges = {at for at in labels if places and AGE_RANGE.fullmatch(free[at])}
        if set(is_numeric) <= {*ages, *ranges} and (places or is_in_order):
            return kind.axes.age, dict(ages)
    return None, {}


def _are_recent(free: Mapping[int, str], labels: Mapping[int, Age]) -> bool:
    """Whether two-digit headers beside a column of ages run on as years do: 98, 99, 00."""
    steps = {(b.years - a.years) % 100 for a, b in pairwise(labels.values())}
    return steps == {1} and any(free[at][0] in "06789" for at in labels)


def _wide(
    kind: Kind,
    options: ReadOptions,
    found: Layout,
    headers: list[str],
    free: Mapping[int, str],
    below: list[list[str]],
) -> Layout:
    places, across, spread = dict(found.places), found.across, found.spread
    value = options.value or _value_across(kind, headers)
    places.pop(value, None)
    places.pop(SE.name, None)
    down = (kind.axes.age or kind.axes.length) if across == kind.axes.year else kind.axes.year
    if down and down not in (*places, *options.constant, *options.map):
        unnamed = [at for at in free if at < min(spread) and not TOTAL_LABEL.match(free[at])]
        fitting = [at for at in unnamed if _holds(down, [row[at : at + 1] for row in below], kind)]
        is_row_number = [row[:1] for row in below] == [["1"]] and free.get(0) in ROW_NAMES
        if is_row_number and kind.column(down).is_optional:
            fitting = [at for at in fitting if at]
        chosen = {*options.where, *options.skip, *options.sum, options.split}
        fitting = [at for at in fitting if free[at] not in chosen] or [
            at for at in fitting if free[at] not in (*options.sum, options.split)
        ]
        if fitting:
            if down == kind.axes.age:
                _refuse_lengths(free[fitting[-1]], down)
            if kind.axes.age:
                _refuse_year_classes(free[fitting[-1]], down)
            places[down] = fitting[-1]
        elif _is_shifted(kind, spread, free, below):
            places[down] = min(spread)
            spread = {at + 1: year for at, year in spread.items()}
    lacking = [name for name in _lacking_keys(kind, options, places) if name != across]
    is_lone_label = len(spread) == 1 and not places and value not in (below[0] if below else ())
    if lacking or is_lone_label:
        header = any_header(headers, (at for at in free if is_lone_label or at not in spread))
        matches = len(places) + len(spread) - 1
        raise _no_header(kind, lacking or [value], list(free.values()), matches, header)
    return Layout(places, across, spread, value)


def _refuse_lengths(header: str, down: str) -> None:
    if LENGTH_HEADER.fullmatch(header):
        raise InvalidInputError(
            f"{header!r} holds lengths, not ages. {AS_FREQUENCIES}, which catch-ages turns into "
            "ages. If they are ages after all, give ",
            map_remedy(down, header),
            ".",
        )


def _refuse_year_classes(header: str, down: str) -> None:
    if YEAR_CLASS.search(header):
        raise InvalidInputError(
            f"{header!r} speaks of year classes, but a table is stored by calendar year, which is "
            "year class plus age. Lay it out by calendar year. If these are calendar years after "
            "all, give ",
            map_remedy(down, header),
            ".",
        )


def _refuse_blocks(kind: Kind, headers: list[str], options: ReadOptions) -> None:
    """Raises SideBySide where a key, an age or a year heads two columns."""
    keys = [column for column in kind.columns if column.is_key and column.name not in options.map]
    labels = [year_label(header) or age_label(header) for header in headers]
    is_header = any(match_score(column, header) for column in keys for header in headers)
    if not is_header and (headers[0] or len(set(labels) - {None}) < 2):
        return
    seen = set()
    for at, (header, label) in enumerate(zip(headers, labels, strict=True)):
        is_key = any(match_score(column, header) for column in keys)
        mark = folded(header) if is_key else label
        if mark in seen:
            raise SideBySide(header, max(p for p in range(at) if headers[p]))
        if mark is not None:
            seen.add(mark)


def _is_shifted(
    kind: Kind, spread: Mapping[int, Heading], free: Mapping[int, str], below: list[list[str]]
) -> bool:
    """Whether a triangle's header stands one place to the left of its cells.

    Pasted from a report, a triangle's header can stand one place to the left of its cells.
    The first year then heads the column that lists the same years as the header does.
    """
    labels = [free[at] for at in spread]
    first_cells = [row[min(spread)] for row in below if len(row) > max(spread) + 1]
    is_triangle = kind.years_across and len(first_cells) > 1 and max(free) > max(spread)
    return bool(is_triangle) and first_cells == labels[: len(first_cells)]


def _holds(down: str, cells: list[list[str]], kind: Kind) -> bool:
    """Whether a column with no known header holds the table's years, or its ages."""
    texts = [cell[0] for cell in cells if cell and looks_like_value(cell[0])]
    if down == kind.axes.age:
        return bool(texts) and all(map(age_label, texts))
    if down == kind.axes.length:
        return bool(texts) and all(map(class_label, texts))
    are_short_years = kind.years_across and all(len(text) == 2 for text in texts)
    return bool(texts) and (
        are_short_years or any(year_label(text[:4]) or year_label(text) for text in texts)
    )
