"""Marks a run, or all of its batch."""

import sqlalchemy as sa

from fishdb.errors import InvalidInputError
from fishdb.messages import Option
from fishdb.store import listings
from fishdb.store.runs import run_reader, run_writer


def mark_runs(
    connection: sa.Connection,
    author: str,
    reference: int | str,
    mark: str | None,
    reason: str | None,
    whole_batch: bool,
) -> int:
    """Give the named run's id. A batch is accepted without the runs that failed."""
    run = run_reader.find(connection, reference)
    run_ids = [run.run_id]
    if whole_batch:
        if run.batch_id is None:
            raise InvalidInputError(
                f"Run {run.run_id} is in no batch. Leave out ", Option("whole_batch"), "."
            )
        batch = listings.list_runs(connection, batch_id=run.batch_id).dicts()
        run_ids = [
            row["run_id"] for row in batch if mark != "accepted" or row["status"] != "failed"
        ] or run_ids
    for run_id in run_ids:
        run_writer.set_mark(connection, author, run_id, mark, reason)
    return run.run_id
