"""A `Problem` in, and its `Solution` out."""

import numpy as np

from estimators.assessment.state_space.problem import LogEstimates, Problem, Solution, SourceFit
from estimators.assessment.state_space.solving import residuals
from estimators.assessment.state_space.solving.density import Density
from estimators.assessment.state_space.solving.equations import Contribution, Equations, spawners
from estimators.assessment.state_space.solving.fit_warnings import search_warnings, state_warnings
from estimators.assessment.state_space.solving.starting import start_of
from estimators.assessment.state_space.solving.uncertainty import StateEstimates, known_se
from estimators.common.fitting.laplace.search import Optimum, search
from estimators.errors import FitError, InputError

GUESSES = ((0.3, 0.0), (0.8, -0.7), (0.1, 0.5))
"""An F, and a change to the log standard deviations. A bound can be a local maximum, so they are
tried in turn until a fit has no warning, or two agree."""

SAME_MAXIMUM = 0.01


def fit(problem: Problem) -> Solution:
    """Maximise the likelihood, from several starts if the first ends with a warning."""
    if min(problem.m.shape) < 2:
        raise InputError("The state-space model needs at least two years and two ages.")
    equations = Equations(problem)
    attempts = [(*GUESSES[0], True)] if problem.start else []
    attempts += [(*guess, False) for guess in GUESSES]
    ends: list[tuple[Density, Optimum]] = []
    for attempt in attempts:
        density = Density(equations)
        start = start_of(density, *attempt)
        if first := density.marginal(start.parameters, start.states):
            optimum = search(density.marginal, first, start.limits, start.curvatures)
            is_sound = not any(search_warnings(density, optimum))
            is_confirmed = any(_is_same_maximum(optimum, other) for _, other in ends)
            ends.append((density, optimum))
            if is_sound or is_confirmed:
                break
    if not ends:
        raise FitError(
            "The state-space model found no most likely N and F from any of its starting values. "
            "The data may not fix them: look for an age or a cohort with no values above zero, "
            "and bind an index."
        )
    best = min(ends, key=lambda end: (end[1].is_unsettled.any(), end[1].trial.mode.value))
    return _solution(*best)


def _is_same_maximum(one: Optimum, other: Optimum) -> bool:
    is_settled = not (one.is_unsettled.any() or other.is_unsettled.any())
    return is_settled and abs(one.trial.mode.value - other.trial.mode.value) < SAME_MAXIMUM


def _solution(density: Density, optimum: Optimum) -> Solution:
    problem, equations, mode = density.problem, density.equations, optimum.trial.mode
    estimates, jacobian = density.reported(optimum.trial.parameters)
    covariance = jacobian @ optimum.covariance @ jacobian.T
    stock = StateEstimates(equations, optimum)
    last_names, last_covariance = stock.last_year()
    n_residuals, f_residuals = residuals.process(equations, mode)
    by_row = {
        "fitted": np.exp(density.observed - mode.point.residuals),
        "sd": mode.point.setting.noise.sd,
        "one_step": residuals.one_step(density, optimum.trial),
    }

    def weighed(weights: np.ndarray | None, is_caught: bool = False) -> LogEstimates | None:
        return (
            None if weights is None else stock.log_total(Contribution(weights, is_caught=is_caught))
        )

    mature = spawners(problem)
    return Solution(
        names=density.names,
        estimates=estimates,
        se=known_se(covariance.diagonal(), jacobian @ optimum.flat_directions),
        log_likelihood=-mode.value,
        log_n=stock.log_n,
        log_f=stock.log_f,
        log_recruits=LogEstimates(stock.log_n.value[:, 0], stock.log_n.se[:, 0]),
        log_n_total=stock.log_total(Contribution()),
        log_ssb=stock.log_total(mature) if mature else None,
        log_biomass=weighed(problem.stock_weights),
        log_catch_weight=weighed(problem.catch_weights, is_caught=True),
        log_f_bar={ages: stock.log_mean_f(*ages) for ages in problem.f_bar_ages},
        last_names=last_names,
        last_covariance=last_covariance,
        sources=[
            SourceFit(**{name: np.where(rows >= 0, v[rows], np.nan) for name, v in by_row.items()})
            for rows in equations.source_rows
        ],
        log_f_terms=[equations.weights_of(term) @ mode.states for term in problem.log_f_terms],
        n_residuals=n_residuals,
        f_residuals=f_residuals,
        warnings=[*search_warnings(density, optimum), *state_warnings(density, stock.log_n.se)],
    )
