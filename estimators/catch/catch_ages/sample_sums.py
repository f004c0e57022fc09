"""The fish, added up by sample once, so that a resample need not look at any fish.

A *unit* is what the bootstrap draws: a trip or haul. Fish with no sample are drawn singly, the
measured ones within their stratum and the aged ones within their bin. Those that are alike make
one unit, which is drawn in proportion to their number.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from estimators.catch.catch_ages.strata import PLACE
from estimators.catch.catch_ages.weights import regression_sums
from estimators.common.samples.keys import KeyLayout

WEIGHT_LOTS = 200
"""Weighed fish with no sample are dealt at random into this many units."""


class Group(NamedTuple):
    """Units that are resampled together, with each one's chance in each of `draws`."""

    units: np.ndarray
    chances: np.ndarray
    draws: int


@dataclass(frozen=True)
class SampleSums:
    """Each matrix has a row for each unit.

    numbers, weights, converted: of the measured fish, by cell and bin.
    aged: by period, bin and age.
    regression: of the weighed fish, as `regression_sums` has them.
    """

    numbers: sparse.csr_array
    weights: sparse.csr_array
    converted: sparse.csr_array
    aged: sparse.csr_array
    regression: np.ndarray
    groups: list[Group]

    @property
    def units(self) -> int:
        return len(self.regression)

    def resampled(self, rng: np.random.Generator, replicates: int) -> np.ndarray:
        """How many times each unit counts, by replicate and unit."""
        times = np.ones((replicates, self.units))
        for units, chances, draws in self.groups:
            times[:, units] = rng.multinomial(draws, chances, replicates) / (draws * chances)
        return times


class _Units:
    """Numbers the units, and gathers them into groups."""

    def __init__(self) -> None:
        self.count = 0
        self.groups: list[Group] = []

    def add(
        self, rows: pd.DataFrame, group: list[str], unit: list[str], size: str | None = None
    ) -> np.ndarray:
        """Each row's unit. A group's draws are the sum of `size`, or else one for each unit."""
        if rows.empty:
            return np.zeros(0, int)
        of_row = rows.groupby(group + unit).ngroup().to_numpy()
        _, first = np.unique(of_row, return_index=True)
        sizes = np.bincount(of_row, rows[size]) if size else np.ones(len(first))
        starts = np.flatnonzero(np.diff(rows.iloc[first].groupby(group).ngroup())) + 1
        for units in np.split(np.arange(len(first)), starts):
            # A size that is not known is NaN, and its fish stay as they are.
            if len(units) > 1 and (total := sizes[units].sum()) >= 1:
                self.groups.append(Group(self.count + units, sizes[units] / total, round(total)))
        self.count += len(first)
        return self.count - len(first) + of_row


def sample_sums(
    fish: pd.DataFrame, layout: KeyLayout, cells: int, rng: np.random.Generator
) -> SampleSums:
    """`fish` has `cell`, `raised` for its count in the lengths, and its `predicted` weight."""
    is_measured, is_aged = fish["is_measured"].to_numpy(), fish["is_aged"].to_numpy()
    is_weighed, has_sample = (fish["weight"] > 0).to_numpy(), fish["sample"].notna().to_numpy()
    aged = fish[is_aged]
    at_bin, key_cell = layout.bin_of(fish), np.zeros(len(fish), int)
    places = (layout.period_of(aged), at_bin[is_aged], layout.age_of(aged))
    key_cell[is_aged] = np.ravel_multi_index(places, layout.shape)
    rows = fish[["dataset", "cell", "count", "effective_count"]].assign(
        bin=at_bin, key_cell=key_cell, key_bin=key_cell // len(layout.ages)
    )

    units = _Units()
    of_length, of_age, of_weight = np.zeros((3, len(fish)), int)
    sampled = fish[has_sample]
    trips = sampled[["cell"]].assign(trip=sampled.groupby([*PLACE, "sample"]).ngroup())
    # Samples that gave only ages are drawn apart, so that every resample has lengths.
    trips["has_lengths"] = sampled["is_measured"].groupby(trips["trip"]).transform("any")
    of_trip = units.add(trips, ["cell", "has_lengths"], ["trip"])
    of_length[has_sample] = of_age[has_sample] = of_weight[has_sample] = of_trip
    single = is_measured & ~has_sample
    of_length[single] = units.add(rows[single], ["cell", "dataset"], ["bin"], "effective_count")
    single = is_aged & ~has_sample
    of_age[single] = units.add(rows[single], ["key_bin"], ["key_cell"], "count")
    single = is_weighed & ~has_sample
    order = np.lexsort(fish.loc[single, ["count", "weight", "length"]].to_numpy().T)
    lots = rng.permutation(len(order))[order.argsort()] % WEIGHT_LOTS
    of_weight[single] = units.add(pd.DataFrame({"all": 0, "lot": lots}), ["all"], ["lot"])

    def by_cell_and_bin(values: pd.Series) -> sparse.csr_array:
        columns = fish["cell"].to_numpy() * len(layout.bins) + at_bin
        entries = (of_length[is_measured], columns[is_measured])
        shape = (units.count, cells * len(layout.bins))
        return sparse.csr_array((values.to_numpy()[is_measured], entries), shape)

    regression = np.zeros((units.count, 6))
    np.add.at(regression, of_weight[is_weighed], regression_sums(fish[is_weighed]))
    return SampleSums(
        numbers=by_cell_and_bin(fish["raised"]),
        weights=by_cell_and_bin(fish["raised"] * fish["predicted"]),
        converted=by_cell_and_bin(fish["raised"] * (fish["converted"] > 0)),
        aged=sparse.csr_array(
            (aged["count"].to_numpy(), (of_age[is_aged], key_cell[is_aged])),
            (units.count, int(np.prod(layout.shape))),
        ),
        regression=regression,
        groups=units.groups,
    )
