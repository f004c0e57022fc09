"""Stores finished runs. One that must wait for the archive is kept in a file until it is stored."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import sqlalchemy as sa

from fishdb.errors import ConflictError, DatabaseError, Place, listed
from fishdb.messages import Command
from fishdb.requests.base import File
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_writer, unstored
from fishdb.store.runs.run_writer import NewRun
from fishdb.store.runs.unstored import Unstored


class Storer:
    """Stores one job's runs. Make it before they are computed, while the archive can be read."""

    def __init__(self, database: Database, is_batch: bool, batch_id: int | None) -> None:
        self.database, self.is_batch, self.batch_id = database, is_batch, batch_id
        with database.reading() as connection:
            self.seal = unstored.newest_seal(connection)

    def store(self, runs: Sequence[NewRun]) -> list[int]:
        """Store the runs in one transaction, however long that waits, and give their ids."""
        database, file = self.database, None
        finished = Unstored(
            str(database.location), self.seal, database.author, self.is_batch, self.batch_id, runs
        )

        def keep(state: str) -> None:
            nonlocal file
            try:
                file = file or finished.write()
                later = f"Its result is kept in {file}: '{Command('store', file)}' stores it later."
            except OSError as error:
                later = f"Its result could not be kept in a file: {error.strerror}."
            warnings.warn(f"The run {runs[-1].label} has finished, {state}. {later}", stacklevel=2)

        waiting = "and waits for another program to unlock the archive. You may wait, or stop it"
        try:
            with database.writing(on_wait=lambda: keep(waiting)) as connection:
                # The user may have stored the file while this waited.
                run_ids = finished.stored_as(connection) if file else []
                run_ids = run_ids or _record(connection, finished)
                self.batch_id = run_writer.batch_of(connection, run_ids[0])
                self.seal = unstored.newest_seal(connection)
        except (KeyboardInterrupt, DatabaseError):
            keep("but is not stored")
            raise
        if file:
            _delete(file)
        return run_ids


def store_file(database: Database, file: File) -> list[int]:
    """Store the runs of a file that a `Storer` left, once only, and give their ids."""
    path = Path(file)
    finished, place = Unstored.read(path), Place(path.name)

    def say_so() -> None:
        warnings.warn("Waiting for another program to unlock the archive.", stacklevel=2)

    with database.writing(on_wait=say_so) as connection:
        if not unstored.has_seal(connection, finished.seal):
            raise ConflictError(
                f"Its run was made from {finished.archive}. This is another archive, or an "
                "earlier copy.",
                place=place,
            )
        if run_ids := finished.stored_as(connection):
            raise ConflictError(
                f"It is stored already, as run {listed(run_ids)}. You may delete the file.",
                place=place,
            )
        for run in finished.runs:
            for each in run_writer.after_purges(connection, run.inputs, run.revision):
                if not unstored.is_as_read(connection, each, run.revision):
                    raise ConflictError(
                        f"Its input '{each.name}' is no longer what the run read. "
                        "'fishdb check' tells more.",
                        place=place,
                    )
        run_ids = _record(connection, finished)
    _delete(path)
    return run_ids


def _record(connection: sa.Connection, finished: Unstored) -> list[int]:
    batch_id = finished.batch_id
    if finished.is_batch and batch_id is None:
        batch_id = run_writer.next_batch_id(connection)
    for run in finished.runs:
        # Only a script's run has files, and only a script is free to quote any column.
        read = list(run.inputs) if run.files else []
        if run_writer.after_purges(connection, read, run.revision) != read:
            warnings.warn(
                f"A column was purged after {run.label} had read it. That purge did not search "
                "this run's results and log, which may quote the column.",
                stacklevel=2,
            )
    return [
        run_writer.record(connection, finished.author, replace(run, batch_id=batch_id))
        for run in finished.runs
    ]


def _delete(file: Path) -> None:
    with suppress(OSError):  # one that stays cannot be stored twice
        file.unlink()
