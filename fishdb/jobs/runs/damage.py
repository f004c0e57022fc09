"""Notices a stored run that was changed outside fishdb."""

import warnings

import sqlalchemy as sa

from fishdb.store import listings
from fishdb.store.engine import seals
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun


def is_unaltered(connection: sa.Connection, run: StoredRun) -> bool:
    """Its hash covers its numbers, and its seal the rest of its record but the mark."""
    return run_reader.is_intact(connection, run) and seals.is_intact(
        connection, seals.RUN, run.run_id
    )


def warn_if_altered(connection: sa.Connection, run: StoredRun) -> None:
    logged = [None, *(row["mark"] for row in listings.list_marks(connection, run.run_id).dicts())]
    if run.mark != logged[-1] or not is_unaltered(connection, run):
        warnings.warn(
            f"Run {run.run_id} ({run.reference}) was changed outside fishdb, so do not trust it. "
            "'fishdb check' tells more.",
            stacklevel=4,
        )
