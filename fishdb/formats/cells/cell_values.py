"""One cell's value, checked against its column."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from fishdb.csv_text import MISSING_WORDS, unescaped
from fishdb.formats.cells import numbers
from fishdb.formats.cells.cell_notes import BadCell, code_remedy
from fishdb.formats.cells.dates import DateOrder
from fishdb.formats.cells.degrees_and_fractions import degrees_or_fraction
from fishdb.formats.cells.headers import age_label, year_label
from fishdb.formats.cells.numbers import MISSING_CODES, DecimalMark
from fishdb.formats.cells.unit_words import unit_in
from fishdb.formats.grids.footnote_marks import without_marks
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.kinds import TRUTH_WORDS, Column
from fishdb.messages import Message, Remedy, joined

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
    "date_precision": dict.fromkeys(["day", "exact"], None),
}
TAG_COLUMNS = ("tag", "new_tag", "second_tag")
WITH_UNIT = re.compile(r"(\d[\d.,/ ]*?) ?([A-Za-z]+\.?|[\"″”])")
MANGLED_TAG = re.compile(r"\0\d+(?:[.,]\d+)?[eE]\+\d{1,2}\0")


@dataclass(frozen=True)
class CellValues:
    """Reads single cells by one file's conventions.

    codes: for each column, the user's translations of its words.
    headers: what the file calls each column.
    trusts_tags: takes a tag with an exponent as it stands.
    """

    codes: Mapping[str, Mapping[str, str]]
    decimal_mark: DecimalMark
    date_order: DateOrder
    headers: Mapping[str, str]
    trusts_tags: bool

    def value(self, column: Column, cell: Cell) -> Any:
        """A cell's typed value, or None if it is missing. Raises BadCell."""
        text = text_of(cell)
        if text in (codes := self.codes.get(column.name, {})):
            cell = text = codes[text]
        elif (
            column.name in TAG_COLUMNS
            and not self.trusts_tags
            and MANGLED_TAG.fullmatch(f"\0{text}\0")
        ):
            raise _rounded(column, text)
        if isinstance(cell, str) and may_have_mark(column):
            text = without_marks(text)
        value = None if text in MISSING_WORDS else self._parsed(column, cell, text)
        if value is None and column.is_key and not column.is_optional:
            raise BadCell("is missing, but every row needs one.")
        return value

    def _parsed(self, column: Column, cell: Cell, text: str) -> Any:
        if column.choices:
            return _choice(column, text, self.headers.get(column.name))
        if column.type == "text":
            return unescaped(text)
        if column.type == "date":
            return self.date_order.day(text)
        if column.type == "boolean":
            if text.lower() not in TRUTH_WORDS:
                raise BadCell("is neither true nor false.")
            return TRUTH_WORDS[text.lower()]
        return _in_range(column, cell if isinstance(cell, float) else self._number(column, text))

    def _number(self, column: Column, text: str) -> float:
        if column.type == "integer" and not numbers.AMBIGUOUS.fullmatch(text):
            if column.is_key and column.holds == "age" and (age := age_label(text)):
                return age.years
            if column.holds == "year" and (year := year_label(text)):
                return year
        if (number := degrees_or_fraction(column, text)) is not None:
            return number
        if column.dimension == "length" and not column.is_key:
            _refuse_unit(column, text)
        return self.decimal_mark.number(column, text)


def may_have_mark(column: Column) -> bool:
    """Whether a raised character is a footnote's mark. In free text, it may be part of 'm²'."""
    return column.type != "text" or bool(column.choices) or column.name in TAG_COLUMNS


def _refuse_unit(column: Column, text: str) -> None:
    if (match := WITH_UNIT.fullmatch(text)) and (unit := unit_in(match[2], "length")):
        raise BadCell(
            f"holds a unit. Write {match[1]} alone, and {unit!r} in a column headed 'Length Unit', "
            "or give ",
            Remedy(unit={column.name: unit}),
            " if all lengths are in that unit.",
        )


def _choice(column: Column, text: str, header: str | None) -> str | None:
    words = COMMON_WORDS.get(column.name, {}) | {choice: choice for choice in column.choices}
    if text.lower() in words:
        return words[text.lower()]
    cause, text = f"is not {' or '.join(column.choices)}.", text[:80]
    if column.name == "event":
        seen, tagged = (code_remedy("event", text, event) for event in ("recapture", "release"))
        cause += Message(" If a tagged fish was seen again, give ", seen, ".")
        if header:
            cause += Message(" To leave such rows out, give ", Remedy(skip={header: [text]}), ".")
        raise BadCell(cause, " Only if the fish was tagged then, give ", tagged, ".")
    ways = joined(" or ", (code_remedy(column.name, text, choice) for choice in column.choices))
    blank = ", or nothing after the = if it is not known" if column.is_optional else ""
    raise BadCell(f"{cause} Translate it with ", ways, f"{blank}.")


def _rounded(column: Column, text: str) -> BadCell:
    digits = f"{Decimal(text.replace(',', '.')):f}"
    return BadCell(
        "has an exponent, so it may have been rounded by a spreadsheet. Format the column as text "
        f"there, and enter it again. If the tag is {digits}, give ",
        code_remedy(column.name, text, digits),
        ".",
    )


def _in_range(column: Column, value: float) -> float | None:
    """The value, if the column allows it. Outside its range, a code such as -99 is missing."""
    if not column.minimum <= value <= column.maximum or (column.type == "integer" and value % 1):
        if value in MISSING_CODES:
            return None
        raise BadCell(f"must be {column.expectation}.")
    return value
