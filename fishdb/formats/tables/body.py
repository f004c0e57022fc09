"""Separates a table's rows of data from its titles, totals and notes.

Every table and tag file passes through here. Each filled row is data, or is left out by the user's
option or by a named rule. A row that no rule takes is data, and so is stored or stops the import.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, Place, counted, listed
from fishdb.formats import limits
from fishdb.formats.account import NOT_READ, Mark, SheetAccount, left_out
from fishdb.formats.cells.headers import find_column, option_name
from fishdb.formats.grids.grid import Cell, is_blank, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.formats.source import FileError
from fishdb.formats.tables.annotations import (
    MARKS,
    NUMBER,
    Annotation,
    annotation_type,
    marks_data_row,
    skipped_notes,
    title_warnings,
)
from fishdb.formats.tables.row_filter import RowFilter
from fishdb.formats.tables.table_finder import LayoutT, Table
from fishdb.messages import Message, Option, Placeholder, Remedy

CHUNK_CELLS = 300_000


class TableBody:
    """The rows of data below a table's header.

    anchor: the position of a column, such as year, that holds a value in nearly every row of data.
    read: the positions of the columns to be stored, where those are known.
    is_label: tells the words that make a row data, where the anchor holds names.
    annotations: the rows that a rule left out, from the titles down.
    """

    def __init__(
        self,
        table: Table[LayoutT],
        anchor: int,
        problems: Problems,
        *,
        can_split: bool = False,
        read: Collection[int] = (),
        is_label: Callable[[str], bool] | None = None,
    ) -> None:
        self.grid, self.headers, self.problems = table.grid, table.written, problems
        # A pass that only looks ahead has problems of its own, and gives no account.
        self._account = table.options.account if problems is table.problems else SheetAccount()
        self._header_lines = [line for line in (table.upper_line, table.line) if line]
        self.row_filter = RowFilter(table.written, table.options, self._account)
        self._first_line = table.first_body_line
        self._ignored = sorted(table.ignored)
        self._anchor, self._read, self._is_label = anchor, read, is_label
        self._has_rows = False
        self.annotations = [
            Annotation("title", line, [text_of(cell) for cell in cells])
            for line, cells in table.grid.head
            if line < table.line
        ]
        self._is_data_by_cell: dict[Cell, bool] = {}
        # A note under a row is a footnote, unless another row follows it.
        self._open_notes: list[Annotation] = []
        if (split := table.options.split) and not can_split:
            name = option_name(table.written, find_column(table.written, split))
            raise InvalidInputError(
                Option("split"),
                f" does not apply to {self.grid.name}. Import one part at a time, with ",
                Remedy(where={name: [Placeholder("VALUE")]}, dataset=Placeholder("NAME")),
                ".",
            )

    @property
    def is_whole(self) -> bool:
        """False if an option may leave out rows or columns. Known before any row is read."""
        return not self.row_filter and not self._ignored

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Line numbers, and a matrix of cells as wide as the header. Ignored ones are blank."""
        lines: list[np.ndarray] = []
        matrices: list[np.ndarray] = []
        for numbers, rows in self.grid.blocks(self._first_line):
            kept_lines, matrix = self._data_rows(np.asarray(numbers, dtype=int), rows)
            if self._ignored:
                matrix = matrix.copy()
                matrix[:, self._ignored] = ""
            lines.append(kept_lines)
            matrices.append(matrix)
            if sum(part.size for part in matrices) >= CHUNK_CELLS:
                yield np.concatenate(lines), matrix if len(lines) == 1 else np.concatenate(matrices)
                lines, matrices = [], []
        if any(map(len, lines)):
            yield np.concatenate(lines), np.concatenate(matrices)
        if not self._has_rows and not self.problems.count:
            if self.row_filter.has_left_out:
                causes = self.row_filter.unmatched() or [
                    Message(Option("where"), " and ", Option("skip"), " leave no row.")
                ]
                raise InvalidInputError(causes[0], place=Place(self.grid.name))
            raise FileError(self.grid.name, "has a header but no rows.")

    def whole(self) -> tuple[np.ndarray, np.ndarray]:
        """The line numbers and cells of all rows at once."""
        lines, matrices = [np.empty(0, int)], [np.empty((0, len(self.headers)), object)]
        for numbers, matrix in self.chunks():
            lines.append(numbers)
            matrices.append(matrix)
            if sum(part.size for part in matrices) > limits.CELLS_IN_MEMORY:
                raise FileError(
                    self.grid.name,
                    f"has more than {limits.CELLS_IN_MEMORY:,} cells, the limit for any table but "
                    "tag events.",
                )
        return np.concatenate(lines), np.concatenate(matrices)

    def notes(self) -> list[str]:
        """The notes on what was left out, once the rows are read."""
        names = listed(repr(option_name(self.headers, at)) for at in self._ignored)
        ignored = [Message("Left out by ", Option("ignore"), ": ", names, ".")] if names else []
        return [
            *skipped_notes(self.annotations),
            *title_warnings(self.annotations, len(self.headers)),
            *self.row_filter.notes(),
            *ignored,
        ]

    def account_for(self, columns: Mapping[int, Mark], across: Mapping[int, str]) -> None:
        """Completes the account once the rows are read, with what the reader made of each column.

        across: the column of ours that a header itself fills, such as age.
        """
        account = self._account
        account.headers, account.header_lines = self.headers, self._header_lines
        account.header_fills = dict(across)
        account.columns = {
            **dict.fromkeys(range(len(self.headers)), left_out(NOT_READ)),
            **columns,
            **dict.fromkeys(self._ignored, left_out("the column is ignored")),
        }
        for what, mark in MARKS.items():
            lines = {each.line for each in self.annotations if each.what == what}
            account.mark(list(lines - {*self._header_lines}), mark)

    def _data_rows(
        self, lines: np.ndarray, rows: list[list[Cell]] | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        width = len(self.headers)
        widths = {rows.shape[1]} if isinstance(rows, np.ndarray) else set(map(len, rows))
        if widths == {width} and not self._open_notes:
            matrix = np.asarray(rows, dtype=object)
            anchors = pd.unique(matrix[:, self._anchor])
            if len(self._is_data_by_cell) > 100_000:
                self._is_data_by_cell.clear()
            if all(map(self._is_value, anchors)):
                if self.row_filter:
                    is_kept = self.row_filter.kept(lines, matrix)
                    lines, matrix = lines[is_kept], matrix[is_kept]
                self._has_rows |= bool(len(lines))
                return lines, matrix
        rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
        kept = [at for at, row in enumerate(rows) if self._is_kept(int(lines[at]), row)]
        matrix = np.array([rows[at][:width] for at in kept], dtype=object)
        lines, matrix = lines[kept], matrix.reshape(len(kept), width)
        is_chosen = self.row_filter.kept(lines, matrix)
        return (lines[is_chosen], matrix[is_chosen]) if self.row_filter else (lines, matrix)

    def _is_value(self, cell: Cell) -> bool:
        if cell not in self._is_data_by_cell:
            text = text_of(cell)
            self._is_data_by_cell[cell] = marks_data_row(text) or bool(
                self._is_label and self._is_label(text)
            )
        return self._is_data_by_cell[cell]

    def _is_kept(self, line: int, row: Sequence[Cell]) -> bool:
        is_anchored = len(row) > self._anchor and self._is_value(row[self._anchor])
        if not is_anchored and (is_blank(row) or self._record_annotation(line, row)):
            return False
        width = len(self.headers)
        if self.row_filter and not self.row_filter.would_keep(row):
            # A whole row is counted with its block, which is quicker.
            return len(row) >= width or self.row_filter.keeps(line, row)
        self._refuse_open_notes()
        self._has_rows = True
        if len(row) < width or not is_blank(row[width:]):
            self.problems.add(line, self._wrong_width(len(row)))
            return False
        return True

    def _record_annotation(self, line: int, row: Sequence[Cell]) -> bool:
        """Record the row if it is no part of the data, and say whether it was."""
        texts = [text_of(cell) for cell in row]
        what = self._type_of(texts)
        if what is None and self._ignored:
            texts = ["" if at in self._ignored else text for at, text in enumerate(texts)]
            if not any(texts):
                return True
            what = self._type_of(texts)
        if what is None and self._is_note_beside_unread(texts):
            what = "note"
        if what is None:
            return False
        self.annotations.append(Annotation(what, line, texts))
        if what == "note" and self._has_rows and self.row_filter.would_keep(row):
            self._open_notes.append(self.annotations[-1])
        elif what == "note":
            self.row_filter.notice(row)
        return True

    def _type_of(self, texts: list[str]) -> str | None:
        return annotation_type(texts, self.headers, self._anchor, self.grid.separator)

    def _is_note_beside_unread(self, texts: list[str]) -> bool:
        """Whether a row is a footnote once its unread columns are blanked."""
        if not self._read or any(map(NUMBER.fullmatch, texts)):
            return False
        own = [text if at in self._read else "" for at, text in enumerate(texts)]
        return any(own) and self._type_of(own) == "note"

    def _refuse_open_notes(self) -> None:
        for _, line, texts in self._open_notes:
            at, text = next((at, text) for at, text in enumerate(texts) if text)
            advice = Message("If another table begins there, choose one with ", Remedy(range=...))
            if at < len(self.headers):
                skip = Remedy(skip={option_name(self.headers, at): [text]})
                advice += Message(". If it is only a note, give ", skip)
            self.problems.add(line, f"{quoted(text)} stands among the rows. ", advice, ".")
        self._open_notes = []

    def _wrong_width(self, cells: int) -> str:
        cause = f"{counted(cells, 'cell')}, where the header has {len(self.headers)}"
        if self.grid.separator == " ":
            cause += ". Between spaces, write NA for a missing value, and no space in a number"
        elif self.grid.separator == "," and cells > len(self.headers):
            cause += ". A number or text with a comma in it needs quotation marks"
        return f"{cause}."
