"""The stock on 1 January of the base year, its recruits, and draws of both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.draws import (
    first_numbers,
    state_errors,
    survival_sd,
    why_no_draws,
    year_of_covariance,
)
from estimators.advice.engine import Ahead, Stock
from estimators.advice.equations import Biology, next_numbers
from estimators.advice.forecast.parameters import USUAL_REPLICATES, Forecast
from estimators.advice.forecast.units import warn_of_unit_slips
from estimators.advice.forecast.years import Years
from estimators.common.parameters import each_year
from estimators.errors import InputError
from estimators.result import Result, listed

RECENT_YEARS = 10
FEWEST_RECRUITMENTS = 3


@dataclass(frozen=True)
class StartingStock:
    """The stock on 1 January of the base year, and what each later year brings.

    The best estimate, or with a leading axis on the arrays, the draws.
    last_f: the level of fishing in the last year of catch.
    """

    years: Years
    stock: Stock
    ahead: Sequence[Ahead]
    last_f: np.ndarray


@dataclass(frozen=True)
class Recruitment:
    """The recruits of a forecast.

    by_year: those of each projected year, and of any earlier year that was set.
    assessed: the years in which they are the assessment's own.
    ratios: the recruits of recruitment_years over their geometric mean.
    """

    by_year: dict[int, float]
    assessed: set[int]
    ratios: np.ndarray


def _past_recruits(assessment: Assessment, given: Forecast, result: Result) -> np.ndarray:
    years, recruits = assessment.span.years, assessment.n[:, 0]
    first, last = given.recruitment_years or (int(years[-RECENT_YEARS:][0]), int(years[-1]))
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(
            f"recruitment_years is {first}–{last}, but it takes a first and a last year within "
            f"{years[0]}–{years[-1]}."
        )
    result.resolve(recruitment_years=(first, last))
    is_chosen = (years >= first) & (years <= last)
    is_usable = recruits > 0
    result.drop(
        "years of recruitment",
        "it is zero or missing",
        years[is_chosen & ~is_usable],
        warn=given.recruitment is None,
    )
    return recruits[is_chosen & is_usable]


def _printed_recruits(assessment: Assessment, year: int) -> float:
    """The recruits that the assessment gives for a year, whether or not any data saw them."""
    own = assessment.population
    assert own.n is not None
    if year not in own.years or not (fish := own.n[own.years.index(year), 0]) > 0:
        raise InputError(
            f"recruits needs the assessment's own for {year}, but '{assessment.name}' has none."
        )
    return float(fish) * assessment.fish_per_unit


def recruitment_of(
    assessment: Assessment, years: Years, given: Forecast, result: Result
) -> Recruitment:
    """Each year's recruits: as set, or the assessment's where data saw them, or else assumed."""
    fish, end = assessment.fish_per_unit, assessment.last_year
    past = _past_recruits(assessment, given, result) / fish
    mean = float(np.exp(np.log(past).mean())) if len(past) else None
    stated: dict[int, Any] = each_year(
        "recruits", given.recruits, range(assessment.span.years[0], years.advice + 2)
    )
    assumed = mean if given.recruitment is None else given.recruitment
    if assumed is None or (mean is None and "gm" in stated.values()):
        raise InputError(
            f"'{assessment.name}' has no n at age {assessment.span.ages[0]} in recruitment_years. "
            "Set recruitment, or other years."
        )
    result.resolve(recruitment=assumed)
    numbers = {f"recruits of {y}": v for y, v in stated.items() if not isinstance(v, str)}
    usual = mean or float(np.nan_to_num(assessment.n_next[0])) / fish
    unit = assessment.population.number_unit
    numbers["recruitment"] = assumed
    warn_of_unit_slips(numbers, usual, "The recent recruitment", unit, result)

    own = dict(enumerate([*assessment.n[:, 0], assessment.n_next[0]], assessment.span.years[0]))
    seen = {y: own[y] for y in years.projected if y not in stated and own.get(y, np.nan) >= 0}
    by_year = dict.fromkeys(years.projected, assumed * fish) | seen
    for year, value in stated.items():
        if value == "model":
            by_year[year] = _printed_recruits(assessment, year)
        else:
            by_year[year] = fish * ((mean or 0) if isinstance(value, str) else value)
    is_set_aside = end + 1 in seen and not np.isclose(seen[end + 1], assumed * fish)
    if given.recruitment is not None and is_set_aside and not assessment.declares_f:
        result.warn(
            "unused",
            f"recruitment was not used for {end + 1}, as '{assessment.name}' has recruits of its "
            "own then. It does not say whether any data saw them. If none did, set recruits for "
            "that year.",
        )
    assessed = {
        *seen,
        *(y for y, value in stated.items() if value == "model" and own.get(y, 0) > 0),
    }
    return Recruitment(dict(sorted(by_year.items())), assessed, past / mean if mean else np.ones(1))


def _cohort_factors(assessment: Assessment, base: int, recruitment: Recruitment) -> np.ndarray:
    """By age in the base year, the recruits that were set for its cohort over the assessment's."""
    factors = np.ones(len(assessment.span.ages))
    for year, recruits in recruitment.by_year.items():
        if year < base and year not in recruitment.assessed:
            if base - year >= len(assessment.span.true_ages):
                where = "in the plus group" if assessment.span.has_plus else "past the oldest age"
                raise InputError(
                    f"recruits cannot be set for {year}, as by {base} that cohort is {where}."
                )
            factors[base - year] = recruits / _printed_recruits(assessment, year)
    return factors


def _assessed_numbers(assessment: Assessment, base: int, last_year: Biology) -> np.ndarray:
    """The assessment's numbers on 1 January of the base year, or else its survivors."""
    if base > assessment.last_year:
        return first_numbers(assessment, last_year).n
    n = assessment.n[base - assessment.span.years[0]]
    if len(lacking := assessment.span.ages[1:][np.isnan(n[1:])]):
        raise InputError(
            f"'{assessment.name}' gives no numbers at age {listed(lacking)} for base_year {base}."
        )
    return n


def best_start(
    assessment: Assessment,
    years: Years,
    biology: Sequence[Biology],
    last_year: Biology,
    recruitment: Recruitment,
    result: Result,
) -> StartingStock:
    """The starting stock at the assessment's own estimates. `biology` is by projected year."""
    base, ages = years.base, assessment.span.ages
    n = _assessed_numbers(assessment, base, last_year)
    n = n * _cohort_factors(assessment, base, recruitment)
    n[0], *later = (recruitment.by_year[year] for year in years.projected)
    is_own = ~np.isnan(assessment.n_next)
    is_own[0] &= base in recruitment.assessed
    if base > assessment.last_year and is_own.any():
        result.note(
            "survey-year",
            f"The numbers of {base} at age {listed(ages[is_own])} are the assessment's own."
            + f" So recruitment holds from {base + 1}." * bool(is_own[0]),
        )
    ahead = [Ahead(*each) for each in zip(biology[1:], later, strict=True)]
    return StartingStock(years, Stock(biology[0], n), ahead, assessment.level(assessment.f[-1]))


def _can_draw(assessment: Assessment, base: int, given: Forecast, result: Result) -> bool:
    why = why_no_draws(assessment)
    if why is None and (year := year_of_covariance(assessment)) > base:
        why = f"the covariance of '{assessment.name}' is for {year}, and base_year is {base}"
    if why:
        say = result.note if given.replicates == USUAL_REPLICATES else result.warn
        say("no-limits", f"There are no limits and no p_below_blim, as {why}.")
    return why is None


def drawn_start(
    assessment: Assessment,
    best: StartingStock,
    last_year: Biology,
    recruitment: Recruitment,
    given: Forecast,
    result: Result,
) -> StartingStock | None:
    """Random draws of the starting stock. None where the assessment has no covariance for them."""
    count, years = given.replicates, best.years.projected
    if not count or not _can_draw(assessment, years[0], given, result):
        return None
    if len(recruitment.ratios) < FEWEST_RECRUITMENTS:
        result.warn(
            "few-recruitments",
            f"Recruits are drawn from under {FEWEST_RECRUITMENTS} years, so the limits are too "
            "narrow. Widen recruitment_years.",
        )
    rng = np.random.default_rng(given.seed)
    of_n, of_f = state_errors(assessment, count, rng)
    recruits = rng.choice(recruitment.ratios, (count, len(years))).T
    recruits *= np.array([[recruitment.by_year[year]] for year in years])
    survival = np.exp(survival_sd(assessment) * rng.standard_normal((len(years), *of_n.shape)))
    f = assessment.f[-1] * of_f
    if year_of_covariance(assessment) == years[0]:
        n = best.stock.n * of_n
    else:
        survivors = next_numbers(replace(last_year, selectivity=f), assessment.n[-1] * of_n, 1, 0)
        n = survivors * _cohort_factors(assessment, years[0], recruitment)
        n = survival[0] * np.where(np.isnan(assessment.n_next), n, best.stock.n)
        n[:, 0] = best.stock.n[0]
    if years[0] not in recruitment.assessed:
        n[:, 0] = recruits[0]
    selectivity = best.stock.biology.selectivity * of_f
    selectivity /= assessment.level(selectivity)[:, None]
    ahead = [
        Ahead(replace(each.biology, selectivity=selectivity), *errors)
        for each, *errors in zip(best.ahead, recruits[1:], survival[1:], strict=True)
    ]
    stock = Stock(replace(best.stock.biology, selectivity=selectivity), n)
    return StartingStock(best.years, stock, ahead, assessment.level(f))
