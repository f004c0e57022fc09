"""Turns columns of cells into typed, checked values. Each distinct cell is worked out once."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import MAX_LISTED, listed
from fishdb.formats.cells.cell_notes import BadCell, CellNotes, CellsOfType
from fishdb.formats.cells.cell_values import MANGLED_TAG, CellValues, may_have_mark
from fishdb.formats.cells.dates import DateOrder
from fishdb.formats.cells.numbers import DecimalMark
from fishdb.formats.cells.units import UnitConverter
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.footnote_marks import RAISED, without_marks
from fishdb.formats.grids.grid import Grid, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.kinds import Column


class ColumnReader:
    """Reads all the columns of one file, with one decimal mark and one order of dates."""

    def __init__(
        self,
        grid: Grid,
        options: ReadOptions,
        problems: Problems,
        scan: CellsOfType,
        *,
        headers: Mapping[str, str] | None = None,
        trusts_tags: bool = False,
    ) -> None:
        self.notes = notes = CellNotes()
        self.units = UnitConverter(options.stored_unit, notes)
        self._problems = problems
        self._are_texts = grid.separator is not None
        self.date_order = DateOrder(grid, options, scan, notes)
        mark = DecimalMark(options.decimal, grid.separator, scan, notes)
        self._values = CellValues(options.code, mark, self.date_order, headers or {}, trusts_tags)

    def convert(
        self, column: Column, cells: np.ndarray, lines: np.ndarray, unit: str | None = None
    ) -> pd.Series:
        """A column's typed values, indexed by line, and converted from `unit` if one is given.

        A bad cell is added to the problems, and left missing.
        """
        # Tags are nearly all different, so finding the distinct ones would gain nothing.
        if column.name == "tag" and self._at_once(column, cells) is not None:
            return pd.Series(cells, index=lines, dtype=object)
        codes, distinct = pd.factorize(cells)
        values = self._at_once(column, distinct)
        if values is None:
            values = self._one_by_one(column, distinct, codes, lines)
        if unit:
            values = self.units.converted(str(column.dimension), values, unit)
        if column.type == "integer":
            return pd.Series(values[codes], index=lines).astype("Int64")
        return pd.Series(values[codes], index=lines, dtype=values.dtype, copy=False)

    def _at_once(self, column: Column, cells: np.ndarray) -> np.ndarray | None:
        """The quick way to read a column of many plain cells. None if any needs a closer look."""
        if self._values.codes.get(column.name):
            return None
        if column.type == "date":
            return _dates_at_once(cells, self.date_order)
        if len(cells) < 100 or not self._are_texts:
            return None
        if column.type == "text" and not column.choices:
            return _texts_at_once(cells)
        if column.type == "number" and self._values.decimal_mark.mark == ".":
            return _numbers_at_once(column, cells)
        return None

    def _one_by_one(
        self, column: Column, distinct: np.ndarray, codes: np.ndarray, lines: np.ndarray
    ) -> np.ndarray:
        values: list[Any] = []
        causes, marked = {}, []
        counts = np.bincount(codes, minlength=len(distinct))
        for at, cell in enumerate(distinct):
            try:
                values.append(self._values.value(column, cell))
            except BadCell as bad:
                causes[at] = f"{column.name} {quoted(text_of(cell))} " + bad.cause
                values.append(None)
            else:
                text = text_of(cell)
                if values[-1] is None:
                    self.notes.count_missing(text, int(counts[at]))
                elif without_marks(text) != text and may_have_mark(column) and not column.holds:
                    marked.append(quoted(text))
        if marked:
            self.notes.add(f"Read without the footnote's mark: {column.name} {listed(marked)}.")
        if causes:
            rows = np.flatnonzero(np.isin(codes, list(causes)))
            first = [(int(lines[row]), causes[codes[row]]) for row in rows[:MAX_LISTED]]
            self._problems.add_many(first, len(rows))
        return _as_array(column, values)


def _as_array(column: Column, values: list[Any]) -> np.ndarray:
    if column.type == "boolean":
        return np.array([bool(value) for value in values], dtype=bool)
    if column.type == "date":
        return _as_dates(values)
    return np.array(values, dtype=object if column.type == "text" else float)


PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]+(?:\.[0-9]+)?\0)*")
UNUSUAL_TEXT = re.compile(rf"\0[\s'\ufeff\u200b]|[\s\ufeff\u200b]\0|[{RAISED}]")


def _as_dates(days: list[int | None]) -> np.ndarray:
    return np.array(days, dtype="datetime64[D]").astype("datetime64[s]")


def _dates_at_once(cells: np.ndarray, order: DateOrder) -> np.ndarray | None:
    days = list(map(order.known_days.get, cells))
    for at in (at for at, day in enumerate(days) if day is None):
        try:
            days[at] = order.day(text_of(cells[at]))
        except BadCell:
            return None
    return None if None in days else _as_dates(days)


def _texts_at_once(cells: np.ndarray) -> np.ndarray | None:
    texts = cells.tolist()
    joined = _joined(texts)
    is_bare = joined.isascii() and joined.replace("\0", "").replace("-", "").isalnum()
    is_odd = (not is_bare and UNUSUAL_TEXT.search(joined)) or (
        "+" in joined and MANGLED_TAG.search(joined)
    )
    return None if is_odd or not MISSING_WORDS.isdisjoint(texts) else cells


def _numbers_at_once(column: Column, cells: np.ndarray) -> np.ndarray | None:
    if not PLAIN_NUMBERS.fullmatch(_joined(cells.tolist()), 1):
        return None
    values = cells.astype(float)
    return values if column.minimum <= values.min() <= values.max() <= column.maximum else None


def _joined(texts: list[str]) -> str:
    """A column's texts as one, as a single search is far quicker than one of each cell."""
    return "\0" + "\0".join(texts) + "\0"
