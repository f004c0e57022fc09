"""Excel and OpenDocument workbooks, a grid for each sheet."""

import json
import pickle
import re
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fishdb.errors import InvalidInputError, listed, unknown
from fishdb.formats import limits
from fishdb.formats.grids import about_sheet
from fishdb.formats.grids.grid import Block, Grid, cell_of, head_of
from fishdb.formats.source import Source

WORKER = Path(__file__).with_name("workbook_worker.py")
ERROR_CELLS = re.compile(rb'<c r="([A-Z]+\d+)"[^>]* t="e"')
BASE_MEMORY = 400 * 1024**2


@dataclass(frozen=True)
class Workbook:
    """grids: the sheets asked for. about: what an export says of its sheets, if this is one."""

    grids: list[Grid]
    names: list[str]
    about: list[about_sheet.Entry]
    has_unread_data: bool


@contextmanager
def opened_workbook(source: Source, sheet: str | None, notes: list[str]) -> Iterator[Workbook]:
    memory = BASE_MEMORY + 8 * _unpacked_size(source, notes)
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        only = [sheet, about_sheet.NAME] if sheet else []
        arguments = [source.path, folder, memory, limits.COLUMNS, *only]
        worker = subprocess.run(
            [sys.executable, "-P", WORKER, *map(str, arguments)], capture_output=True, text=True
        )
        # A failure after the first line comes from a sheet that nobody asked for.
        answers = worker.stdout.splitlines()
        if not answers and re.search("(?i)memory|cell limit", worker.stderr):
            raise InvalidInputError(
                f"{source.name} has a sheet that spans too many cells: {limits.TOO_WIDE}, or "
                "a stray cell far from the table."
            )
        if not answers:
            raise _unreadable(source)
        outcomes, has_unread_data = json.loads(answers[0]), answers[1:] != ["false"]
        if sheet and sheet not in outcomes:
            raise InvalidInputError(f"{source.name}: {unknown('sheet', sheet, outcomes)}")
        grids, about = [], []
        for name, outcome in outcomes.items():
            place, is_wanted = f"{source.name}, sheet '{name}'", not sheet or name == sheet
            if outcome == "wide" and is_wanted:
                raise InvalidInputError(f"{place}: {limits.TOO_WIDE}.")
            if outcome in ("unread", "wide"):
                has_unread_data |= outcome == "wide"
                continue
            blocks = partial(_blocks, Path(folder, outcome), place)
            grid = Grid(place, f"sheet '{name}'", head_of(blocks(1)), blocks, sheet=name)
            if about_sheet.is_about(grid) and name != sheet:
                about = about_sheet.entries(grid)
            elif is_wanted:
                grids.append(grid)
            else:
                has_unread_data |= bool(grid.head)
        yield Workbook(grids, list(outcomes), about, has_unread_data)


def _unreadable(source: Source) -> InvalidInputError:
    return InvalidInputError(
        f"{source.name} cannot be read as a workbook: it is damaged, has a password, or is "
        "another kind of file."
    )


def _unpacked_size(source: Source, notes: list[str]) -> int:
    """Each part is read through, which shows whether the size that it declares is true."""
    if source.start(2) != b"PK":
        return source.path.stat().st_size
    errors = []
    try:
        with zipfile.ZipFile(source.path) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > limits.UNPACKED_BYTES:
                raise InvalidInputError(f"{source.name} unpacks to more than 1 GB, the limit.")
            for part in archive.infolist():
                with archive.open(part) as stream:
                    while block := stream.read(1 << 22):
                        errors += ERROR_CELLS.findall(block) if b' t="e"' in block else []
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise _unreadable(source) from None
    if errors:
        cells = listed(cell.decode() for cell in errors)
        notes.append(f"The workbook has errors such as #DIV/0!, which read as missing: {cells}.")
    return size


def _blocks(path: Path, place: str, first_line: int) -> Iterator[Block]:
    line, size = 1, path.stat().st_size
    with path.open("rb") as file:
        while file.tell() < size:
            values = pickle.load(file)  # written by our own worker, in a folder of our own
            skipped = min(max(first_line - line, 0), len(values))
            rows = [[cell_of(value) for value in row] for row in values[skipped:]]
            numbers = range(line + skipped, line + len(values))
            for number, row in zip(numbers, rows, strict=True):
                limits.check_row(row, f"{place}, line {number}")
            yield numbers, rows
            line += len(values)
