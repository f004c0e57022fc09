"""Reads a dataset's stored rows as data frames, and writes them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import DatabaseError
from fishdb.kinds import DTYPES, Column, Kind
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine import bulk
from fishdb.store.engine.database import is_sqlite, next_id
from fishdb.store.engine.query_rows import is_in, quoted
from fishdb.store.engine.schema import ROWS

LIVE = "removed_in IS NULL"


def in_force(revision: int, prefix: str = "") -> str:
    """An SQL condition for the rows that stood at a revision."""
    added, removed = f"{prefix}added_in", f"{prefix}removed_in"
    return f"{added} <= {revision:d} AND ({removed} IS NULL OR {removed} > {revision:d})"


def order_by(connection: sa.Connection, kind: Kind, prefix: str = "") -> str:
    """Key order, the same under any database's collation. A tag's events go by date."""
    collation = "" if is_sqlite(connection) else ' COLLATE "C"'
    keys = [column for column in kind.columns if column.is_key]
    terms = {c.name: f'{prefix}"{c.name}"{collation if c.type == "text" else ""}' for c in keys}
    if "event" in terms:
        terms["date"] += f" NULLS LAST, {terms.pop('event')} DESC"
    return "ORDER BY " + ", ".join(terms.values())


def _chunks(
    connection: sa.Connection, kind: Kind, clauses: str, also: Sequence[str] = ()
) -> Iterator[pd.DataFrame]:
    """The rows that these SQL clauses choose, a part at a time, as frames indexed by row id."""
    columns = [*kind.columns, *(Column(name, "integer", "", is_optional=True) for name in also)]
    query = f"SELECT {quoted([*kind.names, *also])}, id FROM {ROWS[kind.name].name} {clauses}"
    for fetched in bulk.fetch(connection, query):
        try:
            yield _frame(columns, fetched)
        except (TypeError, ValueError) as error:
            message = f"A stored {kind.name} value is of the wrong type: {error}"
            raise DatabaseError(message) from None


def scan(
    connection: sa.Connection, version: DatasetVersion, condition: str, also: Sequence[str] = ()
) -> Iterator[pd.DataFrame]:
    """A dataset's rows that meet an SQL condition, in any order. `also` adds integer columns."""
    clauses = f"WHERE dataset_id = {version.dataset_id:d} AND ({condition})"
    table = ROWS[version.kind.name]
    # Where a dataset is much of its table, SQLite reads it faster in the order that it lies in.
    if is_sqlite(connection) and 10 * version.row_count > next_id(connection, table.c.id):
        clauses = f"NOT INDEXED {clauses}"
    return _chunks(connection, version.kind, clauses, also)


def read_where(
    connection: sa.Connection, kind: Kind, dataset_id: int, condition: str
) -> pd.DataFrame:
    clauses = f"WHERE dataset_id = {dataset_id:d} AND ({condition}) {order_by(connection, kind)}"
    return joined(kind, _chunks(connection, kind, clauses))


def read_by_id(connection: sa.Connection, kind: Kind, ids: Iterable[int]) -> pd.DataFrame:
    ids = list(ids)
    parts = (_chunks(connection, kind, f"WHERE {some}") for some in _id_conditions(ids))
    return joined(kind, chain.from_iterable(parts)).loc[ids]


def has_value(
    connection: sa.Connection, version: DatasetVersion, columns: Sequence[str], ids: np.ndarray
) -> bool:
    """Whether any of these rows has a value in one of these columns."""
    table = ROWS[version.kind.name]
    is_filled = sa.or_(*(table.c[name].is_not(None) for name in columns))
    query = sa.select(table.c.id).where(is_filled).limit(1)
    return any(connection.scalar(query.where(sa.text(c))) for c in _id_conditions(ids.tolist()))


def chunks_of(connection: sa.Connection, version: DatasetVersion) -> Iterator[pd.DataFrame]:
    own = f"dataset_id = {version.dataset_id:d} AND {in_force(version.revision)}"
    return _chunks(connection, version.kind, f"WHERE {own} {order_by(connection, version.kind)}")


def read(connection: sa.Connection, version: DatasetVersion) -> pd.DataFrame:
    return joined(version.kind, chunks_of(connection, version)).reset_index(drop=True)


def joined(kind: Kind, chunks: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One frame from chunks, with the kind's columns even if there are no chunks."""
    return pd.concat(list(chunks) or [_frame(kind.columns, [])])


def _frame(columns: Sequence[Column], rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    cells = np.fromiter(chain.from_iterable(rows), object, len(rows) * (len(columns) + 1))
    cells = cells.reshape(len(rows), len(columns) + 1)
    typed = {column.name: typed_column(column, cells[:, at]) for at, column in enumerate(columns)}
    return pd.DataFrame(typed, copy=False).set_axis(cells[:, -1].astype(np.int64))


def typed_column(column: Column, cells: np.ndarray) -> pd.Series:
    """A series of the column's type, from Python values with None for missing."""
    if column.type == "text":
        return pd.Series(cells.copy(), dtype=object, copy=False)
    if column.type == "date":
        codes, days = pd.factorize(cells)
        return pd.Series(np.array([*days, None], dtype="datetime64[s]")[codes])
    if column.type == "integer":
        numbers = pd.Series(cells.astype(float))
        return numbers.astype("Int64" if column.is_optional else "int64")
    return pd.Series(cells.astype(DTYPES[column.type]))


def with_defaults(kind: Kind, frame: pd.DataFrame, every: bool = True) -> pd.DataFrame:
    """The frame with the columns that it lacks at their defaults: all, or those that have one."""
    lacking = {
        column.name: typed_column(column, np.array([column.default], dtype=object))
        .repeat(len(frame))
        .set_axis(frame.index)
        for column in kind.columns
        if column.name not in frame and (every or column.default is not None)
    }
    return frame.assign(**lacking)


def plain_values(cells: pd.Series, missing: float | None = None) -> list[Any]:
    """A series as a list of Python values, with dates as text."""
    if cells.dtype.kind == "M":
        codes, days = pd.factorize(cells.to_numpy("datetime64[D]").astype(np.int64))
        texts = days.astype("datetime64[D]").astype(str).astype(object)
        return np.where(texts == "NaT", np.array(missing, dtype=object), texts)[codes].tolist()
    return cells.to_numpy(dtype=object, na_value=missing).tolist()


def insert(
    connection: sa.Connection, kind: Kind, frame: pd.DataFrame, dataset_id: int, revision: int
) -> None:
    table = ROWS[kind.name]
    missing = bulk.null_of(connection)
    columns: dict[str, Sequence[Any]] = {
        c.name: frame[c.name].tolist()
        if c.type == "text" and not c.is_optional
        else plain_values(frame[c.name], missing)
        for c in kind.columns
        if c.name in frame
    }
    if not is_sqlite(connection):  # SQLite counts on from the largest id by itself
        first = next_id(connection, table.c.id)
        columns["id"] = range(first, first + len(frame))
    bulk.insert(connection, table, columns, {"dataset_id": dataset_id, "added_in": revision})


def remove(connection: sa.Connection, kind: Kind, ids: Sequence[int], revision: int) -> None:
    """Mark rows as retired by a revision. They stay in history."""
    update = f"UPDATE {ROWS[kind.name].name} SET removed_in = {revision:d}"
    for some in _id_conditions(ids):
        connection.exec_driver_sql(f"{update} WHERE {some}")


def _id_conditions(ids: Sequence[int]) -> Iterator[str]:
    """SQL conditions for these rows, each for no more than a statement can take."""
    for start in range(0, len(ids), bulk.CHUNK_ROWS):
        yield is_in("id", ids[start : start + bulk.CHUNK_ROWS])
