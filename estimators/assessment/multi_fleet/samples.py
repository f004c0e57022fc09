"""Totals and age compositions, and how well predicted numbers at age fit them."""

from collections.abc import Sequence

import numpy as np

from estimators.assessment.multi_fleet.problem import Compositions, Series, Totals
from estimators.common.fitting import MaybeTraced

HALF_LOG_2PI = np.log(2 * np.pi) / 2
CATCH_OFFSET = 1e-5
"""Added to a catch before its log is taken, so that a catch of zero can be fitted."""

LEAST_SHARE = 1e-15
NO_FISH = 1e-90


def log_sd(cv: float | np.ndarray) -> np.ndarray:
    """The SD of the log of a quantity with this CV. A CV that is not above zero counts as 100."""
    return np.sqrt(np.log1p(np.where(np.asarray(cv) > 0, cv, 100.0) ** 2))


def normal_misfit(error: MaybeTraced, sd: np.ndarray) -> MaybeTraced:
    """The negative log of a normal density, less its constant."""
    return np.log(sd) + np.square(error) / (2 * sd**2)


class Samples:
    """The landings of all fleets, or their discards, or all indices.

    The axes are the fleet or index, the year and the age. Each method's `numbers` are the model's
    numbers at age, on the same axes.
    has_year: the years that can be fitted. counts: the cells whose share counts in the misfit.
    has_total, has_ages: the years whose total, and whose composition, is fitted.
    shares: the observed compositions, which sum to 1 over the ages covered.
    """

    def __init__(
        self,
        series: Sequence[Series | None],
        has_age: Sequence[np.ndarray],
        has_year: np.ndarray,
        ages: int,
        offset: float = 0.0,
        counts: np.ndarray | bool = True,
    ) -> None:
        by_year, years = has_year.shape, has_year.shape[1]
        covered = np.reshape(has_age, (len(series), 1, ages))
        unknown = Totals(np.full(years, np.nan), np.ones(years))
        unsampled = Compositions(np.zeros((years, ages)), np.zeros(years))
        totals = [each.totals if each else unknown for each in series]
        compositions = [(each and each.compositions) or unsampled for each in series]

        def weights(parts: Sequence[Totals | Compositions]) -> np.ndarray:
            given = [np.ones((years, ages)) if p.weights is None else p.weights for p in parts]
            return np.where(covered, np.reshape(given, (*by_year, ages)), 0)

        self.offset, self.counts = offset, counts
        self.total_weights, self.share_weights = weights(totals), weights(compositions)
        self.totals = np.reshape([each.values for each in totals], by_year)
        self.sd = log_sd(np.reshape([each.cv for each in totals], by_year))
        self.has_total = has_year & ~np.isnan(self.totals)
        self.emphasis = np.reshape([each.emphasis for each in totals], (-1, 1)) * self.has_total
        self.log_totals = np.log(np.where(self.has_total, self.totals.clip(min=0) + offset, 1))

        amounts = np.reshape([each.amounts for each in compositions], (*by_year, ages)) * covered
        sums = amounts.sum(2)
        is_sampled = has_year & (sums > 0) & ~(self.totals <= 0)
        self.shares = amounts / np.where(is_sampled, sums, np.inf)[:, :, None]
        self.sample_size = np.reshape([c.sample_size for c in compositions], by_year) * has_year
        self.has_ages = is_sampled & (self.sample_size > 0)

    def predicted_totals(self, numbers: MaybeTraced) -> MaybeTraced:
        return (numbers * self.total_weights).sum(2)

    def predicted_shares(self, numbers: MaybeTraced) -> MaybeTraced:
        amounts = numbers * self.share_weights
        return amounts / np.maximum(amounts.sum(2)[:, :, None], NO_FISH)

    def log_errors(self, numbers: MaybeTraced) -> MaybeTraced:
        """The log of each total less that of its prediction. It counts only where `has_total`."""
        predicted = np.maximum(self.predicted_totals(numbers) + self.offset, NO_FISH)
        return self.log_totals - np.log(predicted)

    def total_misfit(self, numbers: MaybeTraced) -> MaybeTraced:
        if not self.emphasis.any():
            return 0.0
        return (self.emphasis * normal_misfit(self.log_errors(numbers), self.sd)).sum()

    def age_misfit(self, numbers: MaybeTraced) -> MaybeTraced:
        if not self.has_ages.any():
            return 0.0
        fish = self.sample_size[:, :, None] * self.shares * self.counts
        return (-fish * np.log(np.maximum(self.predicted_shares(numbers), LEAST_SHARE))).sum()

    def total_constant(self, is_last_year_only: bool = False) -> float:
        """What the lognormal density adds to `total_misfit`."""
        counts = self.has_total & (self.totals > 1e-15)
        if is_last_year_only:
            counts &= counts.cumsum(1) == counts.sum(1, keepdims=True)
        return float(self.emphasis[counts] @ (HALF_LOG_2PI + np.log(self.totals[counts])))

    def age_constant(self) -> float:
        """What the multinomial coefficients add to `age_misfit`."""
        from scipy.special import gammaln

        is_sized = self.sample_size > 0
        size = self.sample_size[is_sized]
        fish = np.floor(size[:, None] * self.shares[is_sized] + 0.5).clip(min=0)
        return float(gammaln(fish + 1).sum() - gammaln(np.floor(size) + 1).sum())

    def mean_age_residuals(self, numbers: np.ndarray) -> np.ndarray:
        """The observed less the predicted mean age, in standard errors. NaN with no sample."""
        predicted, age = self.predicted_shares(numbers), np.arange(self.shares.shape[2])
        mean = predicted @ age
        variance = (predicted * (age - mean[:, :, None]) ** 2).sum(2)
        variance = np.where(self.has_ages & (variance > 0), variance, np.nan)
        return (self.shares @ age - mean) * np.sqrt(self.sample_size / variance)

    def francis_multipliers(self, numbers: np.ndarray) -> np.ndarray:
        """For each series, the factor on its sample sizes that its mean ages bear out.

        This is method TA1.8 of Francis (2011). It is NaN with fewer than two samples.
        """
        residuals = [each[~np.isnan(each)] for each in self.mean_age_residuals(numbers)]
        variances = np.array([each.var(ddof=1) if len(each) > 1 else 0 for each in residuals])
        return 1 / np.where(variances > 0, variances, np.nan)
