"""A survey's last years, where its file lists them with every value missing.

No row is stored for them, so the import's note is their record. A Lowestoft export needs them, as
SAM's retrospective counts back from each survey's own last year.
"""

import re
from collections.abc import Sequence

import pandas as pd
import sqlalchemy as sa

from fishdb.store.data import datasets
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.schema import dataset, dataset_version, revision_note

# Stored notes are read back, so these words must stay.
NOTE = "The index '{}' has values up to {}, and is missing from then to {}."
NOTED = re.compile(re.escape(NOTE).replace(r"\{\}", "{}").format("(.+)", r"(\d+)", r"(\d+)"))


def notes_on(name: str, chunks: Sequence[pd.DataFrame]) -> list[str]:
    """The note for a survey whose rows, as read from a file, end in years with no value."""
    rows = pd.concat(chunks)
    filled = rows["year"][rows["value"].notna()] if "value" in rows else []
    if len(filled) and max(filled) < rows["year"].max():
        return [NOTE.format(name, max(filled), rows["year"].max())]
    return []


def of_survey(connection: sa.Connection, survey: DatasetVersion, revision: int) -> dict[int, int]:
    """What was noted up to a revision: for a last year with values, the last year listed."""
    names = {version.name_then for version in datasets.history(connection, survey.dataset_id)}
    stock_id = sa.select(dataset.c.stock_id).filter_by(id=survey.dataset_id).scalar_subquery()
    own = sa.select(dataset_version.c.added_in).join(dataset).where(dataset.c.stock_id == stock_id)
    number = revision_note.c.revision
    query = sa.select(revision_note.c.message).where(number.in_(own), number <= revision)
    found = map(NOTED.fullmatch, connection.scalars(query.order_by(number)))
    return {int(each[2]): int(each[3]) for each in found if each and each[1] in names}
