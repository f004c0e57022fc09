"""Classes of length as people write them: 20, X20, 20 cm, 20-24, [20,25), 50+."""

import re
from collections.abc import Collection
from typing import NamedTuple

from fishdb.formats.cells.headers import without_footnote
from fishdb.formats.cells.unit_words import unit_in

NUMBER = r"(?:\d+(?:[.,' \u00a0\u202f]\d+)*|[.,]\d+)(?:[eE][-+]?\d+)?"
CLASS = re.compile(
    rf"(?i)(?:(?:length|len|[fts]l|[lx])[ _.]?)??(?P<from>>=|≥)? ?(?P<first>{NUMBER})"
    rf"(?: ?(?:[-–—−_]|to) ?(?P<below><)? ?(?P<last>{NUMBER}))?"
    r"(?P<plus> ?\+)?[ _.]?(?P<unit>\(?(?:[a-z]{2,6}|[\"″”])\)?)?(?P<plus_after> ?\+)?"
)
INTERVAL = re.compile(r"[\[(] ?([\d.e+]+) ?[,;] ?([\d.e+]+) ?[\])]")
"""As R's `cut` writes a class."""
RANGE_IN_R = re.compile(r"X(\d+)\.(\d+)")


class ClassLabel(NamedTuple):
    """The numbers in a class's label, as written, since the decimal mark is the whole file's.

    is_exact: `last` is the upper edge. Otherwise it may be the longest length in the class.
    is_open: the class holds all longer fish too.
    """

    first: str
    last: str = ""
    is_exact: bool = False
    is_open: bool = False
    unit: str | None = None


def class_label(text: str) -> ClassLabel | None:
    """The class of length that a header or cell names, or None."""
    text = without_footnote(text)
    if match := INTERVAL.fullmatch(text):
        return ClassLabel(match[1], match[2], is_exact=True)
    if not (match := CLASS.fullmatch(text)):
        return None
    unit = unit_in(match["unit"] or "", "length")
    if match["unit"] and not unit:
        return None
    is_open = bool(match["from"] or match["plus"] or match["plus_after"])
    return ClassLabel(match["first"], match["last"] or "", bool(match["below"]), is_open, unit)


def class_labels(texts: Collection[str]) -> dict[str, ClassLabel | None]:
    """The class that each of a table's labels names.

    R turns the header 20-24 into X20.24, which only the other headers tell from a decimal.
    """
    in_r = {text: match for text in texts if (match := RANGE_IN_R.fullmatch(text))}
    spans = {int(match[2]) - int(match[1]) for match in in_r.values()}
    are_ranges = len(in_r) > 1 and min(spans) > 0 and len(spans) < len(in_r)
    return {
        text: ClassLabel(in_r[text][1], in_r[text][2])
        if are_ranges and text in in_r
        else class_label(text)
        for text in texts
    }
