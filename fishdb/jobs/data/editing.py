"""Corrections to stored data, each as one revision."""

from collections.abc import Callable, Mapping
from typing import Any

from fishdb.errors import InvalidInputError
from fishdb.jobs.outcomes import Change
from fishdb.kinds import get_kind
from fishdb.store.data import datasets, edits, revert, revisions
from fishdb.store.data.dataset_writer import DatasetChange
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.doubts.on_change import Brought
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine.database import Database

Target = tuple[str, str, str | None]
"""A kind, a stock, and a dataset's name."""


def _change(
    database: Database,
    target: Target,
    message: str,
    apply: Callable[[NewRevision, DatasetVersion], DatasetChange],
) -> Change:
    kind, stock, name = target
    with (
        database.writing() as connection,
        NewRevision(connection, database.author, message) as revision,
    ):
        change = apply(revision, datasets.find(connection, stock, get_kind(kind), name))
        revision.notes += [("warning", text) for text in change.warnings]
    return Change(revision.number, [change])


def _spelled(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={'' if value is None else value}" for name, value in values.items())


def edit_rows(
    database: Database,
    target: Target,
    where: Mapping[str, Any],
    values: Mapping[str, Any] | None,
    delete: bool,
    every: bool,
    message: str | None,
) -> Change:
    if bool(values) == delete:
        raise InvalidInputError("Give either values to set, or delete.")
    if values:
        message = message or f"Set {_spelled(values)} where {_spelled(where)}"
        return _change(
            database,
            target,
            message,
            lambda new, dataset: edits.set_cells(new, dataset, where, values, every),
        )
    message = message or f"Delete where {_spelled(where)}"
    return _change(
        database,
        target,
        message,
        lambda new, dataset: edits.delete_rows(new, dataset, where, every),
    )


def set_attributes(
    database: Database, target: Target, attributes: Mapping[str, Any], message: str | None
) -> Change:
    def apply(revision: NewRevision, dataset: DatasetVersion) -> DatasetChange:
        writer = edits.writer_for(revision, dataset)
        writer.set_attributes(attributes)
        change = writer.finish()
        change.warnings += Brought(writer, has_lines=False).warnings()
        return change

    return _change(database, target, message or f"Set {_spelled(attributes)}", apply)


def rename(database: Database, target: Target, new_name: str, message: str | None) -> Change:
    def apply(revision: NewRevision, dataset: DatasetVersion) -> DatasetChange:
        writer = edits.writer_for(revision, dataset)
        writer.rename(new_name)
        return writer.finish()

    return _change(database, target, message or f"Rename to {new_name}", apply)


def retire(database: Database, target: Target, message: str | None) -> Change:
    return _change(database, target, message or "Retire the dataset", edits.retire)


def undo(database: Database, number: int, message: str | None) -> Change:
    message = message or f"Revert revision {number}"
    with (
        database.writing() as connection,
        NewRevision(connection, database.author, message) as revision,
    ):
        changes = revert.revert(revision, revisions.exactly(connection, number))
    return Change(revision.number, changes)
