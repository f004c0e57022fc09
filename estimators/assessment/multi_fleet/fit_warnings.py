"""Reasons not to trust a fit, beyond those that any search gives."""

import numpy as np

from estimators.assessment.multi_fleet.fits import YearlyFit, fits_of, tagging_residuals
from estimators.assessment.multi_fleet.fitting import Solution
from estimators.assessment.multi_fleet.problem import Problem
from estimators.common.observations.catch_totals import WIDEST_CV
from estimators.common.observations.observed import POOR_FIT, are_too_wide
from estimators.result import Result, listed

FAR_RESIDUAL = 4.0
"""In standard deviations. Chance gives one in 16,000."""

SLIGHT_SHARE = 0.05
"""Of a fleet's catch. The model may take this much where the data have none."""


def has_level(problem: Problem) -> bool:
    """Whether anything but the catch says how large the stock is."""
    given = (problem.recruitment.scaler, *(each.first_f for each in problem.fleets))
    return (
        any((index.observed.totals.values > 0).sum() > 1 for index in problem.indices)
        or any(not index.first_q.is_estimated for index in problem.indices)
        or any(not tagging.cells.is_ratio for tagging in problem.tagging)
        or any(not each.is_estimated or each.emphasis for each in given)
    )


def warn_of_misfit(solution: Solution, result: Result) -> None:
    """Warn where a catch is not given back, or residuals are wider than their errors allow."""
    yearly, by_age = fits_of(solution)
    for catch in (each for each in yearly if each.is_catch):
        _check_catch(catch, result)
    _check_unseen_ages(solution, result)
    indices = {each.series: each.residuals for each in yearly if not each.is_catch}
    if poor := _too_wide(dict(tagging_residuals(solution))):
        result.warn(
            "poor-fit",
            f"The residuals are wider than the CVs allow: {poor}. The tagging conflicts with the "
            "other data, or its CVs are too small.",
        )
    if poor := _too_wide(indices):
        # One noisy survey among several is ordinary.
        is_serious = are_too_wide(np.concatenate(list(indices.values())) ** 2)
        (result.warn if is_serious else result.note)(
            "poor-fit",
            f"The residuals are wider than the CVs allow: {poor}. Those indices conflict with the "
            "other data, or their CVs are too small. The intervals are too narrow.",
        )
    if low := [f"{a.series} {a.multiplier:.2g}" for a in by_age if a.multiplier < POOR_FIT**-2]:
        result.note(
            "poor-fit",
            "Mean ages vary more than the sample sizes allow, so the ages have too much weight. "
            f"Francis's multipliers are {listed(low)}.",
            [{"parameters": {"francis_rounds": 1}}],
        )


def _too_wide(residuals: dict[str, np.ndarray]) -> str:
    return listed(
        f"{series} {np.sqrt(np.mean(own**2)):.1f} times"
        for series, own in residuals.items()
        if are_too_wide(own**2)
    )


def _check_catch(catch: YearlyFit, result: Result) -> None:
    is_caught = catch.observed > 0
    is_far = np.where(
        is_caught,
        np.abs(catch.residuals) > FAR_RESIDUAL,
        catch.fitted > SLIGHT_SHARE * catch.observed.mean(),
    )
    gaps, faults = -catch.errors[is_caught], []
    if len(gaps):
        allowed = min(np.sqrt(np.log1p(WIDEST_CV**2)), catch.sd[is_caught].mean())
        if abs(gaps.mean()) > max(allowed, 3 * gaps.std() / np.sqrt(len(gaps))):
            faults.append(f"On average it is {np.exp(gaps.mean()):.0%} of the observed.")
        elif are_too_wide(squares := catch.residuals[is_caught] ** 2):
            faults.append(f"It misses by {np.sqrt(squares.mean()):.1f} times what the CVs allow.")
    if is_far.any():
        faults.append(f"It is far from the observed in {listed(catch.years[is_far])}.")
    if faults:
        result.warn(
            "catch-misfit",
            f"The fit to {catch.series} is {catch.fitted.sum():,.0f} in all, against "
            f"{catch.observed.sum():,.0f} observed. {' '.join(faults)} The totals conflict with "
            "the other data. Check their units, the weights at age and any shares released, and "
            "whether the ages have too large a sample size.",
        )


def _check_unseen_ages(solution: Solution, result: Result) -> None:
    """A fleet kills at all ages, but its totals count only those that its data cover."""
    problem, stock = solution.problem, solution.stock
    for fleet, deaths in zip(problem.fleets, stock.landings + stock.discards, strict=True):
        if (unseen := deaths[:, ~fleet.has_age].sum()) > SLIGHT_SHARE * deaths.sum():
            result.warn(
                "catch-misfit",
                f"Of the fish that '{fleet.name}' kills in the model, {unseen / deaths.sum():.0%} "
                f"are of ages that its data do not cover ({listed(problem.ages[~fleet.has_age])}), "
                "and so are in no total. Widen fleet_ages, or hold its selectivity at 0 there.",
            )
