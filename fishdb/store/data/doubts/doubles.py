"""Finds new rows that are stored already under another key, and refuses them or warns."""

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import MAX_LISTED, ConflictError, counted, listed
from fishdb.store.data import frames
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.doubts import twins
from fishdb.store.data.doubts.on_change import Brought
from fishdb.store.data.hashing import hash_rows
from fishdb.store.engine import bulk
from fishdb.store.engine.schema import ROWS, revision
from fishdb.wording import command_line

FEWEST_SHIFTS = 3
"""In another file, fewer dates than this could be so shifted by chance."""

ODD_TAG = """(tag LIKE '________-__________-%' OR lower(tag) LIKE '%e+%' OR tag LIKE '%0000')"""


def look_for(writer: DatasetWriter, brought: Brought, passed_by: np.ndarray) -> list[str]:
    """After `finish`. `passed_by` are the ids of the stored rows whose keys the file lacks."""
    assert writer.before
    search = _Search(writer, writer.before.dataset_id, brought, passed_by)
    if writer.kind.main_value is not None:
        if writer.kind.axes.year:
            search.refuse_short_years()
        return []
    return [*search.weigh_spellings(), *search.weigh_renamed_tags(), *search.weigh_other_dates()]


class _Search:
    def __init__(
        self, writer: DatasetWriter, dataset_id: int, brought: Brought, passed_by: np.ndarray
    ) -> None:
        self.writer, self.kind, self.dataset_id = writer, writer.kind, dataset_id
        self.brought, self.passed_by = brought, passed_by
        self.table = ROWS[self.kind.name].name
        digest = writer.revision.file_sha256
        same_file = sa.select(revision.c.id).filter_by(file_sha256=digest)
        self.same_file = list(writer.connection.scalars(same_file)) if digest else []
        # "+ 0" keeps SQLite from walking the whole dataset's index for the few new rows.
        self.is_new = f"n.id >= {brought.first_id:d} AND n.dataset_id + 0 = {dataset_id:d}"
        self.is_old = (
            f"o.dataset_id = {dataset_id:d} AND o.removed_in IS NULL "
            f"AND o.id < {brought.first_id:d}"
        )

    def _read(self, query: str) -> pd.DataFrame:
        """The rows whose ids and revisions a query gives."""
        connection = self.writer.connection
        found = dict(row for rows in bulk.fetch(connection, query) for row in rows)
        ids = sorted(found)
        parts = (ids[at : at + bulk.CHUNK_ROWS] for at in range(0, len(ids), bulk.CHUNK_ROWS))
        rows = frames.joined(
            self.kind, (frames.read_by_id(connection, self.kind, p) for p in parts)
        )
        return rows.assign(id=rows.index, added_in=[found[each] for each in ids])

    def _old(self, query: str) -> pd.DataFrame:
        rows = self._read(f"SELECT o.id, o.added_in FROM {query}")
        rows = rows[np.isin(rows.index, self.passed_by)] if len(rows) else rows
        return rows.assign(is_same_file=rows["added_in"].isin(self.same_file))

    def _new(self, condition: str = "1 = 1") -> pd.DataFrame:
        """Revised rows were written anew too, but their keys are not new."""
        rows = self._read(
            f"SELECT n.id, n.added_in FROM {self.table} n WHERE {self.is_new} AND {condition}"
        )
        return rows[~self.writer.live.look_up(hash_rows(self.kind, rows))[1]]

    def _old_beside_new(self, condition: str) -> pd.DataFrame:
        """CROSS JOIN makes SQLite start from the new rows."""
        return self._old(
            f"(SELECT DISTINCT tag, event FROM {self.table} n WHERE {self.is_new}) n "
            f"CROSS JOIN {self.table} o WHERE {self.is_old} AND {condition}"
        )

    def refuse_short_years(self) -> None:
        year = self.kind.axes.year
        old = self._old(f"{self.table} o WHERE {self.is_old} AND o.{year} < 100")
        if len(old):
            pairs = twins.by_century(self.kind.key, self._new(f"n.{year} >= 1800"), old)
            self._refuse(pairs, "with years of two digits")

    def weigh_spellings(self) -> list[str]:
        ours, theirs = twins.bare_tag_sql("n.tag"), twins.bare_tag_sql("o.tag")
        of_new = f"FROM {self.table} n WHERE {self.is_new}"
        # EXCEPT, as PostgreSQL runs a large NOT IN row by row.
        others = (
            f"SELECT o.tag FROM {self.table} o WHERE {self.is_old} "
            f"AND {theirs} IN (SELECT {ours} {of_new}) EXCEPT SELECT n.tag {of_new}"
        )
        old = self._old(
            f"({others}) t CROSS JOIN {self.table} o WHERE {self.is_old} AND o.tag = t.tag"
        )
        if old.empty:
            return []
        new, how = self._new(), "differ only in leading zeros, last zeros or case"
        self._refuse(
            twins.by_spelling_and_day(new, old),
            f"under tags that {how}",
            "If the stored tags are right, spell the file's like them. If not, import",
        )
        return self._caution(
            twins.by_spelling(new, old),
            "new row",
            f"came under tags that {how} from stored ones",
            "They count as different fish. If they are the same, spell their tags alike.",
        )

    def weigh_renamed_tags(self) -> list[str]:
        near = f"o.date IN (SELECT n.date FROM {self.table} n WHERE {self.is_new})"
        if self.same_file:
            near += f" OR o.added_in IN ({','.join(map(str, self.same_file))})"
        odd = self._old(f"{self.table} o WHERE {self.is_old} AND ({near}) AND {ODD_TAG}")
        if odd.empty:
            return []
        new = self._new()
        self._refuse(twins.by_extra(new, odd), "under tags that fishdb made up")
        self._refuse(twins.by_rounding(new, odd), "under tags that a spreadsheet rounded")
        self._refuse(twins.by_description(new, odd), "as untagged fish that were read otherwise")
        return self._caution(
            twins.by_filled_blanks(new, odd),
            "new row",
            "of untagged fish may be stored already, with more or fewer fields filled",
            "Both were kept. If they are the same fish, import the file again with --replace, "
            "which also retires what other files and sheets brought.",
        )

    def weigh_other_dates(self) -> list[str]:
        same = "o.tag = n.tag AND o.event = n.event"
        old = self._old_beside_new(same)
        if old.empty:
            return []
        new = self._new(f"EXISTS (SELECT 1 FROM {self.table} o WHERE {self.is_old} AND {same})")
        self._refuse(twins.by_misread_period(new, old), "with a month or year taken as a day")
        shifted = twins.by_shift(new, old)
        count = shifted["id"].nunique()
        is_enough = count >= FEWEST_SHIFTS or shifted["is_same_file"].any()
        if is_enough and 2 * count > twins.on(["tag", "event"], new, old, first=True).shape[0]:
            self._refuse(shifted, "with their dates read another way")
        recaptures = self._read(
            f"SELECT o.id, o.added_in FROM {self.table} n CROSS JOIN {self.table} o "
            f"WHERE {self.is_new} AND n.event = 'release' AND o.dataset_id = {self.dataset_id:d} "
            "AND o.tag = n.tag AND o.event = 'recapture' AND o.removed_in IS NULL"
        )
        vague = twins.by_vagueness(new, old)
        unexplained = new[~new["id"].isin([*vague["id"], *shifted["id"]])]
        return [
            *self._warn(
                self._in_place_of_stored(unexplained, old),
                "new recapture",
                "may correct what is stored, as the file holds the fish's release "
                "but not its stored recapture",
            ),
            *self._warn(
                vague,
                "new recapture",
                "may be stored already, as one of the two lacks a full date",
            ),
            *self._warn(
                twins.released_twice(new, old, recaptures),
                "new release",
                "had a tag that was released on another day, and not caught in between",
            ),
            *self._warn(
                shifted[shifted["event"] == "recapture"],
                "new recapture",
                "may be stored already, with the date read another way",
            ),
        ]

    def _in_place_of_stored(self, new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
        pairs = twins.on(["tag", "event"], new[new["event"] == "recapture"], old, first=True)
        if pairs.empty:
            return pairs
        releases = self._read(
            f"SELECT o.id, o.added_in FROM {self.table} n CROSS JOIN {self.table} o "
            f"WHERE {self.is_new} AND n.event = 'recapture' AND o.dataset_id = {self.dataset_id:d} "
            "AND o.tag = n.tag AND o.event = 'release' AND o.removed_in IS NULL"
        )
        held = releases[~np.isin(releases.index, self.passed_by)]
        # A stored recapture from before the file's release belongs to an earlier spell at large.
        since = pairs["tag"].map(held.groupby("tag")["date"].min().to_dict())
        return pairs[pairs["date_old"] >= pd.to_datetime(since)]

    def _stored(self, pairs: pd.DataFrame) -> pd.DataFrame:
        return frames.read_by_id(self.writer.connection, self.kind, list(pairs["id_old"]))

    def _places(self, pairs: pd.DataFrame) -> str:
        shown = pairs.head(MAX_LISTED)
        new = frames.read_by_id(self.writer.connection, self.kind, list(shown["id"]))
        texts = []
        for row, stored in zip(
            new.to_dict("records"), self._stored(shown).to_dict("records"), strict=True
        ):
            was = {name: cell for name, cell in stored.items() if str(cell) != str(row[name])}
            key = self.kind.describe_key(row)
            texts.append(f"{key}, stored with {self.kind.describe_key(was) or 'no date'}")
        return listed(self.brought.placed(new.index, texts), "; ", len(pairs))

    def _refuse(self, pairs: pd.DataFrame, how: str, advice: str = "Import") -> None:
        if len(pairs):
            revisions = listed(sorted(set(pairs["added_in_old"])))
            pairs = pairs.drop_duplicates("id")
            raise ConflictError(
                f"{len(pairs):,} of its rows are in {self.kind.name} '{self.writer.name}' already, "
                f"{how}, and would be there twice: {self._places(pairs)}. {advice} it with "
                "--replace. That also retires what other files and sheets brought, so import "
                f"those again afterwards. The stored rows are from revision {revisions}."
            )

    def _caution(self, pairs: pd.DataFrame, noun: str, what: str, advice: str) -> list[str]:
        if pairs.empty:
            return []
        pairs = pairs.drop_duplicates("id")
        dataset = f"{self.kind.name} '{self.writer.name}'"
        return [f"In {dataset}, {counted(pairs, noun)} {what}: {self._places(pairs)}. {advice}"]

    def _warn(self, pairs: pd.DataFrame, noun: str, what: str) -> list[str]:
        if pairs.empty:
            return []
        stored = self._stored(pairs.head(1)).iloc[0]
        day = "" if pd.isna(stored["date"]) else f"{stored['date']:%Y-%m-%d}"
        where = {name: stored[name] for name in self.kind.key} | {"date": day}
        words = ["fishdb", "edit", self.kind.name, "--stock", self.writer.change.stock]
        words += ["--dataset", self.writer.name]
        words += [word for pair in where.items() for word in ("--where", "{}={}".format(*pair))]
        return self._caution(
            pairs,
            noun,
            what,
            "Both were kept. Where they are one event, delete the one that is wrong, as in: "
            + command_line([*words, "--delete"]),
        )
