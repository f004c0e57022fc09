"""Finds the sheet and the row that hold a table's header."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest
from typing import Generic, TypeVar

from fishdb.errors import InvalidInputError, Place, listed
from fishdb.formats import limits
from fishdb.formats.cells.headers import (
    age_label,
    find_column,
    looks_like_value,
    mapped_places,
    year_label,
)
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.cell_range import letters
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.problems import Problems
from fishdb.formats.source import FileError
from fishdb.formats.tables.annotations import RULE
from fishdb.messages import Part, Remedy

LayoutT = TypeVar("LayoutT")


class NotTheHeader(InvalidInputError):
    """A row is not the header. `match_score` says how near it came, for the best message."""

    def __init__(self, *cause: Part, match_score: float = 0, place: Place | None = None) -> None:
        super().__init__(*cause, place=place)
        self.match_score = match_score


class SideBySide(InvalidInputError):
    """A row heads two tables. `last` is the place of the first one's last column."""

    def __init__(self, header: str, last: int) -> None:
        super().__init__(f"{header!r} heads two columns, as if tables stood side by side.")
        self.last = last


@dataclass(frozen=True)
class Table(Generic[LayoutT]):
    """A grid with its header found. `layout` is what the header was understood to mean.

    `headers` is blank at the `ignored` places, and `written` is as the file has it.
    `upper_line` is the first line of a header that has two.
    """

    grid: Grid
    line: int
    headers: list[str]
    layout: LayoutT
    first_body_line: int
    written: list[str]
    ignored: frozenset[int] = frozenset()
    options: ReadOptions = field(default_factory=ReadOptions)
    upper_line: int | None = None

    @cached_property
    def problems(self) -> Problems:
        """What has been found wrong on the table's lines so far."""
        return Problems(self.grid.name)

    def refusal(self, *cause: Part) -> InvalidInputError:
        """An error at the line of the header."""
        return self.problems.at(self.line, *cause)


Recogniser = Callable[[list[str], list[list[str]]], LayoutT]
"""From a row and those below it to a layout. Raises NotTheHeader."""


def find_table(
    grids: Iterable[Grid], recognise: Recogniser[LayoutT], options: ReadOptions | None = None
) -> Table[LayoutT]:
    """The one table whose header `recognise` accepts, in any of the grids."""
    tables: list[Table[LayoutT]] = []
    misses: list[NotTheHeader] = []
    for grid in grids:
        try:
            tables.append(_table_in(grid, recognise, options or ReadOptions()))
        except NotTheHeader as miss:
            misses.append(miss)
        if tables and grid.sheet is None:
            break
    if len(tables) > 1:
        sheets = listed((Remedy(sheet=table.grid.sheet) for table in tables), " or ")
        file_name = tables[0].grid.name.partition(", sheet")[0]
        raise FileError(file_name, "has several sheets that fit. Give ", sheets, ".")
    if not tables:
        raise max(
            misses, key=lambda miss: miss.match_score, default=NotTheHeader("There is no sheet.")
        )
    tables[0].options.account.start(tables[0].grid.sheet, tables[0].grid.separator)
    return tables[0]


def _filled(row: Sequence[str]) -> list[int]:
    return [position for position, cell in enumerate(row) if cell]


def _table_in(grid: Grid, recognise: Recogniser[LayoutT], options: ReadOptions) -> Table[LayoutT]:
    rows = [[text_of(cell) for cell in cells] for _, cells in grid.head]
    best, found = NotTheHeader(f"{grid.name} is empty.", match_score=-1), None
    near_miss: list[int] = []
    for at, (line, _) in enumerate(grid.head):
        # A title can pass for a header, so a second row of words has its turn too.
        if found and any(map(looks_like_value, rows[at])):
            break
        # Under a header that is nearly right, a row of small numbers is data and not ages.
        filled = _filled(rows[at])
        if filled and filled == near_miss and all(looks_like_value(rows[at][i]) for i in filled):
            break
        if not found and (stacked := _under_two_rows(grid, rows, at, recognise, options)):
            return stacked
        below = [row for row in rows[at + 1 : at + 7] if not RULE.fullmatch("".join(row))]
        place = Place(grid.name, line)
        headers = written = _aligned(rows[at], below, grid.separator)
        try:
            ignored = _ignored(written, options)
            headers = _without(written, ignored)
            layout = recognise(headers, [_without(row, ignored) for row in below])
        except NotTheHeader as miss:
            if found:
                break
            near_miss = _filled(headers) if miss.match_score > 0 else near_miss
            if miss.match_score > best.match_score:
                best = NotTheHeader(miss.message, match_score=miss.match_score, place=place)
            continue
        except SideBySide as error:
            advice = Remedy(range=_block(grid, line, error.last))
            cause = error.message + " Read one at a time, as in " + advice + "."
            best = NotTheHeader(cause, match_score=limits.COLUMNS, place=place)
            break
        except InvalidInputError as error:
            best = NotTheHeader(error.message, match_score=limits.COLUMNS, place=place)
            near_miss = _filled(headers)
            continue
        if not below:
            raise NotTheHeader(f"{grid.name} has a header but no rows.", match_score=limits.COLUMNS)
        if grid.separator == " " and all(len(row) != len(headers) for row in below):
            continue  # a title, whose words happen to name columns
        found = Table(grid, line, headers, layout, grid.head[at + 1][0], written, ignored, options)
    if found is None:
        raise best
    return found


def _under_two_rows(
    grid: Grid, rows: list[list[str]], at: int, recognise: Recogniser[LayoutT], options: ReadOptions
) -> Table[LayoutT] | None:
    """The table whose header has two rows: names, of which one spans the ages below it."""
    if at + 2 >= len(rows) or grid.separator == " ":
        return None
    pairs = list(zip_longest(rows[at], rows[at + 1], fillvalue=""))
    names = _filled(rows[at])
    spanned = [up for up, low in pairs if age_label(low) or year_label(low)]
    if len(names) < 2 or any(map(looks_like_value, rows[at])) or len(spanned) < 2:
        return None
    if pairs[names[0]][1] not in ("", rows[at][names[0]]) or set(spanned[1:]) - {"", spanned[0]}:
        return None
    below = rows[at + 2 : at + 8]
    written = _aligned([low or up for up, low in pairs], below, grid.separator)
    try:
        ignored = _ignored(written, options)
        headers = _without(written, ignored)
        layout = recognise(headers, [_without(row, ignored) for row in below])
    except InvalidInputError:
        return None
    upper, line, first_body_line = (number for number, _ in grid.head[at : at + 3])
    return Table(grid, line, headers, layout, first_body_line, written, ignored, options, upper)


def _block(grid: Grid, line: int, last: int) -> str:
    end = max((lines[-1] for lines, _ in grid.blocks(line) if len(lines)), default=line)
    return f"{letters(grid.first_column)}{grid.head[0][0]}:{letters(grid.first_column + last)}{end}"


def _ignored(headers: list[str], options: ReadOptions) -> frozenset[int]:
    """The positions of the ignored columns. Raises NotTheHeader if the row lacks a named header."""
    try:
        for header in filter(None, (*options.where, *options.skip, *options.sum, options.split)):
            find_column(headers, header)
        return frozenset(find_column(headers, header) for header in options.ignore)
    except InvalidInputError as error:
        raise _perhaps_a_title(error, headers) from None


def require_mapped(headers: list[str], options: ReadOptions) -> None:
    """Raises NotTheHeader if the row lacks a header that `map` names."""
    try:
        mapped_places(headers, options.map)
    except InvalidInputError as error:
        raise _perhaps_a_title(error, headers) from None


def _perhaps_a_title(error: InvalidInputError, headers: list[str]) -> NotTheHeader:
    """A row without the headers that the options name may be a title, so the search goes on.

    It scores below any row that has them, and in which a column is recognised.
    """
    words = sum(bool(header) and not looks_like_value(header) for header in headers)
    return NotTheHeader(error.message, match_score=words / (words + 1))


def _without(row: list[str], places: frozenset[int]) -> list[str]:
    return ["" if at in places else text for at, text in enumerate(row)]


def _aligned(headers: list[str], below: list[list[str]], separator: str | None) -> list[str]:
    """The headers, lined up with the cells below them.

    R writes no header above its row names, and reports none above their years.
    """
    is_one_short = bool(below) and all(len(row) == len(headers) + 1 for row in below[:3])
    if is_one_short and below[0][-1]:
        are_numbered = all(row[0] == str(n) for n, row in enumerate(below[:3], 1))
        is_matrix = all(age_label(header) or year_label(header) for header in headers)
        if is_matrix or (are_numbered and separator in (" ", "\t")):
            return ["", *headers]
    width = max((at + 1 for at, header in enumerate(headers) if header), default=0)
    return headers if any(any(row[width:]) for row in below) else headers[:width]
