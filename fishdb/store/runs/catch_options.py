"""A forecast's estimates as a table of catch options, for the screen, reports and workbooks."""

from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import sqlalchemy as sa

from fishdb.errors import InvalidInputError
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun

OPTIONS, ASSUMPTIONS = PARTS = ("catch-options", "assumptions")
ADVICE = "advice"
FLAGS = {"below_blim": "below Blim", "out_of_reach": "out of reach"}


class Column(NamedTuple):
    """A column of the table of catch options.

    `ahead` counts years from the intermediate year. With `shown_with`, the column is shown only
    where that quantity is not all zero.
    """

    title: str
    quantity: str
    ahead: int
    field: str = "value"
    shown_with: str | None = None


COLUMNS = (
    Column("catch {year}", "catch", 1),
    Column("landings", "landings", 1, shown_with="discards"),
    Column("discards", "discards", 1, shown_with="discards"),
    Column("F {year}", "f_bar", 1),
    Column("SSB {year}", "ssb", 1),
    Column("SSB {year}", "ssb", 2),
    Column("{level} lower", "ssb", 2, "lower"),
    Column("{level} upper", "ssb", 2, "upper"),
    Column("SSB change", "ssb_change", 2),
    Column("from TAC", "catch_change", 1),
    Column("from advice", "advice_change", 1),
    Column("P(SSB<Blim)", "p_below_blim", 2),
)
SHARED = (
    Column("F {year}", "f_bar", 0),
    Column("catch {year}", "catch", 0),
    Column("SSB {year}", "ssb", 0),
    Column("SSB {year}", "ssb", 1),
)


def has_options(run: StoredRun) -> bool:
    """Whether a run is a forecast that succeeded, as the quantities that it stored show."""
    is_advice = run.category == "advice" and run.origin != "record" and not run.error
    return is_advice and {"first_n", "recruits"} <= run.units.keys()


class _Estimates:
    def __init__(self, connection: sa.Connection, run: StoredRun) -> None:
        self.run = run
        rows = list(run_reader.estimate_rows(connection, run.run_id).dicts())
        self.cells = {(row["quantity"], row["series"], row["year"]): row for row in rows}
        self.rows = {name: list(own) for name, own in groupby(rows, itemgetter("quantity"))}
        rates = self.rows["f_bar"]
        self.first_year = min(row["year"] for row in rates)
        later = [row for row in rates if row["year"] > self.first_year]
        later.sort(key=lambda row: (row["series"] != ADVICE, row["value"]))
        self.options = [row["series"] for row in later]

    def of(self, column: Column) -> list[float | None]:
        places = ((column.quantity, name, self.first_year + column.ahead) for name in self.options)
        return [self.cells.get(place, {}).get(column.field) for place in places]

    def title(self, column: Column) -> str:
        level = f"{100 * self.run.parameters['confidence']:g}%"
        return column.title.format(year=self.first_year + column.ahead, level=level)

    def header(self, column: Column) -> str:
        """A column's title, with its ages if it is an F, or else with its unit."""
        measure, title = self.run.measure(column.quantity), self.title(column)
        is_rate = measure.basis and measure.dimension == "rate"
        return f"{title} ({measure.basis})" if is_rate else measure.after(title)

    def flags(self) -> list[str | None]:
        marks = zip(*(self.of(Column("", quantity, 2)) for quantity in FLAGS), strict=True)
        return [
            ", ".join(text for text, mark in zip(FLAGS.values(), own, strict=True) if mark) or None
            for own in marks
        ]

    def is_shared(self, column: Column) -> bool:
        return len(set(self.of(column))) == 1

    def is_shown(self, column: Column) -> bool:
        """Whether a column has values, and they are not among the shared assumptions."""
        if column.shown_with:
            return any(self.of(column._replace(quantity=column.shown_with)))
        is_assumed = column in SHARED and self.is_shared(column)
        return not is_assumed and any(value is not None for value in self.of(column))


def _assumptions(found: _Estimates) -> Rows:
    run = found.run
    named = [(found.title(c), found.of(c)[0], c.quantity) for c in SHARED if found.is_shared(c)]
    named += [(f"recruits {r['year']}", r["value"], "recruits") for r in found.rows["recruits"]]
    for point in ("f_point", "ssb_point"):
        named += [(row["series"], row["value"], point) for row in found.rows.get(point, ())]
    for name, setting in (("last TAC", "last_tac"), ("last advice", "last_advice")):
        if run.parameters.get(setting) is not None:
            named.append((name, run.parameters[setting], "catch"))
    rows = [(name, value, str(run.measure(quantity))) for name, value, quantity in named]
    return Rows(("assumption", "value", "unit"), rows)


def parts_of(connection: sa.Connection, run: StoredRun) -> dict[str, Rows]:
    """The options, with the advice first and then by rising F, and what they all assume."""
    if not has_options(run):
        what = "failed" if run.error else "is no run of the estimator forecast"
        raise InvalidInputError(f"Run {run.run_id} {what}, so it has no catch options.")
    found = _Estimates(connection, run)
    columns = {found.header(c): found.of(c) for c in COLUMNS if found.is_shown(c)}
    cells = zip(found.options, *columns.values(), found.flags(), strict=True)
    options = Rows(("option", *columns, "flag"), list(cells))
    return {OPTIONS: options, ASSUMPTIONS: _assumptions(found)}


def part_rows(connection: sa.Connection, run_id: int, part: str) -> Rows:
    return parts_of(connection, run_reader.read(connection, run_id))[part]
