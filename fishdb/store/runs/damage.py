"""Notices a stored run that was changed outside fishdb."""

import warnings

import sqlalchemy as sa

from fishdb.store.engine import seals
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun


def is_unaltered(connection: sa.Connection, run: StoredRun) -> bool:
    """Its hash covers its numbers, and its seal the rest of its record but the mark."""
    return run_reader.is_intact(connection, run) and seals.is_intact(
        connection, seals.RUN, run.run_id
    )


def warn_if_altered(connection: sa.Connection, run: StoredRun) -> str | None:
    """Give the warning too, for a page that shows the run."""
    query = f"SELECT mark FROM stored_run_mark WHERE run_id = {run.run_id:d} ORDER BY id DESC"
    if run.mark == connection.exec_driver_sql(query).scalar() and is_unaltered(connection, run):
        return None
    message = (
        f"Run {run.run_id} ({run.reference}) was changed outside fishdb, so do not trust it. "
        "'fishdb check' tells more."
    )
    warnings.warn(message, stacklevel=4)
    return message
