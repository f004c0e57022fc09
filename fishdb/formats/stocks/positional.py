"""What the assessment programs' formats share: numbers known only by their position."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED, InvalidInputError, counted
from fishdb.formats import limits
from fishdb.formats.cells import numbers
from fishdb.formats.cells.numbers import MISSING_CODES
from fishdb.formats.contract import DatasetInFile, Reading
from fishdb.formats.problems import Problems, quoted
from fishdb.formats.source import FileError
from fishdb.formats.tables.row_checks import describe_rows
from fishdb.kinds import DTYPES, KINDS


class WholeStock(Reading):
    """A reading of all of a stock's files, so that a dataset which it lacks was dropped."""


class WordStream:
    """A file's words in order, without its comments. `line` is that of the last word taken."""

    def __init__(self, name: str, lines: Sequence[str], advice: str = "") -> None:
        self.name, self.advice, self.line = name, advice, 0
        self._words: list[str] = []
        self._lines: list[int] = []
        for number, line in enumerate(lines, 1):
            words = line.partition("#")[0].split()
            self._words += words
            self._lines += [number] * len(words)
        self._at = 0

    def refusal(self, cause: str) -> InvalidInputError:
        return Problems(self.name).at(self.line, f"{cause}. {self.advice}".strip())

    @property
    def remaining(self) -> list[str]:
        return self._words[self._at :]

    def words(self, count: int, what: str) -> list[str]:
        if self._at + count > len(self._words):
            self.line = self._lines[-1] if self._lines else 1
            raise self.refusal(f"the file ends before {what}")
        self._at += count
        self.line = self._lines[self._at - 1] if count else self.line
        return self._words[self._at - count : self._at]

    def rest_of_line(self) -> list[str]:
        start = self._at
        while self._at < len(self._words) and self._lines[self._at] == self.line:
            self._at += 1
        return self._words[start : self._at]

    def numbers(self, count: int, what: str) -> np.ndarray:
        words = self.words(count, what)
        values = [number_of(word) for word in words]
        if None in values:
            at = values.index(None)
            self.line = self._lines[self._at - count + at]
            raise self.refusal(f"{quoted(words[at])} stands where {what} should be")
        return np.array(values, dtype=float)

    def whole(self, what: str, least: int, most: int) -> int:
        """Takes the next word as a whole number from `least` to `most`."""
        value = self.numbers(1, what)[0]
        if not least <= value <= most or value % 1:
            raise self.refusal(f"{what} is {value:g}, not a whole number from {least} to {most}")
        return int(value)

    def matrix(self, rows: int, columns: int, what: str) -> tuple[np.ndarray, np.ndarray]:
        """Takes a matrix, and gives its values and the line on which each row ends."""
        values = self.numbers(rows * columns, what).reshape(rows, columns)
        ends = self._lines[self._at - (rows - 1) * columns - 1 : self._at : columns]
        return values, np.array(ends if rows else [], dtype=int)


def number_of(word: str) -> float | None:
    """The number that a word spells, NaN for NA, and None for anything else."""
    if word == "NA":
        return math.nan
    value = None if "," in word else numbers.parse(word, ".")
    return value if value is not None and abs(value) < 1e300 else None


def without_codes(values: np.ndarray) -> np.ndarray:
    """The values, with NaN for the codes that mean missing, such as -99."""
    return np.where(np.isin(values, MISSING_CODES), np.nan, values)


def by_year_and_age(
    years: Sequence[int], ages: Sequence[int], lines: np.ndarray, plus_group: bool, **values: Any
) -> pd.DataFrame:
    """Matrices of year by age as rows, indexed by the line of each year."""
    shape = (len(years), len(ages))
    if shape[0] * shape[1] > limits.CELLS_IN_MEMORY:
        raise InvalidInputError(f"A table has more than {limits.CELLS_IN_MEMORY:,} cells.")
    columns = {"year": np.array(years)[:, None], "age": np.array(ages), **values}
    if plus_group:
        columns["is_plus"] = np.array(ages) == ages[-1]
    cells = {name: np.broadcast_to(matrix, shape).ravel() for name, matrix in columns.items()}
    return pd.DataFrame(cells, index=np.repeat(np.broadcast_to(lines, shape[0]), shape[1]))


class StockDatasets:
    """Checks each dataset that a stock's files give, and says what it holds."""

    def __init__(self, notes: list[str], names_files: bool = False) -> None:
        self.names_files = names_files
        self.datasets: list[DatasetInFile] = []
        self.notes = notes

    def add(
        self,
        file_name: str,
        kind_name: str,
        name: str,
        rows: pd.DataFrame,
        attributes: Mapping[str, Any] | None = None,
    ) -> None:
        kind, problems = KINDS[kind_name], Problems(file_name)
        for column in (c for c in kind.columns if c.name in rows and c.type != "boolean"):
            cells = rows[column.name]
            bad = cells[(cells < column.minimum) | (cells > column.maximum)]
            causes = (
                (line, f"{column.name} {value:g} must be {column.expectation}.")
                for line, value in bad.head(MAX_LISTED).items()
            )
            problems.add_many(causes, len(bad))
        problems.raise_any()
        rows = rows.astype({c.name: DTYPES[c.type] for c in kind.columns if c.name in rows})
        main = next(c.name for c in kind.values if c.name in rows)
        missing = int(rows[main].isna().sum())
        if missing == len(rows):
            self.notes.append(f"Left out {kind.name} '{name}', which has no values.")
            return
        taken = {dataset.name for dataset in self.datasets if dataset.kind is kind}
        name = next(
            n for n in (name, *(f"{name}-{i}" for i in range(2, len(taken) + 3))) if n not in taken
        )
        self.datasets.append(DatasetInFile(kind, [rows], name, dict(attributes or {})))
        gaps = f"; {counted(missing, 'cell')} missing" if missing else ""
        origin = f", from {file_name}" if self.names_files else ""
        self.notes.append(f"{kind.name} '{name}'{origin}: {describe_rows(kind, rows)}{gaps}.")

    def finished(self, file_name: str) -> list[DatasetInFile]:
        if not self.datasets:
            raise FileError(file_name, "holds no data that can be imported.")
        return self.datasets
