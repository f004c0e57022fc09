"""From a rate of capture to a rate of death, where some recaptured fish were let go."""

from typing import Any

import numpy as np
import pandas as pd

from estimators.common.tagging.histories import is_many
from estimators.result import Result


def _counts(fish: pd.DataFrame) -> tuple[float, float]:
    """First recaptures that were released alive, and all of them."""
    recovered = fish["to_day"].notna() + fish["undated"]
    return recovered[fish["fate"] == "released"].sum(), recovered.sum()


def warn_of_released(fish: pd.DataFrame, result: Result) -> None:
    released, recovered = _counts(fish)
    if released:
        (result.warn if is_many(released, recovered) else result.note)(
            "released-alive",
            f"{released:,.0f} of {recovered:,.0f} recaptured fish were released alive, but count "
            "in F as if they had died. Set release_mortality: 0 for the harvest's F, the share "
            "that die for all fishing deaths, or 1 for the rate of capture.",
        )


def deaths_of(
    fish: pd.DataFrame, rate: Any, se: Any, release_mortality: float | None
) -> tuple[Any, Any]:
    """With its standard error. The share released is binomial, and independent of the rate."""
    released, recovered = _counts(fish)
    share, survival = (
        released / recovered,
        0 if release_mortality is None else 1 - release_mortality,
    )
    dying = 1 - survival * share
    dying_se = survival * np.sqrt(share * (1 - share) / recovered)
    return rate * dying, np.hypot(se * dying, rate * dying_se)
