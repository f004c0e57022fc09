"""An assessment's recruits, each with the spawning stock that it came from."""

from typing import NamedTuple

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology, ssb
from estimators.errors import InputError
from estimators.result import Result

FEWEST_PAIRS = 5
FAR_BEYOND = 2.0
"""An SSBmsy over this many times the largest stock seen rests on the curve's form alone."""


class StockRecruitPairs(NamedTuple):
    """Recruits and their parents' SSB. `years` are those in which the recruits were counted."""

    years: np.ndarray
    ssb: np.ndarray
    recruits: np.ndarray


def pairs_of(
    assessment: Assessment,
    yearly: Biology,
    recruitment_years: tuple[int, int] | None,
    result: Result,
) -> StockRecruitPairs:
    """The pairs of spawners and recruits that a curve is fitted to.

    The spawners are worked out anew, so that they are in the terms of those per recruit.
    """
    spawners = ssb(yearly, assessment.n, 1)
    lag = int(assessment.span.ages[0])
    years, recruits = assessment.span.years[lag:], assessment.n[lag:, 0]
    spawners = spawners[: len(years)]
    first, last = recruitment_years or (0, assessment.last_year)
    is_wanted, is_known = (years >= first) & (years <= last), (spawners > 0) & (recruits > 0)
    if recruitment_years:
        beyond = sorted(set(range(first, last + 1)) - set(years))
        result.drop("years of recruitment_years", "the assessment has no pair", beyond, warn=True)
    else:
        is_wanted = ~np.isin(years, assessment.population.unseen_recruits)
        result.drop("years of recruits", "no data saw them", years[~is_wanted])
    result.drop(
        "years of recruits",
        "they or their spawners are missing or zero",
        years[is_wanted & ~is_known],
    )
    pairs = StockRecruitPairs(*(part[is_wanted & is_known] for part in (years, spawners, recruits)))
    if len(pairs.years) < FEWEST_PAIRS:
        raise InputError(
            f"A stock-recruit curve needs at least {FEWEST_PAIRS} years of recruits with their "
            f"spawners, and here there are {len(pairs.years)}."
        )
    if np.ptp(pairs.ssb) <= 1e-6 * pairs.ssb.max():
        raise InputError("The spawning stock is the same in every year, so it gives no curve.")
    return pairs


def warn_if_beyond_data(ssb_msy: float, pairs: StockRecruitPairs, result: Result) -> None:
    if (ratio := ssb_msy / pairs.ssb.max()) > 1:
        (result.warn if ratio > FAR_BEYOND else result.note)(
            "beyond-data",
            f"SSBmsy is {ratio:.3g} times the largest spawning stock that was fitted, so it rests "
            "on the form of the curve.",
        )
