"""Fishes a stock at some target F's until it has settled, and sums up its last years."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from estimators.advice.eqsim.recruitment import DrawnCurves
from estimators.advice.eqsim.years import PastYears
from estimators.advice.equations import FishedYear, ssb, survivorship

YEARS, POOLED_YEARS = 200, 50
LARGEST_DEVIATION = 3.0
"""A year's log recruits lie at most this many SDs from the curve."""

PERCENTILES = (5, 50, 95)
CELLS_AT_ONCE = 40_000
"""Targets × draws × ages of one task. Larger arrays outgrow the processor's cache."""

FEWEST_AT_ONCE = 5
"""Each task draws the random years anew, which is wasteful for fewer targets than this."""


@dataclass(frozen=True)
class Scenario:
    """A stock and the way that it is managed. With no `btrigger`, the target F is never cut."""

    years: PastYears
    curves: DrawnCurves
    first_recruits: float
    blim: float
    seed: np.random.SeedSequence
    btrigger: float | None = None
    f_cv: float = 0.0
    f_phi: float = 0.0
    ssb_cv: float = 0.0

    def tasks(self, grid: np.ndarray) -> list["Task"]:
        """The work of simulating these target F's, in parts that depend on no count of workers."""
        size = max(
            CELLS_AT_ONCE // (len(self.curves.a) * len(self.years.mean.ages)), FEWEST_AT_ONCE
        )
        return [Task(self, grid[at : at + size]) for at in range(0, len(grid), size)]


class Task(NamedTuple):
    scenario: Scenario
    targets: np.ndarray


class LongTerm(NamedTuple):
    """By target F: the PERCENTILES of landings and of SSB, and the share of SSBs below Blim."""

    landings: np.ndarray
    ssb: np.ndarray
    risk: np.ndarray

    @classmethod
    def joined(cls, parts: list["LongTerm"]) -> "LongTerm":
        return cls(*(np.concatenate(own, axis=-1) for own in zip(*parts, strict=True)))


def simulate(task: Task) -> LongTerm:
    """Run every draw at each target. Arrays are by target, draw and age.

    Every task of a run makes the same random numbers, so that the curves against F are smooth.
    """
    scenario, targets = task.scenario, task.targets[:, None]
    curves, mean, rng = scenario.curves, scenario.years.mean, np.random.default_rng(scenario.seed)
    count, lag = len(curves.a), int(mean.ages[0])
    f = np.repeat(targets, count, axis=1)
    n = scenario.first_recruits * survivorship(mean, f)
    last_year, spawners = FishedYear(mean, n, f), [ssb(mean, n, f)] * lag
    deviation = curves.sd * rng.standard_normal(count)
    f_error = scenario.f_cv / np.sqrt(1 - scenario.f_phi**2) * rng.standard_normal(count)
    new_sd, limit = curves.sd * np.sqrt(1 - curves.rho**2), LARGEST_DEVIATION * curves.sd
    landings, ssbs = np.empty((2, len(targets), POOLED_YEARS, count))
    for year in range(POOLED_YEARS - YEARS, POOLED_YEARS):
        biology, noise = scenario.years.drawn(count, rng), rng.standard_normal((3, count))
        n = last_year.next_numbers(0.0)
        scatter = np.exp(deviation.clip(-limit, limit))
        if lag:
            n[..., 0] = curves.recruits(spawners.pop(0)) * scatter
        # As in EqSim, deaths before spawning go by the year before: this year's F is not set yet.
        before = last_year.biology
        spawning = ssb(replace(biology, m=before.m, selectivity=before.selectivity), n, f)
        if lag:
            spawners.append(spawning)
        else:
            n[..., 0] = curves.recruits(spawning) * scatter
        f = targets * np.exp(f_error)
        if scenario.btrigger:
            f *= np.minimum(1, spawning * (np.exp(scenario.ssb_cv * noise[0]) / scenario.btrigger))
        last_year = FishedYear(biology, n, f)
        if year >= 0:
            landings[:, year], ssbs[:, year] = last_year.landings, spawning
        deviation = curves.rho * deviation + new_sd * noise[1]
        f_error = scenario.f_phi * f_error + scenario.f_cv * noise[2]
    return LongTerm(
        landings=np.percentile(landings, PERCENTILES, axis=(1, 2)),
        ssb=np.percentile(ssbs, PERCENTILES, axis=(1, 2)),
        risk=(ssbs < scenario.blim).mean(axis=(1, 2)),
    )
