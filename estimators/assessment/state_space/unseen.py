"""Explains a failed fit by the first year's cohorts, which only their own data can size."""

from itertools import islice

import numpy as np

from estimators.assessment.state_space.problem import Problem
from estimators.errors import FitError
from estimators.result import listed


def _unseen_ages(is_seen: np.ndarray, has_plus_group: bool) -> list[int]:
    """The first row's columns whose cohort has no value before it is pooled, or leaves."""
    ages = is_seen.shape[1]
    apart = is_seen[:, : ages - has_plus_group]
    unseen = [age for age in range(apart.shape[1]) if not apart.diagonal(age).any()]
    return unseen + [ages - 1] * (has_plus_group and not is_seen[0, -1])


def unseen_cohorts(problem: Problem) -> FitError | None:
    by_age = [source for source in problem.sources if source.kind in ("catch", "at-age")]
    is_seen = np.any([source.values > 0 for source in by_age], axis=0)
    if not (unseen := _unseen_ages(is_seen, problem.has_plus_group)):
        return None
    later = (
        {"parameters": {"first_year": int(year)}}
        for at, year in enumerate(problem.years[: len(problem.years) // 2])
        if not _unseen_ages(is_seen[at:], problem.has_plus_group)
    )
    return FitError(
        f"The fit failed, probably as nothing fixes N in {problem.years[0]} at age "
        f"{listed(problem.ages[unseen])}: those cohorts have only zeros and gaps, which count as "
        "missing. A younger plus_age may mend it.",
        remedies=list(islice(later, 1)),
    )
