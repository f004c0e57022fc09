"""Brings a file's rows into a dataset: new keys are added, changed ones revised."""

import json
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED, ConflictError, InvalidInputError, counted, listed
from fishdb.kinds import SCALE_ATTRIBUTES, Kind, extra_text
from fishdb.messages import Message, Placeholder, Remedy
from fishdb.store.data import frames
from fishdb.store.data.checks import duplicates, written_rows
from fishdb.store.data.checks.duplicates import REPLACE
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.hashing import hash_rows
from fishdb.store.engine.valid_names import LONGEST_NAME, refuse_long_keys

SUSPECT_RATIO = 300
"""Values revised by this factor or more were probably given in thousands, or no longer are."""


def merge(writer: DatasetWriter, chunks: Iterable[pd.DataFrame], replace: bool) -> DatasetChange:
    """Import a file's rows, in chunks as `DatasetInFile` describes them."""
    job = _Merge(writer, replace)
    if not replace:
        _refuse_new_scale(writer, Message("Import the whole table with ", REPLACE))
    for chunk in chunks:
        job.add_chunk(chunk)
    return job.finish()


def _refuse_new_scale(writer: DatasetWriter, remedy: str) -> None:
    for name in SCALE_ATTRIBUTES:
        old = writer.before.attributes.get(name) if writer.before and len(writer.live) else None
        if old is not None and name in writer.change.attributes:
            raise ConflictError(
                f"The stored rows have {name}={old}, and changing it would change what they mean. ",
                remedy,
                f", or use 'fishdb dataset set' if {old} was a mistake.",
            )


class _Merge:
    def __init__(self, writer: DatasetWriter, replace: bool) -> None:
        self.writer, self.kind, self.change = writer, writer.kind, writer.change
        self.replace = replace
        self.is_kept = np.zeros(len(writer.live), bool)
        self.events: set[str] = set()
        self.lines: dict[str, int] = {}
        self.blank_count = 0
        self.blank_examples: list[str] = []
        self.ratios: list[np.ndarray] = [np.empty(0)]
        self.written = written_rows.WrittenRows(writer)

    def add_chunk(self, chunk: pd.DataFrame) -> None:
        given = list(chunk.columns)
        rows = frames.with_defaults(self.kind, chunk, every=self.kind.shape != "records")
        if "tag" in given:
            _refuse_long_tags(rows["tag"])
        # Of a damaged dataset nothing may stay, not even the kind of event that the file lacks.
        if "event" in given and self.replace and not self.writer.is_damaged:
            self.events.update(rows["event"].unique())
        if self.kind.axes.age:
            keys = map(self.kind.describe_key, rows.to_dict("records"))
            self.lines.update(zip(keys, rows.index, strict=True))
        hashes = hash_rows(self.kind, rows)
        places, is_stored, is_same = self.writer.live.look_up(hashes)
        is_complete = _is_complete(self.kind, rows)
        if self.replace:
            is_stored = is_stored & is_complete
        self.is_kept[places[is_stored]] = True
        self.change.unchanged += int(is_same.sum())

        if not is_complete.all():
            self._refuse_lacking_column(given, rows[~is_stored & ~is_complete])
        self.change.missing += int((~is_stored & ~is_complete).sum())
        is_new = ~is_stored & is_complete
        total = hashes.rows[is_new].sum(axis=0, dtype=np.uint64)
        new = rows if is_new.all() else rows[is_new]
        self.writer.insert(new, total)
        self.written.add(new)
        self.change.added += int(is_new.sum())

        differs = is_stored & ~is_same
        if differs.any():
            ids = self.writer.live.ids[places[differs]].tolist()
            stored = frames.read_by_id(self.writer.connection, self.kind, ids)
            self._revise(stored, frames.with_defaults(self.kind, rows[differs]), given)

    def _refuse_lacking_column(self, given: list[str], partial: pd.DataFrame) -> None:
        lacking = [c.name for c in self.kind.values if not c.is_optional and c.name not in given]
        filled = partial[[c.name for c in self.kind.values]].notna().any(axis=1)
        if lacking and filled.any():
            rows = partial[filled]
            keys = map(self.kind.describe_key, rows.head(MAX_LISTED).to_dict("records"))
            places = (f"line {line} ({key})" for line, key in zip(rows.index, keys, strict=False))
            raise ConflictError(
                f"There is no column for {lacking[0]}, which a new row needs. Name it with ",
                Remedy(map={lacking[0]: Placeholder("HEADER")}),
                f". New rows: {listed(places, '; ', len(rows))}.",
            )

    def _revise(self, stored: pd.DataFrame, rows: pd.DataFrame, given: list[str]) -> None:
        lines = rows.index
        rows = rows.set_axis(stored.index)
        if not self.replace:
            self._note_blanks(stored, rows[given], lines)
            rows = _overlaid(stored, rows[given])
        differs = (hash_rows(self.kind, rows).rows != hash_rows(self.kind, stored).rows).any(axis=1)
        self.writer.remove(stored[differs])
        self.writer.insert(rows[differs])
        self.written.add(rows.set_axis(lines)[differs])
        self.change.revised += int(differs.sum())
        self.change.unchanged += int((~differs).sum())
        for column in self.kind.values:
            if column.type == "number" and column.minimum >= 0:  # an amount, not a position
                ratio = (rows[column.name] / stored[column.name]).to_numpy()
                self.ratios.append(ratio[np.isfinite(ratio) & (ratio > 0) & (ratio != 1)])

    def _note_blanks(self, stored: pd.DataFrame, rows: pd.DataFrame, lines: pd.Index) -> None:
        for name in rows.columns.drop(["extra", "date_precision"], errors="ignore"):
            hidden = np.flatnonzero(rows[name].isna() & stored[name].notna())
            self.blank_count += len(hidden)
            for at in hidden[: MAX_LISTED - len(self.blank_examples)]:
                key = self.kind.describe_key(stored.iloc[at].to_dict())
                self.blank_examples.append(f"line {lines[at]} ({name} at {key})")

    def finish(self) -> DatasetChange:
        if self.replace:
            only = {"event": sorted(self.events)} if self.events else {}
            others = self.writer.live.ids[~self.is_kept]
            self.writer.retire_rows(others, **only)
            if self.change.retired < len(others):
                _refuse_new_scale(self.writer, "Replace releases and recaptures from one file")
        if not (self.change.added or self.change.revised or self.change.unchanged):
            raise ConflictError("Every value in it is missing, so there is nothing to import.")
        if self.blank_count:
            kept = f"Kept {counted(self.blank_count, 'stored value')} that the file leaves blank. "
            places = listed(self.blank_examples, "; ", self.blank_count)
            self.change.warnings.append(Message(kept, REPLACE, f" would remove: {places}."))
        self._warn_of_units(np.concatenate(self.ratios))
        self.writer.warn_of_kept_attributes()
        self.writer.finish(self.lines)
        if self.change.added and not self.replace and not self.is_kept.all():
            not_in_file = self.writer.live.ids[~self.is_kept]
            self.change.warnings += duplicates.check(self.writer, self.written, not_in_file)
        self.change.warnings += self.written.warnings()
        return self.change

    def _warn_of_units(self, ratios: np.ndarray) -> None:
        suspect = ratios[np.abs(np.log(ratios)) >= np.log(SUSPECT_RATIO)]
        if len(suspect) and not any(name in self.change.attributes for name in SCALE_ATTRIBUTES):
            ratio = float(np.sort(suspect)[len(suspect) // 2])
            size = f"{ratio:,.0f} times" if ratio > 1 else f"1/{1 / ratio:,.0f} of"
            self.change.warnings.append(
                f"{counted(suspect, 'revised value is', 'revised values are')} about {size} "
                "what was stored. "
                "Check the units: is one of the two in thousands?"
            )


def _refuse_long_tags(tags: pd.Series) -> None:
    if max(map(len, tags.tolist()), default=0) > LONGEST_NAME:
        for line, tag in tags.items():
            try:
                refuse_long_keys("tag", [tag])
            except InvalidInputError as error:
                raise ConflictError(f"Line {line}: ", error.message) from None


def _is_complete(kind: Kind, rows: pd.DataFrame) -> np.ndarray:
    """Whether each row has the values that its kind cannot do without."""
    needed = [column.name for column in kind.values if not column.is_optional]
    is_complete = rows[needed].notna().all(axis=1)
    if kind.needs_one_of:
        is_complete &= rows[list(kind.needs_one_of)].notna().any(axis=1)
    return is_complete.to_numpy()


def _overlaid(stored: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The file's cells where it has them, and the stored ones elsewhere."""
    merged = {name: rows[name].where(rows[name].notna(), stored[name]) for name in rows.columns}
    if "date_precision" in stored:
        # It is part of the date, so a file that gives the day clears it.
        merged["date_precision"] = rows.get("date_precision", pd.Series(None, rows.index, object))
    if "extra" in rows:
        both = zip(*(frames.plain_values(each["extra"]) for each in (stored, rows)), strict=True)
        texts = [extra_text(json.loads(old or "{}") | json.loads(new or "{}")) for old, new in both]
        merged["extra"] = pd.Series(texts, index=rows.index, dtype=object)
    return stored.assign(**merged)
