"""Turns tag events into fish and pairs of successive sightings, for every estimator."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.common.tagging import periods
from estimators.common.tagging.event_tally import EventTally, events_in
from estimators.common.tagging.periods import NOBODY, PRECISIONS, Events
from estimators.contract import Input, Role
from estimators.errors import InputError
from estimators.result import Result, listed

DAYS_A_YEAR = 365.25
NOTED_SHARE = 0.05
"""Flaws in up to this share of the records are noted, and in more are warned of."""

TAGS = Role("tags", "releases and recaptures of single fish", ("tag-events",))
ODD_CAUSES = {
    "no-release": "the tag has no release",
    "before-release": "the recapture is dated before its release",
    "after-harvest": "the fish had been harvested",
    "two-live-fish": "one number was on two live fish",
}
REUSE_BIAS = " (this takes out fish that never came back, so F is too high: number them apart)"


@dataclass(frozen=True)
class Histories:
    """Tagged fish and their pairs of successive sightings. Days count from 1970-01-01.

    fish: tag, day, length, age and tag_type at first release, indexed by the fish's number; the
        day's precision; stated_day, which unlike day is not moved to precede a recapture; and
        is_double, for a fish that has worn two tags at once.
    pairs: fish, tag, from_day, to_day, from_length, to_length and fate, in order of time;
        from_precision and to_precision, which are day, month, year, or none where the day is a
        placeholder; and to_first and to_last, between which the recapture lies.
    odd: the events left out, with their tag, event, date (NaT if it has none) and cause.
    joined: the events that are part of another's sighting, as when a recaptured fish goes back,
        or is reported under each of two tags.
    """

    fish: pd.DataFrame
    pairs: pd.DataFrame
    odd: pd.DataFrame
    joined: Counter[str]

    def with_first_recapture(self, end: int, tally: EventTally) -> pd.DataFrame:
        """The fish released by `end`. `to_day` and `fate` are missing if not seen again by then.

        A fish whose first recapture has no date has a `fate` but no `to_day`, and `undated` is the
        chance that this recapture came by `end`. For any other fish `undated` is 0.
        """
        is_late = self.fish["stated_day"] > end
        late = self.fish["tag"][is_late]
        tally.leave_out(
            "fish", "they were released after the end", late, Counter(release=len(late))
        )
        pairs = self.pairs_within(end)
        is_repeat = pairs["fish"].duplicated()
        first = tally.drop_recaptures(pairs, is_repeat, "only each fish's first is used")
        first = first.set_index("fish").assign(undated=0.0)
        is_undated = first["to_precision"] == "none"
        if is_undated.any():
            first.loc[is_undated, "undated"] = _chance_by(
                end, first[is_undated], first[~is_undated]
            )
        is_after = (first["to_day"] > end).where(~is_undated, first["undated"] == 0)
        first = tally.drop_recaptures(first, is_after, "they come after the end")
        is_of_late = first.index.to_series().isin(late.index)
        first = tally.drop_recaptures(first, is_of_late, "their fish were released after the end")
        dated = first.loc[first["to_precision"] != "none", ["to_day", "to_precision"]]
        fish = self.fish[~is_late].join(dated).join(first[["fate", "undated"]])
        return fish.fillna({"undated": 0.0})

    def pairs_within(self, end: int) -> pd.DataFrame:
        """The pairs of a study. If it runs to the records' last day, no recapture is later."""
        pairs = self.pairs
        is_past = pairs["to_day"] > end
        if end < self.last_day or not is_past.any():
            return pairs
        inside = periods.middle(pairs["to_first"].clip(pairs["from_day"], end).to_numpy(), end)
        return pairs.assign(
            from_day=pairs["from_day"].clip(upper=end), to_day=pairs["to_day"].mask(is_past, inside)
        )

    @property
    def last_day(self) -> int:
        """The last day of the records.

        A month or year counts to its end only if no recapture in it, or since, has a day.
        """
        pairs = self.pairs[["to_first", "to_last"]]
        first, last = pairs[pairs["to_last"] < periods.FAR].to_numpy().T
        exact = first[first == last].max(initial=-periods.FAR)
        return int(last[first > exact].max(initial=max(exact, self.fish["stated_day"].max())))


def _chance_by(end: int, undated: pd.DataFrame, dated: pd.DataFrame) -> np.ndarray:
    """The share that came back by `end`, of the dated returns of fish released in the same year."""
    dated = dated[dated["from_day"] <= end]
    is_inside = dated["to_day"] <= end
    shares = is_inside.groupby(year_of(dated["from_day"])).mean()
    overall = is_inside.mean() if len(dated) else 1.0
    return shares.reindex(year_of(undated["from_day"]), fill_value=overall).to_numpy()


def is_large_share(count: float, total: float) -> bool:
    """Whether flawed records are too large a share of all to be merely noted."""
    return bool(count > NOTED_SHARE * total)


def warn_of_undated(fish: pd.DataFrame, use: str, result: Result) -> None:
    """Report the first recaptures that have no date. `use` says what was made of them."""
    chances = fish["undated"][fish["undated"] > 0]
    if len(chances):
        inside = f" About {chances.sum():,.1f} came by the end, judging by the dated ones."
        matters = is_large_share(chances.sum(), chances.sum() + fish["to_day"].count())
        (result.warn if matters else result.note)(
            "undated",
            f"{len(chances):,} recaptures have no date: {listed(fish['tag'][chances.index])}."
            f"{inside if chances.min() < 1 else ''} {use}",
        )


def day_number(date: object) -> int:
    """The days from 1970-01-01 to a date."""
    return int(np.datetime64(str(date), "D").astype(int))


def date_of(day: int) -> object:
    return np.datetime64(int(day), "D").item()


def year_of(days: object) -> np.ndarray:
    return np.asarray(days, int).astype("datetime64[D]").astype("datetime64[Y]").astype(int) + 1970


def first_day_of(years: object) -> np.ndarray:
    return (np.asarray(years) - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int)


def usable_histories(
    tags: Input, result: Result, end: int = periods.FAR
) -> tuple[Histories, EventTally]:
    """The histories, and the tally of their events, which the estimator must close."""
    tally = EventTally(tags.rows, result)
    histories = _as_known_at(end, tags.rows, tally)
    tally.pass_by(histories.joined)
    lost = histories.odd[~(histories.odd["date"].to_numpy("datetime64[D]").astype(int) > end)]
    kept = {"release": histories.fish["day"] <= end, "recapture": histories.pairs["to_day"] <= end}
    matters = any(is_large_share(n, n + kept[event].sum()) for event, n in events_in(lost).items())
    for cause, odd in histories.odd.groupby("cause"):
        reason = ODD_CAUSES[str(cause)] + (REUSE_BIAS if cause == "two-live-fish" else "")
        tally.leave_out("tag records", reason, odd["tag"], events_in(odd), matters)
    if histories.fish.empty:
        raise InputError(f"tag-events '{tags.name}' has no release that can be used.")
    fish, pairs = histories.fish, histories.pairs
    partly = [
        *fish["tag"][fish["precision"] != "day"],
        *pairs["tag"][pairs["to_precision"].isin(["month", "year"])],
    ]
    if partly:
        by_year = (fish["precision"] == "year", pairs["to_precision"] == "year")
        matters = any(is_large_share(is_rough.sum(), len(is_rough)) for is_rough in by_year)
        (result.warn if matters else result.note)(
            "partly-dated",
            f"{len(partly):,} events have only a month or a year: {listed(partly)}. Each was taken "
            "at the middle of the part of it that the fish's other sightings leave open. Returns "
            "thin out with time, so times at large tend to be a little long, and rates that rest "
            "on them a little low.",
        )
    return histories, tally


def _as_known_at(end: int, rows: pd.DataFrame, tally: EventTally) -> Histories:
    """The histories as they stood at the end of the study.

    A number that is put on a second fish after the end was not in doubt during the study.
    """
    histories = build(rows)
    confused = histories.odd.loc[histories.odd["cause"] == "two-live-fish", "tag"]
    if confused.empty:
        return histories
    is_later = rows["tag"].isin(confused) | rows["new_tag"].isin(confused)
    is_later &= periods.periods_of(rows)[1] > end
    reason = "they come after the end, under a number that was used twice"
    tally.leave_out("tag records", reason, rows["tag"][is_later], events_in(rows[is_later]))
    return build(rows[~is_later]) if is_later.any() else histories


def last_day_of_study(end: object | None) -> int:
    return periods.FAR if end is None else day_number(end)


def build(rows: pd.DataFrame) -> Histories:
    """Join tag events into the histories of fish."""
    rows = rows.reset_index(drop=True)
    events, numbers = _coded(rows)
    tags, is_release = events.tags, events.is_release
    places, sides = periods.sort_keys(events)
    order = _in_order(events, places, sides, rows["occurrence"].to_numpy())

    builder = _HistoryBuilder(len(numbers), events, places)
    builder.through(order)
    fish_of, before = np.array(builder.fish_of, dtype=int), np.array(builder.before, dtype=int)

    days = periods.assumed_event_dates(events, order, before)

    causes = np.full(len(rows), None)
    is_orphan = fish_of == NOBODY
    released = np.append(tags[is_release], events.second_tags[is_release])
    causes[is_orphan] = np.where(np.isin(tags[is_orphan], released), "before-release", "no-release")
    causes[builder.after_harvest] = "after-harvest"
    causes[np.isin(fish_of, list(builder.confused))] = "two-live-fish"
    is_odd = pd.notna(causes)

    first = np.flatnonzero((fish_of == np.arange(len(rows))) & ~is_odd)
    ends_pair = ~is_release & ~is_odd
    ends_pair[list(builder.same_as)] = False
    to = order[ends_pair[order]]
    lengths, fates = rows["length"].to_numpy(copy=True), events.fates.copy()
    for twin, row in builder.same_as.items():
        fates[row] = builder.fates[row]
        if np.isnan(lengths[row]):
            lengths[row] = lengths[twin]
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
        "fate": fates[to],
        "from_precision": PRECISIONS[events.precision[before[to]]],
        "to_precision": PRECISIONS[events.precision[to]],
        "to_first": events.first[to],
        "to_last": events.last[to],
    }
    fish = rows.loc[first, ["tag", "length", "age", "tag_type"]].assign(
        length=lengths[first],
        day=days[first],
        stated_day=periods.middle(events.first[first], events.last[first]),
        precision=PRECISIONS[events.precision[first]],
        is_double=np.isin(first, list(builder.double)),
    )
    is_joined = is_release & (before != NOBODY)
    is_joined[list(builder.same_as)] = True
    return Histories(
        fish,
        pd.DataFrame({name: pd.Series(cells, dtype=cells.dtype) for name, cells in pairs.items()}),
        rows.loc[is_odd, ["tag", "event", "date"]].assign(cause=causes[is_odd]),
        events_in(rows.loc[is_joined & ~is_odd, ["event"]]),
    )


def _coded(rows: pd.DataFrame) -> tuple[Events, np.ndarray]:
    """The events with a code for each tag, and the number that each code stands for."""
    cells = np.concatenate([rows["tag"], rows["new_tag"], rows["second_tag"]])
    codes, is_filled = np.full(len(cells), NOBODY), cells.astype(bool)
    codes[is_filled], numbers = pd.factorize(cells[is_filled])
    tags, new_tags, second_tags = codes.reshape(3, -1)
    precision, first, last = periods.periods_of(rows)
    events = Events(
        tags=tags,
        new_tags=new_tags,
        second_tags=np.where(second_tags == tags, NOBODY, second_tags),
        is_release=rows["event"].to_numpy() == "release",
        fates=rows["fate"].to_numpy(),
        precision=precision,
        first=first,
        last=last,
    )
    return events, numbers


def _in_order(
    events: Events, days: np.ndarray, sides: np.ndarray, occurrence: np.ndarray
) -> np.ndarray:
    """The rows in order of time.

    By day. A tag's first release opens its day; any other follows that day's recapture.
    """
    tags, new_tags, is_release = events.tags, events.new_tags, events.is_release
    first_days = np.full(3 * len(tags), np.iinfo(int).max)
    np.minimum.at(first_days, tags, days)
    is_double = events.second_tags != NOBODY
    np.minimum.at(first_days, events.second_tags[is_double], days[is_double])
    is_fitted = (new_tags != NOBODY) & ~is_release & (new_tags != tags)
    np.minimum.at(first_days, new_tags[is_fitted], days[is_fitted] - 1)
    opens_day = is_release & (days == first_days[tags])
    turn = 4 * occurrence.astype(np.int64) + np.where(
        opens_day, 0, np.where(is_release, 3, 2 - is_fitted)
    )
    if sides.any():
        sides = np.where(opens_day & (sides == 0) & np.isin(days, days[sides < 0]), -2, sides)
    return np.argsort((days * 8 + sides) * 2**34 + turn, kind="stable")


class _HistoryBuilder:
    """Follows the events in order. A fish is known by the row of its first release."""

    def __init__(self, tag_count: int, events: Events, days: np.ndarray) -> None:
        self.events, self.days = events, days
        self.is_release, self.fates = events.is_release.tolist(), events.fates.tolist()
        self.wearer = [NOBODY] * tag_count
        self.taken_off: set[int] = set()
        self.last_seen = [NOBODY] * len(days)
        self.fish_of = [NOBODY] * len(days)
        self.before = [NOBODY] * len(days)
        self.after_harvest: list[int] = []
        self.confused: set[int] = set()
        self.double: set[int] = set()
        self.same_as: dict[int, int] = {}

    def through(self, order: np.ndarray) -> None:
        wearer, last_seen, fish_of, before = self.wearer, self.last_seen, self.fish_of, self.before
        is_release, fates, double, events = self.is_release, self.fates, self.double, self.events
        columns = (events.tags[order], events.new_tags[order], events.second_tags[order])
        for row, tag, new_tag, second_tag in zip(
            order.tolist(), *(column.tolist() for column in columns), strict=True
        ):
            fish = wearer[tag]
            if second_tag != NOBODY and fish == NOBODY:
                fish = self._through_second_tag(row, tag, second_tag)
            if (second_tag != NOBODY or (double and fish in double)) and self._is_same_sighting(
                fish, row
            ):
                self._merge(fish, row)
            elif is_release[row]:
                if fish == NOBODY:
                    wearer[tag] = fish = row
                elif not self._is_going_back(fish, row):
                    self._put_on(tag, fish := row)
            elif fish == NOBODY:
                continue
            elif fates[last_seen[fish]] == "harvested" and fish not in self.confused:
                self.after_harvest.append(row)
                continue
            if fish_of[row] == NOBODY:
                fish_of[row], before[row], last_seen[fish] = fish, last_seen[fish], row
            if second_tag != NOBODY:
                double.add(fish)
                if wearer[second_tag] != fish:
                    self._put_on(second_tag, fish)
            if new_tag not in (NOBODY, tag):
                self._put_on(new_tag, fish)
                if not is_release[row]:
                    self.taken_off.add(tag)

    def _through_second_tag(self, row: int, tag: int, second_tag: int) -> int:
        """The fish of a row whose first tag is not yet known."""
        fish = self.wearer[second_tag]
        if fish == NOBODY or (
            self.is_release[row]
            and not (self._is_going_back(fish, row) or self._is_same_sighting(fish, row))
        ):
            return NOBODY
        self.wearer[tag] = fish
        return fish

    def _is_same_sighting(self, fish: int, row: int) -> bool:
        """Whether a row repeats the fish's last one, under its other tag."""
        if fish == NOBODY:
            return False
        events, last = self.events, self.last_seen[fish]
        return bool(
            self.is_release[last] == self.is_release[row]
            and (events.first[last], events.last[last]) == (events.first[row], events.last[row])
            and events.tags[row] not in (events.tags[last], events.new_tags[last])
        )

    def _merge(self, fish: int, row: int) -> None:
        self.fish_of[row], self.same_as[row] = fish, (last := self.last_seen[fish])
        if self.fates[row] == "harvested" or pd.isna(self.fates[last]):
            self.fates[last] = self.fates[row]

    def _is_going_back(self, fish: int, row: int) -> bool:
        """Whether a release is that of a fish recaptured alive the same day."""
        last = self.last_seen[fish]
        is_in_hand = not self.is_release[last] and self.days[last] == self.days[row]
        return bool(is_in_hand and self.fates[last] != "harvested")

    def _put_on(self, tag: int, fish: int) -> None:
        """Put a number on a fish, and mark both fish if another still wears it.

        A number is free once it was taken off, or its fish was caught and not let go.
        """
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
