"""One-step-ahead residuals: each value against its prediction from all values before it."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse import csr_array
from scipy.special import wrightomega

from estimators.common.fitting.laplace.approximation import DensityParts, JointDensity, Mode
from estimators.common.fitting.laplace.noise import HALF_LOG_2PI


def filtered(
    mode: Mode, processes: Sequence[np.ndarray], observations: Sequence[np.ndarray], first_sd: float
) -> tuple[np.ndarray, np.ndarray]:
    """One-step residuals and their SDs, by a Kalman filter on the model linearised at its mode.

    The states come in equal steps. For each step, `processes` lists a residual for each of its
    states, and `observations` those to predict, in order. The first step's states are instead
    independent around zero. Fixed terms play no part in the predictions. Other rows are NaN.
    """
    point, means = mode.point, mode.point.joint.means
    noise, blocks = point.setting.noise, point.joint.blocks
    size = means.state_count // len(observations)
    slots, shape = (means.slot_rows, means.slot_states), (means.count, means.state_count)
    slopes = csr_array((point.expansion.slopes, slots), shape)
    precision = csr_array((noise.precisions, (blocks.one, blocks.other)))
    steps = means.slot_states // size
    remembered = size * int((steps[point.joint.one] - steps[point.joint.other]).max(initial=1))

    # The mean and covariance are of the latest states' departures from the mode.
    mean, covariance = -mode.states[:size], first_sd**2 * np.eye(size)
    residuals, deviations = np.full((2, means.count), np.nan)
    for step, (process, observed) in enumerate(zip(processes, observations, strict=True)):
        end, new = (step + 1) * size, len(process)
        rows = np.concatenate([process, observed])
        design = slopes[rows][:, end - new - len(mean) : end].toarray()
        errors = np.linalg.inv(precision[rows][:, rows].toarray())
        if new:
            inverse = np.linalg.inv(design[:new, -size:])
            transition = -inverse @ design[:new, :-size]
            crossed = transition @ covariance
            added = crossed @ transition.T + inverse @ errors[:new, :new] @ inverse.T
            mean = np.append(mean, transition @ mean + inverse @ point.residuals[process])
            covariance = np.block([[covariance, crossed.T], [crossed, added]])
        if len(observed):
            crossed = design[new:] @ covariance
            lower = np.linalg.cholesky(crossed @ design[new:].T + errors[new:, new:])
            innovations = point.residuals[observed] - design[new:] @ mean
            solved = solve_triangular(lower, np.column_stack([innovations, crossed]), lower=True)
            residuals[observed], gain = solved[:, 0], solved[:, 1:]
            deviations[observed] = lower.diagonal()
            mean, covariance = mean + residuals[observed] @ gain, covariance - gain.T @ gain
        mean, covariance = mean[-remembered:], covariance[-remembered:, -remembered:]
    return residuals, deviations


def refitted(
    joint: JointDensity,
    setting: Callable[[np.ndarray], DensityParts],
    rows: np.ndarray,
    start: np.ndarray,
) -> np.ndarray:
    """One-step residuals of the last `rows`, by finding the mode again as each is taken away.

    A value's predictive density and its slope there give the normal that it is measured against.
    `setting` takes which residuals are kept. NaN where there is no mode.
    """
    values, slopes = np.full(len(rows) + 1, np.nan), np.full(len(rows), np.nan)
    for count in range(len(rows), -1, -1):
        is_kept = np.ones(joint.means.count, bool)
        is_kept[rows[count:]] = False
        if mode := joint.mode(setting(is_kept), start):
            start, values[count] = mode.states, mode.value
            if count:
                slopes[count - 1] = mode.sensitivities().targets[rows[count - 1]]
    with np.errstate(divide="ignore"):
        logs = 2 * (np.diff(values) - HALF_LOG_2PI + np.log(np.abs(slopes)))
    return np.sign(slopes) * np.sqrt(wrightomega(logs))
