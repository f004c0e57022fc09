"""Converts a file's lengths and weights to the units of their dataset."""

from collections.abc import Mapping

import numpy as np

from fishdb.errors import InvalidInputError, unknown
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.kinds import UNIT_ATTRIBUTES
from measures import UNITS, look_up

USUAL_WEIGHTS = ("t", "kg", "g", "lb")
"""The units that a question offers."""


def standard(unit: str) -> str:
    """A unit's standard spelling, in lower case."""
    return look_up(unit).name.lower()


def is_unit_of(dimension: str, word: str) -> bool:
    return look_up(word).dimension == dimension


def factor(dimension: str, unit: str, target: str) -> float:
    """What takes a length or a weight from `unit` to `target`. An unknown unit is refused."""
    if standard(unit) == standard(target):
        return 1.0
    for name in (unit, target):
        if not is_unit_of(dimension, name):
            valid = {each.name for each in UNITS.values() if each.dimension == dimension}
            raise InvalidInputError(unknown(f"unit of {dimension}", name, valid))
    return float(look_up(unit).factor / look_up(target).factor)


class UnitConverter:
    """Converts values to the dataset's units. Where it has none, the file's first is taken."""

    def __init__(self, stored: Mapping[str, str], notes: CellNotes) -> None:
        self._stored = stored
        self._units = dict(stored)
        self._notes = notes

    def factor_to_stored(self, dimension: str, unit: str) -> float:
        """What takes `unit` to the dataset's, which becomes `unit` if there was none."""
        return factor(dimension, unit, self._units.setdefault(dimension, unit))

    def converted(self, dimension: str, values: np.ndarray, unit: str) -> np.ndarray:
        factor = self.factor_to_stored(dimension, unit)
        if factor == 1:
            return values
        self._notes.add(f"Converted {dimension} from {unit} to {self._units[dimension]}.")
        return np.array([float(f"{value * factor:.12g}") for value in values])

    def attributes(self) -> dict[str, str]:
        """The attributes that state the units taken from the file."""
        from_file = self._units.keys() - self._stored.keys()
        return {UNIT_ATTRIBUTES[name]: self._units[name] for name in from_file}
