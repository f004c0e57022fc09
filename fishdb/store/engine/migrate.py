"""Creates an archive, tells its format, and upgrades it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import sqlalchemy as sa

from fishdb.errors import ConflictError, DatabaseError, NotFoundError, SchemaVersionError
from fishdb.resources import shipped_folder
from fishdb.store.engine.database import Database, is_sqlite
from fishdb.store.engine.snapshot import write_snapshot

FORMATS = ("0001",)
"""The migrations in order, listed here so that opening an archive need not import Alembic."""

VERSION_TABLE = "fishdb_format"


@dataclass(frozen=True)
class Upgrade:
    from_format: str
    to_format: str
    backup: Path | None = None


def _table_names(connection: sa.Connection) -> list[str]:
    if is_sqlite(connection):
        query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
    else:
        query = """SELECT relname FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
            WHERE n.nspname = current_schema() AND relkind IN ('r', 'p', 'v')"""
    return list(connection.exec_driver_sql(query).scalars())


def _format_of(connection: sa.Connection) -> str | None:
    if VERSION_TABLE not in _table_names(connection):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()


def is_vacant(database: Database) -> bool:
    """Whether an archive could be created here."""
    if database.location.path and not database.location.path.exists():
        return True
    with database.reading() as connection:
        return not _table_names(connection)


def _known_format(database: Database) -> str:
    where = database.location
    if where.path and not where.path.exists():
        raise NotFoundError(
            f"There is no archive at {where}. Create one with 'fishdb init', or name one with --db."
        )
    with database.reading() as connection:
        found = _format_of(connection)
        if found is None and not _table_names(connection):
            raise SchemaVersionError(f"{where} is empty. Make it an archive with 'fishdb init'.")
    if found is None:
        raise SchemaVersionError(
            f"{where} is not a fishdb archive: it holds another program's tables. "
            "Name an archive with --db."
        )
    if found not in FORMATS:
        raise SchemaVersionError(
            f"{where} was written by a newer fishdb (format {found}; this one knows up to "
            f"{FORMATS[-1]}). Upgrade the fishdb package."
        )
    return found


def require_current(database: Database) -> None:
    found = _known_format(database)
    if found != FORMATS[-1]:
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
        with database.writing(altering=True) as connection:
            if _format_of(connection):
                raise ConflictError(f"{where} is already a fishdb archive. It was left as it is.")
            if _table_names(connection):
                raise ConflictError(
                    f"{where} is not a fishdb archive: it holds another program's tables. "
                    "An archive needs an empty database."
                )
            run_migrations(connection)
            yield connection
            _check_references(connection)
    except BaseException:
        if new_file and not new_file.stat().st_size:
            new_file.unlink()
        raise


def upgrade(database: Database) -> Upgrade:
    found = _known_format(database)
    if found == FORMATS[-1]:
        return Upgrade(found, found)
    backup = None
    if path := database.location.path:
        names = (path.with_name(f"{path.name}.format-{found}.{n}.backup") for n in count(1))
        backup = next(name for name in names if not name.exists())
        write_snapshot(database, backup)
    with database.writing(altering=True) as connection:
        run_migrations(connection)
        _check_references(connection)
    return Upgrade(found, FORMATS[-1], backup)


def run_migrations(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(shipped_folder("migrations")).replace("%", "%%"))
    command.upgrade(config, FORMATS[-1])


def _check_references(connection: sa.Connection) -> None:
    """SQLite's foreign keys are off while tables are altered, so look afterwards."""
    if is_sqlite(connection) and (
        row := connection.exec_driver_sql("PRAGMA foreign_key_check").first()
    ):
        raise DatabaseError(f"Rows of {row[0]} refer to nothing in {row[2]}. Nothing was changed.")
