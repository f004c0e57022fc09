"""A stock-recruit curve for each draw, fitted to resampled pairs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.advice.eqsim.parameters import CurveName
from estimators.advice.pairs import StockRecruitPairs
from estimators.advice.stock_recruit import CurveFit, Form, fit_curve, fit_with_b, shape


@dataclass(frozen=True)
class DrawnCurves:
    """Each draw's curve, with the SD and autocorrelation of the log recruits about it.

    `bound` is "flat" or "line" where the draw's b ended on one, and otherwise empty.
    """

    name: np.ndarray
    a: np.ndarray
    b: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    bound: np.ndarray

    @cached_property
    def _draws_by_form(self) -> dict[Form, np.ndarray]:
        forms = np.where(self.name == "hockey-stick-blim", "hockey-stick", self.name)
        return {form: np.flatnonzero(forms == form) for form in set(forms)}

    def recruits(self, ssb: np.ndarray) -> np.ndarray:
        """The median recruits. The draws are the last axis of `ssb`."""
        recruits = np.empty_like(ssb)
        for form, draws in self._draws_by_form.items():
            recruits[..., draws] = shape(form, self.b[draws], ssb[..., draws])
        return self.a * recruits


def resampled(pairs: StockRecruitPairs, count: int, rng: np.random.Generator) -> np.ndarray:
    """For each draw, the places of the pairs that it takes, with replacement."""
    size = len(pairs.ssb)
    picks = rng.integers(size, size=(count, size))
    # One SSB alone gives no curve, and a short series now and then draws that.
    while (is_single := np.ptp(pairs.ssb[picks], axis=1) == 0).any():
        picks[is_single] = rng.integers(size, size=(is_single.sum(), size))
    return picks


def _fit(name: CurveName, ssb: np.ndarray, recruits: np.ndarray, blim: float) -> CurveFit:
    if name == "hockey-stick-blim":
        return fit_with_b("hockey-stick", blim, ssb, recruits)
    return fit_curve(name, ssb, recruits)


def _autocorrelation(fit: CurveFit, pairs: StockRecruitPairs) -> float:
    """The correlation of all the pairs' log residuals with those of the next year."""
    residuals = np.log(pairs.recruits) - np.log(fit.curve.recruits(pairs.ssb).clip(1e-300))
    has_next = np.diff(pairs.years) == 1
    if has_next.sum() < 3:
        return 0.0
    this, following = (x[has_next] - x[has_next].mean() for x in (residuals[:-1], residuals[1:]))
    spread = np.sqrt((this @ this) * (following @ following))
    return float(np.clip(this @ following / spread, -1, 1)) if spread else 0.0


def fit_draws(
    names: Sequence[CurveName],
    pairs: StockRecruitPairs,
    picks: np.ndarray,
    blim: float,
    is_autocorrelated: bool,
) -> DrawnCurves:
    """Fit each of the curves to each draw's pairs, and keep that with the least sum of squares."""
    rows = []
    for own in picks:
        fits = {name: _fit(name, pairs.ssb[own], pairs.recruits[own], blim) for name in names}
        name, fit = min(fits.items(), key=lambda each: each[1].rss)
        sd = np.sqrt(fit.rss / len(own))
        rho = _autocorrelation(fit, pairs) if is_autocorrelated else 0.0
        rows.append((name, fit.curve.a, fit.curve.b, sd, rho, fit.bound or ""))
    return DrawnCurves(*map(np.array, zip(*rows, strict=True)))
