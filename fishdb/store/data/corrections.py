"""Finds in a dataset's history what `edit` corrected, so that no import undoes it unseen."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import listed
from fishdb.kinds import Kind
from fishdb.messages import Message, Remedy, WarningMessage
from fishdb.store.data import datasets, frames, revisions
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.hashing import hash_rows
from fishdb.store.engine import schema

BY_EDIT, BY_REVERT = "Corrected by hand.", "Undoes an earlier revision."
"""The notes by which imports know such revisions. Archives hold them, so they cannot change."""

Row = dict[str, Any]


class Edit(NamedTuple):
    """A row before and after an edit. Of a deleted row, `new` is empty and `new_key` is None."""

    revision: int
    old: Row
    new: Row
    new_key: int | None


class Corrections:
    """Sets a file's rows against a dataset's edits, and keeps or overwrites the corrections.

    choice: "keep", "overwrite", or None if the user has not said.
    moved_to: the keys that edits gave to rows which the file brings under their old keys.
    """

    def __init__(self, writer: DatasetWriter, choice: str | None, replacing: bool) -> None:
        self._writer, self._kind, self._choice = writer, writer.kind, choice
        self.are_kept = choice == "keep" or (choice is None and not replacing)
        self.moved_to: list[int] = []
        self._met: list[str] = []
        self._edits: dict[int, list[Edit]] = defaultdict(list)
        if writer.before and not writer.is_damaged:
            for key, edit in _edits_of(writer.connection, writer.before):
                self._edits[key].append(edit)
        self._keys = np.fromiter(self._edits, np.uint64)

    def rows_before_edits(self) -> pd.DataFrame:
        """Each edited or deleted row, as it was before each of its edits."""
        rows = [edit.old for edits in self._edits.values() for edit in edits]
        cells = {c: np.array([row[c.name] for row in rows], object) for c in self._kind.columns}
        return pd.DataFrame({c.name: frames.typed_column(c, own) for c, own in cells.items()})

    def revisions(self) -> list[int]:
        """The archive's revisions that are marked as edits."""
        note = schema.revision_note
        query = sa.select(note.c.revision).filter_by(message=BY_EDIT)
        return list(self._writer.connection.scalars(query))

    def withheld(self, rows: pd.DataFrame, keys: np.ndarray, is_new: np.ndarray) -> np.ndarray:
        """Which new rows stay out, as an edit deleted them or gave them another key."""
        is_back = np.zeros(len(rows), bool)
        places = np.flatnonzero(is_new & np.isin(keys, self._keys))
        for at, row in zip(places, _plain_rows(rows.iloc[places]), strict=True):
            key = int(keys[at])
            given = [c.name for c in self._kind.values if row.get(c.name) is not None]
            edits = self._edits[key]
            is_same = any(all(e.old[n] == row[n] for n in given if n != "extra") for e in edits)
            if is_same and edits[-1].new_key != key:
                is_back[at], last = True, self._followed(edits[-1])
                self.moved_to += [] if last.new_key is None else [last.new_key]
                what = f"changed to {self._kind.describe_key(last.new)}" if last.new else "deleted"
                self._meet(rows.index[at], row, f", {what}", last)
        return is_back & self.are_kept

    def _followed(self, edit: Edit) -> Edit:
        """The last of the edits that a row went through."""
        later = (e for e in self._edits.get(edit.new_key or 0, ()) if e.revision > edit.revision)
        return self._followed(following) if (following := next(later, None)) else edit

    def applied(self, stored: pd.DataFrame, rows: pd.DataFrame, lines: pd.Index) -> pd.DataFrame:
        """The rows that revise the stored ones, with the corrections that are to be kept."""
        keys = hash_rows(self._kind, stored).keys if self._edits else self._keys
        places = np.flatnonzero(np.isin(keys, self._keys))
        is_back = {name: np.zeros(len(rows), bool) for name in self._kind.names}
        both = (_plain_rows(each.iloc[places]) for each in (stored, rows))
        for at, now, row in zip(places, *both, strict=True):
            for name in (name for name in is_back if row[name] != now[name]):
                own = [
                    e for e in self._edits[int(keys[at])] if e.new and e.old[name] != e.new[name]
                ]
                standing = [edit for edit in own if edit.new[name] == now[name]]
                if standing and any(edit.old[name] == row[name] for edit in own):
                    is_back[name][at] = True
                    what = f": {name} {_shown(row[name])}, corrected to {_shown(now[name])}"
                    self._meet(lines[at], row, what, standing[-1])
        kept = [name for name in is_back if self.are_kept and is_back[name].any()]
        return rows.assign(**{name: rows[name].mask(is_back[name], stored[name]) for name in kept})

    def _meet(self, line: int, row: Row, what: str, edit: Edit) -> None:
        key = self._kind.describe_key(row)
        self._met.append(f"line {line} ({key}{what} in revision {edit.revision})")

    def notes(self) -> list[str]:
        """What became of the corrections. It is a warning unless the user chose it."""
        if not self._met:
            return []
        outcome = "kept" if self.are_kept else "overwritten"
        text = (
            f"The file brings back what was corrected by hand in {self._writer}. The corrections "
            f"were {outcome}: {listed(self._met, '; ')}."
        )
        if self._choice:
            return [text]
        keep, overwrite = Remedy(edits="keep"), Remedy(edits="overwrite")
        advice = Message(" To keep them, undo this with 'fishdb revert', and give ", keep, ".")
        if self.are_kept:
            advice = Message(
                " If the file is right, give ", overwrite, ". If not, give ", keep, "."
            )
        return [WarningMessage(text, advice)]


def _shown(value: Any) -> str:
    return "blank" if value is None else f"{value:.12g}" if type(value) is float else str(value)


def _plain_rows(rows: pd.DataFrame) -> list[Row]:
    columns = [frames.plain_values(rows[name]) for name in rows.columns]
    return [dict(zip(rows.columns, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _edits_of(connection: sa.Connection, dataset: DatasetVersion) -> Iterator[tuple[int, Edit]]:
    """Each edit of a row since the dataset was last retired, oldest first, by the row's old key."""
    history, kind = datasets.history(connection, dataset.dataset_id), dataset.kind
    since = max((version.revision for version in history if version.is_retired), default=0)
    by_hand = _made_by_hand(connection, dataset, since)
    if not by_hand:
        return
    numbers = ", ".join(map(str, by_hand))
    condition = f"added_in IN ({numbers}) OR removed_in IN ({numbers})"
    chunks = frames.scan(connection, dataset, condition, also=("added_in", "removed_in"))
    rows = pd.concat(chunks).sort_index()
    for number, is_sure in by_hand.items():
        old, new = rows[rows["removed_in"].isin([number])], rows[rows["added_in"].isin([number])]
        if len(new) not in (0, len(old)):
            continue
        if not is_sure and _is_revert(connection, dataset, old, new):
            continue
        # An edit writes its rows in the order of those that they replace.
        after = _keyed(kind, new) or [(None, {})] * len(old)
        for (key, row), (new_key, new_row) in zip(_keyed(kind, old), after, strict=True):
            yield key, Edit(number, row, new_row, new_key)


def _keyed(kind: Kind, rows: pd.DataFrame) -> list[tuple[Any, Row]]:
    keys = hash_rows(kind, rows).keys.tolist()
    return list(zip(keys, _plain_rows(rows[kind.names]), strict=True))


def _made_by_hand(
    connection: sa.Connection, dataset: DatasetVersion, since: int
) -> dict[int, bool]:
    """The later revisions that may be edits of rows, and whether each surely is.

    Releases 0.1 and 0.2 marked neither edits nor reverts, but for their usual messages.
    """
    version, revision = schema.dataset_version.c, schema.revision.c
    query = (
        sa.select(revision.id, revision.message)
        .join(schema.dataset_version, version.added_in == revision.id)
        .where(version.dataset_id == dataset.dataset_id, version.revised + version.retired > 0)
        .where(revision.file_name.is_(None), revision.id > since)
        .order_by(revision.id)
    )
    found = {}
    for number, message in connection.execute(query).all():
        notes = revisions.notes_of(connection, number)
        is_other = BY_REVERT in notes or message.startswith(("Revert revision ", "Import "))
        if BY_EDIT in notes or not (is_other or revisions.is_import(connection, number)):
            found[number] = BY_EDIT in notes or message.startswith(("Set ", "Delete where "))
    return found


def _is_revert(
    connection: sa.Connection, dataset: DatasetVersion, old: pd.DataFrame, new: pd.DataFrame
) -> bool:
    """Whether a change takes back all that one revision did. One row's values count as an edit."""
    if old["added_in"].nunique() != 1 or len(new) == 1:
        return False

    def hashes(rows: pd.DataFrame) -> set[int]:
        return set(hash_rows(dataset.kind, rows).rows[:, 1].tolist())

    number = old["added_in"].iloc[0]
    added, removed = (
        frames.read_where(connection, dataset.kind, dataset.dataset_id, f"{column} = {number:d}")
        for column in ("added_in", "removed_in")
    )
    return len(added) == len(old) and hashes(removed) == hashes(new)
