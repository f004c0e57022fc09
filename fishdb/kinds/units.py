"""The one table of units, for reading files, for the view `units`, and for comparing runs."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple


class Unit(NamedTuple):
    """A value times `factor` is in `base_unit`."""

    name: str
    base_unit: str
    factor: Fraction


BASE_UNITS = {"length": "cm", "weight": "kg"}
PER_YEAR = "per year"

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


def look_up(text: str) -> Unit:
    """A unit that the table lacks is its own base, so it converts only to itself."""
    text = " ".join(text.split())
    return UNITS.get(text.lower()) or Unit(text, text, Fraction(1))


class Measure(NamedTuple):
    """What a run's quantity is in. `unit` is "" for a pure number, and None where not stated."""

    unit: str | None = None
    basis: str | None = None

    @property
    def family(self) -> "Measure":
        """Measures of one family convert to each other, and no others do."""
        return self._replace(unit=self.unit and look_up(self.unit).base_unit)

    def factor_to(self, target: "Measure") -> float | None:
        if self.family != target.family:
            return None
        return float(look_up(self.unit or "").factor / look_up(target.unit or "").factor)

    def __str__(self) -> str:
        unit = "unit not stated" if self.unit is None else self.unit
        return ", ".join(filter(None, (unit, self.basis)))

    def after(self, name: str) -> str:
        return f"{name} ({self})" if str(self) else name


def mean_of_ages(first: int, last: int) -> str:
    """The basis of a mean F, worded as the estimators word it, so that the two can be compared."""
    return f"age {first}" if first == last else f"mean of ages {first}–{last}"


def measure_of(
    units: Mapping[str, tuple[str | None, str | None]], quantity: str, series: str | None = None
) -> Measure:
    """A further mean F is over the ages that its series names, as in '4-5'."""
    found = Measure(*units.get(f"{quantity}:{series}", units.get(quantity, ())))
    if quantity == "f_bar" and (ages := re.fullmatch(r"([0-9]+)-([0-9]+)", series or "")):
        return found._replace(basis=mean_of_ages(int(ages[1]), int(ages[2])))
    return found


def common_measures(measures: Sequence[Measure]) -> list[tuple[Measure, float]]:
    """For each measure, the first of its family, and the factor that takes it there."""
    firsts: dict[Measure, Measure] = {}
    targets = [firsts.setdefault(measure.family, measure) for measure in measures]
    return [
        (target, own.factor_to(target) or 1.0)
        for own, target in zip(measures, targets, strict=True)
    ]
