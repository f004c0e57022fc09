"""Finds which file holds which of a Lowestoft stock's tables."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from fishdb.errors import InvalidInputError, listed
from fishdb.formats.cells.headers import map_remedy
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.decoding import line_blocks
from fishdb.formats.problems import OneOf, unknown_for, warn
from fishdb.formats.source import FileError, Source
from fishdb.formats.stocks import lowestoft_file_types as file_types
from fishdb.formats.stocks.lowestoft_file_types import SURVEYS, FileType
from fishdb.formats.stocks.lowestoft_tables import Lines, looks_like_table
from fishdb.messages import Message, Option, Remedy, joined

YEARS = re.compile(r"\d{4}[\s,]+\d{4}")
CODES = re.compile(r"\d+[\s,]+(\d+)\b")
MAP_NAMES = {
    name: file_type
    for file_type in reversed(file_types.FILE_TYPES)
    for name in (file_type.map_name, file_type.sam_name, file_type.old_name)
    if name
}


@dataclass(frozen=True)
class FileStart:
    """What a file's first lines say of it."""

    title: str = ""
    code: int | None = None
    is_table: bool = False
    is_surveys: bool = False
    is_intercatch: bool = False


@dataclass
class StockFiles:
    """The file of each type. A faulty one that is `optional` is left out, with a warning."""

    found: dict[FileType, Path] = field(default_factory=dict)
    optional: set[FileType] = field(default_factory=lambda: set(file_types.SAM_ONLY))
    notes: list[str] = field(default_factory=list)


def read_start(source: Source | Path, options: ReadOptions) -> FileStart:
    try:
        source = sources.checked(source) if isinstance(source, Path) else source
        if source.is_workbook:
            return FileStart()
        title, *others = next(line_blocks(source, options, []), [""])[:60] or [""]
        is_table = looks_like_table(source, options)
    except InvalidInputError:
        return FileStart()
    cut = (line.partition("#")[0].strip(", \t\r\n") for line in others)
    first, second, third, *_ = [*filter(None, cut), "", "", ""]
    codes = CODES.match(first)
    is_table = is_table or bool(codes and YEARS.match(second) and not YEARS.match(third))
    is_surveys = not is_table and first[:1].isdigit() and bool(YEARS.match(third))
    start = "\n".join([title, *others[:8]])
    is_intercatch = bool(re.search(r"(?im)inter ?catch|^(HI|SI|SD),|\A\W*Catch category:", start))
    return FileStart(
        title, int(codes[1]) if codes and is_table else None, is_table, is_surveys, is_intercatch
    )


def _name_the_catch(paths: Iterable[Path]) -> Remedy:
    return map_remedy(file_types.CATCH.map_name, OneOf("FILE", sorted(p.name for p in paths)))


def in_folder(folder: Path, options: ReadOptions) -> StockFiles:
    """Finds a stock's files in a folder.

    SAM's names decide, or else the folder's one index file. Other names fill what is left.
    """
    files, stock = _files_in(folder), StockFiles()
    for file_type in (*file_types.TABLES, SURVEYS):
        if path := files.get(f"{file_type.sam_name}.dat"):
            stock.found[file_type] = path
    indexes = [path for path in files.values() if _is_index_file(path, files, options)]
    if stock.found.keys() <= set(file_types.SAM_ONLY) and len(indexes) == 1:
        lines = Lines(sources.checked(indexes[0]), options, [])
        stock.found |= _listed_in(lines, files, options, stock.notes)
        stock.notes.insert(0, f"The index file {indexes[0].name} was followed.")
    mapped = _mapped(folder, options)
    taken = {*stock.found.values(), *mapped.values(), *indexes}
    others = {path: read_start(path, options) for path in files.values() if path not in taken}
    _fill_by_name(stock, others, mapped, folder.resolve().name)
    _overrule(stock, mapped)
    if not stock.found:
        for path, seen in others.items():
            if seen.is_intercatch:
                raise intercatch_refusal(path.name)
        raise FileError(
            str(folder),
            f"has no files with SAM's names (cn.dat, nm.dat, survey.dat…), and {len(indexes)} "
            "index files. Name the index file, or say which file holds what, as in ",
            _name_the_catch(path for path, seen in others.items() if seen.is_table),
            ".",
        )
    used = {*stock.found.values(), *indexes}
    if unread := [path.name for path in files.values() if path not in used]:
        stock.notes.append(f"Left out: {', '.join(unread)}.")
    return stock


def in_index_file(source: Source, options: ReadOptions) -> StockFiles:
    """Finds a stock's files from the index file that lists them."""
    stock, files = StockFiles(), _files_in(source.path.parent)
    lines = Lines(source, options, stock.notes)
    stock.found = _listed_in(lines, files, options, stock.notes)
    if stock.found.get(file_types.CATCH) == files.get("cn.dat", source.path):
        for file_type in file_types.SAM_ONLY:
            path = files.get(f"{file_type.sam_name}.dat")
            if path and path not in stock.found.values():
                stock.found.setdefault(file_type, path)
    _overrule(stock, _mapped(source.path.parent, options))
    return stock


def type_of_lone_table(source: Source, seen: FileStart) -> FileType:
    """A single table's type, by name or title. Its code is wrong too often to go by."""
    file_type = file_types.by_name(source.name, seen.code) or file_types.by_title(seen.title)
    if file_type is None or file_type is SURVEYS:
        raise FileError(
            source.name,
            "is a Lowestoft table, but its name and title do not say of what. Name its kind in "
            "place of lowestoft, such as catch-at-age.",
        )
    return file_type


def intercatch_refusal(name: str) -> InvalidInputError:
    return FileError(
        name,
        "is an InterCatch file, which is not in the Lowestoft format. Copy its numbers into a "
        "table with the columns year, age and number, and import that as catch-at-age.",
    )


def _files_in(folder: Path) -> dict[str, Path]:
    """A folder's files by their names in lower case, as Windows does not tell cases apart."""
    return {path.name.lower(): path for path in sorted(folder.iterdir()) if path.is_file()}


def _is_index_file(path: Path, files: Mapping[str, Path], options: ReadOptions) -> bool:
    try:
        if path.stat().st_size > 10_000:
            return False
        lines = Lines(sources.checked(path), options, [])
    except InvalidInputError:
        return False
    names = [_file_name(text).lower() for _, text in lines.rest]
    return lines.at_numbers() and len(files.keys() & names) > 1


def _file_name(entry: str) -> str:
    return PureWindowsPath(entry.strip("\"'")).name


def _mapped(folder: Path, options: ReadOptions) -> dict[FileType, Path | None]:
    """The file that the option `map` names for each type. None leaves the table out."""
    mapped: dict[FileType, Path | None] = {}
    files = _files_in(folder)
    for kind, name in options.map.items():
        if kind.lower() not in MAP_NAMES:
            valid = {file_type.map_name for file_type in file_types.FILE_TYPES}
            raise unknown_for("map", "table", kind, valid)
        file_type = MAP_NAMES[kind.lower()]
        if not name:
            mapped[file_type] = None
            continue
        path = next((p for p in (folder / name, Path(name)) if p.is_file()), None)
        path = files.get(name.lower(), path)
        if path is None:
            raise unknown_for("map", "file", name, [p.name for p in files.values()])
        path = next((own for own in files.values() if own.samefile(path)), path)
        mapped[file_types.total_if_coded(file_type, read_start(path, options).code)] = path
    for file_type, total in file_types.TOTAL_OF.items():
        if file_type in mapped:
            mapped.setdefault(total, None)
    return mapped


def _overrule(stock: StockFiles, mapped: Mapping[FileType, Path | None]) -> None:
    for file_type, path in list(stock.found.items()):
        if path in mapped.values() or file_type in mapped:
            del stock.found[file_type]
            if path not in mapped.values():
                stock.notes.append(Message(f"Left out {path.name}, as ", Option("map"), " says."))
    stock.found |= {file_type: path for file_type, path in mapped.items() if path}
    stock.optional -= mapped.keys()


def _fill_by_name(
    stock: StockFiles,
    others: Mapping[Path, FileStart],
    mapped: Mapping[FileType, Path | None],
    name: str,
) -> None:
    is_settled = not stock.found.keys() <= set(file_types.SAM_ONLY)
    has_parts = not is_settled or bool(stock.found.keys() & set(file_types.PARTS))
    names = " ".join(path.name.lower() for path, seen in others.items() if seen.is_table)
    by_type: dict[FileType, list[Path]] = {}
    unnamed: dict[Path, FileType | None] = {}
    for path, seen in others.items():
        file_type = file_types.by_name(path.name, seen.code)
        if seen.is_surveys or (
            file_type is SURVEYS and not is_settled and path.stem.endswith("survey")
        ):
            file_type = SURVEYS
        elif not seen.is_table and (is_settled or not file_type or path.suffix.lower() != ".dat"):
            continue
        elif file_type is None or file_type is SURVEYS:
            if seen.code not in file_types.RESULT_CODES and not is_settled:
                titled = file_types.by_title(seen.title)
                unnamed[path] = titled if titled and titled.code == seen.code else None
            continue
        landed = file_types.LANDINGS_NAMES.get(file_type)
        if landed and landed in names and landed not in path.name.lower():
            file_type = file_types.TOTAL_OF[file_type]
        file_type = file_types.total_if_coded(file_type, seen.code)
        if has_parts or file_type not in file_types.PARTS:
            by_type.setdefault(file_type, []).append(path)
    named = set(by_type)
    for path, file_type in unnamed.items():
        if file_type and file_type not in named:
            by_type.setdefault(file_type, []).append(path)
        elif by_type or mapped or any(unnamed.values()):
            warn(
                stock.notes,
                f"Left out {path.name}, a table whose name does not say of what. ",
                map_remedy(OneOf("KIND", (each.map_name for each in file_types.TABLES)), path.name),
                " reads it.",
            )
    questions = []
    for file_type, paths in by_type.items():
        if file_type in stock.found or file_type in mapped:
            continue
        if len(paths) == 1:
            stock.found[file_type] = paths[0]
            stock.optional |= {file_type} if is_settled else set()
        elif is_settled and file_type.kind != file_types.CATCH.kind:
            warn(stock.notes, "Left out, as ", _choice(file_type, paths))
        else:
            questions.append(_choice(file_type, paths))
    if questions:
        raise InvalidInputError(f"In {name}, ", joined(" Also, ", questions))


def _choice(file_type: FileType, paths: list[Path]) -> str:
    choices = listed((map_remedy(file_type.map_name, path.name) for path in paths), " or ")
    return Message(
        f"{len(paths)} files could hold the {file_type.title.lower()}. Choose with ", choices, "."
    )


def _listed_in(
    lines: Lines, files: Mapping[str, Path], options: ReadOptions, notes: list[str]
) -> dict[FileType, Path]:
    """The file of each type that an index file lists.

    An index file may hold another machine's paths, so files are sought only beside it.
    """
    if not lines.at_numbers():
        raise lines.problems.at(2, "this is not a Lowestoft table, survey file or index file.")
    lines.text("the sex code")
    mapped = {MAP_NAMES.get(kind.lower()) for kind in options.map}
    chosen = {_file_name(name).lower() for name in options.map.values()}
    claims: list[tuple[int, int, Path, list[FileType]]] = []
    absent: dict[int, tuple[int, str]] = {}
    for place, (line, text) in enumerate(reversed(lines.rest), 1):
        name = _file_name(text)
        if name.lower() in files and name.lower() not in chosen:
            path = files[name.lower()]
            rank, candidates = _candidate_types(path.name, read_start(path, options), place)
            claims.append((rank, place, path, candidates))
        elif name.strip("*") and name.lower() not in files:
            absent[place] = line, name[:60]
    found: dict[FileType, Path] = {}
    for _, place, path, candidates in sorted(claims, key=lambda claim: claim[:2]):
        file_type = next((candidate for candidate in candidates if candidate not in found), None)
        if file_type:
            found[file_type] = path
        elif not candidates or path in found.values():
            notes.append(f"Left out: {path.name}, in place {place} of the index file.")
        elif candidates[0] not in mapped:
            choice = _choice(candidates[0], [found[candidates[0]], path])
            if candidates[0] is not SURVEYS and place <= len(file_types.IN_INDEX):
                raise InvalidInputError(f"In {lines.name}, ", choice)
            warn(notes, f"Left out {path.name}, as ", choice)
    if 2 in absent and not (found.keys() | mapped) & {file_types.CATCH, file_types.TOTAL_NUMBERS}:
        line, name = absent[2]
        raise lines.problems.at(
            line,
            f"the catch numbers, {name!r}, are not beside this file. Put them there, or name their "
            "file with ",
            _name_the_catch(
                path
                for path in files.values()
                if path.name != lines.name and path not in found.values()
            ),
            ".",
        )
    notes += [f"Left out: {name} is not beside the index file." for _, name in absent.values()]
    return found


def _candidate_types(name: str, seen: FileStart, place: int) -> tuple[int, list[FileType]]:
    """How sure a listed file is of its table (0 is surest), and the tables that it could be.

    Its type code decides. Codes get copied from file to file, so one is overruled where the
    file's name or title agrees with its place, or where a surer file has the same code.
    """
    if seen.is_surveys or (place == SURVEYS.code and not seen.is_table):
        return (0 if place == SURVEYS.code else 1), [SURVEYS]
    placed = file_types.IN_INDEX[place - 1] if place <= len(file_types.IN_INDEX) else None
    coded, named = file_types.BY_CODE.get(seen.code or 0), file_types.by_name(name, seen.code)
    said = named if named and named is not SURVEYS else file_types.by_title(seen.title)
    if placed and said is placed and coded not in file_types.PARTS:
        return 0, [placed]
    if said in file_types.SAM_ONLY and not placed and coded not in file_types.PARTS and said:
        return 1, [said]
    if coded:
        others = [file_type for file_type in (said, placed) if file_type]
        return (1 if coded in (placed, said) else 2), [coded, *others]
    if seen.code in file_types.RESULT_CODES and not placed:
        return 3, []
    return 3, [file_type for file_type in (said, placed) if file_type and (placed or seen.is_table)]
