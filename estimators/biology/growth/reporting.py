"""A fitted curve's parameters in a result, with the warnings that they call for."""

import pandas as pd

from estimators.biology import groups
from estimators.biology.growth.least_squares import Curve
from estimators.result import Result

NAMES = ("l_inf", "k", "t0")
LARGEST_L_INF = 1.5
"""As a multiple of the longest fish."""
LARGEST_L_INF_CV, LARGEST_K_CV = 0.25, 0.5
LOWEST_T0 = -3


def add_curve(
    curve: Curve, fish: float, longest: float, sex: str | None, z_score: float, result: Result
) -> None:
    names = NAMES[: len(curve.covariance)]
    for name, se in zip(names, curve.errors, strict=True):
        groups.add_with_interval(result, name, getattr(curve, name), se, z_score, sex)
    result.add("fish", fish, sex=sex)
    if sex is None:
        result.covariance = pd.DataFrame(curve.covariance, names, names)
    whose = groups.for_sex(sex)
    l_inf_cv, k_cv = curve.errors[:2] / (curve.l_inf, curve.k)
    if curve.l_inf > LARGEST_L_INF * longest or l_inf_cv > LARGEST_L_INF_CV:
        result.warn(
            "no-asymptote",
            f"L∞ is {curve.l_inf:.4g}{whose}, with a CV of {l_inf_cv:.2f}, and the longest fish "
            f"is {longest:.4g}. The data hardly show growth slowing, so do not use L∞ or K alone.",
        )
    elif k_cv > LARGEST_K_CV:
        result.warn(
            "uncertain-k",
            f"K is {curve.k:.3g}{whose}, with a CV of {k_cv:.2f}. It takes more young fish to "
            "show how fast they grow.",
        )
    if curve.t0 is not None and curve.t0 < LOWEST_T0:
        result.warn(
            "low-t0",
            f"t0 is {curve.t0:.3g}{whose}. Young fish are missing, or only the largest of them "
            "were caught, so K is too low and the curve does not hold for young ages.",
        )
