"""The tables that a run's estimator declares, for the screen, reports, the site and workbooks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from estimators import registry
from estimators.errors import InputError
from estimators.tables import AdviceTable, Amount, Cell, Columns, StoredEstimates
from fishdb.errors import InvalidInputError
from fishdb.rounding import PERCENT, rounded
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from measures import Measure

if TYPE_CHECKING:
    from estimators.contract import Estimator

CATCH_OPTIONS = "catch-options"

Readable = Callable[[Measure], tuple[Measure, float]]
"""Gives the measure to show in place of a stored one, and the factor that takes a value there."""


def _as_stored(measure: Measure) -> tuple[Measure, float]:
    return measure, 1.0


@dataclass(frozen=True)
class RunTable:
    """A declared table, with one run's numbers. `labels` has its quantities' names for people."""

    declared: AdviceTable
    columns: Columns
    labels: dict[str, str]

    @property
    def is_empty(self) -> bool:
        return not any(self.columns.values())

    def _first_amounts(self) -> dict[str, Amount]:
        """An amount for each column that has one unit. It is empty if each row has its own."""
        cells = [(title, cell) for title, own in self.columns.items() for cell in own]
        if any(isinstance(cell, Measure) for _, cell in cells):
            return {}
        return {title: cell for title, cell in cells if isinstance(cell, Amount)}

    def _rows(self, readable: Readable, number: Callable[[float, Measure], Any]) -> Rows:
        amounts = self._first_amounts()

        def header(title: str) -> str:
            if title not in amounts:
                return title
            measure, _ = readable(amounts[title].measure)
            has_ages = measure.basis and measure.dimension == "rate"
            return f"{title} ({measure.basis})" if has_ages else measure.after(title)

        def plain(cell: Cell) -> Any:
            if isinstance(cell, Amount):
                measure, factor = readable(cell.measure)
                return number(cell.value if factor == 1 else cell.value * factor, measure)
            return str(readable(cell)[0]) if isinstance(cell, Measure) else cell

        rows = zip(*(map(plain, own) for own in self.columns.values()), strict=True)
        return Rows(tuple(map(header, self.columns)), list(rows))

    def in_full(self) -> Rows:
        """The table with all its digits, and with units in its headers."""
        return self._rows(_as_stored, lambda value, _: value)

    def for_reading(self, readable: Readable = _as_stored) -> Rows:
        """The table with rounded text for its numbers."""
        by_ices_rule = self.declared.has_ices_rounding
        return self._rows(readable, lambda value, unit: rounded(value, unit, by_ices_rule))

    def units_in_words(self) -> str:
        """The columns' units in a line, as in 'Catch, SSB: t. Mean F: per year.'"""
        labels: dict[str, dict[str, None]] = {}
        for each in self._first_amounts().values():
            if str(each.measure) not in ("", PERCENT):
                labels.setdefault(str(each.measure), {})[self.labels[each.quantity]] = None
        return " ".join(f"{', '.join(own)}: {unit}." for unit, own in labels.items())


def _estimator(run: StoredRun) -> "Estimator[Any] | None":
    """The installed estimator of a run of advice that succeeded."""
    if run.category != "advice" or run.origin == "record" or run.error:
        return None
    try:
        return registry.load(run.estimator) if registry.is_installed(run.estimator) else None
    except InputError:
        return None


def declared_for(run: StoredRun) -> Sequence[AdviceTable]:
    return estimator.tables if (estimator := _estimator(run)) else ()


def has_catch_options(run: StoredRun) -> bool:
    return any(each.name == CATCH_OPTIONS for each in declared_for(run))


def _all_of(connection: sa.Connection, run: StoredRun) -> list[RunTable]:
    if not (estimator := _estimator(run)) or not estimator.tables:
        return []
    rows = run_reader.estimate_rows(connection, run.run_id).dicts()
    found = StoredEstimates(rows, run.units, run.parameters)
    labels = {each.name: each.label or each.name for each in estimator.quantities}
    return [RunTable(each, each.lay_out(found), labels) for each in estimator.tables]


def tables_of(connection: sa.Connection, run: StoredRun) -> list[RunTable]:
    """A run's tables that have rows."""
    return [table for table in _all_of(connection, run) if not table.is_empty]


def table_rows(connection: sa.Connection, run_id: int, name: str) -> Rows:
    """One of a run's tables, with all its digits."""
    run = run_reader.read(connection, run_id)
    for table in _all_of(connection, run):
        if table.declared.name == name:
            return table.in_full()
    what = "failed" if run.error else f"is of {run.estimator}"
    raise InvalidInputError(f"Run {run_id} {what}, so it has no {name.replace('-', ' ')} to show.")
