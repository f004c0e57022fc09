"""The archive's contents as lists, read from the public views."""

from collections import defaultdict
from typing import Any

import sqlalchemy as sa

from fishdb.kinds import KINDS, Kind
from fishdb.store.data import stocks
from fishdb.store.engine.query_rows import Rows, select, where
from fishdb.store.engine.views.queries import (
    CHANGED_DATASETS,
    IS_LATEST,
    IS_USABLE,
    REPLACED_SOURCES,
)

# The runs that have `is_latest`, found from each label's newest end: its old versions go unread.
LATEST_IDS = f"""SELECT id FROM (SELECT (
        SELECT r.id FROM stored_run r
        WHERE r.stock_id = named.stock_id AND r.label = named.label AND {IS_USABLE.format("r")}
        ORDER BY r.version DESC LIMIT 1) AS id
    FROM (SELECT DISTINCT stock_id, label FROM stored_run) AS named
) AS newest WHERE id IS NOT NULL"""
_SOURCE_IDS = "SELECT source_run_id FROM stored_run_input WHERE source_run_id > 0"
# Without the sum, SQLite would read every input in this order, to find the few that are runs.
_INPUT_ORDER = "i.run_id + 0, i.position"


def _listed(
    connection: sa.Connection, query: str, order: str, stock: str | None, **filters: object
) -> Rows:
    """A query's rows that meet the filters. It hides retired stocks, unless one is asked for."""
    if stock is not None:
        stocks.find(connection, stock)
    clause, values = where(stock=stock, **filters)
    if not values.keys() & {"stock", "run_id", "batch_id"}:
        clause += " AND stock NOT IN (SELECT stock FROM stocks WHERE NOT is_active)"
    return select(connection, f"{query} {clause} ORDER BY {order}", values)


def list_stocks(connection: sa.Connection, retired: bool = False) -> Rows:
    clause = "" if retired else "WHERE is_active"
    return select(connection, f"SELECT * FROM stocks {clause} ORDER BY stock")


def list_stock_changes(connection: sa.Connection, stock: str | None) -> Rows:
    if stock is not None:
        stocks.find(connection, stock)
    clause, values = where(stock=stock)
    return select(connection, f"SELECT * FROM stock_changes {clause} ORDER BY 1 DESC", values)


def authors_and_stocks(connection: sa.Connection) -> tuple[set[str], set[str]]:
    """Who wrote the data, and the stocks' codes, in an archive of any format."""
    authors = connection.exec_driver_sql("SELECT DISTINCT author FROM revisions").scalars()
    return set(authors), set(stocks.codes(connection))


def list_datasets(connection: sa.Connection, stock: str | None, kind: str | None) -> Rows:
    return _listed(connection, "SELECT * FROM datasets", "1, 2, 3", stock, kind=kind)


def dataset_names(connection: sa.Connection) -> dict[int, str]:
    """Every dataset's name, by its id."""
    return dict(list(connection.exec_driver_sql("SELECT id, name FROM stored_dataset")))


def list_revisions(connection: sa.Connection, stock: str | None) -> Rows:
    """The revisions, newest first, each with the datasets that it touched."""
    touched: dict[int, list[Any]] = defaultdict(list)
    query = "SELECT revision, stock, kind, dataset, added, revised, retired FROM datasets_history"
    for row in _listed(connection, query, "1, 2, 3, 4", stock).rows:
        touched[row[0]].append(row[1:])
    revisions = select(connection, "SELECT * FROM revisions ORDER BY revision DESC")
    *first_columns, last_column = revisions.columns
    rows = [
        [
            *row[:-1],
            "; ".join(f"{code} {kind}:{name}" for code, kind, name, *_ in touched[row[0]]),
            *(sum(dataset[at] for dataset in touched[row[0]]) for at in (3, 4, 5)),
            row[-1],
        ]
        for row in revisions.rows
        if row[0] in touched
    ]
    return Rows([*first_columns, "datasets", "added", "revised", "retired", last_column], rows)


def list_runs(connection: sa.Connection, stock: str | None = None, **filters: object) -> Rows:
    return _listed(connection, "SELECT * FROM runs", "run_id", stock, **filters)


def year_span_sql(kind: Kind) -> tuple[str, ...]:
    """SQL for the first and the last year of a row of this kind. Both are NULL if it has none."""
    of_date = 'CAST(substr(CAST("date" AS TEXT), 1, 4) AS INTEGER)'
    return kind.in_order or (kind.axes.year or (of_date if "date" in kind.names else "NULL"),) * 2


def list_coverage(connection: sa.Connection, stock: str) -> Rows:
    """The years in which each of a stock's datasets has rows."""
    rows: list[Any] = []
    for kind in KINDS.values():
        first, last = year_span_sql(kind)
        query = f"SELECT DISTINCT dataset, {first}, {last} FROM {kind.view} WHERE stock = :stock"
        spans = select(connection, query, {"stock": stock}).rows
        rows += [[kind.name, *span] for span in spans if span[1] is not None]
    return Rows(("kind", "dataset", "first_year", "last_year"), rows)


def list_stock_status(connection: sa.Connection, stock: str | None) -> Rows:
    order = "stock, dataset, quantity, reference"
    return _listed(connection, "SELECT * FROM stock_status", order, stock)


def list_quantities(connection: sa.Connection, estimator: str) -> Rows:
    query = "SELECT quantity, unit, description FROM quantities WHERE estimator = :estimator"
    return select(connection, query, {"estimator": estimator})


def list_latest_runs(connection: sa.Connection, stock: str | None) -> Rows:
    query = f"""SELECT run_id, stock, label, version, estimator, estimator_version, origin
        FROM (SELECT r.*, r.id AS run_id, s.code AS stock
            FROM stored_run r JOIN stored_stock s ON s.id = r.stock_id
            WHERE r.id IN ({LATEST_IDS})) AS latest"""
    return _listed(connection, query, "run_id", stock)


def batch_mates(connection: sa.Connection, estimator: str) -> set[int]:
    """The runs of every batch that holds a run of this estimator."""
    query = """SELECT id FROM stored_run
        WHERE batch_id IN (SELECT batch_id FROM stored_run WHERE estimator = :estimator)"""
    return {row[0] for row in select(connection, query, {"estimator": estimator}).rows}


def list_marks(connection: sa.Connection, run_id: int) -> Rows:
    """Every mark that a run has been given, oldest first."""
    query = """SELECT mark, reason, author, marked_at FROM stored_run_mark
        WHERE run_id = :run ORDER BY id"""
    return select(connection, query, {"run": run_id})


def withdrawn_runs(connection: sa.Connection) -> dict[tuple[str, str], list[int]]:
    """The ids of withdrawn runs by stock and label, newest first."""
    query = """SELECT s.code, r.label, r.id FROM stored_stock s CROSS JOIN stored_run r
        WHERE r.stock_id = s.id AND r.mark = 'withdrawn' ORDER BY r.id DESC"""
    found = defaultdict(list)
    for stock, label, run_id in connection.exec_driver_sql(query):
        found[stock, label].append(run_id)
    return dict(found)


def wildcard_runs(connection: sa.Connection) -> list[int]:
    """The runs on current data that bound a role by `*`, and are latest or another's source."""
    query = f"""SELECT r.id FROM stored_run r
        WHERE r.origin = 'run' AND r.id IN (SELECT run_id FROM stored_run_wildcard)
        AND (({IS_LATEST}) OR r.id IN (SELECT source_run_id FROM stored_run_input))"""
    return list(connection.exec_driver_sql(query).scalars())


def list_sources(connection: sa.Connection) -> Rows:
    """Each use of one run as an input of another, in the order of the runs that use them."""
    query = f"""SELECT i.run_id, i.role, r.id AS source_run_id, r.label, r.mark
        FROM stored_run_input i JOIN stored_run r ON r.id = i.source_run_id
        WHERE i.source_run_id > 0 ORDER BY {_INPUT_ORDER}"""
    return select(connection, query)


def list_peel_bases(connection: sa.Connection) -> Rows:
    """The run that each peel and rho was made from, and any newer version of that run.

    The batch's rho names the base. Where a peel failed there is no rho, and the label tells.
    """
    query = f"""SELECT peel.id AS run_id, base.id AS base_run_id, base.label, base.mark, (
            SELECT max(r.id) FROM stored_run r WHERE r.stock_id = base.stock_id
            AND r.label = base.label AND r.version > base.version AND {IS_USABLE.format("r")}
        ) AS newer_run_id
        FROM stored_run peel JOIN stored_run base ON base.id = coalesce((
            SELECT max(i.source_run_id) FROM stored_run rho
            JOIN stored_run_input i ON i.run_id = rho.id AND i.role = 'base'
            WHERE rho.batch_id = peel.batch_id
        ), (
            SELECT max(r.id) FROM stored_run r
            WHERE r.stock_id = peel.stock_id AND r.id < peel.id AND {IS_USABLE.format("r")}
            AND substr(peel.label, 1, length(r.label || :suffix)) = r.label || :suffix
        ))
        WHERE peel.origin = 'peel'"""
    return select(connection, query, {"suffix": ":peel="})


def stale_reasons(connection: sa.Connection, in_use: bool = False) -> dict[int, list[str]]:
    """Why each stale run is so. in_use: of those alone that are latest, or another's source."""
    which = f"AND i.run_id IN ({LATEST_IDS} UNION {_SOURCE_IDS})" if in_use else ""
    reasons: dict[int, list[str]] = defaultdict(list)
    last_change = """SELECT min(since.added_in) FROM stored_dataset_version since
        WHERE since.dataset_id = v.dataset_id AND NOT EXISTS (
            SELECT 1 FROM stored_dataset_version other WHERE other.dataset_id = v.dataset_id
            AND other.added_in >= since.added_in AND other.sha256 <> v.sha256)"""
    query = f"""SELECT v.dataset_id, ({last_change})
        FROM stored_dataset_version v WHERE v.removed_in IS NULL"""
    changed_in: dict[int, int] = dict(list(connection.exec_driver_sql(query)))
    query = f"""SELECT i.run_id, i.role, i.kind, v.name, v.is_retired, v.dataset_id
        {CHANGED_DATASETS} {which} ORDER BY {_INPUT_ORDER}"""
    for run_id, role, kind, name, is_retired, number in connection.exec_driver_sql(query):
        what = "was retired" if is_retired else "changed"
        reasons[run_id].append(f"{role}: {kind} '{name}' {what} in revision {changed_in[number]}")
    query = f"""SELECT i.run_id, i.role, r.id, r.label, r.mark {REPLACED_SOURCES}
        AND i.source_run_id > 0 {which} ORDER BY {_INPUT_ORDER}"""
    for run_id, role, source, label, mark in connection.exec_driver_sql(query):
        what = "was withdrawn" if mark == "withdrawn" else "has a newer version"
        reasons[run_id].append(f"{role}: run {source} ({label}) {what}")
    query = f"""SELECT run_id, role, source_run_id, name FROM stored_run_input i
        WHERE source_run_id > 0 {which} ORDER BY {_INPUT_ORDER}"""
    # A source is older than the runs built on it, so one pass follows every chain.
    for run_id, role, source, label in connection.exec_driver_sql(query):
        if source in reasons:
            reasons[run_id].append(f"{role}: run {source} ({label}) is stale")
    return dict(reasons)
