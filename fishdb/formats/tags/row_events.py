"""The events that a tag file's rows stand for, where a row is an event and where it is a fish."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fishdb.formats.problems import Problems
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.repeat_counter import RepeatCounter
from fishdb.formats.tags.tag_layout import OF_RECAPTURE, split_side
from fishdb.formats.tags.tag_tally import TagTally
from fishdb.formats.tags.untagged_fish import UntaggedFish


class EventRows:
    """One row an event."""

    def __init__(self, columns: EventColumns, problems: Problems, tally: TagTally) -> None:
        self._columns = columns
        self._problems = problems
        self._untagged = UntaggedFish(problems, tally)

    def events(self, lines: np.ndarray, matrix: np.ndarray) -> Iterator[pd.DataFrame]:
        events = self._columns.typed("event", lines, matrix)
        is_untagged = events["tag"].isna() if "tag" in events else True
        self._problems.add_each(
            lines[(events["event"] == "recapture") & is_untagged],
            "a recapture has no tag number. If it has a column, give --map tag=HEADER.",
        )
        extras = self._columns.layout.extras["event"]
        yield self._columns.with_extras(self._untagged.named(events), "event", matrix, extras)


class FishRows:
    """One row a fish: its release, and beside it any recapture."""

    def __init__(self, columns: EventColumns, problems: Problems, tally: TagTally) -> None:
        self._columns = columns
        self._layout = columns.layout
        self._problems = problems
        self._tally = tally
        self._untagged = UntaggedFish(problems, tally)
        self._releases = RepeatCounter()

    def events(self, lines: np.ndarray, matrix: np.ndarray) -> Iterator[pd.DataFrame]:
        releases = self._untagged.named(self._columns.typed("release", lines, matrix))
        recaptures = self._columns.typed("recapture", lines, matrix)
        is_seen = recaptures["date"].notna().to_numpy()
        self._refuse_undated(recaptures, is_seen)
        self._count_unseen(recaptures, is_seen)
        yield from self._new_releases(releases, matrix, is_seen)
        seen = _as("recapture", recaptures.assign(tag=releases["tag"])[is_seen])
        extras = self._layout.extras["recapture"]
        yield self._columns.with_extras(seen, "recapture", matrix[is_seen], extras)

    def _new_releases(
        self, releases: pd.DataFrame, matrix: np.ndarray, is_seen: np.ndarray
    ) -> Iterator[pd.DataFrame]:
        """A fish that came back twice has its release on both its rows."""
        is_new = self._releases.number(releases) == 1
        self._tally.repeated_releases += int((~is_new).sum())
        extras = self._layout.extras
        for rows, places in (
            (is_new & is_seen, extras["release"]),
            (is_new & ~is_seen, extras["release"] + extras["recapture"]),
        ):
            new = _as("release", releases[rows])
            yield self._columns.with_extras(new, "release", matrix[rows], places)

    def _count_unseen(self, recaptures: pd.DataFrame, is_seen: np.ndarray) -> None:
        names = [name for name in OF_RECAPTURE if name in self._layout.events["recapture"]]
        self._tally.unseen_details += int(recaptures.loc[~is_seen, names].notna().sum().sum())

    def _refuse_undated(self, recaptures: pd.DataFrame, is_seen: np.ndarray) -> None:
        """Dropping them would lower the recovery rate without a word."""
        places, headers = self._layout.events["recapture"], self._columns.table.headers
        own = [n for n in places if split_side(headers[places[n]])[0] or n == "fate"]
        details = recaptures[own].drop(columns="fate", errors="ignore").notna().any(axis=1)
        if "fate" in own:
            details |= recaptures["fate"] == "harvested"
        self._problems.add_each(
            recaptures.index[details & ~is_seen], "a recapture has details but no date."
        )


def _as(event: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(event=pd.Series(event, index=rows.index, dtype=object))
