"""The stock that the model's numbers imply, and what fleets and indices would see of it."""

from dataclasses import dataclass

import numpy as np

from estimators.assessment.multi_fleet.layout import Layout
from estimators.assessment.multi_fleet.problem import Curve, Problem
from estimators.common.fitting import MaybeTraced
from estimators.common.fitting.derivatives import fixed_point, joined, mean_survival, value_of


@dataclass(frozen=True)
class StockRecruit:
    """The Beverton–Holt curve R = alpha S / (beta + S)."""

    steepness: MaybeTraced
    unfished_recruitment: MaybeTraced
    unfished_ssb: MaybeTraced
    unfished_ssb_per_recruit: float

    @property
    def alpha(self) -> MaybeTraced:
        return 4 * self.steepness * self.unfished_recruitment / (5 * self.steepness - 1)

    @property
    def beta(self) -> MaybeTraced:
        return self.unfished_ssb * (1 - self.steepness) / (5 * self.steepness - 1)

    def recruits(self, ssb: MaybeTraced) -> MaybeTraced:
        return self.alpha * ssb / (self.beta + ssb)


@dataclass(frozen=True, kw_only=True)
class Stock:
    """The stock at given parameters, in plain or traced arrays.

    Their axes are the fleet or index, the year and the age, as far as each applies.
    values: the model's numbers, by the places of its `Layout`.
    curves: the selectivity of each of `Layout.curves`.
    full_f: a fleet's F where its selectivity is 1, before any fish are released.
    expected_recruits: the curve's, from the SSB of the year before.
    landings, discards: the numbers that die, also outside the ages that the fleet's data cover.
    index_numbers: the numbers that each index sees, times its q.
    """

    problem: Problem
    values: MaybeTraced
    curves: MaybeTraced
    selectivity: MaybeTraced
    full_f: MaybeTraced
    landed_f: MaybeTraced
    discard_f: MaybeTraced
    f: MaybeTraced
    z: MaybeTraced
    n: MaybeTraced
    stock_recruit: StockRecruit
    expected_recruits: MaybeTraced
    recruit_deviations: MaybeTraced
    landings: MaybeTraced
    discards: MaybeTraced
    q: MaybeTraced
    index_selectivity: MaybeTraced
    index_numbers: MaybeTraced

    @property
    def recruits(self) -> MaybeTraced:
        return self.n[:, 0]

    @property
    def ssb(self) -> MaybeTraced:
        return (self.n * _ssb_per_fish(self.problem, self.z)).sum(1)

    @property
    def mean_f(self) -> MaybeTraced:
        """The F that is reported: a mean over the problem's `mean_f_ages`."""
        problem = self.problem
        weights = np.ones(problem.shape) * problem.mean_f_ages
        if problem.mean_f_weighting != "none":
            weights = weights * self.n
        if problem.mean_f_weighting == "biomass":
            weights = weights * problem.biology.january_weights
        return (self.f * weights).sum(1) / weights.sum(1)

    @property
    def survivors(self) -> MaybeTraced:
        """N at age on 1 January of the year after the last. It has no recruits."""
        ageing = np.eye(len(self.problem.ages), k=-1)
        ageing[-1, -1] = 1
        return ageing @ (self.n[-1] * np.exp(-self.z[-1]))


class Equations:
    """Gives the `Stock` at any point of the search."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, Layout(problem)
        fleets, indices = problem.fleets, problem.indices
        self.blocks = np.array([fleet.blocks for fleet in fleets])
        released = np.array([np.broadcast_to(fleet.released, problem.shape) for fleet in fleets])
        self.landed_share = 1 - released
        self.discard_share = released * _column([fleet.release_mortality for fleet in fleets])
        self.index_curves = self._index_curves()
        self.timing = _column([index.timing or 0.0 for index in indices])
        self.is_all_year = _column([index.timing is None for index in indices])
        year, age = np.indices(problem.shape)
        self.cohort = year - age + age.max()
        self.sum_to_zero = sum_to_zero_basis(len(problem.years))
        biology = problem.biology
        m, spawning = (
            biology.m[-1],
            (biology.fecundity * np.exp(-biology.spawning_time * biology.m))[-1],
        )
        self.unfished_ssb_per_recruit = float(equilibrium_per_recruit(m) @ spawning)

    def _index_curves(self) -> np.ndarray:
        """Each index's curve by year. One column serves for all years, unless a curve changes."""
        problem = self.problem
        places = np.zeros((len(problem.indices), len(problem.years)), int)
        own = iter(range(len(problem.blocks), len(self.layout.curves)))
        for at, index in enumerate(problem.indices):
            fleet = index.selectivity
            places[at] = next(own) if isinstance(fleet, Curve) else self.blocks[fleet]
        return places[:, :1] if (places == places[:, :1]).all() else places

    def stock(self, point: MaybeTraced) -> Stock:
        problem, layout = self.problem, self.layout
        values = layout.values(point)
        curves = self._curves(values)

        selectivity = curves[self.blocks]
        full_f = _walk(values, layout.first_f, layout.f_steps) * layout.is_fishing
        caught_f = full_f[:, :, None] * selectivity
        landed_f, discard_f = caught_f * self.landed_share, caught_f * self.discard_share
        f = (landed_f + discard_f).sum(0)
        z = f + problem.biology.m

        stock_recruit = self._stock_recruit(values)
        deviations = self.sum_to_zero @ values[layout.recruit_deviations]
        first_n = problem.first_year.guesses[1:] * np.exp(values[layout.first_year_deviations])
        survival = self._survival(z)
        expected = self._expected_recruits(stock_recruit, deviations, z, first_n, *survival)
        n = self._numbers(expected * np.exp(deviations), first_n, *survival)
        mean_n = n * mean_survival(z)

        q = _walk(values, layout.first_q, layout.q_steps)
        index_selectivity = curves[self.index_curves]
        seen = n * np.exp(-self.timing * z) * (1 - self.is_all_year) + mean_n * self.is_all_year
        return Stock(
            problem=problem,
            values=values,
            curves=curves,
            selectivity=selectivity,
            full_f=full_f,
            landed_f=landed_f,
            discard_f=discard_f,
            f=f,
            z=z,
            n=n,
            stock_recruit=stock_recruit,
            expected_recruits=expected,
            recruit_deviations=deviations,
            landings=landed_f * mean_n,
            discards=discard_f * mean_n,
            q=q,
            index_selectivity=index_selectivity,
            index_numbers=q[:, :, None] * index_selectivity * seen,
        )

    def _curves(self, values: MaybeTraced) -> MaybeTraced:
        from scipy.special import log_expit

        layout, age = self.layout, np.arange(1, len(self.problem.ages) + 1)
        forms = np.array([[curve.form] for curve in layout.curves])
        midpoint, width, falling_midpoint, falling_width = (values[at] for at in layout.logistic)
        rise = log_expit((age - midpoint) / width) * (forms != "by-age")
        fall = log_expit((falling_midpoint - age) / falling_width) * (forms == "double-logistic")
        logs = rise + fall
        return values[layout.by_age] * np.exp(logs - largest(logs)[:, None])

    def _stock_recruit(self, values: MaybeTraced) -> StockRecruit:
        layout, per_recruit = self.layout, self.unfished_ssb_per_recruit
        scaler = values[layout.scaler]
        recruits = scaler if self.problem.recruitment.is_scaler_recruits else scaler / per_recruit
        return StockRecruit(values[layout.steepness], recruits, recruits * per_recruit, per_recruit)

    def _survival(self, z: MaybeTraced) -> tuple[MaybeTraced, MaybeTraced]:
        """The share that is still alive on 1 January of each year.

        The first is by age, of the fish with which the cohort entered the model. The second is of
        the plus group, by the year in which they joined it.
        """
        years, ages = z.shape
        age = np.arange(ages)
        # For each cohort and age, the year in which the cohort was a year younger.
        year = np.arange(years + ages - 1)[:, None] - ages + age
        earlier_z = z[year.clip(0, years - 1), age - 1] * ((year >= 0) & (age > 0))
        plus_z, so_far = np.tri(years, k=-1) @ z[:, -1], np.tri(years)
        return (
            np.exp(-earlier_z.cumsum(1)[self.cohort, age]),
            np.exp((plus_z[None] - plus_z[:, None]) * so_far) * so_far,
        )

    def _numbers(
        self,
        recruits: MaybeTraced,
        first_n: MaybeTraced,
        survival: MaybeTraced,
        plus_survival: MaybeTraced,
    ) -> MaybeTraced:
        """N by year and age, from the recruits and the first year's older fish."""
        entering, is_plus = joined([first_n[::-1], recruits]), np.eye(self.cohort.shape[1])[-1]
        joining = entering[self.cohort[:, -1]] * survival[:, -1]
        plus_group = (joining * plus_survival).sum(1)
        return entering[self.cohort] * survival * (1 - is_plus) + plus_group[:, None] * is_plus

    def _expected_recruits(
        self, curve: StockRecruit, deviations: MaybeTraced, z: MaybeTraced, *cohorts: MaybeTraced
    ) -> MaybeTraced:
        """The curve's recruits, whose parents are what is left of the earlier ones."""
        years = len(self.problem.years)
        if not self.problem.recruitment.steepness.is_estimated and value_of(curve.steepness) == 1:
            return curve.unfished_recruitment * np.ones(years)

        def from_parents(*arguments: MaybeTraced) -> MaybeTraced:
            expected, alpha, beta, deviations, ssb_per_fish, first_n, *survival = arguments
            n = self._numbers(expected * np.exp(deviations), first_n, *survival)
            # The first year has no year before it, so its own older fish stand in as the parents.
            first_ssb = (first_n * ssb_per_fish[0, 1:]).sum()
            ssb = joined([first_ssb[None], (n * ssb_per_fish).sum(1)[:-1]])
            return alpha * ssb / (beta + ssb)

        start = np.full(years, value_of(curve.unfished_recruitment))
        ssb_per_fish = _ssb_per_fish(self.problem, z)
        return fixed_point(
            from_parents, start, curve.alpha, curve.beta, deviations, ssb_per_fish, *cohorts
        )


def _column(values: list[float] | list[bool]) -> np.ndarray:
    """One number for each fleet or index, to go with its matrix of year by age."""
    return np.array(values, float)[:, None, None]


def _walk(values: MaybeTraced, first: np.ndarray, steps: np.ndarray) -> MaybeTraced:
    return values[first] * np.exp(values[steps].cumsum(1))


def _ssb_per_fish(problem: Problem, z: MaybeTraced) -> MaybeTraced:
    return problem.biology.fecundity * np.exp(-problem.biology.spawning_time * z)


def equilibrium_per_recruit(z: MaybeTraced) -> MaybeTraced:
    """N at age for each recruit, if Z at age never changed."""
    ages = z.shape[0]
    survivors = np.exp(-(np.tri(ages, k=-1) @ z))
    return survivors / (1 - np.exp(-z) * np.eye(ages)[-1])


def largest(rows: MaybeTraced) -> MaybeTraced:
    """The largest value in each row of a matrix."""
    return rows[np.arange(rows.shape[0]), value_of(rows).argmax(axis=1)]


def sum_to_zero_basis(count: int) -> np.ndarray:
    """Orthonormal columns that each sum to zero, and are close to the axes after the first."""
    root = np.sqrt(count)
    return np.vstack([np.full(count - 1, -1 / root), np.eye(count - 1) - 1 / (count + root)])
