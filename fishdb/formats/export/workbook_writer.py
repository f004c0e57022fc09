"""Writes sheets as an Excel workbook. Text is written as text, never as a formula."""

import datetime
import io
import re
import tempfile
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError, FileSizeError

from fishdb.csv_text import MISSING_WORDS, escaped
from fishdb.errors import InvalidInputError
from fishdb.formats.export.sheet_layout import Sheet

EXCEL_ROWS, EXCEL_CHARACTERS, SHEET_NAME_LENGTH = 1_048_576, 32_767, 31


class _Exact(float):
    """A number that is written with all its digits, where XlsxWriter would round to 16."""

    def __format__(self, _: str) -> str:
        return repr(float(self))


def sheet_names(wanted: Iterable[str]) -> list[str]:
    """Names that Excel accepts, no two alike."""
    names: list[str] = []
    for name in wanted:
        name = re.sub(r"[\[\]:*?/\\']", "_", name)[:SHEET_NAME_LENGTH]
        if name.lower() in [*map(str.lower, names), "history"]:
            suffix = f"~{len(names) + 1}"
            name = name[: SHEET_NAME_LENGTH - len(suffix)] + suffix
        names.append(name)
    return names


def write_workbook(path: Path, sheets: list[Sheet]) -> None:
    """Writes sheets to an .xlsx file.

    Packed in memory, as a zip file that fails on a full disk complains again when collected.
    """
    packed = io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="fishdb-", ignore_cleanup_errors=True) as folder:
        try:
            _fill(xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": folder}), sheets)
        except FileSizeError:
            raise InvalidInputError("That is more than a workbook holds. Use CSV.") from None
        except (FileCreateError, OSError) as error:
            cause = error.args[0] if isinstance(error, FileCreateError) else error
            traceback.clear_frames(cause.__traceback__)  # lets go of the zip while it can close
            raise OSError(
                cause.errno, f"{cause.strerror}, in the temporary folder {Path(folder).parent}"
            ) from None
    path.write_bytes(packed.getbuffer())


def _fill(workbook: xlsxwriter.Workbook, sheets: list[Sheet]) -> None:
    with workbook:
        bold = workbook.add_format({"bold": True})
        day = workbook.add_format({"num_format": "yyyy-mm-dd"})
        for sheet, name in zip(sheets, sheet_names(s.name for s in sheets), strict=True):
            page = workbook.add_worksheet(name)
            page.freeze_panes(1, 0)
            for column, header in enumerate(sheet.headers):
                page.set_column(column, column, max(12, len(header) + 2))
                page.write_string(0, column, _text(header), bold)
            for row, cells in enumerate(sheet.rows, 1):
                if row >= EXCEL_ROWS:
                    raise InvalidInputError(
                        f"{sheet.name} has more rows than a sheet holds. Use CSV."
                    )
                for column, cell in enumerate(cells):
                    _write_cell(page, row, column, cell, day)


def _text(text: str) -> str:
    """A text as it is written to a cell.

    A formula needs no guard in a text cell, but import would take `NA` for missing.
    """
    if len(text) >= EXCEL_CHARACTERS:
        raise InvalidInputError("A text is longer than a workbook's cell holds. Use CSV.")
    return escaped(text) if text.startswith("'") or text in MISSING_WORDS else text


def _write_cell(page: Any, row: int, column: int, cell: Any, day: Any) -> None:
    if isinstance(cell, bool):
        page.write_boolean(row, column, cell)
    elif isinstance(cell, int | float):
        page.write_number(row, column, _Exact(cell) if isinstance(cell, float) else cell)
    elif isinstance(cell, datetime.date) and cell.year > 1900:
        page.write_datetime(row, column, cell, day)
    elif cell is not None:
        page.write_string(row, column, _text(str(cell)))
