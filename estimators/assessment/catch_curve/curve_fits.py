"""Four ways to read total mortality off one catch curve."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq


class NoFit(Exception):
    """This curve gives no estimate. The message finishes the sentence 'Left out, as …'."""


@dataclass(frozen=True)
class CurveFit:
    """The Z of one catch curve, with its standard error.

    `fitted` is ln of each age's expected value. Infinite freedom gives a normal interval.
    """

    z: float
    se: float
    fitted: np.ndarray
    degrees_of_freedom: float = np.inf


def _line(ages: np.ndarray, logs: np.ndarray, weights: np.ndarray) -> CurveFit:
    freedom = int(np.count_nonzero(weights)) - 2
    if freedom < 0:
        raise NoFit("fewer than two ages have any weight")
    x = ages - np.average(ages, weights=weights)
    slope = weights @ (x * logs) / (weights @ x**2)
    fitted = np.average(logs, weights=weights) + slope * x
    variance = weights @ (logs - fitted) ** 2 / freedom if freedom else np.nan
    return CurveFit(-slope, np.sqrt(variance / (weights @ x**2)), fitted, max(freedom, 1))


def regression(ages: np.ndarray, values: np.ndarray) -> CurveFit:
    return _line(ages, np.log(values), np.ones(len(ages)))


def weighted_regression(ages: np.ndarray, counts: np.ndarray) -> CurveFit:
    return _line(ages, np.log(counts), np.maximum(regression(ages, counts).fitted, 0))


def chapman_robson(ages: np.ndarray, counts: np.ndarray) -> CurveFit:
    """Chapman and Robson's Z, corrected for bias, with an error scaled for overdispersion."""
    x, n = ages - ages[0], counts.sum()
    total = x @ counts
    if n <= 1 or total <= 0:
        raise NoFit("there are too few fish past the first age")
    survival = total / (n + total - 1)
    z = -np.log(survival) - (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1))
    log_expected = np.log(n * (1 - survival)) + x * np.log(survival)
    expected = np.maximum(np.exp(log_expected), 1e-300)
    dispersion = np.sum((counts - expected) ** 2 / expected) / (len(ages) - 1)
    return CurveFit(z, (1 - survival) / np.sqrt(n * survival) * np.sqrt(dispersion), log_expected)


def poisson(ages: np.ndarray, counts: np.ndarray) -> CurveFit:
    """The Z of a log-linear Poisson model, at which the fitted mean age equals that observed."""
    x = np.arange(3 * ages[-1] - ages[0] + 1)
    padded = np.pad(counts, (0, len(x) - len(counts)))
    mean_age = x @ padded / padded.sum()
    if mean_age < 1e-15:
        raise NoFit("there are too few fish past the first age")
    z = brentq(lambda z: np.average(x, weights=np.exp(-z * x)) - mean_age, -0.5, 50, xtol=1e-14)
    log_first = np.log(padded.sum() / np.exp(-z * x).sum())
    expected = np.exp(log_first - z * x)
    is_large = expected >= 1
    chi_squared = np.sum((padded - expected)[is_large] ** 2 / expected[is_large])
    dispersion = max(1, chi_squared / (is_large.sum() - 2)) if is_large.sum() > 2 else 1
    se = np.sqrt(dispersion / (expected @ (x - mean_age) ** 2))
    return CurveFit(z, se, log_first - z * x[: len(ages)])
