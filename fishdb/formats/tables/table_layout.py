"""Tells from a header whether a table is long or wide, and which column is which."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import InvalidInputError, listed
from fishdb.formats.cells import dates, units
from fishdb.formats.cells.headers import (
    TOTAL_LABEL,
    Age,
    age_label,
    looks_like_value,
    mapped_places,
    match_columns,
    year_label,
)
from fishdb.formats.contract import ReadOptions
from fishdb.formats.tables.table_finder import NoHeader
from fishdb.kinds import Kind


@dataclass(frozen=True)
class Layout:
    """`places` holds the named columns. In a wide table, `spread` gives the value of the key
    column `across` that each other column stands for, and their cells fill `value`."""

    places: Mapping[str, int]
    across: str | None = None
    spread: Mapping[int, Age | int] = field(default_factory=dict)
    value: str | None = None


def recognise(
    kind: Kind, options: ReadOptions, headers: list[str], below: list[list[str]]
) -> Layout:
    require_mapped(headers, options)
    named = [
        units.split_header("weight", h)[0] if h not in options.map.values() else h for h in headers
    ]
    places = match_columns(kind.columns, named, options.map)
    refuse_overriding(places, headers, options)
    free = {at: header for at, header in enumerate(headers) if at not in places.values()}
    across, spread = _spread(kind, places, free)
    if across:
        refuse_overriding({across: min(spread)}, headers, options)
        return _wide(
            kind, options, places=places, across=across, spread=spread, free=free, below=below
        )
    lacking = _lacking_keys(kind, options, places)
    if not any(
        c.name in places or c.name in options.constant for c in kind.values if c.name != "last_year"
    ):
        lacking.append(options.value or str(kind.main_value))
    if lacking:
        raise _no_header(kind, lacking, headers, len(places))
    return Layout(places)


def require_mapped(headers: list[str], options: ReadOptions) -> None:
    """A row without the headers that --map names may be a title, so the search goes on."""
    try:
        mapped_places(headers, options.map)
    except InvalidInputError as error:
        words = sum(bool(header) and not looks_like_value(header) for header in headers)
        raise NoHeader(str(error), words) from None


def refuse_overriding(places: Mapping[str, int], headers: list[str], options: ReadOptions) -> None:
    for name in sorted(places.keys() & options.constant.keys()):
        raise InvalidInputError(
            f"--constant {name} would hide the column {headers[places[name]]!r}. Leave it out, "
            f"or add --map {name}= to leave that column unread."
        )


def _lacking_keys(kind: Kind, options: ReadOptions, places: Mapping[str, int]) -> list[str]:
    needed = (c.name for c in kind.columns if c.is_key and not c.is_optional)
    return [name for name in needed if name not in places and name not in options.constant]


def _no_header(kind: Kind, lacking: list[str], headers: list[str], matches: int) -> NoHeader:
    wide = ", or years down and ages across" if kind.age_column else ""
    return NoHeader(
        f"there is no column for {listed(lacking, ' or ')} among "
        f"{listed(repr(header[:30]) for header in headers)}. A {kind.name} table has the columns "
        f"{listed(kind.names)}{wide}. Name yours with --map {lacking[0]}=HEADER.",
        matches,
    )


def _spread(
    kind: Kind, places: Mapping[str, int], free: Mapping[int, str]
) -> tuple[str | None, dict[int, Age | int]]:
    """The key column whose values head the table's columns, if there is one."""
    labels = {at: header for at, header in free.items() if looks_like_value(header)}
    years = {at: year for at, header in free.items() if (year := year_label(header))}
    ages = {at: age for at, header in free.items() if (age := age_label(header))}
    year_column = kind.in_order[1] if kind.name == "tag-recoveries" else kind.year_column
    if (
        kind.name == "tag-recoveries"
        and not years
        and all(len(free[at]) == 2 and free[at].isdigit() for at in ages)
    ):
        years, ages = {at: dates.full_year(free[at]) for at in ages}, {}
    is_numeric = [at for at in labels if free[at][0] in "0123456789-+."]
    if years and not ages and year_column not in places and set(is_numeric) <= set(years):
        return year_column, dict(years)
    if ages and not years and kind.age_column and kind.age_column not in places:
        true_ages = [age.years for age in ages.values() if not age.is_plus]
        is_in_order = true_ages in (sorted(set(true_ages)), sorted(set(true_ages), reverse=True))
        if set(is_numeric) <= set(ages) and (places or is_in_order):
            return kind.age_column, dict(ages)
    return None, {}


def _wide(
    kind: Kind,
    options: ReadOptions,
    places: dict[str, int],
    across: str,
    spread: dict[int, Age | int],
    free: Mapping[int, str],
    below: list[list[str]],
) -> Layout:
    value = options.value or str(kind.main_value)
    places.pop(value, None)
    down = kind.age_column if across == kind.year_column else kind.year_column
    if down and down not in places and down not in options.constant:
        unnamed = [at for at in free if at < min(spread) and not TOTAL_LABEL.match(free[at])]
        fitting = [at for at in unnamed if _holds(down, [row[at : at + 1] for row in below], kind)]
        if fitting:
            places[down] = fitting[-1]
        elif _is_shifted(kind, spread, free, below):
            places[down] = min(spread)
            spread = {at + 1: year for at, year in spread.items()}
    lacking = [name for name in _lacking_keys(kind, options, places) if name != across]
    is_lone_label = len(spread) == 1 and not places and value not in (below[0] if below else ())
    if lacking or is_lone_label:
        raise _no_header(
            kind, lacking or [value], list(free.values()), len(places) + len(spread) - 1
        )
    return Layout(places, across, spread, value)


def doubtful_columns(layout: Layout, headers: list[str]) -> list[int]:
    """In a wide table, unread columns that may be an age or a year whose header is garbled."""
    if not layout.spread:
        return []
    first = min(max(layout.places.values(), default=0) + 1, *layout.spread)
    return [
        at
        for at, header in enumerate(headers)
        if at not in (*layout.spread, *layout.places.values())
        and at >= first
        and not TOTAL_LABEL.match(header)
        and (
            min(layout.spread) < at < max(layout.spread)
            or any(map(str.isdigit, header))
            or header in MISSING_WORDS
        )
    ]


def _is_shifted(
    kind: Kind, spread: Mapping[int, Age | int], free: Mapping[int, str], below: list[list[str]]
) -> bool:
    """Pasted from a report, a triangle's header can stand one place to the left of its cells.
    The first year then heads the column that lists the same years as the header does."""
    labels = [free[at] for at in spread]
    first_cells = [row[min(spread)] for row in below if len(row) > max(spread) + 1]
    is_triangle = kind.name == "tag-recoveries" and len(first_cells) > 1 and max(free) > max(spread)
    return is_triangle and first_cells == labels[: len(first_cells)]


def _holds(down: str, cells: list[list[str]], kind: Kind) -> bool:
    """Whether a column with no known header holds the table's years, or its ages."""
    texts = [cell[0] for cell in cells if cell and looks_like_value(cell[0])]
    if down.endswith("age"):
        return bool(texts) and all(map(age_label, texts))
    are_short_years = kind.name == "tag-recoveries" and all(len(text) == 2 for text in texts)
    return bool(texts) and (are_short_years or any(year_label(text[:4]) for text in texts))
