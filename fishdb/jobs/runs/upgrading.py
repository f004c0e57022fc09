"""Brings an older archive up to date: its tables, and what its old rows can tell the new ones."""

import sqlalchemy as sa

from fishdb.jobs.runs import past_units
from fishdb.store.data.stocks import StockWriter
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database
from fishdb.store.integrity import first_seals


def upgrade(database: Database) -> migrate.Upgrade:
    def fill_in(connection: sa.Connection, from_format: str) -> None:
        if from_format == "0001":
            past_units.fill_in(connection)
            first_seals.seal_what_exists(connection)
            StockWriter(connection, database.author, "Upgrade from format 0001").log_as_found()

    return migrate.upgrade(database, fill_in)
