"""A column that gives, row by row, the unit of a file's lengths or weights."""

import re

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import option_name
from fishdb.formats.cells.unit_words import unit_in
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import quoted
from fishdb.formats.records.headings import FEET
from fishdb.formats.tables.table_finder import LayoutT, Table
from fishdb.messages import Message, Option, Remedy

LENGTH = "(?:(?:fork|total|standard)?(?:length|len)|[fts]l|size)"
OF_LENGTH = re.compile(f"{LENGTH}(?:units?|uom)(?:code)?|units?(?:of)?{LENGTH}")
USUAL = {"length": "mm, cm, m or in", "weight": "g, kg or lb"}
OF_ANYTHING = re.compile("(?:measure(?:ment)?)?units?(?:ofmeasure(?:ment)?)?|uom")


class UnitColumn:
    """A column that gives each row's unit.

    is_certain: its header says what it is the unit of, as a bare 'Unit' does not.
    """

    def __init__(
        self, table: Table[LayoutT], place: int, is_certain: bool, dimension: str = "length"
    ) -> None:
        self._dimension = dimension
        self._place, self._is_certain = place, is_certain
        self._problems = table.problems
        self._header = option_name(table.written, place)

    def first_unit(self, matrix: np.ndarray) -> str | None:
        texts = map(text_of, pd.unique(matrix[:, self._place]))
        return next(filter(None, map(self._unit, texts)), None)

    def _unit(self, text: str) -> str | None:
        unit = unit_in(text, self._dimension)
        # Under a bare 'Unit', M may be a management unit.
        return None if unit == "m" and text != "m" and not self._is_certain else unit

    def converted(
        self, given: pd.Series, matrix: np.ndarray, stated: str | None, reader: ColumnReader
    ) -> pd.Series:
        """The values in the dataset's unit. `stated` is that of their header or an option."""
        values = given.to_numpy(copy=True)
        codes, distinct = pd.factorize(matrix[:, self._place])
        advice = Message(" To leave that column unread, give ", Remedy(ignore=self._header), ".")
        measured = np.flatnonzero(~np.isnan(values))
        for code, among in pd.Series(measured).groupby(codes[measured]).indices.items():
            rows, text = measured[among], text_of(distinct[code])
            unit, says = self._unit(text), f"{self._header!r} says {quoted(text)}"
            if FEET.search(text):
                cause = f"{says}, and fishdb does not convert feet. Use mm, cm, m or inches."
                self._problems.add_each(given.index[rows], cause, advice)
            elif unit and stated and unit != unit_in(stated, self._dimension):
                cause = Message(
                    f"{says}, but the {self._dimension}s' header or ",
                    Option("unit"),
                    f" says {stated}.",
                )
                self._problems.add_each(given.index[rows], cause, advice)
            elif unit := unit or stated:
                values[rows] = reader.units.converted(self._dimension, values[rows], unit)
            elif self._is_certain:
                what = "is blank" if text in MISSING_WORDS else "names no unit that fishdb knows"
                reader.notes.warn(
                    f"{self._header!r} {what} beside some {self._dimension}s, which were "
                    f"taken to be in the dataset's unit. If they are not, write "
                    f"{USUAL[self._dimension]} there."
                )
        return pd.Series(values, index=given.index)
