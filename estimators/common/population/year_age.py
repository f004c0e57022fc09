"""The years and ages of a model, and its inputs as matrices over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.parameters import WithYearsAndAges
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result, listed

MAX_CELLS = 100_000


@dataclass(frozen=True)
class Span:
    """Consecutive years and ages. Matrices have years down and ages across."""

    years: np.ndarray
    ages: np.ndarray
    has_plus: bool

    def __post_init__(self) -> None:
        if len(self.years) * len(self.ages) > MAX_CELLS:
            raise InputError(
                f"Years {self.years[0]}–{self.years[-1]} by ages {self.ages[0]}–{self.ages[-1]} "
                f"is more than {MAX_CELLS:,} cells, the limit. Set first_year or plus_age."
            )

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.years), len(self.ages)

    @property
    def is_plus(self) -> np.ndarray:
        return (self.ages == self.ages[-1]) & self.has_plus

    @property
    def true_ages(self) -> np.ndarray:
        """The ages below any plus group."""
        return self.ages[~self.is_plus]

    def cells(self, where: np.ndarray | None = None) -> dict[str, Any]:
        """The place of every cell, or of those chosen, as `Result.add` takes it."""
        place = {"year": self.years[:, None], "age": self.ages, "is_plus": self.is_plus}
        if where is None:
            return place
        return {name: np.broadcast_to(part, self.shape)[where] for name, part in place.items()}

    def names(self, where: np.ndarray) -> list[str]:
        """The chosen cells as messages name them, such as '1994 age 2'."""
        marks = ["+" if is_plus else "" for is_plus in self.is_plus]
        return [f"{self.years[y]} age {self.ages[a]}{marks[a]}" for y, a in np.argwhere(where)]

    def column_of(self, age: int, name: str, is_true: bool = False) -> int:
        """The column of an age that the parameter `name` gives. One outside the span is refused."""
        ages = self.true_ages if is_true else self.ages
        if age not in ages:
            kind = "true ages, below the plus group" if is_true and self.has_plus else "ages"
            raise InputError(
                f"{name} has age {age}, but the model's {kind} are {ages[0]}–{ages[-1]}."
            )
        return int(age - self.ages[0])

    def columns_of(self, ages: tuple[int, int], name: str) -> slice:
        """The columns from a first to a last age, which the parameter `name` gives."""
        first, last = in_order(ages, name)
        return slice(self.column_of(first, name), self.column_of(last, name) + 1)

    def matrix_of(self, rows: pd.DataFrame, column: str = "value") -> np.ndarray:
        """Estimates as a matrix of year by age, NaN where there is none."""
        table = rows.pivot(index="year", columns="age", values=column)
        return table.reindex(index=self.years, columns=self.ages).to_numpy(float, na_value=np.nan)

    def require(self, matrix: np.ndarray, what: str, advice: str = "") -> np.ndarray:
        """The matrix as it is, or an error that names its missing cells."""
        if np.isnan(matrix).any():
            is_whole_year = np.isnan(matrix).all(axis=1)
            cells = self.names(np.isnan(matrix) & ~is_whole_year[:, None])
            places = listed([*self.years[is_whole_year], *cells])
            raise InputError(f"{what} is missing for {places}. {advice}".strip())
        return matrix


def in_order(ages: tuple[int, int], name: str) -> tuple[int, int]:
    """A parameter's first and last age, which are refused if the first is the older."""
    first, last = ages
    if first > last:
        raise InputError(f"{name} takes a first and a last age, so {first} cannot precede {last}.")
    return ages


def years_of(found: pd.Series, given: WithYearsAndAges, result: Result) -> np.ndarray:
    """The years from first_year to last_year, which by default are the data's."""
    first = int(found.min()) if given.first_year is None else given.first_year
    last = int(found.max()) if given.last_year is None else given.last_year
    if not found.between(first, last).any():
        raise InputError(
            f"No year of the data ({found.min()}–{found.max()}) lies from first_year {first} "
            f"to last_year {last}."
        )
    result.resolve(first_year=first, last_year=last)
    return np.arange(first, last + 1)


def span_of(catches: Sequence[Input], given: WithYearsAndAges, result: Result) -> Span:
    """The model's years and ages: by default, the catch's."""
    rows = pd.concat([catch.rows for catch in catches])
    years = years_of(rows["year"], given, result)
    rows = rows[rows["year"].isin(years)]
    youngest, oldest = int(rows["age"].min()), int(rows["age"].max())
    plus_ages = sorted(set(rows.loc[rows["is_plus"], "age"]))
    plus_age = given.plus_age
    if plus_age is None and plus_ages:
        if ((rows["age"] >= plus_ages[0]) & ~rows["is_plus"]).any() or len(plus_ages) > 1:
            raise InputError(
                "The plus group is not the same throughout. The oldest that all the data share "
                f"is {plus_ages[0]}+.",
                remedies=[{"parameters": {"plus_age": int(plus_ages[0])}}],
            )
        plus_age = int(plus_ages[0])
        result.resolve(plus_age=plus_age)
    limit = min([oldest, *plus_ages])
    if plus_age is not None and not youngest <= plus_age <= limit:
        raise InputError(f"plus_age is {plus_age}, but these data allow {youngest} to {limit}.")
    last_age = oldest if plus_age is None else plus_age
    return Span(years, np.arange(youngest, last_age + 1), plus_age is not None)


def note_unused_years(source: Input, years: np.ndarray, result: Result) -> None:
    """Note the years of an input that lie outside the model's."""
    if "year" in source.rows:
        found = source.rows["year"].dropna()
        surplus = sorted(set(found[~found.isin(years)]))
        result.drop(
            f"years of {source.kind} '{source.name}'", "they lie outside the model's", surplus
        )


def amount_matrix(source: Input, values: pd.Series, span: Span) -> np.ndarray:
    """Amounts by year and age, with older ages added into the plus group. NaN where missing,
    and so in a plus group that lacks one of its ages."""
    rows = source.rows.assign(amount=values)
    rows = rows[rows["year"].isin(span.years)]
    if rows.empty:
        return np.full(span.shape, np.nan)
    ages = np.arange(span.ages[0], max(rows["age"].max(), span.ages[-1]) + 1)
    table = rows.pivot(index="year", columns="age", values="amount")
    matrix = table.reindex(index=span.years, columns=ages).to_numpy(float, copy=True)
    if span.has_plus:
        tops = rows[rows["is_plus"]].groupby("year")["age"].min().reindex(span.years)
        older = slice(len(span.ages) - 1, None)
        is_within = (
            ages[older] <= tops.fillna(ages[-1]).clip(lower=span.ages[-1]).to_numpy(float)[:, None]
        )
        matrix[:, older.start] = np.where(is_within, matrix[:, older], 0).sum(axis=1)
    return matrix[:, : len(span.ages)]


def catch_numbers(catch: Input, span: Span, result: Result) -> np.ndarray:
    """A catch as a matrix of fish by year and age, with its multiplier applied."""
    note_unused_years(catch, span.years, result)
    fish = catch.rows["number"] * catch.attributes.get("multiplier", 1.0)
    return amount_matrix(catch, fish, span)


def amount_cv_matrix(source: Input, column: str, span: Span) -> np.ndarray:
    """The CV of `amount_matrix`, taking ages as independent. NaN where the data give none."""
    amounts = source.rows[column]
    total = amount_matrix(source, amounts, span)
    variance = amount_matrix(source, (amounts * source.rows["cv"]) ** 2, span)
    return np.sqrt(variance) / np.where(total > 0, total, np.nan)


def covering_rows(source: Input, span: Span) -> np.ndarray:
    """For each cell, the row that covers it, or -1. A row with no year covers all years, one
    with no age all ages, and a plus group all older ages."""
    rows, places = source.rows, np.full(span.shape, -1)
    first, last = ("first_year", "last_year") if "first_year" in rows else ("year", "year")
    years = (rows[first].fillna(-1).to_numpy(int), rows[last].fillna(9999).to_numpy(int))
    oldest = rows["age"].mask(rows["is_plus"]).fillna(999).to_numpy(int)
    bounds = (
        np.searchsorted(span.years, years[0]),
        np.searchsorted(span.years, years[1], "right"),
        np.searchsorted(span.ages, rows["age"].fillna(-1).to_numpy(int)),
        np.searchsorted(span.ages, oldest, "right"),
    )
    for row, (top, bottom, left, right) in enumerate(zip(*bounds, strict=True)):
        places[top:bottom, left:right] = row
    return places


def rate_matrix(source: Input, column: str, span: Span, result: Result) -> np.ndarray:
    """Rates and means by year and age, NaN where missing. The plus group takes its first age's."""
    places, rows = covering_rows(source, span), source.rows
    matrix = np.append(rows[column].to_numpy(float), np.nan)[places]
    note_unused_years(source, span.years, result)
    if span.has_plus and (rows["age"] > span.ages[-1]).any():
        older = Span(span.years[-1:], np.arange(span.ages[-1], rows["age"].max() + 1), False)
        covering = covering_rows(source, older)[0]
        if rows[column].iloc[covering[covering >= 0]].nunique() > 1:
            result.warn(
                "plus-group",
                f"The plus group takes the {column} of age {span.ages[-1]} from {source.kind} "
                f"'{source.name}', which has other values at older ages.",
            )
    return matrix


def sample_sizes(source: Input, frequency: np.ndarray, span: Span) -> np.ndarray:
    """The fish aged in each year: as given, or else the sum of whole counts, not percentages."""
    by_year = source.rows.groupby("year")["sample_size"]
    if len(unclear := by_year.nunique().loc[lambda count: count > 1].index):
        raise InputError(
            f"sample_size is one number a year, but differs between ages in {listed(unclear)}."
        )
    totals = np.nansum(frequency, axis=1)
    sampled = totals[totals > 0]
    are_percentages = len(sampled) > 1 and np.allclose(sampled, 100, atol=2)
    are_counts = not np.nansum(frequency % 1) and not are_percentages and (sampled > 1).any()
    given = by_year.first().reindex(span.years).to_numpy(float)
    return np.where(np.isnan(given) & are_counts, totals, given)
