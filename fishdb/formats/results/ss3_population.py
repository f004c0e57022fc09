"""Pools Stock Synthesis's seasons, sexes, morphs and areas into one yearly population.

Each group is weighted by its numbers, so that as many fish survive, and SSB and yield are kept.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from fishdb.formats.results.ss3_groups import CatchWeights, Groups, ratio
from measures.population import Fate, Population, Removal

SEASON, GROUP = 1, 2


def spawning_time(groups: Groups) -> float:
    """The share of the year that precedes spawning, or NaN.

    It comes from the month, as the line for the time has changed its name between releases.
    """
    time = (groups.report.definition("Spawn_month") - 1) / 12
    return time if 0 <= time < 1 else math.nan


def pooled(groups: Groups, declared: Population) -> Population:
    """Adds the matrices to what is already declared, as far as the year after the last catch."""
    last_year = declared.last_catch_year or groups.years[-1]
    year_count = min(last_year + 1, max(groups.n_years)) - groups.years[0] + 1
    first_age = min(each.age for each in groups.settlements())
    is_fished = np.array(groups.years)[:, None] <= last_year
    pool, time = Pool(groups), spawning_time(groups)

    def cut(matrix: np.ndarray | None) -> Any:
        return None if matrix is None else matrix[:year_count, first_age:]

    f_before, m_before = (None, None) if math.isnan(time) else pool.before_spawning(time)
    period = groups.benchmark_years()
    if len(groups.groups) > 1:
        groups.found.note(
            "For advice, its sexes, morphs and areas are pooled as they are now mixed. The mix "
            "would change with F, so reference points can differ from the model's own."
        )
    return replace(
        declared,
        benchmarks=tuple(replace(each, years=period) for each in declared.benchmarks),
        years=tuple(groups.years[:year_count]),
        ages=tuple(groups.ages[first_age:]),
        has_plus=True,
        n=cut(pool.yearly_n),
        removals=tuple(
            replace(each, f=cut(np.where(is_fished, each.f, np.nan)), weight=cut(each.weight))
            for each in pool.removals()
        ),
        m=cut(pool.yearly_m if pool.has_m else None),
        weight=cut(pool.stock_weight()),
        fecundity=cut(None if math.isnan(time) else pool.fecundity(time)),
        f_before_spawning=cut(f_before),
        m_before_spawning=cut(m_before),
    )


class Pool:
    """The groups as one stock. `m`, `f` and `share` are by year, season, group and age.

    As seasons and areas are pooled exactly, only the file's rounding blurs the yearly equations.
    """

    def __init__(self, groups: Groups) -> None:
        self.groups = groups
        rate = groups.natural_mortality()
        self.has_m = rate is not None
        self.n, self.m, self.is_settled = _with_all_recruits(groups, rate)
        self.f = np.sum(list(groups.f.values()), axis=0) * self.is_settled
        self.share = ratio(self.n, self.n.sum(GROUP, keepdims=True), 1 / len(groups.groups))
        self.seasonal_m, z = (-np.log(self._mean(np.exp(-z))) for z in (self.m, self.m + self.f))
        self.seasonal_f = np.where(self.f.any(GROUP), np.maximum(z - self.seasonal_m, 0), 0)
        self.yearly_n = self.n[:, 0].sum(1)
        self.yearly_m, self.yearly_f = self.seasonal_m.sum(SEASON), self.seasonal_f.sum(SEASON)
        self.caught_per_f = (
            np.exp(-self.m / 2) * _dying(self.f) if groups.is_pope else _dying(self.m + self.f)
        )

    def _mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over groups, by numbers. A group with no fish needs no value."""
        return np.where(self.share == 0, 0, self.share * values).sum(GROUP)

    def removals(self) -> Iterator[Removal]:
        names = self.groups.report.fleet_names()
        for fleet, dead in self.groups.f.items():
            name, weights = names.get(fleet, fleet), self.groups.catch_weights(fleet)
            landed = dead * self.is_settled * self.groups.landed[fleet]
            discarded = np.maximum(dead * self.is_settled - landed, 0)
            if landed.any() or not discarded.any():
                weight = None if weights is None else self._landed_weight(fleet, landed, weights)
                yield self._removal(name, "landed", landed, weight)
            if discarded.any():
                weight = None if weights is None else weights.discarded
                yield self._removal(name, "discarded", discarded, weight)

    def _landed_weight(self, fleet: str, f: np.ndarray, weights: CatchWeights) -> np.ndarray:
        """The weights, set to the fleet's mean weight in years for which they are not stated."""
        if weights.is_stated.all():
            return weights.landed
        caught = self.n * self.caught_per_f * f
        mean = np.nansum(caught * weights.landed, (1, 2, 3)) / caught.sum((1, 2, 3))
        factor = self.groups.mean_landed_weight(fleet) / mean
        factor[weights.is_stated | ~np.isfinite(factor)] = 1
        return weights.landed * factor[:, None, None, None]

    def _removal(self, fleet: str, fate: Fate, f: np.ndarray, weight: np.ndarray | None) -> Removal:
        """The part of the pooled F that kills as many, and the weight that keeps their yield."""
        part, whole = (self._mean(self.caught_per_f * each) for each in (f, self.f))
        rate = (self.seasonal_f * ratio(part, whole, 0)).sum(SEASON)
        if weight is None:
            return Removal(fleet, fate, rate)
        catch = np.where(f > 0, self.n * self.caught_per_f * f * weight, 0).sum((SEASON, GROUP))
        number = self.yearly_n * rate * _dying(self.yearly_m + self.yearly_f)
        if_unfished = self._mean(np.where(self.is_settled, weight, 0)).mean(SEASON)
        return Removal(fleet, fate, rate, ratio(catch, number, if_unfished))

    def stock_weight(self) -> np.ndarray | None:
        weight = self.groups.stock_weight()
        return None if weight is None else self._mean(np.where(self.is_settled, weight, 0))[:, 0]

    def _passed(self, time: float) -> tuple[np.ndarray, int]:
        """The share of each season that precedes a time of year, and the season that it is in."""
        starts = np.cumsum(self.groups.durations) - self.groups.durations
        # Durations are rounded, so a season's first day may seem to come just before it.
        season = int(np.searchsorted(starts, time + 1e-5)) - 1
        return np.clip((time - starts) / self.groups.durations, 0, 1), season

    def before_spawning(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The shares of the year's F and M that precede spawning."""
        passed = self._passed(time)[0][:, None]
        f, m = (
            ratio((passed * own).sum(SEASON), own.sum(SEASON), time)
            for own in (self.seasonal_f, self.seasonal_m)
        )
        return f, m

    def fecundity(self, time: float) -> np.ndarray | None:
        """What the mean fish of either sex adds to the SSB."""
        if (own := self.groups.fecundity()) is None:
            return None
        passed, season = self._passed(time)
        is_female = np.array([each.sex == "1" for each in self.groups.groups])[:, None]
        own = np.where(self.is_settled & is_female, own, 0)
        # A year's recruits come from its spawning, and take no part in it. But in its first year,
        # the model counts the recruits of the equilibrium that it starts from.
        initial = self.groups.initial_recruits() if season == 0 else np.zeros(1)
        own[0, :, :, 0] *= ratio(initial, self.n[0, :, :, 0], 0)
        own[1:, :, :, 0] = 0
        alive = np.exp(-(self.m + self.f) * passed[season])
        return (self._mean(alive * own) / self._mean(alive))[:, season]


def _dying(z: np.ndarray) -> np.ndarray:
    """The share that dies, for each unit of mortality."""
    return ratio(-np.expm1(-z), z, 1)


def _with_all_recruits(
    groups: Groups, yearly_m: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Numbers, each season's natural mortality, and where the fish have settled.

    Recruits that are yet to settle are counted from 1 January, and none dies until they do.
    """
    n, is_settled = groups.n.copy(), np.ones(groups.shape, bool)
    rate = np.zeros(groups.shape) if yearly_m is None else yearly_m
    m = rate * groups.durations[:, None, None]
    for season in range(1, len(groups.durations)):
        n[:, season] = np.where(np.isnan(n[:, season]), n[:, season - 1], n[:, season])
    for at, (age, season, delay) in enumerate(groups.settlements()):
        # The model swells recruits that settle within a season by the M that they are spared.
        spared = rate[:, season, at, age] * delay
        m[:, season, at, age] -= spared
        n[:, season, at, age] *= np.exp(-spared)
        recruits = n[:, season, at, age].copy()
        n[:, :season, at, age] = recruits[:, None]
        is_settled[:, :season, at, age] = is_settled[:, :, at, :age] = False
        for younger in reversed(range(age)):
            recruits = np.append(recruits[1:], np.nan)
            n[:, :, at, younger] = recruits[:, None]
    return n, np.where(is_settled, m, 0), is_settled
