"""Finds which file holds which of a Lowestoft stock's tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from fishdb.errors import InvalidInputError, listed, unknown
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.decoding import line_blocks
from fishdb.formats.source import Source
from fishdb.formats.stocks import lowestoft_slots as slots
from fishdb.formats.stocks.lowestoft_slots import SURVEYS, Slot
from fishdb.formats.stocks.lowestoft_tables import Lines, looks_like_table
from fishdb.messages import WarningMessage
from fishdb.wording import command_line

YEARS = re.compile(r"\d{4}[\s,]+\d{4}")
CODES = re.compile(r"\d+[\s,]+(\d+)\b")
MAP_NAMES = {
    name: slot
    for slot in reversed(slots.SLOTS)
    for name in (slot.map_name, slot.sam_name, slot.old_name)
    if name
}


@dataclass(frozen=True)
class Glance:
    """What a file's first lines say of it."""

    title: str = ""
    code: int | None = None
    is_table: bool = False
    is_surveys: bool = False
    is_intercatch: bool = False


@dataclass
class StockFiles:
    """`spare` tables are left out with a warning if they are faulty, as the rest needs none."""

    found: dict[Slot, Path] = field(default_factory=dict)
    spare: set[Slot] = field(default_factory=lambda: set(slots.UNPLACED))
    notes: list[str] = field(default_factory=list)


def glance(source: Source | Path, options: ReadOptions) -> Glance:
    try:
        source = sources.checked(source) if isinstance(source, Path) else source
        if source.is_workbook:
            return Glance()
        title, *others = next(line_blocks(source, options, []), [""])[:60] or [""]
        is_table = looks_like_table(source, options)
    except InvalidInputError:
        return Glance()
    cut = (line.partition("#")[0].strip(", \t\r\n") for line in others)
    first, second, third, *_ = [*filter(None, cut), "", "", ""]
    codes = CODES.match(first)
    is_table = is_table or bool(codes and YEARS.match(second) and not YEARS.match(third))
    is_surveys = not is_table and first[:1].isdigit() and bool(YEARS.match(third))
    start = "\n".join([title, *others[:8]])
    is_intercatch = bool(re.search(r"(?im)inter ?catch|^(HI|SI|SD),|\A\W*Catch category:", start))
    return Glance(
        title, int(codes[1]) if codes and is_table else None, is_table, is_surveys, is_intercatch
    )


def map_option(slot: Slot, file_name: str) -> str:
    return command_line(["--map", f"{slot.map_name}={file_name}"])


def in_folder(folder: Path, options: ReadOptions) -> StockFiles:
    """SAM's names decide, or else the folder's one index file. Other names fill what is left."""
    files, stock = _files_in(folder), StockFiles()
    for slot in (*slots.TABLES, SURVEYS):
        if path := files.get(f"{slot.sam_name}.dat"):
            stock.found[slot] = path
    indexes = [path for path in files.values() if _is_index_file(path, files, options)]
    if stock.found.keys() <= set(slots.UNPLACED) and len(indexes) == 1:
        lines = Lines(sources.checked(indexes[0]), options, [])
        stock.found |= _listed_in(lines, files, options, stock.notes)
        stock.notes.insert(0, f"The index file {indexes[0].name} was followed.")
    mapped = _mapped(folder, options)
    taken = {*stock.found.values(), *mapped.values(), *indexes}
    others = {path: glance(path, options) for path in files.values() if path not in taken}
    _fill_by_name(stock, others, mapped, folder.resolve().name)
    _overrule(stock, mapped)
    if not stock.found:
        _refuse_intercatch(others)
        raise InvalidInputError(
            f"{folder} has no files with SAM's names (cn.dat, nm.dat, survey.dat…), and "
            f"{len(indexes)} index files. Name the index file, or say which file holds what, as "
            "in --map catch-at-age=FILE."
        )
    used = {*stock.found.values(), *indexes}
    if unread := [path.name for path in files.values() if path not in used]:
        stock.notes.append(f"Left out: {', '.join(unread)}.")
    return stock


def in_index_file(source: Source, options: ReadOptions) -> StockFiles:
    stock, files = StockFiles(), _files_in(source.path.parent)
    lines = Lines(source, options, stock.notes)
    stock.found = _listed_in(lines, files, options, stock.notes)
    if stock.found.get(slots.CATCH) == files.get("cn.dat", source.path):
        for slot in slots.UNPLACED:
            path = files.get(f"{slot.sam_name}.dat")
            if path and path not in stock.found.values():
                stock.found.setdefault(slot, path)
    _overrule(stock, _mapped(source.path.parent, options))
    return stock


def lone_slot(source: Source, seen: Glance) -> Slot:
    """By name or title. A lone table's type code is wrong too often to go by."""
    slot = slots.by_name(source.name, seen.code) or slots.by_title(seen.title)
    if slot is None or slot is SURVEYS:
        raise InvalidInputError(
            f"{source.name} is a Lowestoft table, but its name and title do not say of what. "
            "Name its kind in place of lowestoft, such as catch-at-age."
        )
    return slot


def intercatch_refusal(name: str) -> InvalidInputError:
    return InvalidInputError(
        f"{name} is an InterCatch file, which is not in the Lowestoft format. Copy its numbers "
        "into a table with the columns year, age and number, and import that as catch-at-age."
    )


def _refuse_intercatch(others: Mapping[Path, Glance]) -> None:
    for path, seen in others.items():
        if seen.is_intercatch:
            raise intercatch_refusal(path.name)


def _files_in(folder: Path) -> dict[str, Path]:
    """Names are matched without regard to case, as on the Windows machines that wrote them."""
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


def _mapped(folder: Path, options: ReadOptions) -> dict[Slot, Path | None]:
    """An empty FILE leaves the table out."""
    mapped: dict[Slot, Path | None] = {}
    files = _files_in(folder)
    for kind, name in options.map.items():
        if kind.lower() not in MAP_NAMES:
            valid = {slot.map_name for slot in slots.SLOTS}
            raise InvalidInputError(unknown("table for --map", kind, valid))
        slot = MAP_NAMES[kind.lower()]
        if not name:
            mapped[slot] = None
            continue
        path = next((p for p in (folder / name, Path(name)) if p.is_file()), None)
        path = files.get(name.lower(), path)
        if path is None:
            raise InvalidInputError(
                unknown("file for --map", name, [p.name for p in files.values()])
            )
        path = next((own for own in files.values() if own.samefile(path)), path)
        mapped[slots.refined(slot, glance(path, options).code)] = path
    for slot, total in slots.TOTAL_OF.items():
        if slot in mapped:
            mapped.setdefault(total, None)
    return mapped


def _overrule(stock: StockFiles, mapped: Mapping[Slot, Path | None]) -> None:
    for slot, path in list(stock.found.items()):
        if path in mapped.values() or slot in mapped:
            del stock.found[slot]
            if path not in mapped.values():
                stock.notes.append(f"Left out {path.name}, as --map says.")
    stock.found |= {slot: path for slot, path in mapped.items() if path}
    stock.spare -= mapped.keys()


def _fill_by_name(
    stock: StockFiles, others: Mapping[Path, Glance], mapped: Mapping[Slot, Path | None], name: str
) -> None:
    is_settled = not stock.found.keys() <= set(slots.UNPLACED)
    has_parts = not is_settled or bool(stock.found.keys() & set(slots.PARTS))
    names = " ".join(path.name.lower() for path, seen in others.items() if seen.is_table)
    rivals: dict[Slot, list[Path]] = {}
    unnamed: dict[Path, Slot | None] = {}
    for path, seen in others.items():
        slot = slots.by_name(path.name, seen.code)
        if seen.is_surveys or (slot is SURVEYS and not is_settled and path.stem.endswith("survey")):
            slot = SURVEYS
        elif not seen.is_table and (is_settled or not slot or path.suffix.lower() != ".dat"):
            continue
        elif slot is None or slot is SURVEYS:
            if seen.code not in slots.RESULT_CODES and not is_settled:
                titled = slots.by_title(seen.title)
                unnamed[path] = titled if titled and titled.code == seen.code else None
            continue
        landed = slots.LANDINGS_NAMES.get(slot)
        if landed and landed in names and landed not in path.name.lower():
            slot = slots.TOTAL_OF[slot]
        slot = slots.refined(slot, seen.code)
        if has_parts or slot not in slots.PARTS:
            rivals.setdefault(slot, []).append(path)
    named = set(rivals)
    for path, slot in unnamed.items():
        if slot and slot not in named:
            rivals.setdefault(slot, []).append(path)
        elif rivals or mapped or any(unnamed.values()):
            stock.notes.append(
                WarningMessage(
                    f"Left out {path.name}, a table whose name does not say of what. "
                    f"--map KIND={path.name} reads it."
                )
            )
    questions = []
    for slot, paths in rivals.items():
        if slot in stock.found or slot in mapped:
            continue
        if len(paths) == 1:
            stock.found[slot] = paths[0]
            stock.spare |= {slot} if is_settled else set()
        elif is_settled and slot.kind != slots.CATCH.kind:
            stock.notes.append(WarningMessage(f"Left out, as {_choice(slot, paths)}"))
        else:
            questions.append(_choice(slot, paths))
    if questions:
        raise InvalidInputError(f"In {name}, {' Also, '.join(questions)}")


def _choice(slot: Slot, paths: list[Path]) -> str:
    choices = listed((map_option(slot, path.name) for path in paths), " or ")
    return f"{len(paths)} files could hold the {slot.title.lower()}. Choose with {choices}."


def _listed_in(
    lines: Lines, files: Mapping[str, Path], options: ReadOptions, notes: list[str]
) -> dict[Slot, Path]:
    """An index file may hold another machine's paths, so files are sought only beside it."""
    if not lines.at_numbers():
        raise lines.problems.at(2, "this is not a Lowestoft table, survey file or index file.")
    lines.text("the sex code")
    mapped = {MAP_NAMES.get(kind.lower()) for kind in options.map}
    chosen = {_file_name(name).lower() for name in options.map.values()}
    claims: list[tuple[int, int, Path, list[Slot]]] = []
    absent: dict[int, tuple[int, str]] = {}
    for place, (line, text) in enumerate(reversed(lines.rest), 1):
        name = _file_name(text)
        if name.lower() in files and name.lower() not in chosen:
            path = files[name.lower()]
            rank, wishes = _wishes(path.name, glance(path, options), place)
            claims.append((rank, place, path, wishes))
        elif name.strip("*") and name.lower() not in files:
            absent[place] = line, name[:60]
    found: dict[Slot, Path] = {}
    for _, place, path, wishes in sorted(claims, key=lambda claim: claim[:2]):
        slot = next((wish for wish in wishes if wish not in found), None)
        if slot:
            found[slot] = path
        elif not wishes or path in found.values():
            notes.append(f"Left out: {path.name}, in place {place} of the index file.")
        elif wishes[0] not in mapped:
            choice = _choice(wishes[0], [found[wishes[0]], path])
            if wishes[0] is not SURVEYS and place <= len(slots.PLACED):
                raise InvalidInputError(f"In {lines.name}, {choice}")
            notes.append(WarningMessage(f"Left out {path.name}, as {choice}"))
    if 2 in absent and not (found.keys() | mapped) & {slots.CATCH, slots.TOTAL_NUMBERS}:
        line, name = absent[2]
        raise lines.problems.at(
            line,
            f"the catch numbers, {name!r}, are not beside this file. Put them there, or name "
            "their file with --map catch-at-age=FILE.",
        )
    notes += [f"Left out: {name} is not beside the index file." for _, name in absent.values()]
    return found


def _wishes(name: str, seen: Glance, place: int) -> tuple[int, list[Slot]]:
    """How sure a listed file is of its table (0 is surest), and the tables that it could be.

    Its type code decides. Codes get copied from file to file, so one is overruled where the
    file's name or title agrees with its place, or where a surer file has the same code.
    """
    if seen.is_surveys or (place == SURVEYS.code and not seen.is_table):
        return (0 if place == SURVEYS.code else 1), [SURVEYS]
    placed = slots.PLACED[place - 1] if place <= len(slots.PLACED) else None
    coded, named = slots.BY_CODE.get(seen.code or 0), slots.by_name(name, seen.code)
    said = named if named and named is not SURVEYS else slots.by_title(seen.title)
    if placed and said is placed and coded not in slots.PARTS:
        return 0, [placed]
    if said in slots.UNPLACED and not placed and coded not in slots.PARTS and said:
        return 1, [said]
    if coded:
        others = [slot for slot in (said, placed) if slot]
        return (1 if coded in (placed, said) else 2), [coded, *others]
    if seen.code in slots.RESULT_CODES and not placed:
        return 3, []
    return 3, [slot for slot in (said, placed) if slot and (placed or seen.is_table)]
