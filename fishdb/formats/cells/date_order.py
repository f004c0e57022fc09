"""Settles the order of day, month and year in a file's dates."""

import datetime

from fishdb.errors import InvalidInputError
from fishdb.formats.cells import dates, numbers
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.formats.cells.conventions import BadCell, Scan, code_advice
from fishdb.formats.cells.numbers import MISSING_CODES
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.formats.problems import quoted
from fishdb.messages import WarningMessage


class DateOrder:
    """Reads dates. An order that is not given is settled at the first date in doubt."""

    def __init__(
        self,
        day_first: bool | None,
        *,
        year_first: bool,
        counts_from_1904: bool,
        file_name: str,
        scan: Scan,
        notes: CellNotes,
    ) -> None:
        self.day_first = day_first
        self.year_first = year_first
        self.epoch = dates.MAC_EPOCH if counts_from_1904 else dates.EXCEL_EPOCH
        self.precisions: dict[str, str] = {}
        self.has_times = False
        self.known_days: dict[Cell, int] = {}
        self._file_name = file_name
        self._scan = scan
        self._notes = notes

    def day(self, text: str) -> int | None:
        """As days since 1970."""
        if text in self.known_days:
            return self.known_days[text]
        # Times make nearly every cell differ, while their days are few.
        bare = dates.without_time(text)
        self.has_times = self.has_times or dates.seconds_of_day(text) is not None
        if bare not in self.known_days:
            date = self._date(bare)
            if date is None:
                return None
            if len(self.known_days) > 100_000:
                self.known_days.clear()
            self.known_days[bare] = (date - datetime.date(1970, 1, 1)).days
        return self.known_days[bare]

    def _date(self, text: str) -> datetime.date | None:
        if partial := dates.partial(text):
            self.precisions[text] = partial[1]
            return partial[0]
        if text.lower() in dates.UNKNOWN_WORDS or numbers.parse(text, ".") in MISSING_CODES:
            return None
        try:
            date = dates.parse(text, self.day_first, self.year_first, self.epoch)
        except dates.OrderInDoubt:
            self._settle_order(text)
            date = dates.parse(text, self.day_first, self.year_first)
        if date is None:
            raise BadCell(self._no_date(text))
        if note := dates.spelling_note(text, self.epoch):
            self._notes.add(note)
        return date

    def _no_date(self, text: str) -> str:
        order = {None: "", True: " with its day first", False: " with its month first"}
        cause = f"is not a date{order[self.day_first]}."
        if not self.year_first and dates.parse(text, self.day_first, year_first=True):
            return f"{cause} If its year comes first, give --year-first."
        return (
            f"{cause} Mend it in the file, where a month (2016-05) or a year will do. For a "
            f"recapture whose date is not known, give {code_advice('date', text, 'unknown')}."
        )

    def _settle_order(self, text: str) -> None:
        texts = {dates.without_time(text_of(cell)) for cell in self._scan("date")}
        texts = {text for text in texts if not dates.partial(text)}
        self.day_first = dates.order_shown(texts)
        fits_year_first = dates.may_begin_with_year(texts)
        if self.day_first is None:
            raise InvalidInputError(
                f"{self._file_name}: its dates, such as {quoted(text)}, do not settle "
                "whether the day or the month comes first. Give --day-first or --month-first"
                f"{', or --year-first if the year does' if fits_year_first else ''}."
            )
        self._notes.add(f"Dates have the {'day' if self.day_first else 'month'} first.")
        if fits_year_first:
            self._notes.add(
                WarningMessage(
                    f"Dates such as {quoted(text)} were read with the day first, but fit as well "
                    "with the year first. If that is so, import the file again with --year-first "
                    "--replace. If not, --day-first ends this warning."
                )
            )
