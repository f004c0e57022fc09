"""Z from mean length: in equilibrium (Beverton and Holt), and after steps (Gedamke and Hoenig)."""

from itertools import combinations
from math import comb
from typing import Any, NamedTuple

import numpy as np

from estimators.common.fitting import Fit, MaybeTraced, Objective, Unknowns, minimise
from estimators.common.fitting.derivatives import value_of

LEAST_Z, MOST_Z = 0.001, 10.0
MOST_STARTS = 30


class Growth(NamedTuple):
    """The von Bertalanffy curve above `l_c`, the first fully selected length."""

    l_inf: float
    k: float
    l_c: float


def equilibrium_z(mean: Any, growth: Growth) -> Any:
    return growth.k * (growth.l_inf - mean) / (mean - growth.l_c)


def equilibrium_z_se(mean: Any, mean_se: Any, growth: Growth) -> Any:
    return growth.k * (growth.l_inf - growth.l_c) * mean_se / (mean - growth.l_c) ** 2


def predicted_mean(
    years: np.ndarray, z: MaybeTraced, change_years: MaybeTraced, growth: Growth
) -> MaybeTraced:
    """The mean length in each year. `z` has a rate for each period, from the earliest."""
    starts = [change_years[at] for at in np.argsort(value_of(change_years))]
    since = [(years - start) * (years > value_of(start)) for start in starts]
    spent = [own - later for own, later in zip(since, [*since[1:], 0.0], strict=False)]

    def survivors(k: float) -> MaybeTraced:
        """The fish per recruit, each weighted by e^(−k × its time since reaching l_c)."""
        total = np.ones(len(years)) / (z[0] + k)
        for period, time in enumerate(spent, 1):
            left = np.exp(-(z[period] + k) * time)
            total = (1 - left) / (z[period] + k) + left * total
        return total

    return growth.l_inf - (growth.l_inf - growth.l_c) * survivors(growth.k) / survivors(0.0)


def objective_of(
    years: np.ndarray, means: np.ndarray, sizes: np.ndarray, changes: int, growth: Growth
) -> Objective:
    """The negative ln L of each period's ln Z and then the years of change, at the best σ."""

    def objective(point: MaybeTraced) -> MaybeTraced:
        z, change_years = np.exp(point[: changes + 1]), point[changes + 1 :]
        misses = predicted_mean(years, z, change_years, growth) - means
        return len(years) / 2 * (np.log(sizes @ (misses * misses) / len(years)) + 1)

    return objective


def aic(fit: Fit) -> float:
    """Akaike's criterion, which counts σ among the parameters."""
    return 2 * fit.value + 2 * (len(fit.point) + 1)


def fits_from_grid(
    years: np.ndarray, means: np.ndarray, sizes: np.ndarray, changes: int, growth: Growth
) -> list[Fit]:
    """A fit from each set of starting years, best first. The likelihood has several peaks."""
    z = equilibrium_z(np.average(means, weights=sizes), growth)
    unknowns = Unknowns()
    unknowns.add_logs((f"Z of period {n + 1}" for n in range(changes + 1)), z, LEAST_Z, MOST_Z)
    unknowns.add((f"change {n + 1}" for n in range(changes)), years[0], years[0], years[-1])
    points = max(n for n in range(changes, len(years)) if comb(n, changes) <= MOST_STARTS)
    grid = np.linspace(years[0], years[-1], points + 2)[1:-1]
    objective = objective_of(years, means, sizes, changes, growth)
    fits = (
        minimise(objective, unknowns, [*unknowns.start[: changes + 1], *start])
        for start in combinations(grid, changes)
    )
    return sorted(fits, key=lambda fit: fit.value)
