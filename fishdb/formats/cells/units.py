"""Units of length and weight."""

from fractions import Fraction

from fishdb.errors import InvalidInputError, unknown
from measures import BASE_UNITS, UNITS, look_up

SIZES: dict[str, dict[str, Fraction]] = {
    measure: {unit.name: unit.factor for unit in UNITS.values() if unit.base_unit == base_unit}
    for measure, base_unit in BASE_UNITS.items()
    if measure in ("length", "weight")
}


def standard(unit: str) -> str:
    return look_up(unit).name.lower()


def factor(measure: str, unit: str, target: str) -> float:
    sizes = SIZES[measure]
    if standard(unit) == standard(target):
        return 1.0
    for name in (unit, target):
        if standard(name) not in sizes:
            raise InvalidInputError(unknown(f"unit of {measure}", name, sizes))
    return float(sizes[standard(unit)] / sizes[standard(target)])
