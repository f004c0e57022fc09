import numpy as np
import pytest

from benchmarks import state_space
from estimators.simulation import scenarios
from estimators.simulation.process_error import (
    ProcessError,
    random_walk_f,
    stock_with_process_error,
)


def test_the_steps_of_f_have_their_sd_and_correlation():
    process_error = ProcessError(f_sd=0.02, f_correlation=0.7)
    f = random_walk_f(np.random.default_rng(1), np.ones((20_000, 4)), process_error)
    lags = np.abs(np.subtract.outer([0, 1, 2, 2], [0, 1, 2, 2]))
    assert np.cov(np.diff(np.log(f), axis=0).T) == pytest.approx(0.02**2 * 0.7**lags, rel=0.05)


def test_without_errors_the_stock_settles_where_its_curve_meets_the_replacement_line():
    curve, z = scenarios.STOCK_RECRUIT, 0.5
    still = ProcessError(f_sd=0, recruit_sd=0, survival_sd=0)
    course = np.full((400, 6), z - 0.2)
    stock = stock_with_process_error(np.random.default_rng(1), 1, course, 0.2, still, curve)
    per_recruit = np.exp(-z * np.arange(6)) / [1, 1, 1, 1, 1, 1 - np.exp(-z)] @ curve.mature_weight
    expected = curve.half_ssb * (curve.slope * per_recruit - 1)
    assert stock.n[-1] @ curve.mature_weight == pytest.approx(expected)


@pytest.mark.parametrize("tuning", [state_space.SURVEYS, state_space.CELLS])
@pytest.mark.long
def test_state_space_recovers_simulated_stocks(tuning):
    """A small share of the benchmark's study, so with wider limits."""
    scores = [state_space.one_stock(tuning, None, seed) for seed in range(12)]
    for quantity in ("ssb", "f_bar"):
        errors, is_covered = np.hstack([each[quantity] for each in scores])
        assert len(errors) == 12 * 25
        assert abs(np.median(errors)) < 0.04
        assert 0.88 <= is_covered.mean() <= 0.99
