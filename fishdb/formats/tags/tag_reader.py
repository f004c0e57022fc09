"""Reads tag events, a chunk at a time: one row an event, or one row a fish."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from hashlib import blake2b
from itertools import chain

import numpy as np
import pandas as pd

from fishdb.errors import MAX_LISTED, listed
from fishdb.formats.cells import units
from fishdb.formats.cells.column_reader import CellReader
from fishdb.formats.contract import DatasetInFile, ReadOptions
from fishdb.formats.grids.grid import Cell, Grid
from fishdb.formats.problems import Problems, counted
from fishdb.formats.tables.body import Body, Table, find_table
from fishdb.formats.tags import tag_layout
from fishdb.formats.tags.extra_columns import extra_names, joined_extras
from fishdb.formats.tags.repeat_counter import RepeatCounter
from fishdb.formats.tags.tag_layout import KIND, OF_RECAPTURE, TagLayout, split_side

FISH_FIELDS = ("date", "length", "age", "tag_type", "fleet", "area", "latitude", "longitude")
"""What an untagged fish is named from. Changing this would rename the fish in users' archives."""


def read_tag_file(grids: Iterable[Grid], options: ReadOptions, notes: list[str]) -> DatasetInFile:
    file = _TagFile(find_table(grids, partial(tag_layout.recognise, options)), options, notes)
    return DatasetInFile(KIND, file.chunks(), attributes=file.reader.attributes())


class _TagFile:
    def __init__(self, table: Table[TagLayout], options: ReadOptions, notes: list[str]) -> None:
        self.table, self.layout, self.options, self.notes = table, table.layout, options, notes
        self.problems = Problems(table.grid.name)
        self.reader = CellReader(table.grid, options, self.problems, self._scan)
        self.extra_names = extra_names(table.headers, chain(*self.layout.extras.values()))
        self.occurrences, self.untagged, self.releases = (RepeatCounter() for _ in range(3))
        self.counts: Counter[str] = Counter()
        self.days: list[pd.Timestamp] = []
        self.units = {side: self._length_unit(side) for side in self.layout.events}
        for unit in filter(None, self.units.values()):
            units.factor("length", unit, self.reader.units.setdefault("length", unit))

    def _length_unit(self, side: str) -> str | None:
        place = self.layout.events[side].get("length")
        if place is None:
            return None
        given = self.options.unit.get(f"{side}_length") or self.options.unit.get("length")
        return given or units.split_header("length", self.table.headers[place])[1]

    def _body(self, problems: Problems) -> Body:
        first = next(iter(self.layout.events.values()))
        return Body(self.table, first.get("date", first.get("tag", 0)), problems)

    def _scan(self, type_: str) -> Iterator[Cell]:
        """A pass of its own over the file, for what only a whole column can settle."""
        places = [
            at
            for columns in self.layout.events.values()
            for name, at in columns.items()
            if KIND.column(name).type == type_
        ]
        yield from (v for k, v in self.options.constant.items() if type_ == "date" and "date" in k)
        for _, matrix in self._body(Problems("")).chunks():
            yield from pd.unique(matrix[:, places].ravel())

    def chunks(self) -> Iterator[pd.DataFrame]:
        body = self._body(self.problems)
        for lines, matrix in body.chunks():
            read = self._paired if self.layout.is_paired else self._single
            for events in read(lines, matrix):
                # After a problem the reading goes on, only to list the others.
                if not self.problems.count and len(events):
                    yield self._numbered(events)
        self.problems.raise_any()
        self.notes[:0] = self._summary()
        self.notes += [*body.notes(), *self.reader.notes()]

    def _events(self, side: str, lines: np.ndarray, matrix: np.ndarray) -> pd.DataFrame:
        cells = {name: matrix[:, at] for name, at in self.layout.events[side].items()}
        for name, text in self.options.constant.items():
            is_for_side = side == "event" or (name in OF_RECAPTURE) == (side == "recapture")
            if name.startswith(f"{side}_") or (name in KIND.names and is_for_side):
                cells[name.removeprefix(f"{side}_")] = np.full(len(lines), text, dtype=object)
        values = {}
        for name in [name for name in cells if name != "extra"]:
            column = KIND.column(name)
            if name == "tag" or (name, side) == ("date", "recapture"):
                column = replace(column, is_optional=True)
            unit = self.units[side] if name == "length" else None
            values[name] = self.reader.convert(column, cells[name], lines, unit)
        return pd.DataFrame(values, copy=False)

    def _with_extras(
        self, events: pd.DataFrame, side: str, matrix: np.ndarray, places: list[int]
    ) -> pd.DataFrame:
        own = self.layout.events[side].get("extra")
        if not places and own is None:
            return events
        columns = {self.extra_names[at]: matrix[:, at] for at in places}
        texts = joined_extras(columns, None if own is None else matrix[:, own], len(events))
        return events.assign(extra=pd.Series(texts, index=events.index, dtype=object))

    def _single(self, lines: np.ndarray, matrix: np.ndarray) -> Iterator[pd.DataFrame]:
        events = self._events("event", lines, matrix)
        is_untagged = events["tag"].isna() if "tag" in events else True
        self._refuse(
            lines[(events["event"] == "recapture") & is_untagged],
            "a recapture has no tag number. If it has a column, give --map tag=HEADER.",
        )
        yield self._with_extras(self._tagged(events), "event", matrix, self.layout.extras["event"])

    def _paired(self, lines: np.ndarray, matrix: np.ndarray) -> Iterator[pd.DataFrame]:
        releases = self._tagged(self._events("release", lines, matrix))
        recaptures = self._events("recapture", lines, matrix)
        is_seen = recaptures["date"].notna().to_numpy()
        self._refuse_undated(recaptures, is_seen)
        of_recapture = [name for name in OF_RECAPTURE if name in self.layout.events["recapture"]]
        self.counts["unseen"] += int(recaptures.loc[~is_seen, of_recapture].notna().sum().sum())
        # A fish that came back twice has its release on both its rows.
        is_new = self.releases.number(releases) == 1
        self.counts["repeated"] += int((~is_new).sum())
        extras = self.layout.extras
        for rows, places in (
            (is_new & is_seen, extras["release"]),
            (is_new & ~is_seen, extras["release"] + extras["recapture"]),
        ):
            yield self._with_extras(_as("release", releases[rows]), "release", matrix[rows], places)
        recaptures = _as("recapture", recaptures.assign(tag=releases["tag"])[is_seen])
        yield self._with_extras(recaptures, "recapture", matrix[is_seen], extras["recapture"])

    def _refuse_undated(self, recaptures: pd.DataFrame, is_seen: np.ndarray) -> None:
        """Dropping them would lower the recovery rate without a word."""
        places = self.layout.events["recapture"]
        own = [n for n in places if split_side(self.table.headers[places[n]])[0] or n == "fate"]
        details = recaptures[own].drop(columns="fate", errors="ignore").notna().any(axis=1)
        if "fate" in own:
            details |= recaptures["fate"] == "harvested"
        self._refuse(recaptures.index[details & ~is_seen], "a recapture has details but no date.")

    def _refuse(self, lines: np.ndarray | pd.Index, cause: str) -> None:
        self.problems.add_many(((int(line), cause) for line in lines[:MAX_LISTED]), len(lines))

    def _tagged(self, events: pd.DataFrame) -> pd.DataFrame:
        """Name each fish that has no tag number, so that a longer file names it the same."""
        tags = events["tag"].to_numpy(copy=True) if "tag" in events else np.full(len(events), None)
        is_untagged = pd.isna(tags)
        if self.problems.count or not is_untagged.any():
            return events if "tag" in events else events.assign(tag=None)
        fields = events.loc[is_untagged, [name for name in FISH_FIELDS if name in events]]
        fields = fields.assign(date=fields["date"].dt.strftime("%Y%m%d"))
        stems = pd.Series([_stem(row) for row in fields.to_dict("records")], dtype=object)
        numbers = self.untagged.number(stems.to_frame())
        tags[is_untagged] = [
            f"{stem}-{number}" for stem, number in zip(stems, numbers, strict=True)
        ]
        self.counts["untagged"] += len(stems)
        return events.assign(tag=pd.Series(tags, index=events.index, dtype=object))

    def _numbered(self, events: pd.DataFrame) -> pd.DataFrame:
        if "occurrence" in events:
            is_repeat = self.occurrences.number(events[KIND.key]) > 1
            self._refuse(events.index[is_repeat], "its tag, event, date and occurrence come twice.")
            events = events[~is_repeat]
        else:
            events = events.assign(occurrence=self.occurrences.number(events[KIND.key[:3]]))
        releases = int((events["event"].to_numpy() == "release").sum())
        self.counts.update(release=releases, recapture=len(events) - releases)
        self.counts["same day"] += int((events["occurrence"] > 1).sum())
        self.days += [events["date"].min(), events["date"].max()] if len(events) else []
        return events

    def _summary(self) -> list[str]:
        counts, headers = self.counts, self.table.headers
        notes = [
            f"Read tag events, {self.table.grid.form}: one row "
            f"{'a fish' if self.layout.is_paired else 'an event'}; "
            f"{counted(counts['release'], 'release')} and "
            f"{counted(counts['recapture'], 'recapture')}"
            f"; {min(self.days):%Y-%m-%d} to {max(self.days):%Y-%m-%d}."
        ]
        read = [
            f"{headers[at]} as {name if side == 'event' else f'{side} {name}'}"
            for side, places in self.layout.events.items()
            for name, at in places.items()
            if headers[at] not in (name, f"{side}_{name}")
        ]
        kept = [self.extra_names[at] for places in self.layout.extras.values() for at in places]
        notes += [f"Columns: {listed(read)}."] if read else []
        notes += [f"Kept in extra: {listed(kept)}."] if kept else []
        for name, text in (
            ("untagged", "Fish with no tag number, named from their release"),
            ("repeated", "Rows that repeat a fish's release, which is stored once"),
            ("unseen", "Fates and new tags of fish with no recapture, not stored"),
            ("same day", "Events that repeat a tag, event and date, kept with a higher occurrence"),
        ):
            notes += [f"{text}: {counts[name]:,}."] if counts[name] else []
        return notes


def _as(event: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(event=pd.Series(event, index=rows.index, dtype=object))


def _stem(fields: dict[str, object]) -> str:
    known = json.dumps({name: value for name, value in fields.items() if not pd.isna(value)})
    return f"{fields['date']}-{blake2b(known.encode(), digest_size=5).hexdigest()}"
