"""Tables and kept files, as downloads that a browser saves and never opens."""

import datetime
import io
import math
import re
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from flask import Response, send_file

from fishdb.csv_text import write_csv
from fishdb.store.engine.query_rows import Rows

LONGEST_FILE_NAME = 120
ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
EXACT_IN_EXCEL = 10**15


def _plain(value: Any) -> Any:
    """A query's value as a number, date or text. It may be a decimal, bytes or a list."""
    if value is None or isinstance(value, str | int | float) or type(value) is datetime.date:
        return value
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == int(value) else float(value)
    return value.hex() if isinstance(value, bytes) else str(value)


def _for_excel(column: str, value: Any) -> Any:
    """A date goes as a date, though SQLite gives text. A number that Excel cannot hold is text."""
    if isinstance(value, str) and f"_{column}".endswith("_date") and ISO_DATE.fullmatch(value):
        with suppress(ValueError):
            return datetime.date.fromisoformat(value)
    is_too_long = isinstance(value, int) and abs(value) >= EXACT_IN_EXCEL
    is_not_finite = isinstance(value, float) and not math.isfinite(value)
    return str(value) if is_too_long or is_not_finite else value


def _write_csv(file: IO[bytes], rows: Rows, _sheet: str) -> None:
    # Without the byte order mark, Excel on Windows would garble all but English letters.
    text = io.TextIOWrapper(file, encoding="utf-8-sig", newline="")  # type: ignore[type-var]
    write_csv(text, rows.columns, ([_plain(value) for value in row] for row in rows.rows))
    text.detach()


def _write_workbook(file: IO[bytes], rows: Rows, sheet: str) -> None:
    from fishdb.formats.export.sheet_layout import Sheet
    from fishdb.formats.export.workbook_writer import write_workbook

    cells = (list(map(_for_excel, rows.columns, map(_plain, row))) for row in rows.rows)
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        write_workbook(path := Path(folder, "table.xlsx"), [Sheet(sheet, rows.columns, cells)])
        file.write(path.read_bytes())


WRITERS = {
    "csv": (_write_csv, "text/csv"),
    "xlsx": (_write_workbook, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}


def of_table(
    opened: Callable[[], AbstractContextManager[Rows]], title: str, sheet: str, suffix: str
) -> Response:
    """A table as a CSV or Excel file, written whole first so that none is cut short."""
    write, media_type = WRITERS[suffix]
    with ExitStack() as on_error:
        file = on_error.enter_context(tempfile.TemporaryFile(prefix="fishdb-"))
        with opened() as rows:
            write(file, rows, sheet)
        on_error.pop_all()
    file.seek(0)
    return send_file(file, media_type, as_attachment=True, download_name=file_name(title, suffix))


def file_name(title: str, suffix: str) -> str:
    """A name for a download. A long one loses its middle, to keep the stock and the units."""
    stem, half = re.sub(r"[^\w.]+", "-", title).strip("-"), LONGEST_FILE_NAME // 2
    if len(stem) > LONGEST_FILE_NAME:
        stem = f"{stem[:half]}-{stem[-half:]}"
    return f"{stem}.{suffix}"


def of_file(content: bytes, name: str) -> Response:
    """A kept file as a download, under a name that Windows allows."""
    plain_name = re.sub(r'[\x00-\x1f\x7f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]) or "file"
    media_type = "application/octet-stream"
    return send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=plain_name)
