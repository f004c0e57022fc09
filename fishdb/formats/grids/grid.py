"""Rows of cells, before anything is known of what they mean."""

import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

Cell = str | float
"""Text, but for a workbook's fractions, whose decimal mark is certain."""

Block = tuple[Sequence[int], list[list[Cell]] | np.ndarray]
"""Some rows, as lists or as a matrix, and the line on which each begins."""

HEAD_ROWS = 100
BLOCK_ROWS = 50_000


@dataclass(frozen=True)
class Grid:
    """One way to cut a file into cells: a separator, or a sheet.

    head: the first rows that hold anything, in which to look for the header.
    blocks: starts a pass over the rows, from a given line on.
    separator: None for a workbook; " " for runs of spaces.
    first_column: how many of the file's columns lie to the left of each row's first cell.
    counts_from_1904: a bare day number counts from 1904, as in old Mac workbooks.
    percent_columns: positions whose cells are shown as percentages, and so hold fractions.
    notes: what the user should know of this sheet, if it is the one that is read.
    uncut: where a range was chosen, gives the grid of the whole sheet.
    """

    name: str
    form: str
    head: list[tuple[int, list[Cell]]]
    blocks: Callable[[int], Iterator[Block]]
    separator: str | None = None
    sheet: str | None = None
    first_column: int = 0
    counts_from_1904: bool = False
    percent_columns: frozenset[int] = frozenset()
    notes: Sequence[str] = ()
    uncut: Callable[[], "Grid"] | None = None


def text_of(cell: Cell) -> str:
    """A cell's text, without the space and invisible marks around it."""
    return cell.strip().strip("\ufeff\u200b").strip() if isinstance(cell, str) else repr(cell)


def per_cell(cells: np.ndarray, read: Callable[[str], object], dtype: type) -> np.ndarray:
    """What `read` makes of each cell's text. It is called once for each distinct cell."""
    codes, distinct = pd.factorize(cells)
    return np.array([read(text_of(cell)) for cell in distinct], dtype)[codes]


def is_blank(cells: Iterable[Cell]) -> bool:
    return not any(map(text_of, cells))


def cell_of(value: object) -> Cell:
    """A typed value, from a workbook or a frame, as a cell."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and math.isfinite(value):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else float(value)
    if isinstance(value, datetime.datetime) and value is not pd.NaT:
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if pd.isna(value) is True else str(value)


def head_of(blocks: Iterator[Block]) -> list[tuple[int, list[Cell]]]:
    """The first rows that hold anything, each with its line."""
    head: list[tuple[int, list[Cell]]] = []
    for lines, rows in blocks:
        for line, row in zip(lines, rows, strict=True):
            if not is_blank(row):
                head.append((line, list(row)))
            if len(head) == HEAD_ROWS:
                return head
    return head


def frame_grid(frame: pd.DataFrame) -> Grid:
    """A data frame as a grid.

    A frame's header is line 1. An index counts as a column where it has a name.
    """
    if any(frame.index.names):
        frame = frame.reset_index()

    def blocks(first_line: int) -> Iterator[Block]:
        if first_line <= 1:
            yield [1], [[cell_of(name) for name in frame.columns]]
        for start in range(max(first_line - 2, 0), len(frame), BLOCK_ROWS):
            values = frame.iloc[start : start + BLOCK_ROWS].astype(object).to_numpy().tolist()
            rows = [[cell_of(value) for value in row] for row in values]
            yield range(start + 2, start + 2 + len(rows)), rows

    return Grid("the data frame", "a data frame", head_of(blocks(1)), blocks)
