"""Tells which files may hold more than was read from them, such as another stock's sheet.

Only an import marks this on its files. The rest is told from what is stored, so that it holds for
the archives of every release.
"""

import io
import re
import zipfile
from typing import Any

import sqlalchemy as sa

from fishdb.store.data import kept_files

UNREAD_COLUMNS = "%Columns that were not read:%"
UNREAD_NUMBERS = "%but more numbers follow from line%"
"""Patterns for what the readers of results, and of Lowestoft tables, say of unread parts."""

XLS_MARK, ZIP_MARK = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def file_uses(connection: sa.Connection, condition: str) -> list[Any]:
    """Of the rows of `stored_file_use` that meet a SQL condition, those of partly read files."""

    def owners(query: str, **values: str) -> set[int]:
        return set(connection.scalars(sa.text(query), values))

    revisions = owners(
        "SELECT revision FROM stored_revision_note WHERE message LIKE :text", text=UNREAD_NUMBERS
    )
    runs = owners(
        "SELECT run_id FROM stored_run_warning WHERE message LIKE :text", text=UNREAD_COLUMNS
    )
    runs |= owners("SELECT id FROM stored_run WHERE status = 'failed'")
    # A script is read whole, and its run has its hash as a parameter.
    query = f"""SELECT u.*, (SELECT parameters FROM stored_run r WHERE r.id = u.run_id) AS given
        FROM stored_file_use u WHERE {condition}"""
    return [
        use
        for use in connection.exec_driver_sql(query).all()
        if not use.is_whole
        or use.revision in revisions
        or (use.run_id in runs and use.sha256 not in use.given and not use.name.endswith(".log"))
        or (use.run_id and _may_have_sheets(kept_files.intact_content(connection, use.sha256)))
    ]


def _may_have_sheets(content: bytes | None) -> bool:
    """Whether a file is a workbook, other than an .xlsx of one sheet. A run reads only one."""
    if not content or not content.startswith((XLS_MARK, ZIP_MARK)):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as book:
            parts = book.namelist()
    except zipfile.BadZipFile:
        return True
    return sum(bool(re.fullmatch(r"xl/worksheets/[^/]+", part)) for part in parts) != 1
