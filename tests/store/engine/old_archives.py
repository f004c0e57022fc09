"""The frozen archive of the first format, on either database."""

import json
import shutil
import sqlite3
from contextlib import closing

from alembic.migration import MigrationContext
from alembic.operations import Operations
from alembic.script import ScriptDirectory

from fishdb.store.engine import bulk, schema
from fishdb.store.engine.views import DAYS_BETWEEN
from tests.fixtures.freeze import FOLDER
from tests.support import ROOT, behind_our_back

FROZEN = FOLDER / "format-0001.sqlite"
OLD_VIEWS = json.loads(FROZEN.with_suffix(".json").read_text())


def first_format(location, encoding="utf-8"):
    """Characters that the encoding lacks become question marks."""
    if not location.startswith("postgresql"):
        return shutil.copy(FROZEN, location)
    with (
        closing(sqlite3.connect(f"{FROZEN.as_uri()}?mode=ro", uri=True)) as frozen,
        behind_our_back(location) as connection,
    ):
        with Operations.context(MigrationContext.configure(connection)):
            ScriptDirectory(str(ROOT / "migrations")).get_revision("0001").module.upgrade()
        connection.exec_driver_sql(
            "CREATE TABLE fishdb_format (version_num varchar(32) PRIMARY KEY);"
            "INSERT INTO fishdb_format VALUES ('0001'); SET LOCAL TimeZone = UTC"
        )
        tables = {name for (name,) in frozen.execute("SELECT name FROM sqlite_master")}
        for table in (table for table in schema.metadata.sorted_tables if table.name in tables):
            rows = frozen.execute(f"SELECT * FROM {table.name}")
            cells = [
                [
                    c.encode(encoding, "replace").decode(encoding) if isinstance(c, str) else c
                    for c in row
                ]
                for row in rows
            ]
            bulk.insert_rows(connection, table, [c[0] for c in rows.description], cells)
        for (view,) in frozen.execute("SELECT sql FROM sqlite_master WHERE type = 'view'"):
            connection.exec_driver_sql(
                view.replace(DAYS_BETWEEN["sqlite"], DAYS_BETWEEN["postgresql"])
            )
    return location


def old_views(location):
    """The released columns of each released view, whatever the archive's format."""
    with behind_our_back(location) as connection:
        return {
            name: sorted(
                map(
                    repr,
                    connection.exec_driver_sql(f"SELECT {', '.join(view['columns'])} FROM {name}"),
                )
            )
            for name, view in OLD_VIEWS.items()
        }


def execute(location, statements):
    """As a user's own client would: with its own search_path, and no checks that can be spared."""
    if location.startswith("postgresql"):
        import psycopg

        with psycopg.connect(location) as plain:
            plain.execute(statements)
    else:
        with closing(sqlite3.connect(location)) as plain:
            plain.executescript(f"PRAGMA ignore_check_constraints = ON; {statements}")


def faults(archive):
    return list(archive.check().query("level == 'fault'").subject)
