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

from python_calamine import CalamineWorkbook, SheetTypeEnum

ROWS_AT_ONCE = 5_000


def unpack(
    workbook: CalamineWorkbook, folder: Path, max_columns: int, only: list[str]
) -> dict[str, str]:
    """Write each sheet's rows to a file, and give each sheet's file name, or why it has none."""
    outcomes = {}
    for number, about in enumerate(workbook.sheets_metadata):
        if about.typ != SheetTypeEnum.WorkSheet or (only and about.name not in only):
            outcomes[about.name] = "unread"
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.width > max_columns:
            outcomes[about.name] = "wide"
            continue
        outcomes[about.name] = f"{number}.rows"
        rows = sheet.iter_rows() if sheet.width else iter(())
        with (folder / outcomes[about.name]).open("wb") as target:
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
    print(json.dumps(any(book.get_sheet_by_name(s).width for s in sheets if done[s] == "unread")))
