"""Joins dates that come in parts, and finds those that lie far from a file's others."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from fishdb.csv_text import MISSING_WORDS
from fishdb.errors import MAX_LISTED
from fishdb.formats.cells import dates
from fishdb.formats.cells.cell_notes import code_remedy
from fishdb.formats.grids.grid import per_cell, text_of
from fishdb.formats.problems import quoted
from fishdb.kinds.partial_dates import middle_of
from fishdb.messages import Message

LONGEST_GAP = 50
"""In years. Tagged sharks have come back after more than forty."""


def joined_dates(parts: np.ndarray) -> np.ndarray:
    """Dates as text from columns of year, month and day, each as whole as its parts."""
    texts = np.full(len(parts), "", dtype=object)
    for at in range(parts.shape[1]):
        texts += per_cell(parts[:, at], partial(_part, is_year=at == 0), object)
    return per_cell(texts, lambda text: text.rstrip("-"), object)


def _part(text: str, *, is_year: bool) -> str:
    text = text.removesuffix(".0")
    if text in MISSING_WORDS or text in ("0", "-1", "-9", "-99", "-999"):
        return "-"
    return f"{dates.full_year(text) if is_year and text.isdecimal() else text}-"


def at_middles(days: pd.Series, precisions: pd.Series) -> pd.Series:
    """Each partly known date as the middle of its month or year."""
    rows = precisions.notna() & days.notna()
    middles = days.to_numpy(copy=True)
    middles[rows.to_numpy()] = [
        np.datetime64(middle_of(day.year, day.month if precision == "month" else None))
        for day, precision in zip(days[rows], precisions[rows], strict=True)
    ]
    return pd.Series(middles, index=days.index)


class OutlyingDates:
    """Finds dates that lie far from a file's others, unless `code` names them."""

    def __init__(self, codes: Mapping[str, str]) -> None:
        self._codes = codes
        self._counts: Counter[int] = Counter()
        self._examples: dict[int, dict[str, tuple[int, datetime.date]]] = {}

    def add(self, cells: np.ndarray, days: pd.Series) -> None:
        numbers = days.to_numpy().view(np.int64)
        is_dated = days.notna().to_numpy()
        if self._codes:
            is_dated = is_dated & np.array([text_of(c) not in self._codes for c in cells], bool)
        rows = np.flatnonzero(is_dated)
        years = numbers[rows] // 31_556_952
        for year in pd.unique(years).tolist():
            own = rows[years == year]
            self._counts[year] += len(own)
            examples = self._examples.setdefault(year, {})
            for at in own[: MAX_LISTED - len(examples)]:
                examples.setdefault(text_of(cells[at]), (days.index[at], days.iloc[at].date()))

    def outliers(self) -> Iterator[tuple[int, str]]:
        """The line of each far date, and what to say of it."""
        spans: list[list[int]] = []
        for year in sorted(self._counts):
            if not spans or year - spans[-1][-1] > LONGEST_GAP:
                spans.append([])
            spans[-1].append(year)
        now = datetime.date.today().year - 1970
        spans.sort(key=lambda span: (span[0] <= now, sum(map(self._counts.__getitem__, span))))
        for year in (year for span in spans[:-1] for year in span):
            for text, (line, day) in self._examples[year].items():
                yield int(line), _outlier_message(text, day)


def _outlier_message(text: str, day: datetime.date) -> str:
    cause = f"date {quoted(text)} lies over {LONGEST_GAP} years from the file's other dates."
    if 1900 <= (serial := (day - dates.EXCEL_EPOCH).days) <= datetime.date.today().year:
        advice = code_remedy("date", text, str(serial))
        cause += Message(f" If it is the year {serial} typed into a date cell, give ", advice, ".")
    else:
        cause += " Mend it in the file."
    right, unknown, blank = (code_remedy("date", text, ours) for ours in (text, "unknown", "NA"))
    cause += Message(" If it is right, give ", right, ". If it stands for an unknown date, give ")
    return Message(cause, unknown, ", and if for a blank, ", blank, ".")
