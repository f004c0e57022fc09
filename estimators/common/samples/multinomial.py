"""The multinomial model of an age-length key.

The share of age a at length m is proportional to exp(α_a + β_a·m). A bootstrap fits thousands of
keys, so Newton's method is written out here to fit a stack of them at once.
"""

import numpy as np

from estimators.errors import FitError

# Too small to move a sound fit. It keeps the fit finite where two ages do not overlap in length.
RIDGE = 1e-7
TOLERANCE = 1e-10
MAX_STEPS = 200


def modelled_shares(aged: np.ndarray, midpoints: np.ndarray) -> np.ndarray:
    """The fitted shares, from counts by key, bin and age. An age that a key never saw gets none."""
    in_bin, of_age = aged.sum(axis=2), aged.sum(axis=1)
    weights = in_bin / in_bin.sum(axis=1, keepdims=True)
    centred = midpoints - (weights @ midpoints)[:, None]
    variance = (weights * centred**2).sum(axis=1, keepdims=True)
    has_spread = (in_bin > 0).sum(axis=1, keepdims=True) > 1
    scaled = centred * has_spread / np.sqrt(np.where(has_spread, variance, 1))
    design = np.stack([np.ones_like(scaled), scaled], axis=2)
    offset = np.where(of_age > 0, np.log(np.maximum(of_age, 1e-300)), -1e9)[:, None, :]
    # The ridge grows with a large sample, to stay above the rounding of its Hessian.
    size = np.maximum(1, in_bin.sum(axis=1) / 1000)
    aged = aged / size[:, None, None]

    def log_shares(keys: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        linear = design[keys] @ coefficients + offset[keys]
        linear -= linear.max(axis=2, keepdims=True)
        return linear - np.log(np.exp(linear).sum(axis=2, keepdims=True))

    def objective(keys: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        penalty = RIDGE / 2 * (coefficients**2).sum(axis=(1, 2))
        return penalty - (aged[keys] * log_shares(keys, coefficients)).sum(axis=(1, 2))

    every = np.arange(len(aged))
    fitted, keys = np.zeros((len(aged), 2, aged.shape[2])), every
    for _ in range(MAX_STEPS):
        now = fitted[keys]
        step, gain = _newton_step(aged[keys], design[keys], np.exp(log_shares(keys, now)), now)
        before = objective(keys, now)
        for _ in range(50):
            is_worse = objective(keys, now - step) > before + TOLERANCE
            if not is_worse.any():
                break
            step[is_worse] /= 2
        fitted[keys] = now - step
        keys = keys[gain > TOLERANCE]
        if not len(keys):
            return np.exp(log_shares(every, fitted))
    raise FitError("The multinomial model of the age-length key did not converge.")


def _newton_step(
    aged: np.ndarray, design: np.ndarray, shares: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The step to take away from each key's coefficients, and twice the gain that it promises."""
    keys, bins, ages = aged.shape
    in_bin = aged.sum(axis=2, keepdims=True)
    expected = in_bin * shares
    gradient = (design.swapaxes(1, 2) @ (expected - aged) + RIDGE * coefficients).reshape(
        keys, -1, 1
    )
    terms = (design[..., None] * shares[:, :, None, :]).reshape(keys, bins, -1)
    hessian = RIDGE * np.eye(2 * ages) - (terms * in_bin).swapaxes(1, 2) @ terms
    each = np.arange(ages)
    for row, column in np.ndindex(2, 2):
        products = (design[..., row] * design[..., column])[:, None, :]
        hessian[:, row * ages + each, column * ages + each] += (products @ expected)[:, 0]
    step = np.linalg.solve(hessian, gradient)
    return step.reshape(coefficients.shape), (step * gradient).sum(axis=(1, 2))
