"""The age composition of measured fish, from an age-length key (Quinn and Deriso 1999)."""

import numpy as np
import pandas as pd

from estimators.catch.keyed_samples import (
    SAMPLE_FIGURES,
    SAMPLE_QUANTITIES,
    SAMPLE_ROLES,
    Samples,
    WithSamples,
    converted_in_keys,
    ratio,
    read_samples,
    report_samples,
    suggest_plus_age,
    without_lengths,
)
from estimators.common.parameters import WithConfidence, described
from estimators.common.population.year_age import Span
from estimators.common.samples.fish import length_basis_of, length_unit_of
from estimators.common.samples.keys import KeyLayout, Keys, make_keys, report_gaps
from estimators.contract import Estimator, Input, Inputs, PastRun, Quantity
from estimators.declarations import pure_number
from estimators.errors import InputError
from estimators.figures import Plot
from estimators.registry import VERSIONS
from estimators.result import Result, listed


class AgeLengthKey(WithConfidence, WithSamples):
    """The parameters of age-length-key."""

    fleet: str | None = described(
        "the fleet whose lengths are used; by default all. The key has the ages of every fleet"
    )


def _of_fleet(samples: Samples, fleet: str | None, result: Result) -> Samples:
    fish, fleets = samples.fish, sorted(samples.measured["fleet"].dropna().unique())
    if fleet is None:
        if len(fleets) > 1:
            result.note(
                "pooled-fleets",
                f"The lengths of {listed(fleets)} were pooled as measured, whatever each fleet "
                "landed. catch-ages weights them by their landings.",
                [{"parameters": {"fleet": fleets[0]}}],
            )
        return samples
    if fleet not in fleets:
        raise InputError(
            f"No measured fish is of the fleet '{fleet}'. Their fleets: {listed(fleets) or 'none'}."
        )
    is_other = fish["is_measured"] & (fish["fleet"] != fleet)
    return samples._replace(fish=without_lengths(fish, is_other, f"they are not {fleet}'s", result))


def proportion_variance(f: np.ndarray, q: np.ndarray, aged: np.ndarray, size: float) -> np.ndarray:
    """The variance of each age's share, from the key and from a length sample of this size."""
    return ratio(f**2, aged - 1) @ (q * (1 - q)) + f @ (q - f @ q) ** 2 / size


def _lengths_in_cells(layout: KeyLayout, samples: Samples) -> np.ndarray:
    """The mean length by period, bin and age. A cell with no aged fish has its bin's."""
    aged, measured = (
        fish[["year", "season", "length", "age", "count"]].eval("total = length * count")
        for fish in (samples.aged, samples.measured)
    )
    of_bin = ratio(layout.count_measured(measured, "total"), layout.count_measured(measured))
    counts = layout.count_aged(aged)
    return np.where(counts > 0, ratio(layout.count_aged(aged, "total"), counts), of_bin[..., None])


def _add_key(result: Result, layout: KeyLayout, keys: Keys, has_fish: np.ndarray) -> None:
    period, at, age = np.nonzero(keys.shares * has_fish[..., None])
    result.add(
        "key",
        keys.shares[period, at, age],
        series=layout.periods.get_level_values(1).to_numpy()[period],
        year=layout.years[period],
        length=layout.lower_edges[at],
        age=layout.ages[age],
        is_plus=layout.is_plus[age],
    )


def _sample_sizes(measured: pd.DataFrame, result: Result) -> pd.Series:
    """The fish measured in each year. Where that is not known it is infinite, and adds no error."""
    sizes = measured["effective_count"].fillna(np.inf).groupby(measured["year"]).sum()
    if len(unknown := sizes.index[~np.isfinite(sizes)]):
        result.warn(
            "no-sample-size",
            f"The lengths of {listed(unknown)} are not counts and have no sample_size, so the "
            "errors there are those of the key alone.",
        )
    return sizes.fillna(np.inf)


def estimate(inputs: Inputs, given: AgeLengthKey) -> Result:
    result = Result()
    samples = _of_fleet(read_samples(inputs, given, result), given.fleet, result)
    with_width = given.model_copy(update={"bin_width": samples.bin_width})
    layout = KeyLayout.of(samples.aged, samples.measured, with_width, result)
    aged, measured = layout.count_aged(samples.aged), layout.count_measured(samples.measured)
    keys = make_keys(layout, aged, given.gaps)
    filled = report_gaps(result, layout, keys, measured, "the length sample")
    lengths, sizes = _lengths_in_cells(layout, samples), _sample_sizes(samples.measured, result)
    converted = np.maximum(
        layout.count_measured(samples.measured, "converted"),
        measured * converted_in_keys(layout, samples.aged),
    )

    span = Span(sizes.index.to_numpy(), layout.ages, layout.has_plus)
    p, variance, mean_length = np.zeros((3, *span.shape))
    for row, (year, size) in enumerate(sizes.items()):
        # The bins of a year's seasons are all strata of its one length sample.
        cells = (layout.years == year)[:, None] & (measured > 0)
        f, q = measured[cells] / measured[cells].sum(), keys.shares[cells]
        p[row] = f @ q
        variance[row] = proportion_variance(f, q, aged[cells].sum(axis=1), size)
        mean_length[row] = ratio(f @ (q * lengths[cells]), p[row])
        result.add("converted_share", converted[cells].sum() / measured[cells].sum(), year=year)

    se = np.sqrt(variance)
    odds = np.exp(np.minimum(given.z_score * ratio(se, p * (1 - p)), 30))
    lower, upper = (p * factor / (1 - p + p * factor) for factor in (1 / odds, odds))
    result.add("proportion", p, se=se, lower=lower, upper=upper, **span.cells())
    result.add("mean_length", mean_length[p > 0], **span.cells(p > 0))
    effective = ratio((p * (1 - p)).sum(axis=1), variance.sum(axis=1))
    result.add("effective_sample_size", effective[effective > 0], year=span.years[effective > 0])
    result.add("filled_share", filled, year=filled.index)
    has_fish = (measured > 0) | (aged.sum(axis=2) > 0)
    _add_key(result, layout, keys, has_fish & np.isin(layout.years, span.years)[:, None])
    report_samples(result, layout, keys, samples, measured)
    suggest_plus_age(result, layout, p)
    return result


def as_composition(name: str, run: PastRun) -> Input:
    """A stored run as an age composition, with its effective sample sizes."""
    shares, sizes = (
        run.estimates[run.estimates["quantity"] == quantity]
        for quantity in ("proportion", "effective_sample_size")
    )
    shares = shares.sort_values(["year", "age"], ignore_index=True)
    rows = shares[["year", "age", "is_plus"]].astype({"year": int, "age": int, "is_plus": bool})
    size = rows["year"].map(dict(zip(sizes["year"], sizes["value"], strict=True))).astype(float)
    attributes = {"fleet": fleet} if (fleet := run.parameters.get("fleet")) else {}
    rows = rows.assign(frequency=shares["value"], sample_size=size)
    return Input(name, "age-composition", rows, attributes, run)


ESTIMATOR = Estimator(
    name="age-length-key",
    version=VERSIONS["age-length-key"],
    summary="Age composition of measured fish, from an age-length key",
    citation="Quinn and Deriso (1999)",
    roles=SAMPLE_ROLES,
    parameters=AgeLengthKey,
    common_parameters=("bin_width", "plus_age", "gaps", "fleet"),
    quantities=(
        pure_number("proportion", "Proportion", "share of the year's measured fish at each age"),
        pure_number("key", "Share of the bin", "share of each age in the bin from this length"),
        Quantity(
            "mean_length",
            "unit of length",
            "mean length at age of the measured fish",
            length_unit_of("ages", "lengths"),
            length_basis_of("ages", "lengths"),
            label="Mean length",
            dimension="length",
        ),
        pure_number(
            "effective_sample_size",
            "Effective sample size",
            "how many fish, aged at random, would be as precise",
        ),
        *SAMPLE_QUANTITIES,
    ),
    estimate=estimate,
    serves_as={"age-composition": as_composition},
    headline=("effective_sample_size", "filled_share"),
    category="catch",
    figures=(
        Plot(
            "ages",
            "The share of each age among the measured fish, with {intervals}.",
            ("proportion",),
            split_by="age",
        ),
        *SAMPLE_FIGURES,
    ),
)
