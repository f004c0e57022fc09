"""How the parameters enter the equations: catchabilities, powers, curves, and the errors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import expit

from estimators.assessment.state_space.problem import NO_KEY, Source
from estimators.assessment.state_space.solving.equations import Equations
from estimators.common.fitting.laplace.approximation import DensityParts, JointDensity, Mode
from estimators.common.fitting.laplace.noise import Blocks, ResidualCovariance
from estimators.common.fitting.laplace.search import Trial
from estimators.errors import InputError

NONE = -1
"""The place of a parameter that a row lacks. It reads as zero."""


@dataclass(frozen=True)
class CorrelatedBlocks:
    """Blocks of residuals that share one correlation matrix."""

    rows: np.ndarray
    places: np.ndarray
    correlation: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    """From the parameters at `places`, the matrix, and its derivative by each of them."""


def ar1_correlation(lags: np.ndarray, atanh_rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation matrix ρ^lag, and its derivative by atanh ρ."""
    rho = np.tanh(atanh_rho[0])
    return rho**lags, (lags * rho ** np.maximum(lags - 1, 0) * (1 - rho * rho))[None]


def distance_correlation(
    gaps: np.ndarray, log_distances: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The correlation matrix of ages at uneven distances, and its derivatives by their logs.

    0.5^distance. `gaps` counts, for each parameter, its gaps between each two ages.
    """
    logs = np.log(0.5) * np.exp(log_distances)[:, None, None] * gaps
    matrix = np.exp(logs.sum(axis=0))
    return matrix, matrix * logs


def density_dependence(curve: str, x: np.ndarray) -> np.ndarray:
    """The fall in log recruits per spawner at x = log(β·SSB), and its first three derivatives."""
    if curve == "ricker":
        return np.tile(np.exp(x), (4, 1))
    p = expit(x)
    return np.array([np.logaddexp(0, x), p, p * (1 - p), p * (1 - p) * (1 - 2 * p)])


class Density:
    """The model's likelihood as a function of its parameters.

    `shift`, `power` and `sd` give, for each row, the place of that parameter.
    A survey's log q + b·n is searched as log q + n₀ + b(n − n₀), with n₀ from `centre_on`. As n
    is far from zero, q and b would otherwise lie along a narrow, curved valley.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations, self.problem = equations, equations.problem
        self.names: list[str] = []
        self.families: list[CorrelatedBlocks] = []
        self.shift, self.power, self.sd = np.full((3, equations.count), NONE)
        self.observed, self.log_sd, self.centres = np.zeros((3, equations.count))
        self.signs = np.ones(equations.count)
        self.curved, self.beta = np.zeros(0, int), NONE
        self._add_processes()
        for source, rows in zip(self.problem.sources, equations.source_rows, strict=True):
            self._add_source(source, rows)
        self.blocks = Blocks(equations.count, [family.rows for family in self.families])

    @cached_property
    def joint(self) -> JointDensity:
        year = self.equations.states.shape[1]
        return JointDensity(self.equations.means, self.blocks, self.equations.fixed_terms(), year)

    def _place(self, name: str) -> int:
        if name not in self.names:
            self.names.append(name)
        return self.names.index(name)

    def _places(self, sort: str, keys: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(keys, return_inverse=True)
        places = [NONE if key == NO_KEY else self._place(f"{sort}[{key}]") for key in distinct]
        return np.array(places, int)[which].reshape(keys.shape)

    def _add_processes(self) -> None:
        problem, equations = self.problem, self.equations
        f_keys = problem.f_sd_keys[equations.youngest]
        if NO_KEY in f_keys or NO_KEY in problem.n_sd_keys:
            raise InputError("Every age needs a standard deviation for its N, and for any F.")
        self.sd[equations.f_rows] = self._places("log_sd_f", f_keys)
        self.sd[equations.n_rows] = self._places("log_sd_n", problem.n_sd_keys)
        if problem.f_correlation != "none" and len(f_keys) > 1 and equations.f_rows.size:
            lags = np.abs(np.subtract.outer(*[np.arange(len(f_keys))] * 2))
            lags = lags if problem.f_correlation == "ar1" else np.minimum(lags, 1)
            places = np.array([self._place("atanh_rho")])
            self.families.append(
                CorrelatedBlocks(equations.f_rows, places, partial(ar1_correlation, lags))
            )
        if problem.curve != "random-walk":
            self.curved = equations.n_rows[:, 0]
            self.shift[self.curved], self.beta = self._place("log_alpha"), self._place("log_beta")

    def _add_source(self, source: Source, table: np.ndarray) -> None:
        is_used = table >= 0
        rows = table[is_used]

        def used(keys: np.ndarray | None) -> np.ndarray:
            return np.broadcast_to(NO_KEY if keys is None else keys, table.shape)[is_used]

        self.observed[rows] = np.log(source.values[is_used])
        if source.measures == "catch":
            self.shift[rows] = self._places("log_scale", used(self.problem.scale_keys))
            self.signs[rows] = -1
        else:
            self.shift[rows] = self._places("log_q", used(source.q_keys))
            self.power[rows] = self._places("log_power", used(source.power_keys))

        weights = np.full(len(rows), np.nan) if source.weights is None else used(source.weights)
        if (weights <= 0).any() or np.isinf(weights).any():
            raise InputError(f"The weights or variances of {source.name} must be above zero.")
        is_fixed = source.is_weight_variance & ~np.isnan(weights)
        if NO_KEY in used(source.sd_keys)[~is_fixed]:
            raise InputError(f"{source.name} has values at an age with no standard deviation.")
        self.sd[rows] = self._places("log_sd_obs", np.where(is_fixed, NO_KEY, used(source.sd_keys)))
        self.log_sd[rows] = np.nan_to_num(np.log(weights)) * np.where(is_fixed, 0.5, -0.5)
        if source.distance_keys is not None:
            for pattern in np.unique(is_used[is_used.sum(axis=1) > 1], axis=0):
                blocks = table[(is_used == pattern).all(axis=1)][:, pattern]
                self._add_correlated(source, blocks, np.flatnonzero(pattern))

    def _add_correlated(self, source: Source, rows: np.ndarray, ages: np.ndarray) -> None:
        keys = np.asarray(source.distance_keys)[ages[0] : ages[-1]]
        if NO_KEY in keys:
            raise InputError(f"{source.name} has correlated ages with no distance between them.")
        places = self._places("log_distance", keys)
        distinct = np.unique(places)
        passed = np.cumsum(np.append(NONE, places) == distinct[:, None], axis=1)[:, ages - ages[0]]
        gaps = np.abs(passed[:, :, None] - passed[:, None, :])
        self.families.append(CorrelatedBlocks(rows, distinct, partial(distance_correlation, gaps)))

    def centre_on(self, log_sums: np.ndarray) -> None:
        """Set n₀ for each q that has a power.

        Only a q that always goes with the same power can be centred.
        """
        for q in np.unique(self.shift[(self.power != NONE) & (self.shift != NONE)]):
            rows = self.shift == q
            if np.ptp(self.power[rows]) == 0:
                self.centres[rows] = log_sums[rows].mean()

    def reported(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parameters without their centring, and the derivatives of those by these."""
        rows = np.flatnonzero(self.centres)
        q, power, centres = self.shift[rows], self.power[rows], self.centres[rows]
        values, jacobian = parameters.copy(), np.eye(len(parameters))
        values[q] -= np.expm1(parameters[power]) * centres
        jacobian[q, power] = -np.exp(parameters[power]) * centres
        return values, jacobian

    def searched(self, reported: np.ndarray) -> np.ndarray:
        """The parameters on the centred scale of the search: the inverse of `reported`."""
        return 2 * reported - self.reported(reported)[0]

    def setting(self, parameters: np.ndarray, is_kept: np.ndarray | None = None) -> DensityParts:
        values = np.append(parameters, 0)
        powers = np.exp(values[self.power])

        def links(log_sums: np.ndarray) -> Any:
            table = np.zeros((4, len(log_sums)))
            table[0], table[1] = powers * log_sums, powers
            if self.curved.size:
                x = log_sums[self.curved] + values[self.beta]
                table[:, self.curved] -= density_dependence(self.problem.curve, x)
            return table

        correlations = [family.correlation(values[family.places])[0] for family in self.families]
        return DensityParts(
            targets=self.observed - self.signs * values[self.shift] + (powers - 1) * self.centres,
            links=links,
            noise=ResidualCovariance(
                self.blocks, self.log_sd + values[self.sd], correlations, is_kept
            ),
        )

    def marginal(self, parameters: np.ndarray, states: np.ndarray) -> Trial | None:
        """Laplace's approximation and its gradient. None where the states have no mode."""
        try:
            mode = self.joint.mode(self.setting(parameters), states)
        except np.linalg.LinAlgError:
            return None
        if mode is None:
            return None
        gradient = self._gradient(parameters, mode)
        return Trial(parameters, mode, gradient) if np.isfinite(gradient).all() else None

    def _gradient(self, parameters: np.ndarray, mode: Mode) -> np.ndarray:
        by, log_sums = mode.sensitivities(), mode.point.expansion.log_sums
        powers = np.exp(np.append(parameters, 0)[self.power])
        by_power = powers * (by.links[0] * (log_sums - self.centres) + by.links[1])
        gradient = self.totals(self.shift, -self.signs * by.targets)
        gradient += self.totals(self.power, by_power) + self.totals(self.sd, by.log_sd)
        if self.curved.size:
            x = log_sums[self.curved] + parameters[self.beta]
            slopes = density_dependence(self.problem.curve, x)[1:]
            gradient[self.beta] -= (np.array(by.links)[:, self.curved] * slopes).sum()
        for family, by_matrix in zip(self.families, by.correlations, strict=True):
            slopes = family.correlation(parameters[family.places])[1]
            gradient[family.places] += (slopes * by_matrix).sum(axis=(1, 2))
        return gradient

    def totals(self, places: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Add up rows' values by their parameter."""
        return np.bincount(places + 1, values, len(self.names) + 1)[1:]
