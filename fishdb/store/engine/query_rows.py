"""A query's answer, light enough to print without importing pandas."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa


@dataclass(frozen=True)
class Rows:
    """Named columns and their rows. The rows may be a stream, to be read once."""

    columns: Sequence[str]
    rows: Iterable[Sequence[Any]]

    def dicts(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)


def select(connection: sa.Connection, query: str, values: Mapping[str, Any] | None = None) -> Rows:
    """Run one of our own queries, and give flags and times the same form on both databases."""
    result = connection.execute(sa.text(query), dict(values or {}))
    columns = list(result.keys())
    return Rows(columns, normalized(columns, result))


def normalized(columns: Sequence[str], found: Iterable[Sequence[Any]]) -> list[list[Any]]:
    """Rows with flags as booleans and times as text in UTC, on either database."""
    rows = [list(row) for row in found]
    for at, name in enumerate(columns):
        if name.startswith("is_") or name.endswith("_at"):
            convert = bool if name.startswith("is_") else utc_text
            for row in rows:
                row[at] = None if row[at] is None else convert(row[at])
    return rows


def quoted(names: Iterable[str]) -> str:
    """Columns' names as a list for SQL."""
    return ", ".join(f'"{name}"' for name in names)


def is_in(column: str, numbers: Iterable[int]) -> str:
    """An SQL condition that a column holds one of these numbers."""
    return f"{column} IN ({', '.join(map('{:d}'.format, numbers)) or 'NULL'})"


def where(**filters: object) -> tuple[str, dict[str, object]]:
    """A WHERE clause for the filters that are set, and its values."""
    values = {name: value for name, value in filters.items() if value is not None}
    return "WHERE " + (" AND ".join(f"{name} = :{name}" for name in values) or "1 = 1"), values


def utc_text(moment: datetime.datetime | str) -> str:
    """A stored time as text in UTC, such as 2020-01-31T12:00:00Z."""
    if not isinstance(moment, str):
        moment = str(moment.astimezone(datetime.UTC))
    return f"{moment[:10]}T{moment[11:19]}Z"


def now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)
