"""Names the rows that are no part of a table's data: totals, notes, rules and the like."""

import re
from collections import defaultdict

from fishdb.errors import listed
from fishdb.formats.cells.headers import TOTAL_LABEL, looks_like_value

NOTE_START = re.compile(r"(?i)#|\*|(sources?|notes?|table|figure)\b")
RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")
UNIT_LABEL = re.compile(r"[(\[].*[)\]]")


def aside_name(
    texts: list[str], headers: list[str], *, anchor: int, separator: str | None
) -> str | None:
    """What a row that is not blank is, if it is no part of the data."""
    filled = [text for text in texts if text]
    if filled == [header for header in headers if header]:
        return "repeated header"
    if RULE.fullmatch("".join(filled)):
        return "rule"
    if any(map(TOTAL_LABEL.match, [*texts[: anchor + 1], filled[0]])):
        return "total"
    is_record = _is_shaped_as_record(texts, len(headers), separator)
    if filled[0].startswith("#") and not (is_record and anchor):
        return "comment"
    if all(map(UNIT_LABEL.fullmatch, filled)):
        return "units"
    is_prose = not is_record and not looks_like_value(filled[0])
    return "note" if is_prose or NOTE_START.match(filled[0]) else None


def _is_shaped_as_record(texts: list[str], width: int, separator: str | None) -> bool:
    if separator == " ":
        return len(texts) == width and looks_like_value(texts[-1])
    return len(texts) >= width and sum(map(bool, texts)) > 1


class SkippedLines:
    """The lines that were set aside, under the name of what each is."""

    def __init__(self, titles: list[int]) -> None:
        self._lines: dict[str, list[int]] = defaultdict(list, title=titles)

    def add(self, what: str, line: int) -> None:
        self._lines[what].append(line)

    def sentences(self, footnotes: list[int]) -> list[str]:
        skipped = self._lines | {"note": self._lines["note"] + footnotes}
        parts = [
            f"{what} (line {listed(sorted(lines))})" for what, lines in skipped.items() if lines
        ]
        return [f"Skipped: {'; '.join(parts)}."] if parts else []
