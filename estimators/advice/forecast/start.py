"""The stock on 1 January after the last catch, its recruits, and draws of both."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology, next_numbers
from estimators.advice.forecast.parameters import USUAL_REPLICATES, Forecast
from estimators.advice.forecast.units import warn_of_unit_slips
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between

RECENT_YEARS = 10
YEARS_AHEAD = 3
FEWEST_RECRUITMENTS = 3


@dataclass(frozen=True)
class StartingStock:
    """The stock on 1 January after the last catch.

    The best estimate, or with a leading axis on every field, the draws.
    recruits: of each of the three years ahead. The first year's are in `n` too.
    last_f: the level of fishing in the last year of catch.
    survival: the factors, by age, on the numbers that come into each of the two later years.
    """

    biology: Biology
    n: np.ndarray
    recruits: np.ndarray
    last_f: np.ndarray
    survival: tuple[np.ndarray | float, np.ndarray | float] = (1.0, 1.0)


@dataclass(frozen=True)
class Recruitment:
    """The recruits that are assumed for each year ahead.

    `ratios` are the chosen years' recruits over their geometric mean.
    """

    assumed: float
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


def recruitment_of(assessment: Assessment, given: Forecast, result: Result) -> Recruitment:
    """The future recruitment: as set, or else the geometric mean of recruitment_years."""
    stated = assessment.population.number_unit
    fish = factor_between(stated, "fish") or 1.0
    past = _past_recruits(assessment, given, result) / fish
    mean = float(np.exp(np.log(past).mean())) if len(past) else None
    assumed = mean if given.recruitment is None else given.recruitment
    if assumed is None:
        raise InputError(
            f"'{assessment.name}' has no n at age {assessment.span.ages[0]} in recruitment_years. "
            "Set recruitment, or other years."
        )
    usual = mean or float(np.nan_to_num(assessment.n_next[0])) / fish
    warn_of_unit_slips({"recruitment": assumed}, usual, "The recent recruitment", stated, result)
    result.resolve(recruitment=assumed)
    return Recruitment(assumed * fish, past / mean if mean else np.ones(1))


def _first_numbers(
    assessment: Assessment, last_year: Biology, n: np.ndarray, recruits: np.ndarray
) -> np.ndarray:
    """The numbers on 1 January after the last catch.

    The assessment's own numbers where a survey gave it any, and else the survivors of `n`.
    """
    survivors = next_numbers(last_year, n, 1, recruits)
    return np.where(np.isnan(assessment.n_next), survivors, assessment.n_next)


def best_start(
    assessment: Assessment,
    biology: Biology,
    last_year: Biology,
    recruitment: Recruitment,
    given: Forecast,
    result: Result,
) -> StartingStock:
    """The starting stock at the assessment's own estimates."""
    recruits = np.full(YEARS_AHEAD, recruitment.assumed)
    n = _first_numbers(assessment, last_year, assessment.n[-1], recruits[0])
    year, ages = assessment.last_year + 1, assessment.span.ages
    if np.isnan(n).any():
        raise InputError(
            f"'{assessment.name}' gives no numbers at age {listed(ages[np.isnan(n)])} for {year}: "
            f"it lacks their n in {year - 1}."
        )
    if (is_own := ~np.isnan(assessment.n_next)).any():
        result.note(
            "survey-year",
            f"The numbers of {year} at age {listed(ages[is_own])} are the assessment's own."
            + f" So recruitment holds from {year + 1}." * bool(is_own[0]),
        )
    is_set_aside = given.recruitment is not None and not np.isclose(n[0], recruits[0])
    if is_set_aside and not assessment.declares_f:
        result.warn(
            "unused",
            f"recruitment was not used for {year}, as '{assessment.name}' has recruits of its own "
            "then. It does not say whether any data saw them. If none did, run that assessment "
            "again, or record it without them.",
        )
    recruits[0] = n[0]
    return StartingStock(biology, n, recruits, assessment.level(assessment.f[-1]))


def _state_errors(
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


def _survival_errors(assessment: Assessment, count: int, rng: np.random.Generator) -> np.ndarray:
    """Factors by year ahead, draw and age. The recruits have none, as they are resampled."""
    assert assessment.run is not None
    stated = assessment.run.estimates.query("quantity == 'process_sd'").set_index("age")["value"]
    sd = np.append(0.0, stated.reindex(assessment.span.ages[1:], fill_value=0.0))
    return np.exp(sd * rng.standard_normal((YEARS_AHEAD, count, len(sd))))


def _year_of_covariance(assessment: Assessment, given: Forecast, result: Result) -> int | None:
    """The year of the run's covariance of N and F. None if no forecast can start from it."""
    run, first = assessment.run, assessment.last_year + 1
    assert run is not None
    if run.covariance is None or f"log_n[{assessment.span.ages[0]}]" not in run.covariance.index:
        why = f"'{assessment.name}' has no covariance of its last numbers and F"
    elif (year := int(run.estimates.query("quantity == 'n'")["year"].max())) > first:
        why = (
            f"the covariance of '{assessment.name}' is for {year}, and this starts in {first}. "
            f"For limits, assess the stock without its data after {first}"
        )
    else:
        return year
    say = result.note if given.replicates == USUAL_REPLICATES else result.warn
    say("no-limits", f"There are no limits and no p_below_blim, as {why}.")
    return None


def drawn_start(
    assessment: Assessment,
    best: StartingStock,
    last_year: Biology,
    recruitment: Recruitment,
    given: Forecast,
    result: Result,
) -> StartingStock | None:
    """Random draws of the starting stock. None where the assessment has no covariance for them."""
    if not given.replicates or (year := _year_of_covariance(assessment, given, result)) is None:
        return None
    if len(recruitment.ratios) < FEWEST_RECRUITMENTS:
        result.warn(
            "few-recruitments",
            f"Recruits are drawn from under {FEWEST_RECRUITMENTS} years, so the limits are too "
            "narrow. Widen recruitment_years.",
        )
    rng = np.random.default_rng(given.seed)
    of_n, of_f = _state_errors(assessment, given.replicates, rng)
    recruits = recruitment.assumed * rng.choice(recruitment.ratios, (len(of_n), YEARS_AHEAD))
    first, second, third = _survival_errors(assessment, given.replicates, rng)
    f = assessment.f[-1] * of_f
    if year > assessment.last_year:
        n = best.n * of_n
        if np.isnan(assessment.n_next[0]):
            n[:, 0] = recruits[:, 0]
    else:
        fished = replace(last_year, selectivity=f)
        n = first * _first_numbers(assessment, fished, assessment.n[-1] * of_n, recruits[:, 0])
    recruits[:, 0] = n[:, 0]
    selectivity = best.biology.selectivity * of_f
    selectivity /= assessment.level(selectivity)[:, None]
    biology = replace(best.biology, selectivity=selectivity)
    return StartingStock(biology, n, recruits, assessment.level(f), (second, third))
