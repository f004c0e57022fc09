"""The quick way through a column of many different cells, which in large files is nearly always
clean. Each function gives None where a cell needs a closer look."""

import re

import numpy as np

from fishdb.csv_text import MISSING_WORDS
from fishdb.formats.cells.cell_values import MANGLED_TAG, CellValues
from fishdb.formats.cells.conventions import BadCell
from fishdb.formats.cells.date_order import DateOrder
from fishdb.formats.grids.grid import text_of
from fishdb.kinds import Column

PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]+(?:\.[0-9]+)?\0)*")
UNUSUAL_TEXT = re.compile(r"\0[\s'\ufeff\u200b]|[\s\ufeff\u200b]\0")


def clean_values(
    column: Column, cells: np.ndarray, values: CellValues, *, are_texts: bool
) -> np.ndarray | None:
    if values.codes.get(column.name):
        return None
    if column.type == "date":
        return _clean_dates(cells, values.date_order)
    if len(cells) < 100 or not are_texts:
        return None
    if column.type == "text" and not column.choices:
        return _clean_texts(cells)
    if column.type == "number" and values.decimal_mark.mark == ".":
        return _clean_numbers(column, cells)
    return None


def as_dates(days: list[int | None]) -> np.ndarray:
    return np.array(days, dtype="datetime64[D]").astype("datetime64[s]")


def _clean_dates(cells: np.ndarray, order: DateOrder) -> np.ndarray | None:
    days = list(map(order.known_days.get, cells))
    for at in (at for at, day in enumerate(days) if day is None):
        try:
            days[at] = order.day(text_of(cells[at]))
        except BadCell:
            return None
    return None if None in days else as_dates(days)


def _clean_texts(cells: np.ndarray) -> np.ndarray | None:
    texts = cells.tolist()
    joined = _joined(texts)
    is_bare = joined.isascii() and joined.replace("\0", "").replace("-", "").isalnum()
    is_odd = (not is_bare and UNUSUAL_TEXT.search(joined)) or (
        "+" in joined and MANGLED_TAG.search(joined)
    )
    return None if is_odd or not MISSING_WORDS.isdisjoint(texts) else cells


def _clean_numbers(column: Column, cells: np.ndarray) -> np.ndarray | None:
    if not PLAIN_NUMBERS.fullmatch(_joined(cells.tolist()), 1):
        return None
    values = cells.astype(float)
    return values if column.minimum <= values.min() <= values.max() <= column.maximum else None


def _joined(texts: list[str]) -> str:
    """One search of the whole column is far quicker than one of each cell."""
    return "\0" + "\0".join(texts) + "\0"
