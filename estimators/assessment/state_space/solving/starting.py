"""Starting values and limits. They follow the data, so that no choice of unit changes a fit."""

from dataclasses import dataclass

import numpy as np

from estimators.assessment.state_space.solving.density import Density, density_dependence
from estimators.assessment.state_space.solving.equations import Equations, log_caught
from estimators.common.fitting.laplace.means import Expansion
from estimators.common.fitting.laplace.search import Limits
from estimators.errors import InputError

Range = tuple[float, float]
JITTER_SD = 0.25


@dataclass(frozen=True)
class ParameterType:
    """The start and limits of a type of parameter. With no `start`, the data place all three."""

    start: float | None
    limits: Range
    informative: Range = (-np.inf, np.inf)
    """Beyond this the likelihood is nearly level, and a search that began there would stay."""


DEVIATION_LIMITS, INFORMATIVE_DEVIATIONS = (np.log(1e-3), np.log(20)), (np.log(0.02), np.log(5))
PARAMETER_TYPES = {
    "log_sd_f": ParameterType(-1.2, DEVIATION_LIMITS, INFORMATIVE_DEVIATIONS),
    "log_sd_n": ParameterType(-0.7, DEVIATION_LIMITS, INFORMATIVE_DEVIATIONS),
    "log_sd_obs": ParameterType(-0.7, (np.log(1e-4), np.log(1e3)), (np.log(0.02), np.inf)),
    "atanh_rho": ParameterType(0.5, (-5, 5), (-2.5, 2.5)),
    "log_distance": ParameterType(0.05, (-8, 4), (-4, 1.5)),
    "log_power": ParameterType(0, (-4, 3)),
    "log_scale": ParameterType(0, (-10, 10)),
    "log_q": ParameterType(None, (-15, 15)),
    "log_alpha": ParameterType(None, (-20, 20)),
    "log_beta": ParameterType(None, (-15, 15), (-4, 4)),
}


@dataclass(frozen=True)
class Start:
    """Where a search begins, its limits, and a rough curvature for each parameter."""

    parameters: np.ndarray
    states: np.ndarray
    limits: Limits
    curvatures: np.ndarray


def parameter_type(name: str) -> str:
    """The name of a parameter without its key, such as log_q."""
    return name.partition("[")[0]


def guessed_states(equations: Equations, f: float) -> np.ndarray:
    """The numbers that would give the catch at this F, with the gaps filled from neighbours."""
    problem, (years, ages) = equations.problem, equations.shape
    n = np.full(equations.shape, np.nan)
    caught = log_caught(np.full(equations.shape, np.log(f)), problem.m)[0]
    for source, rows in zip(problem.sources, equations.source_rows, strict=True):
        if source.measures == "catch":
            n[rows >= 0] = np.log(source.values[rows >= 0]) - caught[rows >= 0]
    seen = np.flatnonzero(~np.isnan(n).all(axis=0))
    if not seen.size:
        raise InputError("The catch has no value above zero at an age that has an F.")
    for age in seen.tolist():
        known = np.flatnonzero(~np.isnan(n[:, age]))
        n[:, age] = np.interp(np.arange(years), known, n[known, age])
    for age in np.setdiff1d(np.arange(ages), seen).tolist():
        n[:, age] = n[:, seen[np.abs(seen - age).argmin()]]
    states = np.full(equations.states.shape, np.log(f))
    # Young fish are caught less than fully: there were at least as many as later grew older.
    for age in range(ages - 2 - problem.has_plus_group, -1, -1):
        shortfall = max((n[:, age + 1] + problem.m[:, age] - n[:, age]).mean(), 0)
        n[:, age] += shortfall
        if equations.is_fished[age] and (problem.f_keys == problem.f_keys[age]).sum() == 1:
            states[:, equations.f_columns[age]] -= shortfall
    states[:, :ages] = n
    return states.ravel()


def start_of(density: Density, f: float, widening: float, use_given: bool) -> Start:
    """Starting values from a guess at F, with `widening` added to every log standard deviation."""
    problem, names = density.problem, density.names
    sorts = [PARAMETER_TYPES[parameter_type(name)] for name in names]
    states = guessed_states(density.equations, f)
    values = np.array([sort.start or 0.0 for sort in sorts])
    values += widening * np.array([name.startswith("log_sd") for name in names])

    log_sums = Expansion(density.equations.means, density.setting(values).links, states).log_sums
    density.centre_on(log_sums)
    gaps, ones = density.observed - log_sums, np.ones(len(log_sums))
    if density.curved.size:
        values[density.beta] = -log_sums[density.curved].mean()
        lost = density_dependence(problem.curve, log_sums[density.curved] + values[density.beta])[0]
        gaps[density.curved] += states[density.equations.n[1:, 0]] + lost
    shifted = density.totals(density.shift, ones)
    is_placed = np.array([sort.start is None for sort in sorts])
    values += is_placed * density.totals(density.shift, gaps) / np.maximum(shifted, 1)
    origins = values * is_placed
    lower, upper = np.array([sort.limits for sort in sorts]).T + origins

    if use_given:
        is_given = np.array([np.isfinite(problem.start.get(name, np.nan)) for name in names])
        given = np.where(is_given, [problem.start.get(name, 0.0) for name in names], values)
        informative = np.array([sort.informative for sort in sorts]).T + origins
        values = np.where(is_given, np.clip(density.searched(given), *informative), values)
    if problem.jitter_seed is not None:
        values += np.random.default_rng(problem.jitter_seed).normal(0, JITTER_SD, len(sorts))

    # Only their rough sizes matter: each grows with the number of rows that tell of it.
    curvatures = 4 * shifted + density.totals(density.sd, ones)
    curvatures += 4 * density.totals(density.power, ones)
    for family in density.families:
        curvatures[family.places] += family.rows.size / (4 * len(family.places))
    limits = Limits(lower, upper)
    return Start(limits.clip(values), states, limits, np.maximum(curvatures, 10))
