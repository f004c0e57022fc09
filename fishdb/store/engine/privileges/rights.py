"""Carries what others have on a PostgreSQL archive through a migration: grants, and their views."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import sqlalchemy as sa

from fishdb.errors import ConflictError, DatabaseError, listed
from fishdb.store.engine import schema
from fishdb.store.engine.database import VERSION_TABLE, driver_of
from fishdb.store.engine.privileges import guards

HAS_DEPENDENTS = "2BP01"
BLOCKED_BY_A_VIEW = (HAS_DEPENDENTS, "0A000", "42P16")

TAKES_RIGHTS_OF = {
    "accepted_estimates": "estimates",
    "catches": "catch_at_age",
    "files": "revisions",
    "results": "estimates",
    "revision_notes": "revisions",
    "run_quantities": "quantities",
    "stock_changes": "stocks",
    "stock_status": "estimates",
    "units": "quantities",
}
"""Whose rights a new view takes. Any other gets those that a role has on every view."""

GRANTS = """SELECT c.relname, a.privilege_type, acl.columns, a.is_grantable,
    CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
CROSS JOIN LATERAL (
    SELECT c.relacl, '' UNION ALL
    SELECT attacl, '(' || quote_ident(attname) || ')' FROM pg_attribute
    WHERE attrelid = c.oid AND attacl IS NOT NULL AND NOT attisdropped
) acl (items, columns)
LEFT JOIN LATERAL aclexplode(acl.items) a ON a.grantee <> c.relowner
WHERE n.nspname = current_schema() AND c.relname = ANY(%s)"""

DEPENDENTS = """SELECT DISTINCT r.ev_class::regclass::text
FROM pg_depend d JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
WHERE d.refobjid IN (SELECT to_regclass(name) FROM unnest(%s::text[]) name)"""


class Right(NamedTuple):
    privilege: str
    columns: str
    may_pass_on: bool
    role: str


@contextmanager
def preserved(connection: sa.Connection, views: Collection[str]) -> Iterator[None]:
    """Drop our guards and views for a block that makes the views again; then restore rights."""
    _act_as_owner(connection)
    names = [*schema.metadata.tables, *views]
    before = _rights(connection, names)
    guards.drop(connection)
    in_use = [name for name in reversed(list(views)) if not _dropped(connection, name)]
    theirs = {name for (name,) in driver_of(connection).execute(DEPENDENTS, [in_use])} - {*views}
    try:
        yield
    except sa.exc.DBAPIError as error:
        if in_use and getattr(error.orig, "sqlstate", None) in BLOCKED_BY_A_VIEW:
            raise ConflictError(
                f"The upgrade must change views that your own depend on: "
                f"{listed(sorted(theirs) or in_use)}. Drop yours, upgrade, and make them again. "
                "Nothing was changed."
            ) from None
        raise
    guards.create(connection)
    if before:
        _restore(connection, before, _rights(connection, names))


def _act_as_owner(connection: sa.Connection) -> None:
    """What an administrator's upgrade makes must belong to the owner, as the rest does."""
    query = f"""SELECT relowner::regrole::text, pg_has_role(relowner, 'MEMBER') FROM pg_class
        WHERE oid = to_regclass('{VERSION_TABLE}')"""
    for owner, is_member in connection.exec_driver_sql(query).all():
        if not is_member:
            raise DatabaseError(f"Only the archive's owner, the role {owner}, can upgrade it.")
        driver_of(connection).execute(f"SET LOCAL ROLE {owner}")


def _dropped(connection: sa.Connection, view: str) -> bool:
    """Drop a view unless a user's own depends on it, and say whether it was dropped."""
    try:
        with connection.begin_nested():
            connection.exec_driver_sql(f"DROP VIEW IF EXISTS {view}")
    except sa.exc.DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) != HAS_DEPENDENTS:
            raise
        return False
    return True


def _rights(connection: sa.Connection, names: list[str]) -> dict[str, set[Right]]:
    found: dict[str, set[Right]] = {}
    for name, *right in driver_of(connection).execute(GRANTS, [names]):
        found.setdefault(name, set()).update([Right(*right)] if right[0] else [])
    return found


def _restore(
    connection: sa.Connection, before: dict[str, set[Right]], now: dict[str, set[Right]]
) -> None:
    statements = []
    for name, held in now.items():
        wanted = before[name] if name in before else held | _rights_for_new(name, before)
        # Default privileges would give back what the owner took away.
        for privilege, columns, _, role in held - wanted:
            statements.append(f"REVOKE {privilege} {columns} ON {name} FROM {role}")
        for privilege, columns, may_pass_on, role in wanted - held:
            option = " WITH GRANT OPTION" if may_pass_on else ""
            statements.append(f"GRANT {privilege} {columns} ON {name} TO {role}{option}")
    if statements:
        driver_of(connection).execute(";".join(statements))


def _rights_for_new(name: str, before: dict[str, set[Right]]) -> set[Right]:
    tables = schema.metadata.tables
    whole = {old: {r for r in rights if not r.columns} for old, rights in before.items()}
    peers = [rights for old, rights in whole.items() if (old in tables) == (name in tables)]
    on_all = set.intersection(*peers) if peers else set()
    if name not in tables:
        return whole.get(TAKES_RIGHTS_OF.get(name, ""), on_all)
    rights = whole[schema.revision.name] | whole[schema.run.name]
    if name == schema.file.name:
        # A kept file may hold any kind of data, so only those who may read all get its bytes.
        partial = {right for right in rights - on_all if right.privilege == "SELECT"}
        return rights - partial | {right._replace(columns="(sha256)") for right in partial}
    return rights
