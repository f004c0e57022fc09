"""Fits the von Bertalanffy curve to lengths at age, or to the growth of tagged fish.

The search works with a rate of growth in place of L∞. That stays finite as K passes through zero,
so data that show no slowing of growth are found out, and do not send L∞ off without end.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import exprel

from estimators.errors import FitError, InputError

SCANNED_K = np.geomspace(0.005, 5, 40)


class Curve(NamedTuple):
    """A fitted curve. `covariance` is of L∞, K and, from ages, t0. `sigma` is the residual SD."""

    l_inf: float
    k: float
    t0: float | None
    sigma: float
    covariance: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    def length_at(self, ages: np.ndarray) -> np.ndarray:
        assert self.t0 is not None
        return -self.l_inf * np.expm1(-self.k * (ages - self.t0))


def _elapsed(k: float, years: np.ndarray) -> np.ndarray:
    """(1 − exp(−K × years)) / K."""
    return years * exprel(np.minimum(-k * years, 200))


def _search(
    residuals: Callable[[np.ndarray], np.ndarray], start_at: Callable[[float], list[float]]
) -> np.ndarray:
    """The parameters of least squares, of which the last is K and the one before it a rate."""
    starts = (np.array(start_at(k)) for k in SCANNED_K)
    start = min(starts, key=lambda each: np.sum(residuals(each) ** 2))
    found = least_squares(
        residuals, start, "3-point", x_scale="jac", ftol=1e-14, xtol=1e-14, gtol=1e-14
    )
    if not found.success:
        raise FitError("The search for the growth curve did not converge.")
    if found.x[-2] <= 0:
        raise FitError("These fish do not grow longer with time, so they have no growth curve.")
    if found.x[-1] <= 1e-6:
        raise FitError("Growth does not slow in these fish, so they give no L∞. Add older fish.")
    return found.x


def _covariance(jacobian: np.ndarray, variance: float) -> np.ndarray:
    sizes = np.linalg.norm(jacobian, axis=0)
    if not sizes.all() or np.linalg.cond(jacobian / sizes) > 1e7:
        raise FitError("These fish cannot tell the parameters of the growth curve apart.")
    inverse = np.linalg.pinv(jacobian / sizes) / sizes[:, None]
    return variance * inverse @ inverse.T


def from_ages(age: np.ndarray, length: np.ndarray, count: np.ndarray, is_lognormal: bool) -> Curve:
    """The curve through lengths at age, by least squares on length or on its logarithm."""
    ages, at = np.unique(age, return_inverse=True)
    if len(ages) < 3 or count.sum() < 4:
        raise InputError("A growth curve needs at least four fish, of at least three ages.")

    def scaled(lengths: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(lengths, 1e-9 * length.max())) if is_lognormal else lengths

    # The fish of one age count only through their number and their mean.
    fish = np.bincount(at, count)
    root, means = np.sqrt(fish), np.bincount(at, count * scaled(length)) / fish
    plain_means = np.exp(means) if is_lognormal else means
    years = ages - ages[0]

    def residuals(x: np.ndarray) -> np.ndarray:
        return root * (scaled(x[0] + x[1] * _elapsed(x[2], years)) - means)

    def start_at(k: float) -> list[float]:
        weights = root / plain_means if is_lognormal else root
        design = np.column_stack([weights, weights * _elapsed(k, years)])
        return [*np.linalg.lstsq(design, weights * plain_means, rcond=None)[0], k]

    first_length, rate, k = _search(residuals, start_at)
    l_inf = first_length + rate / k
    t0 = ages[0] + np.log(rate / k / l_inf) / k
    left = np.exp(-k * (ages - t0))
    fitted = l_inf * (1 - left)
    variance = count @ (scaled(length) - scaled(fitted)[at]) ** 2 / (count.sum() - 3)
    jacobian = np.column_stack([1 - left, l_inf * (ages - t0) * left, -l_inf * k * left])
    jacobian *= (root / fitted if is_lognormal else root)[:, None]
    return Curve(l_inf, k, t0, np.sqrt(variance), _covariance(jacobian, variance))


def from_increments(
    length: np.ndarray, years: np.ndarray, increment: np.ndarray, count: np.ndarray
) -> Curve:
    """Fabens's curve, from each fish's length at release, time at large and gain in length."""
    if count.sum() < 3 or len(length) < 2:
        raise InputError("A growth curve needs at least three fish that were measured twice.")
    root, above = np.sqrt(count), length - length.min()

    def residuals(x: np.ndarray) -> np.ndarray:
        return root * ((x[0] - x[1] * above) * _elapsed(x[1], years) - increment)

    def start_at(k: float) -> list[float]:
        elapsed = _elapsed(k, years)
        return [count @ (elapsed * (increment + k * above * elapsed)) / (count @ elapsed**2), k]

    rate, k = found = _search(residuals, start_at)
    l_inf, left = length.min() + rate / k, np.exp(-k * years)
    variance = np.sum(residuals(found) ** 2) / (count.sum() - 2)
    jacobian = root[:, None] * np.column_stack([1 - left, (l_inf - length) * years * left])
    return Curve(l_inf, k, None, np.sqrt(variance), _covariance(jacobian, variance))
