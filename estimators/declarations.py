"""Short ways to declare the usual quantities and roles.

A quantity takes its name, its label for people, and its description. `rules` are those of
`Quantity`, such as `basis_from`.
"""

from typing import Any

from estimators.contract import Quantity, Role
from estimators.units import Rule


def pure_number(name: str, label: str, description: str, **rules: Any) -> Quantity:
    return Quantity(name, "", description, label=label, **rules)


def yearly_rate(name: str, label: str, description: str, **rules: Any) -> Quantity:
    return Quantity(name, "per year", description, label=label, **rules)


def fish_count(name: str, label: str, description: str, unit_from: Rule | None = None) -> Quantity:
    return Quantity(name, "fish", description, unit_from, label=label)


def total_weight(name: str, label: str, description: str, unit_from: Rule) -> Quantity:
    """A weight of many fish, such as a catch or an SSB."""
    unit = "fish × unit of weight"
    return Quantity(name, unit, description, unit_from, label=label, dimension="weight")


def optional_role(name: str, description: str, *kinds: str, **options: Any) -> Role:
    """A role that a run can go without. `options` are those of `Role`."""
    return Role(name, description, kinds, is_optional=True, **options)
