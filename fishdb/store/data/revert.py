"""Undoes a revision as a new one, unless later changes stand on it."""

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED, ConflictError, DatabaseError, listed
from fishdb.kinds import SCALE_ATTRIBUTES
from fishdb.store.data import datasets, expected_revision, frames, verifying
from fishdb.store.data.changes import settings
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.edits import writer_for
from fishdb.store.data.hashing import hash_rows
from fishdb.store.data.revisions import NewRevision

ABSENT = 0


def revert(revision: NewRevision, number: int, expected: int | None = None) -> list[DatasetChange]:
    """Undo revision `number` in each dataset that it changed, if those are still as `expected`."""
    connection = revision.connection
    changed = datasets.changed_in(connection, number)
    if expected is not None:
        for after in changed:
            now = datasets.required(connection, after.dataset_id, None)
            expected_revision.require_same_dataset(connection, now, expected)
    reverts = [_DatasetRevert(revision, after) for after in changed]
    conflicts = [conflict for each in reverts for conflict in each.conflicts()]
    if conflicts:
        raise ConflictError(
            f"Revision {number} cannot be reverted, as later changes stand on it. "
            "Revert those first:\n  " + "\n  ".join(conflicts)
        )
    return [each.apply() for each in reverts]


class _DatasetRevert:
    """Compares, key by key, a dataset before the revision, after it, and now."""

    def __init__(self, revision: NewRevision, after: DatasetVersion) -> None:
        self.connection, self.after, self.kind = revision.connection, after, after.kind
        self.before = datasets.by_id(self.connection, after.dataset_id, after.revision - 1)
        self.now = datasets.by_id(self.connection, after.dataset_id, None) or after
        self.writer: DatasetWriter = writer_for(revision, self.now)
        if self.before and not verifying.is_intact(self.connection, self.before):
            raise DatabaseError(
                f"Revision {after.revision} cannot be reverted: what it replaced in the {after} "
                "had been changed outside fishdb."
            )
        self.old = self._rows(f"removed_in = {after.revision:d}")
        self.new = self._rows(f"added_in = {after.revision:d}")
        live = pd.Series(self.writer.live.rows, index=self.writer.live.keys)
        keys = self.old.index.union(self.new.index)
        old, new, now = (
            hashes.reindex(keys, fill_value=ABSENT)
            for hashes in (self.old["hash"], self.new["hash"], live)
        )
        self.to_undo = keys[(old != new) & (now != old)]
        self.clashing = keys[(old != new) & (now != old) & (now != new)]

    def _rows(self, condition: str) -> pd.DataFrame:
        rows = frames.read_where(self.connection, self.kind, self.after.dataset_id, condition)
        hashes = hash_rows(self.kind, rows)
        return rows.assign(hash=hashes.rows[:, 1]).set_axis(hashes.keys)

    def conflicts(self) -> list[str]:
        causes = self._clashing_settings()
        if len(self.clashing):
            both = pd.concat([self.new, self.old])
            shown = both[~both.index.duplicated()].loc[self.clashing[:MAX_LISTED]]
            keys = map(self.kind.describe_key, shown.to_dict("records"))
            causes.append(listed(keys, "; ", len(self.clashing)))
        if not causes:
            return []
        later = listed(self._later_revisions())
        return [f"{self.after}, changed in revision {later}: {'; '.join(causes)}"]

    def _clashing_settings(self) -> list[str]:
        if self.before is None:
            return []
        before, after, now = settings(self.before), settings(self.after), settings(self.now)
        causes = []
        for name in before | after | now:
            old, new, current = before.get(name), after.get(name), now.get(name)
            gives_rows_meaning = name in SCALE_ATTRIBUTES or name == "is_retired"
            is_rescaled = name in SCALE_ATTRIBUTES and old != current
            if current not in (old, new) and (old != new or gives_rows_meaning):
                causes.append(f"{name} is now {current}")
            elif is_rescaled and self.now.sha256 != self.after.sha256:
                causes.append(f"rows were written with {name}={current}")
        return causes

    def _later_revisions(self) -> list[int]:
        """The later revisions that touched the clashing rows, or else all on this dataset."""
        number = self.after.revision
        found: set[int] = set()
        since = f"added_in > {number:d} OR removed_in > {number:d}"
        for chunk in frames.scan(self.connection, self.now, since, also=("added_in", "removed_in")):
            touched = chunk[np.isin(hash_rows(self.kind, chunk).keys, self.clashing)]
            found.update(touched["added_in"], touched["removed_in"].dropna())
        history = datasets.history(self.connection, self.after.dataset_id)
        numbers = [version.revision for version in history if version.revision > number]
        return [n for n in numbers if n in found] or numbers

    def apply(self) -> DatasetChange:
        writer, change = self.writer, self.writer.change
        restored = self.old[self.old.index.isin(self.to_undo)]
        is_undone = np.isin(writer.live.keys, self.to_undo)
        writer.retire_rows(writer.live.ids[is_undone])
        writer.insert(restored[self.kind.names])
        change.revised = int(restored.index.isin(writer.live.keys).sum())
        change.added = len(restored) - change.revised
        change.retired -= change.revised

        before, after, now = settings(self.before), settings(self.after), settings(self.now)
        was_absent = self.before is None or self.before.is_retired
        writer.is_retired = was_absent and bool(is_undone.all())
        wanted = dict(now)
        if not was_absent:
            wanted |= {k: before.get(k) for k in before | after if before.get(k) != after.get(k)}
        elif writer.is_retired:
            # An import that is undone must not lend its attributes to the next one.
            earlier = self.before.attributes if self.before else {}
            wanted |= {name: earlier.get(name) for name in self.now.attributes | earlier}
        writer.rename(wanted.pop("name"))
        writer.is_retired |= wanted.pop("is_retired")
        writer.set_attributes(wanted)
        return writer.finish()
