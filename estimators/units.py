"""How a quantity's unit and basis follow from a run's inputs and parameters.

A rule reads no rows and no result, so it can also be applied to a run that is already stored.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from measures import ages_basis as ages_basis
from measures import ages_in as ages_in
from measures.population import Population

Measures = Mapping[str, tuple[str | None, str | None]]
"""Each quantity's unit and basis. A unit is "" for a pure number, and None where not stated."""

ON_1_JANUARY = "on 1 January"
"""How the basis of a length or weight at age ends, where it is of the start of the year."""


@dataclass(frozen=True)
class InputFacts:
    """A dataset with its `attributes`, or a past run with its `units` and any `population`."""

    kind: str
    attributes: Mapping[str, Any] = field(default_factory=dict)
    units: Measures = field(default_factory=dict)
    population: Population | None = None


@dataclass(frozen=True)
class RunFacts:
    """What a rule of units may know of a run: its parameters, and its inputs by role.

    `parameters` are as stored, with the defaults that the data decided.
    """

    parameters: Mapping[str, Any]
    by_role: Mapping[str, Sequence[InputFacts]]


Rule = Callable[[RunFacts], str | None]


def _agreed(texts: set[str | None]) -> str | None:
    return next(iter(texts)) if len(texts) == 1 else None


def not_stated(run: RunFacts) -> None:
    """The rule for a quantity whose series differ in unit."""


def attribute_of(role: str, attribute: str, pattern: str = "{}") -> Rule:
    """The rule that gives an attribute of a role's datasets, such as `unit`, if all agree on it."""

    def rule(run: RunFacts) -> str | None:
        text = _agreed({each.attributes.get(attribute) for each in run.by_role.get(role, ())})
        return pattern.format(text) if text else None

    return rule


def _of_source(role: str, quantity: str, part: int) -> Rule:
    return lambda run: _agreed(
        {each.units.get(quantity, (None, None))[part] for each in run.by_role.get(role, ())}
    )


def unit_in(role: str, quantity: str) -> Rule:
    """The unit that a quantity has in the runs bound to the role."""
    return _of_source(role, quantity, 0)


def basis_in(role: str, quantity: str) -> Rule:
    """The basis that a quantity has in the runs bound to the role."""
    return _of_source(role, quantity, 1)


def mean_of_ages(parameter: str) -> Rule:
    """The rule that gives the basis of a mean F, from a parameter with a first and a last age."""

    def rule(run: RunFacts) -> str | None:
        match run.parameters.get(parameter):
            case [int(first), int(last)]:
                return ages_basis(first, last)
        return None

    return rule
