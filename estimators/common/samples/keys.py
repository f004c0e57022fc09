"""Age-length keys: length bins, the share of each age in a bin, and the filling of gaps.

Frames of fish have `year`, `season`, `length` and `count`, and aged ones `age` too:

    layout = KeyLayout.of(aged, measured, given, result)
    keys = make_keys(layout, layout.count_aged(aged), given.gaps)
    ages_of_each_fish = keys.shares[layout.period_of(measured), layout.bin_of(measured)]
    report_gaps(result, layout, keys, layout.count_measured(measured), "the measured fish")
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from estimators.common.samples.fish import require_plus_age
from estimators.common.samples.multinomial import modelled_shares
from estimators.contract import Parameters
from estimators.errors import InputError
from estimators.result import Result, listed

Gaps = Literal["model", "pool", "model-all"]

MAX_FILLED_SHARE = 0.05
MOST_DEFAULT_BINS = 40
MAX_BINS = 2000
MAX_AGE = 250
LEAST_SHARE = 1e-7
"""A modelled share below this is zero, lest a model be fitted to a millionth of a fish."""


class KeyParameters(Parameters):
    bin_width: float | None = Field(
        None,
        gt=0,
        description="the width of the length bins, in the unit of the lengths; by default a round "
        f"width that gives at most {MOST_DEFAULT_BINS} bins",
    )
    plus_age: int | None = Field(
        None, ge=1, le=MAX_AGE, description="fish of this age and older are pooled as a plus group"
    )
    gaps: Gaps = Field(
        "model",
        description="how a bin with no aged fish gets its ages: model, from a multinomial model of "
        "the key; pool, from the same bin in the whole year and then in all years; model-all "
        "replaces the whole key by the model",
    )
    key_by: Literal["year", "season"] = Field(
        "year", description="whether there is a key for each year, or for each season of it"
    )


class Source(IntEnum):
    """Where a bin's shares of ages came from."""

    OWN_FISH = 0
    SAME_YEAR = 1
    MODEL = 2
    OTHER_YEARS = 3


class Keys(NamedTuple):
    """`shares` is by period, bin and age, and sums to 1 in a bin. `source` is by period and bin."""

    shares: np.ndarray
    source: np.ndarray


def bin_numbers(lengths: ArrayLike, width: float) -> np.ndarray:
    """Each length's lower edge, in widths. Rounding puts 0.3 in the bin from 0.3."""
    return np.floor(np.round(np.asarray(lengths, float) / width, 6)).astype(np.int64)


def default_bin_width(lengths: ArrayLike) -> float:
    """The least round width (1, 2, 5, 10 and so on) that spans the lengths in few enough bins.

    Lengths that are all whole numbers get a width of at least 1.
    """
    lengths = np.asarray(lengths, float)
    span = np.ptp(np.quantile(lengths, [0.001, 0.999]))
    least = max(span / MOST_DEFAULT_BINS, 0.1 if (lengths % 1).any() else 1)
    power = 10.0 ** np.floor(np.log10(least))
    return next(float(step * power) for step in (1, 2, 5, 10) if step * power >= least)


@dataclass(frozen=True)
class KeyLayout:
    """The axes of a set of keys. A period is a year and a season, which is "" for the whole year.

    `bins` has the numbers of those that hold fish, so it may skip some.
    """

    periods: pd.MultiIndex
    bins: np.ndarray
    width: float
    ages: np.ndarray
    has_plus: bool
    is_by_season: bool

    @classmethod
    def of(
        cls, aged: pd.DataFrame, measured: pd.DataFrame, given: KeyParameters, result: Result
    ) -> "KeyLayout":
        """The axes that hold both sets of fish. A default width is reported to `result`."""
        if aged.empty:
            raise InputError("No fish has both a length and an age, so there can be no key.")
        require_plus_age(aged, given.plus_age)
        width = given.bin_width or default_bin_width(aged["length"])
        result.resolve(bin_width=width)
        bins = np.union1d(*(bin_numbers(fish["length"], width) for fish in (aged, measured)))
        if len(bins) > MAX_BINS:
            raise InputError(f"A bin_width of {width:g} gives {len(bins):,} bins. Make it wider.")
        youngest, oldest = int(aged["age"].min()), int(aged["age"].max())
        if given.plus_age is None and oldest > MAX_AGE:
            raise InputError(f"A fish has the age {oldest}. Correct it, or give plus_age.")
        last = given.plus_age or oldest
        is_by_season = given.key_by == "season"
        of_aged, of_measured = (_periods(fish, is_by_season).unique() for fish in (aged, measured))
        periods = pd.MultiIndex.from_tuples(sorted({*of_aged, *of_measured}))
        ages = np.arange(min(youngest, last), last + 1)
        return cls(periods, bins, width, ages, given.plus_age is not None, is_by_season)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.periods), len(self.bins), len(self.ages)

    @property
    def years(self) -> np.ndarray:
        """The year of each period."""
        return self.periods.get_level_values(0).to_numpy()

    @property
    def lower_edges(self) -> np.ndarray:
        return np.round(self.bins * self.width, 9)

    @property
    def midpoints(self) -> np.ndarray:
        return (self.bins + 0.5) * self.width

    @property
    def is_plus(self) -> np.ndarray:
        return (self.ages == self.ages[-1]) & self.has_plus

    def period_of(self, fish: pd.DataFrame) -> np.ndarray:
        return self.periods.get_indexer(_periods(fish, self.is_by_season))

    def bin_of(self, fish: pd.DataFrame) -> np.ndarray:
        return np.searchsorted(self.bins, bin_numbers(fish["length"], self.width))

    def age_of(self, fish: pd.DataFrame) -> np.ndarray:
        """Each fish's place among `ages`. A fraction of a year is dropped."""
        return np.minimum(fish["age"].to_numpy(float), self.ages[-1]).astype(int) - self.ages[0]

    def count_aged(self, fish: pd.DataFrame, column: str = "count") -> np.ndarray:
        """The sums of a column by period, bin and age."""
        places = (self.period_of(fish), self.bin_of(fish), self.age_of(fish))
        return _sums(places, self.shape, fish[column])

    def count_measured(self, fish: pd.DataFrame, column: str = "count") -> np.ndarray:
        """The sums of a column by period and bin."""
        return _sums((self.period_of(fish), self.bin_of(fish)), self.shape[:2], fish[column])


def _periods(fish: pd.DataFrame, is_by_season: bool) -> pd.MultiIndex:
    seasons = np.full(len(fish), "", object)
    if is_by_season:
        seasons = fish["season"].astype("string").fillna("").to_numpy(object)
    return pd.MultiIndex.from_arrays([fish["year"].to_numpy(int), seasons])


def _sums(places: tuple[np.ndarray, ...], shape: tuple[int, ...], values: pd.Series) -> np.ndarray:
    cells = np.ravel_multi_index(places, shape)
    return np.bincount(cells, values.to_numpy(float), int(np.prod(shape))).reshape(shape)


def make_keys(layout: KeyLayout, aged: np.ndarray, gaps: Gaps) -> Keys:
    """The keys from counts of aged fish by period, bin and age, with every gap filled.

    A period with no season, or no aged fish, takes its year's fish. A year with none takes those
    of all years. A bin that `pool` finds in no year is filled by the model. `aged` may have a
    first axis of replicates.
    """
    years, year_of = np.unique(layout.years, return_inverse=True)
    by_year = np.stack([aged[..., layout.years == y, :, :].sum(axis=-3) for y in years], axis=-3)
    of_year = by_year[..., year_of, :, :]
    of_all = np.broadcast_to(aged.sum(axis=-3, keepdims=True), aged.shape)
    is_whole_year = np.asarray(layout.periods.get_level_values(1) == "")
    own = np.where(is_whole_year[:, None, None], of_year, aged)
    pools = ((own, Source.OWN_FISH), (of_year, Source.SAME_YEAR), (of_all, Source.OTHER_YEARS))

    # Each period starts from the narrowest pool that has any fish.
    counts, source = of_all, np.full(aged.shape[:-1], Source.OTHER_YEARS)
    for pool, name in pools[1::-1]:
        has_fish = pool.sum(axis=(-2, -1)) > 0
        counts = np.where(has_fish[..., None, None], pool, counts)
        source[has_fish] = name

    filled = counts.copy()
    if gaps == "pool":
        for pool, name in pools[1:]:
            takes = (filled.sum(axis=-1) == 0) & (pool.sum(axis=-1) > 0)
            filled[takes], source[takes] = pool[takes], name
    is_gap = filled.sum(axis=-1) == 0
    source[is_gap] = np.maximum(source[is_gap], Source.MODEL)
    is_modelled = is_gap | (gaps == "model-all")
    if is_modelled.any():
        needs = is_modelled.any(axis=-1)
        shares = modelled_shares(counts[needs], layout.midpoints)[is_modelled[needs]]
        filled[is_modelled] = np.where(shares < LEAST_SHARE, 0, shares)
    return Keys(filled / filled.sum(axis=-1, keepdims=True), source)


def report_gaps(
    result: Result, layout: KeyLayout, keys: Keys, fish: np.ndarray, what: str
) -> pd.Series:
    """Say how much of `what` fell in filled bins, and return that share by year.

    `fish` has its numbers by period and bin.
    """

    def share_by_year(is_counted: np.ndarray) -> pd.Series:
        sums = pd.DataFrame({"part": (fish * is_counted).sum(axis=1), "all": fish.sum(axis=1)})
        sums = sums.groupby(layout.years).sum().query("all > 0")
        return sums["part"] / sums["all"]

    filled = share_by_year(keys.source != Source.OWN_FISH)
    borrowed = share_by_year(keys.source == Source.OTHER_YEARS)
    if (filled > 0).any():
        result.note(
            "gaps-filled",
            f"Part of {what} is in length bins with no aged fish, whose ages were filled in: "
            f"{shares_by_year(filled[filled > 0])}.",
        )
    if (filled > MAX_FILLED_SHARE).any():
        result.warn(
            "many-gaps",
            f"Over {MAX_FILLED_SHARE:.0%} of {what} is in length bins with no aged fish, in "
            f"{shares_by_year(filled[filled > MAX_FILLED_SHARE])}. Wider bins leave fewer gaps.",
        )
    if (borrowed > 0).any():
        result.warn(
            "key-from-other-years",
            f"Part of {what} took its ages from other years, which hides strong and weak year "
            f"classes: {shares_by_year(borrowed[borrowed > 0])}.",
        )
    return filled


def shares_by_year(shares: pd.Series) -> str:
    """Shares in words, as in '2015 (0.72%), 2016 (100%)'."""
    return listed(f"{year} ({float(f'{100 * share:.2g}'):g}%)" for year, share in shares.items())
