"""The sum that every estimator of tag events must close: used + left out = stored."""

from collections import Counter

import pandas as pd

from estimators.result import Result


class EventTally:
    """Counts a dataset's releases and recaptures on their way into one run.

    Whatever leaves events out says so here, and `close` is given what the estimator ends with.
    """

    def __init__(self, rows: pd.DataFrame, result: Result) -> None:
        self.result = result
        self._stored = events_in(rows)
        self._left_out: Counter[str] = Counter()

    def leave_out(
        self, what: str, reason: str, tags: pd.Series, events: Counter[str], warn: bool = False
    ) -> None:
        """Count the `events` that go with these records, and list their tags in the result."""
        self._left_out += events
        self.result.drop(what, reason, tags, warn)

    def drop_fish(self, fish: pd.DataFrame, is_out: pd.Series, reason: str) -> pd.DataFrame:
        """The fish, as `with_first_recapture` gives them, without the chosen ones."""
        self.leave_out("fish", reason, fish["tag"][is_out], events_of_fish(fish[is_out]))
        return fish[~is_out]

    def drop_pairs(self, pairs: pd.DataFrame, is_out: pd.Series, reason: str) -> pd.DataFrame:
        """The pairs without the chosen ones. A fish's release goes with the last of its pairs."""
        kept = pairs[~is_out]
        events = events_of_pairs(pairs) - events_of_pairs(kept)
        self.leave_out("pairs", reason, pairs["tag"][is_out], events)
        return kept

    def drop_recaptures(self, pairs: pd.DataFrame, is_out: pd.Series, reason: str) -> pd.DataFrame:
        """The pairs without the chosen ones, whose fish stay as releases."""
        tags = pairs["tag"][is_out]
        self.leave_out("recaptures", reason, tags, Counter(recapture=len(tags)))
        return pairs[~is_out]

    def pass_by(self, events: Counter[str]) -> None:
        """Count events that the method has no need of. They are no loss, so nothing is said."""
        self._left_out += events

    def close(self, used: Counter[str]) -> None:
        """Warn unless the events used and those left out are those stored."""
        for event in ("release", "recapture"):
            total = used[event] + self._left_out[event]
            if total != self._stored[event]:
                self.result.warn(
                    "tag-sum",
                    f"The dataset holds {self._stored[event]:,} {event}s, but the run accounts for "
                    f"{total:,}: {used[event]:,} used, and {self._left_out[event]:,} left out for "
                    "a reason. This is a fault in the estimator, and may bias its rates.",
                )


def events_in(rows: pd.DataFrame) -> Counter[str]:
    """The releases and recaptures among rows of tag events."""
    return Counter({str(event): int(n) for event, n in rows["event"].value_counts().items()})


def events_of_fish(fish: pd.DataFrame) -> Counter[str]:
    """The releases and first recaptures of fish, as `with_first_recapture` gives them."""
    is_recaptured = fish["to_day"].notna() | (fish["undated"] > 0)
    return Counter(release=len(fish), recapture=int(is_recaptured.sum()))


def events_of_pairs(pairs: pd.DataFrame) -> Counter[str]:
    """The recaptures that end these pairs, and the first releases of their fish."""
    return Counter(release=pairs["fish"].nunique(), recapture=len(pairs))
