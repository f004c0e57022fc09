"""What only a whole file can settle: its decimal mark, and its order of day and month."""

import datetime
from collections.abc import Callable, Iterable

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.cells import dates, numbers
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.formats.cells.numbers import MISSING_CODES
from fishdb.formats.grids.grid import Cell, text_of
from fishdb.formats.problems import quoted
from fishdb.kinds import Column

COUNTS = ("number", "sample_size", "frequency", "value")
"""Columns in which 1,234 is by custom a thousand and more."""

Scan = Callable[[str], Iterable[Cell]]
"""Gives every distinct cell in the file's columns of one type."""


class BadCell(Exception):
    """Its message ends a sentence that begins with the column and the cell."""


class DecimalMark:
    """Reads numbers. A mark that is not given is settled at the first number that needs one."""

    def __init__(
        self, given: str | None, *, separator: str | None, scan: Scan, notes: CellNotes
    ) -> None:
        if given not in (None, *numbers.MARKS):
            raise InvalidInputError(unknown("decimal mark", given, numbers.MARKS))
        self.mark = numbers.MARKS.get(given or "")
        self._separator = separator
        self._scan = scan
        self._notes = notes
        self._evidence: numbers.Evidence | None = None

    def number(self, column: Column, text: str) -> float:
        has_mark = "." in text or "," in text
        decimal = self._mark_for(column, text) if has_mark else "."
        value = numbers.parse(text, decimal)
        if value is None and numbers.parse(text, numbers.OTHER[decimal]) is not None:
            raise BadCell(f"does not use the decimal mark of the other numbers, '{decimal}'.")
        if value is None:
            raise BadCell("is not a number.")
        return value

    def _mark_for(self, column: Column, text: str) -> str:
        either = numbers.EITHER.fullmatch(text.replace("−", "-"))
        if self.mark is None and self._evidence is None:
            self._evidence = numbers.Evidence()
            self._evidence.weigh(self._scan("number"))
            self.mark = self._evidence.decimal
        decimal = self.mark
        if decimal is None and either and self._evidence:
            is_count = column.name in COUNTS or column.type == "integer"
            decimal = self._evidence.custom(either[1], self._separator, is_count)
            if decimal is None:
                raise BadCell(
                    "could have a decimal mark or a thousands mark. Say which is the decimal "
                    "mark, with --decimal point or --decimal comma."
                )
        if decimal == ",":
            self._notes.add("Commas in numbers are decimal marks.")
        elif "," in text:
            self._notes.add("Commas in numbers mark thousands.")
        return decimal or "."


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
