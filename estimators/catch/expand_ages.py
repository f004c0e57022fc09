"""Numbers at age, from a yearly catch or index and its age composition."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from estimators.common.parameters import Number, Share, WithYearsAndAges, described, warn_if_set
from estimators.common.population.year_age import (
    Span,
    amount_cv_matrix,
    amount_matrix,
    note_unused_years,
    rate_matrix,
    sample_sizes,
    span_of,
    years_of,
)
from estimators.contract import Estimator, Input, Inputs, PastRun, Quantity, Role
from estimators.declarations import optional_role, pure_number
from estimators.errors import InputError
from estimators.figures import StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.units import RunFacts
from measures import factor_between

UNIT = "fish, or the index's unit"
WEIGHT_TOLERANCE = 0.1
"""How far numbers × mean weights may lie from the landed weight, beyond the ageing's error."""


class ExpandAges(WithYearsAndAges):
    """The parameters of expand-ages."""

    timing: Share | None = described("of an index, as a share of the year; by default the total's")
    fleet: str | None = described("of a catch; by default the total's")
    component: Literal["harvest", "release-deaths", "releases", "total"] | None = described(
        "of a catch; by default the total's"
    )
    whole_per_gutted: Annotated[Number, Field(ge=1, le=5)] | None = described(
        "a whole fish's weight over its gutted weight, where only the total or the weights are "
        "gutted"
    )


def _is_index(total: Input) -> bool:
    """Whether the total is an index, which has a `value`, and not a catch."""
    return "value" in total.rows


def _amounts(ages: Input) -> pd.Series:
    """A composition's frequencies, or a catch's numbers."""
    return ages.rows["number" if "number" in ages.rows else "frequency"]


def _store_attributes(total: Input, ages: Input, given: ExpandAges, result: Result) -> None:
    """Store the total's timing, fleet and component as parameters, for the runs built on this."""
    for name in ("timing", "fleet", "component"):
        value = getattr(given, name)
        if value is not None and (name == "timing") != _is_index(total):
            raise InputError(f"{name} does not apply to the {total.kind} '{total.name}'.")
        value = total.attributes.get(name) if value is None else value
        result.resolve(**{name: value})
        if value is not None and (other := ages.attributes.get(name, value)) != value:
            result.warn(
                "borrowed-ages",
                f"The total's {name} is {value}, but the ages are those of {other}. That holds "
                "only if both select ages alike. Check that the composition is the right one.",
            )


def _warn_of_fishery_ages(index: Input, ages: Input, result: Result) -> None:
    """Warn where an index takes its ages from a fishery.

    An index has no fleet. One that is named as its ages are is that fishery's own catch rate.
    """
    fleet = ages.attributes.get("fleet")
    fishing = {catch.part.fleet for catch in ages.context.stock_catches}
    is_fishery = "number" in ages.rows or (fleet and fleet in fishing)
    if is_fishery and index.name not in (ages.name, fleet):
        result.warn(
            "borrowed-ages",
            f"The total is the index '{index.name}', but the ages in '{ages.name}' are a "
            "fishery's. That holds only if both select ages alike. Check that the composition is "
            "the right one.",
        )


def _check_multiplier(total: Input, years: np.ndarray, result: Result) -> None:
    """Refuse or warn of a multiplier, which is of numbers, in `years` whose total is a weight."""
    multiplier = total.attributes.get("multiplier", 1)
    if multiplier == 1 or not len(years):
        return
    if total.rows["number"].isna().all():
        raise InputError(
            f"The total '{total.name}' has a multiplier of {multiplier:g}, which scales numbers of "
            "fish, but it has only weights. Set its multiplier to 1, and put the scale in its "
            "unit, as in unit=kt for thousands of tonnes."
        )
    result.warn(
        "unused",
        f"The multiplier of '{total.name}' scales its numbers, and not the weights that were used "
        f"in {listed(years)}. Check that their unit holds their whole scale.",
    )


def _totals(total: Input, years: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each year's total, its CV, and whether it is a weight. Numbers go before weights."""
    if _is_index(total) and total.rows["age"].notna().any():
        raise InputError(f"The index '{total.name}' has ages already. Bind it as it is.")
    rows = total.rows.set_index("year").reindex(years)
    cv = rows["cv"].to_numpy(float)
    if not _is_index(total):
        fish = rows["number"] * total.attributes.get("multiplier", 1.0)
        is_weight = fish.isna() & rows["weight"].notna()
        return fish.fillna(rows["weight"]).to_numpy(float), cv, is_weight.to_numpy()
    measures = total.attributes.get("measures", "numbers")
    if measures not in ("numbers", "biomass"):
        raise InputError(f"The index '{total.name}' measures {measures}, which has no ages.")
    return rows["value"].to_numpy(float), cv, np.full(len(years), measures == "biomass")


def _at_ages_covered(ages: Input, total: Input, result: Result) -> Input:
    """The composition, less the ages that an index does not cover."""
    rows = ages.rows
    first, last = total.attributes.get("first_age", 0), total.attributes.get("last_age", np.inf)
    is_covered = rows["age"].between(first, last)
    if not is_covered.any():
        raise InputError(f"'{ages.name}' has none of the ages that '{total.name}' covers.")
    result.drop("ages", "the index does not cover them", sorted(set(rows["age"][~is_covered])))
    return replace(ages, rows=rows[is_covered])


def _weight_factor(total: Input, weights: Input) -> float:
    """The factor that takes the total's weight into the unit of one fish's."""
    for source in (total, weights):
        if not source.attributes.get("unit"):
            raise InputError(
                f"The {source.kind} '{source.name}' states no unit, so a weight cannot be turned "
                "into fish. Set its attribute unit, as in unit=t or unit=kg."
            )
    own, target = total.attributes["unit"], weights.attributes["unit"]
    if (factor := factor_between(own, target)) is None:
        raise InputError(
            f"The total '{total.name}' is in {own}, which does not convert to the {target} of the "
            f"weights '{weights.name}'. Known units are g, kg, t, kt and lb."
        )
    return factor


def _type_factor(total: Input, weights: Input, given: ExpandAges, result: Result) -> float:
    """The factor that takes the total's weight, whole or gutted, into the type of one fish's."""
    own, target = (source.attributes.get("weight_type") for source in (total, weights))
    if (own == "gutted") == (target == "gutted"):
        reason = "the total and the weights do not differ in their attribute weight_type"
        warn_if_set(given, ["whole_per_gutted"], reason, result)
        return 1.0
    if given.whole_per_gutted:
        return given.whole_per_gutted if own == "gutted" else 1 / given.whole_per_gutted
    message = (
        f"The weight_type of the total '{total.name}' is {own or 'not stated'}, but that of the "
        f"weights '{weights.name}' is {target or 'not stated'}."
    )
    remedies = [{"parameters": {"whole_per_gutted": "FACTOR"}}]
    if own and target:
        raise InputError(f"{message} One must be converted to the other.", remedies=remedies)
    result.warn(
        "weight-type",
        f"{message} They were taken as alike. If both are gutted, state it of both. If not, one "
        "must be converted to the other.",
        remedies,
    )
    return 1.0


def _row_weights(
    inputs: Inputs, ages: Input, years: np.ndarray, given: ExpandAges, result: Result
) -> np.ndarray:
    """A fish's weight for each row of the composition, before any pooling. 1 in other years."""
    total, weights, rows = inputs["total"], inputs.get("weights"), ages.rows
    is_needed = (rows["year"].isin(years) & (_amounts(ages) > 0)).to_numpy()
    by_row = np.ones(len(rows))
    if not is_needed.any():
        if weights and _is_index(total) and "measures" not in total.attributes:
            raise InputError(
                f"The index '{total.name}' does not say whether it is a weight. Set its attribute "
                "measures to biomass, or leave the role weights out."
            )
        return by_row
    if weights is None:
        raise InputError(
            f"The total '{total.name}' is a weight, so it needs the weight of a fish at each age.",
            remedies=[{"inputs": {"weights": "DATASET"}}],
        )
    needed = rows[is_needed]
    span = Span(years, np.arange(rows["age"].min(), rows["age"].max() + 1), rows["is_plus"].any())
    cells = (np.searchsorted(years, needed["year"]), needed["age"].to_numpy() - span.ages[0])
    matrix = np.ones(span.shape)
    matrix[cells] = rate_matrix(weights, "weight", span, result)[cells]
    span.require(np.where(matrix > 0, matrix, np.nan), f"A weight above zero in '{weights.name}'")
    # An index has no scale of its own to keep.
    by_row[is_needed] = matrix[cells]
    if not _is_index(total):
        by_row[is_needed] /= _weight_factor(total, weights)
        by_row[is_needed] /= _type_factor(total, weights, given, result)
    return by_row


def _check_landed_weight(
    inputs: Inputs, ages: Input, fish: pd.Series, given: ExpandAges, span: Span, result: Result
) -> bool:
    """Warn where `fish`, the totals given in numbers, do not weigh what was landed.

    It returns whether there was any year to check.
    """
    total = inputs["total"]
    if _is_index(total) or "weights" not in inputs:
        return False
    landed = total.rows.set_index("year")["weight"].reindex(fish.index).dropna()
    if landed.empty:
        return False
    try:
        weights = _row_weights(inputs, ages, landed.index.to_numpy(), given, result)
    except InputError as error:
        result.warn("landed-weight", f"The landed weight was not checked. {error}", error.remedies)
        return True
    amounts, at = _amounts(ages), span.years.searchsorted(landed.index)
    count, weight, square = (
        amount_matrix(ages, amounts * weights**power, span).sum(axis=1)[at] for power in range(3)
    )
    error_of_mean = np.zeros(len(at))
    if "frequency" in ages.rows:
        sizes = sample_sizes(ages, amount_matrix(ages, amounts, span), span)[at]
        spread = np.maximum(square * count / weight**2 - 1, 0)
        error_of_mean = np.sqrt(spread / np.where(sizes > 0, sizes, np.inf))
    weighed = fish[landed.index] * weight / count
    is_far = (weighed - landed).abs() > (WEIGHT_TOLERANCE + 2 * error_of_mean) * landed
    if is_far.any():
        sides = (f"{y} ({weighed[y]:,.6g} against {landed[y]:,.6g})" for y in landed.index[is_far])
        result.warn(
            "landed-weight",
            f"Numbers × mean weights do not give the landed weight of '{total.name}', in "
            f"{total.attributes['unit']}: {listed(sides)}. The numbers were used. Check their "
            "multiplier, both units, and whether the weights are those of this catch.",
        )
    return True


def _ageing_variance(
    ages: Input, span: Span, share: np.ndarray, weight: np.ndarray, square: np.ndarray
) -> np.ndarray:
    """The squared CV that the composition adds, by the delta method. NaN where it is not known.

    `weight` is each cell's share of the biomass, and `square` the mean of (w / mean w)².
    """
    if "number" in ages.rows:
        own = amount_cv_matrix(ages, "number", span) ** 2
        every = np.where(share > 0, own * weight**2, 0).sum(axis=1, keepdims=True)
        return own * (1 - 2 * weight) + every
    sizes = sample_sizes(ages, amount_matrix(ages, ages.rows["frequency"], span), span)[:, None]
    return ((1 - 2 * weight) / share + square) / np.where(sizes > 0, sizes, np.nan)


def _cv(
    of_total: np.ndarray, of_ages: np.ndarray, is_caught: np.ndarray, span: Span, result: Result
) -> np.ndarray:
    parts = np.array(np.broadcast_arrays(of_total[:, None] ** 2, np.maximum(of_ages, 0)))
    is_known = np.isfinite(parts)
    lacks = ("the total has no cv", "the composition has no sample_size or cv")
    for lack, own in zip(lacks, is_known, strict=True):
        if len(years := span.years[(is_caught & is_known.any(axis=0) & ~own).any(axis=1)]):
            result.note("partial-cv", f"The errors are too small in {listed(years)}, as {lack}.")
    return np.where(is_known.any(axis=0), np.sqrt(np.where(is_known, parts, 0).sum(axis=0)), np.nan)


def estimate(inputs: Inputs, given: ExpandAges) -> Result:
    result, total = Result(), inputs["total"]
    _store_attributes(total, inputs["composition"], given, result)
    years = years_of(total.rows["year"], given, result)
    totals, total_cv, is_weight = _totals(total, years)
    if _is_index(total):
        _warn_of_fishery_ages(total, inputs["composition"], result)
    _check_multiplier(total, years[is_weight], result)
    ages = _at_ages_covered(inputs["composition"], total, result)
    same_years = given.model_copy(update={"first_year": int(years[0]), "last_year": int(years[-1])})
    span = span_of([ages], same_years, result)
    for source in (total, ages):
        note_unused_years(source, years, result)

    amounts = _amounts(ages)
    sampled = amount_matrix(ages, amounts, span)
    is_aged = sampled.sum(axis=1) > 0
    is_known = (is_aged & (totals > 0)) | (totals == 0)
    if not (is_aged & (totals > 0)).any():
        raise InputError(
            f"No year has both a total above zero in '{total.name}' and every age in "
            f"'{ages.name}'. Enter an age with no fish as 0."
        )
    result.drop("years", "they have ages but no total", years[is_aged & np.isnan(totals)])
    # An index may skip a year, but a catch that is left out is deaths that no model sees.
    result.drop(
        f"years of the total '{total.name}'",
        "they have no whole composition (give them one, or set first_year and last_year)",
        years[~is_aged & (totals > 0)],
        warn=not _is_index(total),
    )

    is_shared = is_aged & (totals > 0)
    weights = _row_weights(inputs, ages, years[is_weight & is_shared], given, result)
    counted = pd.Series(totals, years)[~is_weight & is_shared]
    is_checked = _check_landed_weight(inputs, ages, counted, given, span, result)
    if not (is_checked or (is_weight & is_shared).any()):
        result.drop("weights", "the total is in numbers", [w.name for w in inputs.all("weights")])
        warn_if_set(given, ["whole_per_gutted"], "no weight was turned into fish", result)
    elif _is_index(total):
        warn_if_set(given, ["whole_per_gutted"], "an index has no scale to convert", result)
    with np.errstate(divide="ignore", invalid="ignore"):
        fish = sampled.sum(axis=1, keepdims=True)
        share = sampled / fish
        biomass = amount_matrix(ages, amounts * weights, span) / fish
        mean_weight = biomass.sum(axis=1, keepdims=True)
        square = amount_matrix(ages, amounts * weights**2, span).sum(axis=1, keepdims=True) / fish
        number = np.where(totals[:, None] == 0, 0, totals[:, None] * share / mean_weight)
        of_ages = _ageing_variance(
            ages, span, share, biomass / mean_weight, square / mean_weight**2
        )
    se = np.where(number > 0, number * _cv(total_cv, of_ages, number > 0, span, result), np.nan)

    known, aged = (np.broadcast_to(has[:, None], span.shape) for has in (is_known, is_aged))
    result.add("number", number[known], se=se[known], **span.cells(known))
    result.add("number_total", number.sum(axis=1)[is_known], year=years[is_known])
    result.add("proportion", share[aged], **span.cells(aged))
    return result


def _rows(run: PastRun, column: str) -> pd.DataFrame:
    found = run.estimates[run.estimates["quantity"] == "number"].reset_index(drop=True)
    rows = found[["year", "age", "is_plus"]].astype({"year": "int64", "is_plus": bool})
    return rows.assign(
        **{column: found["value"]}, cv=found["se"] / found["value"].where(found["value"] > 0)
    )


def _attributes(run: PastRun, *names: str) -> dict[str, Any]:
    return {name: run.parameters[name] for name in names if run.parameters.get(name) is not None}


def _is_catch(run: PastRun) -> bool:
    return run.units["number"][0] == "fish"


def as_catch(name: str, run: PastRun) -> Input:
    """A stored run as a catch at age."""
    if not _is_catch(run):
        raise InputError(f"The run '{name}' expands an index, so it cannot be a catch.")
    if run.parameters.get("component") == "releases":
        raise InputError(
            f"The run '{name}' expands releases, of which only some die, so it cannot be a "
            "catch. release-ages gives their deaths."
        )
    attributes = _attributes(run, "fleet", "component") | {"multiplier": 1.0}
    return Input(
        name, "catch-at-age", _rows(run, "number").astype({"age": "int64"}), attributes, run
    )


def as_index(name: str, run: PastRun) -> Input:
    """A stored run as an index at age."""
    if _is_catch(run):
        raise InputError(f"The run '{name}' expands a catch, so it cannot be an index.")
    attributes = _attributes(run, "timing") | {"measures": "numbers"}
    return Input(name, "index", _rows(run, "value"), attributes, run)


def _unit(run: RunFacts) -> str | None:
    return None if run.by_role["total"][0].kind == "index" else "fish"


ESTIMATOR = Estimator(
    name="expand-ages",
    version=VERSIONS["expand-ages"],
    summary="Catch or index at age, from a yearly total and its age composition",
    citation="Proportional allocation",
    roles=(
        Role("total", "a yearly catch, or an index with no ages", ("annual-catch", "index")),
        Role(
            "composition",
            "its ages, as numbers or shares of them",
            ("age-composition", "catch-at-age"),
        ),
        optional_role(
            "weights", "where the total is a weight, or has one to check", "weight-at-age"
        ),
    ),
    parameters=ExpandAges,
    common_parameters=("timing", "plus_age"),
    quantities=(
        Quantity("number", UNIT, "the total's numbers at age", _unit, label="Numbers"),
        Quantity("number_total", UNIT, "number, all ages", _unit, label="Total numbers"),
        pure_number("proportion", "Proportion", "share of the year's numbers at each age"),
    ),
    estimate=estimate,
    serves_as={"catch-at-age": as_catch, "index": as_index},
    headline=("number_total",),
    category="catch",
    figures=(StandardFigure("by-shape"),),
)
