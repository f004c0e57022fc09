"""Turns columns of cells into typed, checked values. Each distinct cell is worked out once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.formats.cells.cell_values import CellValues
from fishdb.formats.cells.clean_columns import as_dates, clean_values
from fishdb.formats.cells.conventions import BadCell, Scan
from fishdb.formats.cells.date_order import DateOrder
from fishdb.formats.cells.decimal_mark import DecimalMark
from fishdb.formats.cells.stored_units import StoredUnits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.kinds import Column


class ColumnReader:
    """Every column of one file passes through one reader."""

    def __init__(
        self,
        grid: Grid,
        options: ReadOptions,
        problems: Problems,
        scan: Scan,
        *,
        headers: Mapping[str, str] | None = None,
        trusts_tags: bool = False,
    ) -> None:
        self.options = options
        self.notes = CellNotes()
        self.units = StoredUnits(options.stored_unit, self.notes)
        self._problems = problems
        self._are_texts = grid.separator is not None
        self.date_order = DateOrder(
            options.day_first,
            year_first=options.year_first,
            counts_from_1904=grid.counts_from_1904,
            file_name=problems.file_name,
            scan=scan,
            notes=self.notes,
        )
        self._values = CellValues(
            codes=options.code,
            decimal_mark=DecimalMark(
                options.decimal, separator=grid.separator, scan=scan, notes=self.notes
            ),
            date_order=self.date_order,
            headers=headers or {},
            trusts_tags=trusts_tags,
        )

    def convert(
        self, column: Column, cells: np.ndarray, lines: np.ndarray, unit: str | None = None
    ) -> pd.Series:
        """The values, indexed by line. A bad cell is added to the problems, and left missing."""
        # Tags are nearly all different, so finding the distinct ones would gain nothing.
        if column.name == "tag" and self._clean(column, cells) is not None:
            return pd.Series(cells, index=lines, dtype=object)
        codes, distinct = pd.factorize(cells)
        values = self._clean(column, distinct)
        if values is None:
            values = self._one_by_one(column, distinct, codes, lines)
        if unit:
            values = self.units.converted(column.name, values, unit)
        if column.type == "integer":
            return pd.Series(values[codes], index=lines).astype("Int64")
        return pd.Series(values[codes], index=lines, dtype=values.dtype, copy=False)

    def _clean(self, column: Column, cells: np.ndarray) -> np.ndarray | None:
        return clean_values(column, cells, self._values, are_texts=self._are_texts)

    def _one_by_one(
        self, column: Column, distinct: np.ndarray, codes: np.ndarray, lines: np.ndarray
    ) -> np.ndarray:
        values: list[Any] = []
        causes = {}
        counts = np.bincount(codes, minlength=len(distinct))
        for at, cell in enumerate(distinct):
            try:
                values.append(self._values.value(column, cell))
            except BadCell as bad:
                causes[at] = f"{column.name} {quoted(text_of(cell))} {bad}"
                values.append(None)
            else:
                if values[-1] is None:
                    self.notes.count_missing(text_of(cell), int(counts[at]))
        if causes:
            rows = np.flatnonzero(np.isin(codes, list(causes)))
            first = [(int(lines[row]), causes[codes[row]]) for row in rows[:MAX_LISTED]]
            self._problems.add_many(first, len(rows))
        return _as_array(column, values)


def _as_array(column: Column, values: list[Any]) -> np.ndarray:
    if column.type == "boolean":
        return np.array([bool(value) for value in values], dtype=bool)
    if column.type == "date":
        return as_dates(values)
    return np.array(values, dtype=object if column.type == "text" else float)
