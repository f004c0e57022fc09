"""Brings a total weight and the weight of one fish to the same unit."""

from estimators.common.weight_units import plain_unit, weight_factor
from estimators.contract import Input
from estimators.errors import InputError


def _unit(source: Input) -> str:
    if not source.attributes.get("unit"):
        raise InputError(
            f"The {source.kind} '{source.name}' states no unit, so a weight cannot be turned into "
            "fish. Set its attribute unit, as in unit=t or unit=kg."
        )
    return plain_unit(source.attributes["unit"])


def factor_between(total: Input, weights: Input) -> float:
    """What takes the total's weight into the unit of one fish's."""
    own, target = _unit(total), _unit(weights)
    if (factor := weight_factor(own, target)) is None:
        raise InputError(
            f"The total '{total.name}' is in {own}, which does not convert to the {target} of the "
            f"weights '{weights.name}'. Known units are g, kg, t, kt and lb."
        )
    return factor
