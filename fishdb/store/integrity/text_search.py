"""Looks for any of many values, such as anglers' names, in texts, files and the archive."""

import html
import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fishdb.store.data import datasets, kept_files
from fishdb.store.engine import bulk, schema

WORD = re.compile(r"[^\W_]+")
FEWEST_LETTERS, FEWEST_DIGITS = 3, 6
"""Shorter values, such as a sex or a year, would be found everywhere."""

ERASED = "[purged]"
FREE_TEXTS = {
    "a stock's details": "name, species, region, notes FROM stored_stock",
    "the stocks' log": "old_value, new_value, reason FROM stored_stock_change",
    "a revision's message, author or file name": "message, author, file_name FROM stored_revision",
    "a revision's notes": "message FROM stored_revision_note",
    "a dataset's name or attributes": "name, source, notes FROM stored_dataset_version",
    "a run's label, author or parameters": "label, author, parameters FROM stored_run",
    "a run's error": "error FROM stored_run",
    "a run's warnings": "message FROM stored_run_warning",
    "a mark's reason": "reason FROM stored_run_mark",
}
SQLITE_HEADER = b"SQLite format 3\0"


class ValueSearch:
    """Finds any of many values in a text, in one pass, by each value's longest word."""

    def __init__(self, values: Iterable[str]) -> None:
        self._by_word: dict[str, list[str]] = defaultdict(list)
        for value in map(str.lower, values):
            has_letters = any(map(str.isalpha, value))
            is_telling = len(value) >= (FEWEST_LETTERS if has_letters else FEWEST_DIGITS)
            if is_telling and (words := WORD.findall(value)):
                self._by_word[max(words, key=len)].append(value)

    def found_in(self, text: str) -> Iterator[str]:
        text = text.lower()
        for word in self._by_word.keys() & set(WORD.findall(text)):
            yield from (value for value in self._by_word[word] if value in text)

    def is_in(self, text: str) -> bool:
        return any(self.found_in(text))

    def erased_from(self, text: str) -> str:
        for value in sorted(self.found_in(text), key=len, reverse=True):
            text = re.sub(rf"(?i)(?<![^\W_]){re.escape(value)}(?![^\W_])", ERASED, text)
        return text


def decodings(content: bytes) -> Iterator[str]:
    """A file as text, in each way that it may be written. A workbook is a zip of XML."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            members = [packed.read(name) for name in packed.namelist()]
        for member in members:
            yield html.unescape(member.decode(errors="replace"))
        return
    except (zipfile.BadZipFile, zlib.error, RuntimeError):
        pass
    yield content.decode(errors="replace")
    if not content.isascii():
        yield content.decode("cp1252", errors="replace")
    if b"\0" in content:
        for start in (0, 1):
            yield content[start:].decode("utf-16-le", errors="replace")


def places_holding(connection: sa.Connection, values: ValueSearch) -> list[str]:
    """Describe each place in the archive that holds one of the values."""

    def holds(cells: str) -> bool:
        return any(
            values.is_in("\n".join(str(cell) for row in chunk for cell in row if cell))
            for chunk in bulk.fetch(connection, f"SELECT DISTINCT {cells}")
        )

    places = [place for place, cells in FREE_TEXTS.items() if holds(cells)]
    with_extra = {v.dataset_id: v for v in datasets.versions(connection) if "extra" in v.kind.names}
    for number, dataset in with_extra.items():
        columns = {"extra", "fleet", "area", "tag_type"}.intersection(dataset.kind.names)
        table = schema.ROWS[dataset.kind.name].name
        if holds(f"{', '.join(sorted(columns))} FROM {table} WHERE dataset_id = {number:d}"):
            places.append(f"the {dataset}")
    for digest, name in kept_files.names_by_hash(connection).items():
        if any(map(values.is_in, decodings(kept_files.intact_content(connection, digest) or b""))):
            places.append(f"the kept file {name}")
    return places


def archives_beside(path: Path | None) -> list[Path]:
    """Other SQLite files in the archive's folder, such as the backup that an upgrade left."""
    found = []
    for other in sorted(path.parent.glob("*")) if path else ():
        with suppress(OSError):
            if other.is_file() and not other.samefile(str(path)):
                with other.open("rb") as file:
                    if file.read(len(SQLITE_HEADER)) == SQLITE_HEADER:
                        found.append(other)
    return found
