"""Reads a stock in the Lowestoft format: an index file, a folder of files, or one table."""

import hashlib
from pathlib import Path

import pandas as pd

from fishdb.errors import InvalidInputError, counted
from fishdb.formats.cells.heading import scale_in
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.source import Source
from fishdb.formats.stocks import lowestoft_files
from fishdb.formats.stocks import lowestoft_slots as slots
from fishdb.formats.stocks.lowestoft_discards import Table, join_parts
from fishdb.formats.stocks.lowestoft_files import StockFiles, map_option
from fishdb.formats.stocks.lowestoft_slots import SURVEYS, Slot
from fishdb.formats.stocks.lowestoft_tables import (
    Lines,
    Survey,
    named,
    read_surveys,
    read_table,
    with_plus_group,
)
from fishdb.formats.stocks.positional import Collector, WholeStock
from fishdb.kinds import Kind
from fishdb.messages import WarningMessage


def read_folder(folder: Path, options: ReadOptions) -> Reading:
    return _read_whole(folder.resolve().name, lowestoft_files.in_folder(folder, options), options)


def read_stock(source: Source, options: ReadOptions) -> Reading:
    seen = lowestoft_files.glance(source, options)
    if seen.is_intercatch and not (seen.is_table or seen.is_surveys):
        names = Lines(source, options, []).rest
        if not any(Path(text).suffix[1:].isalpha() for _, text in names[-3:-1]):
            raise lowestoft_files.intercatch_refusal(source.name)
    if not (seen.is_table or seen.is_surveys):
        reading = _read_whole(source.name, lowestoft_files.in_index_file(source, options), options)
        reading.sources = list(dict.fromkeys([source, *reading.sources]))
        return reading
    if options.map:
        raise InvalidInputError(
            f"--map chooses among the files of a folder or an index file, and {source.name} is "
            "neither. Leave it out."
        )
    slot = SURVEYS if seen.is_surveys else lowestoft_files.lone_slot(source, seen)
    notes: list[str] = []
    try:
        part = _read_part(slot, source, options, notes)
    except InvalidInputError:
        if seen.is_intercatch:
            raise lowestoft_files.intercatch_refusal(source.name) from None
        raise
    datasets = _datasets(source.name, {slot: part}, notes)
    return Reading(source.name, source.sha256(), datasets, notes, sources=[source])


def read_as_kind(
    kind: Kind, source: Source, options: ReadOptions, notes: list[str]
) -> DatasetInFile:
    """One table, whose kind the user has named."""
    collector = Collector(notes)
    lines = Lines(source, options, notes)
    has_ages = kind.axes.age is not None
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


def _read_whole(name: str, stock: StockFiles, options: ReadOptions) -> Reading:
    notes: list[str] = []
    parts: dict[Slot, Table | list[Survey]] = {}
    read: list[Source] = []
    for slot in (slot for slot in slots.SLOTS if slot in stock.found):
        try:
            source = sources.checked(stock.found[slot])
            parts[slot] = _read_part(slot, source, options, notes)
            read.append(source)
        except InvalidInputError as error:
            if slot not in stock.spare:
                raise InvalidInputError(
                    f"{error}\nMend the file, or import the rest with {map_option(slot, '')}"
                ) from None
            notes.append(WarningMessage(f"Left out the {slot.title.lower()}. {error}"))
    datasets = _datasets(name, parts, notes)
    hashes = [source.sha256() for source in read]
    sha256 = hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()
    return WholeStock(name, sha256, datasets, notes + stock.notes, sources=read)


def _read_part(
    slot: Slot, source: Source, options: ReadOptions, notes: list[str]
) -> Table | list[Survey]:
    """Each file's values are checked here, so that an error names it before tables are joined."""
    lines = Lines(source, options, notes)
    if slot is SURVEYS:
        surveys = read_surveys(lines)
        for survey in surveys:
            Collector([]).add(source.name, slot.kind, "", survey.rows)
        return surveys
    rows = read_table(lines, slot.column, options.plus_group, slot.kind != "annual-catch")
    Collector([]).add(source.name, slot.kind, "", rows)
    scale = scale_in(lines.title) if slot.kind == "catch-at-age" and not lines.hints else None
    if scale and "multiplier" not in options.stated and options.multiplier != scale[0]:
        notes.append(
            WarningMessage(
                f"{source.name} says '{scale[1]}', but values are stored as given. If that is "
                f"their unit, give --attr multiplier={scale[0]:.0f}, with --replace if they are "
                "stored already."
            )
        )
    return Table(source.name, rows, lines.hints)


def _datasets(
    name: str, parts: dict[Slot, Table | list[Survey]], notes: list[str]
) -> list[DatasetInFile]:
    tables = {slot: part for slot, part in parts.items() if isinstance(part, Table)}
    join_parts(tables, notes)
    _join_spawning(tables, notes)
    collector = Collector(notes, names_files=True)
    for slot in (slot for slot in slots.SLOTS if slot in tables):
        table = tables[slot]
        dataset, attributes = named(table.hints, slot.dataset, table.attributes)
        collector.add(table.origin, slot.kind, dataset, table.rows, attributes)
        if slot is slots.CATCH and "is_plus" in table.rows:
            notes.append("The last age was taken as a plus group. --no-plus-group undoes that.")
    surveys = parts.get(SURVEYS)
    catches = [tables[slots.CATCH].rows] if slots.CATCH in tables else []
    for survey in surveys if isinstance(surveys, list) else []:
        rows = with_plus_group(survey.rows, catches)
        collector.add(survey.origin, SURVEYS.kind, survey.name, rows, survey.attributes)
    return collector.finished(name)


def _join_spawning(tables: dict[Slot, Table], notes: list[str]) -> None:
    """Maturity, and F and M before spawning, are three columns of one dataset."""
    found = [slot for slot in slots.PLACED if slot.kind == "maturity" and slot in tables]
    for slot in found[1:]:
        first, other = tables[found[0]], tables.pop(slot)
        key = [name for name in ("year", "age") if name in first.rows and name in other.rows]
        shares = other.rows.drop_duplicates(key)[[*key, slot.column]]
        covered = pd.MultiIndex.from_frame(shares[key]).isin(
            pd.MultiIndex.from_frame(first.rows[key].dropna())
        )
        if beyond := int(shares[slot.column][~covered].notna().sum()):
            notes.append(
                f"{other.origin}: left out {counted(beyond, 'value')} for years or ages that "
                f"have no maturity."
            )
        first.rows = first.rows.merge(shares, "left", key).set_axis(first.rows.index)
        first.origin += f", {other.origin}"
