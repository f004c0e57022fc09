"""The order of a stock's indices in its survey file, by which `model.cfg` knows them."""

from collections.abc import Sequence

import sqlalchemy as sa

from fishdb.kinds import KINDS
from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine import schema

INDEX = KINDS["index"]


def in_file_order(
    connection: sa.Connection,
    found: Sequence[DatasetVersion],
    of_stock: Sequence[DatasetVersion],
    revision: int,
) -> list[DatasetVersion]:
    """Sort the indices among `found` as their survey files listed them.

    Each import in turn puts the indices that it lists in its order. The rest keep their places.

    The archive knows a file's order from the import's notes, which describe each index as read.
    """
    order = list(found)
    if sum(d.kind is INDEX for d in found) < 2:
        return order
    is_own = schema.dataset.c.id.in_([d.dataset_id for d in of_stock])
    history = [v for v in datasets.versions(connection, is_own) if v.revision <= revision]
    for number, notes in _notes_on_indices(connection, {v.revision for v in history}).items():
        indices = (v for v in history if v.revision <= number and v.kind is INDEX)
        names = {v.dataset_id: v.name_then for v in indices}
        lines = {
            dataset_id: line
            for line, note in enumerate(notes)
            for dataset_id, name in names.items()
            if note.startswith((f"index '{name}':", f"index '{name}', from "))
        }
        in_file = [d for d in order if d.dataset_id in lines]
        in_file.sort(key=lambda d: lines[d.dataset_id])
        order = [in_file.pop(0) if d.dataset_id in lines else d for d in order]
    return order


def _notes_on_indices(connection: sa.Connection, revisions: set[int]) -> dict[int, list[str]]:
    note = schema.revision_note.c
    query = (
        sa.select(note.revision, note.message)
        .where(note.level == "note", note.message.startswith("index '"))
        .order_by(note.revision, note.position)
    )
    notes: dict[int, list[str]] = {}
    for number, message in connection.execute(query):
        if number in revisions:
            notes.setdefault(number, []).append(message)
    return notes
