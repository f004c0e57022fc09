"""Brings an older archive up to date: its tables, and what its old rows can tell the new ones."""

import sqlalchemy as sa

from fishdb.jobs.runs import past_units
from fishdb.store.data.stocks import StockWriter
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database
from fishdb.store.integrity import old_formats


def upgrade(database: Database) -> migrate.Upgrade:
    def fill_in(connection: sa.Connection, from_format: str) -> None:
        if from_format < "0003":
            old_formats.add_categories(connection)
        if from_format < "0002":
            past_units.fill_in(connection)
            old_formats.add_first_seals(connection)
            StockWriter(connection, database.author, "Upgrade from format 0001").log_as_found()

    return migrate.upgrade(database, fill_in)
