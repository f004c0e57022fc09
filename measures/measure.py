"""The unit and basis of a run's quantity, and which of them can be compared."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from measures.units import Dimension, look_up


class Measure(NamedTuple):
    """What a quantity is in. `unit` is "" for a pure number, and None where not stated.

    `basis` is what else two numbers must share to be compared, such as the ages of a mean F.
    """

    unit: str | None = None
    basis: str | None = None

    @property
    def dimension(self) -> Dimension | None:
        return None if self.unit is None else look_up(self.unit).dimension

    @property
    def family(self) -> "Measure":
        """This measure in its base unit. Only measures of one family convert to each other."""
        return self._replace(unit=self.unit and look_up(self.unit).base_unit)

    def factor_to(self, target: "Measure") -> float | None:
        if self.family != target.family:
            return None
        return float(look_up(self.unit or "").factor / look_up(target.unit or "").factor)

    def __str__(self) -> str:
        unit = "unit not stated" if self.unit is None else self.unit
        return ", ".join(filter(None, (unit, self.basis)))

    def after(self, name: str) -> str:
        """A heading such as 'SSB (t)'."""
        return f"{name} ({self})" if str(self) else name


def ages_basis(first: int, last: int) -> str:
    """The basis of a plain mean over ages."""
    return f"age {first}" if first == last else f"mean of ages {first}–{last}"


def ages_in(basis: str | None) -> tuple[int, int] | None:
    """The first and last age of a basis that `ages_basis` worded, and None for any other."""
    ages = re.fullmatch(r"(?:mean of ages|age) (\d+)(?:–(\d+))?", basis or "")
    return (int(ages[1]), int(ages[2] or ages[1])) if ages else None


def measure_of(
    units: Mapping[str, tuple[str | None, str | None]], quantity: str, series: str | None = None
) -> Measure:
    """The measure that a run states for one series of a quantity."""
    found = Measure(*units.get(f"{quantity}:{series}", units.get(quantity, ())))
    # A further mean F states its ages in its series, as in '4-5'.
    if quantity == "f_bar" and (ages := re.fullmatch(r"([0-9]+)-([0-9]+)", series or "")):
        return found._replace(basis=ages_basis(int(ages[1]), int(ages[2])))
    return found


def common_measures(measures: Sequence[Measure]) -> list[tuple[Measure, float]]:
    """For each measure, the first of its family, and the factor that takes it there."""
    firsts: dict[Measure, Measure] = {}
    targets = [firsts.setdefault(measure.family, measure) for measure in measures]
    return [
        (target, own.factor_to(target) or 1.0)
        for own, target in zip(measures, targets, strict=True)
    ]
