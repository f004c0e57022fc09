"""Returns that stop well before the study does, as when the latest are not yet entered."""

import numpy as np

from estimators.common.tagging.histories import date_of
from estimators.result import Result

YEAR = 365
SHORTEST_SILENCE = 36
BY_CHANCE = 0.001


def warn_if_returns_stop(days: np.ndarray, end: int, result: Result) -> None:
    """The silence is set beside the same days a year before, so a closed season passes."""
    if not len(days) or end - (last := int(days.max())) < SHORTEST_SILENCE:
        return

    def count(after: int, until: int) -> int:
        return int(((days > after) & (days <= until)).sum())

    year_before = count(last - YEAR, end - YEAR)
    # Returns dwindle anyway once tagging has ended.
    trend = min(count(last - YEAR, last) / max(count(last - 2 * YEAR, last - YEAR), 1), 1)
    if (1 + trend) ** -year_before < BY_CHANCE:
        result.warn(
            "returns-stop",
            f"No tag came back between {date_of(last)} and the study's end, {date_of(end)}, though "
            f"{year_before:,} did in those days of the year before. If the later returns are not "
            "all in, the last F is too low.",
            [{"parameters": {"end": str(date_of(last))}}],
        )
