"""One cell's value, checked against its column."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fishdb.csv_text import MISSING_WORDS, unescaped
from fishdb.formats.cells import numbers
from fishdb.formats.cells.conventions import BadCell
from fishdb.formats.cells.date_order import DateOrder
from fishdb.formats.cells.decimal_mark import DecimalMark
from fishdb.formats.cells.headers import age_label, year_label
from fishdb.formats.cells.numbers import MISSING_CODES
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.kinds import TRUTH_WORDS, Column

COMMON_WORDS: dict[str, dict[str, str | None]] = {
    "event": {
        **dict.fromkeys(
            ["released", "rel", "mark", "marked", "marking", "tag", "tagged", "tagging"], "release"
        ),
        **dict.fromkeys(
            ["recaptured", "recap", "recovery", "recovered", "return", "returned"], "recapture"
        ),
    },
    "fate": {
        **dict.fromkeys(
            ["harvest", "kept", "killed", "retained", "landed", "creeled", "dead"], "harvested"
        ),
        **dict.fromkeys(["release", "rereleased", "re-released", "alive"], "released"),
        **dict.fromkeys(["u", "unk", "unknown", "?"], None),
    },
}
MANGLED_TAG = re.compile(r"\0\d[.,]\d+[eE]\+\d+\0")


@dataclass(frozen=True)
class CellValues:
    """`codes` holds, for each column, the user's translations of its words."""

    codes: Mapping[str, Mapping[str, str]]
    decimal_mark: DecimalMark
    date_order: DateOrder

    def value(self, column: Column, cell: Cell) -> Any:
        """None if it is missing. Raises BadCell."""
        text = text_of(cell)
        if text in (codes := self.codes.get(column.name, {})):
            cell = text = codes[text]
        value = None if text in MISSING_WORDS else self._parsed(column, cell, text)
        if value is None and column.is_key and not column.is_optional:
            raise BadCell("is missing, but every row needs one.")
        return value

    def _parsed(self, column: Column, cell: Cell, text: str) -> Any:
        if column.choices:
            return _choice(column, text)
        if column.type == "text":
            return _text(column, text)
        if column.type == "date":
            return self.date_order.day(text)
        if column.type == "boolean":
            return _truth(text)
        return _in_range(column, cell if isinstance(cell, float) else self._number(column, text))

    def _number(self, column: Column, text: str) -> float:
        if column.type == "integer" and not numbers.EITHER.fullmatch(text):
            if column.is_key and column.name.endswith("age") and (age := age_label(text)):
                return age.years
            if column.name.endswith("year") and (year := year_label(text)):
                return year
        return self.decimal_mark.number(column, text)


def _choice(column: Column, text: str) -> str | None:
    words = COMMON_WORDS.get(column.name, {}) | {choice: choice for choice in column.choices}
    if text.lower() not in words:
        blank = ", or nothing after the = if it is not known" if column.is_optional else ""
        raise BadCell(
            f"is not {' or '.join(column.choices)}. Translate it with "
            f"--code {column.name}:{text[:40]}={column.choices[0]}{blank}."
        )
    return words[text.lower()]


def _text(column: Column, text: str) -> str:
    if column.name in ("tag", "new_tag") and MANGLED_TAG.fullmatch(f"\0{text}\0"):
        raise BadCell("was rounded by a spreadsheet. Format the column as text there.")
    return unescaped(text)


def _truth(text: str) -> bool:
    if text.lower() not in TRUTH_WORDS:
        raise BadCell("is neither true nor false.")
    return TRUTH_WORDS[text.lower()]


def _in_range(column: Column, value: float) -> float | None:
    """A code such as -99 means missing only where it could not be a value."""
    if not column.minimum <= value <= column.maximum or (column.type == "integer" and value % 1):
        if value in MISSING_CODES:
            return None
        raise BadCell(f"must be {column.expectation}.")
    return value
