"""The search for the parameters, and what the curvature says of where it ends."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.common.fitting import likelihood
from estimators.common.fitting.laplace.approximation import Mode
from estimators.common.fitting.likelihood import FLAT_CURVATURE, GRADIENT_ACCEPTED

MAX_ITERATIONS = 400
MAX_ROUNDS = 4
LONGEST_STEP = 1.0
GRADIENT_GOAL = 3e-4
DIFFERENCE = 1e-3
CURVATURE_HOLDS = 0.005
"""The Newton steps may move a parameter this far before the curvature is measured again."""


@dataclass(frozen=True)
class Trial:
    """The marginal likelihood and its gradient at one set of parameters."""

    parameters: np.ndarray
    mode: Mode
    gradient: np.ndarray


Marginal = Callable[[np.ndarray, np.ndarray], Trial | None]
"""From parameters and a guess at the states. None where the states have no mode."""


@dataclass(frozen=True)
class Limits:
    """The bounds of the parameters. One is held by giving it equal bounds."""

    lower: np.ndarray
    upper: np.ndarray

    def clip(self, parameters: np.ndarray) -> np.ndarray:
        return np.clip(parameters, self.lower, self.upper)

    def is_free(self, trial: Trial) -> np.ndarray:
        is_low = (trial.parameters <= self.lower) & (trial.gradient >= 0)
        return ~(is_low | (trial.parameters >= self.upper) & (trial.gradient <= 0))


@dataclass(frozen=True)
class Optimum:
    """Where a search ended, and the curvature there."""

    trial: Trial
    is_free: np.ndarray
    hessian: np.ndarray
    """NaN for a parameter beside whose value the states have no mode."""
    state_slopes: np.ndarray
    """States × parameters: how the mode moves."""

    @cached_property
    def is_measured(self) -> np.ndarray:
        return self.is_free & np.isfinite(self.hessian.diagonal())

    @cached_property
    def axes(self) -> tuple[np.ndarray, np.ndarray]:
        """The principal curvatures, and their directions as columns."""
        return likelihood.principal_axes(self.hessian, self.is_measured)

    @cached_property
    def flat_directions(self) -> np.ndarray:
        return self.axes[1][:, self.axes[0] < FLAT_CURVATURE]

    @cached_property
    def covariance(self) -> np.ndarray:
        """The parameters' covariance, without those on a limit or any flat direction."""
        return likelihood.covariance_from(*self.axes)

    @cached_property
    def is_unsettled(self) -> np.ndarray:
        """Whether, along each parameter, ln L still rises, is a saddle or was not measured."""
        curvatures, directions = self.axes
        scale = np.sqrt(np.fmax(np.abs(self.hessian.diagonal()), 1))
        is_rising = np.abs(self.trial.gradient) / scale > GRADIENT_ACCEPTED
        is_saddle = (np.abs(directions[:, curvatures < -FLAT_CURVATURE]) > 0.1).any(axis=1)
        return self.is_free & (is_rising | is_saddle | ~self.is_measured)


def search(marginal: Marginal, start: Trial, limits: Limits, curvatures: np.ndarray) -> Optimum:
    """Maximise the marginal likelihood.

    BFGS from rough `curvatures`, and then Newton steps with the Hessian that is measured.
    """
    trial, hessian = start, np.diag(curvatures)
    for _ in range(MAX_ROUNDS):
        trial = _bfgs(marginal, trial, limits, hessian)
        measured = _measure_hessian(marginal, trial, limits)
        refined = _newton_steps(marginal, measured, limits)
        optimum = Optimum(refined, measured.is_free, measured.hessian, measured.state_slopes)
        if np.abs(refined.parameters - trial.parameters).max(initial=0) <= CURVATURE_HOLDS:
            return optimum
        values, directions = measured.axes
        trial = refined
        hessian = (directions * np.maximum(np.abs(values), 1e-4)) @ directions.T
        hessian += np.diag(np.where(measured.is_measured, 0, curvatures))
    return _measure_hessian(marginal, trial, limits)


def _bfgs(marginal: Marginal, trial: Trial, limits: Limits, first: np.ndarray) -> Trial:
    # Written out because a library's line search cannot step back from a failed inner solve.
    hessian = first
    for _ in range(MAX_ITERATIONS):
        free = limits.is_free(trial)
        if np.abs(trial.gradient[free]).max(initial=0) < GRADIENT_GOAL:
            break
        step = np.zeros(len(free))
        step[free] = -np.linalg.solve(hessian[np.ix_(free, free)], trial.gradient[free])
        better = _line_search(marginal, trial, step, limits)
        if better is None:
            if hessian is first:
                break
            hessian = first
            continue
        moved, turned = better.parameters - trial.parameters, better.gradient - trial.gradient
        expected = hessian @ moved
        bend, expected_bend = moved @ turned, moved @ expected
        if bend < 0.2 * expected_bend:
            # Powell's damping keeps the matrix positive definite.
            share = 0.8 * expected_bend / (expected_bend - bend)
            turned, bend = share * turned + (1 - share) * expected, 0.2 * expected_bend
        hessian = hessian + np.outer(turned, turned) / bend
        hessian -= np.outer(expected, expected) / expected_bend
        trial = better
    return trial


def _line_search(
    marginal: Marginal, trial: Trial, step: np.ndarray, limits: Limits
) -> Trial | None:
    step = step * LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP)
    for _ in range(12):
        parameters = limits.clip(trial.parameters + step)
        slope = trial.gradient @ (parameters - trial.parameters)
        found = marginal(parameters, trial.mode.states) if slope < 0 else None
        if found is None:
            step = step / 4
            continue
        rise = found.mode.value - trial.mode.value
        if rise <= 1e-4 * slope:
            return found
        if slope > -1e-10:
            break
        step = step * np.clip(slope / (2 * (slope - rise)), 0.1, 0.5)
    return None


def _measure_hessian(marginal: Marginal, trial: Trial, limits: Limits) -> Optimum:
    """Measure the Hessian at a trial, by central differences of the gradient."""
    states, count = trial.mode.states, len(trial.parameters)
    is_free = limits.is_free(trial)
    hessian, slopes = np.zeros((count, count)), np.zeros((len(states), count))
    for place in np.flatnonzero(is_free):
        step = DIFFERENCE * (np.arange(count) == place)
        above = marginal(trial.parameters + step, states)
        below = above and marginal(trial.parameters - step, 2 * states - above.mode.states)
        if above is None or below is None:
            hessian[place, place] = np.nan
            continue
        hessian[place] = (above.gradient - below.gradient) / (2 * DIFFERENCE)
        slopes[:, place] = (above.mode.states - below.mode.states) / (2 * DIFFERENCE)
    return Optimum(trial, is_free, (hessian + hessian.T) / 2, slopes)


def _newton_steps(marginal: Marginal, measured: Optimum, limits: Limits) -> Trial:
    trial = measured.trial
    for _ in range(3):
        step = -measured.covariance @ trial.gradient
        if np.abs(step).max(initial=0) < 1e-7:
            break
        better = _line_search(marginal, trial, step, limits)
        if better is None:
            break
        trial = better
    return trial
