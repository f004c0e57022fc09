"""A table that is small enough to be read whole, as every table but one of tag events is."""

from functools import cached_property

import numpy as np
import pandas as pd

from fishdb.formats.cells import numbers
from fishdb.formats.cells.headers import find_column
from fishdb.formats.tables import labels, totals
from fishdb.formats.tables.body import TableBody
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tables.table_layout import Layout
from fishdb.kinds import Kind


class TableCells:
    """A table's rows of data: their `lines`, their cells in `matrix`, and the same as `texts`.

    split: the position of the column that the option `split` names, if there is one.
    """

    def __init__(self, kind: Kind, table: Table[Layout], body: TableBody) -> None:
        self.kind, self.table, self.annotations = kind, table, body.annotations
        self.lines, self.matrix = body.whole()
        self.texts = labels.texts_of(self.matrix.ravel()).reshape(self.matrix.shape)
        self.split = [find_column(table.written, h) for h in (table.options.split,) if h]
        self._distinct = pd.unique(self.texts.ravel())

    def keep(self, rows: np.ndarray) -> None:
        self.lines, self.matrix, self.texts = self.lines[rows], self.matrix[rows], self.texts[rows]

    def parse(self, texts: np.ndarray) -> np.ndarray:
        """Texts as numbers or NaN, for checks only: stored values are read with more care."""
        return totals.rough_numbers(texts, self._likely_mark)

    @cached_property
    def _likely_mark(self) -> str:
        evidence = numbers.DecimalEvidence()
        evidence.add_cells(self._distinct)
        return numbers.MARKS.get(self.table.options.decimal or "") or evidence.decimal or "."
