"""Runs migrations inside the caller's transaction, with the views out of the way.

Views block changes to their tables on both databases, and hold no data. So they are dropped
before the migrations and made afterwards, as the installed release defines them. So are
PostgreSQL's guards.
"""

import warnings

from alembic import context

from fishdb.store.engine.database import VERSION_TABLE, is_sqlite
from fishdb.store.engine.privileges import rights
from fishdb.store.engine.schema import metadata
from fishdb.store.engine.views import definitions

connection = context.config.attributes["connection"]
views = definitions(connection.dialect.name)


def sqlite_indexes() -> set[str]:
    """Alembic alters a SQLite table by rebuilding it, and loses its indexes on expressions."""
    query = "SELECT name FROM sqlite_master WHERE type = 'index'"
    return set(connection.exec_driver_sql(query).scalars()) if is_sqlite(connection) else set()


def migrate(create: str) -> None:
    indexes = sqlite_indexes()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Skipped unsupported reflection of expression-based")
        context.run_migrations()
    lost = indexes - sqlite_indexes()
    for table in metadata.tables.values():
        for index in (index for index in table.indexes if index.name in lost):
            index.create(connection)
    for name, query in views.items():
        connection.exec_driver_sql(f"{create} {name} AS\n{query}")


context.configure(
    connection=connection, version_table=VERSION_TABLE, render_as_batch=True, transactional_ddl=True
)
if is_sqlite(connection):
    for view in reversed(views):
        connection.exec_driver_sql(f"DROP VIEW IF EXISTS {view}")
    migrate("CREATE VIEW")
else:
    with rights.preserved(connection, views):
        migrate("CREATE OR REPLACE VIEW")
