"""Settles the order of day, month and year in a file's dates."""

import datetime

from fishdb.errors import InvalidInputError
from fishdb.formats.cells import dates, numbers
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.formats.cells.conventions import BadCell, Scan
from fishdb.formats.cells.numbers import MISSING_CODES
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.formats.problems import quoted


class DateOrder:
    """Reads dates. An order that is not given is settled at the first date in doubt."""

    def __init__(
        self, day_first: bool | None, *, file_name: str, scan: Scan, notes: CellNotes
    ) -> None:
        self.day_first = day_first
        self.known_days: dict[Cell, int] = {}
        self._file_name = file_name
        self._scan = scan
        self._notes = notes

    def day(self, text: str) -> int | None:
        """As days since 1970."""
        if text in self.known_days:
            return self.known_days[text]
        try:
            date = dates.parse(text, self.day_first)
        except dates.OrderInDoubt:
            self._settle_order(text)
            date = dates.parse(text, self.day_first)
        if date is None:
            if numbers.parse(text, ".") in MISSING_CODES:
                return None
            order = {None: "", True: " with its day first", False: " with its month first"}
            raise BadCell(f"is not a date{order[self.day_first]}.")
        if note := dates.spelling_note(text):
            self._notes.add(note)
        if len(self.known_days) > 100_000:
            self.known_days.clear()
        return self.known_days.setdefault(text, (date - datetime.date(1970, 1, 1)).days)

    def _settle_order(self, text: str) -> None:
        self.day_first = dates.order_shown(map(text_of, self._scan("date")))
        if self.day_first is None:
            raise InvalidInputError(
                f"{self._file_name}: its dates, such as {quoted(text)}, do not settle "
                "whether the day or the month comes first. Give --day-first or --month-first."
            )
        self._notes.add(f"Dates have the {'day' if self.day_first else 'month'} first.")
