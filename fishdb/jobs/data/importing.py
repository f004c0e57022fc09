"""Imports a file as one revision."""

import os
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd
import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError, unknown
from fishdb.formats import dispatch
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions
from fishdb.jobs.outcomes import Change
from fishdb.kinds import KINDS, UNIT_ATTRIBUTES
from fishdb.store.data import datasets
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.merge import merge
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine.database import Database

PREVIEW_ROWS = 6


@dataclass(frozen=True)
class ImportRequest:
    kind: str
    file: str | os.PathLike[str] | pd.DataFrame
    stock: str
    dataset: str | None = None
    attributes: Mapping[str, Any] = field(default_factory=dict)
    options: ReadOptions = field(default_factory=ReadOptions)
    replace: bool = False
    message: str | None = None


def import_file(database: Database, request: ImportRequest, dry_run: bool = False) -> Change:
    with database.reading() as connection:
        options = _with_stored_units(connection, request)
    # The file is opened first, so that nobody waits on a lock while standard input is typed.
    with (
        dispatch.read(request.kind, request.file, options) as reading,
        database.writing(keep=not dry_run) as connection,
    ):
        if _with_stored_units(connection, request) != options:
            raise ConflictError("The dataset's unit was changed meanwhile. Import again.")
        change = _store(connection, database.author, request, reading)
    return replace(change, revision=None, is_dry_run=True) if dry_run else change


def import_within(connection: sa.Connection, author: str, request: ImportRequest) -> Change:
    with dispatch.read(
        request.kind, request.file, _with_stored_units(connection, request)
    ) as reading:
        return _store(connection, author, request, reading)


def _with_stored_units(connection: sa.Connection, request: ImportRequest) -> ReadOptions:
    wanted = (request.kind, request.dataset or datasets.DEFAULT_NAME, False)
    stored = [
        d
        for d in datasets.of_stock(connection, request.stock)
        if (d.kind.name, d.name, d.is_retired) == wanted
    ]
    attributes = {**(stored[0].attributes if stored else {}), **request.attributes}
    units = {
        column: str(attributes[name])
        for column, name in UNIT_ATTRIBUTES.items()
        if attributes.get(name)
    }
    return replace(request.options, stored_unit=units)


def _store(
    connection: sa.Connection, author: str, request: ImportRequest, reading: Reading
) -> Change:
    if request.dataset and len(reading.datasets) > 1:
        raise InvalidInputError(f"--dataset does not apply, as {reading.file_name} fills several.")
    valid = {attribute.name for found in reading.datasets for attribute in found.kind.attributes}
    for name in sorted(request.attributes.keys() - valid):
        raise InvalidInputError(unknown(f"{request.kind} attribute", name, valid))
    message = request.message or f"Import {request.kind} from {reading.file_name or 'a data frame'}"
    revision = NewRevision(
        connection=connection,
        author=author,
        message=message,
        file_name=reading.file_name,
        file_sha256=reading.sha256,
    )
    previews: list[pd.DataFrame] = []
    with revision, _naming(reading.file_name):
        changes = [_merged(revision, request, found, previews) for found in reading.datasets]
    return Change(revision.number, changes, reading.notes, previews[0] if previews else None)


@contextmanager
def _naming(file_name: str | None) -> Iterator[None]:
    try:
        yield
    except ConflictError as error:
        raise ConflictError(
            f"{file_name or 'The data frame'} cannot be imported. {error}"
        ) from None


def _read_ahead(chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The next chunk is parsed while the database, which needs no Python, stores this one."""
    remaining = iter(chunks)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, remaining, None)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(next, remaining, None)
            yield chunk


def _merged(
    revision: NewRevision,
    request: ImportRequest,
    found: DatasetInFile,
    previews: list[pd.DataFrame],
) -> DatasetChange:
    name = request.dataset or found.name or datasets.DEFAULT_NAME
    writer = DatasetWriter(revision, request.stock, found.kind, name, request.replace)
    own = {attribute.name for attribute in found.kind.attributes}
    attributes = found.attributes | {k: v for k, v in request.attributes.items() if k in own}
    if (
        request.kind in KINDS
        and len(writer.live)
        and (not request.replace or found.kind.main_value is None)
    ):
        for unit in found.attributes.keys() & UNIT_ATTRIBUTES.values():
            raise ConflictError(
                f"Its values are in {attributes[unit]}, but the stored rows have no {unit}. "
                f"Say what theirs is, with --attr {unit}=UNIT."
            )
    writer.set_attributes(attributes)

    def watched(chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for chunk in _read_ahead(chunks) if found.kind.main_value is None else chunks:
            if not previews:
                previews.append(chunk.head(PREVIEW_ROWS).copy().rename_axis("line"))
            yield chunk

    return merge(writer, watched(found.chunks), request.replace)
