"""Dates as people and spreadsheets spell them."""

import datetime
import re
from collections.abc import Iterable

EXCEL_EPOCH = datetime.date(1899, 12, 30)
MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
MONTHS = {
    spelling: number
    for number, name in enumerate(MONTH_NAMES.split(), 1)
    for spelling in (name, name[:3])
} | {"sept": 9}

TIME = re.compile(
    r"(?i)[ T:,]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.?m\.?)? ?(z|utc|gmt|[-+]\d\d:?(\d\d)?)?$"
)
WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
YEAR_FIRST = re.compile(r"(\d{4})[-/. ](\d\d?|[A-Za-z]{3,9})[-/. ](\d\d?)|(\d{4})(\d\d)(\d\d)")
DAY_THEN_NAME = re.compile(
    r"(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([A-Za-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)"
)
NAME_THEN_DAY = re.compile(
    r"([A-Za-z]{3,9})\.?[-/ ](\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ])(\d{4}|\d\d)"
)
YEAR_LAST = re.compile(r"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{4}|\d\d)")
SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?")


class OrderInDoubt(Exception):
    """A date could have its day or its month first."""


def _without_time(text: str) -> str:
    return WEEKDAY.sub("", TIME.sub("", text))


def full_year(digits: str) -> int:
    """A two-digit year is the latest one that is not in the future."""
    if len(digits) > 2:
        return int(digits)
    this_year = datetime.date.today().year
    return this_year - (this_year - int(digits)) % 100


def parse(text: str, day_first: bool | None) -> datetime.date | None:
    text = _without_time(text)
    if match := YEAR_FIRST.fullmatch(text):
        year, month, day = filter(None, match.groups())
    elif match := DAY_THEN_NAME.fullmatch(text):
        day, month, year = match.groups()
    elif match := NAME_THEN_DAY.fullmatch(text):
        month, day, year = match.groups()
    elif match := YEAR_LAST.fullmatch(text):
        if day_first is None:
            raise OrderInDoubt
        day, month, year = match.groups() if day_first else match.group(2, 1, 3)
    elif match := SERIAL.fullmatch(text):
        return EXCEL_EPOCH + datetime.timedelta(int(match[1]))
    else:
        return None
    number = int(month) if month.isdigit() else MONTHS.get(month.lower(), 0)
    try:
        date = datetime.date(full_year(year), number, int(day))
    except ValueError:
        return None
    return date if 1700 <= date.year <= 2200 else None


def spelling_note(text: str) -> str | None:
    """What the user should know about how a date was read."""
    text = _without_time(text)
    if SERIAL.fullmatch(text):
        return "Five-digit dates were read as Excel day numbers, counted from 1900."
    if not re.search(r"\d{4}", text):
        return "Two-digit years were read as the latest such year that is not in the future."
    return None


def order_shown(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, if a whole column shows it."""
    day_first = month_first = 0
    may_begin_with_year = True
    for match in filter(None, (YEAR_LAST.fullmatch(_without_time(text)) for text in texts)):
        first, second, last = map(int, match.groups())
        day_first += first > 12 >= second
        month_first += second > 12 >= first
        may_begin_with_year &= (
            len(match[0]) == 8 and 1 <= second <= 12 and 1 <= last <= 31 and "-" in match[0]
        )
    if day_first == month_first or may_begin_with_year:
        return None
    return day_first > month_first
