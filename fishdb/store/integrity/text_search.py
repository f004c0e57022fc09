"""Looks for any of many values, such as anglers' names, in texts, files and the archive."""

import html
import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import sqlalchemy as sa

from fishdb.kinds import KINDS
from fishdb.store.data import datasets, kept_files
from fishdb.store.engine import bulk, schema
from fishdb.store.engine.query_rows import quoted

WORD = re.compile(r"[^\W_]+")
FEWEST_LETTERS, FEWEST_DIGITS = 3, 6
"""Shorter values, such as a sex or a year, would be found everywhere."""

ERASED = "[purged]"
JSON_ESCAPE = re.compile(r"\\(?:u([0-9a-f]{4})|[nrt])")
PLACES = {
    schema.stock: "a stock's details",
    schema.stock_change: "the stocks' log",
    schema.revision: "a revision's message, author or file name",
    schema.revision_note: "a revision's notes",
    schema.dataset_version: "a dataset's name or attributes",
    schema.file_use: "a file's name",
}
PARTS_OF_RUNS = {
    schema.run: "label, author, error or parameters",
    schema.run_input: "inputs",
    schema.estimate: "estimates",
    schema.run_covariance: "covariances",
    schema.run_quantity: "quantities and units",
    schema.run_warning: "warnings or notes",
    schema.run_population: "population",
    schema.run_benchmark: "reference points",
    schema.run_mark: "marks",
}
"""With `PLACES` and the datasets' rows, all that holds users' text. Other tables repeat these."""

OUR_WORDS = "sha256 file_sha256 software status origin category mark level action kind"
"""Columns that fishdb fills itself, where a value could match only by chance."""

SQLITE_HEADER = b"SQLite format 3\0"


class ValueSearch:
    """Finds any of many values in a text, in a time that does not grow with their number.

    A value is found by its words, whatever their case and the marks between them.
    """

    def __init__(self, values: Iterable[str]) -> None:
        # A tree of words. Each leads from one numbered node to the next, and 0 is the root.
        self._next: dict[tuple[int, str], int] = {}
        self._ends: set[int] = set()
        for words in map(WORD.findall, values):
            letters = "".join(words)
            if len(letters) >= (FEWEST_DIGITS if letters.isdigit() else FEWEST_LETTERS):
                node = 0
                for word in words:
                    node = self._next.setdefault((node, word.casefold()), len(self._next) + 1)
                self._ends.add(node)

    def _matches(self, text: str) -> Iterator[tuple[int, int]]:
        """The positions of the first and last word of each value in the text."""
        words = [word.casefold() for word in WORD.findall(text)]
        for first in (at for at, word in enumerate(words) if (0, word) in self._next):
            node, at = 0, first
            while at < len(words) and (node := self._next.get((node, words[at]), 0)):
                if node in self._ends:
                    yield first, at
                at += 1

    def is_in(self, text: str) -> bool:
        unescaped = JSON_ESCAPE.sub(lambda found: chr(int(found[1] or "20", 16)), text)
        return any(any(self._matches(each)) for each in {text, unescaped})

    def erased_from(self, text: str) -> str:
        words, pieces, done = list(WORD.finditer(text)), [], 0
        for first, last in self._matches(text):
            if words[first].start() >= done:
                pieces += [text[done : words[first].start()], ERASED]
            done = max(done, words[last].end())
        return "".join([*pieces, text[done:]])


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

    def holders(table: sa.Table, owner: str = "0", left_out: Iterable[str] = ()) -> list[int]:
        """The owners, such as runs, of the rows that hold one."""
        texts = {c.name for c in table.columns if isinstance(c.type, sa.Text)}
        names = quoted(sorted(texts.difference(OUR_WORDS.split(), left_out)))
        found: set[int] = set()
        query = f"SELECT DISTINCT {owner}, {names} FROM {table.name}"
        for chunk in bulk.fetch(connection, query):
            cells = {cell for row in chunk for cell in row[1:] if cell}
            holding = {cell for cell in cells if values.is_in(str(cell))}
            found.update(row[0] for row in chunk if not holding.isdisjoint(row[1:]))
        return sorted(found)

    places = [place for table, place in PLACES.items() if holders(table)]
    for table, part in PARTS_OF_RUNS.items():
        if runs := holders(table, "id" if table is schema.run else "run_id"):
            places.append(f"the {part} of run {', '.join(map(str, runs))}")
    by_id = {version.dataset_id: version for version in datasets.versions(connection)}
    for kind in KINDS.values():
        if free := {c.name for c in kind.columns if c.type == "text" and not c.choices}:
            found = holders(schema.ROWS[kind.name], "dataset_id", set(kind.names) - free)
            places += [f"the {by_id[number]}" for number in found if number in by_id]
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
