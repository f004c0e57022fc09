"""What all observations share: their values, their places and their errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.fitting import MaybeTraced
from estimators.common.population.year_age import Span
from estimators.contract import Quantity
from estimators.units import not_stated

OBSERVED_AND_FITTED = (
    Quantity(
        "observed", "as the source", "the data, by source (series)", not_stated, label="Observed"
    ),
    Quantity("fitted", "as the source", "the model's values for them", not_stated, label="Fitted"),
)
POOR_FIT = 2.0
"""Residuals this many times as wide as their CVs allow are a poor fit."""


@dataclass(frozen=True, kw_only=True)
class Observed:
    """One source's data. `place` says where each value stands, as `Result.add` takes it.

    cv: NaN where the data give none.
    whitening: for correlated data, turns their relative errors into independent ones of SD 1.
    """

    series: str
    place: dict[str, Any]
    values: np.ndarray
    cv: np.ndarray
    is_log: bool = True
    whitening: np.ndarray | None = None

    def sd(self, default_cv: float) -> np.ndarray:
        """Each value's SD, from its CV or else the default.

        A CV of zero would give one cell all the weight, so it counts as not given.
        """
        cv = np.where(self.cv > 0, self.cv, default_cv)
        return np.sqrt(np.log1p(cv**2)) if self.is_log else cv

    def relative_errors(self, predicted: MaybeTraced) -> MaybeTraced:
        ratio = predicted / self.values
        return -np.log(ratio) if self.is_log else 1 - ratio


def are_too_wide(squares: np.ndarray) -> bool:
    """Whether one source's squared standard residuals are larger than chance explains."""
    return bool(squares.mean() > max(POOR_FIT**2, 12 / len(squares)))


def ages_covered(rows: pd.DataFrame, span: Span) -> np.ndarray:
    """For each row, which of the model's ages it speaks of."""
    ages = rows["age"].fillna(-1).to_numpy(int)[:, None]
    is_open = rows["is_plus"].fillna(False).to_numpy(bool)[:, None] | (ages < 0)
    return (span.ages == ages) | (is_open & (span.ages > ages))


def estimate_keys(rows: pd.DataFrame, year: str = "year") -> dict[str, Any]:
    """The rows' years and ages, as `Result.add` takes them."""
    place = {"year": rows[year].to_numpy(int)}
    if rows["age"].notna().all():
        place |= {"age": rows["age"].to_numpy(int), "is_plus": rows["is_plus"].to_numpy(bool)}
    return place


def cell_names(rows: pd.DataFrame) -> list[str]:
    return [
        f"{row.year}{'' if pd.isna(row.age) else f' age {row.age}'}" for row in rows.itertuples()
    ]
