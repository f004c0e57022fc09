"""Searches for levels of fishing, and what per-recruit and msy share in storing them."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from estimators.advice.equations import Biology, ssb_per_recruit, yields_per_recruit
from estimators.advice.roles import f_basis
from estimators.declarations import pure_number, yearly_rate
from estimators.result import Result

LARGEST_F = 10.0
"""Every search ends where the most fished age has this F."""

SEARCH_STEPS = 200
CURVE_STEPS = 40

Function = Callable[[np.ndarray], np.ndarray]

SELECTIVITY = pure_number(
    "selectivity",
    "Selectivity",
    "F at age over the level of F, in average_years",
    basis_from=f_basis,
)
CURVE_F = yearly_rate(
    "curve_f", "F", "the F of each point (series) of the curves", basis_from=f_basis
)


def search_end(biology: Biology) -> float:
    """The highest level of fishing that a search tries."""
    return LARGEST_F / float(biology.selectivity.max())


def _search_grid(end: float) -> np.ndarray:
    """Levels of F up to `end`, closer near zero, where a long-lived stock has its points."""
    return end * np.linspace(0, 1, SEARCH_STEPS + 1) ** 2


def f_at_first_crossing(target: float, function: Function, end: float) -> float | None:
    """The least F at which a function that starts above the target has fallen to it."""
    grid = _search_grid(end)
    at = int(np.argmax(function(grid) <= target))
    if at == 0:
        return None
    return brentq(lambda f: function(f) - target, grid[at - 1], grid[at], xtol=1e-14)


def f_at_peak(function: Function, end: float) -> float:
    """The F up to `end` at which a function is highest, which may be `end` itself."""
    grid = _search_grid(end)
    values = function(grid)
    at = int(np.argmax(values))
    bounds = grid[max(at - 1, 0)], grid[min(at + 1, SEARCH_STEPS)]
    best = minimize_scalar(
        lambda f: -function(f), bounds=bounds, method="bounded", options={"xatol": 1e-11 * end}
    )
    return end if values[-1] >= -best.fun * (1 - 1e-12) else float(best.x)


def f_max(biology: Biology) -> float | None:
    """Fmax, where the yield per recruit peaks. None if it has no peak."""
    end = search_end(biology)
    found = f_at_peak(lambda f: yields_per_recruit(biology, f).landings, end)
    return found if found < end else None


def yield_slope(biology: Biology, f: np.ndarray) -> np.ndarray:
    step = 1e-7 * search_end(biology)
    above, below = (yields_per_recruit(biology, f + h).landings for h in (step, -step))
    return (above - below) / (2 * step)


def f_tenth(biology: Biology) -> float | None:
    """F0.1, of Gulland and Boerema (1973)."""
    target = 0.1 * float(yield_slope(biology, np.zeros(())))
    return f_at_first_crossing(target, lambda f: yield_slope(biology, f), search_end(biology))


def f_at_spawners(biology: Biology, per_recruit: float) -> float | None:
    """The F that leaves this SSB per recruit. None if no F within the search does."""
    return f_at_first_crossing(
        per_recruit, lambda f: ssb_per_recruit(biology, f), search_end(biology)
    )


def f_at_spr(biology: Biology, percent: float) -> float | None:
    """The F that leaves this percentage of the unfished SSB per recruit."""
    return f_at_spawners(biology, float(ssb_per_recruit(biology, 0)) * percent / 100)


def curve_levels(
    reach: float, named: dict[str, float], reported: Function
) -> tuple[list[str], np.ndarray]:
    """Round steps from 0 to at least `reach`, and then the named points: their series and F.

    `reported` gives the F by which a step is named.
    """
    least = reach / CURVE_STEPS
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 4, 5, 10])
    step = steps[steps >= least * (1 - 1e-9)][0]
    levels = np.array([float(f"{step * count:g}") for count in range(CURVE_STEPS + 1)])
    return [*(f"{f:g}" for f in reported(levels)), *named], np.array([*levels, *named.values()])


def add_selectivity(biology: Biology, result: Result) -> None:
    is_plus = (biology.ages == biology.ages[-1]) & biology.has_plus
    result.add("selectivity", biology.selectivity, age=biology.ages, is_plus=is_plus)


def has_equilibrium(biology: Biology, result: Result) -> bool:
    """Whether an unfished stock settles at an SSB above zero. Warns where it does not."""
    oldest = biology.ages[-1]
    if biology.is_immortal:
        cause = f"M is 0 in the plus group, {oldest}+, so an unfished stock would grow for ever."
        remedy = "Give that age its M."
    elif ssb_per_recruit(biology, 0) <= 0:
        cause = f"No fish of ages {biology.ages[0]}–{oldest} spawns."
        remedy = "Check the maturity and the weights."
    else:
        return True
    result.warn("no-equilibrium", f"{cause} There are no reference points. {remedy}")
    return False


def warn_of_no_point(name: str, cause: str, biology: Biology, result: Result) -> None:
    result.warn(
        "no-reference-point",
        f"There is no {name}: {cause} up to F = {search_end(biology):.3g}, where the search ends.",
    )
