"""Units of weight. Estimators cannot import the archive's table, so a test holds the two alike."""

from estimators.contract import Input
from estimators.errors import InputError

_SPELLINGS = {
    0.001: "g, gram, grams, gramme, grammes",
    1.0: "kg, kgs, kilo, kilos, kilogram, kilograms, kilogramme, kilogrammes",
    1e3: "t, mt, tonne, tonnes, metric ton, metric tons",
    1e6: "kt, kilotonnes, thousand tonnes, 1000 t",
    0.45359237: "lb, lbs, pound, pounds",
}
KILOGRAMS = {name: size for size, names in _SPELLINGS.items() for name in names.split(", ")}


def _unit(source: Input) -> str:
    if not source.attributes.get("unit"):
        raise InputError(
            f"The {source.kind} '{source.name}' states no unit, so a weight cannot be turned into "
            "fish. Set its attribute unit, as in unit=t or unit=kg."
        )
    return " ".join(source.attributes["unit"].lower().split())


def factor_between(total: Input, weights: Input) -> float:
    """What takes the total's weight into the unit of one fish's."""
    own, target = _unit(total), _unit(weights)
    if own == target:
        return 1.0
    if not {own, target} <= KILOGRAMS.keys():
        raise InputError(
            f"The total '{total.name}' is in {own}, which does not convert to the {target} of the "
            f"weights '{weights.name}'. Known units are g, kg, t, kt and lb."
        )
    return KILOGRAMS[own] / KILOGRAMS[target]
