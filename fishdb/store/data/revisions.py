"""Revisions: who changed the data, when, why, and from which file."""

import datetime
import operator
import re
from dataclasses import dataclass, field
from typing import Self

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, NotFoundError
from fishdb.store.data import kept_files
from fishdb.store.data.kept_files import OriginalFile
from fishdb.store.engine import bulk, schema, seals, stored_remedies
from fishdb.store.engine.database import next_id
from fishdb.store.engine.query_rows import now

Moment = int | str | datetime.date
"""A revision's number, or a day: a date, or text as YYYY-MM-DD."""


def latest(connection: sa.Connection) -> int:
    """The newest revision, or 0 in an archive with no data."""
    return next_id(connection, schema.revision.c.id) - 1


def resolve(connection: sa.Connection, at: Moment | None) -> int:
    """The revision that stood at a moment. A stock that was copied out has gaps in its numbers."""
    newest = latest(connection)
    if at is None:
        return newest
    table, moment = schema.revision, _parsed(at)
    last = sa.select(sa.func.max(table.c.id))
    if isinstance(moment, datetime.date):
        end = datetime.datetime.combine(moment, datetime.time.max, datetime.UTC)
        if found := connection.scalar(last.where(table.c.created_at <= end)):
            return found
        raise NotFoundError(f"The archive had no data by the end of {moment} (UTC).")
    if 1 <= moment <= newest and (found := connection.scalar(last.where(table.c.id <= moment))):
        return found
    first = connection.scalar(sa.select(sa.func.min(table.c.id)))
    span = f"They run from {first} to {newest}." if newest else "There are none yet."
    raise NotFoundError(f"There is no revision {moment}. {span}")


def exactly(connection: sa.Connection, number: int) -> int:
    """Check that the archive has the revision of this very number, and return it."""
    found = resolve(connection, number)
    if found != _parsed(number):
        raise NotFoundError(f"There is no revision {number}. 'fishdb log' lists them.")
    return found


def notes_of(connection: sa.Connection, number: int) -> list[str]:
    """A revision's notes and warnings, in order."""
    note = schema.revision_note.c
    query = sa.select(note.message).where(note.revision == number).order_by(note.position)
    return list(connection.scalars(query))


def is_import(connection: sa.Connection, number: int) -> bool:
    revision = schema.revision.c
    if connection.scalar(sa.select(revision.file_name).where(revision.id == number)):
        return True
    return any(note.startswith("Options: ") for note in notes_of(connection, number)[:1])


def _parsed(at: Moment) -> int | datetime.date:
    try:
        if isinstance(at, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", at.strip()):
            return datetime.date.fromisoformat(at.strip())
        if isinstance(at, str) and re.fullmatch(r"[0-9]{1,18}", at.strip()):
            return int(at)
        if isinstance(at, datetime.datetime) and at.time() == datetime.time.min and not at.tzinfo:
            return at.date()
        if isinstance(at, datetime.date) and not isinstance(at, datetime.datetime):
            return at
        if not isinstance(at, str | bool | datetime.datetime):
            return operator.index(at)
    except (TypeError, ValueError):
        pass
    raise InvalidInputError(f"'{at}' is neither a revision's number nor a day as YYYY-MM-DD.")


@dataclass
class NewRevision:
    """A revision that is written only once something changes. Leaving its block seals it.

    notes: each a level (note or warning) and a message.
    """

    connection: sa.Connection
    author: str
    message: str
    file_name: str | None = None
    file_sha256: str | None = None
    number: int | None = None
    notes: list[tuple[str, str]] = field(default_factory=list)
    files: list[OriginalFile] = field(default_factory=list)

    def open(self) -> int:
        """Write the revision if it is not yet written, and return its number."""
        if self.number is None:
            self.number = latest(self.connection) + 1
            new = schema.revision.insert().values(id=self.number, created_at=now())
            cells = ("author", "message", "file_name", "file_sha256")
            self.connection.execute(new, {name: getattr(self, name) for name in cells})
        return self.number

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure is None and self.number is not None:
            names = ("revision", "position", "level", "message", "remedies")
            rows = [
                (self.number, at, level, text.replace("\0", ""), stored_remedies.to_json(text))
                for at, (level, text) in enumerate(self.notes)
            ]
            bulk.insert_rows(self.connection, schema.revision_note, names, rows)
            kept_files.add(self.connection, self.files, revision=self.number)
            seals.seal(self.connection, seals.REVISION, self.number)
