"""Reads numbers with either decimal mark, and settles which mark a file uses."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.cells.cell_notes import BadCell, CellNotes, CellsOfType, code_remedy
from fishdb.formats.grids.footnote_marks import without_marks
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.kinds import Column
from fishdb.messages import Remedy

MISSING_CODES = (-1, -9, -99, -999)
GAPS = "[ \u00a0\u202f\u2009'’]"
GAPPED = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:{GAPS}[0-9]{{3}})+(?:[.,][0-9]*)?")
AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
ENOUGH_EVIDENCE = 200
MARKS = {"point": ".", "comma": ","}
OTHER = {".": ",", ",": "."}


def _form(decimal: str) -> re.Pattern[str]:
    mark, group = re.escape(decimal), f"(?:{re.escape(OTHER[decimal])}|{GAPS})"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eEdD][-+]?[0-9]{{1,3}})?"
    )


FORMS = {decimal: _form(decimal) for decimal in OTHER}


def parse(text: str, decimal: str) -> float | None:
    """The number that a text spells with this decimal mark, or None."""
    text = text.replace("−", "-")
    if not FORMS[decimal].fullmatch(text):
        return None
    digits = re.sub(f"{re.escape(OTHER[decimal])}|{GAPS}", "", text)
    return float(digits.replace(decimal, ".").lower().replace("d", "e"))


@dataclass
class DecimalEvidence:
    """What a file's numbers show of its decimal mark."""

    points: int = 0
    commas: int = 0
    has_ungrouped: bool = False
    largest_plain: float = 0
    smallest_ambiguous: float = math.inf

    def add_cells(self, cells: Iterable[Cell]) -> None:
        for text in (text_of(cell).replace("−", "-") for cell in cells if isinstance(cell, str)):
            text = without_marks(text)
            by_point, by_comma = (bool(FORMS[mark].fullmatch(text)) for mark in ".,")
            if AMBIGUOUS.fullmatch(text):
                whole = abs(float(re.sub("[.,]", "", text)))
                self.smallest_ambiguous = min(self.smallest_ambiguous, whole)
            elif by_point or by_comma:
                size = abs(parse(text, "." if by_point else ",") or 0)
                self.largest_plain = max(self.largest_plain, size)
            self.points += by_point and not by_comma
            self.commas += by_comma and not by_point
            if self.points + self.commas >= ENOUGH_EVIDENCE:
                return
            # Whoever writes 12345 or 12 345 does not mark thousands with a point or comma.
            self.has_ungrouped |= (len(text) > 3 and text.isdigit()) or bool(GAPPED.fullmatch(text))

    @property
    def decimal(self) -> str | None:
        if not self.points and not self.commas:
            return None
        return "." if self.points >= self.commas else ","

    def is_unlikely_thousands(self, text: str, is_count: bool) -> bool:
        """Whether `1.125`, as a thousand and more, would stand far above every other number."""
        whole = min(self.smallest_ambiguous, abs(float(re.sub("[.,]", "", text))))
        return whole > self.largest_plain * (300 if is_count else 30)

    def customary_mark(self, mark: str, separator: str | None, is_count: bool) -> str | None:
        """The decimal mark by custom, where `1,234` or `1.234` is all that there is to go on."""
        if mark == ".":
            is_ambiguous = separator == ";" or (is_count and separator not in (",", None))
            return None if is_ambiguous else "."
        return "." if is_count and separator != ";" and not self.has_ungrouped else None


class DecimalMark:
    """Reads a file's numbers, and settles their decimal mark when it first matters."""

    def __init__(
        self, given: str | None, separator: str | None, scan: CellsOfType, notes: CellNotes
    ) -> None:
        if given not in (None, *MARKS):
            raise InvalidInputError(unknown("decimal mark", given, MARKS))
        self.mark = MARKS.get(given or "")
        self._separator, self._scan, self._notes = separator, scan, notes
        self._evidence: DecimalEvidence | None = None

    def number(self, column: Column, text: str) -> float:
        has_mark = "." in text or "," in text
        decimal = self._mark_for(column, text) if has_mark else "."
        value = parse(text, decimal)
        if value is None and parse(text, OTHER[decimal]) is not None:
            raise BadCell(f"does not use the decimal mark of the other numbers, '{decimal}'.")
        if value is None and parse(bare := text.strip("*†‡ "), decimal) is not None:
            unmarked = Remedy(code={column.name: {text: bare}})
            raise BadCell("is not a number. If its mark is a footnote's, give ", unmarked, ".")
        if value is None:
            raise BadCell("is not a number.")
        return value

    def _mark_for(self, column: Column, text: str) -> str:
        either = AMBIGUOUS.fullmatch(text.replace("−", "-"))
        if self.mark is None and self._evidence is None:
            self._evidence = DecimalEvidence()
            self._evidence.add_cells(self._scan("number"))
            self.mark = self._evidence.decimal
        decimal = self.mark
        is_count = column.is_often_large or column.type == "integer"
        evidence = self._evidence
        is_grouped = decimal and either and either[1] != decimal
        if (
            either
            and is_grouped
            and evidence
            and evidence.is_unlikely_thousands(either[0], is_count)
        ):
            # Three decimals would read as thousands again, so the remedy has fewer or more.
            whole, digits = text.split(either[1])
            decimals = digits.rstrip("0") if digits.endswith("0") else f"{digits}0"
            mended = f"{whole}{decimal}{decimals}" if decimals else whole
            name = "comma" if decimal == "," else "point"
            raise BadCell(
                f"does not use the decimal mark of the other numbers. If it is {mended}, give ",
                code_remedy(column.name, text, mended),
                f". If it is {whole}{digits}, give ",
                Remedy(decimal=name),
                ".",
            )
        if decimal is None and either and self._evidence:
            decimal = self._evidence.customary_mark(either[1], self._separator, is_count)
            if decimal is None:
                cause = (
                    "could have a decimal mark or a thousands mark. Say which is the decimal mark"
                )
                point, comma = (Remedy(decimal=name) for name in MARKS)
                raise BadCell(cause, ", with ", point, " or ", comma, ".")
        if decimal == ",":
            self._notes.add("Commas in numbers are decimal marks.")
        elif "," in text:
            self._notes.add("Commas in numbers mark thousands.")
        return decimal or "."
