"""Brings a file's rows into a dataset: new keys are added, changed ones revised."""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED, ConflictError, InvalidInputError, counted, listed
from fishdb.kinds import SCALE_ATTRIBUTES, TYPE_ATTRIBUTES, Kind, extra_text
from fishdb.messages import Command, Message, Placeholder, Remedy, WarningMessage
from fishdb.store.data import frames
from fishdb.store.data.checks import duplicates, plus_groups, written_rows
from fishdb.store.data.checks.duplicates import REPLACE
from fishdb.store.data.corrections import Corrections
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter
from fishdb.store.data.hashing import hash_rows
from fishdb.store.engine.valid_names import LONGEST_NAME, refuse_long_keys

NO_YEAR = -1
WHOLE_TABLE = Message("Import the whole table with ", REPLACE)
SUSPECT_RATIO = 300
"""Values revised by this factor or more were probably given in thousands, or no longer are."""


def year_column(kind: Kind) -> str | None:
    """The column that gives a row's year, as a number or a date."""
    return kind.axes.year or next((c.name for c in kind.columns if c.type == "date"), None)


def _refuse_new_scale(writer: DatasetWriter, remedy: str) -> None:
    types = {attribute.name: dimension for dimension, attribute in TYPE_ATTRIBUTES.items()}
    for name in SCALE_ATTRIBUTES:
        old = writer.before.attributes.get(name) if writer.before and len(writer.live) else None
        if old is None or name not in writer.change.attributes:
            continue
        if name in types and (new := writer.attributes.get(name)):
            raise ConflictError(
                f"Its rows have {name}={new}, but the stored rows have {name}={old}. Convert with ",
                Remedy(code={types[name]: {old: Placeholder(f"FACTOR*{new}")}}),
                ", or keep them apart with ",
                Remedy(dataset=Placeholder("NAME")),
                f". Use 'fishdb dataset set' if {old} was a mistake.",
            )
        raise ConflictError(
            f"The stored rows have {name}={old}, and changing it would change what they mean. ",
            remedy,
            f", or use 'fishdb dataset set' if {old} was a mistake.",
        )


class Merge:
    """Imports a file's rows into one dataset. The options are those of an import.

    types: the types of weight or length that the file names, where the stored rows have none.
    """

    def __init__(
        self,
        writer: DatasetWriter,
        replace: bool = False,
        replace_years: bool = False,
        edits: str | None = None,
        types: Mapping[str, str] | None = None,
    ) -> None:
        self.writer, self.kind, self.change = writer, writer.kind, writer.change
        self.by_year = year_column(self.kind) if replace_years else None
        self.replace, self.types = replace or bool(self.by_year), types or {}
        self.corrections = Corrections(writer, edits, self.replace)
        self.notes: list[str] = []
        self.is_kept = np.zeros(len(writer.live), bool)
        self.events: set[str] = set()
        self.years: set[int] = set()
        self.by_age: list[pd.DataFrame] = []
        self.samples: list[pd.DataFrame] = []
        self.lines: dict[str, int] = {}
        self.blank_count = 0
        self.blank_examples: list[str] = []
        self.ratios: list[np.ndarray] = [np.empty(0)]
        self.written = written_rows.WrittenRows(writer)

    def of(self, chunks: Iterable[pd.DataFrame]) -> DatasetChange:
        """Import the rows, in chunks as `DatasetInFile` describes them."""
        if not self.replace:
            _refuse_new_scale(self.writer, WHOLE_TABLE)
        for chunk in chunks:
            self._add_chunk(chunk)
        return self._finish()

    def _add_chunk(self, chunk: pd.DataFrame) -> None:
        given = list(chunk.columns)
        rows = frames.with_defaults(self.kind, chunk, every=self.kind.shape != "records")
        for name in {"tag", "fish"}.intersection(given):
            _refuse_long_names(name, rows[name])
        # Of a damaged dataset nothing may stay, not even the kind of event that the file lacks.
        if "event" in given and self.replace and not self.writer.is_damaged:
            self.events.update(rows["event"].unique())
        if self.by_year:
            self.years.update(_years(rows, self.by_year))
        if self.kind.axes.age:
            self.by_age.append(rows)
            keys = map(self.kind.describe_key, rows.to_dict("records"))
            self.lines.update(zip(keys, rows.index, strict=True))
        if self.kind.axes.length:
            sample = [name for name in self.kind.key if name != self.kind.axes.length]
            self.samples.append(rows[sample].drop_duplicates())
        hashes = hash_rows(self.kind, rows)
        places, is_stored, is_same = self.writer.live.look_up(hashes)
        is_complete = are_complete(self.kind, rows)
        if self.replace:
            is_stored = is_stored & is_complete
        self.is_kept[places[is_stored]] = True
        self.change.unchanged += int(is_same.sum())

        if not is_complete.all():
            self._refuse_lacking_column(given, rows[~is_stored & ~is_complete])
        self.change.missing += int((~is_stored & ~is_complete).sum())
        is_new = ~is_stored & is_complete
        is_withheld = self.corrections.withheld(rows, hashes.keys, is_new)
        self.change.unchanged += int(is_withheld.sum())
        is_new &= ~is_withheld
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
        rows = self.corrections.applied(stored, rows, lines)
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

    def _retire_others(self) -> np.ndarray:
        """Retire what the file replaces. Gives the ids of the rows that it lacks, and that stay."""
        writer, live = self.writer, self.writer.live
        is_moved = np.isin(live.keys, np.array(self.corrections.moved_to, np.uint64))
        if not self.corrections.are_kept:
            writer.retire_rows(live.ids[is_moved & ~self.is_kept])
        self.is_kept |= is_moved
        others = live.ids[~self.is_kept]
        if self.replace:
            others = np.setdiff1d(others, writer.retire_rows(others, self._is_replaced))
            if len(others):
                both = "Replace releases and recaptures from one file"
                _refuse_new_scale(writer, WHOLE_TABLE if self.by_year else both)
        return others

    def _is_replaced(self, stored: pd.DataFrame) -> np.ndarray:
        is_replaced = np.ones(len(stored), bool)
        if self.events:
            is_replaced &= stored["event"].isin(self.events).to_numpy()
        if self.by_year:
            # A row with no year holds for every year, but one with no date belongs to none.
            years = self.years if self.kind.axes.year else self.years - {NO_YEAR}
            is_replaced &= np.isin(_years(stored, self.by_year), list(years))
        return is_replaced

    def _settle_types(self, others: np.ndarray) -> None:
        """Store a type that the file names, if it speaks for all rows and changes some."""
        writer, change = self.writer, self.change
        for dimension, attribute in TYPE_ATTRIBUTES.items():
            if not writer.before or not (found := self.types.get(attribute.name)):
                continue
            stated = {attribute.name: found}
            columns = self.kind.names_in(dimension)
            has_others = frames.has_value(writer.connection, writer.before, columns, others)
            if writer.has_written_rows and not has_others:
                writer.set_attributes(stated)
                continue
            where = {"stock": change.stock, "dataset": writer.name}
            note = Message(
                f"The file has {found} {dimension}, but the stored rows of {writer} have no "
                f"{attribute.name}. If all are {found}, say so with '",
                Command("dataset set", self.kind.name, **where, attributes=stated),
                "'.",
            )
            self.notes.append(WarningMessage(note) if writer.has_written_rows else note)

    def _finish(self) -> DatasetChange:
        not_in_file = self._retire_others()
        if not (self.change.added or self.change.revised or self.change.unchanged):
            raise ConflictError("Every value in it is missing, so there is nothing to import.")
        if self.blank_count:
            kept = f"Kept {counted(self.blank_count, 'stored value')} that the file leaves blank. "
            places = listed(self.blank_examples, "; ", self.blank_count)
            self.change.warnings.append(Message(kept, REPLACE, f" would remove: {places}."))
        self._warn_of_units(np.concatenate(self.ratios))
        for note in self.corrections.notes():
            (self.change.warnings if isinstance(note, WarningMessage) else self.notes).append(note)
        self._settle_types(not_in_file)
        self.writer.warn_of_kept_attributes()
        self.writer.finish(self.lines)
        if self.by_age and not self.replace and len(not_in_file):
            self.change.warnings += plus_groups.check(self.writer, pd.concat(self.by_age))
        if self.change.added and (self.by_year or not self.replace) and len(not_in_file):
            self.change.warnings += duplicates.check(self.writer, self.written, not_in_file)
        if self.samples and not self.replace and len(not_in_file):
            self._warn_of_absent_classes(not_in_file)
        self.change.warnings += self.written.warnings()
        return self.change

    def _warn_of_absent_classes(self, not_in_file: np.ndarray) -> None:
        """A file's absent class is empty, so the stored fish of that class are left over."""
        stored = frames.read_by_id(self.writer.connection, self.kind, not_in_file.tolist())
        left = stored[stored[self.kind.main_value] > 0]
        if len(left := left.merge(pd.concat(self.samples).drop_duplicates())):
            keys = map(self.kind.describe_key, left.head(MAX_LISTED).to_dict("records"))
            self.change.warnings.append(
                Message(
                    f"Kept {counted(left, 'stored class', 'stored classes')} that the file lacks: "
                    f"{listed(keys, '; ', len(left))}. If they are empty now, give ",
                    Remedy(replace_years=True),
                    ".",
                )
            )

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


def _years(rows: pd.DataFrame, name: str) -> np.ndarray:
    cells = rows[name] if name in rows else pd.Series(NO_YEAR, rows.index)
    return (cells.dt.year if cells.dtype.kind == "M" else cells).fillna(NO_YEAR).to_numpy(int)


def _refuse_long_names(name: str, tags: pd.Series) -> None:
    if max(map(len, tags.tolist()), default=0) > LONGEST_NAME:
        for line, tag in tags.items():
            try:
                refuse_long_keys(name, [tag])
            except InvalidInputError as error:
                raise ConflictError(f"Line {line}: ", error.message) from None


def are_complete(kind: Kind, rows: pd.DataFrame) -> np.ndarray:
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
