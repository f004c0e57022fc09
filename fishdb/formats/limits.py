"""The sizes past which a file is refused at once."""

from collections.abc import Sequence

from fishdb.errors import InvalidInputError, Place

TEXT_BYTES = 2 * 1024**3
UNPACKED_BYTES = 1024**3
COLUMNS = 1_000
CELL_BYTES = 64 * 1024
LINE_BYTES = 4 * 1024**2
CELLS_IN_MEMORY = 5_000_000
"""Tag files stream. Every other table is small by nature, and is read whole."""
REPORT_BYTES = 200_000_000
"""Stock Synthesis's Report.sso, most of which is passed over."""
OUTPUT_BYTES = 50_000_000
"""Any other program's output, which is parsed whole."""
NESTING = 50

TOO_DEEP = f"more than {NESTING} levels of nesting, the limit"
TOO_WIDE = f"more than {COLUMNS:,} columns, the limit"
TOO_LONG = f"a cell of more than {CELL_BYTES // 1024} KB, the limit"


def check_row(cells: Sequence[object], file_name: str, line: int) -> None:
    """Refuses a row with too many cells, or with a cell that is too long."""
    if len(cells) > COLUMNS:
        raise InvalidInputError(f"{TOO_WIDE}.", place=Place(file_name, line))
    for cell in cells:
        if isinstance(cell, str) and len(cell) * 4 > CELL_BYTES < len(cell.encode()):
            raise InvalidInputError(f"{TOO_LONG}.", place=Place(file_name, line))
