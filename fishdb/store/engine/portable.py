"""Reads a stored table so that SQLite and PostgreSQL give the same values."""

from typing import Any

import sqlalchemy as sa

from fishdb.store.engine.database import is_sqlite


def selected(reading: sa.Connection, column: sa.Column[Any], with_zone: bool = False) -> str:
    """A column's SQL. Dates and times are text, in UTC, as SQLite holds them."""
    name = f'"{column.name}"'
    if isinstance(column.type, sa.DateTime):
        if not is_sqlite(reading):
            name = f"to_char({name} AT TIME ZONE 'UTC', 'YYYY-MM-DD HH24:MI:SS.US')"
        return f"{name} || '+00'" if with_zone else name
    if isinstance(column.type, sa.Date) and not is_sqlite(reading):
        return f"to_char({name}, 'YYYY-MM-DD')"
    return name


def spelled(cell: object) -> object:
    """Flags, whole numbers and -0.0 get one spelling, for hashing."""
    return cell + 0.0 if isinstance(cell, int | float) else cell
