"""The one table of units, for reading files, for the view `units`, and for the estimators."""

from fractions import Fraction
from typing import Literal, NamedTuple

Dimension = Literal["fish", "weight", "length", "rate", "ratio"]
"""A rate is per year, as F and M are. A ratio is a pure number, such as a share or a CV."""

PER_YEAR = "per year"
BASE_UNITS: dict[Dimension, str] = {
    "fish": "fish",
    "weight": "kg",
    "length": "cm",
    "rate": PER_YEAR,
    "ratio": "",
}

LARGER_UNITS = {"g": (1e9, "t"), "kg": (1e6, "t"), "fish": (1e9, "millions")}
"""The size from which a run's values are shown in a larger unit, and that unit."""


class Unit(NamedTuple):
    """A value times `factor` is in `base_unit`."""

    name: str
    base_unit: str
    factor: Fraction

    @property
    def dimension(self) -> Dimension | None:
        return next((each for each, base in BASE_UNITS.items() if base == self.base_unit), None)


_TABLE = (
    ("kg", "0.001", "g, gram, grams, gramme, grammes"),
    ("kg", "1", "kg, kgs, kilo, kilos, kilogram, kilograms, kilogramme, kilogrammes"),
    ("kg", "1000", "t, mt, tonne, tonnes, metric ton, metric tons"),
    ("kg", "1000000", "kt, kilotonnes, thousand tonnes, 1000 t"),
    ("kg", "0.45359237", "lb, lbs, pound, pounds"),
    ("cm", "0.1", "mm, millimetre, millimetres, millimeter, millimeters"),
    ("cm", "1", "cm, centimetre, centimetres, centimeter, centimeters"),
    ("cm", "100", "m, metre, metres, meter, meters"),
    ("cm", "2.54", "in, inch, inches"),
    ("fish", "1", "fish, individuals, numbers"),
    ("fish", "1000", "thousands, thousand, 1000s, thousand fish, thousands of fish"),
    ("fish", "1000000", "millions, million, million fish, millions of fish"),
    ("fish", "1000000000", "billions, billion"),
    (PER_YEAR, "1", "per year, /year, 1/year, /yr, 1/yr"),
)
"""Each row's first spelling is the standard one. "Ton" is left out, as it has three sizes."""

UNITS = {
    spelling: Unit(spellings.partition(",")[0], base_unit, Fraction(size))
    for base_unit, size, spellings in _TABLE
    for spelling in spellings.split(", ")
}
UNITS |= {
    f"{spelling} {PER_YEAR}": Unit(f"{unit.name} {PER_YEAR}", f"cm {PER_YEAR}", unit.factor)
    for spelling, unit in UNITS.items()
    if unit.base_unit == "cm"
}

THOUSAND_POUNDS = dict.fromkeys(
    ("1000 lb", "1000 lb whole", "1000 lb (whole)"),
    Unit("1000 lb", "kg", 1000 * UNITS["lb"].factor),
)
"""Beaufort's unit of landings. It converts, but no dataset is kept in it, so it is not in UNITS.

Gutted pounds are left out, as they would pass for whole weight.
"""


def look_up(text: str) -> Unit:
    """The unit that a text spells. One that the table lacks converts only to itself."""
    text = " ".join(text.split())
    return UNITS.get(text.lower()) or Unit(text, text, Fraction(1))


def factor_between(unit: str | None, target: str | None) -> float | None:
    """What takes a value from `unit` to `target`. None if one is not stated, or they are unlike."""
    own, wanted = (
        THOUSAND_POUNDS.get(text) or look_up(text) for text in (unit or "", target or "")
    )
    if not own.name or own.base_unit.lower() != wanted.base_unit.lower():
        return None
    return float(own.factor / wanted.factor)
