"""Hands data and estimates back, as CSV, a workbook, Lowestoft files or Standard Graphs."""

import os
import sys
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd
import sqlalchemy as sa

from fishdb import advice_tables
from fishdb.csv_text import write_csv
from fishdb.errors import InvalidInputError, NotFoundError, Place, listed, unknown
from fishdb.files import write_all, written_whole
from fishdb.formats.contract import DatasetToWrite
from fishdb.formats.export.lowestoft_writer import lowestoft_files, survey_warnings
from fishdb.formats.export.sheet_layout import Sheet, long_sheet, wide_sheet
from fishdb.formats.export.workbook_writer import sheet_names, write_workbook
from fishdb.formats.grids import about_sheet
from fishdb.formats.stocks.lowestoft_file_types import LANDINGS, SURVEYS, TABLES, FileType
from fishdb.jobs.data import blank_years, originals
from fishdb.jobs.data.standard_graphs import Submission
from fishdb.jobs.outcomes import Export
from fishdb.kinds import KINDS, SCALE_ATTRIBUTES, get_kind
from fishdb.messages import Message, Option, Placeholder, Remedy
from fishdb.requests.data import ExportRequest, ReadRequest
from fishdb.store import listings
from fishdb.store.data import datasets, frames, kept_files, revisions, verifying
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from measures import Measure

Protected = frozenset[str] | None
DAMAGED = "was changed outside fishdb, so its values cannot be trusted. 'fishdb check' tells more."


def read_frame(database: Database, request: ReadRequest) -> pd.DataFrame:
    """A dataset's rows, with its attributes in `.attrs`."""
    with database.reading() as connection:
        revision = revisions.resolve(connection, request.at)
        version = datasets.find(
            connection, request.stock, get_kind(request.kind), request.dataset, revision
        )
        rows = frames.read(connection, version)
        for text in _damage_warnings(connection, [version]):
            warnings.warn(text, stacklevel=3)
    rows.attrs = dict(version.attributes)
    return rows


def _damage_warnings(connection: sa.Connection, versions: Sequence[DatasetVersion]) -> list[str]:
    return [f"The {d} {DAMAGED}" for d in versions if not verifying.is_intact(connection, d)]


def _to_write(connection: sa.Connection, version: DatasetVersion) -> DatasetToWrite:
    return DatasetToWrite(
        version.kind,
        version.name,
        version.attributes,
        partial(frames.chunks_of, connection, version),
    )


def _live(connection: sa.Connection, request: ExportRequest, revision: int) -> list[DatasetVersion]:
    """The stock's datasets that had rows at the revision."""
    found = [d for d in datasets.of_stock(connection, str(request.stock), revision) if d.row_count]
    if not found:
        when = "" if request.at is None else f" at revision {revision}"
        raise NotFoundError(f"{request.stock} has no data{when}.")
    return found


def _about(versions: Sequence[DatasetVersion], names: Sequence[str]) -> Sheet:
    """The sheet that lists the datasets: a summary for people, then the columns import reads."""
    columns = list(dict.fromkeys(name for d in versions for name in d.attributes))
    rows = [
        [
            *(name, d.stock, d.kind.name, d.name, d.revision),
            about_sheet.summary(d.attributes),
            *map(d.attributes.get, columns),
        ]
        for d, name in zip(versions, names, strict=True)
    ]
    return Sheet(about_sheet.NAME, [*about_sheet.HEADERS, *columns], rows)


def _write(
    request: ExportRequest, sheets: list[Sheet], protected: Protected, needs_workbook: bool = False
) -> list[Path]:
    """Write a workbook, or the first sheet alone as CSV. Give the file, if there is one."""
    output = sys.stdout if request.output is None else request.output
    path = Path(output) if isinstance(output, str | os.PathLike) else None
    suffix = path.suffix.lower() if path else ""
    if suffix in (".xls", ".ods", ".xlsm") or (needs_workbook and suffix != ".xlsx"):
        raise InvalidInputError(
            "A workbook is written as .xlsx. Give ", Remedy(output=Placeholder("FILE.xlsx")), "."
        )
    if isinstance(output, str | os.PathLike):
        with written_whole(Path(output), protected) as partial_file:
            if suffix == ".xlsx":
                write_workbook(partial_file, sheets)
            else:
                with partial_file.open("w", encoding="utf-8", newline="") as stream:
                    write_csv(stream, sheets[0].headers, sheets[0].rows)
        return [Path(output)]
    write_csv(output, sheets[0].headers, sheets[0].rows)
    return []


def export(database: Database, request: ExportRequest) -> Export:
    """Write what the request asks for: data, a run's estimates, or original files."""
    kind = request.kind
    if kind not in (valid := [*KINDS, "all", "lowestoft", "estimates", "sag", "file"]):
        raise InvalidInputError(unknown("kind", kind, valid), place=Place(option="kind"))
    if kind == "file":
        return originals.export_files(database, request)
    protected = kept_files.protected(database, request.overwrite)
    with database.reading() as connection:
        if request.run is not None:
            write_run = _export_standard_graphs if kind == "sag" else _export_run
            run = run_reader.find(connection, request.run)
            return write_run(connection, request, run, protected)
        if kind != "lowestoft" and len(request.dataset) > (kind != "all"):
            raise InvalidInputError("Too many ", Option("dataset"), f" options for {kind}.")
        revision = revisions.resolve(connection, request.at)
        write = {"lowestoft": _export_lowestoft, "all": _export_stock}.get(kind, _export_dataset)
        done = write(connection, request, revision, protected)
    if request.at not in (None, revision):
        return replace(done, notes=[f"At {request.at}, revision {revision} stood.", *done.notes])
    return done


def _export_dataset(
    connection: sa.Connection, request: ExportRequest, revision: int, protected: Protected
) -> Export:
    if request.value and not request.wide:
        raise InvalidInputError(
            Option("value"), " chooses the column of a wide table. Add ", Remedy(wide=True), "."
        )
    kind, name = request.kind, next(iter(request.dataset), None)
    version = datasets.find(connection, str(request.stock), get_kind(kind), name, revision)
    dataset = _to_write(connection, version)
    sheet = wide_sheet(dataset, kind, request.value) if request.wide else long_sheet(dataset, kind)
    damage = _damage_warnings(connection, [version])
    files = _write(request, [sheet, _about([version], [kind])], protected)
    scales = {k: v for k, v in version.attributes.items() if k in SCALE_ATTRIBUTES and v != 1}
    notes = [*sheet.notes, *(f"Values are as stored, with {k}={v}." for k, v in scales.items())]
    if scales and not any(file.suffix.lower() == ".xlsx" for file in files):
        remedy = Remedy(attributes=scales)
        notes.append(
            Message("CSV cannot hold that. Import it with ", remedy, ", or export to .xlsx.")
        )
    return Export(files, notes, damage)


def _export_stock(
    connection: sa.Connection, request: ExportRequest, revision: int, protected: Protected
) -> Export:
    """Write a sheet for each dataset. Only those that lose nothing by it are made wide."""
    versions = _live(connection, request, revision)
    names = sheet_names(f"{d.kind.name} {d.name}" for d in versions)
    sheets = []
    for version, name in zip(versions, names, strict=True):
        dataset = _to_write(connection, version)
        try:
            sheet = wide_sheet(dataset, name) if request.wide else None
        except InvalidInputError:
            sheet = None
        sheets.append(long_sheet(dataset, name) if sheet is None or sheet.notes else sheet)
    damage = _damage_warnings(connection, versions)
    sheets.append(_about(versions, names))
    return Export(_write(request, sheets, protected, needs_workbook=True), [], damage)


def _export_run(
    connection: sa.Connection,
    request: ExportRequest,
    run: run_reader.StoredRun,
    protected: Protected,
) -> Export:
    parts = {part: run_reader.part_rows(connection, run.run_id, part) for part in run_reader.PARTS}
    parts |= {t.declared.name: t.in_full() for t in advice_tables.tables_of(connection, run)}
    parts["run"] = listings.list_runs(connection, run_id=run.run_id)
    damage = [] if run_reader.is_intact(connection, run) else [f"Run {run.run_id} {DAMAGED}"]
    estimates = parts["estimates"]
    parts["estimates"] = Rows(
        (*estimates.columns, *Measure._fields),
        [(*row, *run.measure(*row[:2])) for row in estimates.rows],
    )
    sheets = [Sheet(name, rows.columns, rows.rows) for name, rows in parts.items()]
    warned = [*damage, *(f"{code}: {message}" for code, message in run.remarks("warning"))]
    folded = run_reader.notes_line([run])
    return Export(_write(request, sheets, protected), [folded] if folded else [], warned)


def _export_standard_graphs(
    connection: sa.Connection,
    request: ExportRequest,
    run: run_reader.StoredRun,
    protected: Protected,
) -> Export:
    submission = Submission(connection, run, request)
    text, warned = submission.xml(), submission.warnings
    stale = listings.stale_reasons(connection)
    for each in submission.runs:
        name = f"Run {each.run_id}"
        warned += [f"{name} {DAMAGED}"] * (not run_reader.is_intact(connection, each))
        warned += [f"{name} has been withdrawn."] * (each.mark == "withdrawn")
        warned += [f"{name} is stale: {why}" for why in stale.get(each.run_id, ())]
        warned += [f"{name} ({code}): {message}" for code, message in each.remarks("warning")]
    output = sys.stdout if request.output is None else request.output
    if not isinstance(output, str | os.PathLike):
        output.write(text.encode("ascii", "xmlcharrefreplace").decode())  # in any code page
        return Export([], submission.notes, warned)
    if Path(output).suffix.lower() in (".csv", ".xlsx"):
        remedy = Remedy(output=Placeholder("FILE.xml"))
        raise InvalidInputError("Standard Graphs are written as XML. Give ", remedy, ".")
    with written_whole(Path(output), protected) as partial_file:
        partial_file.write_bytes(text.encode())
    return Export([Path(output)], submission.notes, warned)


def _export_lowestoft(
    connection: sa.Connection, request: ExportRequest, revision: int, protected: Protected
) -> Export:
    stock, chosen, folder = str(request.stock), request.dataset, request.folder("Lowestoft files")
    live = _live(connection, request, revision)
    spellings = {spelling for d in live for spelling in (d.name, f"{d.kind.name}:{d.name}")}
    for name in sorted(set(chosen) - spellings):
        raise NotFoundError(unknown(f"dataset of {stock}", name, spellings))
    tables = {
        file_type: found for file_type in TABLES if (found := _dataset_for(file_type, live, chosen))
    }
    surveys = [d for d in live if d.kind.name == SURVEYS.kind]
    if not tables and not surveys:
        raise NotFoundError(f"{stock} has no data that the Lowestoft format holds.")
    indices = [_to_write(connection, d) for d in surveys]
    texts = lowestoft_files(
        stock,
        {file_type: _to_write(connection, d) for file_type, d in tables.items()},
        indices,
        {d.name: blank_years.of_survey(connection, d, revision) for d in surveys},
    )
    warned = [
        *_damage_warnings(connection, [*tables.values(), *surveys]),
        *survey_warnings(indices),
    ]
    contents = {Path(folder, n): t.replace("\n", os.linesep).encode() for n, t in texts.items()}
    write_all(contents, protected)
    notes = [
        "The format holds no CVs, units or multipliers. Values are as stored. A missing catch or "
        "survey value is -1, and any other is NA."
    ]
    if unused := [
        f"{d.kind.name} '{d.name}'" for d in live if d not in (*tables.values(), *surveys)
    ]:
        notes.append(f"Left out: {listed(unused)}.")
    return Export(list(contents), notes, warned)


def _dataset_for(
    file_type: FileType, live: Sequence[DatasetVersion], chosen: Sequence[str]
) -> DatasetVersion | None:
    """The dataset that goes into one of the Lowestoft files, if any does."""
    fitting = [
        d
        for d in live
        if d.kind.name == file_type.kind and d.attributes.get("component") != "releases"
    ]
    usual = [d for d in fitting if d.name == file_type.dataset]
    reserved = {other.dataset for other in TABLES if other.kind == file_type.kind} - {"default"}
    others = [d for d in fitting if d.name not in reserved]
    named = [d for d in others if d.name in chosen or f"{d.kind.name}:{d.name}" in chosen]
    found = (named or usual or others) if file_type.dataset in ("default", "stock") else usual
    if len(found) > 1 and file_type != LANDINGS:
        choices = listed(f"{file_type.kind}:{d.name}" for d in found)
        raise InvalidInputError(
            f"The format holds one table of {file_type.title.lower()}. Choose with ",
            Remedy(dataset=...),
            f": {choices}.",
        )
    return found[0] if len(found) == 1 else None
