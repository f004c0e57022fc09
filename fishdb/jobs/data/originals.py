"""The files behind an import: keeping them, and giving them back."""

from pathlib import Path

from fishdb import files
from fishdb.errors import InvalidInputError, NotFoundError, listed
from fishdb.formats.contract import Reading
from fishdb.formats.source import Source
from fishdb.jobs.outcomes import Export
from fishdb.messages import Message, Option, Remedy
from fishdb.requests.data import ExportRequest
from fishdb.store.data import kept_files, revisions
from fishdb.store.data.kept_files import OriginalFile
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader


def why_not_kept(reading: Reading, source: Source, keep: bool | None) -> str | None:
    """Why a file's bytes stay out of the archive, or None if they go in."""
    if not reading.may_be_kept:
        if keep:
            raise InvalidInputError(
                Option("keep_file"),
                " would store the column that ",
                Option("ignore"),
                " leaves out. Give only one.",
            )
        return "as a column was ignored"
    if keep is False:
        return "as you asked"
    if keep is None and source.size > kept_files.KEPT_BYTES:
        size = kept_files.KEPT_BYTES // 10**6
        return Message(f"as it is over {size} MB (", Remedy(keep_file=True), " would keep it)")
    return None


def packed(reading: Reading, keep: bool | None) -> list[OriginalFile]:
    """Each file that was read, compressed if it is to be kept."""
    return [
        OriginalFile(source.name, source.sha256(), source.size, reading.is_whole)
        if why_not_kept(reading, source, keep)
        else kept_files.packed(source.name, source.blocks(), True, reading.is_whole)
        for source in reading.sources
    ]


def notes_on(reading: Reading, keep: bool | None) -> list[str]:
    """A note for each file of which the archive keeps no copy."""
    return [
        Message(f"The archive keeps no copy of {source.name}, ", reason, ".")
        for source in reading.sources
        if (reason := why_not_kept(reading, source, keep))
    ]


def export_files(database: Database, request: ExportRequest) -> Export:
    """Write the files that a revision or a run kept, into a folder."""
    folder = Path(request.folder("Original files"))
    with database.reading() as connection:
        if request.run is None:
            number = revisions.exactly(connection, request.revision or 0)
            owner, uses = f"Revision {number}", kept_files.uses(connection, revision=number)
        else:
            number = run_reader.find(connection, request.run).run_id
            owner, uses = f"Run {number}", kept_files.uses(connection, run_id=number)
        if not uses:
            raise NotFoundError(f"{owner} has no file. The view 'files' lists those that do.")
        held = [use for use in dict.fromkeys(uses) if kept_files.is_held(connection, use.sha256)]
        contents = [kept_files.content(connection, use) for use in held]
    lacking = [use.name for use in uses if use not in held]
    gap = f"{owner} used {listed(lacking)}, of which no copy was kept, or the copy was purged."
    if not held:
        raise NotFoundError(gap)
    paths = [folder / name for name in files.safe_names(use.name for use in held)]
    for path, content in zip(paths, contents, strict=True):
        if not path.parent.resolve().is_relative_to(folder.resolve()):
            raise InvalidInputError(f"{path.parent} is a link out of {folder}. Name a new folder.")
        # The names are not the user's choice, and what stands there may be their later work.
        if not request.overwrite and path.is_file() and not files.holds(path, content):
            raise InvalidInputError(
                f"{path} exists, and differs. Name a new folder, or give ",
                Remedy(overwrite=True),
                ".",
            )
    files.write_all(dict(zip(paths, contents, strict=True)), protected=None)
    renamed = [
        f"{use.name} is written as {path.relative_to(folder)}."
        for use, path in zip(held, paths, strict=True)
        if path.relative_to(folder).as_posix() != use.name
    ]
    return Export(paths, renamed, [gap] if lacking else [])
