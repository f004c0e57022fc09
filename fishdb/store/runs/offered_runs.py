"""Lists the runs of a stock that a form could offer as inputs."""

from collections import defaultdict
from typing import NamedTuple

import sqlalchemy as sa

from fishdb.store.engine.query_rows import select


class OfferedRun(NamedTuple):
    run_id: int
    label: str
    version: int
    estimator: str
    origin: str
    mark: str | None
    is_latest: bool
    is_stale: bool
    quantities: set[str]


def of_stock(connection: sa.Connection, stock: str) -> list[OfferedRun]:
    """Each label's latest run and every run that has a mark, newest first."""
    query = """SELECT q.run_id, q.quantity FROM stored_run_quantity q
        JOIN stored_run r ON r.id = q.run_id JOIN stored_stock s ON s.id = r.stock_id
        WHERE s.code = :stock"""
    quantities = defaultdict(set)
    for run_id, quantity in select(connection, query, {"stock": stock}).rows:
        quantities[run_id].add(quantity)
    query = """SELECT run_id, label, version, estimator, origin, mark, is_latest, is_stale FROM runs
        WHERE stock = :stock AND status = 'succeeded' AND (is_latest OR mark IS NOT NULL)
        ORDER BY run_id DESC"""
    rows = select(connection, query, {"stock": stock}).rows
    return [OfferedRun._make((*row, quantities[row[0]])) for row in rows]
