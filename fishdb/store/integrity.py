"""Finds damage, and edits made behind the archive's back."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from fishdb.errors import DatabaseError, listed
from fishdb.store.data import datasets, frames, revisions
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.hashing import content_hash, hash_rows
from fishdb.store.engine import schema
from fishdb.store.engine.database import is_sqlite
from fishdb.store.runs import run_writer

RUNS_AT_ONCE = 200


class Finding(NamedTuple):
    """`level` is fault, where the archive cannot be trusted, or note, where data look odd."""

    level: str
    stock: str | None
    subject: str
    code: str
    message: str


def faults(connection: sa.Connection) -> Iterator[Finding]:
    if is_sqlite(connection):
        yield from _file_faults(connection)
    yield from _revision_faults(connection)
    for _, history in groupby(datasets.versions(connection), lambda version: version.dataset_id):
        yield from _dataset_faults(connection, list(history))
    yield from _run_faults(connection)


def _file_faults(connection: sa.Connection) -> Iterator[Finding]:
    for message in connection.exec_driver_sql("PRAGMA integrity_check(20)").scalars():
        if message != "ok":
            yield Finding("fault", None, "database", "damaged", message)
    orphans = {(row[0], row[2]) for row in connection.exec_driver_sql("PRAGMA foreign_key_check")}
    for table, parent in sorted(orphans):
        yield Finding("fault", None, table, "damaged", f"Rows refer to nothing in {parent}.")


def _revision_faults(connection: sa.Connection) -> Iterator[Finding]:
    used = set(connection.scalars(sa.select(schema.dataset_version.c.added_in)))
    if empty := [n for n in range(1, revisions.latest(connection) + 1) if n not in used]:
        message = f"No dataset is left of revision {listed(empty)}."
        yield Finding("fault", None, "revisions", "missing", message)


def _dataset_faults(connection: sa.Connection, history: list[DatasetVersion]) -> Iterator[Finding]:
    """One pass over the rows gives what each revision added to the hash, and took from it."""
    last, kind = history[-1], history[-1].kind
    subject = f"{kind.name}:{last.name}"
    steps: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3, np.uint64))
    try:
        for chunk in frames.read_chunks(
            connection,
            kind,
            last.dataset_id,
            "1 = 1",
            also=("added_in", "removed_in"),
            rows=last.row_count,
        ):
            words = np.column_stack([hash_rows(kind, chunk).rows, np.ones(len(chunk), np.uint64)])
            for column, signed in (("added_in", words), ("removed_in", -words)):
                for revision, places in chunk.groupby(column).indices.items():
                    steps[int(revision)] += signed[places].sum(axis=0, dtype=np.uint64)
    except DatabaseError as error:
        yield Finding("fault", last.stock, subject, "altered", str(error))
        return
    sums, altered = np.zeros(3, np.uint64), []
    for version in history:
        sums += steps.pop(version.revision, np.zeros(3, np.uint64))
        sha256 = content_hash(kind, version.attributes, sums[:2], int(sums[2]))
        if (sha256, int(sums[2])) != (version.sha256, version.row_count):
            altered.append(version.revision)
    if altered or steps:
        message = (
            f"Its content at revision {listed([*altered, *steps])} does not match the stored "
            "hash: it was changed outside fishdb. Restore a backup."
        )
        yield Finding("fault", last.stock, subject, "altered", message)


def _run_faults(connection: sa.Connection) -> Iterator[Finding]:
    stored = connection.exec_driver_sql(
        """SELECT r.id, s.code, r.sha256, r.parameters FROM stored_run r
        JOIN stored_stock s ON s.id = r.stock_id ORDER BY r.id"""
    ).all()
    if lost := sorted(set(range(1, stored[-1].id if stored else 0)) - {run.id for run in stored}):
        yield Finding("fault", None, "runs", "missing", f"Run {listed(lost)} is gone.")
    for start in range(0, len(stored), RUNS_AT_ONCE):
        some = stored[start : start + RUNS_AT_ONCE]
        parts = run_writer.read_parts(connection, some[0].id, some[-1].id)
        for run in some:
            if not run_writer.is_intact(
                run.sha256, run.parameters, [part[run.id] for part in parts]
            ):
                message = "It does not match its stored hash: it was changed outside fishdb."
                yield Finding("fault", run.code, f"run {run.id}", "altered", message)
