"""Seals an archive that was written before there were seals."""

import sqlalchemy as sa

from fishdb.store.engine import schema, seals
from fishdb.store.engine.seals import Seal


def seal_what_exists(connection: sa.Connection) -> None:
    """Such an archive's numbers have no gaps, so a gap is a loss, and must stay a fault."""
    lost = {}
    for subject, numbered, filled in (
        (seals.REVISION, schema.revision.c.id, schema.dataset_version.c.added_in),
        (seals.RUN, schema.run.c.id, schema.run.c.id),
    ):
        last = connection.scalar(sa.select(sa.func.max(numbered))) or 0
        for number in sorted(set(range(1, last + 1)) - set(connection.scalars(sa.select(filled)))):
            lost[subject.name, str(number)] = Seal(subject.name, str(number), seals.UNMATCHED)
    seals.seal_all(connection, lost)
