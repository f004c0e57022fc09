"""Stores rows as stated, past the readers, as an earlier reader may have given them."""

from contextlib import closing
from hashlib import sha256

import numpy as np
import pandas as pd

from fishdb.kinds import KINDS
from fishdb.store.data import frames
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.merge import Merge
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location


def store(db, rows, file="tags.csv", replace=False, kind="tag-events"):
    """Rows as a reader gives them, from a file that is known by its name."""
    declared, given = KINDS[kind], pd.DataFrame(rows, dtype=object)
    given = given.where(given.notna(), None)
    chunk = pd.DataFrame(
        {n: frames.typed_column(declared.column(n), given[n].to_numpy(object)) for n in given}
    ).set_axis(np.arange(len(given)) + 2)
    digest = sha256(file.encode()).hexdigest()
    with (
        closing(Database(Location.parse(db))) as database,
        database.writing() as connection,
        NewRevision(connection, "ann", "Import", file, digest) as revision,
    ):
        return Merge(DatasetWriter(revision, "cod", declared, "default", replace), replace).of(
            [chunk]
        )


def release(tag, date="2015-04-18", **more):
    return {"tag": tag, "event": "release", "date": date, **more}


def recapture(tag, date, **more):
    return {"tag": tag, "event": "recapture", "date": date, **more}
