"""What became of each cell of a sheet. The readers write it down as they decide, for a preview."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

WHOLE_ROW = -1
"""In place of a column's position: every cell of the row."""

MISSING = "taken as missing"
NO_VALUE = "the row has no value"
REPEAT = "repeats an earlier row"
NOT_READ = "the column is not read"


class Mark(NamedTuple):
    """What became of a cell. `fills` is our column, and `reason` says why it was left out."""

    state: Literal["stored", "header", "left out"]
    fills: str | None = None
    reason: str | None = None


def stored(fills: str) -> Mark:
    return Mark("stored", fills)


def left_out(reason: str) -> Mark:
    return Mark("left out", reason=reason)


class ShownCell(NamedTuple):
    """A cell's text. A blank cell has no mark, and nor has any cell of a refused file."""

    text: str
    mark: Mark | None = None


class ShownColumn(NamedTuple):
    """A column's letters in a spreadsheet, and the mark of its cells in ordinary rows."""

    letters: str
    mark: Mark | None = None


class ShownRow(NamedTuple):
    """A row, with a cell for each shown column.

    mark: that of the whole row, if it is a header or is left out.
    lines_before: how many lines just above it are not shown.
    """

    line: int
    cells: Sequence[ShownCell]
    mark: Mark | None = None
    lines_before: int = 0


@dataclass(frozen=True)
class ShownSheet:
    """Part of a sheet or text file: its top and end, and rows that were left out or refused.

    name: the file, and the sheet if it has several. sheet_names: all those of a workbook.
    rows_left_out: the number of whole rows for each reason, shown or not.
    """

    name: str
    columns: Sequence[ShownColumn]
    rows: Sequence[ShownRow]
    sheet: str | None = None
    sheet_names: Sequence[str] = ()
    is_marked: bool = False
    has_more_rows: bool = False
    columns_not_shown: int = 0
    rows_left_out: Mapping[str, int] = field(default_factory=dict)


class SheetAccount:
    """The readers' decisions on one sheet, by line and by position in the row.

    An import gives the readers one that is not kept, and so costs nothing.
    shown: the sheet with its marks, once the file is closed.
    """

    def __init__(self, *, is_kept: bool = False) -> None:
        self.is_kept = is_kept
        self.shown: ShownSheet | None = None
        self.start(None, None)

    def start(self, sheet: str | None, separator: str | None) -> None:
        """Begins anew, with the grid in which a table was found."""
        self.sheet, self.separator = sheet, separator
        self.headers: list[str] = []
        self.header_lines: list[int] = []
        self.columns: dict[int, Mark] = {}
        self.header_fills: dict[int, str] = {}
        self._lines: dict[tuple[int, Mark], list[np.ndarray]] = defaultdict(list)

    def mark(self, lines: Any, mark: Mark, places: Iterable[int] = (WHOLE_ROW,)) -> None:
        """Marks the cells at these places on each line. The first mark of a cell holds."""
        if self.is_kept and len(lines):
            numbers = np.asarray(lines, np.int32)
            for at in places:
                self._lines[at, mark].append(numbers)

    def mark_each(self, lines: Any, places: Any, mark: Mark) -> None:
        """Marks one cell on each line."""
        for at in np.unique(places) if self.is_kept else ():
            self.mark(np.asarray(lines)[np.asarray(places) == at], mark, [int(at)])

    def mark_missing(self, values: Any, cells: np.ndarray, places: Sequence[int]) -> None:
        """Marks the filled cells that gave no value. `values` is a series, indexed by line."""
        if self.is_kept:
            rows = np.flatnonzero(values.isna())
            self.mark(values.index[rows[cells[rows] != ""]], left_out(MISSING), places)

    def marked_lines(self) -> Iterable[tuple[int, Mark, np.ndarray]]:
        """Each place and mark that differs from its column's, with its lines in order."""
        for (at, mark), parts in self._lines.items():
            yield at, mark, np.unique(np.concatenate(parts))
