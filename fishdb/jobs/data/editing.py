"""Corrections to stored data, each as one revision."""

from collections.abc import Callable, Mapping
from typing import Any

from fishdb.jobs.outcomes import Change
from fishdb.kinds import get_kind
from fishdb.requests import data as requests
from fishdb.store.data import corrections, datasets, edits, expected_revision, revert, revisions
from fishdb.store.data.checks.written_rows import WrittenRows
from fishdb.store.data.dataset_writer import DatasetChange
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine.database import Database


def _change(
    database: Database,
    request: requests.DatasetChangeRequest,
    usual_message: str,
    apply: Callable[[NewRevision, DatasetVersion], DatasetChange],
    where: Mapping[str, Any] | None = None,
) -> Change:
    """Apply a change to one dataset. `where` picks the rows that it is about, if not all."""
    with (
        database.writing() as connection,
        NewRevision(connection, database.author, request.message or usual_message) as revision,
    ):
        dataset = datasets.find(connection, request.stock, get_kind(request.kind), request.dataset)
        if (expected := request.expect_revision) is not None:
            if where:
                edits.require_unchanged(connection, dataset, where, expected)
            else:
                expected_revision.require_same_dataset(connection, dataset, expected)
        change = apply(revision, dataset)
        revision.notes += [("warning", text) for text in change.warnings]
    return Change(revision.number, [change])


def _as_text(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={'' if value is None else value}" for name, value in values.items())


def edit_rows(database: Database, request: requests.EditRequest) -> Change:
    where, values = request.where or {}, request.values

    def apply(revision: NewRevision, dataset: DatasetVersion) -> DatasetChange:
        revision.notes.append(("note", corrections.BY_EDIT))
        if request.add:
            return edits.add_row(revision, dataset, values)
        if request.delete:
            return edits.delete_rows(revision, dataset, where, request.every)
        return edits.set_cells(revision, dataset, where, values, request.every)

    if request.add:
        key = edits.key_of_new_row(get_kind(request.kind), values)
        return _change(database, request, f"Add {_as_text(values)}", apply, key)
    action = "Delete" if request.delete else f"Set {_as_text(values)}"
    return _change(database, request, f"{action} where {_as_text(where)}", apply, where)


def set_attributes(database: Database, request: requests.SetDatasetRequest) -> Change:
    def apply(revision: NewRevision, dataset: DatasetVersion) -> DatasetChange:
        writer = edits.writer_for(revision, dataset)
        writer.set_attributes(request.attributes)
        change = writer.finish()
        change.warnings += WrittenRows(writer, has_lines=False).warnings()
        return change

    return _change(database, request, f"Set {_as_text(request.attributes)}", apply)


def rename(database: Database, request: requests.RenameDatasetRequest) -> Change:
    def apply(revision: NewRevision, dataset: DatasetVersion) -> DatasetChange:
        writer = edits.writer_for(revision, dataset)
        writer.rename(request.new_name)
        return writer.finish()

    return _change(database, request, f"Rename to {request.new_name}", apply)


def retire(database: Database, request: requests.RetireDatasetRequest) -> Change:
    return _change(database, request, "Retire the dataset", edits.retire)


def undo(database: Database, request: requests.RevertRequest) -> Change:
    message = request.message or f"Revert revision {request.revision}"
    with (
        database.writing() as connection,
        NewRevision(connection, database.author, message) as revision,
    ):
        revision.notes.append(("note", corrections.BY_REVERT))
        number = revisions.exactly(connection, request.revision)
        changes = revert.revert(revision, number, request.expect_revision)
    return Change(revision.number, changes)
