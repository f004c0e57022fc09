"""Where an undated or partly dated event stands among the other sightings of its fish."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

NOBODY = -1
FAR = 4_000_000
"""More days from 1970 than any date."""

PRECISIONS = np.array(["day", "month", "year", "none"], object)
DAY, MONTH, YEAR, UNDATED = range(4)


@dataclass(frozen=True)
class Events:
    """Tag events as arrays, with one entry for each row.

    One place a row. Tags are codes, and an event lies between its `first` and `last` days.
    """

    tags: np.ndarray
    new_tags: np.ndarray
    second_tags: np.ndarray
    is_release: np.ndarray
    fates: np.ndarray
    precision: np.ndarray
    first: np.ndarray
    last: np.ndarray


def periods_of(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each event's precision, and the first and last days on which it may have happened."""
    dates = rows["date"].to_numpy("datetime64[D]")
    first, last, precision = dates.astype(int), dates.astype(int), np.zeros(len(rows), np.int8)
    if rows["date_precision"].notna().any():
        for level, unit in ((MONTH, "datetime64[M]"), (YEAR, "datetime64[Y]")):
            is_own = rows["date_precision"].to_numpy() == PRECISIONS[level]
            period = dates[is_own].astype(unit)
            first[is_own] = period.astype("datetime64[D]").astype(int)
            last[is_own] = (period + 1).astype("datetime64[D]").astype(int) - 1
            precision[is_own] = level
    is_undated = np.isnat(dates)
    first[is_undated], last[is_undated], precision[is_undated] = -FAR, FAR, UNDATED
    return precision, first, last


def sort_keys(events: Events) -> tuple[np.ndarray, np.ndarray]:
    """The day under which each event is sorted, and a rank that puts it before or after
    the others of that day. A release comes as early as it can, and a recapture as late."""
    days = np.where(events.is_release, events.first, events.last)
    sides = np.zeros(len(days), int)
    if not events.precision.any():
        return days, sides
    is_vague = events.precision != DAY
    is_return = is_vague & ~events.is_release
    sides[is_return] = 1 + (events.fates[is_return] == "harvested")
    for rows in _rows_of_linked_tags(events, is_vague):
        vague = [row for row in rows if is_vague[row]]
        for row in vague:
            if not events.is_release[row] and (later := _must_follow(events, row, rows)):
                days[row], sides[row] = min(events.last[other] for other in later), -1
        for row in vague:
            if events.is_release[row] and (caught := _caught_for(events, row, rows, days)):
                days[row], sides[row] = min((days[other], sides[other]) for other in caught)
    return days, sides


def _rows_of_linked_tags(events: Events, is_vague: np.ndarray) -> list[list[int]]:
    """The rows of each set of numbers that have shared a fish, where their order is in doubt."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = np.stack([np.tile(events.tags, 2), np.append(events.new_tags, events.second_tags)])
    count = max(ends.max(), 0) + 1
    ends = ends[:, ends[1] != NOBODY]
    links = coo_array((np.ones(ends.shape[1]), tuple(ends)), shape=(count, count))
    sets = connected_components(links, directed=False)[1][events.tags]
    is_uncertain = np.isin(sets, sets[is_vague]) & (np.bincount(sets)[sets] > 2)
    found = defaultdict(list)
    for row, own in zip(
        np.flatnonzero(is_uncertain).tolist(), sets[is_uncertain].tolist(), strict=True
    ):
        found[own].append(row)
    return list(found.values())


def _must_follow(events: Events, row: int, rows: list[int]) -> list[int]:
    """The events in a recapture's period that cannot precede it."""
    first, last, tags = events.first, events.last, events.tags
    inside = [r for r in rows if r != row and first[row] <= last[r] <= last[row] and last[r] < FAR]
    releases = [r for r in rows if events.is_release[r] and first[r] <= last[row]]
    if events.fates[row] == "harvested":
        return []
    newest = max((first[r] for r in releases), default=FAR)
    return [
        r
        for r in inside
        if (tags[r] == events.new_tags[row] != tags[row])
        or (events.fates[r] == "harvested" and last[r] > newest and first[r] != first[row])
    ]


def _caught_for(events: Events, row: int, rows: list[int], days: np.ndarray) -> list[int]:
    """The recaptures in a release's period, if its number was already on a fish by then."""
    earlier = [r for r in rows if days[r] < events.first[row]]
    if not earlier or events.fates[max(earlier, key=days.__getitem__)] == "harvested":
        return []
    caught = [r for r in rows if not events.is_release[r] and events.precision[r] != UNDATED]
    return [r for r in caught if events.first[row] <= days[r] <= events.last[row]]


def middle(first: np.ndarray, last: np.ndarray | int) -> np.ndarray:
    """The middle day of each period."""
    return first + (last - first + 1) // 2


def assumed_event_dates(events: Events, order: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The day that each event is taken to have happened.

    The middle of the part of each period that the fish's other sightings leave open.
    An undated event is given the day of the sighting before it, which is only a placeholder.
    """
    days, last = events.first.copy(), events.last.copy()
    vague = order[events.precision[order] != DAY].tolist()
    if not vague:
        return days
    after = np.full(len(days), NOBODY)
    after[before[before != NOBODY]] = np.flatnonzero(before != NOBODY)
    for row in reversed(vague):
        if after[row] != NOBODY:
            last[row] = min(last[row], last[after[row]])
    for row in vague:
        since = days[row] if before[row] == NOBODY else days[before[row]]
        is_going_back = events.is_release[row] and before[row] != NOBODY
        if is_going_back or events.precision[row] == UNDATED:
            days[row] = since
        else:
            start = max(days[row], since)
            days[row] = middle(start, max(start, last[row]))
    return days
