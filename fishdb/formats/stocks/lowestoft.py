"""Reads a stock in the Lowestoft format: an index file, a folder of SAM's files, or one table."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import pandas as pd

from fishdb.errors import InvalidInputError, listed
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.source import Source
from fishdb.formats.stocks.lowestoft_tables import (
    Lines,
    looks_like_table,
    named,
    read_surveys,
    read_table,
)
from fishdb.formats.stocks.positional import Collector
from fishdb.formats.tables.table_reader import scale_notes
from fishdb.kinds import Kind


@dataclass(frozen=True)
class Slot:
    """One of a stock's files. `code` is its place in an index file, and its type code."""

    code: int
    sam_name: str
    old_name: str
    title: str
    kind: str
    column: str
    dataset: str = "default"


SLOTS = (
    Slot(1, "la", "caton", "Landings", "annual-catch", "weight"),
    Slot(2, "cn", "canum", "Catch numbers", "catch-at-age", "number"),
    Slot(3, "cw", "weca", "Catch weights", "weight-at-age", "weight", "catch"),
    Slot(4, "sw", "west", "Stock weights", "weight-at-age", "weight", "stock"),
    Slot(5, "nm", "natmor", "Natural mortality", "natural-mortality", "m"),
    Slot(6, "mo", "matprop", "Proportion mature", "maturity", "proportion"),
    Slot(7, "pf", "fprop", "F before spawning", "maturity", "f_before_spawning"),
    Slot(8, "pm", "mprop", "M before spawning", "maturity", "m_before_spawning"),
    Slot(11, "survey", "fleet", "Surveys", "index", "value"),
)
SURVEYS = SLOTS[-1]


def read_folder(folder: Path, options: ReadOptions) -> Reading:
    files = _files_in(folder)
    found = {
        slot: files[f"{slot.sam_name}.dat"] for slot in SLOTS if f"{slot.sam_name}.dat" in files
    }
    if not found:
        indexes = [path for path in files.values() if _is_index_file(path, options)]
        if len(indexes) != 1:
            raise InvalidInputError(
                f"{folder} has no files with SAM's names (cn.dat, nm.dat, survey.dat…), and "
                f"{len(indexes)} index files. Name the index file, or one table."
            )
        return read_stock(sources.checked(indexes[0]), options)
    unread = sorted(path.name for path in files.values() if path not in found.values())
    notes = [f"Left out: {listed(unread)}."] if unread else []
    return _read(
        folder.resolve().name, {s: sources.checked(p) for s, p in found.items()}, options, notes
    )


def read_stock(source: Source, options: ReadOptions) -> Reading:
    notes: list[str] = []
    lines = Lines(source, options, notes)
    if looks_like_table(source, options):
        found = {_slot_of(source, lines): source}
    elif len(lines.rest) > 2 and re.match(r"\d{4}[\s,]+\d{4}", lines.rest[-3][1]):
        found = {SURVEYS: source}
    else:
        found = _listed_in(lines, source.path.parent, notes)
    reading = _read(source.name, found, options, notes)
    reading.sources = list(dict.fromkeys([source, *reading.sources]))
    return reading


def read_as_kind(
    kind: Kind, source: Source, options: ReadOptions, notes: list[str]
) -> DatasetInFile:
    """One table, whose kind the user has named."""
    collector = Collector(notes)
    lines = Lines(source, options, notes)
    has_ages = kind.age_column is not None
    if kind.key not in (["year"], ["year", "age"]) or options.value in (*kind.key, "is_plus"):
        raise InvalidInputError(
            f"{source.name} is a Lowestoft table, which cannot hold {kind.name}."
        )
    column = kind.column(options.value or (str(kind.main_value) if has_ages else "weight")).name
    notes.append("Read as a Lowestoft table.")
    collector.add(
        source.name, kind.name, "", read_table(lines, column, options.plus_group, has_ages)
    )
    return DatasetInFile(kind, collector.finished(source.name)[0].chunks)


def _files_in(folder: Path) -> dict[str, Path]:
    """Names are matched without regard to case, as on the Windows machines that wrote them."""
    return {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}


def _is_index_file(path: Path, options: ReadOptions) -> bool:
    try:
        if path.stat().st_size > 10_000:
            return False
        lines = Lines(sources.checked(path), options, [])
    except InvalidInputError:
        return False
    names = [PureWindowsPath(text).name.lower() for _, text in lines.rest]
    return len(_files_in(path.parent).keys() & names) > 1


def _listed_in(lines: Lines, folder: Path, notes: list[str]) -> dict[Slot, Source]:
    """An index file may hold another machine's paths, so files are sought only beside it."""
    if not lines.at_numbers():
        raise lines.problems.at(2, "this is not a Lowestoft table, survey file or index file.")
    lines.text("the sex code")
    files, slots, found = _files_in(folder), {slot.code: slot for slot in SLOTS}, {}
    for place, (line, text) in enumerate(reversed(lines.rest), 1):
        name = PureWindowsPath(text.strip("\"'")).name
        if not name.strip("*"):
            continue
        if place not in slots:
            notes.append(f"Left out: {name}, in place {place} of the index file.")
        elif name.lower() in files:
            found[slots[place]] = sources.checked(files[name.lower()])
        elif place == 2:
            raise lines.problems.at(
                line, f"the catch numbers, {name[:60]!r}, are not beside this file."
            )
        else:
            notes.append(
                f"Left out: {slots[place].title.lower()}, as {name} is not beside the index file."
            )
    return found


def _slot_of(source: Source, lines: Lines) -> Slot:
    """By name or title. Type codes are wrong too often to go by."""
    stem = Path(source.name).stem.lower()
    for fits in (
        lambda slot: stem in (slot.sam_name, slot.old_name),
        lambda slot: slot.title.lower() in lines.title.lower(),
        lambda slot: (
            stem.endswith((slot.sam_name, slot.old_name))
            and lines.rest[-1][1].split()[1:2] == [str(slot.code)]
        ),
    ):
        if slot := next(filter(fits, SLOTS[:-1]), None):
            return slot
    raise InvalidInputError(
        f"{source.name} is a Lowestoft table, but its name and title do not say of what. "
        f"Name its kind, as in 'fishdb import catch-at-age {source.name}'."
    )


def _read(
    name: str, found: Mapping[Slot, Source], options: ReadOptions, left_out: list[str]
) -> Reading:
    notes: list[str] = []
    collector = Collector(notes)
    spawning: list[tuple[Source, Lines, pd.DataFrame]] = []
    for slot, source in found.items():
        lines = Lines(source, options, notes)
        if slot is SURVEYS:
            for survey in read_surveys(lines):
                collector.add(
                    source.name,
                    slot.kind,
                    survey.name,
                    rows=survey.rows,
                    attributes=survey.attributes,
                )
            continue
        rows = read_table(lines, slot.column, options.plus_group, slot.kind != "annual-catch")
        if slot.kind == "maturity":
            Collector([]).add(source.name, slot.kind, "", rows)  # so that errors name this file
            spawning.append((source, lines, rows))
            continue
        dataset, attributes = named(lines.hints, slot.dataset, {})
        collector.add(source.name, slot.kind, dataset, rows=rows, attributes=attributes)
        if slot.kind == "catch-at-age":
            notes += scale_notes(lines.title) if not lines.hints else []
            if "is_plus" in rows:
                notes.append("The last age was taken as a plus group. --no-plus-group undoes that.")
    if spawning:
        source, lines, rows = spawning[0]
        for _, _, shares in spawning[1:]:
            shares = shares.drop(columns="is_plus", errors="ignore")
            key = [column for column in ("year", "age") if column in rows and column in shares]
            rows = rows.merge(
                shares.drop_duplicates(key)[[*key, shares.columns[-1]]], "left", key
            ).set_axis(rows.index)
        collector.add(source.name, "maturity", named(lines.hints, "default", {})[0], rows)
    hashes = [source.sha256() for source in found.values()]
    sha256 = hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()
    return Reading(
        name, sha256, collector.finished(name), notes + left_out, sources=[*found.values()]
    )
