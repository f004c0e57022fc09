"""Units of length and weight."""

import re

from fishdb.errors import InvalidInputError, unknown

SIZES = {
    "length": {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4},
    "weight": {"g": 1.0, "kg": 1e3, "t": 1e6, "lb": 453.59237},
}
SPELLINGS = {
    "inch": "in",
    "inches": "in",
    "millimetres": "mm",
    "millimeters": "mm",
    "centimetres": "cm",
    "centimeters": "cm",
    "grams": "g",
    "kilograms": "kg",
    "tonnes": "t",
    "mt": "t",
    "lbs": "lb",
    "pounds": "lb",
}


def standard(unit: str) -> str:
    return SPELLINGS.get(unit.strip().lower(), unit.strip().lower())


def factor(measure: str, unit: str, target: str) -> float:
    sizes = SIZES[measure]
    if standard(unit) == standard(target):
        return 1.0
    for name in (unit, target):
        if standard(name) not in sizes:
            raise InvalidInputError(unknown(f"unit of {measure}", name, sizes))
    return sizes[standard(unit)] / sizes[standard(target)]


def split_header(measure: str, header: str) -> tuple[str, str | None]:
    """Part a header such as 'Length (cm)' or 'length_mm' from the unit that it names."""
    match = re.fullmatch(r"(.+?)[ _.(\[]+([A-Za-z]+)[)\].]?", header)
    if match and standard(match[2]) in SIZES[measure]:
        return match[1], standard(match[2])
    return header, None
