"""A page-for-page copy of a SQLite archive, taken while it is in use."""

import os
import sqlite3
import stat
from contextlib import closing, suppress
from pathlib import Path

from fishdb.errors import DatabaseError
from fishdb.files import written_whole
from fishdb.store.engine.database import Database, driver_of


def write_snapshot(database: Database, target: Path) -> None:
    with written_whole(target) as partial, database.reading() as connection:
        # A new file, as whoever opened the empty one could read on after a chmod.
        partial.unlink(missing_ok=True)
        partial.touch(0o600, exist_ok=False)
        try:
            with closing(sqlite3.connect(partial)) as copy:
                copy.execute("PRAGMA journal_mode = OFF")  # a failure would leave it behind
                driver_of(connection).backup(copy)
        except sqlite3.Error as error:
            raise DatabaseError(f"{target} could not be written: {error}.") from None
        _copy_permissions(Path(str(database.location.path)).stat(), partial)


def _copy_permissions(source: os.stat_result, copy: Path) -> None:
    mode = stat.S_IMODE(source.st_mode)
    if copy.stat().st_gid != source.st_gid:
        try:
            os.chown(copy, -1, source.st_gid)
        except OSError:
            mode &= ~stat.S_IRWXG  # they were another group's rights
    with suppress(OSError):  # some drives have no modes
        copy.chmod(mode)
