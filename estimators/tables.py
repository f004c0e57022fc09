"""How an estimator declares the tables that go to a meeting.

Each is laid out from a stored run's estimates, once. fishdb adds the units and the rounding, and
shows it on screen, in reports, on the site and in workbooks.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from measures import Measure, measure_of


class Amount(NamedTuple):
    """A number in a table, with the quantity that it is of."""

    value: float
    quantity: str
    measure: Measure


Cell = Amount | Measure | str | int | None
"""A table with a column of `Measure` has a unit for each row, and any other one for each column."""

Columns = Mapping[str, Sequence[Cell]]


class StoredEstimates:
    """A run's estimates that have no age or cohort, by quantity, series and year."""

    def __init__(
        self,
        rows: Iterable[Mapping[str, Any]],
        units: Mapping[str, Measure],
        parameters: Mapping[str, Any],
    ) -> None:
        self.parameters, self._units = parameters, units
        self._rows = {
            (row["quantity"], row["series"], row["year"]): row
            for row in rows
            if row["age"] is None and row["cohort"] is None
        }

    def series(self, quantity: str) -> list[str]:
        return list(dict.fromkeys(s for q, s, _ in self._rows if q == quantity and s is not None))

    def years(self, quantity: str) -> list[int]:
        return sorted({y for q, _, y in self._rows if q == quantity and y is not None})

    def amount_of(self, value: float | None, quantity: str) -> Amount | None:
        """A number that is no estimate, such as a setting, in the unit of a quantity."""
        return None if value is None else Amount(value, quantity, measure_of(self._units, quantity))

    def get(
        self, quantity: str, series: str | None = None, year: int | None = None, end: str = "value"
    ) -> Amount | None:
        """One estimate, or with `end` its lower or upper limit. None if the run lacks it."""
        value = self._rows.get((quantity, series, year), {}).get(end)
        measure = measure_of(self._units, quantity, series)
        return None if value is None else Amount(value, quantity, measure)


@dataclass(frozen=True)
class AdviceTable:
    """One table of a run. It is left out of a run for which it has no rows.

    name: that of its sheet, and of its part in `show`.
    lay_out: gives its columns, by their titles.
    has_ices_rounding: whether F and percentages are shown by ICES's rule.
    is_detail: whether it is shown only on request. A workbook always has it.
    """

    name: str
    caption: str
    lay_out: Callable[[StoredEstimates], Columns]
    _: KW_ONLY
    has_ices_rounding: bool = False
    is_detail: bool = False


def filled(columns: Columns) -> dict[str, Sequence[Cell]]:
    """The columns that are not empty."""
    return {title: own for title, own in columns.items() if any(c is not None for c in own)}


def one_to_a_row(title: str, amounts: Mapping[str, Amount | None]) -> dict[str, Sequence[Cell]]:
    """The columns of named amounts, each with its own unit. Those that are None are left out."""
    found = {name: amount for name, amount in amounts.items() if amount}
    values = list(found.values())
    return {title: list(found), "value": values, "unit": [each.measure for each in values]}
