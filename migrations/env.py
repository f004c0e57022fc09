"""Runs migrations inside the caller's transaction, with the views out of the way.

Views block changes to their tables on both databases, and hold no data. So they are dropped
before the migrations and made afterwards, as the installed release defines them.
"""

from alembic import context

from fishdb.store.migrate import VERSION_TABLE
from fishdb.store.views import definitions

connection = context.config.attributes["connection"]
views = definitions(connection.dialect.name)

context.configure(
    connection=connection, version_table=VERSION_TABLE, render_as_batch=True, transactional_ddl=True
)
for name in reversed(views):
    connection.exec_driver_sql(f"DROP VIEW IF EXISTS {name}")
context.run_migrations()
for name, query in views.items():
    connection.exec_driver_sql(f"CREATE VIEW {name} AS\n{query}")
