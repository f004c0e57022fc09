"""Counts what a tag file held, and words it for the user."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from fishdb.errors import counted, listed
from fishdb.formats.tables.table_finder import Table
from fishdb.formats.tags.tag_layout import TagLayout


@dataclass
class TagCounts:
    """The numbers of releases, recaptures and special cases that a tag file held."""

    releases: int = 0
    recaptures: int = 0
    untagged: int = 0
    repeated_releases: int = 0
    unseen_details: int = 0
    same_day: int = 0
    undated: int = 0
    partly_dated: int = 0
    days: list[pd.Timestamp] = field(default_factory=list)

    def count(self, events: pd.DataFrame) -> None:
        releases = int((events["event"].to_numpy() == "release").sum())
        self.releases += releases
        self.recaptures += len(events) - releases
        self.same_day += int((events["occurrence"] > 1).sum())
        days = events["date"].dropna()
        self.undated += len(events) - len(days)
        if "date_precision" in events:
            self.partly_dated += int(events["date_precision"].notna().sum())
        self.days += [days.min(), days.max()] if len(days) else []

    def sentences(self, table: Table[TagLayout], extra_names: Mapping[int, str]) -> list[str]:
        days = self.days
        span = f"{min(days):%Y-%m-%d} to {max(days):%Y-%m-%d}" if days else "no dates"
        overview = (
            f"Read tag events, {table.grid.form}: one row "
            f"{'a fish' if table.layout.is_paired else 'an event'}; "
            f"{counted(self.releases, 'release')} and {counted(self.recaptures, 'recapture')}; "
            f"{span}."
        )
        return [overview, *_column_notes(table, extra_names), *self._special_cases()]

    def _special_cases(self) -> list[str]:
        counts = {
            "Fish with no tag number, named from their release": self.untagged,
            "Rows that repeat a fish's release, which is stored once": self.repeated_releases,
            "Recaptures with no date, stored without one": self.undated,
            "Events dated only to a month or a year, stored at its middle": self.partly_dated,
            "Recapture cells of fish with no sign of a recapture, not stored": self.unseen_details,
            "Events that repeat a tag, event and date, kept with a higher occurrence": (
                self.same_day
            ),
        }
        return [f"{text}: {count:,}." for text, count in counts.items() if count]


def _column_notes(table: Table[TagLayout], extra_names: Mapping[int, str]) -> list[str]:
    headers, layout = table.headers, table.layout

    def source(at: int) -> str:
        return "+".join(headers[part] for part in layout.date_parts.get(at, [at]))

    read = [
        f"{source(at)} as {name if side == 'event' else f'{side} {name}'}"
        for side, places in layout.events.items()
        for name, at in places.items()
        if headers[at] not in (name, f"{side}_{name}")
    ]
    kept = [extra_names[at] for places in layout.extras.values() for at in places]
    lists = {"Columns": read, "Kept in extra": kept}
    return [f"{what}: {listed(names)}." for what, names in lists.items() if names]
