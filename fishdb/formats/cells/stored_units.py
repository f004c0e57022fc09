"""Brings a file's lengths and weights into the units of their dataset."""

from collections.abc import Mapping

import numpy as np

from fishdb.formats.cells import units
from fishdb.formats.cells.cell_notes import CellNotes
from fishdb.kinds import UNIT_ATTRIBUTES


class StoredUnits:
    """A measure that the dataset has no unit for takes the first that the file brings."""

    def __init__(self, stored: Mapping[str, str], notes: CellNotes) -> None:
        self._stored = stored
        self._units = dict(stored)
        self._notes = notes

    def adopt(self, measure: str, unit: str) -> float:
        """Settle the measure's unit, and give the factor that takes `unit` to it."""
        return units.factor(measure, unit, self._units.setdefault(measure, unit))

    def converted(self, measure: str, values: np.ndarray, unit: str) -> np.ndarray:
        factor = self.adopt(measure, unit)
        if factor == 1:
            return values
        self._notes.add(f"Converted {measure} from {unit} to {self._units[measure]}.")
        return np.array([float(f"{value * factor:.12g}") for value in values])

    def attributes(self) -> dict[str, str]:
        """The units that the file brought, where the dataset had none."""
        brought = self._units.keys() - self._stored.keys()
        return {UNIT_ATTRIBUTES[name]: self._units[name] for name in brought}
