"""Finds new rows that are stored already under another key, and refuses them or warns."""

import numpy as np
import pandas as pd
import sqlalchemy as sa

from fishdb.errors import MAX_LISTED, ConflictError, counted, listed
from fishdb.messages import Command, Message, Remedy
from fishdb.store.data import frames
from fishdb.store.data.checks import duplicate_pairs
from fishdb.store.data.checks.written_rows import WrittenRows
from fishdb.store.data.dataset_writer import DatasetWriter
from fishdb.store.data.hashing import hash_rows
from fishdb.store.engine import bulk
from fishdb.store.engine.query_rows import is_in
from fishdb.store.engine.schema import ROWS, revision

REPLACE = Remedy(replace=True)
FEWEST_SHIFTS = 3
"""In another file, fewer dates than this could be so shifted by chance."""

MADE_UP_OR_ROUNDED_TAG = (
    """(tag LIKE '________-__________-%' OR lower(tag) LIKE '%e+%' OR tag LIKE '%0000')"""
)


def check(writer: DatasetWriter, written: WrittenRows, not_in_file: np.ndarray) -> list[str]:
    """Refuse an import whose new rows duplicate stored ones, or warn where they only may.

    Call it after `finish`. `not_in_file` has the ids of stored rows whose keys the file lacks.
    """
    search = _DuplicateSearch(writer, written, not_in_file)
    if writer.kind.axes.year:
        search.refuse_short_years()
    if "tag" in writer.kind.key:
        search.check_tag_spellings()
        search.check_renamed_tags()
        search.check_other_dates()
    return search.warnings


class _DuplicateSearch:
    def __init__(
        self, writer: DatasetWriter, written: WrittenRows, not_in_file: np.ndarray
    ) -> None:
        assert writer.before
        self.writer, self.connection, self.kind = writer, writer.connection, writer.kind
        self.written, self.not_in_file = written, not_in_file
        self.warnings: list[str] = []
        self.table, dataset_id = ROWS[self.kind.name].name, writer.before.dataset_id
        digest = writer.revision.file_sha256
        same_file = sa.select(revision.c.id).filter_by(file_sha256=digest)
        self.same_file = list(self.connection.scalars(same_file)) if digest else []
        # "+ 0" keeps SQLite from walking the whole dataset's index for the few new rows.
        self.is_new = f"n.id >= {written.first_id:d} AND n.dataset_id + 0 = {dataset_id:d}"
        self.is_live = f"o.dataset_id = {dataset_id:d} AND o.removed_in IS NULL"
        self.is_old = f"{self.is_live} AND o.id < {written.first_id:d}"
        self.of_new = f"FROM {self.table} n WHERE {self.is_new}"
        self.old_rows = f"{self.table} o WHERE {self.is_old}"

    def _read(self, query: str) -> pd.DataFrame:
        """The rows whose ids and revisions a query gives."""
        found = dict(row for rows in bulk.fetch(self.connection, query) for row in rows)
        rows = frames.read_by_id(self.connection, self.kind, sorted(found))
        return rows.assign(id=rows.index, added_in=[found[each] for each in rows.index])

    def _old(self, query: str) -> pd.DataFrame:
        """The stored rows of a FROM clause whose keys the file lacks."""
        rows = self._read(f"SELECT o.id, o.added_in FROM {query}")
        rows = rows[np.isin(rows.index, self.not_in_file)] if len(rows) else rows
        return rows.assign(is_same_file=rows["added_in"].isin(self.same_file))

    def _new(self, condition: str = "1 = 1") -> pd.DataFrame:
        """The rows that the import added under new keys. Revised rows are left out."""
        rows = self._read(f"SELECT n.id, n.added_in {self.of_new} AND {condition}")
        return rows[~self.writer.live.look_up(hash_rows(self.kind, rows))[1]]

    def _events(self, event: str, of_tags_with_new: str) -> pd.DataFrame:
        """The releases or recaptures of the tags that have a new event of the other sort."""
        return self._read(
            f"""SELECT o.id, o.added_in FROM {self.table} n CROSS JOIN {self.table} o
            WHERE {self.is_new} AND n.event = '{of_tags_with_new}' AND o.tag = n.tag
            AND {self.is_live} AND o.event = '{event}'"""
        )

    def refuse_short_years(self) -> None:
        year = self.kind.axes.year
        old = self._old(f"{self.old_rows} AND o.{year} < 100")
        if len(old):
            pairs = duplicate_pairs.by_century(self.kind, self._new(f"n.{year} >= 1800"), old)
            self._refuse(pairs, "with years of two digits")

    def check_tag_spellings(self) -> None:
        ours, theirs = duplicate_pairs.bare_tag_sql("n.tag"), duplicate_pairs.bare_tag_sql("o.tag")
        alike = f"SELECT o.tag FROM {self.old_rows} AND {theirs} IN (SELECT {ours} {self.of_new})"
        # EXCEPT, as PostgreSQL runs a large NOT IN row by row.
        others = f"{alike} EXCEPT SELECT n.tag {self.of_new}"
        old = self._old(f"({others}) t CROSS JOIN {self.old_rows} AND o.tag = t.tag")
        if old.empty:
            return
        new, how = self._new(), "under tags that differ only in leading zeros, last zeros or case"
        advice = "If the stored tags are right, spell the file's like them. If not, import"
        self._refuse(duplicate_pairs.by_spelling_and_day(new, old), how, advice)
        pairs = duplicate_pairs.by_spelling(new, old)
        advice = "They count as different fish. If they are the same, spell their tags alike."
        self._warn(pairs, "new row", f"came {how} from stored ones", advice)

    def check_renamed_tags(self) -> None:
        near = f"o.date IN (SELECT n.date {self.of_new})"
        if self.same_file:
            near += f" OR {is_in('o.added_in', self.same_file)}"
        odd = self._old(f"{self.old_rows} AND ({near}) AND {MADE_UP_OR_ROUNDED_TAG}")
        if odd.empty:
            return
        new = self._new()
        self._refuse(duplicate_pairs.by_tag_in_extra(new, odd), "under tags that fishdb made up")
        self._refuse(duplicate_pairs.by_rounding(new, odd), "under tags that a spreadsheet rounded")
        reread = duplicate_pairs.by_release_details(new, odd)
        self._refuse(reread, "as untagged fish that were read otherwise")
        what = "of untagged fish may be stored already, with more or fewer fields filled"
        advice = Message(
            "Both were kept. If they are the same fish, import the file again with ",
            REPLACE,
            ", which also retires what other files and sheets brought.",
        )
        self._warn(duplicate_pairs.by_filled_blanks(new, odd), "new row", what, advice)

    def check_other_dates(self) -> None:
        same = f"{self.old_rows} AND o.tag = n.tag AND o.event = n.event"
        # CROSS JOIN makes SQLite start from the new rows.
        old = self._old(f"(SELECT DISTINCT tag, event {self.of_new}) n CROSS JOIN {same}")
        if old.empty:
            return
        new = self._new(f"EXISTS (SELECT 1 FROM {same})")
        misread = duplicate_pairs.by_misread_period(new, old)
        self._refuse(misread, "with a month or year taken as a day")
        shifted = duplicate_pairs.by_shifted_date(new, old)
        count = shifted["id"].nunique()
        is_most = 2 * count > len(duplicate_pairs.matching(["tag", "event"], new, old, first=True))
        if is_most and (count >= FEWEST_SHIFTS or shifted["is_same_file"].any()):
            self._refuse(shifted, "with their dates read another way")
        vague = duplicate_pairs.by_partial_date(new, old)
        unexplained = new[~new["id"].isin([*vague["id"], *shifted["id"]])]
        self._offer_edit(
            self._corrected_recaptures(unexplained, old),
            "may correct what is stored, as the file holds the fish's release "
            "but not its stored recapture",
        )
        self._offer_edit(vague, "may be stored already, as one of the two lacks a full date")
        recaptures = self._events("recapture", of_tags_with_new="release")
        self._offer_edit(
            duplicate_pairs.released_twice(new, old, recaptures),
            "had a tag that was released on another day, and not caught in between",
        )
        shifted = shifted[shifted["event"] == "recapture"]
        self._offer_edit(shifted, "may be stored already, with the date read another way")

    def _corrected_recaptures(self, new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
        """Pairs of a new recapture and a stored one that it may be meant to replace."""
        new = new[new["event"] == "recapture"]
        pairs = duplicate_pairs.matching(["tag", "event"], new, old, first=True)
        if pairs.empty:
            return pairs
        releases = self._events("release", of_tags_with_new="recapture")
        held = releases[~np.isin(releases.index, self.not_in_file)]
        # A stored recapture from before the file's release belongs to an earlier spell at large.
        since = pairs["tag"].map(held.groupby("tag")["date"].min().to_dict())
        return pairs[pairs["date_old"] >= pd.to_datetime(since)]

    def _places(self, pairs: pd.DataFrame) -> str:
        shown, texts = pairs.head(MAX_LISTED), []
        new = frames.read_by_id(self.connection, self.kind, shown["id"])
        old = frames.read_by_id(self.connection, self.kind, shown["id_old"])
        for row, stored in zip(new.to_dict("records"), old.to_dict("records"), strict=True):
            was = {name: cell for name, cell in stored.items() if str(cell) != str(row[name])}
            key = self.kind.describe_key(row)
            texts.append(f"{key}, stored with {self.kind.describe_key(was) or 'no date'}")
        return listed(self.written.with_lines(new.index, texts), "; ", len(pairs))

    def _refuse(self, pairs: pd.DataFrame, how: str, advice: str = "Import") -> None:
        if len(pairs):
            revisions = listed(sorted(set(pairs["added_in_old"])))
            pairs = pairs.drop_duplicates("id")
            raise ConflictError(
                f"{len(pairs):,} of its rows are in {self.writer} already, "
                f"{how}, and would be there twice: {self._places(pairs)}. {advice} it with ",
                REPLACE,
                ". That also retires what other files and sheets brought, so import "
                f"those again afterwards. The stored rows are from revision {revisions}.",
            )

    def _warn(self, pairs: pd.DataFrame, noun: str, what: str, advice: str) -> None:
        if len(pairs):
            pairs = pairs.drop_duplicates("id")
            found = f"In {self.writer}, {counted(pairs, noun)} {what}: {self._places(pairs)}. "
            self.warnings.append(found + advice)

    def _offer_edit(self, pairs: pd.DataFrame, what: str) -> None:
        """Warn of pairs of one sort of event, with the command that deletes a stored one."""
        if pairs.empty:
            return
        stored = frames.read_by_id(self.connection, self.kind, pairs["id_old"].head(1)).iloc[0]
        day = "" if pd.isna(stored["date"]) else f"{stored['date']:%Y-%m-%d}"
        where = {name: str(stored[name]) for name in self.kind.key} | {"date": day}
        stock, name = self.writer.change.stock, self.writer.name
        edit = Command("edit", self.kind.name, stock=stock, dataset=name, where=where, delete=True)
        advice = "Both were kept. Where they are one event, delete the one that is wrong, as in: "
        self._warn(pairs, f"new {stored['event']}", what, Message(advice, edit))
