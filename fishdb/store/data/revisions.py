"""Revisions: who changed the data, when, why, and from which file."""

from dataclasses import dataclass

import sqlalchemy as sa

from fishdb.errors import NotFoundError
from fishdb.store.engine import schema
from fishdb.store.engine.database import next_id
from fishdb.store.engine.query_rows import now


def latest(connection: sa.Connection) -> int:
    """The newest revision, or 0 in an archive with no data."""
    return next_id(connection, schema.revision.c.id) - 1


def resolve(connection: sa.Connection, revision: int | None) -> int:
    newest = latest(connection)
    if revision is None:
        return newest
    if not 1 <= revision <= newest:
        span = f"They run from 1 to {newest}." if newest else "There are none yet."
        raise NotFoundError(f"There is no revision {revision}. {span}")
    return int(revision)


@dataclass
class NewRevision:
    """A revision that is written only once something changes."""

    connection: sa.Connection
    author: str
    message: str
    file_name: str | None = None
    file_sha256: str | None = None
    number: int | None = None

    def open(self) -> int:
        if self.number is None:
            self.number = latest(self.connection) + 1
            self.connection.execute(
                schema.revision.insert().values(
                    id=self.number,
                    created_at=now(),
                    author=self.author,
                    message=self.message,
                    file_name=self.file_name,
                    file_sha256=self.file_sha256,
                )
            )
        return self.number
