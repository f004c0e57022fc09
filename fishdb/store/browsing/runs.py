"""The list of runs, and what one run rests on and has led to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import sqlalchemy as sa

from fishdb.kinds import Kind
from fishdb.store.browsing.query import Query
from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.query_rows import Rows, quoted, select
from fishdb.store.engine.views.queries import (
    CHANGED_DATASETS,
    IS_LATEST,
    REPLACED_SOURCES,
    definitions,
)
from fishdb.store.listings import LATEST_IDS
from fishdb.store.runs.run_reader import StoredRun

COLUMNS = """run_id, stock, label, version, estimator, status, mark, is_latest, is_stale,
    (SELECT count(*) FROM run_warnings w
        WHERE w.run_id = runs.run_id AND w.level = 'warning') AS warnings,
    revision, batch_id, origin, author, started_at"""
CONDITIONS = {
    "stock": "stock = :stock",
    "estimator": "estimator = :estimator",
    "label": "replace(lower(label), lower(:label), '') <> lower(label)",
    "batch": "batch_id = :batch",
    "built_on": "run_id IN (SELECT run_id FROM run_inputs WHERE source_run_id = :built_on)",
}
STATES = {
    "latest": "is_latest",
    "accepted": "mark = 'accepted'",
    "stale": "is_stale",
    "warned": "run_id IN (SELECT run_id FROM run_warnings WHERE level = 'warning')",
    "failed": "status = 'failed'",
    "withdrawn": "mark = 'withdrawn'",
}

# The view `runs` follows staleness down from every changed input, whichever rows are wanted.
# This follows it up from one run, so that a page costs the same in an archive of any size.
_IS_STALE = f"""EXISTS (
    WITH RECURSIVE chain (id) AS (
        SELECT own.id
        UNION
        SELECT i.source_run_id FROM chain JOIN stored_run_input i ON i.run_id = chain.id
        WHERE i.source_run_id IS NOT NULL)
    SELECT 1 FROM chain
    WHERE (SELECT count(*) {CHANGED_DATASETS} AND i.run_id = chain.id) > 0
        OR (SELECT count(*) {REPLACED_SOURCES} AND i.run_id = chain.id) > 0)"""
_RUNS = f"""(SELECT own.id AS run_id, s.code AS stock, own.label, own.version, own.estimator,
        own.status, own.mark, own.revision, own.batch_id, own.origin, own.author, own.started_at,
        (SELECT {IS_LATEST} FROM stored_run r WHERE r.id = own.id) AS is_latest,
        {_IS_STALE} AS is_stale
    FROM stored_run own JOIN stored_stock s ON s.id = own.stock_id) AS runs"""
_NEWEST_FIRST = "ORDER BY run_id DESC"
_FLAGGED = {"is_stale": "SELECT run_id FROM runs WHERE is_stale", "is_latest": LATEST_IDS}
_CACHE: WeakKeyDictionary[sa.Engine, dict[str, tuple[Any, list[Any]]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class RunList(Query):
    """A query of the view `runs`, which reads one page by a quicker query of the tables."""

    clause: str = ""

    def page(self, connection: sa.Connection, offset: int, limit: int) -> Rows:
        def ids(clause: str) -> list[str]:
            query = Query(f"SELECT run_id FROM {_RUNS} {clause} {_NEWEST_FIRST}", self.values)
            return [str(row[0]) for row in query.page(connection, offset, limit).rows]

        clause, found = self.clause, []
        if "is_stale" in clause:  # Where many are stale, the newest runs fill the page.
            first = f"(SELECT max(id) FROM stored_run) - {2 * (offset + limit):d}"
            found = ids(f"{clause} AND run_id > {first}")
        if len(found) < limit:
            for flag, query in _FLAGGED.items():
                if flag in clause:
                    flagged = ", ".join(map(str, _cached(connection, query)))
                    clause = clause.replace(flag, f"run_id IN ({flagged or 0})")
            found = ids(clause)
        wanted = ", ".join(found)
        query = f"SELECT {COLUMNS} FROM {_RUNS} WHERE run_id IN ({wanted or 0}) {_NEWEST_FIRST}"
        return select(connection, query)


def _cached(connection: sa.Connection, query: str) -> list[Any]:
    """The first column of a slow query, remembered until the archive changes."""
    state, cache = archive_state(connection), _CACHE.setdefault(connection.engine, {})
    found = cache.get(query)
    if found is None or found[0] != state:
        found = cache[query] = state, list(connection.exec_driver_sql(query).scalars())
    return found[1]


def stale_accepted(connection: sa.Connection) -> set[int]:
    """The ids of the accepted runs that are stale."""
    accepted = """SELECT r.id FROM stored_run r
        WHERE r.stock_id IN (SELECT id FROM stored_stock) AND r.mark = 'accepted'"""
    query = f"SELECT run_id FROM {_RUNS} WHERE run_id IN ({accepted}) AND is_stale"
    return set(connection.exec_driver_sql(query).scalars())


def run_list(state: str | None = None, **filters: Any) -> RunList:
    """The runs in one of `STATES` that meet these `CONDITIONS`, newest first."""
    values = {name: value for name, value in filters.items() if value is not None}
    conditions = [*(CONDITIONS[name] for name in values), *([STATES[state]] if state else [])]
    clause = f"WHERE {' AND '.join(conditions)}" if conditions else ""
    lines = (f"SELECT {COLUMNS}", "FROM runs", clause, _NEWEST_FIRST)
    return RunList("\n".join(filter(None, lines)), values, clause)


def estimators_used(connection: sa.Connection) -> list[str]:
    return sorted(_cached(connection, "SELECT DISTINCT estimator FROM stored_run"))


def archive_state(connection: sa.Connection) -> tuple[Any, ...]:
    """A value that changes with every revision, run, mark and change to a stock."""
    tables = ("stored_revision", "stored_run", "stored_run_mark", "stored_stock_change")
    last = ", ".join(f"(SELECT max(id) FROM {table})" for table in tables)
    query = f"SELECT {last}, (SELECT chain FROM stored_seal ORDER BY id DESC LIMIT 1)"
    return tuple(connection.exec_driver_sql(query).one())


def view_columns(connection: sa.Connection) -> dict[str, list[str]]:
    """Each view's columns, but for views that someone has dropped."""
    present = set(sa.inspect(connection).get_view_names())
    return {
        name: list(select(connection, f"SELECT * FROM {name} LIMIT 0").columns)
        for name in sorted(present.intersection(definitions(connection.dialect.name)))
    }


def datasets_read(connection: sa.Connection, run: StoredRun) -> Mapping[int, DatasetVersion]:
    """The datasets that a run read, by id, as they were then."""
    return {
        each.dataset_id: datasets.required(connection, each.dataset_id, run.revision)
        for each in run.inputs
        if each.dataset_id
    }


def files(run_id: int) -> Query:
    return Query(
        "SELECT name, bytes, is_kept, sha256 FROM files WHERE run_id = :run ORDER BY name, sha256",
        {"run": run_id},
    )


def marks(run_id: int) -> Query:
    return Query(
        "SELECT marked_at, mark, author, reason FROM run_marks WHERE run_id = :run ORDER BY 1, 2",
        {"run": run_id},
    )


def _of_year(kind: Kind) -> str:
    """An SQL condition for one year's rows. A row with no year holds for every year."""
    if "date" in kind.names:
        return '"date" BETWEEN :first_day AND :last_day'
    if kind.in_order:
        first, last = kind.in_order
        return f"coalesce({first}, :year) <= :year AND coalesce({last}, :year) >= :year"
    return f"coalesce({kind.axes.year}, :year) = :year" if kind.axes.year else "1 = 1"


def cells_of_year(stock: str, kind: Kind, dataset: str, at: int | None, year: int) -> Query:
    """A dataset's rows for one year, as they stood at a revision."""
    columns = quoted(kind.names) + ", multiplier" * kind.has_multiplier
    days = {"first_day": f"{year:04d}-01-01", "last_day": f"{year:04d}-12-31"}
    return Query(
        f"SELECT {columns}, added_in\nFROM {kind.view}_history\n"
        "WHERE stock = :stock AND dataset = :dataset\n"
        "  AND added_in <= :at AND (removed_in IS NULL OR removed_in > :at)\n"
        f"  AND ({_of_year(kind)})\nORDER BY {quoted(kind.key)}",
        {"stock": stock, "dataset": dataset, "at": at, "year": year, **days},
    )
