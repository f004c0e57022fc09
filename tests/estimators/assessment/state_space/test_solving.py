"""Fits to stocks simulated from the model: their residuals, their starts and their warnings."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.assessment.state_space.solving.density import Density
from estimators.assessment.state_space.solving.equations import Equations
from estimators.assessment.state_space.solving.fitting import GUESSES, fit
from estimators.assessment.state_space.solving.starting import start_of
from estimators.common.fitting.laplace.search import search
from estimators.errors import FitError
from tests.estimators.assessment.state_space.problems import simulated


@pytest.fixture(scope="module")
def sound():
    return fit(simulated())


@pytest.fixture(scope="module")
def replicates():
    """Each with a draw of its own, as one seed would give all the same noise."""
    solutions = []
    with pytest.MonkeyPatch.context() as patch:
        for seed in range(8):
            patch.setattr(
                "estimators.assessment.state_space.solving.residuals.DRAW_SEED", 100 + seed
            )
            solutions.append(fit(simulated(seed, years=50)))
    return solutions


def warnings(solution):
    return [(warning.code, *warning.parameters) for warning in solution.warnings]


def with_values(problem, change):
    return replace(problem, sources=[replace(s, values=change(s.values)) for s in problem.sources])


RESIDUALS = {
    "catch": lambda solution: solution.sources[0].one_step,
    "survey": lambda solution: solution.sources[1].one_step,
    "n": lambda solution: solution.n_residuals,
    "f": lambda solution: solution.f_residuals[:, :3],
}


@pytest.mark.parametrize("sort", RESIDUALS)
def test_residuals_of_the_true_model_are_independent_standard_normals(replicates, sort):
    values = np.array([RESIDUALS[sort](solution)[2:] for solution in replicates])
    limit = 3.5 / np.sqrt(values.size)
    assert values.mean() == pytest.approx(0, abs=limit)
    assert values.std() == pytest.approx(1, abs=limit)
    assert (values[:, 1:] * values[:, :-1]).mean() == pytest.approx(0, abs=limit)
    assert (values[:, :, 1:] * values[:, :, :-1]).mean() == pytest.approx(0, abs=limit)


def test_a_year_in_which_fish_vanish_stands_out_in_the_process_residuals():
    after = np.where(np.arange(30) < 20, 1, 0.15)[:, None]
    residuals = fit(with_values(simulated(), lambda values: values * after)).n_residuals
    yearly = residuals[1:].mean(axis=1)
    assert (yearly.argmin() + 1, yearly.min() < -2) == (20, True)


def test_a_sound_fit_has_no_warning(sound):
    assert warnings(sound) == []


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_the_data_changes_neither_f_nor_the_residuals(sound, unit):
    other = fit(with_values(simulated(), lambda values: values * unit))
    np.testing.assert_allclose(other.log_f.value, sound.log_f.value, atol=1e-6)
    for ours, theirs in zip(other.sources, sound.sources, strict=True):
        np.testing.assert_allclose(ours.one_step, theirs.one_step, atol=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_a_jittered_start_finds_the_same_maximum(sound, seed):
    other = fit(simulated(jitter_seed=seed))
    assert other.log_likelihood == pytest.approx(sound.log_likelihood, abs=1e-8)


def test_a_start_that_ends_on_a_lower_maximum_is_followed_by_another(sound):
    problem = simulated(start={"log_q[0]": -19, "log_sd_f[0]": 3})
    density = Density(Equations(problem))
    start = start_of(density, *GUESSES[0], use_given=True)
    first = density.marginal(start.parameters, start.states)
    end = search(density.marginal, first, start.limits, start.curvatures)
    assert -end.trial.mode.value < sound.log_likelihood - 10
    assert fit(problem).log_likelihood == pytest.approx(sound.log_likelihood, abs=1e-8)


@pytest.mark.parametrize("seed", range(1, 5))
def test_two_cohorts_that_are_seen_only_once_pooled_are_an_error(seed):
    is_seen = np.ones((30, 4))
    is_seen[0, 2:] = 0
    with pytest.raises(FitError, match="no most likely N and F"):
        fit(with_values(simulated(seed), lambda values: values * is_seen))


def test_a_variance_that_goes_to_zero_is_reported():
    solution = fit(simulated(seed=4, survival_sd=0))
    assert warnings(solution) == [("at-bound", "log_sd_n[1]")]
    assert np.isnan(solution.se[solution.names.index("log_sd_n[1]")])


def test_a_correlation_that_goes_to_one_is_reported():
    assert warnings(fit(simulated(seed=4, rho=1))) == [("at-bound", "atanh_rho")]


def test_a_scale_that_catchability_can_undo_is_not_identifiable():
    solution = fit(simulated(scale_keys=np.zeros((30, 4), int)))
    ((code, *names),) = warnings(solution)
    assert (code, sorted(names)) == ("not-identifiable", ["log_q[0]", "log_scale[0]"])
    assert np.isnan(solution.log_ssb.se).all()
