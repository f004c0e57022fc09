"""Searches for levels of fishing, and what per-recruit and msy share in storing them."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from estimators.advice.equations import Schedule, ssb_per_recruit, yields_per_recruit
from estimators.advice.roles import f_basis
from estimators.contract import Quantity
from estimators.result import Result

LARGEST_F = 10.0
"""Every search ends where the most fished age has this F."""

SEARCH_STEPS = 200
CURVE_STEPS = 40

Function = Callable[[np.ndarray], np.ndarray]

SELECTIVITY = Quantity(
    "selectivity",
    "",
    "F at age over the level of F, in average_years",
    basis_from=f_basis,
    label="Selectivity",
)
CURVE_F = Quantity(
    "curve_f",
    "per year",
    "the F of each point (series) of the curves",
    basis_from=f_basis,
    label="F",
)


def search_end(schedule: Schedule) -> float:
    return LARGEST_F / float(schedule.selectivity.max())


def _search_grid(end: float) -> np.ndarray:
    """Closer near zero, where a long-lived stock has its points."""
    return end * np.linspace(0, 1, SEARCH_STEPS + 1) ** 2


def first_fall_to(target: float, function: Function, end: float) -> float | None:
    """The least F at which a function that starts above the target has fallen to it."""
    grid = _search_grid(end)
    at = int(np.argmax(function(grid) <= target))
    if at == 0:
        return None
    return brentq(lambda f: function(f) - target, grid[at - 1], grid[at], xtol=1e-14)


def highest_at(function: Function, end: float) -> float:
    """`end` itself, where the function is highest there."""
    grid = _search_grid(end)
    values = function(grid)
    at = int(np.argmax(values))
    bounds = grid[max(at - 1, 0)], grid[min(at + 1, SEARCH_STEPS)]
    best = minimize_scalar(
        lambda f: -function(f), bounds=bounds, method="bounded", options={"xatol": 1e-11 * end}
    )
    return end if values[-1] >= -best.fun * (1 - 1e-12) else float(best.x)


def f_max(schedule: Schedule) -> float | None:
    end = search_end(schedule)
    found = highest_at(lambda f: yields_per_recruit(schedule, f).landings, end)
    return found if found < end else None


def yield_slope(schedule: Schedule, f: np.ndarray) -> np.ndarray:
    step = 1e-7 * search_end(schedule)
    above, below = (yields_per_recruit(schedule, f + h).landings for h in (step, -step))
    return (above - below) / (2 * step)


def f_tenth(schedule: Schedule) -> float | None:
    """F0.1, of Gulland and Boerema (1973)."""
    target = 0.1 * float(yield_slope(schedule, np.zeros(())))
    return first_fall_to(target, lambda f: yield_slope(schedule, f), search_end(schedule))


def f_at_spawners(schedule: Schedule, per_recruit: float) -> float | None:
    return first_fall_to(per_recruit, lambda f: ssb_per_recruit(schedule, f), search_end(schedule))


def f_at_spr(schedule: Schedule, percent: float) -> float | None:
    return f_at_spawners(schedule, float(ssb_per_recruit(schedule, 0)) * percent / 100)


def curve_levels(reach: float, named: dict[str, float]) -> tuple[list[str], np.ndarray]:
    """Round steps from 0 to at least `reach`, and then the named points: their series and F."""
    least = reach / CURVE_STEPS
    steps = 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 4, 5, 10])
    step = steps[steps >= least * (1 - 1e-9)][0]
    texts = [f"{step * count:g}" for count in range(CURVE_STEPS + 1)]
    return [*texts, *named], np.array([*map(float, texts), *named.values()])


def add_selectivity(schedule: Schedule, result: Result) -> None:
    is_plus = (schedule.ages == schedule.ages[-1]) & schedule.has_plus
    result.add("selectivity", schedule.selectivity, age=schedule.ages, is_plus=is_plus)


def has_equilibrium(schedule: Schedule, result: Result) -> bool:
    """Warns where there is none."""
    oldest = schedule.ages[-1]
    if schedule.is_immortal:
        result.warn(
            "no-equilibrium",
            f"M is 0 in the plus group, {oldest}+, so an unfished stock would grow for ever. "
            "There are no reference points. Give that age its M.",
        )
        return False
    if ssb_per_recruit(schedule, 0) <= 0:
        result.warn(
            "no-equilibrium",
            f"No fish of ages {schedule.ages[0]}–{oldest} spawns, so there are no reference "
            "points. Check the maturity and the weights.",
        )
        return False
    return True


def warn_of_no_point(name: str, cause: str, schedule: Schedule, result: Result) -> None:
    result.warn(
        "no-reference-point",
        f"There is no {name}: {cause} up to F = {search_end(schedule):.3g}, where the search ends.",
    )
