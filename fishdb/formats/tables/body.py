"""The ledger: the one step that every table and tag file passes through.

Each filled row leaves it as data, or is left out by the user's option, or by a named rule whose
condition was checked. A row that no rule takes is data, and so is stored or stops the import.
"""

from collections.abc import Callable, Collection, Iterator

import numpy as np

from fishdb.errors import InvalidInputError, listed
from fishdb.formats import limits
from fishdb.formats.problems import Problems
from fishdb.formats.tables.asides import Aside, skipped_sentences, title_cautions
from fishdb.formats.tables.choices import RowChoice, option_name, place_of, typed
from fishdb.formats.tables.row_sifter import RowSifter
from fishdb.formats.tables.table_finder import LayoutT, Table

CHUNK_CELLS = 300_000


class Body:
    """`anchor` is the place of a column that holds a value in nearly every row of data.
    `read` holds the places of the columns to be stored, where those are known.
    `is_label` tells the words that make a row data, where the anchor holds names."""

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
        self.grid = table.grid
        self.headers = table.headers
        self.problems = problems
        self._first_line = table.first_body_line
        self._ignored = sorted(table.ignored)
        self._written = table.written
        self.choice = RowChoice(table.written, table.options)
        self._sifter = RowSifter(table, anchor, problems, self.choice, read, is_label=is_label)
        if (split := table.options.split) and not can_split:
            name = option_name(table.written, place_of(table.written, split))
            raise InvalidInputError(
                f"--split does not apply to {self.grid.name}. Import one part at a time, with "
                f"{typed('--where', f'{name}=VALUE')} and --dataset NAME."
            )

    @property
    def is_whole(self) -> bool:
        """False if an option may leave out rows or columns. Known before any row is read."""
        return not self.choice and not self._ignored

    @property
    def asides(self) -> list[Aside]:
        """The rows that a rule left out, from the titles down."""
        return self._sifter.asides

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Line numbers, and a matrix of cells as wide as the header. Ignored ones are blank."""
        lines: list[np.ndarray] = []
        matrices: list[np.ndarray] = []
        for numbers, rows in self.grid.blocks(self._first_line):
            kept_lines, matrix = self._sifter.data_rows(np.asarray(numbers, dtype=int), rows)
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
        if not self._sifter.has_rows and not self.problems.count:
            if self.choice.has_left_out:
                causes = self.choice.unmatched() or ["--where and --skip leave no row."]
                raise InvalidInputError(f"{self.grid.name}: {causes[0]}")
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
        """The account of what was left out, once the rows are read."""
        names = listed(repr(option_name(self._written, at)) for at in self._ignored)
        ignored = [f"Left out by --ignore: {names}."] if names else []
        return [
            *skipped_sentences(self.asides),
            *title_cautions(self.asides, len(self.headers)),
            *self.choice.notes(),
            *ignored,
        ]
