"""Positions in degrees and minutes, and lengths with fractions, as field sheets give them."""

import re
import unicodedata

from fishdb.formats.cells.cell_notes import BadCell, code_remedy
from fishdb.kinds import Column

HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
PART = r"(\d+(?:[.,]\d+)?)"
POSITION = re.compile(
    rf"([-−+NSEW])? ?{PART}(?:(?: ?[°º˚:] ?| |-){PART}(?:(?: ?['′’:] ?| |-){PART})?)?"
    r" ?([°º˚'′’\"″”]*) ?([NSEW])?"
)
FRACTION = re.compile(r"(\d+)[ -]+(\d\d?)[/⁄](\d\d?)")
VULGAR = re.compile(r"(\d+) ?([¼-¾⅐-⅞])")
RANGE = re.compile(r"(\d+(?:\.\d+)?) ?(?:-|–|to) ?(\d+(?:\.\d+)?)")


def degrees_or_fraction(column: Column, text: str) -> float | None:
    """A position such as 35°30'N or a length such as 18½. None for any other cell."""
    if column.name in HEMISPHERES:
        return _degrees(column.name, text)
    is_length = column.dimension == "length" and not column.is_key
    return _fraction(column.name, text) if is_length else None


def _degrees(name: str, text: str) -> float | None:
    """Degrees north or east. None for a plain number, and for what is no position."""
    match = POSITION.fullmatch(text.upper())
    if not match:
        return None
    before, *parts, mark, after = match.groups()
    parts = [part.replace(",", ".") for part in parts if part]
    side = after or before or "+"
    if len(parts) == 1 and not mark and not side.isalpha():
        return None
    if side.isalpha() and (side not in HEMISPHERES[name] or (before and after)):
        raise BadCell(f"needs one of {' and '.join(HEMISPHERES[name])}, or a sign.")
    if len(parts) == 1 and side.isalpha():
        parts = _unpacked(parts[0], 2 if name == "latitude" else 3)
    if any("." in part for part in parts[:-1]) or any(float(part) >= 60 for part in parts[1:]):
        raise BadCell("is not whole degrees followed by fewer than 60 minutes.")
    size = round(sum(float(part) / 60**at for at, part in enumerate(parts)), 7)
    return -size if side in "-−SW" else size


def _unpacked(number: str, degree_digits: int) -> list[str]:
    """The degrees, minutes and seconds in a GPS's number, such as 0314.674 for 3° 14.674'."""
    whole = len(number.partition(".")[0])
    if whole <= degree_digits:
        return [number]
    if whole <= degree_digits + 2:
        return [number[: whole - 2], number[whole - 2 :]]
    return [number[: whole - 4], number[whole - 4 : whole - 2], number[whole - 2 :]]


def _fraction(name: str, text: str) -> float | None:
    """The value of 18 1/2 or 18½, or None. A range is refused, as only the user can settle it."""
    if (match := FRACTION.fullmatch(text)) and int(match[2]) < int(match[3]):
        return int(match[1]) + int(match[2]) / int(match[3])
    if match := VULGAR.fullmatch(text):
        return int(match[1]) + unicodedata.numeric(match[2])
    if match := RANGE.fullmatch(text):
        middle = f"{(float(match[1]) + float(match[2])) / 2:g}"
        raise BadCell(
            "is a range. For its middle, give ",
            code_remedy(name, text, middle),
            ". To leave it unknown, give ",
            code_remedy(name, text, "NA"),
            ".",
        )
    return None
