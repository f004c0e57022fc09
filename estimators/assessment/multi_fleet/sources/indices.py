"""Surveys and other indices, each as yearly totals with the composition of their ages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.assessment.multi_fleet.parameters import MEAN_OF_YEAR, MultiFleet
from estimators.assessment.multi_fleet.problem import (
    Biology,
    Compositions,
    Curve,
    Fleet,
    Index,
    Series,
    Totals,
)
from estimators.assessment.multi_fleet.sources.ages import (
    ages_with_rows,
    ages_within,
    amounts_of,
    by_years,
    commonest_age,
    compositions_of,
    weight_matrix,
)
from estimators.assessment.multi_fleet.sources.curves import VALUES, curve_of, flat_curve
from estimators.assessment.multi_fleet.sources.pairing import Datasets, leave_out
from estimators.assessment.multi_fleet.sources.settings import (
    deviations_of,
    is_named,
    parameter_of,
    setting,
    yearly,
)
from estimators.common.observations.indices import age_range, compare_plus_groups, timing_of
from estimators.common.population.year_age import Span, amount_matrix, note_unused_years
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

OWN_CURVE = tuple(f"index_{name}" for name in VALUES)


def index_of(
    data: Datasets,
    inputs: Inputs,
    fleets: Sequence[Fleet],
    spawning: Biology | None,
    given: MultiFleet,
    span: Span,
    result: Result,
) -> Index | None:
    """An index whose first catchability is yet to be set. None if it has nothing to fit.

    spawning: the biology, if it gives an SSB.
    """
    source = data.totals
    assert source is not None
    name, measures = source.name, source.attributes.get("measures", "numbers")
    if measures == "effort":
        leave_out([source], "they measure effort, which this model does not fit", result)
        return None
    is_at_age = bool(source.rows["age"].notna().any())
    data = _with_usable_ages(data, is_at_age, given, span, result)
    has_age = _ages_counted(source, data.ages, given, span, result)
    if is_at_age:
        amounts = amounts_of(source, has_age, span, result)
        values = amounts.sum(axis=1)
        # A survey's errors go together across ages, so its CVs are averaged and not shrunk.
        errors = amount_matrix(source, source.rows["value"] * source.rows["cv"], span)
        cv = np.where(amounts > 0, errors, 0).sum(axis=1) / np.where(values > 0, values, np.nan)
    else:
        note_unused_years(source, span.years, result)
        values, cv = by_years(source, "value", span), by_years(source, "cv", span)
    result.drop(f"years of the index '{name}'", "they are zero", span.years[values == 0])
    values = np.where(values > 0, values, np.nan)
    if np.isnan(values).all() or not has_age.any():
        reason = "they have no value above zero in the model's years and ages"
        leave_out([s for s in (source, data.ages) if s], reason, result, warn=True)
        return None
    needed = (values > 0)[:, None] & has_age
    weights = None
    if measures == "ssb":
        if spawning is None:
            raise InputError(f"The index '{name}' measures ssb, which needs weights and maturity.")
        weights = spawning.fecundity
    elif measures == "biomass":
        weights = _weights(source, data, inputs, needed, span, result)
    cv = yearly(given, "index_cv", name, span.years, np.where(cv > 0, cv, np.nan))
    totals = Totals(values, cv, weights, setting(given, "index_emphasis", name))
    ages, sized_by = None, ("index_sample_size", name)
    if data.ages:
        amounts = amounts_of(data.ages, has_age, span, result)
        lost = span.years[(np.nansum(amounts, axis=1) > 0) & np.isnan(values)]
        result.drop(f"ages of the index '{name}'", "those years have no total", lost)
        is_weighed = data.ages.kind == "weight-composition"
        weights = _weights(data.ages, data, inputs, needed, span, result) if is_weighed else None
    if data.ages or (is_at_age and has_age.sum() > 1 and setting(given, "fit_index_ages", name)):
        sizes = by_years(data.ages, "sample_size", span)
        ages = compositions_of(amounts, sizes, weights, given, sized_by, span)
    return Index(
        name=name,
        observed=Series(totals, ages),
        selectivity=_selectivity(name, ages, has_age, fleets, given, span, result),
        timing=_timing(source, spawning if measures == "ssb" else None, given, result),
        has_age=has_age,
        first_q=parameter_of(1.0, given.estimate_first_q, setting(given, "first_q_penalty", name)),
        q_steps=deviations_of(given.estimate_q_steps, setting(given, "q_steps_penalty", name)),
    )


def _has_early_plus(source: Input, span: Span) -> bool:
    return bool((source.rows["is_plus"] & (source.rows["age"] < span.ages[-1])).any())


def _with_usable_ages(
    data: Datasets, is_at_age: bool, given: MultiFleet, span: Span, result: Result
) -> Datasets:
    if data.ages is None or data.totals is None:
        return data
    if is_at_age:
        leave_out([data.ages], "their index has ages of its own", result)
    elif not setting(given, "fit_index_ages", data.totals.name):
        leave_out([data.ages], "fit_index_ages is false for them", result)
    elif _has_early_plus(data.ages, span):
        reason = "their plus group is younger than the model's, which plus_age can lower"
        leave_out([data.ages], reason, result, warn=True)
    else:
        return data
    return replace(data, ages=None)


def _ages_counted(
    source: Input, ages: Input | None, given: MultiFleet, span: Span, result: Result
) -> np.ndarray:
    stated = [source.attributes.get(name) for name in ("first_age", "last_age")]
    chosen = setting(given, "index_ages", source.name)
    within = ages_within(chosen, "index_ages", span) if chosen else np.ones(len(span.ages), bool)
    if source.rows["age"].notna().any():
        has_age, rows = ages_with_rows(source, span) & within, source.rows
        if _has_early_plus(source, span):
            return has_age & (span.ages < rows["age"][rows["is_plus"]].min())
        if has_age[-1]:
            compare_plus_groups(source.name, rows, span, result)
        return has_age
    if chosen:
        return within
    if ages and stated == [None, None]:
        return ages_with_rows(ages, span)
    return age_range(source, span, result)


def _weights(
    source: Input, data: Datasets, inputs: Inputs, needed: np.ndarray, span: Span, result: Result
) -> np.ndarray:
    others = (inputs.get(role) for role in ("january_weights", "weights", "catch_weights"))
    if not (weights := data.weights or next(filter(None, others), None)):
        raise InputError(
            f"The {source.kind} '{source.name}' is of biomass, which needs the role weights."
        )
    return weight_matrix(weights, needed, span, result)


def _timing(
    source: Input, spawning: Biology | None, given: MultiFleet, result: Result
) -> float | None:
    month, stored = setting(given, "index_month", source.name), source.attributes.get("timing")
    if month is None:
        return float(np.mean(spawning.spawning_time)) if spawning else timing_of(source, result)
    timing = None if month == MEAN_OF_YEAR else (month - 1) / 12
    if timing is None or stored is None or not np.isclose(timing, stored):
        when = "follows the year's mean numbers" if timing is None else f"is of month {month:g}"
        result.note(
            "index-month", f"By index_month, '{source.name}' {when}, whatever its timing says."
        )
    return timing


def _selectivity(
    name: str,
    ages: Compositions | None,
    has_age: np.ndarray,
    fleets: Sequence[Fleet],
    given: MultiFleet,
    span: Span,
    result: Result,
) -> Curve | int:
    """An index's own curve or its fleet's. With no ages to estimate one from, it is flat."""
    names = [fleet.name for fleet in fleets]
    if fleet := setting(given, "index_fleet", name):
        if fleet not in names:
            raise InputError(f"index_fleet names {fleet}, but the fleets are: {listed(names)}.")
        return names.index(fleet)
    if commonest_age(ages) is not None or is_named(given, name, "index_selectivity", *OWN_CURVE):
        form = setting(given, "index_selectivity", name)
        return curve_of(name, form, "index_", ages, has_age, given, span)
    said = f"The index '{name}' has no ages to fit, so"
    if name in names:
        result.note("index-selectivity", f"{said} it takes the selectivity of that fleet.")
        return names.index(name)
    if has_age.sum() > 1:
        result.note(
            "index-selectivity",
            f"{said} it sees ages {span.ages[has_age][0]}–{span.ages[has_age][-1]} alike. "
            "index_ages, index_fleet or index_selectivity_fixed can say otherwise.",
        )
    return flat_curve(name, span)
