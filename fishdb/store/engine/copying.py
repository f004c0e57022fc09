"""Copies a whole archive, with its history, ids and hashes, while it is in use."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from fishdb.errors import ConflictError, DatabaseError, InvalidInputError, listed
from fishdb.files import written_whole
from fishdb.store.engine import bulk, migrate, schema
from fishdb.store.engine.database import Database, is_sqlite
from fishdb.store.engine.location import Location
from fishdb.store.engine.snapshot import write_snapshot


def backup(database: Database, location: Location) -> None:
    """Copy the archive to a new SQLite file, which opens like any archive."""
    target = location.path
    if target is None:
        raise InvalidInputError("A backup is a file. To fill another database, use 'fishdb copy'.")
    if target.exists():
        raise ConflictError(f"{target} already exists. A backup never overwrites a file.")
    if database.location.path:
        write_snapshot(database, target)
    else:
        with written_whole(target) as partial:
            unfinished = Location(path=partial.absolute())
            try:
                copy(database, unfinished)
            except DatabaseError as error:
                raise DatabaseError(str(error).replace(str(unfinished), str(target))) from None


def copy(source: Database, location: Location) -> None:
    with new_archive(location) as writing:
        fill(writing, _every_row(source, is_sqlite(writing)))


@contextmanager
def new_archive(location: Location) -> Iterator[sa.Connection]:
    """The transaction that fills a new archive. If it fails, no file or journal is left."""
    path, is_ours = location.path, False
    was_there = bool(path and path.exists())
    try:
        with closing(Database(location)) as target, migrate.creating(target) as writing:
            is_ours = True
            yield writing
    except BaseException:
        # After a write has failed, SQLite leaves the rolling back to the next who opens the file.
        if path and is_ours:
            with suppress(OSError):
                if was_there:
                    os.truncate(path, 0)
                else:
                    path.unlink(missing_ok=True)
                Path(f"{path}-journal").unlink(missing_ok=True)
        raise


def fill(writing: sa.Connection, chunks: Iterable[tuple[sa.Table, list[Any]]]) -> None:
    """Insert chunks of rows into their tables in a new archive.

    A generator does the reading, so that an error in writing is not told as the source's.
    """
    for table, rows in chunks:
        bulk.insert_rows(writing, table, table.columns.keys(), rows)
    if not is_sqlite(writing):
        writing.exec_driver_sql(f"ANALYZE {', '.join(schema.metadata.tables)}")


def _every_row(source: Database, for_sqlite: bool) -> Iterator[tuple[sa.Table, list[Any]]]:
    with source.reading() as reading:
        if own := migrate.users_own_tables(reading):
            warnings.warn(f"Your own tables and views are not copied: {listed(own)}.", stacklevel=2)
        for table in schema.metadata.sorted_tables:
            for rows in rows_of(reading, table, for_sqlite):
                yield table, rows


def rows_of(
    reading: sa.Connection, table: sa.Table, for_sqlite: bool, condition: str = "1 = 1"
) -> Iterator[list[Any]]:
    """A table's rows in chunks, in the form that the target database takes."""
    if table is schema.file:  # one at a time, as they are large
        for digest in reading.scalars(sa.select(table.c.sha256).where(sa.text(condition))).all():
            yield list(reading.execute(table.select().filter_by(sha256=digest)))
        return
    selected = ", ".join(bulk.portable_column(reading, c, not for_sqlite) for c in table.columns)
    order = "ORDER BY id" if "id" in table.columns else ""
    yield from bulk.fetch(reading, f"SELECT {selected} FROM {table.name} WHERE {condition} {order}")
