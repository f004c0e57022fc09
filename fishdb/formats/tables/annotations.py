"""Recognises the rows that annotate a table and are no data: totals, notes, ruled lines."""

import re
from collections import defaultdict
from typing import NamedTuple

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import listed
from fishdb.formats.account import Mark, left_out
from fishdb.formats.cells.headers import (
    SUM_LABEL,
    TOTAL_LABEL,
    UNNUMBERED_PLUS,
    age_label,
    looks_like_value,
    year_label,
)
from fishdb.formats.cells.unit_words import PERCENT, scale_in
from fishdb.formats.grids.footnote_marks import RAISED
from fishdb.messages import Message, Remedy, WarningMessage
from measures import UNITS

NOTE_START = re.compile(rf"(?i)[#*{RAISED}]|(sources?|notes?|table|figure)\b")
SURE_NOTE = re.compile(
    rf"(?i)[*{RAISED}]+\)? ?[^\W\d]{{2}}.* |(sources?|notes?) ?[:.]|(table|figure) \d"
)
SUMMARY = re.compile(r"(?i)\w+( (of |all )?(ages?|years?|fish|lengths?|weights?))?( ?\(.*\))?:?")
RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")
UNIT_LABEL = re.compile(r"(?i)[(\[].*[)\]]|years?|yrs?|units?:?")
NUMBER = re.compile(r"[-+−]?[\d.,][\d.,'’ \u00a0\u202f]*([eE][-+]?\d+)?")
SHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
"""Such as #REF!, which begins as a comment does."""
MARKS = {
    "title": left_out("a title, above the header"),
    "total": left_out("a total"),
    "note": left_out("a note"),
    "comment": left_out("a comment"),
    "rule": left_out("a ruled line"),
    "repeated header": Mark("header"),
    "units": Mark("header"),
}
"""What a preview shows for each type of annotation."""


class Annotation(NamedTuple):
    """A row that is no data. `what` is its type, such as "title", "total" or "units"."""

    what: str
    line: int
    texts: list[str]


def marks_data_row(text: str) -> bool:
    """Whether a row with this in its year, age or date is surely data."""
    if NOTE_START.match(text):
        return bool(year_label(text) or age_label(text))
    return looks_like_value(text) or bool(age_label(text) or UNNUMBERED_PLUS.fullmatch(text))


def annotation_type(
    texts: list[str], headers: list[str], anchor: int, separator: str | None
) -> str | None:
    """The type of annotation that a filled row is, or None if it is data."""
    filled = [text for text in texts if text]
    if filled == [header for header in headers if header]:
        return "repeated header"
    if RULE.fullmatch("".join(filled)):
        return "rule"
    if _is_total(texts, anchor, separator):
        return "total"
    is_record = _is_shaped_as_record(texts, len(headers), separator)
    if is_record and SHEET_ERROR.fullmatch(filled[0]):
        return None
    if filled[0].startswith("#") and not (is_record and anchor):
        return "comment"
    if all(map(_is_unit, filled)):
        return "units"
    is_full = len(filled) == len(headers) > 2 and all(map(NUMBER.fullmatch, filled[1:]))
    if SURE_NOTE.match(filled[0]) and not is_full:
        return "note"
    has_numbers = any(map(NUMBER.fullmatch, filled[1:]))
    if is_record:
        is_label = texts[anchor] == filled[0] or " " not in filled[0]
        has_values = any(map(looks_like_value, filled[1:]))
        return "note" if NOTE_START.match(filled[0]) and is_label and not has_values else None
    # One word with a digit may be a tag, and a word before numbers a row that was cut short.
    is_word = separator != " " and " " not in filled[0]
    if is_word and (has_numbers or re.search(r"\d", filled[0])):
        return None
    return "note" if NOTE_START.match(filled[0]) or not looks_like_value(filled[0]) else None


def _is_unit(text: str) -> bool:
    is_short = len(text.split()) < 4 and not NUMBER.fullmatch(text.removesuffix("000") or "x")
    is_scale = is_short and not NOTE_START.match(text) and scale_in(text)
    return bool(
        UNIT_LABEL.fullmatch(text) or text.lower() in UNITS or PERCENT.fullmatch(text) or is_scale
    )


def _is_total(texts: list[str], anchor: int, separator: str | None) -> bool:
    """Whether a row is labelled as a total.

    A label with only numbers after it. Outside the anchor's column, a name may begin so.
    """
    first = next(at for at, text in enumerate(texts) if text)
    for at in {first, *range(min(anchor + 1, len(texts)))}:
        if not TOTAL_LABEL.match(texts[at]):
            continue
        if at == anchor or (separator == " " and at == 0):
            return True
        rest = (text for text in texts[at + 1 :] if text not in MISSING_WORDS)
        is_label = SUM_LABEL.match(texts[at]) or SUMMARY.fullmatch(texts[at])
        if is_label and all(text[0].isdigit() or TOTAL_LABEL.match(text) for text in rest):
            return True
    return False


def _is_shaped_as_record(texts: list[str], width: int, separator: str | None) -> bool:
    if separator == " ":
        return len(texts) == width and looks_like_value(texts[-1])
    return len(texts) >= width and sum(map(bool, texts)) > 1


def texts_in(annotations: list[Annotation], *types: str) -> list[list[str]]:
    """The cells of each annotation of these types."""
    return [texts for what, _, texts in annotations if what in types]


def title_warnings(annotations: list[Annotation], width: int) -> list[str]:
    """Warns of full rows of numbers above the header, which are no titles."""
    lines = [
        line
        for what, line, texts in annotations
        if what == "title"
        and sum(map(bool, texts)) == width > 1
        and all(map(NUMBER.fullmatch, filter(None, texts[1:])))
        and looks_like_value(texts[0])
    ]
    cause = f"Numbers above the header were not read: line {listed(lines)}."
    advice = Message(" Move them below it, or leave them out with ", Remedy(range=...), ".")
    return [WarningMessage(cause, advice)] if lines else []


def skipped_notes(annotations: list[Annotation]) -> list[str]:
    """The note that lists the annotations by their type and line."""
    lines = defaultdict(list)
    for annotation in annotations:
        lines[annotation.what].append(annotation.line)
    parts = [f"{what} (line {listed(sorted(numbers))})" for what, numbers in lines.items()]
    return [f"Skipped: {'; '.join(parts)}."] if parts else []
