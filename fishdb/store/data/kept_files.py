"""The files behind revisions and runs. Each is noted, and its bytes are kept once, compressed."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from typing import NamedTuple

import sqlalchemy as sa

from fishdb.errors import DatabaseError, InvalidInputError
from fishdb.messages import Remedy
from fishdb.store.engine.database import Database, next_id
from fishdb.store.engine.schema import file, file_use, revision

KEPT_BYTES = 20_000_000
"""A larger file is kept only where the user asks for it."""

LARGEST_PACKED_BYTES = 500_000_000
"""Both databases limit a value to about 1 GB, and PostgreSQL may send it as hexadecimal."""


@dataclass(frozen=True)
class OriginalFile:
    """A file that an import or a run read, ready to be stored.

    `packed` is None for a file that is only noted. `is_whole`: all of it was read.
    """

    name: str
    sha256: str
    size: int
    is_whole: bool = True
    packed: bytes | None = field(default=None, repr=False)


class FileUse(NamedTuple):
    """A file that one revision or run read, and whether its bytes were kept."""

    name: str
    sha256: str
    is_kept: bool


def packed(name: str, blocks: Iterable[bytes], keep: bool, is_whole: bool = True) -> OriginalFile:
    """Hash a file's bytes, and compress them if they are to be kept."""
    digest, packer, size = sha256(), zlib.compressobj(), 0
    pieces = []
    for block in blocks:
        digest.update(block)
        size += len(block)
        if keep:
            pieces.append(packer.compress(block))
    content = b"".join([*pieces, packer.flush()]) if keep else None
    if content and len(content) > LARGEST_PACKED_BYTES:
        raise InvalidInputError(f"{name} is too large to keep. Use ", Remedy(keep_file=False), ".")
    return OriginalFile(name, digest.hexdigest(), size, is_whole, content)


def add(connection: sa.Connection, files: Sequence[OriginalFile], **owner: int) -> None:
    """Store the files of one revision or run. `owner` is revision=N or run_id=N."""
    for each in files:
        if each.packed is not None and not is_held(connection, each.sha256):
            connection.execute(file.insert().values(sha256=each.sha256, content=each.packed))
        connection.execute(
            file_use.insert().values(
                id=next_id(connection, file_use.c.id),
                name=each.name,
                sha256=each.sha256,
                bytes=each.size,
                is_whole=each.is_whole,
                is_kept=each.packed is not None,
                **owner,
            )
        )


def uses(connection: sa.Connection, **filters: object) -> list[FileUse]:
    """The files that were read, filtered by revision, run_id, sha256 or name."""
    query = sa.select(file_use.c.name, file_use.c.sha256, file_use.c.is_kept).filter_by(**filters)
    return [FileUse(*row) for row in connection.execute(query.order_by(file_use.c.id))]


def is_held(connection: sa.Connection, digest: str) -> bool:
    """Whether the archive has the bytes of the file with this hash."""
    return connection.scalar(sa.select(file.c.sha256).filter_by(sha256=digest)) is not None


def protected(database: Database, overwrite: bool) -> frozenset[str] | None:
    """The hashes of files not to overwrite: those that were read, but were not kept."""
    if overwrite:
        return None
    used = sa.union(sa.select(file_use.c.sha256), sa.select(revision.c.file_sha256))
    with database.reading() as connection:
        held = set(connection.scalars(sa.select(file.c.sha256)))
        return frozenset(filter(None, connection.scalars(used))) - held


def names_by_hash(connection: sa.Connection) -> dict[str, str]:
    """One name for each file that is kept."""
    return {use.sha256: use.name for use in uses(connection, is_kept=True)}


def intact_content(connection: sa.Connection, digest: str) -> bytes | None:
    """A kept file's bytes, or None if they are gone or do not match their hash."""
    query = sa.select(sa.cast(file.c.content, sa.LargeBinary)).where(file.c.sha256 == digest)
    unpacker = zlib.decompressobj()
    try:
        found = unpacker.decompress(connection.scalar(query) or b"")
    except zlib.error:
        return None
    is_exact = unpacker.eof and not unpacker.unused_data
    return found if is_exact and sha256(found).hexdigest() == digest else None


def content(connection: sa.Connection, use: FileUse) -> bytes:
    found = intact_content(connection, use.sha256)
    if found is None:
        raise DatabaseError(
            f"The kept copy of {use.name} was changed outside fishdb. Restore a backup."
        )
    return found
