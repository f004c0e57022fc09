"""A column that gives each row's unit."""

import re
from typing import NamedTuple

import numpy as np

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.headers import folded
from fishdb.formats.tables.choices import option_name
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tables.table_layout import Layout

UNIT_HEADER = re.compile(
    r"(weight|wt|catch|number|measure)?"
    r"(units?|uom|unidad(es)?|unidade|unités?|einheit|enhet|enhed|eenheid)"
    r"(name|code|ofmeasure|weight)?"
)


class UnitColumn(NamedTuple):
    """`by_line` leaves out the rows whose unit is blank."""

    name: str
    at: int
    by_line: dict[int, str]

    @property
    def texts(self) -> list[str]:
        return list(dict.fromkeys(self.by_line.values()))


def find_unit_column(
    table: Table[Layout], lines: np.ndarray, texts: np.ndarray
) -> UnitColumn | None:
    for at, header in enumerate(table.headers):
        if UNIT_HEADER.fullmatch(folded(header)) and at not in table.layout.places.values():
            cells = zip(lines.tolist(), texts[:, at], strict=True)
            if by_line := {line: text for line, text in cells if text not in MISSING_WORDS}:
                return UnitColumn(option_name(table.written, at), at, by_line)
    return None
