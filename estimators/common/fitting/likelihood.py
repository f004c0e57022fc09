"""Maximum likelihood for every fitted model: the search, its checks, and the delta method."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.fitting.derivatives import MaybeTraced, Traced, joined
from estimators.errors import FitError
from estimators.result import Result, listed

Objective = Callable[[MaybeTraced], MaybeTraced]
"""A negative log-likelihood, written for plain and traced parameters alike."""

SMALLEST_RATE, LARGEST_RATE = 1e-6, 50.0
MAX_ITERATIONS = 300
LONGEST_STEP = 2.0
GRADIENT_GOAL = 1e-7
GRADIENT_ACCEPTED = 1e-3
FLAT_CURVATURE = 0.01
"""A standard error above 10 on the log scale: the data say nothing of such a direction."""


ZERO, ONE = -2, -1


def values_from(logs: MaybeTraced) -> MaybeTraced:
    """The exponentials of the parameters, and then 0 and 1, which `ZERO` and `ONE` index."""
    return joined([np.exp(logs), [0.0, 1.0]])


@dataclass
class Unknowns:
    """A model's free parameters, on the scale on which they are searched: mostly the log."""

    names: list[str] = field(default_factory=list)
    start: list[float] = field(default_factory=list)
    lower: list[float] = field(default_factory=list)
    upper: list[float] = field(default_factory=list)

    def add(self, names: Iterable[str], start: Any, lower: float, upper: float) -> np.ndarray:
        """Add parameters, and give their indices."""
        first = len(self.names)
        self.names += names
        count = len(self.names) - first
        self.start += list(np.broadcast_to(start, count))
        self.lower += [lower] * count
        self.upper += [upper] * count
        return np.arange(first, first + count)

    def add_logs(
        self,
        names: Iterable[str],
        start: Any,
        least: float = SMALLEST_RATE,
        most: float = LARGEST_RATE,
    ) -> np.ndarray:
        """Add parameters that are searched as logs. The arguments are on the natural scale."""
        return self.add(names, np.log(np.clip(start, least, most)), np.log(least), np.log(most))


@dataclass(frozen=True)
class Fit:
    """The point at which a search ended, with the objective and its derivatives there."""

    unknowns: Unknowns
    point: np.ndarray
    value: float
    gradient: np.ndarray
    hessian: np.ndarray

    @property
    def traced(self) -> Traced:
        """The best parameters. Whatever is worked out from them can be given to `interval`."""
        return Traced.inputs(self.point)

    @cached_property
    def is_at_bound(self) -> np.ndarray:
        return (self.point <= self.unknowns.lower) | (self.point >= self.unknowns.upper)

    @cached_property
    def is_unsettled(self) -> np.ndarray:
        """Whether the likelihood still rises along each parameter."""
        is_free = ~_is_held(self.unknowns, self.point, self.gradient)
        scale = np.sqrt(np.maximum(np.abs(np.diag(self.hessian)), 1))
        return is_free & (np.abs(self.gradient) / scale > GRADIENT_ACCEPTED)

    @cached_property
    def flat_directions(self) -> np.ndarray:
        """Columns along which the likelihood hardly changes.

        A ridge can end on a bound, so parameters that lean only lightly on theirs are included.
        A rate that has merely gone to zero is flat by itself, and is not a ridge.
        """
        is_loose = ~self.is_at_bound | (np.abs(self.gradient) < FLAT_CURVATURE)
        curvatures, directions = principal_axes(self.hessian, is_loose)
        is_only_at_bound = (directions[self.is_at_bound] ** 2).sum(axis=0) > 0.9
        return directions[:, (curvatures < FLAT_CURVATURE) & ~is_only_at_bound]

    @cached_property
    def covariance(self) -> np.ndarray:
        """The parameters' covariance, without those on a bound or any flat direction."""
        return covariance_from(*principal_axes(self.hessian, ~self.is_at_bound))

    def se(self, quantity: Traced) -> np.ndarray:
        """Standard errors by the delta method. NaN for what is fixed, or has a flat direction."""
        jacobian = quantity.jacobian
        variance = ((jacobian @ self.covariance) * jacobian).sum(axis=-1)
        along_flat = np.linalg.norm(jacobian @ self.flat_directions, axis=-1)
        is_known = (variance > 0) & (along_flat <= 1e-3 * np.linalg.norm(jacobian, axis=-1))
        return np.sqrt(np.where(is_known, variance, np.nan))

    def interval(self, quantity: Traced, z_score: float, log: bool = True) -> dict[str, Any]:
        """Value, se and limits, as `Result.add` takes them."""
        return interval(quantity.value, self.se(quantity), z_score, log)

    def natural_covariance(self) -> pd.DataFrame:
        """The covariance of the parameters themselves, where all were searched as logs."""
        values, names = np.exp(self.point), self.unknowns.names
        return pd.DataFrame(self.covariance * np.outer(values, values), index=names, columns=names)

    def warn(self, result: Result, subject: str = "The fit", is_bound_meant: bool = False) -> None:
        """Warn if the fit did not converge, is not identifiable or ended on a bound.

        A bound that was asked for is only noted.
        """
        names = np.array(self.unknowns.names)
        if self.is_unsettled.any():
            result.warn(
                "not-converged",
                f"{subject} did not converge: the likelihood still rises along "
                f"{listed(names[self.is_unsettled])}. Do not use these estimates.",
            )
        if self.flat_directions.size:
            shares = np.linalg.norm(self.flat_directions, axis=1)
            result.warn(
                "not-identifiable",
                f"{subject} is not identifiable: other values of "
                f"{listed(names[shares > 0.2 * shares.max()])} fit as well. Whatever depends on "
                "them is arbitrary, and has no standard error. Add data, or fix a parameter.",
            )
        if self.is_at_bound.any():
            sides = np.where(self.point <= self.unknowns.lower, "lower", "upper")
            at_bound = np.array([f"{n} ({side})" for n, side in zip(names, sides, strict=True)])
            (result.note if is_bound_meant else result.warn)(
                "at-bound",
                f"{subject} ended on a bound of {listed(at_bound[self.is_at_bound])}. Standard "
                "errors take those as fixed.",
            )


def interval(value: Any, se: Any, z_score: float, log: bool = True) -> dict[str, Any]:
    """Value, se and limits, as `Result.add` takes them. With `log`, the limits are lognormal."""
    if log:
        with np.errstate(all="ignore"):
            factor = np.exp(z_score * se / value)
            lower, upper = value / factor, value * factor
    else:
        lower, upper = value - z_score * se, value + z_score * se
    return {"value": value, "se": se, "lower": lower, "upper": upper}


def covariance_from(curvatures: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The inverse of a Hessian with these eigenvalues and vectors, less its flat directions."""
    is_curved = curvatures >= FLAT_CURVATURE
    return (directions[:, is_curved] / curvatures[is_curved]) @ directions[:, is_curved].T


def principal_axes(hessian: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chosen parameters' principal curvatures, and their directions as columns."""
    curvatures, vectors = np.linalg.eigh(hessian[np.ix_(chosen, chosen)])
    directions = np.zeros((len(chosen), len(curvatures)))
    directions[chosen] = vectors
    return curvatures, directions


def _is_held(unknowns: Unknowns, point: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    return ((point <= unknowns.lower) & (gradient >= 0)) | (
        (point >= unknowns.upper) & (gradient <= 0)
    )


def minimise(
    objective: Objective,
    unknowns: Unknowns,
    start: Sequence[float] | np.ndarray | None = None,
    *,
    least_gain: float = -np.inf,
) -> Fit:
    """Newton's method within bounds, damped until each step gains (Levenberg and Marquardt).

    least_gain: ends the search at the first step that gains less.
    """
    point = np.clip(unknowns.start if start is None else start, unknowns.lower, unknowns.upper)
    damping = 1e-3
    # A trial step may overflow. It is then refused like any other that does not gain.
    with np.errstate(all="ignore"):
        fit = _evaluated(objective, unknowns, point)
        if fit is None:
            raise FitError("The likelihood cannot be computed at the starting values.")
        for _ in range(MAX_ITERATIONS):
            better, damping = _step(objective, fit, damping)
            if better is None:
                break
            gain, fit = fit.value - better.value, better
            if gain < least_gain:
                break
    return fit


def _evaluated(objective: Objective, unknowns: Unknowns, point: np.ndarray) -> Fit | None:
    traced = objective(Traced.inputs(point))
    hessian = traced.hessian()
    if not (np.isfinite(traced.value) and np.isfinite(hessian).all()):
        return None
    return Fit(unknowns, point, float(traced.value), np.array(traced.jacobian), hessian)


def _step(objective: Objective, fit: Fit, damping: float) -> tuple[Fit | None, float]:
    unknowns = fit.unknowns
    is_free = ~_is_held(unknowns, fit.point, fit.gradient)
    # Rounding would make a parameter drift that has no effect at all.
    is_free &= fit.hessian.any(axis=0) | (fit.gradient != 0)
    steepest = np.abs(fit.gradient[is_free]).max(initial=0)
    if steepest < GRADIENT_GOAL:
        return None, damping
    curvatures, directions = principal_axes(fit.hessian, is_free)
    slopes, rounding = fit.gradient @ directions, 1e-13 * (1 + abs(fit.value))
    while damping < 1e14:
        step = -directions @ (slopes / (np.abs(curvatures) + damping))
        point = np.clip(fit.point + step, unknowns.lower, unknowns.upper)
        gain = fit.value - objective(point) if np.abs(step).max() <= LONGEST_STEP else np.nan
        if gain >= -rounding and (trial := _evaluated(objective, unknowns, point)):
            # Once gains are lost in rounding, only the gradient can show progress.
            is_held = _is_held(unknowns, point, trial.gradient)
            remaining = np.abs(trial.gradient[~is_held]).max(initial=0)
            is_progress = gain > rounding or remaining < steepest / 2
            return (trial if is_progress else None), max(damping / 10, 1e-12)
        damping *= 4
    return None, damping
