"""Published regressions of M on life history. Each holds only in the units that it names."""

import numpy as np

HAMEL_COPE_AGE_SD, HAMEL_COPE_GROWTH_SD = 0.31, 0.85
"""The standard deviations of ln M about Hamel and Cope's medians."""


def then_age(max_age: float) -> float:
    return 4.899 * max_age**-0.916


def then_growth(k: float, l_inf_cm: float) -> float:
    return 4.118 * k**0.73 * l_inf_cm**-0.33


def hamel_cope_age(max_age: float) -> float:
    return 5.40 / max_age


def hamel_cope_growth(k: float) -> float:
    return 1.55 * k


def lorenzen(grams: np.ndarray) -> np.ndarray:
    return 3.00 * grams**-0.288


def lorenzen_ocean(grams: np.ndarray) -> np.ndarray:
    return 3.69 * grams**-0.305


def scaled(curve: np.ndarray, is_counted: np.ndarray, m: float) -> np.ndarray:
    """The curve, multiplied so that its plain mean over the counted ages is `m`."""
    return curve * m / curve[is_counted].mean()


def plus_group_m(curve: np.ndarray) -> float:
    """The mean M of a plus group's ages, weighted by the survivors of an unfished cohort."""
    return float(np.average(curve, weights=np.exp(curve - curve.cumsum())))
