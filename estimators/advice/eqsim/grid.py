"""Reads reference points off the landings and risks that were simulated on a grid of F's.

A point that lies above the grid is +inf, and one below it -inf.
"""

from typing import NamedTuple

import numpy as np

SMOOTHED_POINTS = 1000
SMOOTHED_SHARE = 0.2
RANGE_SHARE = 0.95


class MsyRange(NamedTuple):
    """Fmsy with its landings, and the F's that give nearly as much. NaN is a point not found."""

    f: float
    lower: float
    upper: float
    landings: float


def smoothed(grid: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """A local quadratic regression with tricube weights."""
    offsets = grid - at[:, None]
    reach = np.sort(np.abs(offsets), axis=1)[:, int(SMOOTHED_SHARE * len(grid)) - 1]
    offsets /= reach[:, None]
    weights = (1 - np.abs(offsets).clip(max=1) ** 3) ** 3
    powers = offsets[..., None] ** np.arange(3)
    weighted = (powers * weights[..., None]).transpose(0, 2, 1)
    return np.linalg.solve(weighted @ powers, weighted @ values[:, None])[:, 0, 0]


def msy_range(grid: np.ndarray, landings: np.ndarray) -> MsyRange:
    """The peak of the smoothed median landings, and the range within 95% of the highest median."""
    fine = np.linspace(grid[0], grid[-1], SMOOTHED_POINTS)
    smooth = smoothed(grid, landings, fine)
    f = np.concatenate([[-np.inf], fine[1:-1], [np.inf]])
    peak = int(np.argmax(smooth))
    if np.isinf(f[peak]):
        return MsyRange(f[peak], np.nan, f[peak], np.nan)
    near = f[smooth >= RANGE_SHARE * landings.max()]
    lower, upper = near[[0, -1]] if len(near) else (np.nan, np.nan)
    return MsyRange(f[peak], lower, upper, smooth[peak])


def f_at_risk(grid: np.ndarray, risks: np.ndarray, risk: float) -> float:
    """The F at which the risk reaches this level, after the last F that is below it."""
    below = np.flatnonzero(risks < risk)
    if not len(below):
        return -np.inf
    if below[-1] == len(grid) - 1:
        return np.inf
    step = slice(below[-1], below[-1] + 2)
    return float(np.interp(risk, risks[step], grid[step]))
