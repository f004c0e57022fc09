"""The curves of selectivity: which years share one, its form, and where its search starts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from estimators.assessment.multi_fleet.parameters import CURVE_PARAMETERS, MultiFleet
from estimators.assessment.multi_fleet.problem import Compositions, Curve, Fleet, Form, Parameter
from estimators.assessment.multi_fleet.sources.ages import commonest_age
from estimators.assessment.multi_fleet.sources.fleets import series_of
from estimators.assessment.multi_fleet.sources.settings import is_named, parameter_of, setting
from estimators.common.parameters import block_starts, year_range
from estimators.common.population.year_age import Span
from estimators.errors import InputError
from estimators.result import Result, listed

WIDTH = 0.6
LEAST_START = 0.01
VALUES = ("selectivity_start", "selectivity_fixed", "selectivity_penalty")
"""The parameters that are tables by block. Those by index have index_ in front."""


def rising_curve(commonest: int, ages: int) -> np.ndarray:
    """The logistic curve that the searches start from."""
    return 1 / (1 + np.exp((commonest - 0.5 - np.arange(ages)) / WIDTH))


def curve_of(
    name: str,
    form: Form,
    prefix: str,
    ages: Compositions | None,
    has_age: np.ndarray,
    given: MultiFleet,
    span: Span,
) -> Curve:
    """A block's or index's curve, from its settings and else from the ages that it has seen."""
    starts, fixed, penalties = (
        _by_key(given, prefix + parameter, name, form, span) for parameter in VALUES
    )
    commonest = commonest_age(ages)
    peak = int(np.flatnonzero(has_age)[0]) if commonest is None else commonest
    if form == "by-age":
        is_seen = has_age if ages is None or commonest is None else ages.amounts.sum(axis=0) > 0
        held = min(peak + 1, np.flatnonzero(is_seen)[-1])
        held = held if is_seen[held] else peak
        rising = rising_curve(peak, len(span.ages))
        usual = np.clip(rising / rising[held], LEAST_START, 0.95 * given.max_selectivity)
        keys = [str(age) for age in span.ages]
        unset = {key: 0.0 for key, seen in zip(keys, is_seen, strict=True) if not seen}
        if not any(value > 0 for value in fixed.values()):
            unset[keys[held]] = 1.0
        fixed = {key: value for key, value in unset.items() if key not in starts} | fixed
    else:
        keys = list(CURVE_PARAMETERS[form])
        usual = np.array([span.ages[peak] - 0.5, WIDTH, span.ages[-1] - 0.5, 2 * WIDTH])
    values = dict(zip(keys, usual, strict=False)) | starts | fixed
    # The model counts the youngest age as 1.
    shifts = dict.fromkeys(("midpoint", "fall_midpoint"), 1 - int(span.ages[0]))
    most = given.max_selectivity if form == "by-age" else len(span.ages)
    parameters = []
    for key in keys:
        shift = shifts.get(key, 0)
        value = values[key] + shift
        if key in fixed:
            is_sound = key in shifts or value > 0 or (value == 0 and form == "by-age")
        else:
            is_sound = 0 <= value <= most
        if not is_sound and not given.ignore_starts:
            raise InputError(
                f"The selectivity of {name} has {values[key]:g} for {key}, which must lie between "
                f"{-shift} and {most - shift:g}."
            )
        parameters.append(parameter_of(value, key not in fixed, penalties.get(key)))
    return Curve(name, form, tuple(parameters), given.max_selectivity)


def flat_curve(name: str, span: Span) -> Curve:
    return Curve(name, "by-age", (Parameter(1.0, is_estimated=False),) * len(span.ages))


def _by_key(given: MultiFleet, parameter: str, name: str, form: Form, span: Span) -> dict:
    """One curve's entry in a parameter. Ages that the plus group now holds are passed by."""
    table = {k.rstrip("+"): v for k, v in (setting(given, parameter, name) or {}).items()}
    keys = CURVE_PARAMETERS.get(form) or [str(age) for age in span.ages]
    if form == "by-age" and given.plus_age is not None:
        table = {k: v for k, v in table.items() if not (k.isdecimal() and int(k) > span.ages[-1])}
    if unknown := sorted(table.keys() - set(keys)):
        raise InputError(
            f"{parameter} has {listed(unknown)} for {name}, but its {form} curve has "
            f"{listed(keys)}."
        )
    return table


def block_names(given: MultiFleet, fleet: str) -> list[str]:
    """The names of all of a fleet's blocks, even those outside the model's years."""
    if table := setting(given, "selectivity_blocks", fleet):
        return list(table.values())
    return [fleet, *(f"{fleet} {y}" for y in setting(given, "selectivity_periods", fleet) or ())]


def _block_by_year(given: MultiFleet, fleet: str, span: Span, result: Result) -> list[str]:
    periods = setting(given, "selectivity_periods", fleet)
    if table := setting(given, "selectivity_blocks", fleet):
        if is_named(given, fleet, "selectivity_periods"):
            raise InputError(f"Give {fleet} selectivity_periods or selectivity_blocks, not both.")
        names = {year: name for text, name in table.items() for year in year_range(text)}
        last = max(names)
        if later := [year for year in span.years if year > last >= span.years[0]]:
            names |= dict.fromkeys(later, names[last])
            result.note(
                "unstated-years",
                f"selectivity_blocks ends in {last} for {fleet}, so its last block, "
                f"'{names[last]}', goes on through {listed(later)}.",
            )
        if missing := [year for year in span.years if year not in names]:
            raise InputError(f"selectivity_blocks gives {fleet} no block in {listed(missing)}.")
        return [names[year] for year in span.years]
    if periods is None:
        return [fleet] * len(span.years)
    block_starts("selectivity_periods", periods, span.years, result)
    firsts = np.array(periods)[np.searchsorted(periods, span.years, "right") - 1]
    return [f"{fleet} {first}" for first in firsts]


def _ages_seen(fleet: Fleet) -> np.ndarray:
    """The shares at age in each year's samples of a fleet, landed or not."""
    seen = np.zeros((len(fleet.blocks), len(fleet.has_age)))
    for series in series_of(fleet):
        if ages := series.compositions:
            is_fitted = (ages.sample_size > 0) & ~(series.totals.values <= 0)
            amounts = ages.amounts * is_fitted[:, None]
            seen += amounts / np.maximum(amounts.sum(axis=1, keepdims=True), 1e-300)
    return seen


def with_blocks(
    fleets: Sequence[Fleet], given: MultiFleet, span: Span, result: Result
) -> tuple[list[Fleet], tuple[Curve, ...]]:
    """The fleets with their blocks, and the blocks' curves."""
    names = {f.name: np.array(_block_by_year(given, f.name, span, result), object) for f in fleets}
    seen = {fleet.name: _ages_seen(fleet) for fleet in fleets}
    _share_where_unaged(names, seen, given, result)
    curves: dict[str, Curve] = {}
    for block in dict.fromkeys(name for own in names.values() for name in own):
        users = [fleet for fleet in fleets if block in names[fleet.name]]
        amounts = np.vstack([seen[fleet.name][names[fleet.name] == block] for fleet in users])
        has_age = np.any([fleet.has_age for fleet in users], axis=0)
        owner = block if is_named(given, block, "selectivity") else users[0].name
        ages = Compositions(amounts, amounts.sum(axis=1))
        form = setting(given, "selectivity", owner)
        curves[block] = curve_of(block, form, "", ages, has_age, given, span)
    places = {name: at for at, name in enumerate(curves)}
    blocks = ([places[name] for name in names[fleet.name]] for fleet in fleets)
    placed = [replace(f, blocks=np.array(own)) for f, own in zip(fleets, blocks, strict=True)]
    return placed, tuple(curves.values())


def _share_where_unaged(
    names: dict[str, np.ndarray], seen: Mapping[str, np.ndarray], given: MultiFleet, result: Result
) -> None:
    """Give a fleet with no ages and no settings the blocks of the fleet with the most samples."""
    best = max(seen, key=lambda name: seen[name].any(axis=1).sum())
    for fleet, own in names.items():
        is_set = is_named(given, fleet, "selectivity_blocks") or any(
            is_named(given, block, *VALUES) for block in own
        )
        if fleet != best and not seen[fleet].any() and not is_set:
            names[fleet] = names[best]
            result.warn(
                "borrowed-selectivity",
                f"{fleet} has no ages, so it was given the selectivity of {best}. Choose its "
                "curve with selectivity_blocks or selectivity_fixed.",
            )
