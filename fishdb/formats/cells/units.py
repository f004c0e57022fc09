"""Units of length and weight."""

import re

from fishdb.errors import InvalidInputError, unknown
from fishdb.kinds.units import BASE_UNITS, UNITS, look_up

SIZES = {
    measure: {unit.name: unit.factor for unit in UNITS.values() if unit.base_unit == base_unit}
    for measure, base_unit in BASE_UNITS.items()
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


def split_header(measure: str, header: str) -> tuple[str, str | None]:
    """Part a header such as 'Length (cm)' or 'length_mm' from the unit that it names."""
    match = re.fullmatch(r"(.+?)[ _.(\[]+([A-Za-z]+)[)\].]?", header)
    if match and standard(match[2]) in SIZES[measure]:
        return match[1], standard(match[2])
    return header, None
