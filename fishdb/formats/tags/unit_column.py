"""A column that gives, row by row, the unit of a tag file's lengths."""

import re

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.column_reader import ColumnReader
from fishdb.formats.cells.headers import folded, option_name
from fishdb.formats.cells.unit_words import unit_in
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import quoted
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tags.header_words import FEET, split_ordinal, split_side
from fishdb.formats.tags.tag_layout import TagLayout
from fishdb.messages import Message, Option, Remedy

LENGTH = "(?:(?:fork|total|standard)?(?:length|len)|[fts]l|size)"
OF_LENGTH = re.compile(f"{LENGTH}(?:units?|uom)(?:code)?|units?(?:of)?{LENGTH}")
OF_ANYTHING = re.compile("(?:measure(?:ment)?)?units?(?:ofmeasure(?:ment)?)?|uom")


def place_beside_lengths(table: Table[TagLayout], side: str, name: re.Pattern[str]) -> int | None:
    """The position of a column of this name that describes a side's lengths.

    It is the side's own, else the first recapture's, else one for the whole row.
    """
    layout, found = table.layout, []
    if layout.is_export or "length" not in layout.events[side]:
        return None
    own = side
    if side == "event":
        own = split_side(table.headers[layout.events[side]["length"]])[0] or side
    ranks = [own, *["recapture"] * own.startswith("recapture"), None]
    for at in (at for places in layout.extras.values() for at in places):
        number, header = split_ordinal(table.headers[at])
        of, rest = split_side(header)
        of = f"recapture{number}" if number and number > 1 else of
        if of in ranks and name.fullmatch(rest or folded(header)):
            found.append((ranks.index(of), at))
    return min(found)[1] if found else None


class UnitColumn:
    """A column that gives each row's unit of length."""

    def __init__(self, table: Table[TagLayout], place: int, is_of_length: bool) -> None:
        self._place, self._is_of_length = place, is_of_length
        self._problems = table.problems
        self._header = option_name(table.written, place)

    @classmethod
    def find(cls, table: Table[TagLayout], side: str) -> "UnitColumn | None":
        for pattern in (OF_LENGTH, OF_ANYTHING):
            if (place := place_beside_lengths(table, side, pattern)) is not None:
                return cls(table, place, pattern is OF_LENGTH)
        return None

    def first_unit(self, matrix: np.ndarray) -> str | None:
        texts = map(text_of, pd.unique(matrix[:, self._place]))
        return next(filter(None, map(self._unit, texts)), None)

    def _unit(self, text: str) -> str | None:
        unit = unit_in(text, "length")
        # Under a bare 'Unit', M may be a management unit.
        return None if unit == "m" and text != "m" and not self._is_of_length else unit

    def converted(
        self, lengths: pd.Series, matrix: np.ndarray, stated: str | None, reader: ColumnReader
    ) -> pd.Series:
        """The lengths in the dataset's unit. `stated` is that of their header or an option."""
        values = lengths.to_numpy(copy=True)
        codes, distinct = pd.factorize(matrix[:, self._place])
        advice = Message(" To leave that column unread, give ", Remedy(ignore=self._header), ".")
        measured = np.flatnonzero(~np.isnan(values))
        for code, among in pd.Series(measured).groupby(codes[measured]).indices.items():
            rows, text = measured[among], text_of(distinct[code])
            unit, says = self._unit(text), f"{self._header!r} says {quoted(text)}"
            if FEET.search(text):
                cause = f"{says}, and fishdb does not convert feet. Use mm, cm, m or inches."
                self._problems.add_each(lengths.index[rows], cause, advice)
            elif unit and stated and unit != unit_in(stated, "length"):
                cause = Message(
                    f"{says}, but the lengths' header or ", Option("unit"), f" says {stated}."
                )
                self._problems.add_each(lengths.index[rows], cause, advice)
            elif unit := unit or stated:
                values[rows] = reader.units.converted("length", values[rows], unit)
            elif self._is_of_length:
                what = "is blank" if text in MISSING_WORDS else "names no unit that fishdb knows"
                reader.notes.warn(
                    f"{self._header!r} {what} beside some lengths, which were taken to be in "
                    "the dataset's unit. If they are not, write mm, cm, m or in there."
                )
        return pd.Series(values, index=lengths.index)
