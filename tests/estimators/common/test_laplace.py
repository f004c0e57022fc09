"""Laplace's approximation is exact for a linear normal model, whose answers have closed forms.

Two states a step follow x(t) = 0.7 x(t−1) + error, and each is seen with error. Both sorts of
error are correlated within a step.
"""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from estimators.common.fitting.laplace.approximation import DensityParts, FixedTerm, JointDensity
from estimators.common.fitting.laplace.means import Means
from estimators.common.fitting.laplace.noise import Blocks, ResidualCovariance
from estimators.common.fitting.laplace.prediction import filtered, refitted
from estimators.common.fitting.laplace.search import Limits, Trial, search
from estimators.common.fitting.laplace.symmetric import Band

STEPS, KEPT, FIRST_SD, PROCESS_SD, SEEN_SD = 9, 0.7, 2.0, 0.5, 0.3
PROCESS_R, SEEN_R = np.array([[1, 0.6], [0.6, 1]]), np.array([[1, -0.4], [-0.4, 1]])
STATES = np.arange(2 * STEPS)
PROCESSES, SEEN = STATES[:-2], len(STATES) - 2 + STATES
DATA = np.random.default_rng(1).normal(size=len(STATES))


def zeros(values):
    return np.zeros((4, len(values)))


def identity(values):
    return np.array([values, np.ones(len(values)), *zeros(values)[2:]])


BLOCKS = Blocks(SEEN[-1] + 1, [PROCESSES.reshape(-1, 2), SEEN.reshape(-1, 2)])
JOINT = JointDensity(
    Means(
        count=BLOCKS.count,
        state_count=len(STATES),
        term_rows=SEEN,
        levels=STATES,
        rates=STATES,
        constants=np.zeros(len(STATES)),
        curves=zeros,
        linear_rows=np.tile(PROCESSES, 2),
        linear_states=np.append(STATES[2:], STATES[:-2]),
        linear_weights=np.repeat([-1, KEPT], len(PROCESSES)),
    ),
    BLOCKS,
    [FixedTerm.of(np.eye(len(STATES))[:2], np.zeros(2), FIRST_SD**2 * np.eye(2))],
)


def setting(is_kept=None):
    log_sd = np.log(np.repeat([PROCESS_SD, SEEN_SD], [len(PROCESSES), len(SEEN)]))
    noise = ResidualCovariance(BLOCKS, log_sd, [PROCESS_R, SEEN_R], is_kept)
    return DensityParts(np.append(np.zeros(len(PROCESSES)), DATA), identity, noise)


def prior_covariance():
    lags = np.subtract.outer(range(STEPS), range(STEPS))
    carried = np.kron(np.tril(KEPT ** np.abs(lags)), np.eye(2))
    errors = np.kron(np.eye(STEPS), PROCESS_SD**2 * PROCESS_R)
    errors[:2, :2] = FIRST_SD**2 * np.eye(2)
    return carried @ errors @ carried.T


PRIOR = prior_covariance()
OF_DATA = PRIOR + np.kron(np.eye(STEPS), SEEN_SD**2 * SEEN_R)
INNOVATIONS = np.linalg.solve(np.linalg.cholesky(OF_DATA), DATA)


@pytest.fixture
def mode():
    return JOINT.mode(setting(), np.full(len(STATES), 5.0))


def test_the_value_is_the_normal_density_of_the_data(mode):
    assert -mode.value == pytest.approx(multivariate_normal(cov=OF_DATA).logpdf(DATA), abs=1e-10)


def test_the_states_and_their_covariance_are_the_smoothers(mode):
    gain, steps = PRIOR @ np.linalg.inv(OF_DATA), STATES.reshape(-1, 2)
    np.testing.assert_allclose(mode.states, gain @ DATA, atol=1e-9)
    expected = (PRIOR - gain @ PRIOR)[steps[:, :, None], steps[:, None, :]]
    np.testing.assert_allclose(mode.covariances(steps), expected, atol=1e-10)


def test_the_gradient_by_the_data_is_the_normal_densitys(mode):
    expected = np.linalg.solve(OF_DATA, DATA)
    np.testing.assert_allclose(mode.sensitivities().targets[SEEN], expected, atol=1e-8)


def test_filtered_residuals_are_the_innovations(mode):
    processes = [PROCESSES[:0], *PROCESSES.reshape(-1, 2)]
    residuals, sd = filtered(mode, processes, list(SEEN.reshape(-1, 2)), FIRST_SD)
    np.testing.assert_allclose(residuals[SEEN], INNOVATIONS, atol=1e-8)
    np.testing.assert_allclose(sd[SEEN], np.linalg.cholesky(OF_DATA).diagonal())


def test_refitted_residuals_are_the_innovations(mode):
    np.testing.assert_allclose(refitted(JOINT, setting, SEEN, mode.states), INNOVATIONS, atol=1e-6)


def test_states_that_nothing_fixes_have_no_mode():
    unseen = setting(is_kept=np.zeros(BLOCKS.count, bool))
    assert JOINT.mode(unseen, np.zeros(len(STATES))) is None


@pytest.mark.parametrize(("size", "width"), [(1, 0), (7, 0), (10, 2), (12, 3), (23, 4), (9, 8)])
def test_the_inverse_within_a_band_is_the_dense_one(size, width):
    rows, columns = np.indices((size, size))
    inside = np.abs(rows - columns) <= width
    matrix = np.random.default_rng(size).uniform(-1, 1, (size, size)) * inside
    matrix = matrix + matrix.T + (4 * width + 3) * np.eye(size)
    band = Band(size, width)
    places = band.places(rows[inside], columns[inside])
    inverse = band.factor(band.summed(places, matrix[inside])).inverse_entries()
    np.testing.assert_allclose(inverse[places], np.linalg.inv(matrix)[inside], atol=1e-12)


def searched_below(wall):
    """For the log SD of the data, where the states have no mode above `wall`."""

    def marginal(parameters, states):
        if parameters[0] > wall:
            return None
        base = setting()
        log_sd = np.where(np.arange(BLOCKS.count) < SEEN[0], np.log(PROCESS_SD), parameters[0])
        noise = ResidualCovariance(BLOCKS, log_sd, [PROCESS_R, SEEN_R])
        mode = JOINT.mode(DensityParts(base.targets, base.links, noise), states)
        return Trial(parameters, mode, mode.sensitivities().log_sd[SEEN].sum(keepdims=True))

    start = marginal(np.array([-2.0]), np.zeros(len(STATES)))
    return search(marginal, start, Limits(np.array([-9.0]), np.array([9.0])), np.ones(1))


def test_the_search_steps_back_from_a_failed_solve_to_the_maximum():
    grid, errors = np.arange(-1, 0.5, 0.002), np.kron(np.eye(STEPS), SEEN_R)
    heights = [multivariate_normal(cov=PRIOR + np.exp(2 * x) * errors).logpdf(DATA) for x in grid]
    best = grid[np.argmax(heights)]
    optimum = searched_below(best + 0.01)
    assert optimum.trial.parameters[0] == pytest.approx(best, abs=0.002)
    assert not optimum.is_unsettled.any()


def test_a_search_that_failed_solves_hold_back_is_unsettled():
    assert searched_below(-1.5).is_unsettled.all()
