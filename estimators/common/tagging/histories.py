"""Turns tag events into fish and pairs of successive sightings, for every estimator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.contract import Input, Role
from estimators.errors import InputError
from estimators.result import Result

DAYS_A_YEAR = 365.25
TAGS = Role("tags", "releases and recaptures of single fish", ("tag-events",))
ODD_CAUSES = {
    "no-release": "the tag has no release",
    "before-release": "the recapture is dated before its release",
    "after-harvest": "the fish had been harvested",
    "two-live-fish": "one number was on two live fish",
}
NOBODY = -1


@dataclass(frozen=True)
class Histories:
    """Days count from 1970-01-01.

    fish: tag, day, length, age and tag_type at first release, indexed by the fish's number.
    pairs: fish, tag, from_day, to_day, from_length, to_length and fate, in order of time.
    odd: the events left out, with their tag, event, date and cause.
    """

    fish: pd.DataFrame
    pairs: pd.DataFrame
    odd: pd.DataFrame

    def with_first_recapture(self, end: int, result: Result) -> pd.DataFrame:
        """The fish released by `end`. `to_day` and `fate` are missing if not seen again by then."""
        is_late = self.fish["day"] > end
        result.drop("fish", "they were released after the end", self.fish["tag"][is_late])
        is_repeat = self.pairs["fish"].duplicated()
        result.drop("recaptures", "only each fish's first is used", self.pairs["tag"][is_repeat])
        first = self.pairs[~is_repeat].set_index("fish")
        result.drop("recaptures", "they come after the end", first["tag"][first["to_day"] > end])
        return self.fish[~is_late].join(first.loc[first["to_day"] <= end, ["to_day", "fate"]])

    @property
    def last_day(self) -> int:
        return int(np.max([*self.pairs["to_day"].tail(1), self.fish["day"].max()]))


def day_number(date: object) -> int:
    return int(np.datetime64(str(date), "D").astype(int))


def date_of(day: int) -> object:
    return np.datetime64(int(day), "D").item()


def year_of(days: object) -> np.ndarray:
    return np.asarray(days, int).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970


def first_day_of(years: object) -> np.ndarray:
    return (np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)


def usable_histories(tags: Input, result: Result) -> Histories:
    """The histories, with each odd record counted in the result."""
    histories = build(tags.rows)
    for cause, odd in histories.odd.groupby("cause"):
        result.drop("tag records", ODD_CAUSES[str(cause)], odd["tag"])
    if histories.fish.empty:
        raise InputError(f"tag-events '{tags.name}' has no release that can be used.")
    return histories


def build(events: pd.DataFrame) -> Histories:
    events = events.reset_index(drop=True)
    codes, numbers = pd.factorize(np.concatenate([events["tag"], events["new_tag"]]))
    tags, new_tags = codes.reshape(2, -1)
    days = events["date"].to_numpy("datetime64[D]").astype(int)
    is_release = events["event"].to_numpy() == "release"
    order = _in_order(
        tags,
        new_tags=new_tags,
        days=days,
        is_release=is_release,
        occurrence=events["occurrence"].to_numpy(),
    )

    walk = _Walk(len(numbers), days, is_release, events["fate"].to_numpy())
    walk.through(order, tags, new_tags)
    fish_of, before = np.array(walk.fish_of, dtype=int), np.array(walk.before, dtype=int)

    causes = np.full(len(events), None)
    is_orphan = fish_of == NOBODY
    causes[is_orphan] = np.where(
        np.isin(tags[is_orphan], tags[is_release]), "before-release", "no-release"
    )
    causes[walk.after_harvest] = "after-harvest"
    causes[np.isin(fish_of, list(walk.confused))] = "two-live-fish"
    is_odd = pd.notna(causes)

    first = np.flatnonzero((fish_of == np.arange(len(events))) & ~is_odd)
    to = order[(~is_release & ~is_odd)[order]]
    lengths = events["length"].to_numpy()
    # A re-release on its own row may leave the length to the recapture that it follows.
    is_again = is_release & (before != NOBODY) & np.isnan(lengths)
    lengths = np.where(is_again, lengths[before], lengths)
    pairs = {
        "fish": fish_of[to],
        "tag": numbers[tags[to]],
        "from_day": days[before[to]],
        "to_day": days[to],
        "from_length": lengths[before[to]],
        "to_length": lengths[to],
        "fate": events["fate"].to_numpy()[to],
    }
    return Histories(
        events.loc[first, ["tag", "length", "age", "tag_type"]].assign(day=days[first]),
        pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in pairs.items()}),
        events.loc[is_odd, ["tag", "event", "date"]].assign(cause=causes[is_odd]),
    )


def _in_order(
    tags: np.ndarray,
    new_tags: np.ndarray,
    days: np.ndarray,
    is_release: np.ndarray,
    occurrence: np.ndarray,
) -> np.ndarray:
    """By day. A tag's first release opens its day; any other follows that day's recapture."""
    first_days = np.full(max(tags.max(initial=0), new_tags.max(initial=0)) + 1, np.iinfo(int).max)
    np.minimum.at(first_days, tags, days)
    is_fitted = (new_tags != NOBODY) & ~is_release & (new_tags != tags)
    np.minimum.at(first_days, new_tags[is_fitted], days[is_fitted] - 1)
    opens_day = is_release & (days == first_days[tags])
    turn = 4 * occurrence.astype(np.int64) + np.where(
        opens_day, 0, np.where(is_release, 3, 2 - is_fitted)
    )
    return np.argsort(days * 2**34 + turn, kind="stable")


class _Walk:
    """Follows the events in order. A fish is known by the row of its first release."""

    def __init__(
        self, tag_count: int, days: np.ndarray, is_release: np.ndarray, fates: np.ndarray
    ) -> None:
        self.days, self.is_release, self.fates = days, is_release.tolist(), fates.tolist()
        self.wearer = [NOBODY] * tag_count
        self.taken_off: set[int] = set()
        self.last_seen = [NOBODY] * len(days)
        self.fish_of = [NOBODY] * len(days)
        self.before = [NOBODY] * len(days)
        self.after_harvest: list[int] = []
        self.confused: set[int] = set()

    def through(self, order: np.ndarray, tags: np.ndarray, new_tags: np.ndarray) -> None:
        wearer, last_seen, fish_of, before = self.wearer, self.last_seen, self.fish_of, self.before
        is_release, fates = self.is_release, self.fates
        for row, tag, new_tag in zip(
            order.tolist(), tags[order].tolist(), new_tags[order].tolist(), strict=True
        ):
            fish = wearer[tag]
            if is_release[row]:
                if fish == NOBODY:
                    wearer[tag] = fish = row
                elif not self._is_going_back(fish, row):
                    self._put_on(tag, fish := row)
            elif fish == NOBODY:
                continue
            elif fates[last_seen[fish]] == "harvested" and fish not in self.confused:
                self.after_harvest.append(row)
                continue
            fish_of[row], before[row], last_seen[fish] = fish, last_seen[fish], row
            if new_tag not in (NOBODY, tag):
                self._put_on(new_tag, fish)
                if not is_release[row]:
                    self.taken_off.add(tag)

    def _is_going_back(self, fish: int, row: int) -> bool:
        """Whether a release is that of a fish recaptured alive the same day."""
        last = self.last_seen[fish]
        is_in_hand = not self.is_release[last] and self.days[last] == self.days[row]
        return bool(is_in_hand and self.fates[last] != "harvested")

    def _put_on(self, tag: int, fish: int) -> None:
        """A number is free once it was taken off, or its fish was caught and not let go."""
        other = self.wearer[tag]
        if other not in (NOBODY, fish) and tag not in self.taken_off:
            last = self.last_seen[other]
            is_at_large = self.fates[last] == "released" or (
                self.is_release[last] and self.fates[last] != "harvested"
            )
            if is_at_large or other in self.confused:
                self.confused.update((other, fish))
        self.wearer[tag] = fish
        self.taken_off.discard(tag)
