"""The roles, parameters and units that the estimators of advice share."""

from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from estimators.common.parameters import Age, Number, WithMortality, Year, described
from estimators.contract import Inputs, Quantity, Role
from estimators.declarations import optional_role, total_weight
from estimators.units import Rule, RunFacts, mean_of_ages
from measures import factor_between
from measures.population import Population

SOURCES_OF_F = ("assessment", "tagging_f", "selectivity")
USUAL_AVERAGE_YEARS = 3
WHOLE, GUTTED = "whole", "gutted"
WEIGHT_BASES: dict[str | None, str] = {WHOLE: "whole weight", GUTTED: "gutted weight"}
APICAL = "apical: the largest F at age"


Replicates = Annotated[int, Field(ge=0, le=100_000)]
Seed = Annotated[int, Field(ge=0)]


def _biology_role(name: str, description: str, kind: str, default: str, declared_as: str) -> Role:
    fallback = f"the dataset {default}" if default else "the stock's"
    return optional_role(
        name,
        f"{description}; by default the assessment's, or else {fallback}",
        kind,
        replaced_by="m" if declared_as == "m" else None,
        declared_as=declared_as,
        default=default,
        inherits_from=SOURCES_OF_F,
        default_beside=None if name == "maturity" else "maturity",
    )


ASSESSMENT = Role(
    "assessment", "a run with f at age, ours or recorded", runs=("*",), run_needs=("f", "n")
)
_OF_CATCH = "landings_weight"
BIOLOGY_ROLES = (
    _biology_role("natural_mortality", "M by year and age", "natural-mortality", "", "m"),
    _biology_role("weights", "stock weights, or eggs", "weight-at-age", "stock", "fecundity"),
    _biology_role("maturity", "with the timing of spawning", "maturity", "", "fecundity"),
    _biology_role("catch_weights", "of the whole catch", "weight-at-age", "catch", _OF_CATCH),
    _biology_role(
        "landed_share", "the rest of the catch is discarded dead", "landed-share", "", _OF_CATCH
    ),
    _biology_role("landings_weights", "of the landings", "weight-at-age", "landings", _OF_CATCH),
    _biology_role("discard_weights", "of the discards", "weight-at-age", "discards", _OF_CATCH),
)
PROJECTED_ROLES = (
    optional_role(
        "projected_weights", "stock weights for projected years, in place of means", "weight-at-age"
    ),
    optional_role("projected_catch_weights", "the same for the whole catch", "weight-at-age"),
)


class AdviceParameters(WithMortality):
    """The parameters that every method of advice has."""

    average_years: Annotated[int, Field(ge=1, le=500)] | None = described(
        "selectivity and biology are means over this many last years; by default as many as the "
        f"assessment's own reference points take, or else {USUAL_AVERAGE_YEARS}"
    )
    last_year: Year | None = described(
        "the last year whose F rests on a catch; by default the assessment's"
    )
    f_bar_ages: tuple[Age, Age] | None = described(
        "first and last age of every mean F; by default the assessment's, or else F is apical"
    )
    plus_group: bool | None = described(
        "whether the oldest age holds all older fish; by default as the inputs mark it"
    )
    whole_per_gutted: Annotated[Number, Field(ge=1, le=3)] | None = described(
        "a whole fish's weight over its gutted weight; it makes the catch's gutted weights whole"
    )


def _years_of_mean(what: str) -> Any:
    return described(f"first and last year of the mean {what}; by default the last average_years")


class WithProjectedBiology(AdviceParameters):
    """The parameters that choose the biology of projected years."""

    weight_years: tuple[Year, Year] | None = _years_of_mean("weights")
    maturity_years: tuple[Year, Year] | None = _years_of_mean("maturity")
    m_years: tuple[Year, Year] | None = _years_of_mean("M")
    selectivity_years: tuple[Year, Year] | None = _years_of_mean("selectivity and landed share")
    selectivity_mean: Literal["arithmetic", "geometric"] | None = described(
        "geometric takes each fleet's last selectivity at the geometric mean of its apical F; by "
        "default F is averaged as for the assessment's own reference points, or else arithmetically"
    )
    own_biology: bool = described(
        "whether a projected year takes the datasets' own values for it, where they have any", False
    )


def facts_of(inputs: Inputs) -> RunFacts:
    """What the rules of units know of these inputs."""
    return RunFacts({}, {role: [s.facts for s in own] for role, own in inputs.by_role.items()})


def _declared(run: RunFacts) -> Population:
    bound = run.by_role.get("assessment")
    return (bound[0].population if bound else None) or Population()


def f_basis(run: RunFacts) -> str:
    """The basis of every F in the advice: a mean over ages, the assessment's own, or apical."""
    own, stated = _declared(run).yearly_f, None
    if own and own.summary in ("by numbers", "by biomass", "apical") and not own.relative_to:
        stated = run.by_role["assessment"][0].units.get(own.quantity, (None, None))[1]
    return mean_of_ages("f_bar_ages")(run) or stated or APICAL


def _weights_in(run: RunFacts, role: str) -> tuple[str | None, str | None] | None:
    """The unit and type of the weights that are bound to a role."""
    bound = run.by_role.get(role)
    return (
        (bound[0].attributes.get("unit"), bound[0].attributes.get("weight_type")) if bound else None
    )


def _spawner_weights(run: RunFacts) -> tuple[str | None, str | None]:
    own = _declared(run)
    unit = own.weight_unit if run.by_role.get("maturity") else own.fecundity_unit
    return _weights_in(run, "weights") or (unit, None)


def _catch_weights(run: RunFacts) -> tuple[str | None, str | None]:
    own = _declared(run)
    return (
        _weights_in(run, "catch_weights")
        or _weights_in(run, "landings_weights")
        or (None if own.landings_weight is None else (own.catch_unit, own.catch_weight_type))
        or _weights_in(run, "weights")
        or (own.weight_unit, None)
    )


def spawner_weight_unit(run: RunFacts) -> str | None:
    return _spawner_weights(run)[0]


def catch_weight_unit(run: RunFacts) -> str | None:
    return _catch_weights(run)[0]


def ssb_basis(run: RunFacts) -> str | None:
    return WEIGHT_BASES.get(_spawner_weights(run)[1])


def catch_basis(run: RunFacts) -> str | None:
    weight_type = WHOLE if run.parameters.get("whole_per_gutted") else _catch_weights(run)[1]
    return WEIGHT_BASES.get(weight_type)


def fish_unit(run: RunFacts) -> str | None:
    """The unit "fish" where the assessment states the unit of its N."""
    (assessment,) = run.by_role["assessment"]
    unit = _declared(run).number_unit or assessment.units.get("n", (None, None))[0]
    return "fish" if factor_between(unit, "fish") else None


def ssb_unit(run: RunFacts) -> str | None:
    return fish_unit(run) and spawner_weight_unit(run)


def catch_unit(run: RunFacts) -> str | None:
    return fish_unit(run) and catch_weight_unit(run)


def spawning_stock(name: str, label: str, description: str, unit: Rule = ssb_unit) -> Quantity:
    return replace(total_weight(name, label, description, unit), basis_from=ssb_basis)


def weight_caught(name: str, label: str, description: str, unit: Rule = catch_unit) -> Quantity:
    return replace(total_weight(name, label, description, unit), basis_from=catch_basis)
