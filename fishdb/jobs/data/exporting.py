"""Hands data and estimates back, as CSV, a workbook, or Lowestoft files."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TextIO

import pandas as pd
import sqlalchemy as sa

from fishdb.csv_text import write_csv
from fishdb.errors import InvalidInputError, NotFoundError, listed, unknown
from fishdb.files import write_all, written_whole
from fishdb.formats.contract import DatasetToWrite
from fishdb.formats.export.lowestoft_writer import lowestoft_files, survey_warnings
from fishdb.formats.export.sheet_layout import Sheet, long_sheet, wide_sheet
from fishdb.formats.export.workbook_writer import sheet_names, write_workbook
from fishdb.formats.grids import about_sheet
from fishdb.formats.stocks.lowestoft_slots import SURVEYS, TABLES, Slot
from fishdb.jobs.outcomes import Export
from fishdb.kinds import KINDS, SCALE_ATTRIBUTES, get_kind
from fishdb.store import listings
from fishdb.store.data import datasets, frames, kept_files, revisions, verifying
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.revisions import Moment
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import catch_options, run_reader
from measures import Measure

Output = str | os.PathLike[str] | TextIO
Protected = frozenset[str] | None
DAMAGED = "was changed outside fishdb, so its values cannot be trusted. 'fishdb check' tells more."


def read_frame(
    database: Database, kind: str, stock: str, name: str | None, at: Moment | None
) -> pd.DataFrame:
    with database.reading() as connection:
        version = datasets.find(
            connection, stock, get_kind(kind), name, revisions.resolve(connection, at)
        )
        rows = frames.read(connection, version)
        for text in _damage(connection, [version]):
            warnings.warn(text, stacklevel=3)
    rows.attrs = dict(version.attributes)
    return rows


def _damage(connection: sa.Connection, versions: Sequence[DatasetVersion]) -> list[str]:
    return [f"The {d} {DAMAGED}" for d in versions if not verifying.is_intact(connection, d)]


def _to_write(connection: sa.Connection, version: DatasetVersion) -> DatasetToWrite:
    return DatasetToWrite(
        version.kind,
        version.name,
        version.attributes,
        partial(frames.chunks_of, connection, version),
    )


def _live(connection: sa.Connection, stock: str, at: int | None) -> list[DatasetVersion]:
    found = [
        d
        for d in datasets.of_stock(connection, stock, revisions.resolve(connection, at))
        if d.row_count
    ]
    if not found:
        raise NotFoundError(f"{stock} has no data{'' if at is None else f' at revision {at}'}.")
    return found


def _about(versions: Sequence[DatasetVersion], names: Sequence[str]) -> Sheet:
    """The summary is for people. Import reads the columns after it, whatever their text holds."""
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
    output: Output, sheets: list[Sheet], protected: Protected, needs_workbook: bool = False
) -> list[Path]:
    """CSV takes the first sheet alone."""
    path = Path(output) if isinstance(output, str | os.PathLike) else None
    suffix = path.suffix.lower() if path else ""
    if suffix in (".xls", ".ods", ".xlsm") or (needs_workbook and suffix != ".xlsx"):
        raise InvalidInputError("A workbook is written as .xlsx. Give -o FILE.xlsx.")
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


def export_data(
    database: Database,
    kind: str,
    output: Output,
    stock: str,
    names: Sequence[str],
    at: Moment | None,
    wide: bool,
    value: str | None,
    overwrite: bool = False,
) -> Export:
    if kind not in (valid := [*KINDS, "all", "lowestoft", "estimates", "file"]):
        raise InvalidInputError(unknown("kind", kind, valid))
    if kind != "lowestoft" and len(names) > (kind != "all"):
        raise InvalidInputError(f"Too many --dataset options for {kind}.")
    protected = kept_files.protected(database, overwrite)
    with database.reading() as connection:
        number = None if at is None else revisions.resolve(connection, at)
    if kind == "lowestoft":
        done = _export_lowestoft(database, output, stock, names, number, protected)
    elif kind == "all":
        done = _export_stock(database, output, stock, number, wide, protected)
    else:
        done = _export_dataset(
            database,
            kind,
            output,
            stock=stock,
            name=next(iter(names), None),
            at=number,
            wide=wide,
            value=value,
            protected=protected,
        )
    if str(at) != str(number):
        return replace(done, notes=[f"At {at}, revision {number} stood.", *done.notes])
    return done


def _export_dataset(
    database: Database,
    kind: str,
    output: Output,
    stock: str,
    name: str | None,
    at: int | None,
    wide: bool,
    value: str | None,
    protected: Protected,
) -> Export:
    if value and not wide:
        raise InvalidInputError("--value chooses the column of a wide table. Add --wide.")
    with database.reading() as connection:
        version = datasets.find(
            connection, stock, get_kind(kind), name, revisions.resolve(connection, at)
        )
        dataset = _to_write(connection, version)
        sheet = wide_sheet(dataset, kind, value) if wide else long_sheet(dataset, kind)
        damage = _damage(connection, [version])
        files = _write(output, [sheet, _about([version], [kind])], protected)
    scales = [f"{k}={v}" for k, v in version.attributes.items() if k in SCALE_ATTRIBUTES and v != 1]
    notes = [*sheet.notes, *(f"Values are as stored, with {scale}." for scale in scales)]
    if scales and not any(file.suffix.lower() == ".xlsx" for file in files):
        options = " ".join(f'--attr "{s}"' if " " in s else f"--attr {s}" for s in scales)
        notes.append(f"CSV cannot hold that. Import it with {options}, or export to .xlsx.")
    return Export(files, notes, damage)


def _export_stock(
    database: Database, output: Output, stock: str, at: int | None, wide: bool, protected: Protected
) -> Export:
    """With `wide`, only the tables that lose nothing by it are laid out so."""
    with database.reading() as connection:
        versions = _live(connection, stock, at)
        names = sheet_names(f"{d.kind.name} {d.name}" for d in versions)
        sheets = []
        for version, name in zip(versions, names, strict=True):
            dataset = _to_write(connection, version)
            try:
                sheet = wide_sheet(dataset, name) if wide else None
            except InvalidInputError:
                sheet = None
            sheets.append(long_sheet(dataset, name) if sheet is None or sheet.notes else sheet)
        damage = _damage(connection, versions)
        sheets.append(_about(versions, names))
        return Export(_write(output, sheets, protected, needs_workbook=True), [], damage)


def export_run(
    database: Database, output: Output, reference: int | str, overwrite: bool = False
) -> Export:
    protected = kept_files.protected(database, overwrite)
    with database.reading() as connection:
        run = run_reader.find(connection, reference)
        parts = {
            part: run_reader.part_rows(connection, run.run_id, part) for part in run_reader.PARTS
        }
        if catch_options.has_options(run):
            parts |= catch_options.parts_of(connection, run)
        parts["run"] = listings.list_runs(connection, run_id=run.run_id)
        damage = [] if run_reader.is_intact(connection, run) else [f"Run {run.run_id} {DAMAGED}"]
    estimates = parts["estimates"]
    parts["estimates"] = Rows(
        (*estimates.columns, *Measure._fields),
        [(*row, *run.measure(*row[:2])) for row in estimates.rows],
    )
    sheets = [Sheet(name, rows.columns, rows.rows) for name, rows in parts.items()]
    doubts = [*damage, *(f"{code}: {message}" for code, message in run.remarks("warning"))]
    folded = run_reader.notes_line([run])
    return Export(_write(output, sheets, protected), [folded] if folded else [], doubts)


def _export_lowestoft(
    database: Database,
    folder: Output,
    stock: str,
    chosen: Sequence[str],
    at: int | None,
    protected: Protected,
) -> Export:
    if not isinstance(folder, str | os.PathLike):
        raise InvalidInputError("Lowestoft files go into a folder. Give -o FOLDER.")
    with database.reading() as connection:
        live = _live(connection, stock, at)
        spellings = {spelling for d in live for spelling in (d.name, f"{d.kind.name}:{d.name}")}
        for name in sorted(set(chosen) - spellings):
            raise NotFoundError(unknown(f"dataset of {stock}", name, spellings))
        tables = {slot: found for slot in TABLES if (found := _filling(slot, live, chosen))}
        surveys = [d for d in live if d.kind.name == SURVEYS.kind]
        if not tables and not surveys:
            raise NotFoundError(f"{stock} has no data that the Lowestoft format holds.")
        indices = [_to_write(connection, d) for d in surveys]
        texts = lowestoft_files(
            stock,
            {slot: _to_write(connection, d) for slot, d in tables.items()},
            indices,
        )
        doubts = [*_damage(connection, [*tables.values(), *surveys]), *survey_warnings(indices)]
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
    return Export(list(contents), notes, doubts)


def _filling(
    slot: Slot, live: Sequence[DatasetVersion], chosen: Sequence[str]
) -> DatasetVersion | None:
    fitting = [
        d for d in live if d.kind.name == slot.kind and d.attributes.get("component") != "releases"
    ]
    usual = [d for d in fitting if d.name == slot.dataset]
    reserved = {other.dataset for other in TABLES if other.kind == slot.kind} - {"default"}
    others = [d for d in fitting if d.name not in reserved]
    named = [d for d in others if d.name in chosen or f"{d.kind.name}:{d.name}" in chosen]
    found = (named or usual or others) if slot.dataset in ("default", "stock") else usual
    if len(found) > 1 and slot.kind != "annual-catch":
        choices = listed(f"{slot.kind}:{d.name}" for d in found)
        raise InvalidInputError(
            f"The format holds one table of {slot.title.lower()}. Choose with --dataset: {choices}."
        )
    return found[0] if len(found) == 1 else None
