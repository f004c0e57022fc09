"""Lays a whole stock's files over what earlier ones brought."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import pandas as pd
import sqlalchemy as sa

from fishdb import wording
from fishdb.errors import InvalidInputError, Place, listed
from fishdb.formats.contract import DatasetInFile, Reading
from fishdb.formats.stocks.lowestoft_file_types import CATCH, LANDINGS, SURVEYS
from fishdb.formats.stocks.lowestoft_tables import with_plus_group
from fishdb.formats.stocks.positional import WholeStock
from fishdb.formats.stocks.weight_units import WeightUnits
from fishdb.jobs.data.watching import ImportWatcher
from fishdb.kinds import SCALE_ATTRIBUTES
from fishdb.messages import Remedy, WarningMessage
from fishdb.requests.data import ImportRequest
from fishdb.store.data import datasets, frames, revisions
from fishdb.store.data.dataset_writer import DatasetChange, DatasetWriter, default_attributes
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.revisions import NewRevision
from fishdb.store.data.survey_order import in_file_order
from fishdb.store.engine import schema

SPAWNING_COLUMNS = {"f_before_spawning", "m_before_spawning"}
WHOLE_STOCK = "Read as a whole stock."
"""The note by which later imports know such a revision. Archives hold it, so it cannot change."""


class StockUpdate:
    """An import of a whole stock: `prepare` the reading, merge its datasets, and `finish`."""

    def __init__(
        self,
        revision: NewRevision,
        request: ImportRequest,
        reading: Reading,
        watcher: ImportWatcher | None = None,
    ) -> None:
        self.new_writer = watcher.writer if watcher else DatasetWriter
        self.revision, self.connection, self.stock = revision, revision.connection, request.stock
        self.reading, self.replacing = reading, request.replace
        self.request = request
        self.units_of_totals: dict[tuple[str, str], str | None] = {}
        self.only_adds = not (request.replace or request.replace_years)
        self.stored = {
            (d.kind.name, d.name): d for d in datasets.of_stock(self.connection, self.stock)
        }

    def prepare(self, marks_plus_groups: bool, stated: Collection[str], name: str | None) -> None:
        """Fit the reading to what is stored. The user gave the attributes `stated`, and `name`."""
        found = [replace(d, name=name or d.name) for d in self.reading.datasets]
        self.reading.datasets = found = [d for d in found if self._can_be_stored(d, len(found))]
        if marks_plus_groups:
            self._mark_plus_groups()
        if self.request.kind in ("lowestoft", "asap"):
            self._work_out_units()
        if not isinstance(self.reading, WholeStock):
            return
        self.reading.notes.insert(0, WHOLE_STOCK)
        for each in found:
            if stored := self.stored.get((each.kind.name, str(each.name))):
                self._clear_dropped_attributes(
                    each, stored, {*stated, *self.request_for(each).attributes}
                )
                if self.only_adds and not stored.is_retired:
                    self._warn_of_lacking_rows(each, stored)

    def request_for(self, found: DatasetInFile) -> ImportRequest:
        """The request as it applies to one dataset. A total catch has a unit of its own."""
        if (key := (found.kind.name, str(found.name))) not in self.units_of_totals:
            return self.request
        attributes = {**self.request.attributes, "unit": self.units_of_totals[key]}
        return replace(self.request, attributes=attributes)

    def finish(self) -> list[DatasetChange]:
        """Retire, or warn of, the datasets that earlier files brought and these lack."""
        retired = self._retire_lacking()
        if not self.revision.number:
            self._warn_of_new_order()
        return retired

    def _work_out_units(self) -> None:
        kept = {key: each.attributes for key, each in self.stored.items()}
        units = WeightUnits(self.reading.datasets, kept, self.request.attributes)
        is_lowestoft = self.request.kind == "lowestoft"
        if is_lowestoft:
            self.reading.notes += units.warnings_of_none()
        self.reading.notes += units.derive_totals(is_lowestoft, self.replacing)
        self.units_of_totals = units.of_totals

    def _warn_of_new_order(self) -> None:
        """Warn that the surveys' new order is lost, as unchanged data make no revision."""
        given = [str(d.name) for d in self.reading.datasets if d.kind.name == SURVEYS.kind]
        in_use = [d for d in self.stored.values() if not d.is_retired]
        indices = [d for d in in_use if d.kind.name == SURVEYS.kind and d.name in given]
        if len(indices) < 2:
            return
        latest = self.connection.scalar(sa.select(sa.func.max(schema.revision.c.id))) or 0
        kept = [d.name for d in in_file_order(self.connection, indices, in_use, latest)]
        if kept != [name for name in given if name in kept]:
            self.reading.notes.append(
                WarningMessage(
                    "The surveys are in a new order, which was not stored, as no data changed. "
                    f"The rows of a model.cfg still go to {', '.join(kept)}. For one in the new "
                    "order, run with ",
                    Remedy(inputs={"index": ",".join(given)}),
                    ".",
                )
            )

    def _retire_lacking(self) -> list[DatasetChange]:
        if not isinstance(self.reading, WholeStock):
            return []
        given = {(d.kind.name, d.name) for d in self.reading.datasets}
        dropped: list[DatasetVersion] = []
        changed_since: list[DatasetVersion] = []
        for key, stored in self.stored.items():
            if key not in given and not stored.is_retired:
                imports = [
                    v.revision
                    for v in self._history(stored)
                    if revisions.is_import(self.connection, v.revision)
                ]
                are_whole = [self._is_whole_stock(number) for number in imports]
                if any(are_whole):
                    (dropped if are_whole[-1] else changed_since).append(stored)
        if changed_since:
            self.reading.notes.append(
                WarningMessage(
                    f"These files lack {_names(changed_since)}, kept because another file has "
                    "changed the rows since. 'fishdb dataset retire' retires a dataset."
                )
            )
        if dropped and not self.replacing:
            self.reading.notes.append(
                WarningMessage(
                    f"These files lack {_names(dropped)}, from an earlier import: dropped since, "
                    "or misread then. Runs still use what is stored. ",
                    Remedy(replace=True),
                    " retires it.",
                )
            )
        elif dropped:
            self.reading.notes.append(f"Retired, as these files lack them: {_names(dropped)}.")
            return [self._retire(stored) for stored in dropped]
        return []

    def _retire(self, stored: DatasetVersion) -> DatasetChange:
        writer = self.new_writer(
            self.revision, self.stock, stored.kind, stored.name, replacing=True
        )
        writer.retire_rows(writer.live.ids)
        writer.is_retired = True
        return writer.finish()

    def _can_be_stored(self, found: DatasetInFile, count: int) -> bool:
        """False for F and M before spawning, where maturity has no rows to hold them."""
        rows = _rows(found)
        if found.kind.main_value in rows or SPAWNING_COLUMNS.isdisjoint(rows.columns):
            return True
        stored = self.stored.get((found.kind.name, str(found.name)))
        is_dropped = self.replacing and isinstance(self.reading, WholeStock)
        if stored and not stored.is_retired and not is_dropped:
            return True
        cause = "F and M before spawning are stored with the proportion mature"
        if count == 1:
            raise InvalidInputError(
                f"{cause}. Import that first.", place=Place(self.reading.file_name)
            )
        notes = self.reading.notes
        at = next(at for at, note in enumerate(notes) if note.startswith("maturity '"))
        origin = notes[at].partition(", from ")[2].rpartition(": ")[0]
        notes[at] = WarningMessage(f"Left out {origin}: {cause}, which no file holds.")
        return False

    def _mark_plus_groups(self) -> None:
        """Give surveys that come without their catch the plus group of the stored one."""
        if any(d.kind.name == CATCH.kind for d in self.reading.datasets):
            return
        catches = [
            frames.read(self.connection, d)
            for d in self.stored.values()
            if d.kind.name == CATCH.kind and not d.is_retired
        ]
        for found in (d for d in self.reading.datasets if d.kind.name == SURVEYS.kind):
            if (rows := with_plus_group(_rows(found), catches)) is not _rows(found):
                found.chunks = [rows]
                self.reading.notes.append(
                    f"index '{found.name}' reaches the stored catch's plus age, so its last age "
                    "was taken as a plus group."
                )

    def _clear_dropped_attributes(
        self, found: DatasetInFile, stored: DatasetVersion, stated: Collection[str]
    ) -> None:
        """Clear, or warn of, attributes that only earlier files stated. The user's own stay."""
        defaults = default_attributes(stored.kind)
        for name, value in stored.attributes.items():
            if name in found.attributes or name in stated or value == defaults.get(name):
                continue
            what = f"{name}={value} of {_names([stored])}"
            if not self._came_from_files(stored, name, value):
                if self.replacing:
                    self.reading.notes.append(f"Kept {what}, which no file had set.")
            elif self.replacing:
                found.attributes[name] = None
                note = f"Cleared {what}, which these files do not state."
                self.reading.notes.append(
                    WarningMessage(note) if name in SCALE_ATTRIBUTES else note
                )
            elif name != "notes":
                self.reading.notes.append(
                    WarningMessage(
                        f"These files no longer state {what}. ", Remedy(replace=True), " clears it."
                    )
                )

    def _came_from_files(self, stored: DatasetVersion, name: str, value: Any) -> bool:
        *_, setting = itertools.takewhile(
            lambda version: version.attributes.get(name) == value, reversed(self._history(stored))
        )
        if not self._is_whole_stock(setting.revision):
            return False
        if notes := revisions.notes_of(self.connection, setting.revision):
            flag = wording.flag("attributes")
            # A total's unit follows from a multiplier that the user gives.
            is_derived = name == "unit" and stored.kind.name == LANDINGS.kind
            names = (name, "multiplier") if is_derived else (name,)
            return not any(f"{flag} {q}{n}=" in notes[0] for n in names for q in ("", '"', "'"))
        # The first release logged no options, so these may as well have come from the user.
        return name not in (*SCALE_ATTRIBUTES, "source")

    def _warn_of_lacking_rows(self, found: DatasetInFile, stored: DatasetVersion) -> None:
        rows, old = _rows(found), frames.read(self.connection, stored)
        lacking = [
            f"{name}{'s' * (len(gone) > 1)} {_spans(gone)}"
            for name in ("year", "age")
            if name in rows and (gone := sorted(set(old[name].dropna()) - set(rows[name])))
        ]
        lacking += [
            column.name
            for column in found.kind.values
            if column.type == "number"
            and column.name not in rows
            and old[column.name].notna().any()
        ]
        if lacking:
            self.reading.notes.append(
                WarningMessage(
                    f"These files lack {listed(lacking, ' and ')} of {_names([stored])}. Runs "
                    "still use what is stored. ",
                    Remedy(replace=True),
                    " removes it.",
                )
            )

    def _history(self, stored: DatasetVersion) -> list[DatasetVersion]:
        return datasets.versions(self.connection, schema.dataset.c.id == stored.dataset_id)

    def _is_whole_stock(self, number: int) -> bool:
        if notes := revisions.notes_of(self.connection, number):
            return WHOLE_STOCK in notes
        # The first release kept no notes, and nothing else in it filled several kinds from a file.
        kinds = {d.kind.name for d in datasets.changed_in(self.connection, number)}
        return len(kinds) > 1 and revisions.is_import(self.connection, number)


def _rows(found: DatasetInFile) -> pd.DataFrame:
    """A dataset's rows, which a stock's readers give as one frame."""
    return next(iter(found.chunks))


def _names(stored: list[DatasetVersion]) -> str:
    return ", ".join(f"{d.kind.name} '{d.name}'" for d in stored)


def _spans(numbers: list[int]) -> str:
    groups = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in group] for _, group in groups]
    return ", ".join(f"{run[0]}–{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)
