"""Connections and transactions, the same on SQLite and PostgreSQL."""

import getpass
import logging
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

import sqlalchemy as sa

from fishdb.errors import DatabaseError, FishdbError, InvalidInputError, without_passwords
from fishdb.messages import Message, Option
from fishdb.store.engine import locks
from fishdb.store.engine.location import Location
from fishdb.store.engine.sqlite_driver import SqliteDriver

VERSION_TABLE = "fishdb_format"
QUIET = logging.NullHandler()
SQLITE_CACHE_KIB = 32_768
LOCKED = "is locked by another program. Close that program, or try again when it is done"
READ_ONLY = "is read-only for you. Ask for write access, or work on a copy"
CANNOT_WRITE = "could not be written: the disk is full or failing, or the file is at a size limit"
LOCK_NOT_AVAILABLE = "55P03"
CAUSES = {
    "SQLITE_BUSY": LOCKED,
    "SQLITE_READONLY": READ_ONLY,
    "SQLITE_FULL": CANNOT_WRITE,
    "SQLITE_IOERR": CANNOT_WRITE,
    "SQLITE_CANTOPEN": "cannot be opened. Check that you may read and write it and its folder",
    "SQLITE_NOTADB": Message(
        "is not a fishdb archive, nor any SQLite database. Name an archive with ", Option("db")
    ),
    "SQLITE_CORRUPT": "is damaged. Restore it from a backup",
    LOCK_NOT_AVAILABLE: LOCKED,
    "25006": READ_ONLY,
    "42501": "does not give your role the rights for this. Ask its owner",
    "53100": CANNOT_WRITE,
    "3F000": "has no schema of the search_path that your role may use. Create one, or ask for it",
    "22P05": "is not in UTF8, and its encoding lacks a character of this text. Nothing was "
    "changed. Move the archive into a UTF8 database with 'fishdb copy'",
}

# A server, database or role may set these otherwise. They are set with each transaction, in the
# message that begins it, so that they hold behind a connection pooler too. The planner
# overrates recursive views, and with `jit` would compile for seconds what runs in milliseconds.
PINNED_SETTINGS = """SET LOCAL extra_float_digits = 3; SET LOCAL DateStyle = ISO;
    SET LOCAL IntervalStyle = postgres; SET LOCAL bytea_output = hex;
    SET LOCAL standard_conforming_strings = on; SET LOCAL jit = off"""
FIRST_SCHEMA = "quote_ident(current_schema())"
ARCHIVES_SCHEMA = f"""coalesce((SELECT relnamespace::regnamespace::text FROM pg_class
    WHERE oid = to_regclass('{VERSION_TABLE}')), {FIRST_SCHEMA})"""
ONLY_SCHEMA = "SELECT set_config('search_path', {} || ', pg_temp', TRUE)"


class Database:
    """One archive's database. Opening it writes nothing, and creates no file."""

    def __init__(
        self, location: Location, author: str | None = None, *, read_only: bool = False
    ) -> None:
        self.location, self.read_only = location, read_only
        self.author = author or os.environ.get("FISHDB_AUTHOR") or _user_name()
        refuse_nul([self.author])
        self._driver_errors: tuple[type[Exception], ...] = (sa.exc.DBAPIError, sqlite3.Error)
        if location.url is None:
            self._engine = sa.create_engine(
                "sqlite://", creator=self._connect_sqlite, poolclass=sa.QueuePool
            )
            sa.event.listen(self._engine, "checkout", self._drop_if_replaced)
        else:
            self._engine = self._postgresql_engine(location.url)
        sa.event.listen(self._engine, "before_cursor_execute", _check_values)

    def _connect_sqlite(self) -> SqliteDriver:
        # Transactions and waiting are ours. The journal stays, as WAL fails on network drives.
        path = quote(os.fsencode(Path(str(self.location.path)).as_posix()))
        mode = "ro" if self.read_only else "rw"
        driver = sqlite3.connect(
            f"file://{'' if path.startswith('/') else '/'}{path}?mode={mode}",
            uri=True,
            timeout=0,
            isolation_level=None,
            check_same_thread=False,
        )
        driver.execute("PRAGMA foreign_keys = ON")
        return SqliteDriver(driver, Path(str(self.location.path)))

    def _drop_if_replaced(self, _driver: Any, record: Any, _proxy: Any) -> None:
        """A connection would go on with its old file, after a backup is renamed over it."""
        try:
            found = os.stat(str(self.location.path))
            identity = found.st_dev, found.st_ino
        except OSError:
            identity = None
        if record.info.setdefault("file", identity) != identity:
            raise sa.exc.DisconnectionError  # the pool connects anew

    def _postgresql_engine(self, url: sa.URL) -> sa.Engine:
        try:
            import psycopg
        except ImportError:
            raise DatabaseError(
                'PostgreSQL needs a driver. In the fishdb folder, run: pip install ".[postgres]"'
            ) from None
        self._driver_errors += (psycopg.Error,)
        # With no handler, these would print a lost connection's error a second time.
        for name in ("psycopg", "sqlalchemy.pool"):
            logging.getLogger(name).addHandler(QUIET)
        options = {"connect_timeout": "15", **url.query, "client_encoding": "utf8"}
        return sa.create_engine(
            url.set(query=options),
            pool_pre_ping=True,
            execution_options={"postgresql_readonly": True} if self.read_only else {},
        )

    def close(self) -> None:
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees the archive as it stood when it began. It lets writers in."""
        with self._connected() as connection:
            if self.location.path:
                with driver_of(connection).reading():
                    yield connection
            else:
                connection.exec_driver_sql(
                    "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY;"
                    f" {PINNED_SETTINGS}; {ONLY_SCHEMA.format(ARCHIVES_SCHEMA)}"
                )
                yield connection

    @contextmanager
    def writing(
        self,
        keep: bool = True,
        altering: bool = False,
        anew: bool = False,
        on_wait: locks.OnWait = None,
    ) -> Iterator[sa.Connection]:
        """The one transaction that may write. It lands whole, or not at all.

        keep: false rolls it back, for a dry run.
        altering: lets a migration rebuild SQLite tables that others refer to.
        anew: works in the first schema of PostgreSQL's path, though a later one holds an archive.
        on_wait: makes it wait for a lock without end, and is called once if that takes a second.
        """
        once = cache(lambda: on_wait()) if on_wait else None
        with self._connected() as connection:
            if self.location.path:
                self._begin_sqlite_write(connection, altering, once)
            else:
                _begin_postgresql_write(connection, altering, anew, once)
            yield connection
            if keep:
                if self.location.path:
                    locks.commit_when_free(driver_of(connection), self.location.path, once)
                connection.commit()

    def vacuum(self, tables: Sequence[str]) -> None:
        """Write these tables anew, or all of a SQLite file, so that no deleted text stays there."""
        if self.location.path:
            with self._connected() as connection:
                driver = driver_of(connection)
                try:
                    # Readers make way for a commit, and this mode keeps its lock for the VACUUM.
                    self._when_free(connection, "BEGIN IMMEDIATE")
                    driver.execute("PRAGMA locking_mode = EXCLUSIVE").fetchall()
                    locks.commit_when_free(driver, self.location.path)
                    driver.execute("VACUUM")
                finally:
                    connection.invalidate()  # which gives up the lock
            return
        with self.reading() as connection:
            schema = connection.exec_driver_sql(f"SELECT {FIRST_SCHEMA}").scalar()
        with self._connected() as connection:
            driver = driver_of(connection)
            try:
                driver.autocommit = True
                driver.execute(f"SET lock_timeout = {_postgresql_wait_ms()}")
                for table in tables:
                    # The planner's statistics quote common values.
                    driver.execute(f"VACUUM (FULL, ANALYZE) {schema}.{table}")
            finally:
                connection.invalidate()

    def _begin_sqlite_write(
        self, connection: sa.Connection, altering: bool, on_wait: locks.OnWait
    ) -> None:
        # Setting these makes SQLite compile every statement anew, so it is done only on a change.
        if connection.info.get("altering", False) != altering:
            connection.exec_driver_sql(f"PRAGMA foreign_keys = {int(not altering)}")
            connection.exec_driver_sql(f"PRAGMA legacy_alter_table = {int(altering)}")
            # Rows that were damaged before must come through a migration or a copy as they are.
            connection.exec_driver_sql(f"PRAGMA ignore_check_constraints = {int(altering)}")
            connection.info["altering"] = altering
        # A reader that turns writer fails at once, so a writer takes its lock first.
        self._when_free(connection, "BEGIN IMMEDIATE", on_wait)
        connection.exec_driver_sql(f"PRAGMA cache_size = -{SQLITE_CACHE_KIB}")
        connection.exec_driver_sql("PRAGMA threads = 2")

    def _when_free(
        self, connection: sa.Connection, statement: str, on_wait: locks.OnWait = None
    ) -> None:
        path = Path(str(self.location.path))
        locks.execute_when_free(driver_of(connection), statement, path, on_wait)

    @contextmanager
    def _connected(self) -> Iterator[sa.Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except self._driver_errors as error:
            if _follows_ctrl_c(error):
                raise KeyboardInterrupt from None
            raise self.explain(error) from None
        except UnicodeEncodeError as error:
            raise InvalidInputError(f"{error.object!r} is not valid text.") from None

    def explain(self, error: BaseException) -> FishdbError:
        """Turn a driver's error into one plain message."""
        cause = getattr(error, "orig", None) or error
        code = getattr(cause, "sqlite_errorname", None) or getattr(cause, "sqlstate", None) or ""
        for prefix, explanation in CAUSES.items():
            if code.startswith(prefix):
                return DatabaseError(f"{self.location} ", explanation, ".")
        detail = without_passwords((str(cause).strip().splitlines() or ["no reason given"])[0])
        return DatabaseError(f"The database at {self.location} answered: {detail}")


def _postgresql_wait_ms() -> int:
    return max(1, round(1000 * locks.timeout_seconds(locks.POSTGRESQL_SECONDS)))


def _begin_postgresql_write(
    connection: sa.Connection, altering: bool, anew: bool, on_wait: locks.OnWait
) -> None:
    def begin(wait_ms: int) -> None:
        connection.exec_driver_sql(
            "; ".join(
                [
                    "SET TRANSACTION ISOLATION LEVEL READ COMMITTED",
                    f"SET LOCAL lock_timeout = {wait_ms}",
                    PINNED_SETTINGS,
                    *([locks.POSTGRESQL_DATABASE_LOCK] if altering else []),
                    ONLY_SCHEMA.format(FIRST_SCHEMA if anew else ARCHIVES_SCHEMA),
                    locks.POSTGRESQL_SCHEMA_LOCK,
                    *(["SET LOCAL lock_timeout = 0"] if on_wait else []),
                ]
            )
        )

    try:
        begin(round(1000 * locks.NOTICE_SECONDS) if on_wait else _postgresql_wait_ms())
    except sa.exc.DBAPIError as error:
        if not on_wait or getattr(error.orig, "sqlstate", None) != LOCK_NOT_AVAILABLE:
            raise
        connection.rollback()
        on_wait()
        begin(0)  # no limit


def refuse_nul(values: Iterable[object], connection: sa.Connection | None = None) -> None:
    """Refuse text with a NUL: PostgreSQL cannot hold one, and an archive may move there.

    What a SQLite archive holds already comes through a migration, or a copy to another file.
    """
    if connection is not None and connection.info.get("altering"):
        return
    for value in values:
        if isinstance(value, str) and "\0" in value:
            at = value.index("\0")
            raise InvalidInputError(
                f"The text {value[max(0, at - 40) : at + 20]!r} holds a NUL character (\\x00), "
                "which an archive cannot store. Take it out."
            )


def _check_values(
    connection: sa.Connection, _cursor: Any, _query: str, given: Any, context: Any, is_many: bool
) -> None:
    """Refuse a NUL among a statement's values. `bulk` makes its own check."""
    for row in getattr(context, "compiled_parameters", None) or (given if is_many else [given]):
        if isinstance(row, dict):
            # The log quotes what it replaces, and an old NUL must not bar its own repair.
            row = [value for name, value in row.items() if name != "old_value"]
        refuse_nul(row, connection)


def driver_of(connection: sa.Connection) -> Any:
    """The sqlite3 or psycopg connection, for bulk work inside the same transaction."""
    return connection.connection.driver_connection


def is_sqlite(connection: sa.Connection) -> bool:
    return connection.dialect.name == "sqlite"


def next_id(connection: sa.Connection, column: sa.Column[int]) -> int:
    """One more than the column's largest value. It is safe under the write lock."""
    query = f"SELECT coalesce(max({column.name}), 0) + 1 FROM {column.table.name}"
    return connection.exec_driver_sql(query).scalar_one()


def _follows_ctrl_c(error: BaseException | None) -> bool:
    """Whether an error came of Ctrl-C, which can make the rollback fail too."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _user_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"
