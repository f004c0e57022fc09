"""Erases a column of `extra` from all history: the one change that overwrites."""

import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import sqlalchemy as sa

from fishdb.errors import DatabaseError, InvalidInputError, NotFoundError, unknown
from fishdb.kinds import KINDS, extra_text
from fishdb.messages import Remedy
from fishdb.store.data import datasets, kept_files, stocks
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine import bulk, schema, seals
from fishdb.store.engine.database import Database, is_sqlite
from fishdb.store.integrity import clearing, text_search
from fishdb.store.integrity.rehashing import Rehashing
from fishdb.store.integrity.text_search import ERASED, ValueSearch, decodings

WITH_EXTRA = [kind for kind in KINDS.values() if "extra" in kind.names]
ROW_TABLES = [schema.ROWS[kind.name] for kind in WITH_EXTRA]
REWRITTEN = (
    *ROW_TABLES,
    schema.file,
    schema.revision,
    schema.revision_note,
    schema.dataset_version,
)
STILL_NEEDED = (
    "The column is erased, but its old bytes may remain in the server's files, as a transaction "
    "that began before the purge is still open, in another program or on a replica. Purge the "
    "column again when that has ended."
)


@dataclass
class Purge:
    """What was erased, and where the text may still be.

    rows: of all history. hashes: how many were rewritten. still_in: other places in the archive
    that hold one of the values. backups: copies of an archive that lie beside this one.
    """

    rows: int = 0
    datasets: list[str] = field(default_factory=list)
    hashes: int = 0
    deleted_files: list[str] = field(default_factory=list)
    still_in: list[str] = field(default_factory=list)
    backups: list[Path] = field(default_factory=list)


def purge(
    database: Database, stock: str, dataset: str | None, column: str, reason: str, dry_run: bool
) -> Purge:
    if not reason.strip():
        remedy = Remedy(message=...)
        raise InvalidInputError("A purge needs its reason, for the log. Give it with ", remedy, ".")
    with database.writing(keep=not dry_run) as connection:
        erasing = clearing.begin_erasing(connection)
        done = _Purging(connection, stock, dataset, column).run(database.author, reason)
    if not dry_run:
        try:
            if not clearing.clear(database, [table.name for table in REWRITTEN], erasing):
                warnings.warn(STILL_NEEDED, stacklevel=3)
        except DatabaseError as error:
            what = "The column is erased, but its old bytes may remain, as "
            raise DatabaseError(what, error.message, " Then give the same command again.") from None
    done.backups = text_search.archives_beside(database.location.path)
    return done


def _folded(name: str) -> str:
    """A header without spaces or case, in which files of different years may differ."""
    return "".join(name.split()).casefold()


class _Purging:
    def __init__(
        self, connection: sa.Connection, stock: str, dataset: str | None, column: str
    ) -> None:
        self.connection, self.stock, self.column = connection, stock, column
        self.stock_id = stocks.find(connection, stock)
        every = [
            pair
            for kind in WITH_EXTRA
            for pair in datasets.histories(connection, stock, kind).items()
        ]
        self.histories = [own for name, own in every if dataset in (None, name)]
        if dataset is not None and not self.histories:
            kinds = " or ".join(kind.name for kind in WITH_EXTRA)
            raise NotFoundError(unknown(f"{kinds} dataset of {stock}", dataset, dict(every)))
        self.own_columns = {name for own in self.histories for name in own[0].kind.names}
        self.revisions = {version.revision for own in self.histories for version in own}
        self.spared_revisions = {v.revision for _, own in every for v in own} - self.revisions
        self.names: set[str] = set()
        self.values: set[str] = set()
        self.holding_revisions: set[int] = set()

    def run(self, author: str, reason: str) -> Purge:
        changed = [(own, rows) for own in self.histories if (rows := self._erased_rows(own[0]))]
        values = ValueSearch(self.values)
        files = self._files_that_held_it(values) if changed else self._files_with_the_header()
        if not changed and not files:
            self._require_purged_before()
            return Purge()
        log = stocks.StockWriter(self.connection, author, values.erased_from(reason))
        rehashing, done = Rehashing(log, self.stock_id), Purge()
        for history, rows in changed:
            kind = history[0].kind
            log.log(self.stock_id, "purged", f"{kind.name}:{history[0].name}", old=self.column)
            with rehashing.changing_rows(history):
                mark = "?" if is_sqlite(self.connection) else "%s"
                update = (
                    f"UPDATE {schema.ROWS[kind.name].name} SET extra = {mark} WHERE id = {mark}"
                )
                self.connection.exec_driver_sql(update, rows)
            done.rows += len(rows)
            done.datasets.append(history[0].name)
        self._erase_from_messages(values, rehashing)
        for digest, name in files.items():
            self._delete_file(digest, rehashing)
            log.log(self.stock_id, "deleted", f"file {values.erased_from(name)}", old=digest)
            done.deleted_files.append(name)
        rehashing.finish()
        done.hashes = rehashing.count
        done.still_in = text_search.places_holding(self.connection, values)
        return done

    def _erased_rows(self, dataset: DatasetVersion) -> list[tuple[str | None, int]]:
        """Each row that holds the column: its `extra` without it, and its id."""
        rows, wanted = [], _folded(self.column)
        query = f"""SELECT id, added_in, extra FROM {schema.ROWS[dataset.kind.name].name}
            WHERE dataset_id = {dataset.dataset_id:d} AND extra IS NOT NULL"""
        for chunk in bulk.fetch(self.connection, query):
            for row_id, revision, text in chunk:
                try:
                    cells = dict(json.loads(text))
                except (TypeError, ValueError):
                    message = f"The {dataset} was changed outside fishdb: an extra is not JSON."
                    raise DatabaseError(message) from None
                self.names.update(cells)
                if held := [name for name in cells if _folded(name) == wanted]:
                    self.values.update(str(cells.pop(name)) for name in held)
                    self.holding_revisions.add(revision)
                    rows.append((extra_text(cells), row_id))
        return rows

    def _require_purged_before(self) -> None:
        """Refuse an unknown column, unless it was purged before and is being purged again."""
        log = schema.stock_change
        query = sa.select(log.c.old_value).filter_by(stock_id=self.stock_id, action="purged")
        if _folded(self.column) in map(_folded, self.connection.scalars(query)):
            return
        if self.column in self.own_columns:
            raise InvalidInputError(
                f"{self.column} is one of fishdb's own columns, which runs rest on. Only a column "
                "of extra can be purged."
            )
        raise NotFoundError(unknown(f"column of {self.stock}'s extra", self.column, self.names))

    def _erase_from_messages(self, values: ValueSearch, rehashing: Rehashing) -> None:
        """Erase the values from messages and notes, which may quote an edit or a line."""
        in_json = re.compile(rf'(?i)("{re.escape(self.column)}"\s*:\s*)("(\\.|[^"\\])*"|[^,}}]+)')
        for table, key, names in (
            (schema.revision, "id", ("message",)),
            (schema.revision_note, "revision", ("message",)),
            (schema.dataset_version, "added_in", ("source", "notes")),
        ):
            own = table.c[key].in_(self.revisions)
            for column in (table.c[name] for name in names):
                query = sa.select(table.c[key], column).where(own, column.is_not(None))
                for number, text in self.connection.execute(query).all():
                    erased = values.erased_from(in_json.sub(rf'\1"{ERASED}"', text))
                    if erased != text:
                        rehashing.will_change(seals.REVISION, number)
                        update = table.update().where(table.c[key] == number, column == text)
                        # A note's remedies repeat some of its words.
                        more = {"remedies": None} if "remedies" in table.c else {}
                        self.connection.execute(update.values({column.name: erased, **more}))

    def _kept_files(self) -> Iterator[tuple[str, str, int | None, bytes]]:
        """The stock's kept files. A workbook for another dataset may hold these too."""
        use, version, dataset = schema.file_use, schema.dataset_version, schema.dataset
        revisions = sa.select(version.c.added_in).join(dataset).filter_by(stock_id=self.stock_id)
        runs = sa.select(schema.run.c.id).filter_by(stock_id=self.stock_id)
        query = sa.select(use.c.sha256, use.c.name, use.c.revision).where(
            use.c.is_kept, use.c.revision.in_(revisions) | use.c.run_id.in_(runs)
        )
        for digest, name, revision in self.connection.execute(query).all():
            if revision not in self.spared_revisions:
                content = kept_files.intact_content(self.connection, digest)
                yield digest, name, revision, content or b""

    def _files_that_held_it(self, values: ValueSearch) -> dict[str, str]:
        found = {}
        for digest, name, revision, content in self._kept_files():
            texts = list(decodings(content))
            has_header = any(_folded(self.column) in _folded(text) for text in texts)
            has_value = any(map(values.is_in, texts))
            # A file that fed such rows goes, unless it plainly only revised their other cells.
            is_plain = bool(content) and self.column.isascii() and not (has_header or has_value)
            if (has_header and has_value) or (revision in self.holding_revisions and not is_plain):
                found[digest] = name
        return found

    def _files_with_the_header(self) -> dict[str, str]:
        """The kept files that have the column, for when no stored row has it."""
        header = re.compile(rf'(?im)(^|[,;\t">|])\s*{re.escape(self.column)}\s*([,;\t"<|]|$)')
        return {
            digest: name
            for digest, name, revision, content in self._kept_files()
            if revision in self.revisions
            and _folded(self.column) not in self.own_columns
            and any(map(header.search, decodings(content)))
        }

    def _delete_file(self, digest: str, rehashing: Rehashing) -> None:
        use = schema.file_use
        users = sa.select(use.c.revision, use.c.run_id).filter_by(sha256=digest)
        for revision, run_id in self.connection.execute(users).all():
            rehashing.will_change(seals.REVISION if revision else seals.RUN, revision or run_id)
        self.connection.execute(use.update().filter_by(sha256=digest).values(is_kept=False))
        self.connection.execute(schema.file.delete().filter_by(sha256=digest))
