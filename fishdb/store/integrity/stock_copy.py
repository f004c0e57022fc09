"""Copies some stocks into a new archive, with their history, runs and files, and nothing else.

Revisions and runs keep their numbers, as users' scripts and notes hold them.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

import sqlalchemy as sa

from fishdb.errors import InvalidInputError, listed
from fishdb.store.data import stocks
from fishdb.store.engine import copying, schema, seals
from fishdb.store.engine.database import Database, is_sqlite
from fishdb.store.engine.location import Location
from fishdb.store.engine.query_rows import is_in
from fishdb.store.engine.seals import Seal
from fishdb.store.integrity import clearing, partly_read
from fishdb.store.integrity.rehashing import Rehashing


def copy_stocks(source: Database, location: Location, codes: Sequence[str]) -> list[str]:
    """Copy these stocks to a new archive, and return notes on what stayed behind."""
    if not codes:
        raise InvalidInputError("Name at least one stock to copy.")
    chosen = _Selection(codes)
    with copying.new_archive(location) as writing:
        copying.fill(writing, chosen.rows(source, is_sqlite(writing)))
        seals.seal_all(writing, chosen.seals_to_carry(writing))
        chosen.remove_notes_of_runs(stocks.StockWriter(writing, source.author))
    return chosen.notes


class _Selection:
    def __init__(self, codes: Sequence[str]) -> None:
        self.codes = codes
        self.notes: list[str] = []

    def rows(self, source: Database, for_sqlite: bool) -> Iterator[tuple[sa.Table, list[Any]]]:
        with source.reading() as reading:
            self._choose(reading)
            self._sealed, self._found = seals.newest(reading), dict(_digests(reading))
            for table in schema.metadata.sorted_tables:
                names, numbers = table.columns.keys(), count(1)
                for chunk in copying.rows_of(reading, table, for_sqlite, self._condition(table)):
                    if table in schema.ROWS.values():
                        yield table, [(next(numbers), *row[1:]) for row in chunk]
                    elif table in (schema.run, schema.file_use, schema.revision_note):
                        named = (dict(zip(names, row, strict=True)) for row in chunk)
                        rows = (self._adapted(table, row) for row in named)
                        yield table, [tuple(row.values()) for row in rows if row]
                    else:
                        yield table, chunk

    def _choose(self, reading: sa.Connection) -> None:
        def column(query: str) -> list[Any]:
            return sorted(set(reading.exec_driver_sql(query).scalars()))

        self.stock_ids = [stocks.find(reading, code) for code in self.codes]
        self._own_names, self._other_names = set[str](), set[str]()
        for number, *names in reading.exec_driver_sql("SELECT id, code, name FROM stored_stock"):
            side = self._own_names if number in self.stock_ids else self._other_names
            side.update(name.lower() for name in names if name)
        own = is_in("stock_id", self.stock_ids)
        self.datasets = column(f"SELECT id FROM stored_dataset WHERE {own}")
        of_datasets = is_in("dataset_id", self.datasets)
        self.revisions = column(f"SELECT added_in FROM stored_dataset_version WHERE {of_datasets}")
        own_runs = column(f"SELECT id FROM stored_run WHERE {own}")
        self.runs = self._self_contained_runs(reading, own_runs)
        self.uses = f"({is_in('revision', self.revisions)} OR {is_in('run_id', self.runs)})"
        in_part = partly_read.file_uses(reading, self.uses)
        kept = column(f"SELECT id FROM stored_file_use WHERE {self.uses} AND is_kept")
        self.kept_uses = set(kept) - {use.id for use in in_part}
        self.partly_read = {use.revision for use in in_part}
        if names := sorted({use.name for use in in_part if use.is_kept}):
            self.notes.append(
                "Left behind, as only a part of each may have been read: the kept copy of "
                f"{listed(names)}."
            )

    def _self_contained_runs(self, reading: sa.Connection, own: list[int]) -> set[int]:
        """The runs that are not built on a run or the data of a stock that stays behind."""
        runs, datasets = set(own), set(self.datasets)
        query = "SELECT run_id, source_run_id, dataset_id FROM stored_run_input ORDER BY run_id"
        for run_id, source, dataset in reading.exec_driver_sql(query):
            if source not in runs and dataset not in datasets:
                runs.discard(run_id)
        if left := sorted(set(own) - runs):
            self.notes.append(
                f"Left behind, as built on another stock: run {listed(left)}. "
                "Name that stock too, to take them."
            )
        return runs

    def _condition(self, table: sa.Table) -> str:
        """The SQL condition for a table's rows to copy. An unforeseen table is an error."""
        runs = is_in("run_id", self.runs)
        special = {
            schema.stock: is_in("id", self.stock_ids),
            schema.stock_change: is_in("stock_id", self.stock_ids),
            schema.dataset: is_in("id", self.datasets),
            schema.revision: is_in("id", self.revisions),
            schema.revision_note: is_in("revision", self.revisions),
            schema.run: is_in("id", self.runs),
            schema.file_use: self.uses,
            schema.file: f"""sha256 IN (SELECT sha256 FROM stored_file_use
                WHERE {is_in("id", self.kept_uses)})""",
            # Users name the quantities of scripts and recorded models, which have no description.
            schema.quantity: f"""EXISTS (SELECT 1 FROM stored_run r WHERE {is_in("id", self.runs)}
                AND r.estimator = stored_quantity.estimator AND (
                (r.origin <> 'record' AND stored_quantity.description IS NOT NULL) OR EXISTS (
                    SELECT 1 FROM stored_estimate e
                    WHERE e.run_id = r.id AND e.quantity = stored_quantity.quantity)))""",
            schema.seal: "1 = 0",
        }
        if table in special:
            return special[table]
        return runs if "run_id" in table.c else is_in(table.c.dataset_id.name, self.datasets)

    def _adapted(self, table: sa.Table, row: dict[str, Any]) -> dict[str, Any] | None:
        if table is schema.file_use:
            return row | {"is_kept": row["id"] in self.kept_uses}
        if table is schema.run:
            # The archive's newest revision then may be another stock's. Ours held the same data.
            earlier = self.revisions[: bisect_right(self.revisions, row["revision"] or 0)]
            return row | {"revision": earlier[-1] if earlier else None}
        may_go = row["level"] == "note" or row["revision"] in self.partly_read
        return None if may_go and self._names_another(row["message"]) else row

    def _names_another(self, text: str) -> bool:
        # The longest goes first, as one stock's code may be part of another's.
        names = sorted(self._own_names | self._other_names, key=len, reverse=True)
        pattern = rf"(?<![^\W\d_])({'|'.join(map(re.escape, names))})(?![^\W\d_])"
        return not self._own_names.issuperset(re.findall(pattern, text.lower()))

    def remove_notes_of_runs(self, log: stocks.StockWriter) -> None:
        """Remove notes on a run's files that name another stock, as a list of unread ones may."""
        writing, table = log.connection, schema.run_warning
        clearing.begin_erasing(writing)
        rehashing = Rehashing(log, self.stock_ids[0])
        has_files = table.c.run_id.in_(sa.select(schema.file_use.c.run_id))
        for note in writing.execute(table.select().where(has_files).filter_by(level="note")).all():
            if self._names_another(note.message):
                rehashing.will_change(seals.RUN, note.run_id)
                rehashing.will_change_run(note.run_id)
                which = {"run_id": note.run_id, "position": note.position}
                writing.execute(table.delete().filter_by(**which))
        rehashing.finish()

    def seals_to_carry(self, writing: sa.Connection) -> dict[tuple[str, str], Seal]:
        """The copy's seals. Each keeps its role, and what failed its seal still fails it."""
        carried = {}
        for place, digest in _digests(writing):
            old = self._sealed.get(place, Seal(*place, seals.UNMATCHED))
            is_intact = old.sha256 == self._found.get(place)
            carried[place] = old._replace(sha256=digest if is_intact else seals.UNMATCHED)
        return carried


def _digests(connection: sa.Connection) -> Iterator[tuple[tuple[str, str], str]]:
    """Each sealed record's subject and key, with its hash as it is now."""
    for subject in seals.SUBJECTS:
        for key, digest in seals.digests(connection, subject).items():
            yield (subject.name, key), digest
