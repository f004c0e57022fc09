"""Local quadratic regression (Cleveland and Devlin 1988), with exact standard errors."""

from dataclasses import dataclass

import numpy as np

SPAN, DEGREE = 0.75, 2
FEWEST_POINTS = 7
"""With fewer, a window holds too few weighted points to leave any residual."""


@dataclass(frozen=True)
class Smooth:
    fit: np.ndarray
    se: np.ndarray
    degrees_of_freedom: float


def loess(x: np.ndarray, y: np.ndarray) -> Smooth:
    hat = np.array([_hat_row(np.asarray(x, float) - at) for at in x])
    residual_maker = np.eye(len(x)) - hat
    squared = residual_maker @ residual_maker.T
    scale = np.sqrt(np.sum((residual_maker @ y) ** 2) / np.trace(squared))
    degrees_of_freedom = np.trace(squared) ** 2 / np.sum(squared**2)
    return Smooth(hat @ y, scale * np.linalg.norm(hat, axis=1), float(degrees_of_freedom))


def _hat_row(offsets: np.ndarray) -> np.ndarray:
    scaled = offsets / np.sort(np.abs(offsets))[int(SPAN * len(offsets)) - 1]
    root_weights = np.sqrt(np.clip(1 - np.abs(scaled) ** 3, 0, None) ** 3)
    design = np.vander(scaled, DEGREE + 1, increasing=True) * root_weights[:, None]
    return np.linalg.pinv(design)[0] * root_weights
