"""Residuals that are independent standard normals if the model is right."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from estimators.assessment.state_space.problem import Problem
from estimators.assessment.state_space.solving.density import Density
from estimators.assessment.state_space.solving.equations import Equations
from estimators.common.fitting.laplace.approximation import (
    DensityAtStates,
    FixedTerm,
    JointDensity,
    Mode,
)
from estimators.common.fitting.laplace.noise import HALF_LOG_2PI
from estimators.common.fitting.laplace.prediction import filtered, refitted
from estimators.common.fitting.laplace.search import Trial

FIRST_YEAR_SD = 10.0
"""A prediction needs a proper prior for the first year's states. This one is SAM's."""

MOST_WIDENING = 1.1
"""Of a prediction that rests on the data, when that prior is made twice as wide."""

DRAW_SEED = 1


def one_step(density: Density, trial: Trial) -> np.ndarray:
    """One-step-ahead residuals of the catch and indices, in the order of year, source and age.

    NaN for the first values, whose predictions say more of the prior and the unit than of the fit.
    """
    equations, method = density.equations, density.problem.residuals
    if method == "none":
        return np.full(equations.count, np.nan)
    processes = [np.zeros(0, int), *np.hstack([equations.n_rows, equations.f_rows])]
    predicted = partial(filtered, trial.mode, processes, _rows_by_year(equations))
    residuals, sd = predicted(FIRST_YEAR_SD)
    rests_on_prior = predicted(2 * FIRST_YEAR_SD)[1] > MOST_WIDENING * sd
    if method == "exact":
        residuals = _exact(density, trial)
    return np.where(rests_on_prior, np.nan, residuals)


def process(equations: Equations, mode: Mode) -> tuple[np.ndarray, np.ndarray]:
    """The standardised process residuals of N and of F.

    For N and for F. The mode's own are shrunken and correlated, so these are of a draw.
    """
    normals = np.random.default_rng(DRAW_SEED).standard_normal(len(mode.states))
    joint, setting = mode.point.joint, mode.point.setting
    with np.errstate(all="ignore"):
        drawn = DensityAtStates(joint, setting, mode.states + mode.factor.correlated(normals))
        standard = setting.noise.whitened(drawn.residuals)
    n, f = np.full((2, *equations.shape), np.nan)
    n[1:], f[1:, equations.youngest] = standard[equations.n_rows], standard[equations.f_rows]
    return n, f


def _rows_by_year(equations: Equations) -> list[np.ndarray]:
    return [rows[rows >= 0] for rows in np.hstack(equations.source_rows)]


def _exact(density: Density, trial: Trial) -> np.ndarray:
    values = dict(zip(density.names, density.reported(trial.parameters)[0], strict=True))
    size = density.equations.states.shape[1]
    prior = FixedTerm(
        np.arange(size),
        np.eye(size) / FIRST_YEAR_SD,
        np.zeros(size),
        size * (np.log(FIRST_YEAR_SD) + HALF_LOG_2PI),
    )
    residuals = np.full(density.equations.count, np.nan)
    for year, rows in enumerate(_rows_by_year(density.equations)):
        if rows.size:
            # Later years have no data yet, and their states integrate to one.
            early = Density(Equations(_first_years(density.problem, year + 1)))
            residuals[rows] = refitted(
                JointDensity(early.equations.means, early.blocks, [prior]),
                partial(early.setting, np.array([values[name] for name in early.names])),
                _rows_by_year(early.equations)[-1],
                trial.mode.states[: (year + 1) * size],
            )
    return residuals


def _first_years(problem: Problem, count: int) -> Problem:
    def tables(record: object) -> dict[str, Any]:
        return {
            name: value[:count]
            for name, value in vars(record).items()
            if isinstance(value, np.ndarray) and value.ndim == 2
        }

    sources = [replace(source, **tables(source)) for source in problem.sources]
    return replace(
        problem, years=problem.years[:count], sources=sources, log_f_terms=(), **tables(problem)
    )
