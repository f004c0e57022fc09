"""Reads a stock in the Lowestoft format: an index file, a folder of files, or one table."""

import hashlib
from pathlib import Path

import pandas as pd

from fishdb.errors import InvalidInputError, counted
from fishdb.formats.cells.headers import map_remedy
from fishdb.formats.cells.unit_words import scale_in
from fishdb.formats.contract import DatasetInFile, Reading, ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.problems import reworded, warn
from fishdb.formats.source import FileError, Source
from fishdb.formats.stocks import lowestoft_file_types as file_types
from fishdb.formats.stocks import lowestoft_files
from fishdb.formats.stocks.lowestoft_discards import Table, join_parts
from fishdb.formats.stocks.lowestoft_file_types import SURVEYS, FileType
from fishdb.formats.stocks.lowestoft_files import StockFiles
from fishdb.formats.stocks.lowestoft_tables import (
    Lines,
    Survey,
    named,
    read_surveys,
    read_table,
    with_plus_group,
)
from fishdb.formats.stocks.positional import StockDatasets, WholeStock
from fishdb.kinds import Kind
from fishdb.messages import Message, Option, Remedy


def read_folder(folder: Path, options: ReadOptions) -> Reading:
    return _read_whole(folder.resolve().name, lowestoft_files.in_folder(folder, options), options)


def read_stock(source: Source, options: ReadOptions) -> Reading:
    seen = lowestoft_files.read_start(source, options)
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
            Option("map"),
            f" chooses among the files of a folder or an index file, and {source.name} is neither. "
            "Leave it out.",
        )
    file_type = SURVEYS if seen.is_surveys else lowestoft_files.type_of_lone_table(source, seen)
    notes: list[str] = []
    try:
        part = _read_part(file_type, source, options, notes)
    except InvalidInputError:
        if seen.is_intercatch:
            raise lowestoft_files.intercatch_refusal(source.name) from None
        raise
    datasets = _datasets(source.name, {file_type: part}, notes)
    return Reading(source.name, source.sha256(), datasets, notes, sources=[source])


def read_as_kind(
    kind: Kind, source: Source, options: ReadOptions, notes: list[str]
) -> DatasetInFile:
    """Reads one Lowestoft table as the kind of data that the user has named."""
    collector = StockDatasets(notes)
    lines = Lines(source, options, notes)
    has_ages = kind.axes.age is not None
    if kind.key not in (["year"], ["year", "age"]) or options.value in (*kind.key, "is_plus"):
        raise FileError(source.name, f"is a Lowestoft table, which cannot hold {kind.name}.")
    column = kind.column(options.value or (str(kind.main_value) if has_ages else "weight")).name
    notes.append("Read as a Lowestoft table.")
    collector.add(
        source.name, kind.name, "", read_table(lines, column, options.plus_group, has_ages)
    )
    return DatasetInFile(kind, collector.finished(source.name)[0].chunks)


def _read_whole(name: str, stock: StockFiles, options: ReadOptions) -> Reading:
    notes: list[str] = []
    parts: dict[FileType, Table | list[Survey]] = {}
    read: list[Source] = []
    for file_type in (file_type for file_type in file_types.FILE_TYPES if file_type in stock.found):
        try:
            source = sources.checked(stock.found[file_type])
            parts[file_type] = _read_part(file_type, source, options, notes)
            read.append(source)
        except InvalidInputError as error:
            if file_type not in stock.optional:
                advice = Message(
                    "\nMend the file, or import the rest with ", map_remedy(file_type.map_name, "")
                )
                raise reworded(error, error.cause + advice) from None
            warn(notes, f"Left out the {file_type.title.lower()}. ", error.message)
    datasets = _datasets(name, parts, notes)
    hashes = [source.sha256() for source in read]
    sha256 = hashes[0] if len(hashes) == 1 else hashlib.sha256("".join(hashes).encode()).hexdigest()
    return WholeStock(name, sha256, datasets, notes + stock.notes, sources=read)


def _read_part(
    file_type: FileType, source: Source, options: ReadOptions, notes: list[str]
) -> Table | list[Survey]:
    """Reads one of a stock's files.

    Each file's values are checked here, so that an error names it before tables are joined.
    """
    lines = Lines(source, options, notes)
    if file_type is SURVEYS:
        surveys = read_surveys(lines)
        for survey in surveys:
            StockDatasets([]).add(source.name, file_type.kind, "", survey.rows)
        return surveys
    rows = read_table(lines, file_type.column, options.plus_group, file_type.kind != "annual-catch")
    StockDatasets([]).add(source.name, file_type.kind, "", rows)
    is_catch = file_type.kind == "catch-at-age" and not lines.export_details
    scale = scale_in(lines.title) if is_catch else None
    if scale and "multiplier" not in options.stated and options.multiplier != scale[0]:
        warn(
            notes,
            f"{source.name} says '{scale[1]}', but values are stored as given. If that is "
            "their unit, give ",
            Remedy(attributes={"multiplier": round(scale[0])}),
            ", with ",
            Option("replace"),
            " if they are stored already.",
        )
    return Table(source.name, rows, lines.export_details)


def _datasets(
    name: str, parts: dict[FileType, Table | list[Survey]], notes: list[str]
) -> list[DatasetInFile]:
    tables = {file_type: part for file_type, part in parts.items() if isinstance(part, Table)}
    join_parts(tables, notes)
    _join_spawning(tables, notes)
    collector = StockDatasets(notes, names_files=True)
    for file_type in (file_type for file_type in file_types.FILE_TYPES if file_type in tables):
        table = tables[file_type]
        dataset, attributes = named(table.export_details, file_type.dataset, table.attributes)
        collector.add(table.origin, file_type.kind, dataset, table.rows, attributes)
        if file_type is file_types.CATCH and "is_plus" in table.rows:
            cause = "The last age was taken as a plus group. "
            notes.append(Message(cause, Remedy(plus_group=False), " undoes that."))
    surveys = parts.get(SURVEYS)
    catches = [tables[file_types.CATCH].rows] if file_types.CATCH in tables else []
    for survey in surveys if isinstance(surveys, list) else []:
        rows = with_plus_group(survey.rows, catches)
        collector.add(survey.origin, SURVEYS.kind, survey.name, rows, survey.attributes)
    return collector.finished(name)


def _join_spawning(tables: dict[FileType, Table], notes: list[str]) -> None:
    """Joins maturity, and F and M before spawning, as three columns of one dataset."""
    found = [each for each in file_types.IN_INDEX if each.kind == "maturity" and each in tables]
    for file_type in found[1:]:
        first, other = tables[found[0]], tables.pop(file_type)
        key = [name for name in ("year", "age") if name in first.rows and name in other.rows]
        shares = other.rows.drop_duplicates(key)[[*key, file_type.column]]
        covered = pd.MultiIndex.from_frame(shares[key]).isin(
            pd.MultiIndex.from_frame(first.rows[key].dropna())
        )
        if beyond := int(shares[file_type.column][~covered].notna().sum()):
            notes.append(
                f"{other.origin}: left out {counted(beyond, 'value')} for years or ages that "
                f"have no maturity."
            )
        first.rows = first.rows.merge(shares, "left", key).set_axis(first.rows.index)
        first.origin += f", {other.origin}"
