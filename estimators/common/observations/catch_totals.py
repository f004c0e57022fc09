"""Whether a fit gives back each fleet's yearly catch."""

import numpy as np

from estimators.common.observations.observed import Observed
from estimators.result import Result, listed

WIDEST_CV = 0.2
"""A wider CV may be true of one age in one year, but excuses no lasting gap in the totals."""

FAR_RATIO = 2.0
MANY_YEARS = 0.1


def check_yearly_catch(
    catch: Observed,
    fitted: np.ndarray,
    stated_sd: np.ndarray | None,
    result: Result,
    *,
    may_scatter: bool = False,
) -> None:
    """Warn where the fitted yearly catch strays from the observed, on average or in some years.

    stated_sd: of each cell. It is None if estimated, as it then widens to excuse any misfit.
    may_scatter: whether the model means to smooth over single years, which are then only noted.
    """
    years, at = np.unique(catch.place["year"], return_inverse=True)
    observed, predicted = np.bincount(at, catch.values), np.bincount(at, fitted)
    gaps = np.log(predicted / observed)
    allowed = np.sqrt(np.log1p(WIDEST_CV**2))
    if stated_sd is not None:
        allowed = min(allowed, np.average(stated_sd, weights=catch.values))
    by_chance = 2 * gaps.std() / np.sqrt(len(gaps))
    is_far = np.abs(gaps) > np.log(FAR_RATIO)
    sides = (
        f"The fit to {catch.series} is {predicted.sum():,.0f} fish in all, against "
        f"{observed.sum():,.0f} observed, and {np.exp(gaps.min()):.0%} to {np.exp(gaps.max()):.0%} "
        "of each year's total."
    )
    if abs(gaps.mean()) > max(allowed, by_chance):
        result.warn(
            "catch-misfit",
            f"{sides} The yearly total is not held: on average it is {np.exp(gaps.mean()):.0%}, "
            f"so N is probably too {'low' if gaps.mean() < 0 else 'high'}. Either the catch "
            "conflicts with the other data, or its split into ages is noisy. Pool sparse ages "
            "with plus_age, or compare with vpa, which takes the catch as exact.",
        )
    elif is_far.any():
        is_serious = not may_scatter and (is_far.mean() > MANY_YEARS or is_far[-1])
        (result.warn if is_serious else result.note)(
            "catch-misfit",
            f"{sides} It is out more than twofold in {listed(years[is_far])}. The catch conflicts "
            "with the other data there, or selectivity changed more than the model allows.",
        )
