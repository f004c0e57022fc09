"""Reads dates as people and spreadsheets spell them, and settles the order of their parts."""

import datetime
import re
from collections.abc import Iterable

from fishdb.errors import InvalidInputError, Place
from fishdb.formats.cells import numbers
from fishdb.formats.cells.cell_notes import BadCell, CellNotes, CellsOfType, code_remedy
from fishdb.formats.cells.numbers import MISSING_CODES
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.grid import Cell, Grid, text_of
from fishdb.formats.problems import quoted
from fishdb.kinds.partial_dates import middle_of
from fishdb.messages import Message, Remedy

EXCEL_EPOCH = datetime.date(1899, 12, 30)
MAC_EPOCH = datetime.date(1904, 1, 1)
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
SHORT_YEAR_FIRST = re.compile(
    r"(\d\d)[-/. ] ?(\d\d?|[A-Za-z]{3,9})[-/. ] ?(\d\d?)|(\d\d)(\d\d)(\d\d)"
)
BLANK = r"(?:00?|\?\??|[xX]{2})"
MONTH = r"(?P<month>0?[1-9]|1[0-2]|[A-Za-z]{3,9})"
PARTIAL_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<year>\d{{4}})(?:[-/]{BLANK}){{0,2}}",
        rf"(?:{BLANK}[-/.]){{1,2}}(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ]{MONTH}(?:[-/]{BLANK})?",
        rf"(?:{BLANK}[-/. ])?{MONTH}(?:[-/. ]|[.,] )(?:{BLANK}[-/.])?(?P<year>\d{{4}})",
    )
]
CLOCK = re.compile(r"(?i)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.?m)?")
UNKNOWN_WORDS = ("?", "??", "unk", "unknown", "not known", "no date", "0000-00-00", "00/00/0000")


class AmbiguousDate(Exception):
    """A date could have its day or its month first."""


def without_time(text: str) -> str:
    return WEEKDAY.sub("", TIME.sub("", text))


def full_year(digits: str) -> int:
    """The year that digits stand for. Two digits give the latest that is not in the future."""
    if len(digits) > 2:
        return int(digits)
    this_year = datetime.date.today().year
    return this_year - (this_year - int(digits)) % 100


def parse(
    text: str, day_first: bool | None, year_first: bool = False, epoch: datetime.date = EXCEL_EPOCH
) -> datetime.date | None:
    """The date that a text spells, or None. Raises AmbiguousDate if it needs `day_first`."""
    text = without_time(text)
    if match := YEAR_FIRST.fullmatch(text) or (year_first and SHORT_YEAR_FIRST.fullmatch(text)):
        year, month, day = filter(None, match.groups())
    elif match := DAY_THEN_NAME.fullmatch(text):
        day, month, year = match.groups()
    elif match := NAME_THEN_DAY.fullmatch(text):
        month, day, year = match.groups()
    elif match := YEAR_LAST.fullmatch(text):
        if day_first is None:
            raise AmbiguousDate
        day, month, year = match.groups() if day_first else match.group(2, 1, 3)
    elif match := SERIAL.fullmatch(text):
        return epoch + datetime.timedelta(int(match[1]))
    else:
        return None
    number = int(month) if month.isdigit() else MONTHS.get(month.lower(), 0)
    try:
        date = datetime.date(full_year(year), number, int(day))
    except ValueError:
        return None
    return date if 1700 <= date.year <= 2200 else None


def partial_date(text: str) -> tuple[datetime.date, str] | None:
    """For a month or a year alone, the day to store and its `date_precision`."""
    match = next(filter(None, (form.fullmatch(text) for form in PARTIAL_FORMS)), None)
    if not match or not 1700 <= int(match["year"]) <= 2200:
        return None
    if not (month := match.groupdict().get("month")):
        return middle_of(int(match["year"])), "year"
    number = int(month) if month.isdigit() else MONTHS.get(month.lower())
    return (middle_of(int(match["year"]), number), "month") if number else None


def seconds_of_day(text: str) -> float | None:
    """The time that a cell gives, after a date or alone."""
    if match := CLOCK.search(text):
        hours = int(match[1]) % 12 + 12 * (match[4] in "pP") if match[4] else int(match[1])
        return hours * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))
    match = re.fullmatch(r"(?:[1-7]\d{4}|0)[.,](\d+)", text)
    return float(f"0.{match[1]}") * 86400 if match else None


def may_begin_with_year(texts: Iterable[str]) -> bool:
    """Whether every date that could have its day or its month first could have its year first."""
    ambiguous = (text for text in map(without_time, texts) if YEAR_LAST.fullmatch(text))
    for text in ambiguous:
        date = parse(text, True, year_first=True) if SHORT_YEAR_FIRST.fullmatch(text) else None
        if date is None or date.year < 1950:
            return False
    return True


def spelling_note(text: str, epoch: datetime.date = EXCEL_EPOCH) -> str | None:
    """What the user should know about how a date was read."""
    text = without_time(text)
    if SERIAL.fullmatch(text):
        start = max(epoch.year, 1900)
        return f"Five-digit dates were read as Excel day numbers, counted from {start}."
    if not re.search(r"\d{4}", text):
        return "Two-digit years were read as the latest such year that is not in the future."
    return None


def order_shown(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, if a whole column shows it."""
    day_first = month_first = 0
    is_like_iso = True
    for match in filter(None, (YEAR_LAST.fullmatch(without_time(text)) for text in texts)):
        first, second, last = map(int, match.groups())
        day_first += first > 12 >= second
        month_first += second > 12 >= first
        is_like_iso &= (
            len(match[0]) == 8 and 1 <= second <= 12 and 1 <= last <= 31 and "-" in match[0]
        )
    if day_first == month_first or is_like_iso:
        return None
    return day_first > month_first


class DateOrder:
    """Reads a file's dates, and settles the order of day and month when it first matters."""

    def __init__(
        self, grid: Grid, options: ReadOptions, scan: CellsOfType, notes: CellNotes
    ) -> None:
        self.day_first, self.year_first = options.day_first, options.year_first
        self.epoch = MAC_EPOCH if grid.counts_from_1904 else EXCEL_EPOCH
        self.precisions: dict[str, str] = {}
        self.has_times = False
        self.known_days: dict[Cell, int] = {}
        self._file_name, self._scan, self._notes = grid.name, scan, notes

    def day(self, text: str) -> int | None:
        """A cell's date as days since 1970, or None if it is unknown. Raises BadCell."""
        if text in self.known_days:
            return self.known_days[text]
        # Times make nearly every cell differ, while their days are few.
        bare = without_time(text)
        self.has_times = self.has_times or seconds_of_day(text) is not None
        if bare not in self.known_days:
            date = self._date(bare)
            if date is None:
                return None
            if len(self.known_days) > 100_000:
                self.known_days.clear()
            self.known_days[bare] = (date - datetime.date(1970, 1, 1)).days
        return self.known_days[bare]

    def _date(self, text: str) -> datetime.date | None:
        if partial := partial_date(text):
            self.precisions[text] = partial[1]
            return partial[0]
        if text.lower() in UNKNOWN_WORDS or numbers.parse(text, ".") in MISSING_CODES:
            return None
        try:
            date = parse(text, self.day_first, self.year_first, self.epoch)
        except AmbiguousDate:
            self._settle_order(text)
            date = parse(text, self.day_first, self.year_first)
        if date is None:
            raise BadCell(self._no_date(text))
        if note := spelling_note(text, self.epoch):
            self._notes.add(note)
        return date

    def _no_date(self, text: str) -> str:
        order = {None: "", True: " with its day first", False: " with its month first"}
        cause = f"is not a date{order[self.day_first]}."
        if not self.year_first and parse(text, self.day_first, year_first=True):
            return Message(f"{cause} If its year comes first, give ", Remedy(year_first=True), ".")
        return Message(
            f"{cause} Mend it in the file, where a month (2016-05) or a year will do. For a "
            "recapture whose date is not known, give ",
            code_remedy("date", text, "unknown"),
            ".",
        )

    def _settle_order(self, text: str) -> None:
        texts = {without_time(text_of(cell)) for cell in self._scan("date")}
        texts = {text for text in texts if not partial_date(text)}
        self.day_first = order_shown(texts)
        fits_year_first = may_begin_with_year(texts)
        if self.day_first is None:
            cause = f"its dates, such as {quoted(text)}, do not settle whether the day or the month"
            cause += Message(
                " comes first. Give ", Remedy(day_first=True), " or ", Remedy(day_first=False)
            )
            if fits_year_first:
                cause += Message(", or ", Remedy(year_first=True), " if the year does")
            raise InvalidInputError(cause, ".", place=Place(self._file_name))
        self._notes.add(f"Dates have the {'day' if self.day_first else 'month'} first.")
        if fits_year_first:
            self._notes.warn(
                f"Dates such as {quoted(text)} were read with the day first, but fit as well "
                "with the year first. If that is so, import the file again with ",
                Remedy(year_first=True, replace=True),
                ". If not, ",
                Remedy(day_first=True),
                " ends this warning.",
            )
