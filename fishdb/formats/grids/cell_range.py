"""Blocks of cells, named as a spreadsheet names them."""

import re
import sys
from dataclasses import dataclass

from fishdb.errors import InvalidInputError, Place
from fishdb.messages import Message, Option, Remedy

END = sys.maxsize - 1
CORNERS = re.compile(r"([A-Z]{0,3})([0-9]{0,10}):([A-Z]{0,3})([0-9]{0,10})")


def letters(column: int) -> str:
    """A column's letters in a spreadsheet. Column 0 is A."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_of(name: str) -> int:
    """The column that letters name. A is column 0."""
    return sum((ord(c) - ord("A") + 1) * 26**power for power, c in enumerate(name[::-1])) - 1


def address(line: int, column: int) -> str:
    return f"{letters(column)}{line}"


@dataclass(frozen=True)
class CellRange:
    """A block of cells, with both ends inside. Lines count from 1, and columns from 0."""

    top: int = 1
    left: int = 0
    bottom: int = END
    right: int = END

    def holds(self, line: int, column: int) -> bool:
        return self.top <= line <= self.bottom and self.left <= column <= self.right

    def __str__(self) -> str:
        return f"{address(self.top, self.left)}:{address(self.bottom, self.right)}"


def parse(text: str | None) -> CellRange:
    """The block that a text such as A3:K40 names.

    An end that is not given is open, as in A3:K, B:F or 3:40. None is everything.
    """
    if text is None:
        return CellRange()
    match = CORNERS.fullmatch(re.sub(r"[$\s]", "", text).upper())
    if match and any(match.group(1, 2)) and any(match.group(3, 4)):
        left, top, right, bottom = match.groups()
        block = CellRange(
            int(top or 1),
            column_of(left or "A"),
            int(bottom or END),
            column_of(right) if right else END,
        )
        if 1 <= block.top <= block.bottom and block.left <= block.right:
            return block
    raise InvalidInputError(
        Option("range"),
        f" '{text}' must name the top left and the bottom right cell, as in A3:K40.",
        Message(" Give the sheet with ", Remedy(sheet=...), ".") if "!" in text else "",
        place=Place(option="range"),
    )
