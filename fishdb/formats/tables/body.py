"""Finds a table in a grid, and parts its rows from the titles, totals and notes around them."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from fishdb.errors import InvalidInputError, listed
from fishdb.formats import limits
from fishdb.formats.cells.headers import TOTAL_LABEL, age_label, year_label
from fishdb.formats.grids.grid import Cell, Grid, is_blank, text_of
from fishdb.formats.problems import Problems, counted, quoted

CHUNK_CELLS = 300_000
VALUE_WORDS = re.compile(
    r"(?i)ages?|plus|group|year|utc|gmt|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
)
NOTE_START = re.compile(r"(?i)#|\*|(sources?|notes?|table|figure)\b")
RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*")
UNIT_LABEL = re.compile(r"[(\[].*[)\]]")

LayoutT = TypeVar("LayoutT")


class NoHeader(InvalidInputError):
    """A row is not the header. `likeness` says how near it came, for the best message."""

    def __init__(self, cause: str, likeness: int = 0) -> None:
        super().__init__(cause)
        self.likeness = likeness


@dataclass(frozen=True)
class Table(Generic[LayoutT]):
    """A grid with its header found. `layout` is what the header was understood to mean."""

    grid: Grid
    line: int
    headers: list[str]
    layout: LayoutT
    first_body_line: int


Recogniser = Callable[[list[str], list[list[str]]], LayoutT]
"""From a row and those below it to a layout. Raises NoHeader."""


def find_table(grids: Iterable[Grid], recognise: Recogniser[LayoutT]) -> Table[LayoutT]:
    tables: list[Table[LayoutT]] = []
    misses: list[NoHeader] = []
    for grid in grids:
        try:
            tables.append(_table_in(grid, recognise))
        except NoHeader as miss:
            misses.append(miss)
        if tables and grid.sheet is None:
            break
    if len(tables) > 1:
        sheets = listed(repr(table.grid.sheet) for table in tables)
        file_name = tables[0].grid.name.partition(", sheet")[0]
        raise InvalidInputError(f"{file_name} has several sheets that fit. Give --sheet: {sheets}.")
    if not tables:
        raise max(misses, key=lambda miss: miss.likeness, default=NoHeader("There is no sheet."))
    return tables[0]


def _filled(row: Sequence[str]) -> list[int]:
    return [position for position, cell in enumerate(row) if cell]


def _table_in(grid: Grid, recognise: Recogniser[LayoutT]) -> Table[LayoutT]:
    rows = [[text_of(cell) for cell in cells] for _, cells in grid.head]
    best, found = NoHeader(f"{grid.name} is empty.", -1), None
    near_miss: list[int] = []
    for at, (line, _) in enumerate(grid.head):
        # A title can pass for a header, so a second row of words has its turn too.
        if found and any(map(looks_like_value, rows[at])):
            break
        # Under a header that is nearly right, a row of small numbers is data and not ages.
        filled = _filled(rows[at])
        if filled and filled == near_miss and all(looks_like_value(rows[at][i]) for i in filled):
            break
        below = [row for row in rows[at + 1 : at + 7] if not RULE.fullmatch("".join(row))]
        headers = _aligned(rows[at], below, grid.separator)
        try:
            layout = recognise(headers, below)
        except NoHeader as miss:
            if found:
                break
            near_miss = _filled(headers) if miss.likeness > 0 else near_miss
            if miss.likeness > best.likeness:
                best = NoHeader(f"{grid.name}, line {line}: {miss}", miss.likeness)
            continue
        except InvalidInputError as error:
            best = NoHeader(f"{grid.name}, line {line}: {error}", limits.COLUMNS)
            near_miss = _filled(headers)
            continue
        if not below:
            raise NoHeader(f"{grid.name} has a header but no rows.", limits.COLUMNS)
        if grid.separator == " " and all(len(row) != len(headers) for row in below):
            continue  # a title, whose words happen to name columns
        found = Table(grid, line, headers, layout, grid.head[at + 1][0])
    if found is None:
        raise best
    return found


def _aligned(headers: list[str], below: list[list[str]], separator: str | None) -> list[str]:
    """R writes no header above its row names, and reports none above their years."""
    is_one_short = bool(below) and all(len(row) == len(headers) + 1 for row in below[:3])
    if is_one_short and below[0][-1]:
        are_numbered = all(row[0] == str(n) for n, row in enumerate(below[:3], 1))
        is_matrix = all(age_label(header) or year_label(header) for header in headers)
        if is_matrix or (are_numbered and separator in (" ", "\t")):
            return ["", *headers]
    width = max((at + 1 for at, header in enumerate(headers) if header), default=0)
    return headers if any(any(row[width:]) for row in below) else headers[:width]


def looks_like_value(text: str) -> bool:
    """A number, age, year or date, as against words that happen to hold a digit."""
    words = re.findall(r"[^\W\d_]{3,}", text)
    return bool(re.search(r"\d", text)) and all(map(VALUE_WORDS.match, words))


class Body:
    """A table's rows. Those whose `anchor` cell holds a value need no second look."""

    def __init__(self, table: Table[LayoutT], anchor: int, problems: Problems) -> None:
        self.grid, self.headers, self.anchor, self.problems = (
            table.grid,
            table.headers,
            anchor,
            problems,
        )
        self._first_line = table.first_body_line
        self._skipped: dict[str, list[int]] = defaultdict(list)
        self._skipped["title"] = [line for line, _ in table.grid.head if line < table.line]
        self._verdicts: dict[Cell, bool] = {}
        self._open_notes: list[tuple[int, str]] = []
        self._has_rows = False

    def chunks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Line numbers, and a matrix of cells as wide as the header."""
        lines: list[np.ndarray] = []
        matrices: list[np.ndarray] = []
        for numbers, rows in self.grid.blocks(self._first_line):
            kept_lines, matrix = self._sift(np.asarray(numbers, dtype=int), rows)
            lines.append(kept_lines)
            matrices.append(matrix)
            if sum(part.size for part in matrices) >= CHUNK_CELLS:
                yield np.concatenate(lines), matrix if len(lines) == 1 else np.concatenate(matrices)
                lines, matrices = [], []
        if any(map(len, lines)):
            yield np.concatenate(lines), np.concatenate(matrices)
        if not self._has_rows and not self.problems.count:
            raise InvalidInputError(f"{self.grid.name} has a header but no rows.")

    def whole(self) -> tuple[np.ndarray, np.ndarray]:
        lines, matrices = [np.empty(0, int)], [np.empty((0, len(self.headers)), object)]
        for numbers, matrix in self.chunks():
            lines.append(numbers)
            matrices.append(matrix)
            if sum(part.size for part in matrices) > limits.CELLS_IN_MEMORY:
                raise InvalidInputError(
                    f"{self.grid.name} has more than {limits.CELLS_IN_MEMORY:,} cells, the limit "
                    "for any table but tag events."
                )
        return np.concatenate(lines), np.concatenate(matrices)

    def notes(self) -> list[str]:
        skipped = self._skipped | {"note": self._skipped["note"] + [n for n, _ in self._open_notes]}
        parts = [
            f"{what} (line {listed(sorted(lines))})" for what, lines in skipped.items() if lines
        ]
        return [f"Skipped: {'; '.join(parts)}."] if parts else []

    def _sift(
        self, lines: np.ndarray, rows: list[list[Cell]] | np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        width = len(self.headers)
        widths = {rows.shape[1]} if isinstance(rows, np.ndarray) else set(map(len, rows))
        if widths == {width} and not self._open_notes:
            matrix = np.asarray(rows, dtype=object)
            anchors = pd.unique(matrix[:, self.anchor])
            if len(self._verdicts) > 100_000:
                self._verdicts.clear()
            if all(map(self._is_value, anchors)):
                self._has_rows = True
                return lines, matrix
        rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
        kept = [at for at, row in enumerate(rows) if self._is_kept(int(lines[at]), row)]
        matrix = np.array([rows[at][:width] for at in kept], dtype=object)
        return lines[kept], matrix.reshape(len(kept), width)

    def _is_value(self, cell: Cell) -> bool:
        if cell not in self._verdicts:
            text = text_of(cell)
            self._verdicts[cell] = looks_like_value(text) and not NOTE_START.match(text)
        return self._verdicts[cell]

    def _is_kept(self, line: int, row: Sequence[Cell]) -> bool:
        width = len(self.headers)
        if len(row) <= self.anchor or not self._is_value(row[self.anchor]):
            if is_blank(row):
                return False
            texts = [text_of(cell) for cell in row]
            if what := self._aside(texts):
                if what == "note" and self._has_rows:
                    self._open_notes.append((line, next(filter(None, texts))))
                else:
                    self._skipped[what].append(line)
                return False
        for number, text in self._open_notes:
            self.problems.add(
                number, f"{quoted(text)} stands among the rows. Keep one table a file."
            )
        self._open_notes, self._has_rows = [], True
        if len(row) < width or not is_blank(row[width:]):
            self.problems.add(line, self._misfit(len(row)))
            return False
        return True

    def _aside(self, texts: list[str]) -> str | None:
        """What a row is, if it is no part of the data."""
        filled = [text for text in texts if text]
        if filled == [header for header in self.headers if header]:
            return "repeated header"
        if RULE.fullmatch("".join(filled)):
            return "rule"
        if any(TOTAL_LABEL.match(text) for text in texts[: self.anchor + 1]) or TOTAL_LABEL.match(
            filled[0]
        ):
            return "total"
        is_record = len(texts) >= len(self.headers) and len(filled) > 1
        if self.grid.separator == " ":
            is_record = len(texts) == len(self.headers) and looks_like_value(texts[-1])
        if filled[0].startswith("#") and not (is_record and self.anchor):
            return "comment"
        if all(map(UNIT_LABEL.fullmatch, filled)):
            return "units"
        is_prose = not is_record and not looks_like_value(filled[0])
        return "note" if is_prose or NOTE_START.match(filled[0]) else None

    def _misfit(self, cells: int) -> str:
        cause = f"{counted(cells, 'cell')}, where the header has {len(self.headers)}"
        if self.grid.separator == " ":
            return (
                f"{cause}. Between spaces, write NA for a missing value, and no space in a number."
            )
        if self.grid.separator == "," and cells > len(self.headers):
            return f"{cause}. A number or text with a comma in it needs quotation marks."
        return f"{cause}."
