"""Curves of recruits against spawners, their fit on the log scale, and their equilibria."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from estimators.advice import points
from estimators.advice.equations import Biology, Yields, ssb_per_recruit, yields_per_recruit

Form = Literal["beverton-holt", "ricker", "hockey-stick"]

FARTHEST = 1e6
"""b is sought until the curve bends this many times beyond the spawners that were seen."""


def shape(form: Form, b: ArrayLike, ssb: np.ndarray) -> np.ndarray:
    """The recruits where a is 1."""
    if form == "hockey-stick":
        return np.minimum(ssb, b)
    density_dependence = np.multiply(b, ssb)
    return ssb * np.exp(-density_dependence) if form == "ricker" else ssb / (1 + density_dependence)


@dataclass(frozen=True)
class Curve:
    """A stock-recruit curve. `a` is the recruits for each unit of a small spawning stock."""

    form: Form
    a: float
    b: float

    def recruits(self, ssb: np.ndarray) -> np.ndarray:
        return self.a * shape(self.form, self.b, ssb)

    def equilibrium_ssb(self, per_recruit: np.ndarray) -> np.ndarray:
        replacement = self.a * per_recruit
        if self.form == "hockey-stick":
            # The F at which the stock just replaces itself is known only to rounding.
            return np.where(replacement >= 1 - 1e-9, replacement * self.b, 0.0)
        surplus = np.maximum(replacement, 1)
        return (np.log(surplus) if self.form == "ricker" else surplus - 1) / self.b


class CurveFit(NamedTuple):
    """A fitted stock-recruit curve, with its log residuals.

    `bound` says where b ended on one: the curve is then flat, or a line through the origin.
    """

    curve: Curve
    residuals: np.ndarray
    bound: Literal["flat", "line"] | None

    @property
    def rss(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def sd(self) -> float:
        return float(np.sqrt(self.rss / (len(self.residuals) - 2)))


def fit_curve(form: Form, ssb: np.ndarray, recruits: np.ndarray) -> CurveFit:
    """Fit a stock-recruit curve.

    Least squares on logs. Given b, ln a is the mean residual, so only b is sought.
    """
    logs = np.log(recruits)

    def misfit(b: ArrayLike) -> np.ndarray:
        return (logs - np.log(shape(form, np.asarray(b)[..., None], ssb))).var(axis=-1)

    if form == "hockey-stick":
        line, flat = ssb.max(), ssb.min()
        breaks = _possible_breaks(ssb, logs)
        b = breaks[np.argmin(misfit(breaks))]
    elif form == "ricker":
        line, flat = 1 / (FARTHEST * ssb.max()), np.inf
        centred = ssb - ssb.mean()
        b = max(centred @ (np.log(ssb) - logs) / (centred @ centred), line)
    else:
        line, flat = 1 / (FARTHEST * ssb.max()), FARTHEST / ssb.min()
        grid = np.geomspace(line, flat, 120)
        at = int(np.argmin(misfit(grid)))
        b = grid[at]
        if 0 < at < len(grid) - 1:
            within, goal = np.log(grid[[at - 1, at + 1]] / b), {"xatol": 1e-10}
            b *= np.exp(
                minimize_scalar(lambda x: misfit(b * np.exp(x)), None, within, options=goal).x
            )
    fit = fit_with_b(form, float(b), ssb, recruits)
    return fit._replace(bound="line" if b == line else "flat" if b == flat else None)


def fit_with_b(form: Form, b: float, ssb: np.ndarray, recruits: np.ndarray) -> CurveFit:
    """Fit a stock-recruit curve whose b is given."""
    residuals = np.log(recruits) - np.log(shape(form, b, ssb))
    curve = Curve(form, float(np.exp(residuals.mean())), b)
    return CurveFit(curve, residuals - residuals.mean(), None)


def _possible_breaks(ssb: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The SSBs at which a hockey stick might best break.

    The best break is at an observed stock, or where the two limbs' own best lines cross.
    """
    order = np.argsort(ssb)
    ssb, logs, counts = ssb[order], logs[order], np.arange(1, len(ssb))
    slopes = np.cumsum(logs - np.log(ssb))[:-1] / counts
    plateaus = (logs.sum() - np.cumsum(logs)[:-1]) / counts[::-1]
    return np.concatenate([ssb, np.exp(plateaus - slopes).clip(ssb[:-1], ssb[1:])])


class Equilibrium(NamedTuple):
    ssb: np.ndarray
    recruits: np.ndarray
    yields: Yields


def equilibrium(biology: Biology, curve: Curve, f: ArrayLike) -> Equilibrium:
    """The SSB, recruits and yields at which a constant F holds the stock."""
    per_recruit, each = ssb_per_recruit(biology, f), yields_per_recruit(biology, f)
    ssb = curve.equilibrium_ssb(per_recruit)
    recruits = ssb / np.where(per_recruit > 0, per_recruit, 1)
    return Equilibrium(ssb, recruits, Yields(recruits * each.landings, recruits * each.discards))


def f_crash(biology: Biology, curve: Curve) -> float | None:
    """The F above which the stock cannot replace itself. None if that lies beyond the search."""
    if curve.a * ssb_per_recruit(biology, 0) <= 1:
        return 0.0
    return points.f_at_spawners(biology, 1 / curve.a)


def f_msy(biology: Biology, curve: Curve) -> float | None:
    """The F of the greatest equilibrium yield. None where it has no peak within the search."""
    crash, end = f_crash(biology, curve), points.search_end(biology)
    if crash == 0:
        return 0.0
    found = points.f_at_peak(lambda f: equilibrium(biology, curve, f).yields.landings, crash or end)
    return found if found < end else None


def steepness(biology: Biology, curve: Curve) -> float:
    """The share of the unfished recruits that a fifth of the unfished spawners gives."""
    unfished = equilibrium(biology, curve, 0)
    return float(curve.recruits(unfished.ssb / 5) / unfished.recruits) if unfished.ssb else 0.2
