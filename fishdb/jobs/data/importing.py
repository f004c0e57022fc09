"""Imports a file as one revision."""

import os
import re
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import sqlalchemy as sa

from fishdb import wording
from fishdb.errors import ConflictError, InvalidInputError, listed, unknown
from fishdb.formats import dispatch
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.stocks.lowestoft_file_types import CATCH, SURVEYS
from fishdb.jobs.data import blank_years, originals
from fishdb.jobs.data.stock_update import StockUpdate
from fishdb.jobs.data.watching import ImportWatcher
from fishdb.jobs.outcomes import Change
from fishdb.kinds import TYPE_ATTRIBUTES, UNIT_ATTRIBUTES, Kind
from fishdb.messages import Message, Option, Placeholder, Remedy, WarningMessage
from fishdb.requests.data import ImportRequest
from fishdb.store.data import datasets, frames
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.fish_names import FishNames
from fishdb.store.data.merge import Merge, year_column
from fishdb.store.data.revisions import NewRevision
from fishdb.store.engine.database import Database

PREVIEW_ROWS = 6
FileOrFrame: TypeAlias = str | os.PathLike[str] | pd.DataFrame


def import_file(
    database: Database, request: ImportRequest, watcher: ImportWatcher | None = None
) -> Change:
    """Import a file in a transaction of its own. A `watcher` gathers what a preview shows."""
    with database.reading() as connection:
        options = _with_stored_units(connection, request)
    options = replace(options, account=watcher.account) if watcher else options
    # The file is opened first, so that nobody waits on a lock while standard input is typed.
    with _readable_again(request.file) as file, ExitStack() as opened:
        reading = opened.enter_context(dispatch.read(request.kind, file, options))
        with database.writing(keep=not request.dry_run) as connection:
            # Another import may have come first, and have given the dataset its units.
            if (now := _with_stored_units(connection, request)) != options:
                now = replace(now, account=options.account)
                reading = opened.enter_context(dispatch.read(request.kind, file, now))
            change = _store(connection, database.author, request, reading, watcher)
    return replace(change, revision=None, is_dry_run=True) if request.dry_run else change


@contextmanager
def _readable_again(file: FileOrFrame) -> Iterator[FileOrFrame]:
    """The file, or a temporary copy of what comes through a pipe."""
    if isinstance(file, str | os.PathLike) and (os.fspath(file) == "-" or Path(file).is_fifo()):
        with sources.opened(file) as piped:
            yield piped.path.rename(piped.path.with_name(piped.name))
    else:
        yield file


def import_within(connection: sa.Connection, author: str, request: ImportRequest) -> Change:
    """Import a file within the caller's transaction."""
    with dispatch.read(
        request.kind, request.file, _with_stored_units(connection, request)
    ) as reading:
        return _store(connection, author, request, reading)


def _with_stored_units(connection: sa.Connection, request: ImportRequest) -> ReadOptions:
    """The reading options, with the units and multiplier that the dataset already has.

    A retired dataset counts, as it comes back with its attributes. Which datasets a split fills is
    not known yet, so it goes by what all of that kind share.
    """
    # Of a whole stock, only the catch's title can speak of a multiplier.
    kind = CATCH.kind if request.kind == "lowestoft" else request.kind
    stored = [
        d.attributes
        for d in datasets.of_stock(connection, request.stock)
        if d.kind.name == kind
        and (request.split or d.name == (request.dataset or datasets.DEFAULT_NAME))
    ]
    shared = {k: v for own in stored for k, v in own.items() if all(d.get(k) == v for d in stored)}
    attributes = {**shared, **request.attributes}
    units = {
        column: str(attributes[name])
        for column, name in UNIT_ATTRIBUTES.items()
        if attributes.get(name)
    }
    return replace(
        ReadOptions.of(vars(request)),
        stored_unit=units,
        stated=frozenset(request.attributes),
        multiplier=attributes.get("multiplier"),
        last_age=attributes.get("last_age"),
        tagged_on=_tagged_on(connection, request) if request.first_is_release else {},
    )


def _tagged_on(connection: sa.Connection, request: ImportRequest) -> dict[str, pd.Timestamp]:
    """The day on which each tag was put on its fish, among the stored rows that will stay."""
    from fishdb.formats.tags import first_captures

    wanted = request.kind, request.dataset or datasets.DEFAULT_NAME
    for stored in [] if request.replace else datasets.of_stock(connection, request.stock):
        if (stored.kind.name, stored.name) == wanted and stored.kind.has_tag_histories:
            rows = frames.joined(stored.kind, frames.scan(connection, stored, frames.LIVE))
            return first_captures.days_of_tagging(rows)
    return {}


def _store(
    connection: sa.Connection,
    author: str,
    request: ImportRequest,
    reading: Reading,
    watcher: ImportWatcher | None = None,
) -> Change:
    if request.dataset and len(reading.datasets) > 1:
        raise InvalidInputError(
            Option("dataset"), f" does not apply, as {reading.file_name} fills several."
        )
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
    with revision, _naming_file(reading.file_name), ThreadPoolExecutor(1) as packer:
        packing = packer.submit(originals.packed, reading, request.keep_file)
        if request.split:
            _give_new_parts_units(connection, request, reading)
        reading.notes.extend(_notes_on_similar_names(connection, request, reading))
        update = None
        if request.kind in dispatch.STOCK_FORMATS:
            update = StockUpdate(revision, request, reading, watcher)
            marks_plus_groups = request.kind == "lowestoft" and request.plus_group
            update.prepare(marks_plus_groups, request.attributes, request.dataset)
        request_for = update.request_for if update else lambda _: request
        changes = [
            _merged(revision, request_for(found), found, previews, reading.notes, watcher)
            for found in reading.datasets
        ]
        changes += update.finish() if update else []
        revision.files = packing.result()
        for source in reading.sources:
            source.require_unchanged()
        unkept = originals.notes_on(reading, request.keep_file) if revision.number else []
        change = Change(
            revision=revision.number,
            datasets=changes,
            notes=[*reading.plain_notes, *unkept],
            preview=previews[0] if previews else None,
            file_warnings=list(reading.warnings),
        )
        revision.notes = [
            ("note", f"Options: {_as_typed(request)}"),
            *(("note", text) for text in change.notes),
            *(("warning", text) for text in change.warnings),
        ]
    return change


def _as_typed(request: ImportRequest) -> str:
    """The kind and the options, as they would be typed. The log has the file and the message."""
    options = request.as_command().options | {"message": None, "dry_run": None}
    return f"{wording.command_line([request.kind])} {wording.as_flags(options)}"


@contextmanager
def _naming_file(file_name: str | None) -> Iterator[None]:
    try:
        yield
    except ConflictError as error:
        raise ConflictError(
            f"{file_name or 'The data frame'} cannot be imported. ", error.message
        ) from None


def _read_ahead(chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """The chunks, each parsed while the database stores the one before."""
    remaining = iter(chunks)
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, remaining, None)
        while (chunk := coming.result()) is not None:
            coming = reader.submit(next, remaining, None)
            yield chunk


def _notes_on_lost_multiplier(frame: pd.DataFrame, kind: Kind) -> list[str]:
    if not kind.has_multiplier:
        return []
    if not set(kind.names) <= set(frame.columns):
        return ["The frame's .attrs have no multiplier, so 1 was taken."]
    return [
        WarningMessage(
            "The frame has the columns that read() gives, but no multiplier in its .attrs, which "
            "pandas drops in a merge and the like. 1 was taken: if that is wrong, use set_dataset."
        )
    ]


def _give_new_parts_units(
    connection: sa.Connection, request: ImportRequest, reading: Reading
) -> None:
    """Give each new dataset of a split the stored unit, in which its rows were read."""
    options = _with_stored_units(connection, request)
    stored = {(d.kind.name, d.name) for d in datasets.of_stock(connection, request.stock)}
    for found in (d for d in reading.datasets if (d.kind.name, d.name) not in stored):
        given = found.attributes.keys() | request.attributes.keys()
        for column, unit in options.stored_unit.items():
            if (name := UNIT_ATTRIBUTES[column]) not in given:
                found.attributes = {**found.attributes, name: unit}
                reading.notes.append(f"'{found.name}' gets {name}={unit}, like the stock's others.")
        if options.multiplier not in (None, 1) and "multiplier" not in given:
            reading.notes.append(
                WarningMessage(
                    f"The new dataset '{found.name}' has multiplier=1, while the stock's others "
                    f"have {options.multiplier:g}. If that is wrong, use 'fishdb dataset set'."
                )
            )


def _notes_on_similar_names(
    connection: sa.Connection, request: ImportRequest, reading: Reading
) -> Iterator[str]:
    """Tell of a new dataset beside one that its rows may have been meant for."""
    if request.replace and request.kind in dispatch.STOCK_FORMATS:
        return
    stored = [d for d in datasets.of_stock(connection, request.stock) if not d.is_retired]
    for found in reading.datasets:
        name = _dataset_name(request, found)
        others = [d.name for d in stored if d.kind.name == found.kind.name]
        if name in others:
            continue
        if alike := [other for other in others if _letters(other) == _letters(name)]:
            yield WarningMessage(
                f"{found.kind.name} '{name}' is a new dataset, beside '{alike[0]}'. If they are "
                f"one, undo this with 'fishdb revert', and import it as '{alike[0]}'."
            )
        elif others and not (request.dataset or found.name):
            yield (
                f"{found.kind.name} '{name}' is a new dataset, beside {listed(map(repr, others))}. "
                + Message(Remedy(dataset=Placeholder("NAME")), " adds to one that exists.")
            )


def _letters(name: str) -> str:
    return re.sub(r"[\s_.-]", "", name).casefold()


def _dataset_name(request: ImportRequest, found: DatasetInFile) -> str:
    return request.dataset or found.name or datasets.DEFAULT_NAME


def _merged(
    revision: NewRevision,
    request: ImportRequest,
    found: DatasetInFile,
    previews: list[pd.DataFrame],
    notes: list[str],
    watcher: ImportWatcher | None,
) -> DatasetChange:
    name = _dataset_name(request, found)
    new_writer = watcher.writer if watcher else DatasetWriter
    writer = new_writer(revision, request.stock, found.kind, name, request.replace)
    own = {attribute.name for attribute in found.kind.attributes}
    attributes = found.attributes | {k: v for k, v in request.attributes.items() if k in own}
    if (
        request.kind not in dispatch.STOCK_FORMATS
        and len(writer.live)
        and (not request.replace or found.kind.shape == "records")
    ):
        for unit in (found.attributes.keys() & UNIT_ATTRIBUTES.values()) - writer.attributes.keys():
            raise ConflictError(
                f"Its values are in {attributes[unit]}, but the stored rows have no {unit}. "
                "Say what theirs is, with ",
                Remedy(attributes={unit: Placeholder("UNIT")}),
                ".",
            )
    if request.replace_years and request.kind == found.kind.name and not year_column(found.kind):
        raise InvalidInputError(
            f"{request.kind} has no years, so ", Option("replace_years"), " does not apply."
        )
    for attribute in TYPE_ATTRIBUTES.values():
        said, given = found.attributes.get(attribute.name), attributes.get(attribute.name)
        if said and given and said != given:
            cause = f"The file says {said}, but its values are stored as given, with "
            notes.append(WarningMessage(cause, f"{attribute.name}={given}."))
    # What a file says of its own rows may not hold for stored rows of no stated type.
    types = {
        name: attributes.pop(name)
        for name in (attribute.name for attribute in TYPE_ATTRIBUTES.values())
        if attributes.get(name) and len(writer.live)
        if name not in (*request.attributes, *writer.attributes)
    }
    writer.set_attributes(attributes)
    if isinstance(request.file, pd.DataFrame) and not (writer.before or "multiplier" in attributes):
        notes += _notes_on_lost_multiplier(request.file, found.kind)

    def previewed(chunks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for chunk in chunks:
            if not previews:
                previews.append(chunk.head(PREVIEW_ROWS).copy().rename_axis("line"))
            yield chunk

    if found.kind.name == SURVEYS.kind:
        found.chunks = list(found.chunks)
        notes += blank_years.notes_on(name, found.chunks)
    merge = Merge(writer, request.replace, request.replace_years, request.edits, types)
    chunks = _read_ahead(found.chunks) if found.kind.shape == "records" else found.chunks
    chunks = previewed(FishNames(merge).named(chunks) if found.kind.has_sampled_fish else chunks)
    change = merge.of(
        watcher.watched(chunks, writer, replacing=merge.replace) if watcher else chunks
    )
    notes += merge.notes
    return change
