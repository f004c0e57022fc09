"""Growth from aged fish, and the lengths and weights at age that follow from it."""

import numpy as np
import pandas as pd

from estimators.biology import groups
from estimators.biology.at_age import AgeTable, age_table
from estimators.biology.growth import least_squares, reporting
from estimators.biology.growth.least_squares import Curve
from estimators.biology.growth.parameters import GrowthParameters
from estimators.common.parameters import warn_if_set
from estimators.common.samples import fish as samples
from estimators.common.samples.curves import LengthWeight, length_weight_of
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import Measure

NOTED_SHARE = 0.05
"""Up to this share of the fish may lack a date with only a note."""
LONGEST_WEIGHED = 1.25
"""A mean length beyond this multiple of the longest weighed fish is warned of."""


def _with_exact_ages(
    fish: pd.DataFrame, given: GrowthParameters, result: Result
) -> tuple[pd.DataFrame, bool]:
    """The fish with the `exact_age` that is fitted, and whether that has fractions."""
    count, has_fraction = fish["count"], fish["age"] % 1 > 0
    # Where most of a dataset's ages have fractions, a whole one is exact too.
    fractions, totals = (
        n.groupby(fish["dataset"]).transform("sum") for n in (count * has_fraction, count)
    )
    is_exact = has_fraction | (fractions > totals / 2)
    dates = fish["date"].dt
    gone = (dates.day_of_year - 1) / (365 + dates.is_leap_year) + dates.year - fish["year"]
    exact = fish["age"].where(is_exact, fish["age"] + gone)
    unknown = count[exact.isna()].sum() / count.sum()
    is_fractional = bool(unknown < 0.5) if given.fractional_ages is None else given.fractional_ages
    result.resolve(fractional_ages=is_fractional)
    if not is_fractional:
        result.note(
            "ages-used",
            "The curve is fitted to whole ages, so it stands at the time of year of the samples.",
        )
        warn_if_set(given, ["weight_time"], "the curve is fitted to whole ages", result)
        return fish.assign(exact_age=fish["age"] // 1), False
    result.note(
        "ages-used",
        "The ages already have fractions, and were fitted as they are."
        if is_exact[exact.notna()].all()
        else "The part of the year gone at capture was added to each whole age.",
    )
    reason = "they have a whole age and no date, and fractional_ages is true"
    fish = fish.assign(exact_age=exact)
    return samples.leave_out(fish, exact.isna(), reason, result, unknown > NOTED_SHARE), True


def _relation(source: Input, length: Measure, sex: str | None, result: Result) -> LengthWeight:
    """The length-weight curve of this sex if the run has one, and otherwise that of all fish."""
    has_own = (source.rows["sex"] == sex).any()
    return length_weight_of(source, result, length, sex=sex if has_own else None)


def _add_weights(
    fish: pd.DataFrame,
    curve: Curve,
    lengths: np.ndarray,
    relation: LengthWeight,
    table: AgeTable,
    sex: str | None,
    result: Result,
) -> None:
    age, length, count = groups.counted(fish, "exact_age", "length")
    # Fish of one age differ in length, so their mean weight is above the weight at mean length.
    on_curve = relation.weight_at(curve.length_at(age).clip(0))
    factor = count @ relation.weight_at(length) / (count @ on_curve)
    result.add("spread_factor", factor, sex=sex)
    table.add(result, "weight", factor * relation.weight_at(lengths), sex)
    is_outside = (lengths < relation.shortest) | (lengths > relation.longest)
    if is_outside.any():
        (result.warn if lengths.max() > LONGEST_WEIGHED * relation.longest else result.note)(
            "extrapolated",
            f"The weighed fish are {relation.shortest:.4g}–{relation.longest:.4g} long, and the "
            f"mean length{groups.for_sex(sex)} lies outside that at ages "
            f"{listed(table.ages[is_outside])}.",
        )


def _add_fit(
    fish: pd.DataFrame, curve: Curve, sex: str | None, given: GrowthParameters, result: Result
) -> None:
    age, length, count = groups.counted(fish, "exact_age", "length")
    reporting.add_curve(curve, count.sum(), length.max(), sex, given.z_score, result)
    result.add("sigma_log" if given.errors == "lognormal" else "sigma", curve.sigma, sex=sex)
    seen, ages = groups.class_means(age, length, count), groups.along(age)
    limits = {"lower": seen["least"], "upper": seen["most"]}
    result.add("observed", seen["y"], coordinate=seen["x"], sex=sex, **limits)
    result.add("fitted", curve.length_at(ages), coordinate=ages, sex=sex)


def estimate(inputs: Inputs, given: GrowthParameters) -> Result:
    result, sources = Result(), inputs.all("samples")
    length = samples.common_length(sources, given, result)
    aged = samples.having(samples.fish_of(sources, given, length), ("age", "length"), result)
    aged = groups.of_sex(aged, given.sex, result)
    fish = samples.of_known_age(aged, result)
    if given.last_fitted_age is not None:
        is_older = fish["age"] >= given.last_fitted_age + 1
        if is_older.all():
            raise InputError(f"Every fish is older than last_fitted_age, {given.last_fitted_age}.")
        fish = samples.leave_out(fish, is_older, "they are past last_fitted_age", result)
    fish, is_fractional = _with_exact_ages(fish, given, result)
    groups.report_sampling(inputs, result)
    is_lognormal = given.errors == "lognormal"

    def fit(own: pd.DataFrame) -> Curve:
        age, lengths, count = groups.counted(own, "exact_age", "length")
        return least_squares.from_ages(age, lengths, count, is_lognormal)

    for sex, own, curve in groups.fits_by_sex(fish, given.by_sex, fit, result):
        _add_fit(own, curve, sex, given, result)
        table = age_table(aged if sex is None else aged[aged["sex"] == sex], fish, given, result)
        lengths = curve.length_at(table.ages + given.weight_time * is_fractional)
        if (lengths <= 0).any():
            result.warn(
                "before-t0",
                f"The curve{groups.for_sex(sex)} begins at age {curve.t0:.2f}, so length and "
                f"weight are zero at age {listed(table.ages[lengths <= 0])}. A later "
                "weight_time may suit these fish.",
            )
        lengths = lengths.clip(0)
        to_mean = np.exp(curve.sigma**2 / 2) if is_lognormal else 1.0
        table.add(result, "mean_length", to_mean * lengths, sex)
        if source := inputs.get("length_weight"):
            whose = sex or (None if given.sex == "all" else given.sex)
            relation = _relation(source, length, whose, result)
            _add_weights(own, curve, lengths, relation, table, sex, result)
    return result
