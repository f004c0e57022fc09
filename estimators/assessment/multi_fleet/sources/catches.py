"""A fleet's landings or dead discards as yearly totals and compositions, in the model's units.

The model counts fish. A total in weight is put into the unit of its weights at age.
"""

from dataclasses import dataclass

import numpy as np

from estimators.assessment.multi_fleet.parameters import MultiFleet
from estimators.assessment.multi_fleet.problem import Series, Totals
from estimators.assessment.multi_fleet.sources.ages import (
    amounts_of,
    by_years,
    compositions_of,
    weight_matrix,
)
from estimators.assessment.multi_fleet.sources.pairing import Datasets, leave_out
from estimators.assessment.multi_fleet.sources.settings import setting, yearly
from estimators.common.population.year_age import Span, note_unused_years
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between

CLOSE_ENOUGH = 1.25
"""Within this factor, a total weight agrees with the sum of its numbers times their weights."""

SAME_UNIT = 3.0
"""Within this factor, the two are at least in the same unit."""


@dataclass(frozen=True)
class Catch:
    """A catch that is ready to fit.

    weights: the dataset of the weight of its fish, if there is one.
    factor: what took a total weight to the unit of those weights. None if that is not known, and
        N is then in the total's unit over the weights'.
    multiplier: the model's fish in one unit of the numbers that the stored values imply.
    """

    series: Series
    weights: Input | None
    factor: float | None
    multiplier: float


def catch_of(
    fleet: str,
    prefix: str,
    data: Datasets,
    has_age: np.ndarray,
    dying: float,
    given: MultiFleet,
    span: Span,
    result: Result,
) -> Catch:
    """prefix: catch or discard, with which its parameters begin.

    dying: the share of the fish in its totals that died.
    """
    amounts = None if data.ages is None else amounts_of(data.ages, has_age, span, result)
    at_age = None
    if data.ages and data.ages.kind == "catch-at-age":
        at_age = amounts * data.ages.attributes.get("multiplier", 1.0)
    values, weights, factor = _totals(fleet, data, at_age, has_age, dying, given, span, result)
    multiplier = factor or 1.0
    if weights is None:
        multiplier = data.catches[0].attributes.get("multiplier", 1.0)
    cv = by_years(data.precision, "cv", span)
    cv = np.where(cv > 0, cv, by_years(data.totals, "cv", span))
    cv = yearly(given, f"{prefix}_cv", fleet, span.years, np.where(cv > 0, cv, np.nan))
    totals = Totals(values, cv, weights, setting(given, f"{prefix}_emphasis", fleet))
    if data.precision:
        note_unused_years(data.precision, span.years, result)
        if len(
            lacking := span.years[(values > 0) & ~np.isin(span.years, data.precision.rows["year"])]
        ):
            result.note(
                "unstated-years",
                f"The catch-precision '{data.precision.name}' lacks {listed(lacking)}. Where the "
                f"catch states none either, {prefix}_cv and {prefix}_sample_size were used.",
            )
    sizes = by_years(data.precision, "sample_size", span)
    sizes = np.where(np.isnan(sizes), by_years(data.ages, "sample_size", span), sizes)
    if amounts is None and not (sizes > 0).any():
        return Catch(Series(totals), data.weights, factor, multiplier)
    amounts, by_weight = np.zeros(span.shape) if amounts is None else amounts, None
    if data.ages and data.ages.kind == "weight-composition":
        needed = ~np.isnan(amounts) & has_age
        by_weight = weight_matrix(_weights_for(data.ages, data), needed, span, result)
    sized_by = (f"{prefix}_sample_size", fleet)
    compositions = compositions_of(amounts, sizes, by_weight, given, sized_by, span)
    return Catch(Series(totals, compositions), data.weights, factor, multiplier)


def _weights_for(source: Input, data: Datasets) -> Input:
    if data.weights is None:
        raise InputError(
            f"The {source.kind} '{source.name}' is in weight, which needs the weight of one fish. "
            "Import a weight-at-age dataset with its fleet, or one called catch for all fleets."
        )
    return data.weights


def _totals(
    fleet: str,
    data: Datasets,
    at_age: np.ndarray | None,
    has_age: np.ndarray,
    dying: float,
    given: MultiFleet,
    span: Span,
    result: Result,
) -> tuple[np.ndarray, np.ndarray | None, float | None]:
    """The totals by year, the weights at age if they are weights, and `Catch.factor`."""
    summed = np.full(len(span.years), np.nan) if at_age is None else at_age.sum(axis=1)
    total, measure = data.totals, setting(given, "totals_in", fleet)
    if total is None:
        if measure == "weight":
            raise InputError(f"totals_in is weight for {fleet}, which has no yearly total weight.")
        return summed, None, 1.0
    note_unused_years(total, span.years, result)
    weight = by_years(total, "weight", span) * dying
    stated = by_years(total, "number", span) * total.attributes.get("multiplier", 1.0) * dying
    # Numbers at age that have a sample size are a sample, and may be on any scale.
    is_sample = data.precision is not None or total.run is not None
    numbers = np.where(np.isnan(stated), summed, stated)
    if measure is None:
        years = [np.isfinite(values).sum() for values in (weight, stated if is_sample else numbers)]
        can_weigh = data.weights is not None or not np.isfinite(numbers).any()
        is_fuller = years[0] > years[1] or (years[0] == years[1] > 0 and at_age is None)
        measure = "weight" if can_weigh and is_fuller else "numbers"
    chosen, other = (weight, numbers) if measure == "weight" else (numbers, weight)
    if np.isnan(chosen).all() and not np.isnan(other).all():
        raise InputError(f"totals_in is {measure} for {fleet}, but '{total.name}' has none.")
    result.drop(
        f"totals of '{total.name}'",
        f"it is fitted in {measure}, which those years lack",
        span.years[np.isnan(chosen) & ~np.isnan(other)],
    )
    if measure == "numbers":
        if np.isnan(stated).all():
            leave_out([total], "the sum of the numbers at age is fitted in their place", result)
        elif data.ages:
            _compare(total, data.ages, _median_ratio(stated, summed), result)
        return numbers, None, 1.0
    source = _weights_for(total, data)
    weights = weight_matrix(source, (weight > 0)[:, None] & has_age, span, result)
    products = summed if at_age is None else (at_age * weights).sum(axis=1)
    factor = _to_unit_of_weights(data, _median_ratio(weight, products), result)
    return weight * (factor or 1.0), weights, factor


def _median_ratio(totals: np.ndarray, sums: np.ndarray) -> float:
    is_both = (totals > 0) & (sums > 0)
    return float(np.median(totals[is_both] / sums[is_both])) if is_both.any() else np.nan


def _is_near(ratio: float, factor: float) -> bool:
    return 1 / factor <= ratio <= factor


def _compare(total: Input, ages: Input, ratio: float, result: Result) -> None:
    if not np.isnan(ratio) and not _is_near(ratio, CLOSE_ENOUGH):
        result.warn(
            "catch-totals",
            f"The yearly total '{total.name}' is typically {ratio:.3g} times what the catch at "
            f"age '{ages.name}' adds up to. The total was fitted, and the ages only as shares. "
            "Check their units and multipliers, as N is in the unit that the total implies.",
        )


def _to_unit_of_weights(data: Datasets, ratio: float, result: Result) -> float | None:
    """What turns a total weight into fish × the weights' unit. None if that is not known.

    ratio: of the total to the sum of its numbers at age times their weights, or NaN.
    """
    total, weights = data.totals, data.weights
    assert total is not None and weights is not None
    both = f"The total '{total.name}' and the weights '{weights.name}'"
    types = [source.attributes.get("weight_type") for source in (total, weights)]
    if all(types) and types[0] != types[1]:
        raise InputError(f"{both} are of {types[0]} and of {types[1]} fish. Convert one of them.")
    units = [source.attributes.get("unit") for source in (total, weights)]
    factor = factor_between(*units)
    multiplier = data.ages.attributes.get("multiplier", 1.0) if data.ages else 1.0
    if factor is None and not all(units) and _is_near(ratio * multiplier, SAME_UNIT):
        factor = multiplier
        if multiplier != 1:
            result.note(
                "catch-units",
                f"{both} do not both state a unit. The total was taken as {multiplier:g} times "
                "the weights' unit, which agrees with the numbers at age.",
            )
    if factor is None and (any(units) or multiplier != 1):
        raise InputError(
            f"{both} are in {' and '.join(unit or 'no stated unit' for unit in units)}, so the "
            "catch cannot be turned into fish. Give both a unit of weight with 'fishdb dataset "
            "set'."
        )
    if data.ages:
        _compare(total, data.ages, ratio * (factor or 1.0), result)
    return factor


def require_one_scale(catches: dict[str, Catch], result: Result) -> None:
    """Refuse totals in fish beside totals in a weight of no stated unit, which are only noted."""
    unknown = [name for name, catch in catches.items() if catch.factor is None]
    in_numbers = [name for name, c in catches.items() if c.series.totals.weights is None]
    stated = [name for name, c in catches.items() if c.weights and c.weights.attributes.get("unit")]
    scaled = [name for name, catch in catches.items() if catch.factor not in (None, 1)]
    if unknown and (known := [*in_numbers, *stated, *scaled]):
        raise InputError(
            f"The catch of {unknown[0]} is a weight in no stated unit, so it cannot be set beside "
            f"that of {known[0]}. Give its total and its weights at age a unit with 'fishdb "
            "dataset set'."
        )
    if unknown:
        result.note(
            "catch-units",
            "The total weights and the weights at age state no unit, and were taken to share one. "
            "If they are in tonnes and kilograms, N is in thousands: give both their unit.",
        )
