"""Finds damage, and edits made behind the archive's back."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import sqlalchemy as sa

from fishdb.errors import DatabaseError, counted, listed
from fishdb.messages import Command, Message
from fishdb.store.data import datasets, kept_files, stocks, verifying
from fishdb.store.engine import migrate, schema, seals
from fishdb.store.engine.database import is_sqlite
from fishdb.store.runs import run_writer

RUNS_AT_ONCE = 200


class Finding(NamedTuple):
    """One thing that `check` found: a fault in the archive, or a note on odd data."""

    level: str
    stock: str | None
    subject: str
    code: str
    message: str


def _fault(subject: str, message: str, code: str = "altered", stock: str | None = None) -> Finding:
    return Finding("fault", stock, subject, code, message)


def _altered(subject: str, sign: str, stock: str | None = None, remedy: str = "") -> Finding:
    """The fault of something that was changed outside fishdb, as `sign` shows."""
    return _fault(subject, f"{sign}: it was changed outside fishdb." + remedy, stock=stock)


def faults(connection: sa.Connection) -> Iterator[Finding]:
    """Everything that is damaged or was changed outside fishdb, each subject once."""
    seen = set()
    for find_faults in (
        _database_faults,
        _seal_faults,
        _stock_faults,
        _version_faults,
        _mark_faults,
        _kept_file_faults,
        _run_faults,
        _misfiled_runs,
        _dataset_faults,
    ):
        for finding in find_faults(connection):
            if finding[:4] not in seen or finding.code == "damaged":
                seen.add(finding[:4])
                yield finding


def _database_faults(connection: sa.Connection) -> Iterator[Finding]:
    if views := migrate.faulty_views(connection):
        message = f"Missing or changed: {listed(views)}. 'fishdb upgrade' makes them again."
        yield _fault("views", message, "missing")
    if not is_sqlite(connection):
        return
    for message in connection.exec_driver_sql("PRAGMA integrity_check(20)").scalars():
        if message != "ok":
            yield _fault("database", message, "damaged")
    for table, parent in sorted(migrate.orphans(connection)):
        yield _fault(table, f"Rows refer to nothing in {parent}.", "damaged")


def _dataset_faults(connection: sa.Connection) -> Iterator[Finding]:
    found = list(_content_faults(connection))
    explained = {finding.subject.partition(":")[0] for finding in found}
    yield from found
    yield from (each for each in _row_number_faults(connection) if each.subject not in explained)


def _content_faults(connection: sa.Connection) -> Iterator[Finding]:
    for _, own in groupby(datasets.versions(connection), lambda version: version.dataset_id):
        history = list(own)
        last = history[-1]
        subject = f"{last.kind.name}:{last.name}"
        try:
            found = verifying.contents(connection, history)
        except DatabaseError as error:
            yield _fault(subject, error.message, stock=last.stock)
            continue
        stated = {version.revision: verifying.Content.stated(version) for version in history}
        if altered := [n for n, content in found.items() if not content or content != stated[n]]:
            remedy = (
                verifying.remedy(found)
                if last.revision in altered or None in found.values()
                else "Its rows of today are sound. Only a backup has the earlier ones."
            )
            message = f"Its content at revision {listed(altered)} does not match the stored hash"
            yield _altered(subject, message, last.stock, " " + remedy)
        if last.name != last.name_then:
            yield _altered(subject, f"Its history calls it '{last.name_then}'", last.stock)


def _run_faults(connection: sa.Connection) -> Iterator[Finding]:
    stored = connection.exec_driver_sql(
        """SELECT r.id, s.code, r.sha256, r.parameters FROM stored_run r
        JOIN stored_stock s ON s.id = r.stock_id ORDER BY r.id"""
    ).all()
    for start in range(0, len(stored), RUNS_AT_ONCE):
        some = stored[start : start + RUNS_AT_ONCE]
        parts = run_writer.read_parts(connection, some[0].id, some[-1].id)
        for run in some:
            if not run_writer.is_intact(run.sha256, run.parameters, [p[run.id] for p in parts]):
                yield _altered(f"run {run.id}", "It does not match its stored hash", run.code)


def _misfiled_runs(connection: sa.Connection) -> Iterator[Finding]:
    """Runs that read another stock's datasets. To build on another stock's run is allowed."""
    query = """SELECT r.id, own.code, other.code FROM stored_run r
        JOIN stored_run_input i ON i.run_id = r.id
        JOIN stored_dataset d ON d.id = i.dataset_id AND d.stock_id <> r.stock_id
        JOIN stored_stock own ON own.id = r.stock_id
        JOIN stored_stock other ON other.id = d.stock_id
        WHERE coalesce(r.mark, '') <> 'withdrawn' ORDER BY r.id, i.position"""
    for run_id, own, other in connection.exec_driver_sql(query):
        message = Message(
            f"It is filed under {own}, but read the datasets of {other}. Withdraw it with '",
            Command("mark", run_id, "withdrawn"),
            "', and run it again.",
        )
        yield _fault(f"run {run_id}", message, "misfiled", own)


def _seal_faults(connection: sa.Connection) -> Iterator[Finding]:
    if broken := seals.broken_links(connection):
        yield _altered("seals", f"Their chain is broken at number {listed(broken)}")
    sealed = seals.newest(connection).values()
    query = sa.select(schema.run.c.id, schema.stock.c.code).join_from(schema.run, schema.stock)
    stock_of = {f"run {run_id}": code for run_id, code in connection.execute(query)}
    for subject in seals.SUBJECTS:
        found = seals.digests(connection, subject)
        expected = {each.key: each.sha256 for each in sealed if each.subject == subject.name}
        if lost := [key for key in expected if key not in found]:
            message = f"{subject.name.capitalize()} {listed(lost)} is gone."
            yield _fault(f"{subject.name}s", message, "missing")
        for key, digest in found.items():
            if digest != expected.get(key):
                name = f"{subject.name} {key}"
                state = "does not match its seal" if key in expected else "has no seal"
                yield _altered(name, f"Its record {state}", stock_of.get(name))


def _stock_faults(connection: sa.Connection) -> Iterator[Finding]:
    log = schema.stock_change
    query = log.select().where(log.c.action.in_(stocks.SETTING_ACTIONS)).order_by(log.c.id)
    logged = {(row.stock_id, row.detail): row.new_value for row in connection.execute(query)}
    stored = connection.execute(schema.stock.select()).mappings().all()
    for stock_id in sorted({key[0] for key in logged} - {row["id"] for row in stored}):
        yield _fault("stocks", f"The stock {logged.get((stock_id, 'code'))} is gone.", "missing")
    for row in stored:
        names = [n for n in ("code", *stocks.DETAILS) if row[n] != logged.get((row["id"], n))]
        if names:
            sign = f"Its {listed(names)} is not as stock_changes has it"
            yield _altered("stock", sign, row["code"])


def _version_faults(connection: sa.Connection) -> Iterator[Finding]:
    """Versions that do not end where the next begins."""
    query = """SELECT added_in FROM (
            SELECT added_in, removed_in,
                lead(added_in) OVER (PARTITION BY dataset_id ORDER BY added_in) AS next_in
            FROM stored_dataset_version
        ) AS versions WHERE coalesce(removed_in, 0) <> coalesce(next_in, 0)"""
    for number in connection.exec_driver_sql(query).scalars():
        yield _altered(f"revision {number}", "What it wrote does not last as it should")


def _mark_faults(connection: sa.Connection) -> Iterator[Finding]:
    query = "SELECT run_id, mark FROM stored_run_mark ORDER BY id"
    logged: dict[int, str | None] = dict(list(connection.exec_driver_sql(query)))
    query = "SELECT r.id, r.mark, s.code FROM stored_run r JOIN stored_stock s ON s.id = r.stock_id"
    for run_id, mark, code in connection.exec_driver_sql(query):
        if mark != logged.get(run_id):
            yield _altered(f"run {run_id}", "Its mark is not the last in run_marks", code)


def _row_number_faults(connection: sa.Connection) -> Iterator[Finding]:
    """Gaps in rows' ids, which run from 1 and are never deleted."""
    for kind, table in schema.ROWS.items():
        query = f"SELECT count(*), coalesce(min(id), 1), coalesce(max(id), 0) FROM {table.name}"
        rows, first, last = connection.exec_driver_sql(query).one()
        if (first, last) != (1, rows):
            message = "Its rows' numbers have gaps: some were removed or renumbered."
            yield _fault(kind, message, "missing")


def _kept_file_faults(connection: sa.Connection) -> Iterator[Finding]:
    kept = kept_files.names_by_hash(connection)
    for digest, name in kept.items():
        if kept_files.intact_content(connection, digest) is None:
            yield _altered(f"file {name}", "Its kept copy is gone, or does not match its hash")
    if strays := set(connection.scalars(sa.select(schema.file.c.sha256))) - kept.keys():
        files = counted(strays, "kept file belongs", "kept files belong")
        yield _fault("files", f"{files} to no revision or run.")
