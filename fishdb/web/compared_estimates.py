"""The table that sets one quantity of several runs side by side, with their differences."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from fishdb.report.figures.generic_charts import run_names
from fishdb.report.shown_run import ShownRun, with_none
from fishdb.store.browsing.query import Query
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, data_cells
from fishdb.web.tables import Cell, CellMakers, Row, Table
from measures import Measure, common_measures

PLACE = ("series", "year", "cohort", "age")
AXES = ("length", "coordinate")

Place = tuple[Any, ...]
Column = dict[Place, Any]


class Amount(NamedTuple):
    value: float
    measure: Measure


Amounts = dict[Place, Amount]


def _amounts(run: ShownRun, quantity: str) -> Amounts:
    """A run's estimates by series, year, cohort, age, plus group, length and coordinate."""
    found = {}
    for row in with_none(run.rows(quantity)).itertuples():
        series, *axes = (
            (row.series, None, None)
            if row.is_named_point
            else (row.group, row.length, row.coordinate)
        )
        place = (series, row.year, row.cohort, row.age, bool(row.is_plus), *axes)
        found[place] = Amount(row.value, run.record.measure(quantity, row.series))
    return found


def _in_common_units(by_run: Sequence[Amounts]) -> list[Amounts]:
    """Each amount in the unit of the first run whose unit it converts to."""
    measures = list(dict.fromkeys(each.measure for own in by_run for each in own.values()))
    targets = dict(zip(measures, common_measures(measures), strict=True))

    def converted(amount: Amount) -> Amount:
        target, factor = targets[amount.measure]
        return Amount(amount.value * factor, target)

    return [{place: converted(amount) for place, amount in own.items()} for own in by_run]


def _columns(name: str, amounts: Amounts) -> Iterator[tuple[str, Column]]:
    """A column of values with their unit in its header, or else followed by their units."""
    measures = {each.measure for each in amounts.values()}
    header = next(iter(measures)).after(name) if len(measures) == 1 else name
    yield header, {place: each.value for place, each in amounts.items()}
    if len(measures) > 1:
        yield f"unit of {name}", {place: str(each.measure) for place, each in amounts.items()}


def _differences(name: str, first: Amounts, other: Amounts) -> Iterator[tuple[str, Column]]:
    """The columns of how far a run lies from the first, where the two have one unit and basis."""
    pairs = {
        place: (first[place], own)
        for place, own in other.items()
        if place in first and first[place].measure == own.measure
    }
    if pairs:
        gaps = {place: Amount(b.value - a.value, a.measure) for place, (a, b) in pairs.items()}
        yield next(_columns(name, gaps))
        shares = {p: 100 * gaps[p].value / a.value for p, (a, _) in pairs.items() if a.value > 0}
        yield f"{name} (%)", shares


def _linked(header: str, run_id: int, row: Row) -> Cell:
    has_year = row["year"] is not None and row[header] is not None
    return Cell(row[header], addresses.run_year(run_id, row["year"]) if has_year else None)


def estimates_table(runs: Sequence[ShownRun], quantity: str) -> Table:
    """The table of one quantity. Its download begins with each run's numbers as stored."""
    ids = [run.record.run_id for run in runs]
    stored = [_amounts(run, quantity) for run in runs]
    common = _in_common_units(stored)
    columns: dict[str, Column] = {}
    for run_id, own in zip(ids, stored, strict=True):
        columns |= _columns(f"run {run_id}", own)

    headers: dict[str, str] = {}
    notes: list[str] = []
    cells: CellMakers = {}
    for run_id, name, own, was in zip(ids, run_names(runs), common, stored, strict=True):
        title = f"run {run_id}" + " converted" * (own != was)
        shown = dict(_columns(title, own))
        columns |= shown
        headers |= {header: header.replace(title, f"run {run_id}: {name}") for header in shown}
        values = next(iter(shown))
        cells[values] = partial(_linked, values, run_id)
        changes = {(was[place].measure.unit, each.measure.unit) for place, each in own.items()}
        notes += sorted(
            f"Run {run_id} was converted from {a} to {b}." for a, b in changes if a != b
        )

    (first_id, first), *others = ((i, own) for i, own in zip(ids, common, strict=True) if own)
    for run_id, own in others:
        gaps = dict(_differences(f"run {run_id} − run {first_id}", first, own))
        columns |= gaps
        headers |= {header: header for header in gaps}
        if not gaps and own.keys() & first.keys():
            notes.append(f"Run {run_id} differs from run {first_id} in unit or basis.")

    places = sorted({place for own in stored for place in own}, key=data_cells.none_first)
    axes = {name: at for at, name in enumerate(AXES, 5) if any(p[at] is not None for p in places)}
    rows = [
        [*place[:3], f"{place[3]}+" if place[4] else place[3]]
        + [place[at] for at in axes.values()]
        + [column.get(place) for column in columns.values()]
        for place in places
    ]
    query = Query(
        "SELECT run_id, series, year, cohort, age, is_plus, value FROM estimates\n"
        f"WHERE run_id IN ({', '.join(map(str, ids))}) AND quantity = :quantity",
        {"quantity": quantity},
    )
    return Table(
        "side-by-side",
        f"{quantity} in each run",
        Rows([*PLACE, *axes, *columns], rows),
        {name: name for name in (*PLACE, *axes)} | headers,
        cells,
        sql=str(query),
        note=" ".join(notes),
        style="fitted",
    )
