"""The aged and the measured fish of a run, as age-length-key and catch-ages both read them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from estimators.common.parameters import Year, described
from estimators.common.samples.fish import (
    FISH_SAMPLES,
    LENGTH_FREQUENCY,
    WithLengths,
    common_length,
    fish_of,
    having,
    leave_out,
    named,
    type_of,
)
from estimators.common.samples.keys import (
    KeyLayout,
    KeyParameters,
    Keys,
    bin_numbers,
    default_bin_width,
)
from estimators.contract import Input, Inputs, Quantity, Role
from estimators.declarations import fish_count, pure_number
from estimators.errors import InputError
from estimators.figures import Plot
from estimators.result import Result, listed
from measures import Measure

MANY_ZEROS = 0.2

SAMPLE_ROLES = (
    Role("ages", "fish with a length and an age", (FISH_SAMPLES,), takes_several=True),
    Role(
        "lengths",
        "a random sample of lengths, which may be the same dataset",
        (FISH_SAMPLES, LENGTH_FREQUENCY),
        takes_several=True,
    ),
)
SAMPLE_QUANTITIES = (
    pure_number("filled_share", "Share in gaps", "share of the fish in bins with no aged fish"),
    pure_number(
        "converted_share", "Share converted", "share of the fish that rest on converted lengths"
    ),
    fish_count("measured", "Measured", "fish in the length sample, by bin, over all years"),
    fish_count("aged", "Aged", "aged fish, by bin, over all years"),
    Quantity("observed_age", "years", "mean age of a bin's aged fish", label="Aged fish"),
    Quantity("fitted_age", "years", "mean age that the keys give to a bin", label="Keys"),
)
SAMPLE_FIGURES = (
    Plot(
        "age-at-length",
        "The mean age in each length bin, over all years: of the aged fish, and as the keys give "
        "it. A plus group counts as its first age.",
        ("observed_age",),
        against="length",
        fits={"observed_age": "fitted_age"},
        y_label="Mean age (years)",
    ),
    Plot(
        "sampled-lengths",
        "The fish that were measured and aged in each length bin, over all years.",
        ("measured", "aged"),
        against="length",
        is_detail=True,
    ),
)


class WithSamples(WithLengths, KeyParameters):
    first_year: Year | None = described("first year; by default the data's")
    last_year: Year | None = described("last year; by default the data's")

    def in_years(self, years: pd.Series) -> pd.Series:
        last = np.inf if self.last_year is None else self.last_year
        return years.between(self.first_year or 0, last)


class Samples(NamedTuple):
    """`fish` has each fish once, with the columns of `fish_of` and these.

    is_aged, is_measured: whether it is in the key, and in the length sample.
    converted: its count, if its length was of another type.
    effective_count: the fish really measured for this row. NaN where raised numbers hide that.
    """

    fish: pd.DataFrame
    length: Measure
    bin_width: float

    @property
    def aged(self) -> pd.DataFrame:
        return self.fish[self.fish["is_aged"]]

    @property
    def measured(self) -> pd.DataFrame:
        return self.fish[self.fish["is_measured"]]


def sample_sources(inputs: Inputs) -> list[Input]:
    """The datasets of both roles, each once."""
    return list(
        {(s.kind, s.name): s for s in (*inputs.all("ages"), *inputs.all("lengths"))}.values()
    )


def read_samples(
    inputs: Inputs, given: WithSamples, result: Result, weight: Measure | None = None
) -> Samples:
    sources = sample_sources(inputs)
    length = common_length(sources, given, result)
    parts = []
    for source in sources:
        has_ages, has_lengths = (
            any((s.kind, s.name) == (source.kind, source.name) for s in inputs.all(role))
            for role in ("ages", "lengths")
        )
        own = fish_of([source], given, length, weight)
        is_converted = source.attributes.get("length_type") not in (None, type_of(length))
        if has_lengths:
            _warn_if_chosen_by_length(source, own[given.in_years(own["year"])], result)
        parts.append(
            own.assign(
                is_aged=own["age"].notna() & has_ages,
                is_measured=has_lengths,
                converted=own["count"] * is_converted,
                effective_count=_effective_counts(own),
            )
        )
    fish = having(pd.concat(parts, ignore_index=True), ["length"], result)
    if not fish["is_aged"].any():
        raise InputError("No fish of the role ages has both a length and an age.")
    is_idle = ~fish["is_aged"] & ~fish["is_measured"]
    fish = leave_out(fish, is_idle, "they have no age, and are not of the role lengths", result)
    is_outside = fish["is_measured"] & ~given.in_years(fish["year"])
    fish = without_lengths(fish, is_outside, "they lie outside the run's years", result)
    if not fish["is_measured"].any():
        raise InputError("The role lengths has no measured fish in the run's years.")
    width = given.bin_width or _default_width(fish)
    return Samples(_split_classes(fish, width, result), length, width)


def without_lengths(
    fish: pd.DataFrame, is_lost: pd.Series, reason: str, result: Result, warn: bool = False
) -> pd.DataFrame:
    """The fish, with some counted out of the length sample. Their ages stay in the key."""
    if count := fish["count"][is_lost].sum():
        places = listed(stratum_names(fish.loc[is_lost, ["year", "fleet", "season"]]))
        (result.warn if warn else result.note)(
            "dropped", f"Left out the lengths of fish ({count:,.0f}), as {reason}: {places}."
        )
    return fish.assign(is_measured=fish["is_measured"] & ~is_lost)


def stratum_names(rows: pd.DataFrame) -> list[str]:
    """The distinct years, fleets and seasons of some rows, as in '2018 gillnet Q3'."""
    places = rows[["year", "fleet", "season"]].drop_duplicates().fillna("").astype(str)
    return sorted(" ".join(filter(None, place)) for place in places.itertuples(index=False))


def _warn_if_chosen_by_length(source: Input, fish: pd.DataFrame, result: Result) -> None:
    is_all_aged = fish["age"].notna().groupby(fish["year"]).all()
    if source.attributes.get("sampling") == "by-length" and is_all_aged.any():
        result.warn(
            "lengths-not-random",
            f"The aged fish of {named(source)} were chosen by length, and it has no others in "
            f"{listed(is_all_aged.index[is_all_aged])}. So they do not show the lengths of the "
            "catch. Bind the random length sample alone to the role lengths.",
            [{"inputs": {"lengths": "DATASET"}}],
        )


def _effective_counts(fish: pd.DataFrame) -> pd.Series:
    """A frequency's numbers, scaled to its sample_size. With none, whole numbers are counts."""
    if fish["bin_width"].isna().all():
        return fish["count"]
    tables = fish.assign(part=fish["count"] % 1).groupby(["year", "season", "sample"], dropna=False)
    scaled = (
        tables["sample_size"].transform("max") * fish["count"] / tables["count"].transform("sum")
    )
    return scaled.where(scaled > 0, fish["count"].where(tables["part"].transform("max") == 0))


def _default_width(fish: pd.DataFrame) -> float:
    """A round width, which holds a whole number of the widest classes of any frequency."""
    width, of_class = default_bin_width(fish["length"][fish["is_aged"]]), fish["bin_width"].max()
    if np.isnan(of_class):
        return width
    return round(float(np.ceil(round(width / of_class, 6)) * of_class), 9)


def _split_classes(fish: pd.DataFrame, width: float, result: Result) -> pd.DataFrame:
    """The fish, with each class of a frequency spread evenly over the bins that it overlaps."""
    classes = fish[fish["bin_width"].notna()]
    lower, upper = (classes["length"] + side * classes["bin_width"] / 2 for side in (-1, 1))
    first = bin_numbers(lower, width)
    spans = -bin_numbers(-upper, width) - first
    if not (spans > 1).any():
        return fish
    result.note(
        "classes-split",
        f"The classes of {listed(classes['dataset'][spans > 1].unique())} do not lie "
        f"within bins of {width:g}, so their fish were spread evenly over the bins.",
    )
    row = np.repeat(np.arange(len(classes)), spans)
    edge = (first[row] + np.arange(len(row)) - (np.cumsum(spans) - spans)[row]) * width
    start = np.maximum(edge, lower.to_numpy()[row])
    end = np.minimum(edge + width, upper.to_numpy()[row])
    pieces = classes.iloc[row].reset_index(drop=True).assign(length=(start + end) / 2)
    amounts = ["count", "converted", "effective_count"]
    pieces[amounts] = pieces[amounts].mul((end - start) / pieces["bin_width"], axis=0)
    return pd.concat([fish[fish["bin_width"].isna()], pieces], ignore_index=True)


def ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """The quotient, or 0 where there is nothing to divide by."""
    return top / np.where(bottom > 0, bottom, np.inf)


def converted_in_keys(layout: KeyLayout, aged: pd.DataFrame) -> np.ndarray:
    """The share of aged fish whose lengths were converted, by period and bin.

    A gap has that of all the aged fish.
    """
    converted, count = (layout.count_measured(aged, name) for name in ("converted", "count"))
    return np.where(count > 0, ratio(converted, count), converted.sum() / count.sum())


def report_samples(
    result: Result, layout: KeyLayout, keys: Keys, samples: Samples, fish: np.ndarray
) -> None:
    """Add the data and the fit that `SAMPLE_FIGURES` show. `fish` is by period and bin."""
    aged, edges = layout.count_aged(samples.aged).sum(axis=0), layout.lower_edges
    in_bin, keyed = aged.sum(axis=1), fish.sum(axis=0)
    fitted = ratio((fish * (keys.shares @ layout.ages)).sum(axis=0), keyed)
    result.add("measured", layout.count_measured(samples.measured).sum(axis=0), length=edges)
    result.add("aged", in_bin, length=edges)
    observed = ratio(aged @ layout.ages, in_bin)
    result.add("observed_age", observed[in_bin > 0], length=edges[in_bin > 0])
    result.add("fitted_age", fitted[keyed > 0], length=edges[keyed > 0])


def suggest_plus_age(result: Result, layout: KeyLayout, by_year_and_age: np.ndarray) -> None:
    """Note where many of the ages above the commonest were not seen."""
    peak = int(by_year_and_age.sum(axis=0).argmax())
    unseen = (by_year_and_age[by_year_and_age.any(axis=1), peak:] == 0).mean(axis=0)
    if unseen.mean() > MANY_ZEROS:
        age = max(1, int(layout.ages[peak + np.argmax(unseen > 0)]) - 1)
        result.note(
            "sparse-ages",
            f"{unseen.mean():.0%} of the cells from age {layout.ages[peak]} are zero, as no fish "
            "of that age was seen. A plus group would pool them.",
            [{"parameters": {"plus_age": age}}],
        )
