"""The events that a tag file's rows stand for, where a row is an event and where it is a fish."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fishdb.formats.account import REPEAT, left_out
from fishdb.formats.cells.headers import any_header, map_remedy
from fishdb.formats.records.repeat_counter import RepeatCounter
from fishdb.formats.tags.event_columns import EventColumns
from fishdb.formats.tags.recapture_evidence import RecaptureEvidence
from fishdb.formats.tags.time_order import SECONDS
from fishdb.formats.tags.untagged_fish import UntaggedFish
from fishdb.messages import Message

NO_RECAPTURE = left_out("the fish has no sign of a recapture")
REPEATED_RELEASE = left_out("repeats the fish's release, which is stored once")


class EventRows:
    """Gives the events of a file that has one row an event."""

    def __init__(self, columns: EventColumns) -> None:
        self._columns = columns
        self.untagged = UntaggedFish(columns)

    def events(self, lines: np.ndarray, matrix: np.ndarray) -> Iterator[pd.DataFrame]:
        events = _either_tag(self._columns.typed("event", lines, matrix))
        is_untagged = events["tag"].isna() if "tag" in events else True
        extras = self._columns.layout.extras["event"]
        remedy = map_remedy("tag", any_header(self._columns.table.written, extras))
        cause = Message("a recapture has no tag number. If it has a column, give ", remedy, ".")
        if "event" in events:
            self._columns.table.problems.add_each(
                lines[(events["event"] == "recapture") & is_untagged], cause
            )
        events = self.untagged.named(events, matrix)
        yield self._columns.completed(events, "event", matrix, extras)


class FishRows:
    """Gives the events of a file that has one row a fish: its release, and any recaptures."""

    def __init__(self, columns: EventColumns) -> None:
        self._columns = columns
        self._layout, self._account = columns.layout, columns.options.account
        self.untagged = UntaggedFish(columns)
        self._releases = RepeatCounter()
        sides = [side for side in self._layout.events if side != "release"]
        self._signs = {side: RecaptureEvidence(columns, side) for side in sides}

    def events(self, lines: np.ndarray, matrix: np.ndarray) -> Iterator[pd.DataFrame]:
        releases = _either_tag(self._columns.typed("release", lines, matrix))
        releases = self.untagged.named(releases, matrix)
        tags, found, seen_on = releases["tag"], [], {}
        for side, signs in self._signs.items():
            recaptures = self._columns.typed(side, lines, matrix)
            seen_on[side] = is_seen = signs.is_seen(recaptures, matrix)
            self._account.mark(lines[~is_seen], NO_RECAPTURE, self._columns.places(side))
            seen = _as("recapture", recaptures.assign(tag=tags)[is_seen])
            extras = self._layout.extras[side]
            found.append(self._columns.completed(seen, side, matrix[is_seen], extras))
            if "new_tag" in recaptures:
                tags = tags.where(recaptures["new_tag"].isna() | ~is_seen, recaptures["new_tag"])
        yield from self._new_releases(releases, matrix, seen_on)
        yield from found

    def _new_releases(
        self, releases: pd.DataFrame, matrix: np.ndarray, seen_on: dict[str, np.ndarray]
    ) -> Iterator[pd.DataFrame]:
        """The releases that no earlier row has given.

        A fish that came back twice may have its release on two rows. The kept columns of a
        recapture that did not happen stay with the release.
        """
        facts = releases.drop(columns=[SECONDS, "date_precision"], errors="ignore")
        is_new = self._releases.number(facts) == 1
        self._columns.counts.repeated_releases += int((~is_new).sum())
        extras = self._layout.extras
        patterns = np.dot(1 << np.arange(len(seen_on)), list(seen_on.values()))
        for pattern in np.unique(patterns)[::-1]:
            rows = is_new & (patterns == pattern)
            unseen = [side for bit, side in enumerate(seen_on) if not pattern >> bit & 1]
            places = [at for side in ("release", *unseen) for at in extras[side]]
            repeats = releases.index[~is_new & (patterns == pattern)]
            if pattern:
                # The tag is also that of the row's recapture.
                names = [name for name in self._layout.events["release"] if name != "tag"]
                own = self._columns.places("release", *names) if names else []
                self._account.mark(repeats, REPEATED_RELEASE, [*own, *places])
            else:
                self._account.mark(repeats, left_out(REPEAT))
            new = _as("release", releases[rows])
            yield self._columns.completed(new, "release", matrix[rows], places)


def _either_tag(events: pd.DataFrame) -> pd.DataFrame:
    """The events, with the second tag as the tag of a fish that carries no other."""
    if "second_tag" not in events:
        return events
    second = events["second_tag"]
    first = events["tag"] if "tag" in events else second.where(second.isna(), None)
    has_first = first.notna()
    return events.assign(
        tag=first.where(has_first, second), second_tag=second.where(has_first, None)
    )


def _as(event: str, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(event=pd.Series(event, index=rows.index, dtype=object))
