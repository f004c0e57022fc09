"""Users' own SQL, held to reading by the database itself."""

import datetime
import re
import sqlite3
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

import sqlalchemy as sa

from fishdb.errors import FishdbError, InvalidInputError, unknown, without_passwords
from fishdb.messages import Placeholder, Remedy
from fishdb.store.engine.database import Database, driver_of, is_sqlite, refuse_nul
from fishdb.store.engine.query_rows import Rows

FETCH_ROWS = 5_000
LIMITED_FETCH_ROWS = 128
LARGEST_VALUE_BYTES = 1_000_000
LARGEST_ANSWER_BYTES = 200_000_000
MOST_COLUMNS = 300
TOO_BIG = "string or blob too big"
"""SQLite's words, which PostgreSQL is made to say too."""

NARROW = "Narrow it, or run it with 'fishdb sql', which has no limit."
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
COMPARISON = re.compile(r'(?i)(=|<>|\blike|\bglob|\bin\s*\((\s*"[^"]*"\s*,)*)\s*\Z')
"""The end of a query's start, where the next word is what something is compared with."""


def parameters_of(text: str) -> list[str]:
    """The names that a query writes as :NAME."""
    return [match["name"] for match in SQL_PARTS.finditer(text) if match["name"]]


def query(
    database: Database, text: str, values: Mapping[str, Any], warn: Callable[[str], None]
) -> Rows:
    """Run a query. Its rows stream, all from the moment when it began."""
    for name in parameters_of(text):
        if name not in values:
            remedy = Remedy(param={name: Placeholder("VALUE")})
            raise InvalidInputError(f"The query uses :{name}. Give it with ", remedy, ".")
    stream = _stream(database, text, values, warn)
    return Rows(next(stream), stream)


class _Limits:
    """Stops a query that takes too long, or whose answer could fill the memory or the disk."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.deadline = seconds, time.monotonic() + seconds

    def is_late(self) -> bool:
        return time.monotonic() >= self.deadline

    def too_slow(self) -> InvalidInputError:
        return InvalidInputError(f"The query was stopped after {self.seconds:g} seconds. {NARROW}")

    def impose(self, connection: sa.Connection) -> None:
        """Give the database the limits. PostgreSQL needs them again before each fetch."""
        driver = driver_of(connection)
        if is_sqlite(connection):
            driver.set_progress_handler(self.is_late, 1_000)
            driver.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, LARGEST_VALUE_BYTES)
            driver.setlimit(sqlite3.SQLITE_LIMIT_COLUMN, MOST_COLUMNS)
        else:
            left = max(1, round(1000 * (self.deadline - time.monotonic())) + 1)
            driver.execute(f"SET LOCAL statement_timeout = {left}")

    def rows(self, connection: sa.Connection, cursor: Any) -> Iterator[Sequence[Any]]:
        size, at_once = 0, 1 if is_sqlite(connection) else LIMITED_FETCH_ROWS
        while not self.is_late():
            if not is_sqlite(connection):
                self.impose(connection)
            if not (rows := cursor.fetchmany(at_once)):
                return
            size += sum(len(str(value)) + 1 for row in rows for value in row)
            if size > LARGEST_ANSWER_BYTES:
                most = LARGEST_ANSWER_BYTES / 1e6
                raise InvalidInputError(f"The answer is over {most:g} MB. {NARROW}")
            yield from rows
        raise self.too_slow()


@contextmanager
def limited_query(database: Database, text: str, seconds: float, **values: Any) -> Iterator[Rows]:
    """Run a query with limits on its time and size, for the site. Read it in the block."""

    def refuse(reason: str) -> None:
        raise InvalidInputError(reason)

    refuse_nul([text, *values.values()])
    for name in parameters_of(text):
        if name not in values:
            refuse(f"The query uses :{name}. Write the value in its place.")
    with closing(_stream(database, text, values, refuse, _Limits(seconds))) as stream:
        yield Rows(next(stream), stream)


def _with_small_rows(text: str) -> str:
    """PostgreSQL cannot limit a value's size, so a cast fails on a large row before it is sent."""
    masked = SQL_PARTS.sub(lambda m: (" " if m[0][0] in "-/" else "x") * len(m[0]), text)
    end = len(masked.rstrip("; \t\r\n"))
    if ";" in masked[:end]:
        raise InvalidInputError(ONLY_READING)
    return f"""SELECT * FROM (SELECT * FROM ({text[:end]}\n) AS asked OFFSET 0) AS answer
        WHERE CAST(CASE WHEN octet_length(CAST(ROW(answer.*) AS TEXT)) > {LARGEST_VALUE_BYTES}
            THEN '{TOO_BIG}' ELSE 'true' END AS BOOLEAN)"""


def _stream(
    database: Database,
    text: str,
    values: Mapping[str, Any],
    warn: Callable[[str], None],
    limits: _Limits | None = None,
) -> Generator[Any, None, None]:
    """The columns' names, and then the rows."""
    with database.reading() as connection:
        errors = (connection.dialect.loaded_dbapi.Error, OverflowError)
        try:
            if limits:
                limits.impose(connection)
            elif is_sqlite(connection):
                # This lets Ctrl-C into a long query.
                driver_of(connection).set_progress_handler(lambda: 0, 100_000)
            if is_sqlite(connection):
                cursor = _run_on_sqlite(connection, text, values, warn)
            else:
                text = _with_small_rows(text) if limits else text
                cursor = _run_on_postgresql(connection, text, values, warn)
            with closing(cursor):
                if cursor.description is None:
                    raise InvalidInputError(ONLY_READING)
                yield [column[0] for column in cursor.description]
                if limits:
                    yield from limits.rows(connection, cursor)
                else:
                    while rows := cursor.fetchmany(FETCH_ROWS):
                        yield from rows
        except errors as error:
            if limits and limits.is_late():
                raise limits.too_slow() from None
            if limits and TOO_BIG in str(error):
                large = f"a value or a row of over {LARGEST_VALUE_BYTES / 1e6:g} MB"
                raise InvalidInputError(f"The query makes {large}. {NARROW}") from None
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


def _run_on_sqlite(
    connection: sa.Connection, text: str, values: Mapping[str, Any], warn: Callable[[str], None]
) -> Any:
    driver = driver_of(connection)
    driver.execute("PRAGMA query_only = ON")
    driver.set_authorizer(_authorize)
    held = {name: _as_sqlite_holds(value) for name, value in values.items()}
    names = [part for part in SQL_PARTS.finditer(text) if part[0].startswith('"')]
    # Scripts have long written stock = "cod". They still work, with a warning.
    not_compared = [name for name in names if not COMPARISON.search(text, 0, name.start())]
    if word := _unknown_column(driver, text, held, not_compared):
        raise InvalidInputError(
            f"The query failed: no such column: {word}. Text goes in single quotes."
        )
    if word := _unknown_column(driver, text, held, names):
        warn(f"There is no such column as \"{word}\". Text goes in single quotes, as in '{word}'.")
    return driver.execute(text, held)


def _unknown_column(
    driver: Any, text: str, values: Mapping[str, Any], names: Sequence[re.Match[str]]
) -> str | None:
    """The first of these names in double quotes that is no column, which SQLite takes for text.

    It never does so with a name in backticks. So the query is compiled with those, and not run.
    """
    strict = text
    for name in reversed(names):
        inner = name[0][1:-1].replace("`", "``")
        strict = f"{strict[: name.start()]}`{inner}`{strict[name.end() :]}"
    try:
        if names:
            driver.execute(f"EXPLAIN {strict}", values).close()
    except sqlite3.Error as error:
        # Any other fault is told when the query itself runs.
        words = (name[0][1:-1] for name in names)
        return next((word for word in words if str(error) == f"no such column: {word}"), None)
    return None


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
    refusal = "authoriz|read-?only|one statement|multiple commands|transaction|may not be"
    if re.search(refusal, text):
        return InvalidInputError(ONLY_READING)
    may_write = re.search(r"syntax error|cannot modify|data-modifying|DECLARE|INTO", text)
    return InvalidInputError(f"The query failed: {text}", f". {ONLY_READING}" if may_write else "")
