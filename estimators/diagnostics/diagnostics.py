"""Whether an assessment stands up: to fewer years, to the loss of an index, and to other starts.

Mohn's rho is that of `retro`. Its limits are Hurtado-Ferro et al.'s (2015) for long-lived species.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.common.checks.refits import JITTER_SEED, LEFT_OUT
from estimators.common.population.summaries import STOCK_HEADLINE
from estimators.contract import Estimator, Input, Inputs, Parameters, Role
from estimators.declarations import optional_role, pure_number
from estimators.diagnostics import retro
from estimators.errors import InputError
from estimators.figures import StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result, listed

RHO_LIMITS = (-0.15, 0.20)
JUDGED = ("ssb", "f_bar")
"""Advice rests on these. The last recruitment is always uncertain."""

LARGE_CHANGE = 0.3
SAME_LOG_LIKELIHOOD = 0.01
SAME_ESTIMATES = 0.01
CONSEQUENCES = {
    "peels": "Mohn's rho is without them",
    "left_out": "Nothing is known of those indices' weight",
    "starts": "They do not count as agreeing",
}


class Diagnostics(Parameters):
    """No parameters: the refits are runs of their own."""


def _log_likelihood(refit: Input) -> float | None:
    total = retro.totals(refit, "log_likelihood")
    return float(total.iloc[0]) if len(total) else None


def _failure(refit: Input) -> str | None:
    """Why a refit cannot be used, or None if it can.

    A VPA that has not converged only rests on its terminal F, as its last years always do.
    """
    assert refit.run
    if refit.run.error:
        return "failed"
    is_fit = _log_likelihood(refit) is not None
    return "did not converge" if is_fit and "not-converged" in refit.run.doubts else None


def _usable(inputs: Inputs, role: str, result: Result) -> list[Input]:
    refits = inputs.all(role)
    usable = [refit for refit in refits if not _failure(refit)]
    if refits:
        result.add("members_tried", len(refits), series=role)
        result.add("members_used", len(usable), series=role)
    if failures := [
        f"'{refit.name}' {failure}" for refit in refits if (failure := _failure(refit))
    ]:
        result.warn(
            "member-failed",
            f"Of the {len(refits)} runs bound to {role}, {listed(failures)}. {CONSEQUENCES[role]}.",
        )
    return usable


def _required_parameter(refit: Input, name: str) -> object:
    if refit.run is None or name not in refit.run.parameters:
        raise InputError(f"'{refit.name}' has no {name}. 'fishdb diagnose' makes such runs.")
    return refit.run.parameters[name]


def _judged(values: dict[str, float]) -> dict[str, float]:
    """The values that can raise a warning. With no SSB, the total numbers take its place."""
    names = JUDGED if "ssb" in values else (*JUDGED, "n_total")
    return {name: values[name] for name in names if name in values}


def _changes(base: Input, refit: Input) -> dict[str, pd.Series]:
    """By quantity and year, the refit's estimate over the base run's, less 1."""
    retro.require_same_estimator(base, refit)
    changes = {}
    for quantity in STOCK_HEADLINE:
        retro.require_same_measure(base, refit, quantity)
        full = retro.totals(base, quantity)
        change = (retro.totals(refit, quantity) / full[full > 0] - 1).dropna().sort_index()
        if len(change):
            changes[quantity] = change
    return changes


def _add_peels(base: Input, peels: Sequence[Input], result: Result) -> None:
    low, high = RHO_LIMITS
    rho = _judged(retro.add_rho(base, peels, result))
    if large := [f"{value:+.2f} for {q}" for q, value in rho.items() if not low <= value <= high]:
        result.warn(
            "retrospective",
            f"Mohn's rho is {listed(large)}, outside {low:+.2f} to {high:+.2f}. The last year's "
            "estimates are revised one way as years are added, so expect that of this year's. "
            "Look for a change in catchability, selectivity, M or the reporting of catch.",
        )


def _add_left_out(base: Input, refit: Input, result: Result) -> None:
    index, changes = _required_parameter(refit, LEFT_OUT), _changes(base, refit)
    for quantity, change in changes.items():
        result.add("left_out_change", change, series=f"{quantity}:{index}", year=change.index)
    last = _judged({quantity: change.iloc[-1] for quantity, change in changes.items()})
    if large := [
        f"{quantity} in {changes[quantity].index[-1]} by {change:+.0%}"
        for quantity, change in last.items()
        if abs(change) > LARGE_CHANGE
    ]:
        result.warn(
            "index-sensitive",
            f"Leaving out the index '{index}' moves {listed(large)}. The result rests on that "
            "index, and the other data do not bear it out.",
        )


def _add_starts(base: Input, starts: Sequence[Input], result: Result) -> None:
    best = _log_likelihood(base)
    better, worse, on_ridge = {}, [], []
    for start in starts:
        _required_parameter(start, JITTER_SEED)
        own = _log_likelihood(start)
        if best is None or own is None:
            raise InputError(f"'{base.name}' and '{start.name}' must both have a log_likelihood.")
        moved = max((np.abs(c).max() for c in _changes(base, start).values()), default=0.0)
        result.add("start_gain", own - best, series=start.name)
        result.add("start_change", moved, series=start.name)
        if own - best > SAME_LOG_LIKELIHOOD:
            better[start.name] = own - best
        elif own - best < -SAME_LOG_LIKELIHOOD:
            worse.append(f"'{start.name}' by {best - own:.3g}")
        elif moved > SAME_ESTIMATES:
            on_ridge.append(f"'{start.name}' by up to {moved:.0%}")
    result.add("starts_agreeing", len(starts) - len(better) - len(worse) - len(on_ridge))
    if better:
        name = max(better, key=better.__getitem__)
        result.warn(
            "better-maximum",
            f"The base run is not the best fit: {len(better)} of the starts found a higher "
            f"maximum, and '{name}' the highest, by {better[name]:.3g} in ln L. Compare the two "
            "with 'fishdb diff', and do not use the base run's estimates.",
        )
    if on_ridge:
        result.warn(
            "not-identifiable",
            f"Other starts fit as well, with estimates that differ: {listed(on_ridge)}.",
        )
    if worse:
        result.note("lower-maximum", f"Some starts ended lower in ln L: {listed(worse)}.")


def estimate(inputs: Inputs, given: Diagnostics) -> Result:
    result, base = Result(), inputs["base"]
    if not any(role in inputs for role in CONSEQUENCES):
        raise InputError("There is nothing to sum up. 'fishdb diagnose RUN' makes the refits.")
    if peels := _usable(inputs, "peels", result):
        _add_peels(base, peels, result)
    for refit in _usable(inputs, "left_out", result):
        _add_left_out(base, refit, result)
    if "starts" in inputs:
        _add_starts(base, _usable(inputs, "starts", result), result)
    return result


def _refit_role(name: str, description: str) -> Role:
    return optional_role(name, description, runs=("*",), takes_several=True)


ESTIMATOR = Estimator(
    name="diagnostics",
    version=VERSIONS["diagnostics"],
    summary="Sums up the peels, left-out runs and other starts that 'fishdb diagnose' makes",
    citation="Mohn (1999); Hurtado-Ferro et al. (2015)",
    roles=(
        Role("base", "the run on all the data", runs=("*",)),
        _refit_role("peels", "the same model, ending earlier"),
        _refit_role("left_out", "the same model, each without one index"),
        _refit_role("starts", "the same model, from jittered starting values"),
    ),
    parameters=Diagnostics,
    quantities=(
        *retro.ESTIMATOR.quantities,
        pure_number(
            "left_out_change",
            "Change without an index",
            "the estimate without an index over the base run's, less 1; series is QUANTITY:INDEX",
        ),
        pure_number(
            "starts_agreeing", "Starts that agree", "how many starts found the base run's maximum"
        ),
        pure_number("start_gain", "Gain in log likelihood", "a start's ln L less the base run's"),
        pure_number(
            "start_change",
            "Largest relative change",
            "a start's largest relative difference from the base run",
        ),
        pure_number("members_tried", "Runs tried", "how many runs were made, by role (series)"),
        pure_number(
            "members_used",
            "Runs used",
            "how many of them neither failed nor fell short of a maximum",
        ),
    ),
    estimate=estimate,
    headline=("mohns_rho", "starts_agreeing"),
    category="diagnostics",
    figures=(*retro.ESTIMATOR.figures, StandardFigure("left-out"), StandardFigure("starts")),
)
