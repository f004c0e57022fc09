"""Standard errors of what follows from the states, with the parameters' own uncertainty."""

import numpy as np

from estimators.assessment.state_space.problem import LogEstimates
from estimators.assessment.state_space.solving.equations import Contribution, Equations, log_caught
from estimators.common.fitting import FLAT_CURVATURE
from estimators.common.fitting.laplace.search import Optimum


def known_se(variance: np.ndarray, along_flat: np.ndarray) -> np.ndarray:
    """Standard errors, NaN where a flat direction would at least double the variance."""
    is_known = (variance > 0) & ((along_flat**2).sum(axis=-1) / FLAT_CURVATURE <= variance)
    return np.sqrt(np.where(is_known, variance, np.nan))


class StateEstimates:
    """The states of each year, with the covariance H⁻¹ + D V D′, where D = dû/dθ."""

    def __init__(self, equations: Equations, optimum: Optimum) -> None:
        self.equations = equations
        mode, slopes = optimum.trial.mode, optimum.state_slopes[equations.states]
        self.states = mode.states[equations.states]
        self.covariances = mode.covariances(equations.states)
        self.covariances += slopes @ optimum.covariance @ slopes.transpose(0, 2, 1)
        self.along_flat = slopes @ optimum.flat_directions
        se = known_se(self.covariances.diagonal(axis1=1, axis2=2), self.along_flat)
        ages, is_fished = equations.shape[1], equations.is_fished
        self.log_n = LogEstimates(self.states[:, :ages], se[:, :ages])
        self.log_f = LogEstimates(
            np.where(is_fished, self.states[:, equations.f_columns], -np.inf),
            np.where(is_fished, se[:, equations.f_columns], np.nan),
        )

    def log_total(self, fish: Contribution) -> LogEstimates:
        m, f = self.equations.problem.m, np.exp(self.log_f.value)
        if fish.is_caught:
            is_fished = self.equations.is_fished
            caught, by_log_f, *_ = log_caught(np.where(is_fished, self.log_f.value, 0), m)
            parts = np.where(is_fished, fish.weight * np.exp(self.log_n.value + caught), 0)
        else:
            by_log_f = -fish.f_share * f
            parts = fish.weight * np.exp(self.log_n.value + by_log_f - fish.m_share * m)
        return self._log_of(parts.sum(axis=1), parts, parts * by_log_f)

    def log_mean_f(self, first: int, last: int) -> LogEstimates:
        ages = self.equations.problem.ages
        is_counted = (ages >= first) & (ages <= last)
        parts = np.exp(self.log_f.value) * is_counted / is_counted.sum()
        return self._log_of(parts.sum(axis=1), np.zeros_like(parts), parts)

    def _log_of(
        self, totals: np.ndarray, by_log_n: np.ndarray, by_log_f: np.ndarray
    ) -> LogEstimates:
        slopes = by_log_f @ np.eye(self.states.shape[1])[self.equations.f_columns]
        slopes[:, : by_log_n.shape[1]] += by_log_n
        with np.errstate(divide="ignore", invalid="ignore"):
            slopes /= totals[:, None]
            variance = np.einsum("yi,yij,yj->y", slopes, self.covariances, slopes)
            along_flat = np.einsum("yi,yik->yk", slopes, self.along_flat)
            return LogEstimates(np.log(totals), known_se(variance, along_flat))

    def last_year(self) -> tuple[list[str], np.ndarray]:
        """The names and covariance of the last year's states, NaN where an error is unknown."""
        ages, is_fished = self.equations.problem.ages, self.equations.is_fished
        names = [f"log_n[{age}]" for age in ages] + [f"log_f[{age}]" for age in ages[is_fished]]
        columns = np.append(np.arange(len(ages)), self.equations.f_columns[is_fished])
        is_known = np.isfinite(np.append(self.log_n.se[-1], self.log_f.se[-1, is_fished]))
        covariance = self.covariances[-1][np.ix_(columns, columns)]
        return names, np.where(np.outer(is_known, is_known), covariance, np.nan)
