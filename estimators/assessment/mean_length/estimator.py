"""Total mortality from the mean length of fully selected fish.

Beverton and Holt for each year alone, or Gedamke and Hoenig (2006) for a Z that steps.
"""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.assessment.mean_length import equations, lengths
from estimators.assessment.mean_length.equations import Growth
from estimators.common.fitting import Fit, interval
from estimators.common.parameters import Positive, WithConfidence, described
from estimators.common.samples.curves import growth_of
from estimators.common.samples.fish import (
    FISH_SAMPLES,
    LENGTH_FREQUENCY,
    WithLengths,
    common_length,
    fish_of,
    having,
    length_basis_of,
    length_unit_of,
)
from estimators.common.samples.keys import bin_numbers, default_bin_width
from estimators.contract import Estimator, Inputs, Quantity, Role
from estimators.declarations import fish_count, pure_number, yearly_rate
from estimators.errors import InputError
from estimators.figures import Plot, StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from measures import Measure

SHORTEST_PERIOD = 3
NEAR_ZERO_Z = 0.01
MOST_L_INF_OVER_LONGEST = 3


class MeanLength(WithConfidence, WithLengths):
    """The parameters of mean-length."""

    l_c: Positive = described("the first fully selected length, in the lengths' unit", ...)
    l_inf: Positive | None = described("L∞ in the lengths' unit, in place of a growth run")
    k: Positive | None = described("K per year, in place of a growth run")
    changes: Annotated[int, Field(ge=0, le=4)] | None = described(
        "how many times Z changes; by default each year has its own equilibrium Z"
    )


def _growth(inputs: Inputs, given: MeanLength, length: Measure, result: Result) -> Growth:
    source = inputs.get("growth")
    if source and not (given.l_inf or given.k):
        curve = growth_of(source, result, length)
        return Growth(curve.l_inf, curve.k, given.l_c)
    if not source and given.l_inf and given.k:
        return Growth(given.l_inf, given.k, given.l_c)
    raise InputError("Give either a growth run, or both l_inf and k.")


def _check_lengths(fish: pd.DataFrame, mean: float, growth: Growth, result: Result) -> None:
    if not growth.l_c < mean < growth.l_inf:
        raise InputError(
            f"The mean length above l_c is {mean:.4g}, which is not between l_c ({growth.l_c:g}) "
            f"and L∞ ({growth.l_inf:.4g}). Check those two, and their unit."
        )
    if growth.l_inf > MOST_L_INF_OVER_LONGEST * (longest := fish["length"].max()):
        result.warn(
            "far-from-l-inf",
            f"L∞ is {growth.l_inf:.4g}, but the longest fish is {longest:g}. Is it in their unit?",
        )
    lengths.warn_if_below_mode(fish, mean, growth, result)
    lengths.note_rounding(fish, mean, growth.l_c, result)


def _add_equilibrium(means: pd.DataFrame, growth: Growth, z_score: float, result: Result) -> None:
    has_z = means["mean"].between(growth.l_c, growth.l_inf, "neither")
    reason = "their mean length is not between l_c and L∞"
    result.drop("the Z of years", reason, means.index[~has_z], warn=True)
    mean, se = means["mean"][has_z], means["se"][has_z]
    z = equations.equilibrium_z(mean, growth), equations.equilibrium_z_se(mean, se, growth)
    result.add("z", **interval(*z, z_score), year=mean.index)


def _periods_in_words(fit: Fit, changes: int) -> str:
    z, years = np.exp(fit.point[: changes + 1]), np.sort(fit.point[changes + 1 :])
    return listed(f"{v:.3g}" for v in z) + "".join(f", with a change in {y:.1f}" for y in years)


def _is_plausible(fit: Fit, changes: int) -> bool:
    z, years = np.exp(fit.point[: changes + 1]), np.sort(fit.point[changes + 1 :])
    return bool(z.min() > NEAR_ZERO_Z and (np.diff(years) >= SHORTEST_PERIOD).all())


def add_steps(
    means: pd.DataFrame, changes: int, growth: Growth, z_score: float, result: Result
) -> None:
    """Fit Gedamke and Hoenig's model to the yearly means, and add its best plausible fit."""
    if len(means) <= (unknowns := 2 * changes + 2):
        raise InputError(
            f"changes={changes} needs over {unknowns} years with lengths, and there are "
            f"{len(means)}. Give fewer changes, or leave it out for a Z in each year."
        )
    years, sizes = means.index.to_numpy(float), means["size"].to_numpy()
    if np.isnan(sizes).any():
        sizes = np.ones(len(years))
    fits = equations.fits_from_grid(years, means["mean"].to_numpy(), sizes, changes, growth)
    fit = next((fit for fit in fits if _is_plausible(fit, changes)), fits[0])
    fit.warn(result)
    if not _is_plausible(fits[0], changes):
        reported = "" if fit is fits[0] else " The best fit without those faults is reported."
        result.warn(
            "implausible-steps",
            f"The best fit has a Z near zero, or changes under {SHORTEST_PERIOD} years apart: Z is "
            f"{_periods_in_words(fits[0], changes)}, and AIC is {equations.aic(fits[0]):.1f}."
            f"{reported}",
            [{"parameters": {"changes": changes - 1}}] if changes else [],
        )
    z = np.exp(fit.traced[: changes + 1])
    result.add(
        "z", **fit.interval(z, z_score), series=[f"period {n + 1}" for n in range(changes + 1)]
    )
    for number, at in enumerate(changes + 1 + np.argsort(fit.point[changes + 1 :]), 1):
        year = fit.interval(fit.traced[at], z_score, log=False)
        result.add("change_year", **year, series=f"change {number}")
    fitted = equations.predicted_mean(years, z.value, fit.point[changes + 1 :], growth)
    result.add("fitted_length", fitted, year=means.index)
    result.add("aic", equations.aic(fit))


def _add_frequency(fish: pd.DataFrame, growth: Growth, result: Result) -> None:
    """Add the lengths in classes that meet at `l_c`, and note a peak that lies above it."""
    step = lengths.recorded_step(fish)
    width = step * np.ceil(np.round(default_bin_width(fish["length"]) / step, 6))
    counts = fish["count"].groupby(bin_numbers(fish["length"] - growth.l_c, width)).sum()
    counts.index = np.round(growth.l_c + counts.index * width, 9)
    sides = np.where(counts.index < round(growth.l_c, 9), "below l_c", "from l_c")
    result.add("frequency", counts, length=counts.index, series=list(sides))
    lengths.note_peak(fish, float(counts.idxmax()), growth, result)


def estimate(inputs: Inputs, given: MeanLength) -> Result:
    result, sources = Result(), inputs.all("lengths")
    length = common_length(sources, given, result)
    growth = _growth(inputs, given, length, result)
    lengths.warn_if_chosen_by_length(sources, result)
    measured = having(fish_of(sources, given, length), ["length"], result)
    fish = lengths.fully_selected(
        lengths.with_numbers_measured(measured, result), given.l_c, result
    )
    _check_lengths(fish, np.average(fish["length"], weights=fish["count"]), growth, result)
    means = lengths.yearly_means(fish)
    lengths.note_clustering(fish, means, result)
    if len(raised := means.index[means["size"].isna()]):
        (result.note if given.changes is None else result.warn)(
            "no-sample-size",
            f"The numbers of {listed(raised)} are not counts, and have no sample_size. Their means "
            "have no error, and a fit of changes weighs all years alike.",
        )
    if given.changes is None:
        _add_equilibrium(means, growth, given.z_score, result)
    else:
        add_steps(means, given.changes, growth, given.z_score, result)
    limits = interval(means["mean"], means["se"], given.z_score, log=False)
    result.add("mean_length", **limits, year=means.index)
    result.add("measured", means["size"].dropna(), year=means["size"].dropna().index)
    _add_frequency(measured, growth, result)
    return result


def _length(name: str, label: str, description: str) -> Quantity:
    unit, basis = length_unit_of("lengths"), length_basis_of("lengths")
    return Quantity(name, "unit of length", description, unit, basis, None, label, "length")


ESTIMATOR = Estimator(
    name="mean-length",
    version=VERSIONS["mean-length"],
    summary="Total mortality from the mean length of the catch",
    citation="Beverton and Holt, Gedamke and Hoenig (2006)",
    roles=(
        Role("lengths", "measured fish", (FISH_SAMPLES, LENGTH_FREQUENCY), takes_several=True),
        Role("growth", "gives L∞ and K", runs=("growth",), is_optional=True),
    ),
    parameters=MeanLength,
    common_parameters=("l_c", "l_inf", "k", "changes"),
    quantities=(
        yearly_rate(
            "z",
            "Z",
            "total mortality: by year, or by period (series) with changes",
            series_measured_as=lambda period: "z",
        ),
        Quantity(
            "change_year",
            "year",
            "when Z changed",
            series_measured_as=lambda change: "change_year",
            label="Year of change",
        ),
        _length("mean_length", "Mean length", "of the fish at or above l_c"),
        _length("fitted_length", "Fitted mean length", "expected from the periods' Z"),
        fish_count("measured", "Measured", "fish measured at or above l_c"),
        fish_count("frequency", "Number", "in the class from this length, in all years"),
        pure_number("aic", "AIC", "Akaike's information criterion, to choose changes by"),
    ),
    estimate=estimate,
    headline=("z", "change_year", "aic"),
    category="assessment",
    figures=(
        Plot(
            "mean-length",
            "The mean length of fully selected fish, with {intervals} and any fit of changes in Z.",
            ("mean_length",),
            as_points=True,
            from_zero=False,
            fits={"mean_length": "fitted_length"},
        ),
        StandardFigure("by-shape", ("z",)),
        Plot(
            "lengths",
            "The lengths of all years together, parted at l_c, which should not be below the peak.",
            ("frequency",),
            against="length",
        ),
    ),
)
