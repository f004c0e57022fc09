"""Parts a table's rows from the titles, totals and notes around them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishdb.formats.cells.headers import looks_like_value
from fishdb.formats.grids.grid import Cell, is_blank, text_of
from fishdb.formats.problems import Problems, counted, quoted
from fishdb.formats.tables.asides import NOTE_START, SkippedLines, aside_name
from fishdb.formats.tables.table_finder import LayoutT, Table


class RowSifter:
    """One pass over a table. Rows whose `anchor` cell holds a value need no second look."""

    def __init__(self, table: Table[LayoutT], anchor: int, problems: Problems) -> None:
        self.headers = table.headers
        self.separator = table.grid.separator
        self.anchor = anchor
        self.problems = problems
        self.has_rows = False
        self._skipped = SkippedLines([line for line, _ in table.grid.head if line < table.line])
        self._verdicts: dict[Cell, bool] = {}
        # A note under a row is a footnote, unless another row follows it.
        self._open_notes: list[tuple[int, str]] = []

    def notes(self) -> list[str]:
        return self._skipped.sentences(footnotes=[line for line, _ in self._open_notes])

    def data_rows(
        self, lines: np.ndarray, rows: list[list[Cell]] | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        width = len(self.headers)
        widths = {rows.shape[1]} if isinstance(rows, np.ndarray) else set(map(len, rows))
        if widths == {width} and not self._open_notes:
            matrix = np.asarray(rows, dtype=object)
            anchors = pd.unique(matrix[:, self.anchor])
            if len(self._verdicts) > 100_000:
                self._verdicts.clear()
            if all(map(self._is_value, anchors)):
                self.has_rows = True
                return lines, matrix
        rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
        kept = [at for at, row in enumerate(rows) if self._is_kept(int(lines[at]), row)]
        matrix = np.array([rows[at][:width] for at in kept], dtype=object)
        return lines[kept], matrix.reshape(len(kept), width)

    def _is_value(self, cell: Cell) -> bool:
        if cell not in self._verdicts:
            text = text_of(cell)
            self._verdicts[cell] = looks_like_value(text) and not NOTE_START.match(text)
        return self._verdicts[cell]

    def _is_kept(self, line: int, row: Sequence[Cell]) -> bool:
        is_anchored = len(row) > self.anchor and self._is_value(row[self.anchor])
        if not is_anchored and (is_blank(row) or self._set_aside(line, row)):
            return False
        self._refuse_open_notes()
        self.has_rows = True
        width = len(self.headers)
        if len(row) < width or not is_blank(row[width:]):
            self.problems.add(line, self._misfit(len(row)))
            return False
        return True

    def _set_aside(self, line: int, row: Sequence[Cell]) -> bool:
        """Record the row if it is no part of the data, and say whether it was."""
        texts = [text_of(cell) for cell in row]
        what = aside_name(texts, self.headers, anchor=self.anchor, separator=self.separator)
        if what == "note" and self.has_rows:
            self._open_notes.append((line, next(filter(None, texts))))
        elif what:
            self._skipped.add(what, line)
        return what is not None

    def _refuse_open_notes(self) -> None:
        for line, text in self._open_notes:
            self.problems.add(line, f"{quoted(text)} stands among the rows. Keep one table a file.")
        self._open_notes = []

    def _misfit(self, cells: int) -> str:
        cause = f"{counted(cells, 'cell')}, where the header has {len(self.headers)}"
        if self.separator == " ":
            return (
                f"{cause}. Between spaces, write NA for a missing value, and no space in a number."
            )
        if self.separator == "," and cells > len(self.headers):
            return f"{cause}. A number or text with a comma in it needs quotation marks."
        return f"{cause}."
