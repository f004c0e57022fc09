"""Excel and OpenDocument workbooks, a grid for each sheet."""

import json
import re
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fishdb.errors import InvalidInputError, Place, listed, unknown
from fishdb.formats import limits
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import about_sheet
from fishdb.formats.grids.cell_range import CellRange
from fishdb.formats.grids.grid import Grid
from fishdb.formats.grids.spreadsheets import ods_details, xlsx_details
from fishdb.formats.grids.spreadsheets.sheet_details import SheetDetails
from fishdb.formats.grids.spreadsheets.sheets import Sheet, sheet_grid
from fishdb.formats.source import FileError, Source
from fishdb.messages import Message, Remedy

WORKER = Path(__file__).with_name("workbook_worker.py")
XLS_FROM_1904 = bytes.fromhex("2200 0200 0100 0e00 0200")
"""The record Date1904, set, and the start of the record that always follows it."""
BASE_MEMORY = 400 * 1024**2


@dataclass(frozen=True)
class Workbook:
    """An opened workbook.

    grids: the sheets that were asked for.
    about: what an export says of its sheets, if this is one.
    """

    grids: list[Grid]
    names: list[str]
    about: list[about_sheet.Entry]
    has_unread_data: bool
    hidden: list[str]

    @property
    def hidden_note(self) -> str:
        choices = listed((Remedy(sheet=name) for name in self.hidden), " or ")
        return Message("A hidden sheet is read only with ", choices, ".")


@contextmanager
def opened_workbook(source: Source, options: ReadOptions) -> Iterator[Workbook]:
    """Unpacks a workbook into a temporary folder, which lasts as long as the block."""
    sheet, memory = options.sheet, BASE_MEMORY + 8 * _unpacked_size(source)
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        only = [sheet, about_sheet.NAME] if sheet else []
        arguments = [source.path, folder, memory, limits.COLUMNS, *only]
        worker = subprocess.run(
            [sys.executable, "-P", WORKER, *map(str, arguments)], capture_output=True, text=True
        )
        # A failure after the first line comes from a sheet that nobody asked for.
        answers = worker.stdout.splitlines()
        if not answers and re.search("(?i)memory|cell limit", worker.stderr):
            raise FileError(
                source.name,
                f"has a sheet that spans too many cells: {limits.TOO_WIDE}, or a stray cell far "
                "from the table.",
            )
        if not answers:
            raise _unreadable(source)
        outcomes, has_unread_data = json.loads(answers[0]), answers[1:] != ["false"]
        if sheet and sheet not in outcomes:
            choices = listed((Remedy(sheet=name) for name in outcomes), " or ")
            cause = Message(unknown("sheet", sheet, outcomes), " Give ", choices, ".")
            raise InvalidInputError(cause, place=Place(source.name))
        yield _workbook(source, Path(folder), outcomes, options, has_unread_data)


def _workbook(
    source: Source,
    folder: Path,
    outcomes: dict[str, dict[str, Any]],
    options: ReadOptions,
    has_unread_data: bool,
) -> Workbook:
    unpacked = [name for name, outcome in outcomes.items() if "filled" in outcome]
    details, sheets, about = _details(source, unpacked), {}, []
    for name in unpacked:
        outcome, own = outcomes[name], details.get(name, SheetDetails())
        own.merged += [_block(*corners) for corners in outcome["merged"]]
        place, filled = f"{source.name}, sheet '{name}'", _block(*outcome["filled"])
        sheets[name] = Sheet(name, place, folder / outcome["file"], filled, own)
    if about_sheet.NAME in sheets and options.sheet != about_sheet.NAME:
        grid = sheet_grid(sheets[about_sheet.NAME], ReadOptions())
        if about_sheet.is_about(grid):
            about = about_sheet.entries(grid)
            del sheets[about_sheet.NAME]
    described = {entry.sheet for entry in about}
    grids, hidden = [], []
    for name, outcome in outcomes.items():
        is_shown = not outcome["is_hidden"] or name in described
        is_wanted = name == options.sheet if options.sheet else is_shown
        if outcome["file"] == "wide" and is_wanted:
            raise InvalidInputError(
                f"{limits.TOO_WIDE}.", place=Place(f"{source.name}, sheet '{name}'")
            )
        if not is_shown and not options.sheet:
            hidden.append(name)
        if name in sheets and is_wanted:
            grids.append(sheet_grid(sheets[name], options))
        elif name in sheets:
            has_unread_data |= bool(sheet_grid(sheets[name], ReadOptions()).head)
        has_unread_data |= outcome["file"] == "wide"
    return Workbook(grids, list(outcomes), about, has_unread_data, hidden)


def _unreadable(source: Source) -> InvalidInputError:
    return FileError(
        source.name,
        "cannot be read as a workbook: it is damaged, has a password, or is another kind of file.",
    )


def _unpacked_size(source: Source) -> int:
    """The size of a workbook's parts, in bytes.

    Each part is read through, which shows whether the size that it declares is true.
    """
    if source.start(2) != b"PK":
        return source.path.stat().st_size
    try:
        with zipfile.ZipFile(source.path) as archive:
            size = sum(part.file_size for part in archive.infolist())
            if size > limits.UNPACKED_BYTES:
                raise FileError(source.name, "unpacks to more than 1 GB, the limit.")
            for part in archive.infolist():
                with archive.open(part) as stream:
                    while stream.read(1 << 22):
                        pass
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError):
        raise _unreadable(source) from None
    return size


def _details(source: Source, names: list[str]) -> dict[str, SheetDetails]:
    if source.start(2) != b"PK":
        from_1904 = any(XLS_FROM_1904 in block for block in source.blocks())
        return {name: SheetDetails(counts_from_1904=from_1904) for name in names}
    try:
        with zipfile.ZipFile(source.path) as archive:
            if xlsx_details.BOOK in archive.namelist():
                return xlsx_details.read(archive, names)
            if ods_details.CONTENT in archive.namelist():
                return ods_details.read(archive, names)
    except (SyntaxError, ValueError, LookupError, OverflowError):
        raise _unreadable(source) from None
    return {}


def _block(start: list[int], end: list[int]) -> CellRange:
    return CellRange(start[0] + 1, start[1], end[0] + 1, end[1])
