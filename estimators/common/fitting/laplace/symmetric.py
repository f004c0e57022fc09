"""Positive definite matrices, held as a flat list of their lower entries within a band."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

LEAST_PIVOT = 1e-13
"""As a share of its diagonal entry."""


@dataclass(frozen=True)
class Band:
    """The layout of a matrix that is zero further than `width` from its diagonal."""

    size: int
    width: int

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return np.minimum(rows, columns) * (self.width + 1) + np.abs(rows - columns)

    def summed(self, places: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The entries, from contributions that are listed for both triangles."""
        entries = np.bincount(places, values, self.size * (self.width + 1)) / 2
        entries[:: self.width + 1] *= 2
        return entries

    def factor(self, entries: np.ndarray) -> "Factor | None":
        """The Cholesky factor. None unless the matrix is positive definite."""
        lower, failure = lapack.dpbtrf(entries.reshape(self.size, -1).T, lower=1)
        if failure or not np.isfinite(lower[0]).all():
            return None
        return Factor(self, lower, (lower[0] ** 2 < LEAST_PIVOT * entries[:: self.width + 1]).any())

    @cached_property
    def block_size(self) -> int:
        """The size of blocks that make the matrix tridiagonal. A wide band is one dense block."""
        return max(self.width, 1) if 3 * self.width < self.size else self.size

    @cached_property
    def block_places(self) -> np.ndarray:
        """Where each entry lies in a stack of diagonal blocks, each above its lower neighbour."""
        column, below = np.divmod(np.arange(self.size * (self.width + 1)), self.width + 1)
        block, within = np.divmod(column, self.block_size)
        return ((2 * block * self.block_size) + within + below) * self.block_size + within


@dataclass(frozen=True)
class Factor:
    """A Cholesky factor, in LAPACK's storage for bands."""

    band: Band
    lower: np.ndarray
    is_singular: bool
    """Rounding lets some singular matrices through, with a pivot that is only noise."""

    @property
    def half_log_determinant(self) -> float:
        return float(np.log(self.lower[0]).sum())

    def solve(self, right: np.ndarray) -> np.ndarray:
        return lapack.dpbtrs(self.lower, right, lower=1)[0]

    def correlated(self, normals: np.ndarray) -> np.ndarray:
        """Turn independent standard normals into ones whose covariance is the inverse matrix."""
        return lapack.dtbtrs(self.lower, normals[:, None], uplo="L", trans="T")[0][:, 0]

    def inverse_entries(self) -> np.ndarray:
        """The inverse within the band, by a recursion from the last block to the first."""
        size, places = self.band.block_size, self.band.block_places
        count = -(-self.band.size // size)
        blocks = np.zeros((count, 2, size, size))
        blocks.ravel()[places] = self.lower.T.ravel()
        padding = np.arange(self.band.size - (count - 1) * size, size)
        blocks[-1, 0, padding, padding] = 1
        if count == 1:
            blocks[0, 0] = lapack.dpotri(blocks[0, 0], lower=1)[0]
            return blocks.ravel()[places]
        inverted = np.array([lapack.dtrtri(block, lower=1)[0] for block in blocks[:, 0]])
        gains = -blocks[:, 1] @ inverted
        blocks[:, 0] = inverted.transpose(0, 2, 1) @ inverted
        later = blocks[-1, 0]
        for (diagonal, below), gain in zip(blocks[-2::-1], gains[-2::-1], strict=True):
            np.dot(later, gain, out=below)
            diagonal += np.dot(gain.T, below)
            later = diagonal
        return blocks.ravel()[places]
