"""A date of which only the month or the year is known."""

import datetime
import re

PARTIAL = re.compile(r"([0-9]{4})(?:-([0-9]{1,2}))?")


def middle_of(year: int, month: int | None = None) -> datetime.date:
    """The middle day of a year or a month, which is stored for a date known no better."""
    first = datetime.date(year, month or 1, 1)
    after = datetime.date(year + (month in (None, 12)), month % 12 + 1 if month else 1, 1)
    return first + datetime.timedelta((after - first).days // 2)


def parsed(text: str) -> tuple[datetime.date, str] | None:
    """The day to store for YYYY or YYYY-MM, and its `date_precision`. None for other text."""
    match = PARTIAL.fullmatch(text.strip())
    if not match or not 1 <= int(match[1]) < 9999 or (match[2] and not 1 <= int(match[2]) <= 12):
        return None
    month = int(match[2]) if match[2] else None
    return middle_of(int(match[1]), month), "month" if month else "year"
