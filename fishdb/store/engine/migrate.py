"""Creates an archive, tells its format, and upgrades it."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import sqlalchemy as sa

from fishdb.errors import ConflictError, DatabaseError, NotFoundError, SchemaVersionError, listed
from fishdb.messages import Option
from fishdb.resources import shipped_folder
from fishdb.store.engine.database import VERSION_TABLE, Database, is_sqlite
from fishdb.store.engine.snapshot import write_snapshot

FORMATS = ("0001", "0002", "0003")
"""The migrations in order, listed here so that opening an archive need not import Alembic."""

FOREIGN = "is not a fishdb archive: it holds another program's tables"


@dataclass(frozen=True)
class Upgrade:
    """What an upgrade did. `rebuilt` names the views that were missing or changed."""

    from_format: str
    to_format: str
    backup: Path | None = None
    rebuilt: tuple[str, ...] = ()


def _table_names(connection: sa.Connection) -> list[str]:
    if is_sqlite(connection):
        query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
    else:
        query = """SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
            WHERE n.nspname = current_schema() AND relkind IN ('r', 'p', 'v', 'm', 'f')"""
    return list(connection.exec_driver_sql(query).scalars())


def _format_of(connection: sa.Connection) -> str | None:
    if VERSION_TABLE not in _table_names(connection):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()


def users_own_tables(connection: sa.Connection) -> list[str]:
    """Tables and views that someone added to the archive."""
    from fishdb.store.engine.schema import metadata
    from fishdb.store.engine.views import definitions

    ours = {VERSION_TABLE, *metadata.tables, *definitions(connection.dialect.name)}
    return sorted(n for n in _table_names(connection) if n not in ours and n[:7] != "sqlite_")


def is_vacant(database: Database) -> bool:
    """Whether an archive could be created here."""
    path = database.location.path
    return bool(path and not path.exists()) or not _present_tables(database)


def _known_format(database: Database) -> str:
    where = database.location
    if where.path and not where.path.exists():
        advice = "Create one with 'fishdb init', or name one with "
        raise NotFoundError(f"There is no archive at {where}. ", advice, Option("db"), ".")
    with database.reading() as connection:
        found = _format_of(connection)
        if found is None and not _table_names(connection):
            raise SchemaVersionError(f"{where} is empty. Make it an archive with 'fishdb init'.")
    if found is None:
        raise SchemaVersionError(f"{where} {FOREIGN}. Name an archive with ", Option("db"), ".")
    if found not in FORMATS:
        raise SchemaVersionError(
            f"{where} was written by a newer fishdb (format {found}; this one knows up to "
            f"{FORMATS[-1]}). Upgrade the fishdb package."
        )
    return found


def is_current(database: Database) -> bool:
    return _known_format(database) == FORMATS[-1]


def require_current(database: Database) -> None:
    if (found := _known_format(database)) != FORMATS[-1]:
        raise SchemaVersionError(
            f"{database.location} is in an older format ({found}; this fishdb writes "
            f"{FORMATS[-1]}). Upgrade the archive with 'fishdb upgrade'."
        )


@contextmanager
def creating(database: Database) -> Iterator[sa.Connection]:
    """Make an archive where there is nothing yet. If the block fails, nothing is left."""
    where = database.location
    new_file = where.path if where.path and not where.path.exists() else None
    if new_file:
        try:
            new_file.touch()
        except OSError as error:
            raise DatabaseError(f"{where} cannot be created: {error.strerror}.") from None
    try:
        hides_another = not where.path and VERSION_TABLE in _present_tables(database)
        with database.writing(altering=True, anew=True) as connection:
            if _format_of(connection):
                raise ConflictError(f"{where} is already a fishdb archive. It was left as it is.")
            if _table_names(connection):
                raise ConflictError(f"{where} {FOREIGN}. An archive needs an empty database.")
            _require_utf8(database, connection)
            run_migrations(connection)
            yield connection
    except BaseException:
        if new_file and not new_file.stat().st_size:
            database.close()  # Windows deletes no file that is open
            new_file.unlink()
        raise
    if hides_another:
        warnings.warn(
            "A later schema of the search_path holds another archive. It was left as it is, and "
            "this address now opens the new one.",
            stacklevel=1,
        )
    # A backup is built under a temporary name, and is as safe in such a folder as any closed file.
    if (service := where.synced_by()) and ".partial" not in Path(str(where)).suffixes:
        warnings.warn(
            f"{where} is in a folder that {service} syncs, which can damage an archive that is in "
            "use. Keep the archive in another folder, and put its backups here.",
            stacklevel=1,
        )


def _present_tables(database: Database) -> list[str]:
    with database.reading() as connection:
        return _table_names(connection)


def _require_utf8(database: Database, connection: sa.Connection) -> None:
    if is_sqlite(connection):
        return
    if (encoding := connection.exec_driver_sql("SHOW server_encoding").scalar()) != "UTF8":
        raise DatabaseError(
            f"{database.location} is in the encoding {encoding}, and an archive needs UTF8. Make "
            "a database with: CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
        )


def upgrade(database: Database, fill_in: Callable[[sa.Connection, str], None]) -> Upgrade:
    """Bring an archive to the newest format in one transaction, after backing up a file.

    `fill_in` is given the old format's number, in the transaction that leaves it.
    """
    found = _known_format(database)
    if found == FORMATS[-1]:
        return Upgrade(found, found, rebuilt=_rebuild_views(database))
    with database.reading() as connection:
        if _format_of(connection) == found:
            _refuse_taken_names(connection, found)  # before a backup is made for nothing
    backup = None
    if path := database.location.path:
        names = (path.with_name(f"{path.name}.format-{found}.{n}.backup") for n in count(1))
        backup = next(name for name in names if not name.exists())
        write_snapshot(database, backup)
    with database.writing(altering=True) as connection:
        # Another program may have upgraded it while this one waited for its turn.
        if _format_of(connection) == found:
            _refuse_taken_names(connection, found)
            damaged = orphans(connection)
            run_migrations(connection)
            fill_in(connection, found)
            for table, parent in orphans(connection) - damaged:
                raise DatabaseError(
                    f"Rows of {table} refer to nothing in {parent}. Nothing was changed."
                )
    return Upgrade(found, FORMATS[-1], backup)


def _refuse_taken_names(connection: sa.Connection, found: str) -> None:
    """A table or view of the user's own must not be dropped to make way for a new one of ours."""
    from fishdb.store.engine.views import ADDED_IN

    new = {name for number, names in ADDED_IN.items() if number > found for name in names}
    if taken := sorted(name for name in _table_names(connection) if name.lower() in new):
        raise ConflictError(
            f"The archive has a table or view of your own named {listed(taken)}, and the new "
            "format needs that name. Rename yours, then upgrade. Nothing was changed."
        )


def faulty_views(connection: sa.Connection) -> list[str]:
    """The views that are missing or changed. On PostgreSQL only missing ones are found."""
    from fishdb.store.engine.views import definitions

    views = definitions(connection.dialect.name)
    if not is_sqlite(connection):
        return sorted(views.keys() - set(_table_names(connection)))
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'view'"
    texts: dict[str, str] = dict(list(connection.exec_driver_sql(query)))
    return [
        name for name, text in views.items() if texts.get(name) != f"CREATE VIEW {name} AS\n{text}"
    ]


def _rebuild_views(database: Database) -> tuple[str, ...]:
    with database.reading() as connection:
        faulty = tuple(faulty_views(connection))
    if faulty:
        with database.writing(altering=True) as connection:
            run_migrations(connection)
    return faulty


def run_migrations(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, FORMATS[-1])


def orphans(connection: sa.Connection) -> set[tuple[str, str]]:
    """Tables with rows that refer to nothing, each with the other table. PostgreSQL has none."""
    if not is_sqlite(connection):
        return set()
    return {(row[0], row[2]) for row in connection.exec_driver_sql("PRAGMA foreign_key_check")}
