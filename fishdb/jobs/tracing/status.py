"""What is out of date, and why."""

from functools import cache
from typing import Any

import sqlalchemy as sa

from estimators import registry
from estimators.errors import InputError
from fishdb.store import listings
from fishdb.store.engine.query_rows import Rows

COLUMNS = ("run_id", "stock", "label", "version", "estimator", "is_stale", "reason", "remedy")
REMEDIES = {
    "run": "refresh",
    "record": "record it again",
    "peel": "run retro again",
    "at": "none: it is of an old revision",
}


def status(connection: sa.Connection, stock: str | None) -> Rows:
    """Each label's latest run, where it is stale or its estimator has been corrected since."""

    @cache
    def installed_version(estimator: str) -> int:
        try:
            return registry.version(estimator) if registry.is_installed(estimator) else 0
        except InputError:
            return 0

    stale = listings.stale_reasons(connection)
    rows: list[tuple[Any, ...]] = []
    for run_id, code, label, version, estimator, made_by, origin in listings.list_latest_runs(
        connection, stock
    ).rows:
        reasons, remedy = stale.get(run_id, []), REMEDIES[origin]
        if origin != "record" and made_by < installed_version(estimator):
            remedy = remedy if reasons else f"run {estimator} --like {run_id}"
            reasons = [
                *reasons,
                f"made by {estimator} version {made_by}; it is now {installed_version(estimator)}",
            ]
        if reasons:
            rows.append(
                (
                    run_id,
                    code,
                    label,
                    version,
                    estimator,
                    run_id in stale,
                    "; ".join(reasons),
                    remedy,
                )
            )
    return Rows(COLUMNS, rows)
