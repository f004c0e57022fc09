"""The model's years and ages, which span the catch and the indices, and the biology over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.assessment.state_space.parameters import MOST_SURVEY_YEARS, StateSpace
from estimators.common.observations.indices import report_survey_years
from estimators.common.population.year_age import Span, covering_rows, span_of
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

BIOLOGY = ("natural_mortality", "weights", "maturity")
FEWEST_YEARS = 3


@dataclass(frozen=True)
class Extent:
    """The model's years and ages. `span` has every year, and `caught` ends with the catch."""

    span: Span
    caught: Span


def extent_of(inputs: Inputs, given: StateSpace, result: Result) -> Extent:
    catches = inputs.all("catch")
    own = span_of(catches, given, result)
    last = int(own.years[-1])
    if last > (final := max(int(catch.rows["year"].max()) for catch in catches)):
        raise InputError(
            f"last_year is {last}, but the catch ends in {final}. survey_years_after adds the "
            "years that have only indices."
        )
    surveys = [index.rows[index.rows["value"] > 0] for index in inputs.all("index")]
    surveyed = {int(year) for rows in surveys for year in rows["year"]}
    first = int(own.years[0])
    if given.first_year is None:
        first = _first_year(inputs, own, surveyed)
    after = _years_after(last, surveyed, given, result)
    ages = _ages(own, [r[r["year"].between(first, last + after)] for r in surveys], given)
    if len(ages) < 2 or len(own.years) < FEWEST_YEARS:
        raise InputError(f"state-space needs at least two ages and {FEWEST_YEARS} years of catch.")
    result.resolve(first_year=first, first_age=int(ages[0]))
    return Extent(
        span=Span(np.arange(first, last + after + 1), ages, own.has_plus),
        caught=Span(np.arange(first, last + 1), ages, own.has_plus),
    )


def _first_year(inputs: Inputs, catch: Span, surveyed: set[int]) -> int:
    """The first year of catch, or of an earlier index as far back as the biology is known."""
    first = int(catch.years[0])
    biology = [source for role in BIOLOGY for source in inputs.all(role)]
    for year in sorted((year for year in surveyed if year < first), reverse=True):
        earlier = replace(catch, years=np.arange(year, first))
        if any((covering_rows(source, earlier) < 0).any() for source in biology):
            break
        first = year
    return first


def _years_after(last: int, surveyed: set[int], given: StateSpace, result: Result) -> int:
    wanted = given.survey_years_after
    if wanted is None:
        wanted = MOST_SURVEY_YEARS if given.last_year is None else 0
    after = max((year - last for year in surveyed if 0 < year - last <= wanted), default=0)
    report_survey_years(given.survey_years_after, after, last, result)
    if after:
        result.note(
            "survey-year",
            f"The catch ends in {last}. The F of {listed(range(last + 1, last + after + 1))} "
            "rests on the random walk and the indices alone.",
        )
    return after


def _ages(catch: Span, surveys: Sequence[pd.DataFrame], given: StateSpace) -> np.ndarray:
    seen = [*catch.ages, *(age for rows in surveys for age in rows["age"].dropna().unique())]
    first = min(seen) if given.first_age is None else given.first_age
    if first < min(seen):
        raise InputError(f"first_age is {first}, but the data begin at age {min(seen)}.")
    return np.arange(int(first), int(catch.ages[-1] if catch.has_plus else max(seen)) + 1)


def with_biology_extended(inputs: Inputs, extent: Extent, result: Result) -> Inputs:
    """The inputs, where a year past the catch with no biology takes the year before's."""
    later = extent.span.years[len(extent.caught.years) :]
    extended = {
        role: [_extended(inputs[role], later, result)] for role in BIOLOGY if role in inputs
    }
    return replace(inputs, by_role={**inputs.by_role, **extended})


def _extended(source: Input, years: np.ndarray, result: Result) -> Input:
    rows, lacking = source.rows, []
    if rows["year"].isna().any():
        return source
    for year in years:
        if not (rows["year"] == year).any():
            before = rows[rows["year"] == year - 1]
            rows = pd.concat([rows, before.assign(year=before["year"] + 1)], ignore_index=True)
            lacking.append(year)
    if lacking:
        result.note(
            "survey-year",
            f"The {source.kind} '{source.name}' lacks {listed(lacking)}, so the values of the "
            "year before were used.",
        )
    return replace(source, rows=rows)
