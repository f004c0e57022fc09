"""Reads what ASAP and the Beaufort model share: ADMB's .std and .par, and matrices in R lists."""

import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from fishdb.errors import InvalidInputError, Place
from fishdb.formats.results.builder import ResultsBuilder, cut_off
from fishdb.formats.results.r_lists import RValue
from fishdb.formats.source import FileError

PAR_HEADING = re.compile(
    r"Objective function value =\s*(\S+)\s+Maximum gradient component =\s*(\S+)"
)
ROUNDING = 2e-4
"""A .std file has five digits."""


class Text(NamedTuple):
    """A file's name, and its text with every line ending as a line feed."""

    name: str
    text: str


class WithError(NamedTuple):
    """A value and its standard error."""

    value: float
    se: float


class Grid(NamedTuple):
    """The years and ages of a fit's N, onto which its other values at age are laid.

    Each method gives None for a part that the file lacks, or that has other ages.
    """

    years: tuple[int, ...]
    ages: tuple[int, ...]

    @classmethod
    def of(cls, builder: ResultsBuilder, numbers: dict[int, list[float]]) -> "Grid":
        """The grid of the rows of N that `add_matrix` gave."""
        first_age, years = builder.results.settings["recruitment_age"], tuple(numbers)
        if years != tuple(range(years[0], years[0] + len(years))):
            raise builder.error("the years of N.age do not follow each other.")
        return cls(years, tuple(range(first_age, first_age + len(numbers[years[0]]))))

    def filled(self, value: float | list[float] | None) -> np.ndarray | None:
        return None if value is None else np.full((len(self.years), len(self.ages)), value, float)

    def by_age(self, vector: RValue) -> np.ndarray | None:
        return self.filled(vector.numbers if len(vector.items) == len(self.ages) else None)

    def matrix(self, matrix: RValue) -> np.ndarray | None:
        """A matrix whose rows are named by year. A year that it lacks is NaN."""
        labels = next(iter(matrix.attributes.get("dimnames", RValue()).items), None)
        years = (
            [as_number(str(year)) for year in labels.items] if isinstance(labels, RValue) else []
        )
        numbers = matrix.numbers
        if not years or len(numbers) != len(years) * len(self.ages):
            return None
        rows = {year: numbers[at :: len(years)] for at, year in enumerate(years)}
        return np.array([rows.get(year, [math.nan] * len(self.ages)) for year in self.years])


def as_number(text: str) -> float:
    """The number that a text spells, or NaN."""
    try:
        return float(text) if text.isascii() and "_" not in text else math.nan
    except ValueError:
        return math.nan


def require_last_line(file: Text) -> None:
    """Refuses a file that was cut off within a line."""
    if not file.text.endswith("\n"):
        raise cut_off(file.name, "its last line is not whole")


def read_std(file: Text) -> dict[str, list[WithError]]:
    """The values and errors in a .std file, by name and in order."""
    header, *lines = file.text.split("\n")
    require_last_line(file)
    if header.split()[:3] != ["index", "name", "value"]:
        raise InvalidInputError("this is not the header of a .std file.", place=Place(file.name, 1))
    rows = defaultdict(list)
    for number, line in enumerate(lines, 2):
        if not (cells := line.split()):
            continue
        if len(cells) != 4 or math.isnan(as_number(cells[2])):
            raise InvalidInputError(
                "a row needs an index, a name, a value and an error.",
                place=Place(file.name, number),
            )
        rows[cells[1]].append(WithError(as_number(cells[2]), as_number(cells[3])))
    return dict(rows)


def require_one_fit(name: str, other: str, what: str, one: float, two: float) -> None:
    """Refuses two files that give different values for the same thing."""
    if not math.isclose(one, two, rel_tol=ROUNDING, abs_tol=1e-12):
        raise FileError(
            name,
            f"and {other} come from different fits: {what} is {one:.6g} in one and {two:.6g} in "
            "the other. Move the older one away.",
        )


def check_par(builder: ResultsBuilder, par: Text, objective: float) -> None:
    """Checks that a .par file is of this fit, and that its gradient is small."""
    if not (heading := PAR_HEADING.search(par.text[:400])):
        raise InvalidInputError("this is not the heading of a .par file.", place=Place(par.name, 1))
    require_one_fit(builder.file_name, par.name, "the objective", objective, as_number(heading[1]))
    builder.check_gradient(as_number(heading[2]))


def add_matrix(
    builder: ResultsBuilder, quantity: str, fit: RValue, name: str, age_shift: int = 0
) -> dict[int, list[float]]:
    """Adds a matrix of years by ages, and gives its rows. R fills a matrix by column."""
    matrix = fit[name]
    labels = matrix.attributes.get("dimnames", RValue()).items
    if len(labels) != 2 or not all(isinstance(each, RValue) and each for each in labels):
        raise builder.error(f"{name} is missing, or lacks its years and ages.")
    years, ages = (
        [builder.whole(as_number(str(label)) + shift, f"{what} of {name}") for label in own.items]
        for own, what, shift in zip(labels, ("a year", "an age"), (0, age_shift), strict=True)
    )
    numbers, shape = matrix.numbers, matrix.attributes.get("dim", RValue()).numbers
    if shape != [len(years), len(ages)] or len(numbers) != len(years) * len(ages):
        raise builder.error(f"{name} does not hold one value for each of its years and ages.")
    if ages != list(range(ages[0], ages[0] + len(ages))):
        raise builder.error(f"the ages of {name} do not follow each other.")
    if quantity == "n":
        builder.results.settings["recruitment_age"] = ages[0]
    rows = {year: numbers[at :: len(years)] for at, year in enumerate(years)}
    if len(rows) != len(years):
        raise builder.error(f"{name} has a year twice.")
    for year, values in rows.items():
        builder.add_at_age(quantity, year, ages, values)
    return rows
