"""The numbers that a projection starts from, and their draws from the assessment's covariance.

An assessment takes part by storing the covariance of its last year's log_n[AGE] and log_f[AGE].
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology, FishedYear
from estimators.errors import InputError
from estimators.result import listed


class FirstNumbers(NamedTuple):
    """The stock after the last catch: the best estimate, or with a leading axis, its draws.

    n: on the next 1 January. The recruits are NaN unless some data saw them.
    last_ssb: that of the last year of catch.
    """

    n: np.ndarray
    last_ssb: np.ndarray


def first_numbers(assessment: Assessment, last_year: Biology) -> FirstNumbers:
    """The assessment's own numbers after its last catch where it has any, or else the survivors."""
    fished = FishedYear(last_year, assessment.n[-1], 1.0)
    n = np.where(np.isnan(assessment.n_next), fished.next_numbers(np.nan), assessment.n_next)
    if len(lacking := assessment.span.ages[1:][np.isnan(n[1:])]):
        raise InputError(
            f"'{assessment.name}' gives no numbers at age {listed(lacking)} for "
            f"{assessment.last_year + 1}: it lacks their n in {assessment.last_year}."
        )
    return FirstNumbers(n, fished.ssb)


def year_of_covariance(assessment: Assessment) -> int:
    assert assessment.run is not None
    return int(assessment.run.estimates.query("quantity == 'n'")["year"].max())


def why_no_draws(assessment: Assessment) -> str | None:
    """Why the starting numbers cannot be drawn, as a clause. None if they can."""
    run, first = assessment.run, assessment.last_year + 1
    assert run is not None
    if run.covariance is None or f"log_n[{assessment.span.ages[0]}]" not in run.covariance.index:
        return f"'{assessment.name}' has no covariance of its last numbers and F"
    if (year := year_of_covariance(assessment)) > first:
        return (
            f"the covariance of '{assessment.name}' is for {year}, and this starts in {first}. "
            f"For limits, assess the stock without its data after {first}"
        )
    return None


def state_errors(
    assessment: Assessment, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Factors on N and on F, by draw and age. An age that is not fished has no error in F."""
    assert assessment.run is not None and assessment.run.covariance is not None
    names = [f"log_{state}[{age}]" for state in "nf" for age in assessment.span.ages]
    covariance = assessment.run.covariance.reindex(index=names, columns=names, fill_value=0.0)
    # Ages that share an F make it singular. Its symmetric root is the same on every machine.
    variances, directions = np.linalg.eigh(covariance.to_numpy(float))
    root = (directions * np.sqrt(variances.clip(0))) @ directions.T
    of_n, of_f = np.hsplit(np.exp(rng.standard_normal((count, len(names))) @ root), 2)
    return of_n, of_f


def survival_sd(assessment: Assessment) -> np.ndarray:
    """The SD of each age's yearly error in log survival. It is 0 for the recruits."""
    assert assessment.run is not None
    stated = assessment.run.estimates.query("quantity == 'process_sd'").set_index("age")["value"]
    return np.append(0.0, stated.reindex(assessment.span.ages[1:], fill_value=0.0))


def drawn_numbers(
    assessment: Assessment, last_year: Biology, count: int, rng: np.random.Generator
) -> FirstNumbers:
    """Draws of the first numbers, whose medians are about the best estimates."""
    best = first_numbers(assessment, last_year)
    of_n, of_f = state_errors(assessment, count, rng)
    if year_of_covariance(assessment) > assessment.last_year:
        return FirstNumbers(best.n * of_n, np.full(count, best.last_ssb))
    last_n = assessment.n[-1]
    fished = FishedYear(
        replace(last_year, selectivity=last_year.selectivity * of_f), last_n * of_n, 1.0
    )
    survivors = FishedYear(last_year, last_n, 1.0).next_numbers(1.0)
    factors = fished.next_numbers(1.0) / np.where(survivors > 0, survivors, 1)
    sd = survival_sd(assessment)
    sd[0] = _cv_of_surveyed_recruits(assessment)
    return FirstNumbers(best.n * factors * np.exp(sd * rng.standard_normal(of_n.shape)), fished.ssb)


def _cv_of_surveyed_recruits(assessment: Assessment) -> float:
    """The error of recruits that only a survey after the last catch saw, or else 0."""
    assert assessment.run is not None
    rows = assessment.run.estimates.query("quantity == 'n_next'")
    rows = rows[rows["age"] == assessment.span.ages[0]]
    return float((rows["se"] / rows["value"]).sum())
