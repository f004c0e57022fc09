"""Amounts at age as compositions to fit."""

import numpy as np

from estimators.assessment.multi_fleet.parameters import MultiFleet
from estimators.assessment.multi_fleet.problem import Compositions
from estimators.assessment.multi_fleet.sources.settings import yearly
from estimators.common.population.year_age import (
    Span,
    amount_matrix,
    note_unused_years,
    rate_matrix,
)
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result, listed

MANY = 0.25
"""To lose more than this share of a dataset's years is a warning."""

AMOUNTS = {
    "catch-at-age": "number",
    "index": "value",
    "age-composition": "frequency",
    "weight-composition": "amount",
}


def ages_with_rows(source: Input, span: Span) -> np.ndarray:
    """The model's ages from a dataset's youngest to its oldest."""
    ages = source.rows["age"].dropna().clip(upper=span.ages[-1])
    return (span.ages >= ages.min()) & (span.ages <= ages.max())


def ages_within(ages: tuple[int, int], parameter: str, span: Span) -> np.ndarray:
    """The model's ages from a first to a last, which the plus group may hold."""
    first, last = (min(age, int(span.ages[-1])) for age in ages)
    return np.isin(span.ages, span.ages[span.columns_of((first, last), parameter)])


def amounts_of(source: Input, has_age: np.ndarray, span: Span, result: Result) -> np.ndarray:
    """Amounts by year and age, zero at the other ages, and NaN throughout a year that has none.

    An age that a sample lacks was not seen. One that a catch or an index lacks is not known, and
    nor then is that year's sum.
    """
    note_unused_years(source, span.years, result)
    column, rows = AMOUNTS[source.kind], source.rows
    rows = rows[rows["year"].isin(span.years) & rows[column].notna()]
    what = f"of {source.kind} '{source.name}'"
    is_outside = ~rows["age"].clip(upper=span.ages[-1]).isin(span.ages[has_age])
    outside = sorted(set(rows["age"][is_outside & (rows[column] > 0)]))
    result.drop(f"ages {what}", "they lie outside the ages that are fitted", outside)
    has_year = np.isin(span.years, rows["year"])
    if column in ("number", "value"):
        amounts = amount_matrix(source, source.rows[column], span)
    else:
        amounts, rows = np.zeros(span.shape), rows[~is_outside]
        ages = rows["age"].clip(upper=span.ages[-1]).to_numpy(int) - span.ages[0]
        np.add.at(amounts, (rows["year"].to_numpy(int) - span.years[0], ages), rows[column])
    amounts = np.where(has_age, amounts, 0)
    is_whole = has_year & ~np.isnan(amounts).any(axis=1)
    lost = span.years[has_year & ~is_whole]
    result.drop(f"years {what}", "they lack an age", lost, len(lost) > MANY * has_year.sum())
    return np.where(is_whole[:, None], amounts, np.nan)


def by_years(source: Input | None, column: str, span: Span) -> np.ndarray:
    """A column that has one value a year, NaN where it has none."""
    if source is None or column not in source.rows:
        return np.full(len(span.years), np.nan)
    years = source.rows.groupby("year")[column]
    if len(unclear := years.nunique().loc[lambda count: count > 1].index):
        raise InputError(
            f"{column} is one number a year, but in '{source.name}' it differs between ages in "
            f"{listed(unclear)}."
        )
    return years.first().reindex(span.years).to_numpy(float, na_value=np.nan)


def compositions_of(
    amounts: np.ndarray,
    stored_sizes: np.ndarray,
    weights: np.ndarray | None,
    given: MultiFleet,
    setting: tuple[str, str],
    span: Span,
) -> Compositions:
    """`setting` is the parameter of the sample sizes, and the name to look up in it."""
    amounts = np.nan_to_num(amounts)
    sizes = yearly(given, *setting, span.years, stored_sizes)
    # ASAP's constants count a stated sample size even where no fish was aged.
    counts = amounts.any(axis=1) | (given.likelihood_constants & ~np.isnan(stored_sizes))
    return Compositions(amounts, np.where(counts, sizes, 0), weights)


def weight_matrix(source: Input, needed: np.ndarray, span: Span, result: Result) -> np.ndarray:
    """Weights by year and age, which must be known in the `needed` cells. Other gaps are zero."""
    weights = rate_matrix(source, "weight", span, result)
    span.require(np.where(needed, weights, 0), f"Weight in '{source.name}'")
    return np.nan_to_num(weights)


def commonest_age(compositions: Compositions | None) -> int | None:
    """The place of the age with the largest mean share. The plus group pools many, so is not it."""
    if compositions is None or not compositions.amounts.any():
        return None
    amounts = compositions.amounts[compositions.amounts.any(axis=1)]
    shares = (amounts / amounts.sum(axis=1, keepdims=True)).sum(axis=0)
    return int(shares[:-1].argmax()) if shares[:-1].any() else len(shares) - 1
