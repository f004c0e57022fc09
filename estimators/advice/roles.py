"""The roles, parameters and units that the estimators of advice share."""

from typing import Annotated

from pydantic import Field

from estimators.common.parameters import Age, WithMortality, Year, described
from estimators.contract import Role
from estimators.declarations import optional_role
from estimators.units import RunFacts, mean_of_ages
from measures import factor_between

SOURCES_OF_F = ("assessment", "tagging_f", "selectivity")
YIELD_WEIGHTS = ("catch_weights", "landings_weights", "weights")
"""Catches are in the unit of the first of these that is bound."""

APICAL = "apical: the largest F at age"


Replicates = Annotated[int, Field(ge=0, le=100_000)]
Seed = Annotated[int, Field(ge=0)]


def _biology_role(name: str, description: str, kind: str, default: str, instead: str = "") -> Role:
    fallback = f"the dataset {default}" if default else "the stock's"
    return optional_role(
        name,
        f"{description}; by default the assessment's, or else {fallback}",
        kind,
        replaced_by=instead or None,
        default=default,
        inherits_from=SOURCES_OF_F,
        default_beside=None if name == "maturity" else "maturity",
    )


ASSESSMENT = Role("assessment", "a run with f at age, ours or recorded", runs=("*",))
BIOLOGY_ROLES = (
    _biology_role("natural_mortality", "M by year and age", "natural-mortality", "", instead="m"),
    _biology_role("weights", "stock weights, or eggs", "weight-at-age", "stock"),
    _biology_role("maturity", "with the timing of spawning", "maturity", ""),
    _biology_role("catch_weights", "of the whole catch", "weight-at-age", "catch"),
    _biology_role("landed_share", "the rest of the catch is discarded dead", "landed-share", ""),
    _biology_role("landings_weights", "of the landings", "weight-at-age", "landings"),
    _biology_role("discard_weights", "of the discards", "weight-at-age", "discards"),
)


class AdviceParameters(WithMortality):
    """The parameters that every method of advice has."""

    average_years: Annotated[int, Field(ge=1, le=500)] = described(
        "selectivity and biology are means over this many last years", 3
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


def f_basis(run: RunFacts) -> str:
    """The basis of every F in the advice: a mean over ages, or apical."""
    return mean_of_ages("f_bar_ages")(run) or APICAL


def _unit_of_first(run: RunFacts, *roles: str) -> str | None:
    bound = [source for role in roles for source in run.by_role.get(role, ())]
    return bound[0].attributes.get("unit") if bound else None


def spawner_weight_unit(run: RunFacts) -> str | None:
    return _unit_of_first(run, "weights")


def catch_weight_unit(run: RunFacts) -> str | None:
    return _unit_of_first(run, *YIELD_WEIGHTS)


def fish_unit(run: RunFacts) -> str | None:
    """The unit "fish" where the assessment states the unit of its N."""
    (assessment,) = run.by_role["assessment"]
    return "fish" if factor_between(assessment.units.get("n", (None, None))[0], "fish") else None


def ssb_unit(run: RunFacts) -> str | None:
    return fish_unit(run) and spawner_weight_unit(run)


def catch_unit(run: RunFacts) -> str | None:
    return fish_unit(run) and catch_weight_unit(run)
