"""Where the search for the stock's size and the catchabilities starts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.assessment.multi_fleet.parameters import RECRUIT_CV, MultiFleet
from estimators.assessment.multi_fleet.problem import (
    Deviations,
    FirstYear,
    Fleet,
    Index,
    Recruitment,
    Series,
)
from estimators.assessment.multi_fleet.sources.ages import commonest_age
from estimators.assessment.multi_fleet.sources.curves import rising_curve
from estimators.assessment.multi_fleet.sources.fleets import FIRST_F, FleetData, series_of
from estimators.assessment.multi_fleet.sources.settings import deviations_of, parameter_of, setting
from estimators.common.parameters import by_year
from estimators.common.population.year_age import Span
from estimators.errors import InputError
from estimators.result import Result, listed

CAUGHT_SHARE = 0.15


def _times_seen(series: Series, numbers: np.ndarray, is_selected: bool) -> np.ndarray:
    """Each total above zero, over the stock in that total's measure."""
    totals, commonest = series.totals, commonest_age(series.compositions)
    if is_selected and commonest is not None:
        numbers = numbers * rising_curve(commonest, len(numbers))
    stock = np.sum(numbers * (1 if totals.weights is None else totals.weights), axis=-1)
    ratios = totals.values / np.where(stock > 0, stock, np.nan)
    return ratios[ratios > 0]


def multiplier_of(fleets: Sequence[FleetData], given: MultiFleet, result: Result) -> float:
    """The fish in one unit of the numbers that the starts speak of."""
    if given.start_multiplier != "as-catch":
        return given.start_multiplier
    found = {
        each.fleet.name: catch.multiplier
        for each in fleets
        if (catch := each.landings or each.discards)
    }
    multiplier, *others = set(found.values())
    if others:
        raise InputError(
            "start_multiplier is as-catch, but the fleets differ in the fish that one unit of "
            f"their catch stands for: {listed(f'{k} {v:g}' for k, v in found.items())}. Check "
            "their units, or give the fish in one unit of the starts.",
            remedies=[{"parameters": {"start_multiplier": "NUMBER"}}],
        )
    if multiplier != 1:
        result.note(
            "catch-units",
            f"By the units of the catch, the starts are in units of {multiplier:g} fish.",
        )
    return multiplier


def first_numbers(
    fleets: Sequence[Fleet], m: np.ndarray, multiplier: float, given: MultiFleet, span: Span
) -> np.ndarray:
    """Numbers that fall by M + 0.2 a year, of which the mean catch is 15%."""
    if given.first_numbers is not None:
        numbers = np.array(given.first_numbers) * multiplier
        older = len(numbers) - len(span.ages)
        if older < 0 or (older and given.plus_age is None):
            raise InputError(
                f"first_numbers has {len(numbers)} values, but the model has {len(span.ages)} "
                f"ages, {span.ages[0]}–{span.ages[-1]}."
            )
        return np.append(numbers[: -older - 1], numbers[-older - 1 :].sum())
    z = m[0] + FIRST_F
    numbers = np.exp(z - np.cumsum(z))
    numbers[-1] /= 1 - np.exp(-z[-1])
    # The young are many, so a catch in numbers is set against the ages that it selects.
    caught = [
        _times_seen(series, numbers, series.totals.weights is None)
        for fleet in fleets
        for series in series_of(fleet)
    ]
    return numbers * sum(own.mean() for own in caught if len(own)) / CAUGHT_SHARE


def first_year_of(numbers: np.ndarray, given: MultiFleet) -> FirstYear:
    return FirstYear(
        guesses=numbers,
        deviations=deviations_of(given.estimate_first_numbers, given.first_numbers_penalty),
        is_drawn_to_equilibrium=given.first_numbers_towards == "equilibrium",
    )


def recruitment_of(
    numbers: np.ndarray, multiplier: float, given: MultiFleet, span: Span, result: Result
) -> Recruitment:
    if given.unfished_recruits and given.unfished_ssb:
        raise InputError("Give unfished_recruits or unfished_ssb, not both.")
    stated = given.unfished_recruits or given.unfished_ssb
    level = stated * multiplier if stated else numbers[0]
    cv = by_year(given.recruit_cv, span.years)
    if np.isnan(cv).any():
        years = listed(span.years[np.isnan(cv)])
        result.note("unstated-years", f"recruit_cv lacks {years}, and is {RECRUIT_CV:g} there.")
    cv = np.nan_to_num(cv, nan=RECRUIT_CV)
    return Recruitment(
        scaler=parameter_of(level, given.estimate_unfished, given.unfished_penalty),
        is_scaler_recruits=given.unfished_ssb is None,
        steepness=parameter_of(given.steepness, given.estimate_steepness, given.steepness_penalty),
        deviations=Deviations(given.estimate_recruit_deviations, given.recruit_emphasis, cv),
    )


def with_first_q(index: Index, numbers: np.ndarray, multiplier: float, given: MultiFleet) -> Index:
    """The index, with its catchability starting at its mean log ratio to the numbers."""
    if stated := setting(given, "first_q", index.name):
        start = stated / multiplier
    else:
        ratios = _times_seen(index.observed, numbers * index.has_age, True)
        if not len(ratios):
            raise InputError(f"The ages of the index '{index.name}' have no weight or no spawners.")
        start = np.exp(np.log(ratios).mean())
    return replace(index, first_q=replace(index.first_q, guess=float(start)))
