"""Works out a dataset's hashes again from its stored rows."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sqlalchemy as sa

from fishdb.messages import Message, Option
from fishdb.store.data import frames
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.hashing import content_hash, hash_rows

REPLACE = Message("Restore a backup, or import the whole table with ", Option("replace"), ".")
START_AGAIN = Message(
    "Restore a backup, or import the table under another name with ", Option("dataset"), "."
)


class Content(NamedTuple):
    """A dataset's hash and number of rows at one revision."""

    sha256: str
    row_count: int

    @classmethod
    def stated(cls, version: DatasetVersion) -> "Content":
        """The content that the version's own record claims."""
        return cls(version.sha256, version.row_count)


def contents(
    connection: sa.Connection, history: Sequence[DatasetVersion]
) -> dict[int, Content | None]:
    """What one dataset held at each revision. None marks rows of a revision that has no version.

    One pass over the rows gives what each revision added to the hash, and took from it.
    """
    last, kind = history[-1], history[-1].kind
    steps: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(3, np.uint64))
    for chunk in frames.scan(connection, last, "1 = 1", also=("added_in", "removed_in")):
        words = np.column_stack([hash_rows(kind, chunk).rows, np.ones(len(chunk), np.uint64)])
        for column, signed in (("added_in", words), ("removed_in", -words)):
            for revision, places in chunk.groupby(column).indices.items():
                steps[int(revision)] += signed[places].sum(axis=0, dtype=np.uint64)
    found: dict[int, Content | None] = {}
    sums = np.zeros(3, np.uint64)
    for version in history:
        sums += steps.pop(version.revision, np.zeros(3, np.uint64))
        sha256 = content_hash(kind, version.attributes, sums[:2], int(sums[2]))
        found[version.revision] = Content(sha256, int(sums[2]))
    return found | dict.fromkeys(steps)


def remedy(found: dict[int, Content | None]) -> str:
    """How to mend a damaged dataset. Rows that claim an unknown revision cannot be replaced."""
    return START_AGAIN if None in found.values() else REPLACE


def is_intact(connection: sa.Connection, version: DatasetVersion) -> bool:
    """Whether a version's rows still give its stored hash."""
    total, rows = np.zeros(2, np.uint64), 0
    for chunk in frames.scan(connection, version, frames.in_force(version.revision)):
        total += hash_rows(version.kind, chunk).total
        rows += len(chunk)
    return content_hash(version.kind, version.attributes, total, rows) == version.sha256
