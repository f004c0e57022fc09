"""A table's rows of data, gathered in chunks or whole."""

from collections.abc import Iterator

import numpy as np

from fishdb.errors import InvalidInputError
from fishdb.formats import limits
from fishdb.formats.problems import Problems
from fishdb.formats.tables.row_sifter import RowSifter
from fishdb.formats.tables.table_finder import LayoutT, Table

CHUNK_CELLS = 300_000


class Body:
    """`anchor` is the place of a column that holds a value in nearly every row of data."""

    def __init__(self, table: Table[LayoutT], anchor: int, problems: Problems) -> None:
        self.grid = table.grid
        self.headers = table.headers
        self.problems = problems
        self._first_line = table.first_body_line
        self._sifter = RowSifter(table, anchor, problems)

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Line numbers, and a matrix of cells as wide as the header."""
        lines: list[np.ndarray] = []
        matrices: list[np.ndarray] = []
        for numbers, rows in self.grid.blocks(self._first_line):
            kept_lines, matrix = self._sifter.data_rows(np.asarray(numbers, dtype=int), rows)
            lines.append(kept_lines)
            matrices.append(matrix)
            if sum(part.size for part in matrices) >= CHUNK_CELLS:
                yield np.concatenate(lines), matrix if len(lines) == 1 else np.concatenate(matrices)
                lines, matrices = [], []
        if any(map(len, lines)):
            yield np.concatenate(lines), np.concatenate(matrices)
        if not self._sifter.has_rows and not self.problems.count:
            raise InvalidInputError(f"{self.grid.name} has a header but no rows.")

    def whole(self) -> tuple[np.ndarray, np.ndarray]:
        lines, matrices = [np.empty(0, int)], [np.empty((0, len(self.headers)), object)]
        for numbers, matrix in self.chunks():
            lines.append(numbers)
            matrices.append(matrix)
            if sum(part.size for part in matrices) > limits.CELLS_IN_MEMORY:
                raise InvalidInputError(
                    f"{self.grid.name} has more than {limits.CELLS_IN_MEMORY:,} cells, the limit "
                    "for any table but tag events."
                )
        return np.concatenate(lines), np.concatenate(matrices)

    def notes(self) -> list[str]:
        return self._sifter.notes()
