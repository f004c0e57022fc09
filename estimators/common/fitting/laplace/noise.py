"""The covariance of the residuals: a deviation for each, and correlations within blocks."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

HALF_LOG_2PI = 0.5 * np.log(2 * np.pi)


class Blocks:
    """Which residuals are correlated.

    Each family is a table whose lines are blocks of residuals, all with one correlation matrix.
    Residuals that are in no family are independent.
    """

    def __init__(self, count: int, families: Sequence[np.ndarray]) -> None:
        self.count, self.families = count, families
        self.labels = np.arange(count)
        is_alone = np.ones(count, bool)
        for rows in families:
            self.labels[rows], is_alone[rows] = rows[:, :1], False
        self.alone = np.flatnonzero(is_alone)
        ones = [np.repeat(rows, rows.shape[1], axis=1).ravel() for rows in families]
        others = [np.tile(rows, rows.shape[1]).ravel() for rows in families]
        self.one = np.concatenate([self.alone, *ones])
        self.other = np.concatenate([self.alone, *others])
        self.ends = np.cumsum([len(self.alone), *map(len, ones)])

    def places(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        """Where these pairs of residuals are in the list of pairs."""
        codes = self.one * self.count + self.other
        order = np.argsort(codes)
        return order[np.searchsorted(codes[order], one * self.count + other)]


class ResidualCovariance:
    """The covariance of the residuals, from their deviations and correlations.

    Raises LinAlgError for a matrix that is no correlation matrix.
    `is_kept` leaves residuals out. Within a block, those that are kept must come first.
    """

    def __init__(
        self,
        blocks: Blocks,
        log_sd: np.ndarray,
        correlations: Sequence[np.ndarray],
        is_kept: np.ndarray | None = None,
    ) -> None:
        self.blocks, self.sd = blocks, np.exp(log_sd)
        kept = np.ones(blocks.count) if is_kept is None else is_kept.astype(float)
        self.constant = float(kept @ (log_sd + HALF_LOG_2PI))
        self.whiteners = [_whitener(matrix) for matrix in correlations]
        inverses = [kept[blocks.alone]]
        for rows, whitener in zip(blocks.families, self.whiteners, strict=True):
            inverses.append(((whitener.T * kept[rows][:, None, :]) @ whitener).ravel())
            self.constant -= float((kept[rows] @ np.log(whitener.diagonal())).sum())
        self.scales = 1 / (self.sd[blocks.one] * self.sd[blocks.other])
        self.precisions = np.concatenate(inverses) * self.scales

    def weighted(self, values: np.ndarray) -> np.ndarray:
        """The inverse covariance times the values."""
        return np.bincount(self.blocks.one, self.precisions * values[self.blocks.other])

    def whitened(self, values: np.ndarray) -> np.ndarray:
        """Each value standardised, given those before it in its block."""
        standard = values / self.sd
        for rows, whitener in zip(self.blocks.families, self.whiteners, strict=True):
            standard[rows] = standard[rows] @ whitener.T
        return standard

    def gradients(self, moments: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """The gradient of ½ log|Σ| + ½ tr(Σ⁻¹ moments), by each log SD and correlation matrix."""
        blocks, scaled, by_correlation = self.blocks, moments * self.scales, []
        for family, whitener in enumerate(self.whiteners):
            part = scaled[blocks.ends[family] : blocks.ends[family + 1]]
            matrices = part.reshape(-1, *whitener.shape)
            excess = len(matrices) * np.eye(len(whitener)) - whitener @ matrices.sum(0) @ whitener.T
            by_correlation.append(whitener.T @ excess @ whitener / 2)
        return 1 - np.bincount(blocks.one, self.precisions * moments), by_correlation


def _whitener(correlation: np.ndarray) -> np.ndarray:
    lower, failure = lapack.dpotrf(correlation, lower=1)
    if failure:
        raise np.linalg.LinAlgError("The correlations are not positive definite.")
    return lapack.dtrtri(lower, lower=1)[0]
