"""PostgreSQL triggers that let any role but the owner add to history, and never rewrite it.

Each guard is a condition, and a change that meets it is refused. They follow from the declared
tables, and are made anew after each migration, as the views are.
"""

from collections.abc import Iterator

import sqlalchemy as sa

from fishdb.store.engine import schema
from fishdb.store.engine.database import VERSION_TABLE, driver_of

# The path is set from the table, so that a schema can be renamed, and no other table stands in.
FUNCTION = """CREATE FUNCTION fishdb_guard() RETURNS trigger LANGUAGE plpgsql
SET search_path = pg_catalog, pg_temp AS $$
DECLARE
    is_refused boolean;
BEGIN
    IF pg_has_role((SELECT relowner FROM pg_class WHERE oid = TG_RELID), 'USAGE') THEN
        RETURN NULL;
    END IF;
    PERFORM set_config('search_path', quote_ident(TG_TABLE_SCHEMA) || ', pg_temp', TRUE);
    IF TG_LEVEL = 'ROW' THEN
        EXECUTE 'SELECT ' || TG_ARGV[0] INTO is_refused USING OLD, NEW;
    ELSE
        EXECUTE 'SELECT ' || TG_ARGV[0] INTO is_refused;
    END IF;
    IF is_refused THEN
        RAISE insufficient_privilege USING MESSAGE =
            'Only the archive''s owner may rewrite its history (' || TG_TABLE_NAME || ').';
    END IF;
    RETURN NULL;
END $$"""

OLD, NEW = "($1)", "($2)"
STOCK_COLUMNS = [column.name for column in schema.stock.columns if column.name != "id"]

UPDATABLE = {
    schema.stock: STOCK_COLUMNS,
    schema.dataset: ["name"],
    schema.dataset_version: [c.name for c in schema.dataset_version.c if not c.primary_key],
    schema.run: ["mark"],
    schema.quantity: ["unit", "description"],
    **{table: ["removed_in"] for table in schema.ROWS.values()},
}
"""The only columns that ordinary work updates."""

UNLOGGED = {
    schema.stock: " OR ".join(
        f"""({NEW}.{name} IS DISTINCT FROM {OLD}.{name} AND NOT EXISTS (
            SELECT FROM stored_stock_change c JOIN stored_stock s ON s.id = c.stock_id
            WHERE c.new_value IS NOT DISTINCT FROM s.{name} AND c.id = (
                SELECT max(id) FROM stored_stock_change
                WHERE stock_id = {NEW}.id AND detail = '{name}' AND action <> 'purged')))"""
        for name in STOCK_COLUMNS
    ),
    schema.dataset: f"""NOT EXISTS (
        SELECT FROM stored_dataset d JOIN stored_dataset_version v ON v.dataset_id = d.id
        WHERE d.id = {NEW}.id AND v.removed_in IS NULL AND v.name = d.name)""",
    schema.run: f"""(SELECT mark FROM stored_run WHERE id = {NEW}.id) IS DISTINCT FROM (
        SELECT mark FROM stored_run_mark WHERE run_id = {NEW}.id ORDER BY id DESC LIMIT 1)""",
}
"""What stands today must be what its log says, by the end of the transaction."""

FALSE_SEAL = """EXISTS (SELECT FROM new_rows n
    WHERE n.database_role IS DISTINCT FROM session_user OR (n.subject <> 'quantity' AND EXISTS (
        SELECT FROM stored_seal s WHERE s.subject = n.subject AND s.key = n.key AND s.id <> n.id
    )))"""


def drop(connection: sa.Connection) -> None:
    connection.exec_driver_sql("DROP FUNCTION IF EXISTS fishdb_guard() CASCADE")


def create(connection: sa.Connection) -> None:
    statements = [
        FUNCTION,
        _trigger("fixed", f"BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON {VERSION_TABLE}"),
        *(each for table in schema.metadata.tables.values() for each in _triggers(table)),
    ]
    driver_of(connection).execute(";\n".join(statements))


def _triggers(table: sa.Table) -> Iterator[str]:
    name = table.name
    fixed = ", ".join(f'"{c.name}"' for c in table.c if c.name not in UPDATABLE.get(table, ()))
    yield _trigger("fixed", f"BEFORE DELETE OR TRUNCATE OR UPDATE OF {fixed} ON {name}")
    # Large tables are guarded once a statement, not once a row.
    if late := _late_additions(table):
        yield _trigger("added", f"AFTER INSERT ON {name} REFERENCING NEW TABLE new_rows", late)
    if table in schema.ROWS.values():
        yield _trigger(
            "removed",
            f"AFTER UPDATE ON {name} REFERENCING OLD TABLE old_rows NEW TABLE new_rows",
            "EXISTS (SELECT FROM old_rows WHERE removed_in IS NOT NULL) OR "
            + _any_sealed("revision", "removed_in"),
        )
    if table is schema.dataset_version:
        yield _trigger(
            "removed",
            f"AFTER UPDATE ON {name} FOR EACH ROW",
            f"""{_sealed("revision", f"{OLD}.added_in")} AND (
                {OLD}.removed_in IS NOT NULL OR {_sealed("revision", f"{NEW}.removed_in")}
                OR to_jsonb({OLD}) - 'removed_in' <> to_jsonb({NEW}) - 'removed_in')""",
        )
    if table in UNLOGGED:
        when = f"AFTER UPDATE ON {name} INITIALLY DEFERRED FOR EACH ROW"
        yield _trigger("logged", when, UNLOGGED[table], "CONSTRAINT TRIGGER")


def _late_additions(table: sa.Table) -> str:
    """Nothing joins a revision or a run once that is sealed, but for a run's marks."""
    if table is schema.seal:
        return FALSE_SEAL
    if table in (schema.run, schema.run_mark):
        return ""
    subjects = {"added_in": "revision", "revision": "revision", "run_id": "run"}
    return " OR ".join(_any_sealed(of, name) for name, of in subjects.items() if name in table.c)


def _sealed(subject: str, number: str) -> str:
    return f"EXISTS (SELECT FROM stored_seal WHERE subject = '{subject}' AND key = {number}::text)"


def _any_sealed(subject: str, column: str) -> str:
    numbers = f"(SELECT DISTINCT {column} FROM new_rows) n"
    return f"EXISTS (SELECT FROM {numbers} WHERE {_sealed(subject, f'n.{column}')})"


def _trigger(name: str, when: str, refused: str = "TRUE", kind: str = "TRIGGER") -> str:
    return f"CREATE {kind} fishdb_{name} {when} EXECUTE FUNCTION fishdb_guard($if${refused}$if$)"
