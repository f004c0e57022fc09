"""Unpacks a workbook in a process of its own, under a cap on memory.

A few bytes of workbook can ask for gigabytes of cells, and native code that runs out of memory
aborts. This way only the worker ends. Usage: FILE FOLDER MAX_BYTES MAX_COLUMNS [SHEET...]

It prints each sheet's outcome, and on a second line whether the sheets not asked for hold anything.
"""

import json
import pickle
import sys
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

ROWS_AT_ONCE = 5_000


def unpack(
    workbook: CalamineWorkbook, folder: Path, max_columns: int, only: list[str]
) -> dict[str, dict[str, Any]]:
    """Write each sheet's rows to a file, and give its name and extent, or why it has none."""
    outcomes: dict[str, dict[str, Any]] = {}
    # The sheet that describes an export may list a hidden one.
    is_export = "about" in workbook.sheet_names
    for number, about in enumerate(workbook.sheets_metadata):
        is_hidden = about.visible != SheetVisibleEnum.Visible
        outcome: dict[str, Any] = {"file": "unread", "is_hidden": is_hidden}
        outcomes[about.name] = outcome
        is_wanted = about.name in only if only else is_export or not is_hidden
        if about.typ != SheetTypeEnum.WorkSheet or not is_wanted:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.width > max_columns:
            outcome["file"] = "wide"
            continue
        outcome["file"] = f"{number}.rows"
        outcome["filled"] = (sheet.start or (0, 0), sheet.end or (0, 0))
        outcome["merged"] = sheet.merged_cell_ranges or []
        rows = sheet.iter_rows() if sheet.width else iter(())
        with (folder / outcome["file"]).open("wb") as target:
            while block := list(islice(rows, ROWS_AT_ONCE)):
                pickle.dump(block, target)
    return outcomes


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        cap, hard = int(sys.argv[3]), resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (cap if hard < 0 else min(cap, hard), hard))
    with open(sys.argv[1], "rb") as stream:
        book = CalamineWorkbook.from_filelike(stream)
    done = unpack(book, Path(sys.argv[2]), int(sys.argv[4]), sys.argv[5:])
    print(json.dumps(done), flush=True)
    sheets = (s.name for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet)
    unread = (name for name in sheets if done[name]["file"] == "unread")
    print(json.dumps(any(book.get_sheet_by_name(name).width for name in unread)))
