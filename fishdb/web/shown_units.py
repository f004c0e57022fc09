"""The unit in which pages show a run's values: that of the run's own page."""

from typing import Any, NamedTuple

from fishdb.store.browsing import contents
from fishdb.web import serving
from measures import factor_between
from measures.units import LARGER_UNITS


class ShownUnit(NamedTuple):
    """A unit, and the factor to it from the stored one."""

    name: str | None
    factor: float = 1

    def of(self, value: Any) -> Any:
        return value * self.factor if isinstance(value, float) else value


def shown_unit(run_id: int, stored: str | None) -> ShownUnit:
    """The stored unit, or a larger one where the run's values are large, as t is for kg."""
    if stored in LARGER_UNITS:
        size, larger = LARGER_UNITS[stored]
        if serving.read(contents.largest_in_unit, run_id, stored) >= size:
            return ShownUnit(larger, factor_between(stored, larger) or 1)
    return ShownUnit(stored)
