"""A page-for-page copy of a SQLite archive, taken while it is in use."""

import sqlite3
from contextlib import closing
from pathlib import Path

from fishdb.errors import DatabaseError
from fishdb.files import written_whole
from fishdb.store.engine.database import Database, driver_of


def write_snapshot(database: Database, target: Path) -> None:
    with written_whole(target) as partial, database.reading() as connection:
        try:
            with closing(sqlite3.connect(partial)) as copy:
                driver_of(connection).backup(copy)
        except sqlite3.Error as error:
            raise DatabaseError(f"{target} could not be written: {error}.") from None
