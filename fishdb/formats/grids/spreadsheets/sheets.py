"""One unpacked sheet as a grid: its cells as they are shown, cut to the block that is wanted."""

import pickle
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fishdb.errors import InvalidInputError, Place, listed
from fishdb.formats import limits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import cell_range
from fishdb.formats.grids.cell_range import CellRange, address, letters
from fishdb.formats.grids.grid import Block, Cell, Grid, cell_of, head_of, text_of
from fishdb.formats.grids.spreadsheets.merged_cells import MergedCells
from fishdb.formats.grids.spreadsheets.sheet_details import CellStyle, SheetDetails, as_shown
from fishdb.messages import WarningMessage

TOTAL = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average)( \(.*\))?:?")
NO_VALUE = ("#N/A", "#DIV/0!")
"""The errors that a sound sheet has where there is nothing to report."""


@dataclass(frozen=True)
class Sheet:
    """A sheet that was unpacked into the file `rows`.

    `rows` holds every line from the first, but only the columns that `filled` spans.
    """

    name: str
    place: str
    rows: Path
    filled: CellRange
    details: SheetDetails


def sheet_grid(sheet: Sheet, options: ReadOptions) -> Grid:
    asked, filled, details = cell_range.parse(options.range), sheet.filled, sheet.details
    block = CellRange(
        asked.top,
        max(asked.left, filled.left),
        min(asked.bottom, filled.bottom),
        min(asked.right, filled.right),
    )
    head = head_of(_blocks(sheet, block, 1, MergedCells(details.merged, filled.left)))
    ignored = _columns_headed(head, block, {name.strip().casefold() for name in options.ignore})
    read = _WantedCells(asked, ignored)
    notes = [*_error_notes(details, read), *_hidden_notes(details, _WantedCells(block, ignored))]

    def blocks(first_line: int) -> Iterator[Block]:
        _refuse_uncalculated(sheet, read, block, head)
        merged = MergedCells(details.merged, filled.left)
        yield from _blocks(sheet, block, first_line, merged)
        cells = [str(m) for m in merged.unshared if m.top >= first_line and read(m.top, m.left)]
        warning = WarningMessage(
            f"A number that is merged over several cells was read once, in the first: "
            f"{listed(cells)}. If it belongs to each, or to their sum, unmerge and fill them."
        )
        if cells and warning not in notes:
            notes.append(warning)

    return Grid(
        name=sheet.place,
        form=f"sheet '{sheet.name}'",
        head=head,
        blocks=blocks,
        sheet=sheet.name,
        first_column=block.left,
        counts_from_1904=details.counts_from_1904,
        percent_columns=frozenset(
            column - block.left
            for (column, shown), lines in details.formatted.items()
            if shown is CellStyle.PERCENT and any(block.holds(line, column) for line in lines)
        ),
        notes=notes,
        uncut=(lambda: sheet_grid(sheet, ReadOptions())) if options.range else None,
    )


@dataclass(frozen=True)
class _WantedCells:
    """Tells whether the user asked for the cell at a line and column."""

    block: CellRange
    ignored: set[int]

    def __call__(self, line: int, column: int) -> bool:
        return self.block.holds(line, column) and column not in self.ignored


def _columns_headed(
    head: list[tuple[int, list[Cell]]], block: CellRange, names: set[str]
) -> set[int]:
    return {
        column
        for _, cells in head
        for column, cell in enumerate(cells, block.left)
        if text_of(cell).casefold() in names
    }


def _unpacked(path: Path) -> Iterator[list[list[Any]]]:
    size = path.stat().st_size
    with path.open("rb") as file:
        while file.tell() < size:
            yield pickle.load(file)  # written by our own worker, in a folder of our own


def _blocks(
    sheet: Sheet, block: CellRange, first_line: int, merged: MergedCells
) -> Iterator[Block]:
    line, left, details = 1, sheet.filled.left, sheet.details
    if block.left > block.right:
        return
    texts = details.raised | dict.fromkeys([*details.errors, *details.uncalculated], "")
    places = sorted(texts)
    for values in _unpacked(sheet.rows):
        rows, end = [[cell_of(value) for value in row] for row in values], line + len(values)
        for (column, shown), lines in details.formatted.items():
            if shown is not CellStyle.PERCENT and left <= column <= sheet.filled.right:
                for at in lines[bisect_left(lines, line) : bisect_left(lines, end)]:
                    value = values[at - line][column - left]
                    rows[at - line][column - left] = as_shown(value, shown)
        for at, column in places[bisect_left(places, (line,)) : bisect_left(places, (end,))]:
            if left <= column <= sheet.filled.right:
                rows[at - line][column - left] = texts[at, column]
        if details.merged:
            for number, row in enumerate(rows, line):
                merged.fill(number, row)
        numbers = range(max(line, first_line, block.top), min(end, block.bottom + 1))
        rows = rows[numbers.start - line : numbers.stop - line] if numbers else []
        if (block.left, block.right) != (left, sheet.filled.right):
            rows = [row[block.left - left : block.right - left + 1] for row in rows]
        for number, row in zip(numbers, rows, strict=True):
            limits.check_row(row, sheet.place, number)
        yield numbers, rows
        if (line := end) > block.bottom:
            return


def _refuse_uncalculated(
    sheet: Sheet, read: _WantedCells, block: CellRange, head: list[tuple[int, list[Cell]]]
) -> None:
    """Refuses a formula that has no saved value, unless it is a total."""
    if not (places := [place for place in sheet.details.uncalculated if read(*place)]):
        return
    total_lines, total_columns = set(), set()
    for lines, rows in _blocks(sheet, block, 1, MergedCells((), 0)):
        for line, row in zip(lines, rows, strict=True):
            filled = [(at, text) for at, text in enumerate(map(text_of, row)) if text]
            if filled and TOTAL.fullmatch(filled[0][1]):
                total_lines.add(line)
            if head and line <= head[:10][-1][0]:
                total_columns |= {at for at, text in filled[1:] if TOTAL.fullmatch(text)}
    cells = [
        address(line, column)
        for line, column in places
        if line not in total_lines and column - block.left not in total_columns
    ]
    if cells:
        raise InvalidInputError(
            f"a formula was never calculated, in {listed(cells)}. Open the workbook, recalculate "
            "it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it.",
            place=Place(sheet.place),
        )


def _error_notes(details: SheetDetails, read: _WantedCells) -> Iterator[str]:
    errors = {address(*place): text for place, text in details.errors.items() if read(*place)}
    if empty := [cell for cell, text in errors.items() if text in NO_VALUE]:
        yield f"The workbook has errors such as #DIV/0!, which read as missing: {listed(empty)}."
    if broken := [cell for cell, text in errors.items() if text not in NO_VALUE]:
        yield WarningMessage(
            f"The workbook has broken formulas, such as {errors[broken[0]][:20]}, which read as "
            f"missing: {listed(broken)}."
        )


def _hidden_notes(details: SheetDetails, read: _WantedCells) -> Iterator[str]:
    block = read.block
    lines = [
        str(line)
        for span in details.hidden_lines
        for line in range(max(span.start, block.top), min(span.stop, block.bottom + 1))
    ]
    columns = [
        letters(column)
        for span in details.hidden_columns
        for column in range(max(span.start, block.left), min(span.stop, block.right + 1))
        if column not in read.ignored
    ]
    for what, hidden in (("rows", lines), ("columns", columns)):
        if hidden:
            yield f"Hidden {what} were read like the others: {listed(hidden)}."
