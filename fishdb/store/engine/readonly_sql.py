"""Users' own SQL, held to reading by the database itself."""

import datetime
import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from typing import Any

import sqlalchemy as sa

from fishdb.errors import FishdbError, InvalidInputError, unknown, without_passwords
from fishdb.store.engine.database import Database, driver_of, is_sqlite
from fishdb.store.engine.query_rows import Rows

FETCH_ROWS = 5_000
ONLY_READING = "Only one SELECT is allowed: 'sql' never changes the archive or writes a file."
POWERFUL_ROLE = (
    "This PostgreSQL role can write files on the server, which a read-only transaction does not "
    "prevent. Use an ordinary role for queries."
)
READING_ACTIONS = {sqlite3.SQLITE_SELECT, sqlite3.SQLITE_READ, sqlite3.SQLITE_RECURSIVE}
DESCRIBING_PRAGMAS = {"table_info", "table_xinfo", "table_list", "index_list", "index_info"}
UNSAFE_FUNCTIONS = {"load_extension", "fts3_tokenizer"}

# Quoted text, comments and casts are matched first, so that a colon in them is left alone.
SQL_PARTS = re.compile(
    r"""(?<!\w)[eE]'(?:\\.|[^'\\])*'|'[^']*'|"[^"]*"|--[^\n]*|/\*.*?\*/"""
    r"|\$(?P<tag>\w*)\$.*?\$(?P=tag)\$|::|(?<!\w):(?P<name>[^\W\d]\w*)",
    re.DOTALL,
)


def query(
    database: Database, text: str, values: Mapping[str, Any], warn: Callable[[str], None]
) -> Rows:
    """Run a query. Its rows stream, and hold a read transaction until the last is read."""
    for match in SQL_PARTS.finditer(text):
        if match["name"] and match["name"] not in values:
            name = match["name"]
            raise InvalidInputError(f"The query uses :{name}. Give it with --param {name}=VALUE.")
    stream = _stream(database, text, values, warn)
    return Rows(next(stream), stream)


def _stream(
    database: Database, text: str, values: Mapping[str, Any], warn: Callable[[str], None]
) -> Iterator[Any]:
    """The columns' names, and then the rows."""
    with database.reading() as connection:
        errors = (connection.dialect.loaded_dbapi.Error, OverflowError)
        try:
            if is_sqlite(connection):
                cursor = _run_on_sqlite(connection, text, values)
            else:
                cursor = _run_on_postgresql(connection, text, values, warn)
            with closing(cursor):
                if cursor.description is None:
                    raise InvalidInputError(ONLY_READING)
                yield [column[0] for column in cursor.description]
                while rows := cursor.fetchmany(FETCH_ROWS):
                    yield from rows
        except errors as error:
            raise _explained(error, connection.dialect.name) from None
        finally:
            # Whatever the query set for its session goes with the connection.
            connection.invalidate()


def _authorize(action: int, first: str | None, second: str | None, *_: str | None) -> int:
    is_allowed = (
        action in READING_ACTIONS
        or (action == sqlite3.SQLITE_FUNCTION and second not in UNSAFE_FUNCTIONS)
        or (action == sqlite3.SQLITE_PRAGMA and str(first).lower() in DESCRIBING_PRAGMAS)
        # SQLite asks this when it first sets up json_each. query_only stops a real update.
        or (action == sqlite3.SQLITE_UPDATE and first == "sqlite_master")
    )
    return sqlite3.SQLITE_OK if is_allowed else sqlite3.SQLITE_DENY


def _run_on_sqlite(connection: sa.Connection, text: str, values: Mapping[str, Any]) -> Any:
    driver = driver_of(connection)
    driver.execute("PRAGMA query_only = ON")
    driver.set_authorizer(_authorize)
    driver.set_progress_handler(lambda: 0, 100_000)  # lets Ctrl-C into a long query
    return driver.execute(text, {name: _as_sqlite_holds(value) for name, value in values.items()})


def _as_sqlite_holds(value: Any) -> Any:
    """Dates and times are text there: in UTC, with no offset."""
    if isinstance(value, datetime.datetime):
        in_utc = value.astimezone(datetime.UTC) if value.tzinfo else value
        return in_utc.replace(tzinfo=None).isoformat(" ", "microseconds")
    return value.isoformat() if isinstance(value, datetime.date) else value


def _run_on_postgresql(
    connection: sa.Connection, text: str, values: Mapping[str, Any], warn: Callable[[str], None]
) -> Any:
    is_powerful = connection.exec_driver_sql(
        "SELECT pg_has_role('pg_write_server_files', 'USAGE')"
        " OR pg_has_role('pg_execute_server_program', 'USAGE')"
    ).scalar()
    if is_powerful:
        warn(POWERFUL_ROLE)
    connection.exec_driver_sql("SET LOCAL search_path TO DEFAULT")  # the user's own
    with_placeholders = SQL_PARTS.sub(
        lambda match: f"%({match['name']})s" if match["name"] else match[0], text.replace("%", "%%")
    )
    # A server-side cursor takes one query and nothing else, so no COMMIT can end the transaction.
    return driver_of(connection).cursor("fishdb_sql").execute(with_placeholders, dict(values))


def _explained(error: Exception, dialect: str) -> FishdbError:
    from fishdb.store.engine.views import definitions

    text = without_passwords((str(error).splitlines() or [""])[0])
    if getattr(error, "sqlite_errorname", None) == "SQLITE_INTERRUPT":
        raise KeyboardInterrupt
    if missing := re.search(r'no such table: (.+)|relation "(.+)" does not exist', text):
        return InvalidInputError(unknown("view", missing[1] or missing[2], definitions(dialect)))
    if re.search(
        r"authoriz|read-?only|one statement|multiple commands|transaction|may not be", text
    ):
        return InvalidInputError(ONLY_READING)
    if re.search(r"syntax error|cannot modify|DECLARE|INTO", text):
        return InvalidInputError(f"The query failed: {text}. {ONLY_READING}")
    return InvalidInputError(f"The query failed: {text}")
