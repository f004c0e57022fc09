"""Total mortality from the decline of catch with age.

SEDAR 17 (2008), Catch curve analysis of age composition data for vermilion snapper.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import stdtrit

from estimators.assessment import figures
from estimators.assessment.catch_curve import curve_fits
from estimators.assessment.catch_curve.curve_fits import CurveFit, NoFit
from estimators.common.fitting import interval
from estimators.common.parameters import (
    NATURAL_MORTALITY,
    Age,
    WithConfidence,
    WithMortality,
    WithYearsAndAges,
    described,
    warn_if_set,
)
from estimators.common.population.mortality import natural_mortality
from estimators.common.population.year_age import (
    Span,
    amount_matrix,
    catch_numbers,
    note_unused_years,
    sample_sizes,
    span_of,
)
from estimators.contract import Estimator, Input, Inputs, Quantity, Role
from estimators.declarations import yearly_rate
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.units import RunFacts

METHODS = {
    "regression": curve_fits.regression,
    "weighted-regression": curve_fits.weighted_regression,
    "chapman-robson": curve_fits.chapman_robson,
    "poisson": curve_fits.poisson,
}
WHOLE_TAIL_METHODS = ("chapman-robson", "poisson")
"""These take a zero as data, and take it that no fish is older than the curve's last age."""

USE_REGRESSION = ({"parameters": {"method": "regression"}},)
UNSEEN_TAIL = 0.05
FEWEST_RAISED_FISH = 10
"""Fractions that add up to less in every year are rates or shares, and not a raised catch."""

SCALE_MATTERS_BELOW = 50
"""With more fish than this, a wrong scale moves Chapman and Robson's Z by under 3%."""


class CatchCurve(WithConfidence, WithMortality, WithYearsAndAges):
    """The parameters of catch-curve."""

    by: Literal["year", "cohort", "pooled"] = described(
        "a curve for each year, each year class, or all", "year"
    )
    first_age: Literal["mode", "mode+1", "peak", "peak+1"] | Age = described(
        "mode is that of the mean proportions, peak each curve's own", "mode"
    )
    last_age: Age | None = described("by default the oldest true age")
    zeros: Literal["drop", "add"] = described(
        "in regressions: drop them, or add half the least value", "drop"
    )
    min_sample: Annotated[float, Field(ge=0)] = described(
        "years with fewer fish aged are dropped", 50.0
    )
    min_points: Annotated[int, Field(ge=2)] = described("curves with fewer ages are dropped", 3)
    method: Literal["regression", "weighted-regression", "chapman-robson", "poisson"] = described(
        "how Z is fitted", "regression"
    )


@dataclass(frozen=True)
class Curve:
    """The catch at age of one year, one cohort or all years. `cells` index the matrix of them."""

    place: dict[str, Any]
    ages: np.ndarray
    values: np.ndarray
    cells: np.ndarray

    def __str__(self) -> str:
        return str(next(iter(self.place.values()), "the pooled curve"))

    def only(self, chosen: np.ndarray) -> "Curve":
        return Curve(self.place, self.ages[chosen], self.values[chosen], self.cells[chosen])


def _shares(matrix: np.ndarray) -> np.ndarray:
    totals = np.nansum(matrix, axis=1, keepdims=True)
    return matrix / np.where(totals > 0, totals, np.nan)


def _are_whole(counts: np.ndarray) -> bool:
    return np.allclose(counts, counts.round(), rtol=0, atol=1e-6, equal_nan=True)


def _values(
    source: Input, given: CatchCurve, span: Span, result: Result
) -> tuple[np.ndarray, np.ndarray | None]:
    """Catches, or proportions with the sample sizes that a method needs. NaN in years not kept."""
    needs_counts = given.method != "regression"
    refusal = f"{given.method} needs counts of fish, but '{source.name}' has proportions"
    if "number" in source.rows:
        warn_if_set(given, ["min_sample"], "a catch at age has no sample sizes", result)
        catch = catch_numbers(source, span, result)
        most = np.nansum(catch, axis=1).max()
        if needs_counts and most < (1.5 if _are_whole(catch) else FEWEST_RAISED_FISH):
            raise InputError(
                f"{refusal} or rates, which are not counts: no year adds up to more than "
                f"{most:.3g}. If they are thousands of fish, set the dataset's multiplier. If "
                "not, import them as age-composition with a sample_size, or change the method.",
                remedies=USE_REGRESSION,
            )
        return catch, None
    note_unused_years(source, span.years, result)
    frequency = amount_matrix(source, source.rows["frequency"], span)
    sizes, is_sampled = sample_sizes(source, frequency, span), np.nansum(frequency, axis=1) > 0
    is_small = is_sampled & (sizes < given.min_sample)
    result.drop("years", f"they have under {given.min_sample:g} fish", span.years[is_small])
    result.drop(
        "years", "they have no fish", span.years[~is_sampled & ~np.isnan(frequency).all(axis=1)]
    )
    if len(unsized := span.years[is_sampled & np.isnan(sizes)]):
        if needs_counts:
            raise InputError(
                f"{refusal} with no sample_size in {listed(unsized)}.", remedies=USE_REGRESSION
            )
        result.note(
            "no-sample-size",
            f"min_sample could not be applied in {listed(unsized)}, which have no sample_size.",
        )
    return np.where(is_small[:, None], np.nan, _shares(frequency)), sizes if needs_counts else None


def _curves(by: str, values: np.ndarray, sizes: np.ndarray | None, span: Span) -> Iterator[Curve]:
    cells = np.arange(values.size).reshape(span.shape)
    is_seen = ~np.isnan(values)
    counts = values if sizes is None else values * sizes[:, None]
    if by == "pooled":
        seen = is_seen.any(axis=0)
        totals = (
            np.nansum(counts, axis=0)[seen] * is_seen.any(axis=1).sum() / is_seen.sum(axis=0)[seen]
        )
        yield Curve({}, span.ages[seen], totals, cells[is_seen.any(axis=1)].T[seen])
        return
    years, ages = np.broadcast_arrays(span.years[:, None], span.ages)
    labels = years if by == "year" else years - ages
    for label in np.unique(labels[is_seen]):
        own = is_seen & (labels == label)
        curve = Curve({by: int(label)}, ages[own], counts[own], cells[own])
        if by == "cohort" and sizes is not None:
            # Each year's own sample size would pass a change in sampling off as mortality.
            own_sizes = np.maximum(sizes[own.any(axis=1)], 1e-9)
            curve = replace(curve, values=values[own] / np.mean(1 / own_sizes))
        yield curve


def _fitted_part(curve: Curve, given: CatchCurve, first_age: int | None, last_age: int) -> Curve:
    curve = curve.only(curve.ages <= last_age)
    if first_age is None:
        peak = curve.ages[curve.values.argmax()] if len(curve.ages) else 0
        first_age = peak + (given.first_age == "peak+1")
    curve = curve.only(curve.ages >= first_age)
    is_positive = curve.values > 0
    takes_zeros = given.method in WHOLE_TAIL_METHODS
    if not is_positive.any() or (given.zeros == "drop" and not takes_zeros):
        curve = curve.only(is_positive)
    elif not is_positive.all() and not takes_zeros:
        curve = replace(curve, values=curve.values + curve.values[is_positive].min() / 2)
    if len(curve.ages) < given.min_points:
        raise NoFit(f"they have under {given.min_points} ages")
    if takes_zeros and len(curve.ages) <= last_age - curve.ages[0]:
        raise NoFit(f"{given.method} needs every age up to last_age")
    return curve


def _age_limits(
    given: CatchCurve, values: np.ndarray, span: Span, result: Result
) -> tuple[int | None, int]:
    if len(span.true_ages) < 2:
        raise InputError("A catch curve needs at least two ages below any plus group.")
    last_age = int(span.true_ages[-1]) if given.last_age is None else given.last_age
    span.column_of(last_age, "last_age", is_true=True)
    result.resolve(last_age=last_age)
    if isinstance(given.first_age, int):
        span.column_of(given.first_age, "first_age", is_true=True)
        return given.first_age, last_age
    if given.first_age.startswith("peak"):
        return None, last_age
    shares = _shares(values)[:, ~span.is_plus]
    means = np.nansum(shares, axis=0) / np.maximum((~np.isnan(shares)).sum(axis=0), 1)
    return int(span.ages[means.argmax()]) + (given.first_age == "mode+1"), last_age


def _tail(whole: Curve, curve: Curve, fit: CurveFit, span: Span) -> float:
    """The share of the curve's fish that outlive its last age.

    The fit's own Z cannot tell, as such fish inflate it. A plus group counts them. Without one,
    or along a cohort, which has only a part of it, the regression's Z foretells them.
    """
    older = whole.values[whole.ages > curve.ages[-1]].sum()
    seen = older / (older + curve.values.sum())
    if span.has_plus and whole.ages[-1] == span.ages[-1] and "cohort" not in whole.place:
        return seen
    caught = curve.only(curve.values > 0)
    z = curve_fits.regression(caught.ages, caught.values).z if len(caught.ages) > 1 else fit.z
    return max(seen, np.exp(-min(z, fit.z) * len(curve.ages)))


def _warn_of_fractions(curves: list[Curve], given: CatchCurve, result: Result) -> None:
    few = [c for c in curves if c.values.sum() < SCALE_MATTERS_BELOW]
    # Adding to zeros makes fractions of true counts, but leaves their differences whole.
    if fractional := [c for c in few if not _are_whole(np.diff(c.values))]:
        result.warn(
            "not-counts",
            f"{given.method} needs counts, but {listed(fractional)} has fractions that add up to "
            f"under {SCALE_MATTERS_BELOW}. If they are rates, Z is biased.",
            USE_REGRESSION,
        )


def estimate(inputs: Inputs, given: CatchCurve) -> Result:
    result = Result()
    span = span_of([inputs["catch"]], given, result)
    values, sizes = _values(inputs["catch"], given, span, result)
    first_age, last_age = _age_limits(given, values, span, result)
    is_in_range = (span.ages >= (first_age or 0)) & (span.ages <= last_age)
    is_kept = ~np.isnan(values).all(axis=1, keepdims=True)
    result.drop("cells", "they are missing", span.names(np.isnan(values) & is_kept & is_in_range))
    if given.zeros == "drop" and given.method not in WHOLE_TAIL_METHODS and given.by != "pooled":
        result.drop("cells", "they are zero", span.names((values == 0) & is_in_range))
    if given.method in WHOLE_TAIL_METHODS:
        warn_if_set(given, ["zeros"], f"{given.method} takes zeros as they are", result)
    m = None
    if given.m is not None or "natural_mortality" in inputs:
        m = natural_mortality(inputs, given.m, span, result, is_kept & is_in_range).ravel()

    left_out, fits, cut_short = defaultdict(list), [], []
    for whole in _curves(given.by, values, sizes, span):
        try:
            curve = _fitted_part(whole, given, first_age, last_age)
            fits.append((curve, METHODS[given.method](curve.ages, curve.values)))
        except NoFit as reason:
            left_out[str(reason)].append(whole)
            continue
        if given.method in WHOLE_TAIL_METHODS and _tail(whole, *fits[-1], span) > UNSEEN_TAIL:
            cut_short.append(curve)
    for why, curves in left_out.items():
        result.drop("curves", why, curves)
    if not fits:
        raise InputError(
            " ".join(["No curve can be fitted.", *(w.message for w in result.warnings)])
        )

    impossible: list[Curve] = []
    low: list[Curve] = []
    for curve, fit in fits:
        score = stdtrit(fit.degrees_of_freedom, (1 + given.confidence) / 2)
        least = 0 if m is None else m[curve.cells].mean()
        if fit.z < least:
            is_chance = fit.z > 0 and fit.z + score * fit.se >= least
            (low if is_chance else impossible).append(curve)
        result.add("z", **interval(fit.z, fit.se, score, log=False), **curve.place)
        result.add("points", len(curve.ages), **curve.place)
        if m is not None:
            result.add("f", **interval(fit.z - least, fit.se, score, log=False), **curve.place)
        result.add("observed", curve.values, age=curve.ages, **curve.place)
        result.add("fitted", np.exp(fit.fitted), age=curve.ages, **curve.place)
    if impossible:
        result.warn(
            "negative-mortality",
            f"Z is below {'zero' if m is None else 'M'} in {listed(impossible)}. The youngest "
            "ages may not be fully selected, or recruitment not steady: try a later first_age.",
        )
    if low:
        result.note("negative-mortality", f"Z is below M, within its interval, in {listed(low)}.")
    if cut_short:
        result.warn(
            "truncated",
            f"{given.method} takes no fish to outlive last_age, but over {UNSEEN_TAIL:.0%} do, "
            f"so Z is too high in {listed(cut_short)}. Use a regression, or a later last_age.",
        )
    if given.method != "regression" and "number" in inputs["catch"].rows:
        _warn_of_fractions([curve for curve, _ in fits], given, result)
    return result


def _curve_unit(run: RunFacts) -> str:
    """The unit of the values that are fitted.

    Every method but plain regression turns proportions into counts of the fish aged.
    """
    is_catch = run.by_role["catch"][0].kind == "catch-at-age"
    return "fish" if is_catch or run.parameters["method"] != "regression" else ""


ESTIMATOR = Estimator(
    name="catch-curve",
    version=VERSIONS["catch-curve"],
    summary="Total mortality from the decline of catch with age",
    citation="SEDAR 17 (2008)",
    roles=(
        Role("catch", "catch at age, or age compositions", ("catch-at-age", "age-composition")),
        replace(NATURAL_MORTALITY, description="M, to give f", is_optional=True),
    ),
    parameters=CatchCurve,
    common_parameters=("by", "method", "first_age", "last_age"),
    quantities=(
        yearly_rate("z", "Z", "total mortality"),
        Quantity("points", "ages", "ages in the curve", label="Ages in the curve"),
        yearly_rate("f", "F", "z − mean M over the fitted ages"),
        Quantity(
            "observed",
            "fish or proportion",
            "the values that the curve was fitted to",
            _curve_unit,
            label="Observed",
        ),
        Quantity("fitted", "fish or proportion", "the fitted curve", _curve_unit, label="Fitted"),
    ),
    estimate=estimate,
    headline=("z", "f"),
    corrections={2: "Catch rates are refused by the methods that need counts of fish."},
    category="assessment",
    figures=figures.CATCH_CURVE,
)
