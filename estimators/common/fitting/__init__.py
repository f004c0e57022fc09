"""A likelihood in, estimates with their errors and warnings out. These names are released."""

from estimators.common.fitting.derivatives import MaybeTraced
from estimators.common.fitting.likelihood import (
    FLAT_CURVATURE,
    GRADIENT_ACCEPTED,
    GRADIENT_GOAL,
    LARGEST_RATE,
    LONGEST_STEP,
    MAX_ITERATIONS,
    ONE,
    SMALLEST_RATE,
    ZERO,
    Fit,
    Objective,
    Unknowns,
    interval,
    minimise,
    values_from,
)

__all__ = [
    "FLAT_CURVATURE",
    "GRADIENT_ACCEPTED",
    "GRADIENT_GOAL",
    "LARGEST_RATE",
    "LONGEST_STEP",
    "MAX_ITERATIONS",
    "ONE",
    "SMALLEST_RATE",
    "ZERO",
    "Fit",
    "MaybeTraced",
    "Objective",
    "Unknowns",
    "interval",
    "minimise",
    "values_from",
]
