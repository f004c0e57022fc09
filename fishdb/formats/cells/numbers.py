"""Numbers with either decimal mark and any thousands mark."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from fishdb.formats.grids.grid import Cell, text_of

MISSING_CODES = (-1, -9, -99, -999)
GAPS = "[ \u00a0\u202f\u2009'’]"
GAPPED = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:{GAPS}[0-9]{{3}})+(?:[.,][0-9]*)?")
EITHER = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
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
    text = text.replace("−", "-")
    if not FORMS[decimal].fullmatch(text):
        return None
    digits = re.sub(f"{re.escape(OTHER[decimal])}|{GAPS}", "", text)
    return float(digits.replace(decimal, ".").lower().replace("d", "e"))


@dataclass
class Evidence:
    """What a file's numbers show of its decimal mark."""

    points: int = 0
    commas: int = 0
    shuns_marks: bool = False
    largest_plain: float = 0
    smallest_either: float = math.inf

    def weigh(self, cells: Iterable[Cell]) -> None:
        for text in (text_of(cell).replace("−", "-") for cell in cells if isinstance(cell, str)):
            by_point, by_comma = (bool(FORMS[mark].fullmatch(text)) for mark in ".,")
            if EITHER.fullmatch(text):
                whole = abs(float(re.sub("[.,]", "", text)))
                self.smallest_either = min(self.smallest_either, whole)
            elif by_point or by_comma:
                size = abs(parse(text, "." if by_point else ",") or 0)
                self.largest_plain = max(self.largest_plain, size)
            self.points += by_point and not by_comma
            self.commas += by_comma and not by_point
            if self.points + self.commas >= ENOUGH_EVIDENCE:
                return
            # Whoever writes 12345 or 12 345 does not mark thousands with a point or comma.
            self.shuns_marks |= (len(text) > 3 and text.isdigit()) or bool(GAPPED.fullmatch(text))

    @property
    def decimal(self) -> str | None:
        if not self.points and not self.commas:
            return None
        return "." if self.points >= self.commas else ","

    def doubts_thousands(self, text: str, is_count: bool) -> bool:
        """Whether `1.125`, as a thousand and more, would stand far above every other number."""
        whole = min(self.smallest_either, abs(float(re.sub("[.,]", "", text))))
        return whole > self.largest_plain * (300 if is_count else 30)

    def custom(self, mark: str, separator: str | None, is_count: bool) -> str | None:
        """The decimal mark by custom, where `1,234` or `1.234` is all that there is to go on."""
        if mark == ".":
            is_in_doubt = separator == ";" or (is_count and separator not in (",", None))
            return None if is_in_doubt else "."
        return "." if is_count and separator != ";" and not self.shuns_marks else None
