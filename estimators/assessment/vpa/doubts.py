"""What in the catch makes a VPA's numbers wrong."""

import numpy as np

from estimators.assessment.vpa.cohorts import Cohorts
from estimators.result import Result, listed


def doubt_zeros(cohorts: Cohorts, result: Result) -> None:
    if not cohorts.is_invented.any():
        return
    span, spoilt = cohorts.span, cohorts.spoilt()
    born = span.years[:, None] - span.ages
    started = np.unique(born[cohorts.is_invented & ~span.is_plus])
    following = np.setdiff1d(born[spoilt & ~span.is_plus], started)
    parts = []
    if len(started):
        parts.append(f"the cohorts born in {_runs_of(started)}")
    if len(following):
        parts.append(f"those born in {_runs_of(following)}, whose starting F is a ratio to theirs")
    if spoilt[:, span.is_plus].any():
        parts.append("the plus group")
    is_closed = ((cohorts.catch == 0) | cohorts.is_invented).all(axis=1)
    remedy = (
        f"Nothing was caught in {_runs_of(span.years[is_closed])}, so no oldest_f can tell N "
        "there. Start after it with first_year, or use scca."
        if is_closed.any()
        else "Pool the sparse ages with plus_age, or use scca."
    )
    result.warn(
        "zero-catch",
        "A catch of zero starts a cohort, and became one fish: "
        f"{listed(span.names(cohorts.is_invented))}. That spoils {'; and '.join(parts)}. "
        f"So totals are in doubt in {_runs_of(span.years[spoilt.any(axis=1)])}. {remedy}",
    )


def _runs_of(years: np.ndarray) -> str:
    """As in '1996–2000, 2003'."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed(f"{run[0]}–{run[-1]}" if len(run) > 1 else run[0] for run in runs)
