"""Inserts and fetches many rows through the driver, as SQLAlchemy is slow on each row."""

import math
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import sqlalchemy as sa

from fishdb.store.engine.database import driver_of, is_sqlite, refuse_nul
from fishdb.store.engine.query_rows import quoted

CHUNK_ROWS = 20_000
MOST_VARIABLES = 20_000
_cursor_numbers = count()


def insert(
    connection: sa.Connection,
    table: sa.Table,
    columns: Mapping[str, Sequence[Any]],
    constants: Mapping[str, int] | None = None,
) -> None:
    """Insert columns of plain Python values. SQLite would store a numpy integer as a blob."""
    constants = constants or {}
    length = len(next(iter(columns.values()), ()))
    if not length:
        return
    names = quoted([*constants, *columns])
    driver = driver_of(connection)
    if not is_sqlite(connection):
        repeated = ([value] * length for value in constants.values())
        with (
            driver.cursor() as cursor,
            cursor.copy(f"COPY {table.name} ({names}) FROM STDIN") as to,
        ):
            for row in zip(*repeated, *columns.values(), strict=True):
                to.write_row(row)
        return
    width = len(columns)
    cells: list[Any] = [None] * (length * width)
    for offset, column in enumerate(columns.values()):
        cells[offset::width] = column
    fixed = [str(int(value)) for value in constants.values()]
    one_row = f"({','.join([*fixed, *'?' * width])})"
    # Many rows a statement spare most of the cost of each call. OR FAIL spares a journal for
    # each statement: any error ends the whole transaction anyway.
    start, done = f"INSERT OR FAIL INTO {table.name} ({names}) VALUES ", 0
    most = min(MOST_VARIABLES, driver.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER))
    for step in (most // width * width, 999 // width * width, width):
        batches = range(done, len(cells) - step + 1, step)
        if batches:
            statement = start + ",".join([one_row] * (step // width))
            driver.executemany(statement, (cells[at : at + step] for at in batches))
            done = batches[-1] + step


def insert_rows(
    connection: sa.Connection,
    table: sa.Table,
    names: Sequence[str],
    rows: Sequence[Sequence[Any]],
    constants: Mapping[str, int] | None = None,
) -> None:
    """Insert rows of cells in the order of `names`. `constants` go into every row."""
    blank = null_of(connection)
    if rows:
        columns = zip(names, zip(*rows, strict=True), strict=True)
        named = {name: [blank if c is None else c for c in cells] for name, cells in columns}
        for name in names:
            if isinstance(table.c[name].type, sa.Text):
                refuse_nul(named[name], connection)
        insert(connection, table, named, constants)


def portable_column(reading: sa.Connection, column: sa.Column[Any], with_zone: bool = False) -> str:
    """SQL that reads a column alike on both databases: dates and times as text, in UTC."""
    name = f'"{column.name}"'
    if isinstance(column.type, sa.DateTime):
        if not is_sqlite(reading):
            name = f"to_char({name} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US')"
        return f"{name} || '+00'" if with_zone else name
    if isinstance(column.type, sa.Date) and not is_sqlite(reading):
        return f"to_char({name}, 'YYYY-MM-DD')"
    return name


def null_of(connection: sa.Connection) -> float | None:
    """The quickest value to bind for NULL. SQLite stores NaN as NULL, and binds it faster."""
    return math.nan if is_sqlite(connection) else None


def drop_indexes(connection: sa.Connection, table: sa.Table) -> list[str]:
    """Drop a SQLite table's indexes, and give the statements that make them again.

    Building an index takes a third of the time of feeding it rows in no order. It is all one
    transaction, so nobody sees the table without them.
    """
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'index' AND tbl_name = ?"
    found = connection.exec_driver_sql(query, (table.name,)).all()
    ours = [(name, sql) for name, sql in found if name in {index.name for index in table.indexes}]
    for name, _ in ours:
        connection.exec_driver_sql(f"DROP INDEX {name}")
    return [sql for _, sql in ours]


def fetch(connection: sa.Connection, query: str) -> Iterator[list[tuple[Any, ...]]]:
    """A query's rows, a chunk at a time. The query holds no text of a user's."""
    driver = driver_of(connection)
    name = () if is_sqlite(connection) else (f"fishdb_{next(_cursor_numbers)}",)
    cursor = driver.cursor(*name)
    try:
        cursor.execute(query)
        while rows := cursor.fetchmany(CHUNK_ROWS):
            yield rows
    finally:
        # A reader that stops early, as on a closed pipe, gets here after the archive has closed.
        with suppress(sqlite3.ProgrammingError):
            cursor.close()
