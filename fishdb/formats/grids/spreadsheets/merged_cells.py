"""A merged cell labels each row that it spans, but an amount in one is never counted twice."""

import re
from collections import defaultdict
from collections.abc import Iterable

from fishdb.formats.grids.cell_range import CellRange
from fishdb.formats.grids.grid import Cell, text_of

AMOUNT = re.compile(r"[-+]?[0-9][0-9 .,]*(?:E[-+]?[0-9]+)?", re.IGNORECASE)
DOTTED_DATE = re.compile(r"[0-9]{1,4}\.[0-9]{1,2}\.[0-9]{1,4}")


def is_amount(cell: Cell) -> bool:
    """Whether a cell holds a number, and not a label or a date."""
    text = text_of(cell)
    return bool(AMOUNT.fullmatch(text)) and not DOTTED_DATE.fullmatch(text)


class MergedCells:
    """Copies merged labels down the rows of a sheet, which must all come, in order.

    unshared: the merged numbers that were left in their first cell.
    """

    def __init__(self, merged: Iterable[CellRange], first_column: int) -> None:
        self.unshared: dict[CellRange, None] = {}
        self._first_column = first_column
        self._starting: dict[int, list[CellRange]] = defaultdict(list)
        self._open: list[tuple[CellRange, Cell, bool]] = []
        for block in sorted(merged, key=lambda block: block.left):
            self._starting[block.top].append(block)

    def fill(self, line: int, row: list[Cell]) -> None:
        self._open = [each for each in self._open if each[0].bottom >= line]
        # A row with no figure of its own is a gap, or the lower half of a heading.
        if self._open and any(re.search("[1-9]|^0$", text_of(cell)) for cell in row):
            for block, cell, is_label in self._open:
                if is_label:
                    row[block.left - self._first_column] = cell
                elif is_amount(cell):
                    self.unshared[block] = None
        for block in self._starting.get(line, ()):
            at = block.left - self._first_column
            if not 0 <= at < len(row) or not text_of(row[at]):
                continue
            # The first number in a row names it, as a year or a tag does.
            is_named = any(map(is_amount, row[:at])) or (
                not _is_year(row[at]) and any(re.search("[0-9]", text_of(c)) for c in row[:at])
            )
            is_measured = is_amount(row[at]) and is_named
            is_last = is_amount(row[at]) and not any(map(text_of, row[at + 1 :]))
            is_label = block.left == block.right and not is_measured and not is_last
            self._open.append((block, row[at], is_label))
            if block.right > block.left and is_measured and not _is_year(row[at]):
                self.unshared[block] = None


def _is_year(cell: Cell) -> bool:
    return bool(re.fullmatch("(19|20)[0-9]{2}", text_of(cell)))
