"""Raises the samples to the landings, and shares each length bin among ages."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.catch.catch_ages.sample_sums import SampleSums
from estimators.catch.catch_ages.strata import PLACE
from estimators.catch.catch_ages.weights import fitted_curve
from estimators.catch.keyed_samples import ratio, stratum_names
from estimators.common.samples.keys import Gaps, KeyLayout, Keys, make_keys
from estimators.errors import InputError
from estimators.result import listed

CELLS_AT_ONCE = 1_000_000


class Catch(NamedTuple):
    """Each array is by replicate and stratum, and then by bin or by age."""

    at_length: np.ndarray
    numbers: np.ndarray
    weights: np.ndarray
    keys: Keys


def raised_counts(fish: pd.DataFrame) -> pd.Series:
    """Each measured fish's count, times its landing's weight over its sample's predicted weight."""
    measured = fish[fish["is_measured"]]
    samples = measured.assign(total=measured["count"] * measured["predicted"]).groupby(
        [*PLACE, "sample"], dropna=False
    )
    least, most = (samples["sample_weight"].transform(end) for end in ("min", "max"))
    is_unclear = measured["sample"].isna() | ~(least > 0) | ~np.isclose(least, most)
    if is_unclear.any():
        raise InputError(
            "raise_samples needs a sample for each measured fish, and one sample_weight above "
            f"zero for each sample. That fails in {listed(stratum_names(measured[is_unclear]))}."
        )
    raised = measured["count"] * most / samples["total"].transform("sum")
    return raised.reindex(fish.index, fill_value=0.0)


@dataclass(frozen=True)
class Raising:
    """All that is needed to work out the catch from the samples, or from a resample of them.

    lenders: 1 where a stratum takes the lengths of a cell.
    periods: the key of each stratum.
    refits_weights: whether the length-weight curve came from these samples.
    """

    strata: pd.DataFrame
    lenders: sparse.csr_array
    periods: np.ndarray
    layout: KeyLayout
    gaps: Gaps
    sums: SampleSums
    refits_weights: bool

    def by_stratum(self, sums: sparse.csr_array, times: np.ndarray) -> np.ndarray:
        """Sums of the measured fish by replicate, stratum and bin."""
        by_cell = (times @ sums).reshape(len(times), -1, len(self.layout.bins))
        return np.stack([self.lenders @ each for each in by_cell])

    def catch(self, times: np.ndarray) -> Catch:
        """The catch where each unit counts so many times, by replicate and unit."""
        numbers = self.by_stratum(self.sums.numbers, times)
        weights = self.by_stratum(self.sums.weights, times) * self._change_of_curve(times)
        fish, landed = (self.strata[name].to_numpy() for name in ("number", "weight"))
        factor = np.where(
            np.isnan(fish), ratio(landed, weights.sum(axis=2)), ratio(fish, numbers.sum(axis=2))
        )[..., None]
        aged = (times @ self.sums.aged).reshape(len(times), *self.layout.shape)
        keys = make_keys(self.layout, aged, self.gaps)
        at_age = np.stack([factor * numbers, factor * weights], 2) @ keys.shares[:, self.periods]
        return Catch(factor * numbers, at_age[:, :, 0], at_age[:, :, 1], keys)

    def _change_of_curve(self, times: np.ndarray) -> np.ndarray | float:
        """A refitted curve's weight over the first one's, at each bin's midpoint."""
        if not self.refits_weights:
            return 1.0
        first_a, first_b, _ = fitted_curve(self.sums.regression.sum(axis=0))
        a, b, _ = fitted_curve(times @ self.sums.regression)
        with np.errstate(all="ignore"):
            change = (a / first_a)[:, None] * self.layout.midpoints ** (b - first_b)[:, None]
        # A resample with too few weighed fish for a curve keeps the first.
        return np.where(np.isfinite(change) & (change > 0), change, 1.0)[:, None, :]

    def bootstrap(self, rng: np.random.Generator, replicates: int) -> Iterator[Catch]:
        """The catches of the resamples, in batches that keep the memory small."""
        periods, bins, ages = self.layout.shape
        size = max(self.sums.units, max(periods, len(self.strata)) * max(bins, ages) * ages)
        batch = max(1, CELLS_AT_ONCE // size)
        for done in range(0, replicates, batch):
            times = self.sums.resampled(rng, min(batch, replicates - done))
            # With no aged fish at all there is no key, so such a resample keeps the first.
            times[times @ self.sums.aged.sum(axis=1) == 0] = 1
            yield self.catch(times)
