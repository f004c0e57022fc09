"""Settles whether a file's numbers have a decimal point or a decimal comma."""

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.cells import numbers
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.formats.cells.conventions import BadCell, Scan
from fishdb.kinds import Column
from fishdb.wording import command_line

COUNTS = ("number", "sample_size", "frequency", "value")
"""Columns in which 1,234 is by custom a thousand and more."""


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
        is_count = column.name in COUNTS or column.type == "integer"
        is_grouped = decimal and either and either[1] != decimal
        if (
            either
            and is_grouped
            and self._evidence
            and self._evidence.doubts_thousands(either[0], is_count)
        ):
            mended = text.replace(either[1], str(decimal))
            code = command_line(["--code", f"{column.name}:{text}={mended}"])
            name = "comma" if decimal == "," else "point"
            raise BadCell(
                f"does not use the decimal mark of the other numbers. If it is {mended}, give "
                f"{code}. If it is a thousand and more, give --decimal {name}."
            )
        if decimal is None and either and self._evidence:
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
