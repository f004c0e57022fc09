"""The search for the best parameters, and what it found."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimators.assessment.multi_fleet.equations import Stock
from estimators.assessment.multi_fleet.layout import Layout
from estimators.assessment.multi_fleet.objective import Objective
from estimators.assessment.multi_fleet.problem import Problem, Series
from estimators.common.fitting import Fit, minimise
from estimators.common.fitting.derivatives import Traced
from estimators.contract import JITTER_SD, Start
from estimators.errors import InputError

PARAMETER = "parameter"
"""The quantity in which a run keeps `Solution.parameters`, by series, for another to start from."""

ROUGH_GAIN, LEAST_GAIN = 0.5, 1e-6
"""The gains at which a stage ends. A knife-edge curve would go on gaining ever less."""

ROUGH_SELECTIVITY = 1e-3
"""The least selectivity at an age until the fit is close. One that a long step has taken to
nothing can only double at each step back."""

FLAT_SHARE = 0.002
LEAST_CURVATURE = 1e-10


class StrictFit(Fit):
    """A fit that gives no standard error even for what depends only slightly on a flat direction.

    Old fish of the first year that no data see may be a tiny part of a later SSB. But there could
    be any number of them, so that SSB is still not known.
    """

    def se(self, quantity: Traced) -> np.ndarray:
        se, flat = super().se(quantity), self.flat_directions
        curvatures = np.abs((flat * (self.hessian @ flat)).sum(axis=0)).clip(min=LEAST_CURVATURE)
        left_out = ((quantity.jacobian @ flat) ** 2 / curvatures).sum(axis=-1)
        return np.where(left_out <= FLAT_SHARE * se**2, se, np.nan)


@dataclass(frozen=True)
class Multipliers:
    """Francis's factors on the sample sizes, by fleet or index. NaN where there is none."""

    landings: np.ndarray
    discards: np.ndarray
    indices: np.ndarray


@dataclass(frozen=True)
class Solution:
    """A fitted problem.

    objective: its `landings`, `discards` and `indices` hold the data as they were fitted, and
        give their predictions from the stock's `landings`, `discards` and `index_numbers`.
    fit: its `value` is the objective. It warns of bounds and of what is not identified, and gives
        the standard errors of whatever is worked out from `traced`.
    """

    problem: Problem
    objective: Objective
    fit: Fit

    @cached_property
    def stock(self) -> Stock:
        return self.objective.equations.stock(self.fit.point)

    @cached_property
    def traced(self) -> Stock:
        return self.objective.equations.stock(self.fit.traced)

    @property
    def parts(self) -> dict[str, float]:
        return {name: float(part) for name, part in self.objective.parts(self.stock).items()}

    @property
    def parameters(self) -> dict[str, float]:
        """The estimated parameters on their natural scale, in the order of `traced.values`."""
        return dict(zip(self.fit.unknowns.names, self.stock.values.tolist(), strict=False))

    @property
    def at_bound(self) -> list[str]:
        return [self.fit.unknowns.names[at] for at in np.flatnonzero(self.fit.is_at_bound)]

    @property
    def francis_multipliers(self) -> Multipliers:
        objective, stock = self.objective, self.stock
        return Multipliers(
            objective.landings.francis_multipliers(stock.landings),
            objective.discards.francis_multipliers(stock.discards),
            objective.indices.francis_multipliers(stock.index_numbers),
        )


def fit(problem: Problem, start: Start | None = None) -> Solution:
    """Fit first with selectivity and steepness held, and then with everything.

    In one stage, selectivity takes up the error of the starting stock, and often stays wrong.
    The second stage is a rough search, and then an exact one.
    """
    objective = Objective(problem)
    unknowns, held = objective.layout.unknowns, objective.layout.shape_count
    if not unknowns.names:
        raise InputError("Every parameter is held at its guess, so there is nothing to estimate.")
    point = _starting_point(objective.layout, start or Start())
    lower, upper = np.array(unknowns.lower), np.array(unknowns.upper)
    is_shape, by_age = np.arange(len(point)) < held, objective.layout.by_age
    is_by_age = np.isin(np.arange(len(point)), by_age)
    for least, most in (
        (np.where(is_shape, point, lower), np.where(is_shape, point, upper)),
        (np.where(is_by_age, np.minimum(point, ROUGH_SELECTIVITY), lower), upper),
    ):
        bounded = replace(unknowns, lower=list(least), upper=list(most))
        point = minimise(objective, bounded, point, least_gain=ROUGH_GAIN).point
    end = minimise(objective, unknowns, point, least_gain=LEAST_GAIN)
    if end.is_unsettled.any():
        end = minimise(objective, unknowns, end.point)
    return Solution(
        problem, objective, StrictFit(unknowns, end.point, end.value, end.gradient, end.hessian)
    )


def _starting_point(layout: Layout, start: Start) -> np.ndarray:
    unknowns, known = layout.unknowns, _past_parameters(start)
    point = np.array(unknowns.start)
    for at, name in enumerate(unknowns.names):
        if name in known:
            point[at] = np.log(known[name]) if layout.is_log[at] else known[name]
    sd = np.full(len(point), JITTER_SD)
    # Steps add up over the years, and selectivity and steepness have narrow bounds.
    steps = np.concatenate([layout.f_steps, layout.q_steps])
    sd[steps[steps >= 0]] /= np.sqrt(steps.shape[1])
    sd[: layout.shape_count] *= np.where(layout.is_log, 1, point.clip(0, 1) / 2)[
        : layout.shape_count
    ]
    return np.clip(start.jittered(point, sd), unknowns.lower, unknowns.upper)


def _past_parameters(start: Start) -> Mapping[str, float]:
    if start.base is None:
        return {}
    rows = start.base.estimates[start.base.estimates["quantity"] == PARAMETER]
    return dict(zip(rows["series"], rows["value"], strict=True))


def reweighted(problem: Problem, multipliers: Multipliers) -> Problem:
    """The problem with its sample sizes multiplied, where they have a multiplier."""

    def scaled(series: Series, factor: float) -> Series:
        if series.compositions is None or np.isnan(factor):
            return series
        size = series.compositions.sample_size * factor
        return replace(series, compositions=replace(series.compositions, sample_size=size))

    fleets = tuple(
        replace(
            fleet,
            landings=scaled(fleet.landings, multipliers.landings[at]),
            discards=fleet.discards and scaled(fleet.discards, multipliers.discards[at]),
        )
        for at, fleet in enumerate(problem.fleets)
    )
    indices = tuple(
        replace(index, observed=scaled(index.observed, multipliers.indices[at]))
        for at, index in enumerate(problem.indices)
    )
    return replace(problem, fleets=fleets, indices=indices)
