"""What a fish adds to the spawning stock and to the catch: from a dataset, or as declared."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.advice import roles
from estimators.advice.assessment import Assessment
from estimators.advice.roles import GUTTED, AdviceParameters
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between
from measures.population import Population


class Weights(NamedTuple):
    """Weights by year and age. `name` is that of their dataset, or of the assessment."""

    name: str
    values: np.ndarray
    unit: str | None
    weight_type: str | None = None


def _no_dataset(role: str) -> InputError:
    return InputError(
        f"There is no dataset for the role {role}. Import one, or name it.",
        remedies=[{"inputs": {role: "DATASET"}}],
    )


def _of_role(role: str, inputs: Inputs, span: Span, lookups: Result) -> Weights | None:
    if not (source := inputs.get(role)):
        return None
    unit, weight_type = map(source.attributes.get, ("unit", "weight_type"))
    return Weights(source.name, rate_matrix(source, "weight", span, lookups), unit, weight_type)


def _stock_weights(
    assessment: Assessment, inputs: Inputs, span: Span, lookups: Result
) -> Weights | None:
    own = assessment.population
    if "weights" in inputs or own.weight is None:
        return _of_role("weights", inputs, span, lookups)
    return Weights(assessment.name, assessment.within(own.weight, span), own.weight_unit)


def has_only_fecundity(inputs: Inputs) -> bool:
    """Whether weight and maturity come as one product, which the assessment declared."""
    return "weights" not in inputs and "maturity" not in inputs


def weight_and_maturity(
    assessment: Assessment, inputs: Inputs, span: Span, lookups: Result
) -> tuple[np.ndarray, np.ndarray]:
    """The two factors of what one fish adds to the spawning stock."""
    own, weights = assessment.population, _stock_weights(assessment, inputs, span, lookups)
    if "maturity" in inputs:
        if weights is None:
            raise _no_dataset("weights")
        return weights.values, rate_matrix(inputs["maturity"], "proportion", span, lookups)
    if own.fecundity is None:
        raise _no_dataset("maturity")
    fecundity = assessment.within(own.fecundity, span)
    if weights is None or "weights" not in inputs:
        return fecundity, np.sign(fecundity)
    # Other weights need the maturity alone, which a fecundity in eggs does not give.
    factor = factor_between(own.fecundity_unit, own.weight_unit)
    if own.weight is None or not (factor or own.fecundity_unit == own.weight_unit):
        raise _no_dataset("maturity")
    theirs = assessment.within(own.weight, span)
    return weights.values, fecundity * (factor or 1.0) / np.where(fecundity > 0, theirs, 1)


def _with_every_fleet_weighed(
    assessment: Assessment, inputs: Inputs, span: Span, lookups: Result, result: Result
) -> Population:
    """The removals of a span. Where only some have weights, the others take the stock's."""
    own, within = assessment.population, partial(assessment.within, span=span)
    bare = [f"{r.fleet} ({r.fate})" for r in own.removals if r.weight is None and (r.f > 0).any()]
    is_partly_weighed = bare and any(r.weight is not None for r in own.removals)
    is_needed = "catch_weights" not in inputs and "landings_weights" not in inputs
    can_fill = is_partly_weighed and is_needed and own.catch_weight_type != GUTTED
    spare = None
    if can_fill and (stock := _stock_weights(assessment, inputs, span, lookups)):
        theirs = Weights(assessment.name, stock.values, own.catch_unit)
        spare = stock.values * _unit_factor(stock, theirs, result)
        _warn_of_stock_weights(f"The catch of {listed(bare)}", inputs, stock, result)
    removals = (
        replace(r, f=within(r.f), weight=spare if r.weight is None else within(r.weight))
        for r in own.removals
    )
    return replace(own, years=tuple(span.years), removals=tuple(removals))


def _warn_of_stock_weights(what: str, inputs: Inputs, stock: Weights, result: Result) -> None:
    whose = "" if "weights" in inputs else "of the run "
    result.warn(
        "stock-weights",
        f"{what} is weighed with the stock weights {whose}'{stock.name}'. Caught fish are "
        "often much heavier, so yields may be far too low. Bind catch_weights.",
    )


def catch_weights(
    assessment: Assessment,
    inputs: Inputs,
    given: AdviceParameters,
    span: Span,
    share: np.ndarray,
    lookups: Result,
    result: Result,
) -> tuple[np.ndarray, np.ndarray]:
    """The weights at age of the landings and of the discards, in one unit and of one type."""
    own = _with_every_fleet_weighed(assessment, inputs, span, lookups, result)
    landed, discarded = (
        None
        if values is None
        else Weights(assessment.name, values, own.catch_unit, own.catch_weight_type)
        for values in (own.landings_weight, own.weight_of("discarded"))
    )
    is_split = "landed_share" in inputs or bool((share < 1).any())
    named = _of_role("catch_weights", inputs, span, lookups)
    of_landings = of_discards = None
    if is_split or not named:
        of_landings = _of_role("landings_weights", inputs, span, lookups)
    if is_split:
        of_discards = _of_role("discard_weights", inputs, span, lookups)
    whole = named or of_landings or landed
    if whole is None:
        if (whole := _stock_weights(assessment, inputs, span, lookups)) is None:
            raise _no_dataset("catch_weights")
        _warn_of_stock_weights("The catch", inputs, whole, result)
    elif (
        (share < 1).any()
        and not (of_landings and of_discards)
        and (named or not (of_discards or discarded))
    ):
        result.note(
            "catch-weights",
            f"With no weights of their own, landings or discards take those of '{whole.name}'.",
        )
    landings = of_landings or whole
    discards = of_discards or named or (discarded if is_split else None) or whole
    if named and of_landings and of_discards:
        result.note(
            "catch-weights",
            f"The catch is weighed with '{landings.name}' and '{discards.name}', "
            f"so catch_weights ('{whole.name}') gives only the unit. It weighs the catch "
            "if those two roles are left empty.",
            [{"inputs": {"landings_weights": "", "discard_weights": ""}}],
        )
    if not is_split and whole is not landed:
        result.note(
            "catch-weights",
            "With no landed_share, and no catch whose component is release-deaths, the whole "
            "catch counts as landed.",
        )
    _require_one_type([whole, landings, discards], given, result)
    first, second = (
        each.values
        * _unit_factor(each, whole, result)
        * ((given.whole_per_gutted or 1.0) if each.weight_type == GUTTED else 1.0)
        for each in (landings, discards)
    )
    return first, second


def projected_weights(
    role: str, inputs: Inputs, given: AdviceParameters, span: Span, result: Result
) -> np.ndarray:
    """One of the roles of projected weights, in the unit of the usual ones. NaN where missing."""
    if (supplied := _of_role(role, inputs, span, result)) is None:
        return np.full(span.shape, np.nan)
    facts, weight_type, factor = roles.facts_of(inputs), supplied.weight_type, 1.0
    if role == "projected_weights":
        if has_only_fecundity(inputs):
            raise _no_dataset("maturity")
        unit, basis = roles.spawner_weight_unit(facts), roles.ssb_basis(facts)
    else:
        unit = roles.catch_weight_unit(facts)
        basis = roles.catch_basis(replace(facts, parameters=given.model_dump()))
        if weight_type == GUTTED and given.whole_per_gutted:
            weight_type, factor = roles.WHOLE, given.whole_per_gutted
    if (weight_type == GUTTED) != (basis == roles.WEIGHT_BASES[GUTTED]):
        raise InputError(
            f"Only one of '{supplied.name}' and the weights that it takes the place of is of "
            "gutted fish. Give both the same weight_type."
        )
    usual = Weights(inputs["assessment"].name, supplied.values, unit)
    return supplied.values * factor * _unit_factor(supplied, usual, result)


def _require_one_type(used: list[Weights], given: AdviceParameters, result: Result) -> None:
    gutted = [each.name for each in used if each.weight_type == GUTTED]
    others = [each for each in used if each.weight_type != GUTTED]
    if given.whole_per_gutted and not gutted:
        result.warn("unused", "whole_per_gutted was not used, as no weight of the catch is gutted.")
    if gutted and others and not given.whole_per_gutted:
        raise InputError(
            f"The weights '{gutted[0]}' are of gutted fish, and those of '{others[0].name}' are "
            f"{others[0].weight_type or 'not said to be'}, so they make no one catch.",
            remedies=[{"parameters": {"whole_per_gutted": "RATIO"}}],
        )


def _unit_factor(source: Weights, target: Weights, result: Result) -> float:
    if not source.unit and not target.unit:
        return 1.0
    if factor := factor_between(source.unit, target.unit):
        return factor
    result.warn(
        "mixed-units",
        f"The weights '{source.name}' ({source.unit or 'unit not stated'}) cannot be converted to "
        f"those of '{target.name}' ({target.unit or 'unit not stated'}), and were taken as they "
        "are. Give both a unit such as g or kg.",
    )
    return 1.0
