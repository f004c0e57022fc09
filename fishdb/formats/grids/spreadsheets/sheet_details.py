"""What a sheet says of its cells besides their values: formats, merges, and what is hidden."""

import datetime
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from functools import partial

from fishdb.formats.grids.cell_range import CellRange
from fishdb.formats.grids.grid import Cell, cell_of

LEAST_WITH_EXPONENT = 1e5
"""Ages, years and day numbers lie below it, and stay plain however they are shown."""


class CellStyle(Enum):
    """The ways of showing a cell that change what it means."""

    PERCENT = "percent"
    EXPONENT = "exponent"
    MONTH = "month"
    YEAR = "year"
    PLUS = "plus"


@dataclass(frozen=True)
class Decimals:
    """A format that shows a fixed number of decimals."""

    count: int


FEWEST_DECIMALS = 9
"""So many are shown of a PIT tag such as 900.226000123450, and hardly of a measurement."""

Format = CellStyle | Decimals | int
"""How a cell is shown, where that bears on its meaning. A number is a width filled with zeros."""

BUILT_IN = {9: "0%", 10: "0.00%", 11: "0.00E+00", 17: "mmm-yy", 48: "##0.0E+0"}


@dataclass
class SheetDetails:
    """What one sheet says of its cells besides their values.

    formatted: a column and a format to the lines that have it, in order.

    errors, uncalculated: by line and column.
    raised: by line and column, the text of each cell that has a superscript in it.
    """

    formatted: dict[tuple[int, Format], "array[int]"] = field(
        default_factory=lambda: defaultdict(partial(array, "q"))
    )
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    raised: dict[tuple[int, int], str] = field(default_factory=dict)
    merged: list[CellRange] = field(default_factory=list)
    hidden_lines: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    counts_from_1904: bool = False


class WithExponent(float):
    """A whole number whose text is as the sheet shows it, with no digit lost: 3.84E+14."""

    def __repr__(self) -> str:
        return f"{Decimal(float.__repr__(self)).normalize():E}"


class WithZeros(float):
    """A fraction whose text ends in the zeros that the sheet shows."""

    text: str

    def __repr__(self) -> str:
        return self.text


def format_of(code: str) -> Format | None:
    """What an Excel number format, such as '0.00%', says of a cell's meaning."""
    bare = re.sub(r'"[^"]*"|\[[^\]]*\]|[\\_*].', "", code).partition(";")[0].strip().lower()
    if re.fullmatch(r'(?i)(?:[0#]+|general)(?:"\+"|\\?\+)', code.partition(";")[0]):
        return CellStyle.PLUS
    if "%" in bare:
        return CellStyle.PERCENT
    if re.search(r"[0#]e[-+]", bare):
        return CellStyle.EXPONENT
    if re.fullmatch("0{2,30}", bare):
        return len(bare)
    if (match := re.fullmatch(r"[0#]+\.(0{1,30})", bare)) and len(match[1]) >= FEWEST_DECIMALS:
        return Decimals(len(match[1]))
    if "yy" in bare and not re.search("[dh]", bare):
        return CellStyle.MONTH if "m" in bare else CellStyle.YEAR
    return None


def as_shown(value: object, shown: Format) -> Cell:
    """A value as the sheet shows it, with its leading zeros, plus sign or exponent."""
    if isinstance(value, datetime.date) and value.day == 1:
        if shown is CellStyle.MONTH:
            return f"{value.year}-{value.month:02}"
        if shown is CellStyle.YEAR and value.month == 1:
            return str(value.year)
    cell = cell_of(value)
    if isinstance(shown, Decimals) and isinstance(cell, float) and "e" not in repr(cell):
        whole, _, fraction = repr(cell).partition(".")
        padded = WithZeros(cell)
        padded.text = f"{whole}.{fraction.ljust(shown.count, '0')}"
        return padded
    if isinstance(value, float | int) and not isinstance(value, bool) and value % 1 == 0:
        if shown is CellStyle.EXPONENT and abs(value) >= LEAST_WITH_EXPONENT:
            return WithExponent(value)
        if shown is CellStyle.PLUS:
            return f"{cell}+"
        if isinstance(shown, int) and isinstance(cell, str) and value >= 0:
            return cell.zfill(shown)
    return cell
