"""Parts a table's rows from the titles, totals and notes around them."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd

from fishdb.errors import counted
from fishdb.formats.grids.grid import Cell, is_blank, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.formats.tables.asides import NUMBER, Aside, aside_name, is_anchor
from fishdb.formats.tables.choices import RowChoice, option_name, typed
from fishdb.formats.tables.table_finder import LayoutT, Table


class RowSifter:
    """One pass over a table. Rows whose `anchor` cell holds a value need no second look."""

    def __init__(
        self,
        table: Table[LayoutT],
        anchor: int,
        problems: Problems,
        choice: RowChoice,
        read: Collection[int] = (),
        *,
        is_label: Callable[[str], bool] | None = None,
    ) -> None:
        self._is_label = is_label
        self.headers = table.written
        self.choice = choice
        self._ignored = table.ignored
        self._read = read
        self.separator = table.grid.separator
        self.anchor = anchor
        self.problems = problems
        self.has_rows = False
        self.asides = [
            Aside("title", line, [text_of(cell) for cell in cells])
            for line, cells in table.grid.head
            if line < table.line
        ]
        self._verdicts: dict[Cell, bool] = {}
        # A note under a row is a footnote, unless another row follows it.
        self._open_notes: list[Aside] = []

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
                if self.choice:
                    is_kept = self.choice.kept(matrix)
                    lines, matrix = lines[is_kept], matrix[is_kept]
                self.has_rows |= bool(len(lines))
                return lines, matrix
        rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
        kept = [at for at, row in enumerate(rows) if self._is_kept(int(lines[at]), row)]
        matrix = np.array([rows[at][:width] for at in kept], dtype=object)
        lines, matrix = lines[kept], matrix.reshape(len(kept), width)
        is_chosen = self.choice.kept(matrix)
        return (lines[is_chosen], matrix[is_chosen]) if self.choice else (lines, matrix)

    def _is_value(self, cell: Cell) -> bool:
        if cell not in self._verdicts:
            text = text_of(cell)
            self._verdicts[cell] = is_anchor(text) or bool(self._is_label and self._is_label(text))
        return self._verdicts[cell]

    def _is_kept(self, line: int, row: Sequence[Cell]) -> bool:
        is_anchored = len(row) > self.anchor and self._is_value(row[self.anchor])
        if not is_anchored and (is_blank(row) or self._set_aside(line, row)):
            return False
        width = len(self.headers)
        if self.choice and not self.choice.would_keep(row):
            # A whole row is counted with its block, which is quicker.
            return len(row) >= width or self.choice.keeps(row)
        self._refuse_open_notes()
        self.has_rows = True
        if len(row) < width or not is_blank(row[width:]):
            self.problems.add(line, self._misfit(len(row)))
            return False
        return True

    def _set_aside(self, line: int, row: Sequence[Cell]) -> bool:
        """Record the row if it is no part of the data, and say whether it was."""
        texts = [text_of(cell) for cell in row]
        what = aside_name(texts, self.headers, anchor=self.anchor, separator=self.separator)
        if what is None and self._ignored:
            texts = ["" if at in self._ignored else text for at, text in enumerate(texts)]
            if not any(texts):
                return True
            what = aside_name(texts, self.headers, anchor=self.anchor, separator=self.separator)
        if what is None and self._is_note_beside_remarks(texts):
            what = "note"
        if what is None:
            return False
        self.asides.append(Aside(what, line, texts))
        if what == "note" and self.has_rows and self.choice.would_keep(row):
            self._open_notes.append(self.asides[-1])
        elif what == "note":
            self.choice.notice(row)
        return True

    def _is_note_beside_remarks(self, texts: list[str]) -> bool:
        """Words in a column that is not read do not make a footnote a row of data."""
        if not self._read or any(map(NUMBER.fullmatch, texts)):
            return False
        own = [text if at in self._read else "" for at, text in enumerate(texts)]
        return (
            any(own)
            and aside_name(own, self.headers, anchor=self.anchor, separator=self.separator)
            == "note"
        )

    def _refuse_open_notes(self) -> None:
        for _, line, texts in self._open_notes:
            at, text = next((at, text) for at, text in enumerate(texts) if text)
            advice = "If another table begins there, choose one with --range."
            if at < len(self.headers):
                skip = typed("--skip", f"{option_name(self.headers, at)}={text}")
                advice += f" If it is only a remark, give {skip}."
            self.problems.add(line, f"{quoted(text)} stands among the rows. {advice}")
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
