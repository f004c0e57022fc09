"""Picks the rows of a sheet that a preview shows, and gives their cells the readers' marks."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from fishdb.errors import FishdbError, InvalidInputError
from fishdb.formats.account import (
    WHOLE_ROW,
    Mark,
    SheetAccount,
    ShownCell,
    ShownColumn,
    ShownRow,
    ShownSheet,
    left_out,
)
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import cell_range
from fishdb.formats.grids.cell_range import CellRange, letters
from fishdb.formats.grids.decoding import line_blocks
from fishdb.formats.grids.grid import HEAD_ROWS, Block, Cell, Grid, head_of, is_blank, text_of
from fishdb.formats.problems import lines_of
from fishdb.formats.source import Source

TOP_ROWS = HEAD_ROWS
LAST_ROWS = 5
ROWS_FOR_EACH_REASON = 20
ROWS_FOR_EACH_COLUMN = 2
"""How many rows are shown for a cell in them that was left out."""
COLUMNS = 60
CHARACTERS = 200
HEADER = Mark("header")
OUTSIDE = left_out("outside the range that was chosen")


@contextmanager
def showing(
    grids: Iterable[Grid], options: ReadOptions, sheet_names: Sequence[str] = ()
) -> Iterator[None]:
    """When a reading ends, well or badly, puts its sheet in the account, if that is kept."""
    account = options.account
    try:
        yield
    except FishdbError as error:
        if account.is_kept and not account.shown:
            with suppress(InvalidInputError):
                grid = _read_grid(grids, account, error.place.file)
                account.shown = replace(unmarked(grid, error), sheet_names=sheet_names)
        raise
    if account.is_kept and not account.shown:
        grid = _read_grid(grids, account)
        block = cell_range.parse(options.range)
        sheet = _marked(grid, account, block) if account.columns else unmarked(grid)
        account.shown = replace(sheet, sheet_names=sheet_names)


def _read_grid(grids: Iterable[Grid], account: SheetAccount, name: str | None = None) -> Grid:
    """The grid with the table, else the one that an error names, else the likeliest."""
    others = []
    for grid in grids:
        is_read = (grid.sheet, grid.separator) == (account.sheet, account.separator)
        if is_read and name in (grid.name, None):
            return grid
        others.append(grid)
    if not others:
        raise InvalidInputError("There is no sheet.")
    return max(others, key=lambda grid: (grid.name == name, bool(grid.head)))


def grid_of_lines(source: Source, options: ReadOptions) -> Grid:
    """A text file with each line as one cell, for the formats that are no tables."""

    def blocks(first_line: int) -> Iterator[Block]:
        lines = enumerate(chain.from_iterable(line_blocks(source, options, [])), 1)
        for number, text in islice(lines, first_line - 1, None):
            yield [number], [[text]]

    return Grid(source.name, "lines", head_of(blocks(1)), blocks)


def unmarked(grid: Grid, error: FishdbError | None = None) -> ShownSheet:
    """The top of a sheet, and the rows around those that an error names."""
    near = {line + step for line in lines_of(error) for step in range(-2, 3)}
    return _sheet(grid, near, to_end=False)[0]


def _marked(grid: Grid, account: SheetAccount, block: CellRange) -> ShownSheet:
    entries = list(account.marked_lines())
    wanted = {
        int(line)
        for at, _, lines in entries
        for line in lines[: ROWS_FOR_EACH_REASON if at == WHOLE_ROW else ROWS_FOR_EACH_COLUMN]
    }
    sheet, left = _sheet(grid, wanted, to_end=True)
    shown = np.array([row.line for row in sheet.rows])
    marks: dict[tuple[int, int], Mark] = {}
    for at, mark, lines in entries:
        for line in shown[np.isin(shown, lines)].tolist():
            marks.setdefault((line, at), mark)

    def marked(row: ShownRow) -> ShownRow:
        is_header = row.line in account.header_lines
        whole = HEADER if is_header else marks.get((row.line, WHOLE_ROW))
        whole = whole if block.top <= row.line <= block.bottom else OUTSIDE
        texts = [cell.text for cell in row.cells]
        if is_header and not left and _lacks_first_header(texts, account.headers):
            texts = ["", *texts[:-1]]
        cells = []
        for column, text in enumerate(texts, left):
            at = column - grid.first_column
            if not block.holds(row.line, column):
                mark: Mark | None = OUTSIDE
            elif is_header:
                mark = HEADER._replace(fills=account.header_fills.get(at))
            else:
                mark = whole or marks.get((row.line, at)) or account.columns.get(at)
            cells.append(ShownCell(text, mark if text else None))
        return row._replace(cells=cells, mark=whole)

    columns = [
        shown._replace(
            mark=account.columns.get(column - grid.first_column)
            if block.left <= column <= block.right
            else OUTSIDE
        )
        for column, shown in enumerate(sheet.columns, left)
    ]
    rows = list(map(marked, sheet.rows))
    return replace(
        sheet, columns=columns, rows=rows, is_marked=True, rows_left_out=_counts(entries)
    )


def _lacks_first_header(texts: list[str], headers: list[str]) -> bool:
    """Whether the reader moved the headers one place right, as R writes none over row names."""
    return bool(texts[0]) and headers[:2] == ["", texts[0]]


def _counts(entries: list[tuple[int, Mark, np.ndarray]]) -> dict[str, int]:
    counts, taken = {}, np.empty(0, np.int32)
    for at, mark, lines in entries:
        if at == WHOLE_ROW and mark.reason and len(own := np.setdiff1d(lines, taken, True)):
            counts[mark.reason], taken = len(own), np.concatenate([taken, own])
    return counts


def _sheet(grid: Grid, wanted: Collection[int], *, to_end: bool) -> tuple[ShownSheet, int]:
    """The chosen rows with no marks, and the number of the first column that is shown."""
    top = {line for line, _ in grid.head[:TOP_ROWS]}
    rows: dict[int, list[Cell]] = {line: row for line, row in grid.head if line in top}
    first, has_more = grid.first_column, False
    # A file that was refused may break off, and what lies outside a range may not be readable.
    with suppress(InvalidInputError):
        if len(grid.head) == HEAD_ROWS or len(rows) < len(grid.head):
            has_more = _add_rows(rows, grid.blocks(max(rows)), wanted, to_end=to_end)
    with suppress(InvalidInputError):
        if grid.uncut:
            uncut, around = grid.uncut(), dict[int, list[Cell]]()
            lines = {*rows, *range(1, 11), *range(min(top, default=1) - 5, max(top, default=1) + 6)}
            has_more = _add_rows(around, uncut.blocks(1), lines, to_end=to_end)
            rows, first = around, uncut.first_column
    texts = {line: [""] * first + list(map(_shortened, row)) for line, row in sorted(rows.items())}
    width = max((at + 1 for row in texts.values() for at, t in enumerate(row) if t), default=0)
    left = max(grid.first_column - 2, 0) if width > COLUMNS else 0
    columns = range(left, min(width, left + COLUMNS))
    shown, above = [], 0
    for line, row in texts.items():
        cells = [ShownCell(row[at] if at < len(row) else "") for at in columns]
        # Between the rows of the top there are only blank lines.
        is_next = line in top and (above in top or not grid.uncut)
        shown.append(ShownRow(line, cells, lines_before=0 if is_next else line - above - 1))
        above = line
    sheet = ShownSheet(
        grid.name,
        [ShownColumn(letters(at)) for at in columns],
        shown,
        grid.sheet,
        has_more_rows=has_more,
        columns_not_shown=width - len(columns),
    )
    return sheet, left


def _add_rows(
    found: dict[int, list[Cell]], blocks: Iterator[Block], wanted: Collection[int], *, to_end: bool
) -> bool:
    """Adds the filled rows on the wanted lines, and perhaps the last. Tells if more follow."""
    last: deque[tuple[int, list[Cell]]] = deque(maxlen=LAST_ROWS)
    numbers, end = list(wanted), max([*wanted, *found], default=0)
    for lines, rows in blocks:
        for at in np.flatnonzero(np.isin(lines, numbers)).tolist():
            if not is_blank(rows[at]):
                found[lines[at]] = list(rows[at])
        filled = (at for at in reversed(range(len(lines))) if not is_blank(rows[at]))
        last.extend((lines[at], list(rows[at])) for at in sorted(islice(filled, LAST_ROWS)))
        if not to_end and last and last[-1][0] > end:
            return True
    found.update(last)
    return False


def _shortened(cell: Cell) -> str:
    text = text_of(cell)
    return text if len(text) <= CHARACTERS else text[:CHARACTERS] + "…"
