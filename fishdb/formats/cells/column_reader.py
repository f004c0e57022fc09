"""Turns columns of cells into typed, checked values. Each distinct cell is worked out once."""

import datetime
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS, unescaped
from fishdb.errors import MAX_LISTED, InvalidInputError, listed, unknown
from fishdb.formats.cells import dates, numbers, units
from fishdb.formats.cells.headers import age_label, year_label
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids.grid import Cell, Grid, text_of
from fishdb.formats.problems import Problems, quoted
from fishdb.kinds import TRUTH_WORDS, UNIT_ATTRIBUTES, Column

MISSING_CODES = (-1, -9, -99, -999)
COUNTS = ("number", "sample_size", "frequency", "value")
"""Columns in which 1,234 is by custom a thousand and more."""

COMMON_WORDS: dict[str, dict[str, str | None]] = {
    "event": {
        **dict.fromkeys(
            ["released", "rel", "mark", "marked", "marking", "tag", "tagged", "tagging"], "release"
        ),
        **dict.fromkeys(
            ["recaptured", "recap", "recovery", "recovered", "return", "returned"], "recapture"
        ),
    },
    "fate": {
        **dict.fromkeys(
            ["harvest", "kept", "killed", "retained", "landed", "creeled", "dead"], "harvested"
        ),
        **dict.fromkeys(["release", "rereleased", "re-released", "alive"], "released"),
        **dict.fromkeys(["u", "unk", "unknown", "?"], None),
    },
}
PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]+(?:\.[0-9]+)?\0)*")
UNUSUAL_TEXT = re.compile(r"\0[\s'\ufeff\u200b]|[\s\ufeff\u200b]\0")
MANGLED_TAG = re.compile(r"\0\d[.,]\d+[eE]\+\d+\0")

Scan = Callable[[str], Iterable[Cell]]
"""Gives every distinct cell in the file's columns of one type."""


class BadCell(Exception):
    pass


def _as_dates(days: list[int | None]) -> np.ndarray:
    return np.array(days, dtype="datetime64[D]").astype("datetime64[s]")


class CellReader:
    """Holds what is settled for a whole file: its decimal mark, and its order of day and month."""

    def __init__(self, grid: Grid, options: ReadOptions, problems: Problems, scan: Scan) -> None:
        self.separator, self.options, self.problems, self.scan = (
            grid.separator,
            options,
            problems,
            scan,
        )
        if options.decimal not in (None, *numbers.MARKS):
            raise InvalidInputError(unknown("decimal mark", options.decimal, numbers.MARKS))
        self.decimal = numbers.MARKS.get(options.decimal or "")
        self.day_first = options.day_first
        self.units = dict(options.stored_unit)
        self._evidence: numbers.Evidence | None = None
        self._dates: dict[Cell, Any] = {}
        self._missing: Counter[str] = Counter()
        self._notes: dict[str, None] = {}

    def note(self, text: str) -> None:
        self._notes[text] = None

    def notes(self) -> list[str]:
        found = [f"{quoted(word) if word else 'blank'} {n:,}×" for word, n in self._missing.items()]
        return [*self._notes, *([f"Taken as missing: {listed(found)}."] if found else [])]

    def attributes(self) -> dict[str, str]:
        """The units that the file brought, where the dataset had none."""
        brought = self.units.keys() - self.options.stored_unit.keys()
        return {UNIT_ATTRIBUTES[name]: self.units[name] for name in brought}

    def convert(
        self, column: Column, cells: np.ndarray, lines: np.ndarray, unit: str | None = None
    ) -> pd.Series:
        """The values, indexed by line. A bad cell is added to the problems, and left missing."""
        # Tags are nearly all different, so finding the distinct ones would gain nothing.
        if column.name == "tag" and self._all_plain(column, cells) is not None:
            return pd.Series(cells, index=lines, dtype=object)
        codes, distinct = pd.factorize(cells)
        values = self._all_plain(column, distinct)
        if values is None:
            values = self._one_by_one(column, distinct, codes, lines)
        if unit:
            values = self._in_stored_unit(column.name, values, unit)
        if column.type == "integer":
            return pd.Series(values[codes], index=lines).astype("Int64")
        return pd.Series(values[codes], index=lines, dtype=values.dtype, copy=False)

    def _all_plain(self, column: Column, distinct: np.ndarray) -> np.ndarray | None:
        """Large files have columns of many different cells, nearly always clean."""
        if self.options.code.get(column.name):
            return None
        if column.type == "date":
            known = list(map(self._dates.get, distinct))
            for at in (at for at, date in enumerate(known) if date is None):
                try:
                    known[at] = self._date(text_of(distinct[at]))
                except BadCell:
                    return None
            return None if None in known else _as_dates(known)
        if len(distinct) < 100 or self.separator is None:
            return None
        texts = distinct.tolist()
        joined = "\0" + "\0".join(texts) + "\0"
        if column.type == "text" and not column.choices:
            is_bare = joined.isascii() and joined.replace("\0", "").replace("-", "").isalnum()
            is_odd = (not is_bare and UNUSUAL_TEXT.search(joined)) or (
                "+" in joined and MANGLED_TAG.search(joined)
            )
            return None if is_odd or not MISSING_WORDS.isdisjoint(texts) else distinct
        if column.type == "number" and self.decimal == "." and PLAIN_NUMBERS.fullmatch(joined, 1):
            values = distinct.astype(float)
            return (
                values if column.minimum <= values.min() <= values.max() <= column.maximum else None
            )
        return None

    def _one_by_one(
        self, column: Column, distinct: np.ndarray, codes: np.ndarray, lines: np.ndarray
    ) -> np.ndarray:
        values: list[Any] = []
        causes = {}
        counts = np.bincount(codes, minlength=len(distinct))
        for at, cell in enumerate(distinct):
            try:
                values.append(self._value(column, cell))
            except BadCell as bad:
                causes[at] = f"{column.name} {quoted(text_of(cell))} {bad}"
                values.append(None)
            else:
                if values[-1] is None:
                    self._missing[text_of(cell)] += int(counts[at])
        if causes:
            rows = np.flatnonzero(np.isin(codes, list(causes)))
            first = [(int(lines[row]), causes[codes[row]]) for row in rows[:MAX_LISTED]]
            self.problems.add_many(first, len(rows))
        if column.type == "boolean":
            return np.array([bool(value) for value in values], dtype=bool)
        if column.type == "date":
            return _as_dates(values)
        return np.array(values, dtype=object if column.type == "text" else float)

    def _value(self, column: Column, cell: Cell) -> Any:
        text = text_of(cell)
        if text in (codes := self.options.code.get(column.name, {})):
            cell = text = codes[text]
        value = None if text in MISSING_WORDS else self._parsed(column, cell, text)
        if value is None and column.is_key and not column.is_optional:
            raise BadCell("is missing, but every row needs one.")
        return value

    def _parsed(self, column: Column, cell: Cell, text: str) -> Any:
        if column.choices:
            return self._choice(column, text)
        if column.type == "text":
            if column.name in ("tag", "new_tag") and MANGLED_TAG.fullmatch(f"\0{text}\0"):
                raise BadCell("was rounded by a spreadsheet. Format the column as text there.")
            return unescaped(text)
        if column.type == "date":
            return self._date(text)
        if column.type == "boolean":
            if text.lower() not in TRUTH_WORDS:
                raise BadCell("is neither true nor false.")
            return TRUTH_WORDS[text.lower()]
        value = cell if isinstance(cell, float) else self._number(column, text)
        if not column.minimum <= value <= column.maximum or (
            column.type == "integer" and value % 1
        ):
            if value in MISSING_CODES:
                return None
            raise BadCell(f"must be {column.expectation}.")
        return value

    def _choice(self, column: Column, text: str) -> str | None:
        words = COMMON_WORDS.get(column.name, {}) | {choice: choice for choice in column.choices}
        if text.lower() not in words:
            blank = ", or nothing after the = if it is not known" if column.is_optional else ""
            raise BadCell(
                f"is not {' or '.join(column.choices)}. Translate it with "
                f"--code {column.name}:{text[:40]}={column.choices[0]}{blank}."
            )
        return words[text.lower()]

    def _number(self, column: Column, text: str) -> float:
        if column.type == "integer" and not numbers.EITHER.fullmatch(text):
            if column.is_key and column.name.endswith("age") and (age := age_label(text)):
                return age.years
            if column.name.endswith("year") and (year := year_label(text)):
                return year
        has_mark = "." in text or "," in text
        decimal = self._decimal_for(column, text) if has_mark else "."
        value = numbers.parse(text, decimal)
        if value is None and numbers.parse(text, numbers.OTHER[decimal]) is not None:
            raise BadCell(f"does not use the decimal mark of the other numbers, '{decimal}'.")
        if value is None:
            raise BadCell("is not a number.")
        return value

    def _decimal_for(self, column: Column, text: str) -> str:
        either = numbers.EITHER.fullmatch(text.replace("−", "-"))
        if self.decimal is None and self._evidence is None:
            self._evidence = numbers.Evidence()
            self._evidence.weigh(self.scan("number"))
            self.decimal = self._evidence.decimal
        decimal = self.decimal
        if decimal is None and either and self._evidence:
            is_count = column.name in COUNTS or column.type == "integer"
            decimal = self._evidence.custom(either[1], self.separator, is_count)
            if decimal is None:
                raise BadCell(
                    "could have a decimal mark or a thousands mark. Say which is the decimal "
                    "mark, with --decimal point or --decimal comma."
                )
        if decimal == ",":
            self.note("Commas in numbers are decimal marks.")
        elif "," in text:
            self.note("Commas in numbers mark thousands.")
        return decimal or "."

    def _date(self, text: str) -> int | None:
        """As days since 1970."""
        if text in self._dates:
            return self._dates[text]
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
            self.note(note)
        if len(self._dates) > 100_000:
            self._dates.clear()
        return self._dates.setdefault(text, (date - datetime.date(1970, 1, 1)).days)

    def _settle_order(self, text: str) -> None:
        self.day_first = dates.order_shown(map(text_of, self.scan("date")))
        if self.day_first is None:
            raise InvalidInputError(
                f"{self.problems.file_name}: its dates, such as {quoted(text)}, do not settle "
                "whether the day or the month comes first. Give --day-first or --month-first."
            )
        self.note(f"Dates have the {'day' if self.day_first else 'month'} first.")

    def _in_stored_unit(self, measure: str, values: np.ndarray, unit: str) -> np.ndarray:
        target = self.units.setdefault(measure, unit)
        factor = units.factor(measure, unit, target)
        if factor == 1:
            return values
        self.note(f"Converted {measure} from {unit} to {target}.")
        return np.array([float(f"{value * factor:.12g}") for value in values])
