"""The folder that a script runs in: what it finds there, and what it leaves."""

import codecs
import json
import locale
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimators.contract import RUN_KIND, Input
from estimators.result import RunNote, RunWarning
from fishdb.csv_text import write_csv
from fishdb.formats.contract import DatasetToWrite
from fishdb.formats.export.sheet_layout import Sheet, long_sheet
from fishdb.jobs.runs.computing import plain_rows
from fishdb.kinds import KINDS
from measures import measure_of
from measures.estimates import ESTIMATE_DTYPES

LOG_BYTES = 1_000_000
WARNINGS_BYTES = 20_000


def lay_out(folder: Path, inputs: Mapping[str, Input], parameters: Mapping[str, Any]) -> None:
    """Write the inputs and parameters where the script will look for them."""
    (folder / "inputs").mkdir(parents=True)
    for name, source in inputs.items():
        sheet = _sheet(source)
        with (folder / "inputs" / f"{name}.csv").open("w", encoding="utf-8", newline="") as stream:
            write_csv(stream, sheet.headers, sheet.rows)
    attributes = {name: dict(source.attributes) for name, source in inputs.items()}
    for path, value in (("inputs/attributes.json", attributes), ("parameters.json", parameters)):
        text = json.dumps(value, ensure_ascii=False, indent=2, sort_keys=True)
        (folder / path).write_text(f"{text}\n", "utf-8")


def _sheet(source: Input) -> Sheet:
    if source.kind != RUN_KIND:
        kind = KINDS[source.kind]
        dataset = DatasetToWrite(kind, source.name, source.attributes, lambda: iter([source.rows]))
        return long_sheet(dataset, source.name)
    units = source.run.units if source.run else {}
    estimates = source.rows.filter(list(ESTIMATE_DTYPES))  # the columns that `export` writes
    rows = [(*row, *measure_of(units, *row[:2])) for row in plain_rows(estimates)]
    return Sheet(source.name, [*estimates.columns, "unit", "basis"], rows)


def warnings_left(folder: Path) -> list[RunWarning]:
    """The lines of warnings.txt: each a warning, or a note if it begins with 'note:'."""
    path = folder / "warnings.txt"
    lines = text_within(path, WARNINGS_BYTES).splitlines() if path.is_file() else []
    return [
        RunNote("script", line[5:].strip())
        if line.lower().startswith("note:")
        else RunWarning("script", line)
        for line in dict.fromkeys(filter(None, map(str.strip, lines)))
    ]


def text_within(path: Path, limit: int) -> str:
    """A file's text. Over `limit` bytes it loses whole lines, so no password is cut in two."""
    size = path.stat().st_size
    with path.open("rb") as stream:
        if size <= limit:
            return _decoded(stream.read(limit))
        start = stream.read(limit // 2).rpartition(b"\n")[0]
        stream.seek(size - limit // 2)
        end = stream.read(limit // 2).partition(b"\n")[2]
    gap = f"[{size - len(start) - len(end):,} bytes are left out here.]"
    return "\n".join([_decoded(start), gap, _decoded(end)])


def _decoded(content: bytes) -> str:
    """R before 4.2 writes Windows' own code page. PostgreSQL cannot store a null character."""
    content = content.removeprefix(codecs.BOM_UTF8).replace(b"\0", b"")
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode(locale.getencoding(), errors="replace")
