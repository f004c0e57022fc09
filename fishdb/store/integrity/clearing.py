"""Clears the bytes of erased text from the database's files."""

import time
from collections.abc import Sequence

import sqlalchemy as sa

from fishdb.store.engine import locks
from fishdb.store.engine.database import Database, is_sqlite

READERS_SECONDS = 10
"""How long to wait for older transactions on PostgreSQL. Those of fishdb's readers are shorter."""

OLDER_TRANSACTIONS = """SELECT count(*) FROM pg_stat_activity
    WHERE datname = current_database() AND usename IS NOT NULL
    AND greatest(age(backend_xmin), age(backend_xid)) >= age(CAST(:erasing AS xid))"""
# VACUUM FULL notes, as a table's relfrozenxid, the oldest transaction that it had to allow for.
UNCLEARED_TABLES = """SELECT count(*) FROM pg_class
    WHERE relnamespace = CAST(quote_ident(current_schema()) AS regnamespace)
    AND relname = ANY(:tables) AND age(relfrozenxid) >= age(CAST(:erasing AS xid))"""


def begin_erasing(connection: sa.Connection) -> str | None:
    """Prepare a transaction to erase text. On PostgreSQL, give its number."""
    if is_sqlite(connection):
        connection.exec_driver_sql("PRAGMA secure_delete = ON")
        return None
    return str(connection.exec_driver_sql("SELECT txid_current()").scalar_one() % 2**32)


def clear(database: Database, tables: Sequence[str], erasing: str | None) -> bool:
    """Write the tables anew, and tell whether that cleared what the transaction erased.

    PostgreSQL keeps old rows, even then, for as long as an older transaction may read them.
    """

    def finds(query: str) -> bool:
        if erasing is None:
            return False
        with database.reading() as connection:
            values = {"erasing": erasing, "tables": list(tables)}
            return bool(connection.scalar(sa.text(query), values))

    # To queue for an old reader's lock instead would keep every new reader waiting too.
    deadline = time.monotonic() + locks.timeout_seconds(READERS_SECONDS)
    while finds(OLDER_TRANSACTIONS):
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.1)
    database.vacuum(tables)
    return not finds(UNCLEARED_TABLES)
