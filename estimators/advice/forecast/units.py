"""The one unit of weight in which a forecast takes its settings and gives its results."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

from estimators.advice import roles
from estimators.advice.equations import Biology
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from estimators.units import RunFacts
from measures import factor_between, look_up

SUSPECT_RATIO = 200
"""A slip of unit is a factor of 1,000, and a real stock seldom changes by 200."""


class WithWeightUnit(Protocol):
    @property
    def weight_unit(self) -> str | None: ...


def _converted(own: str | None, run: RunFacts) -> str | None:
    wanted = run.parameters.get("weight_unit")
    return wanted if factor_between(own, wanted) else own


def ssb_unit(run: RunFacts) -> str | None:
    return _converted(roles.ssb_unit(run), run)


def catch_unit(run: RunFacts) -> str | None:
    return _converted(roles.catch_unit(run), run)


def _units_of_points(source: Input | None) -> list[str | None]:
    if source is None:
        return []
    if source.run is None:
        return [source.attributes.get("unit")]
    units = source.run.units
    return [units[name][0] for name in sorted(units) if name.startswith("reference_point:")]


def unit_facts(inputs: Inputs, given: WithWeightUnit, result: Result) -> RunFacts:
    """What the rules of units need to know of this run, with `weight_unit` decided."""
    bare = roles.facts_of(inputs)
    by_role = bare.by_role
    own = [roles.catch_unit(bare), roles.ssb_unit(bare)]
    if not any(factor_between(unit, "kg") for unit in own):
        if given.weight_unit:
            raise InputError(
                f"Nothing converts to weight_unit={given.weight_unit} until the weights have an "
                "attribute unit such as kg, and the assessment's n is in fish or thousands."
            )
        return bare
    choices = (
        given.weight_unit,
        *_units_of_points(inputs.get("reference_points")),
        by_role["assessment"][0].units.get("ssb", (None, None))[0],
        *own,
    )
    unit = next(look_up(each).name for each in choices if each and factor_between(each, "kg"))
    result.resolve(weight_unit=unit)
    for what, theirs in zip(("catch", "SSB"), own, strict=True):
        # Spawners may well be counted in eggs, but a catch is always a weight.
        if factor_between(theirs, unit) is None and not (what == "SSB" and theirs):
            result.warn(
                "mixed-units",
                f"Every {what} here, set or given back, is in the unit of its own weights "
                f"({theirs or 'not stated'}), and not in the {unit} of weight_unit. Give those "
                "weights a unit such as kg.",
            )
    return RunFacts({"weight_unit": unit}, by_role)


def in_run_units(biology: Biology, facts: RunFacts) -> Biology:
    """The biology, with its weights converted to the forecast's unit."""
    spawners = factor_between(roles.ssb_unit(facts), ssb_unit(facts)) or 1.0
    caught = factor_between(roles.catch_unit(facts), catch_unit(facts)) or 1.0
    return replace(
        biology,
        weight=biology.weight * spawners,
        landings_weight=biology.landings_weight * caught,
        discard_weight=biology.discard_weight * caught,
    )


def format_amount(value: float, unit: str | None = None) -> str:
    """A weight or a number of fish, as messages write it."""
    number = f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"
    return f"{number} {unit}" if unit else number


def warn_of_unit_slips(
    values: Mapping[str, float], usual: float, what: str, unit: str | None, result: Result
) -> None:
    """Warns of settings or points that look as if they were in another unit than `usual`."""
    far = [
        f"{name} ({format_amount(value, unit)})"
        for name, value in values.items()
        if usual > 0 and value > 0 and not 1 / SUSPECT_RATIO < value / usual < SUSPECT_RATIO
    ]
    if far:
        result.warn(
            "far-off",
            f"{what} is {format_amount(usual, unit)}, which is over {SUSPECT_RATIO} times more "
            f"or less than {listed(far)}. Check their unit, and the multiplier of the "
            "assessment's catch.",
        )
