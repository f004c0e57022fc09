"""Copies a whole archive, with its history, ids and hashes, while it is in use."""

from collections.abc import Iterator
from contextlib import closing
from typing import Any

import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError
from fishdb.files import written_whole
from fishdb.store.engine import bulk, migrate, portable, schema
from fishdb.store.engine.database import Database, is_sqlite
from fishdb.store.engine.location import Location
from fishdb.store.engine.snapshot import write_snapshot


def backup(database: Database, location: Location) -> None:
    """A backup is always a SQLite file, which opens like any archive."""
    target = location.path
    if target is None:
        raise InvalidInputError("A backup is a file. To fill another database, use 'fishdb copy'.")
    if target.exists():
        raise ConflictError(f"{target} already exists. A backup never overwrites a file.")
    if database.location.path:
        write_snapshot(database, target)
    else:
        with written_whole(target) as partial:
            copy(database, Location(path=partial.absolute()))


def copy(source: Database, location: Location) -> None:
    with closing(Database(location)) as target, migrate.creating(target) as writing:
        # An error while writing must not be told as the source's.
        for table, rows in _every_row(source, is_sqlite(writing)):
            bulk.insert_rows(writing, table, table.columns.keys(), rows)
        if not is_sqlite(writing):
            writing.exec_driver_sql(f"ANALYZE {', '.join(schema.metadata.tables)}")


def _every_row(source: Database, for_sqlite: bool) -> Iterator[tuple[sa.Table, list[Any]]]:
    with source.reading() as reading:
        for table in schema.metadata.sorted_tables:
            selected = ", ".join(
                portable.selected(reading, c, not for_sqlite) for c in table.columns
            )
            order = "ORDER BY id" if "id" in table.columns else ""
            for rows in bulk.fetch(reading, f"SELECT {selected} FROM {table.name} {order}"):
                yield table, rows
