"""Exact derivatives against finite differences, and the search against closed forms."""

import numpy as np
import pytest

from estimators.assessment.scca import estimator as scca
from estimators.common.fitting import Unknowns, likelihood, minimise
from estimators.common.fitting.derivatives import Traced, mean_survival
from estimators.common.tagging.histories import build, usable_histories
from estimators.contract import Inputs
from estimators.result import Result
from estimators.simulation import scenarios
from estimators.tagging import recapture_mortality, recovery_rates
from estimators.tagging.tag_return.data import tag_data
from estimators.tagging.tag_return.model import Model
from estimators.tagging.tag_return.parameters import TagReturn
from tests.estimators.helpers import file_input, tags_input


def assert_exact(objective, point):
    point = np.array(point) + np.random.default_rng(1).normal(0, 0.02, len(point))
    steps, traced = np.eye(len(point)) * 1e-5, objective(Traced.inputs(point))

    def differences(function):
        return np.array(
            [(function(point + step) - function(point - step)) / 2e-5 for step in steps]
        )

    assert traced.value == pytest.approx(objective(point))
    for exact, function in (
        (traced.jacobian, objective),
        (traced.hessian(), lambda x: objective(Traced.inputs(x)).jacobian),
    ):
        assert np.allclose(exact, differences(function), rtol=1e-5, atol=1e-7 * np.abs(exact).max())


@pytest.fixture(scope="module")
def tags():
    return tags_input(scenarios.recaptured_fish(np.random.default_rng(1), 600, 0.4))


@pytest.mark.parametrize("mixing", ["complete", "incomplete"])
def test_tag_return_derivatives(tags, mixing):
    given, inputs = (
        TagReturn(reporting_rate="estimate", m="estimate", reference_age=3, mixing=mixing),
        Inputs.of(tags=tags),
    )
    model = Model(tag_data(inputs, given, Result()), inputs, given, Result())
    assert_exact(model.objective, model.unknowns.start)


def test_scca_derivatives():
    inputs = Inputs.of(
        catch=file_input(
            "catch-at-age", "red-drum-north/harvest-at-age.csv", attributes={"component": "harvest"}
        ),
        index=file_input("index", "red-drum-north/removals-at-age.csv"),
        tagging_f=file_input("tagging-f", "red-drum-north/tagging-f.csv"),
        selectivity=file_input("selectivity", "red-drum-north/selectivity.csv"),
    )
    model = scca.build(inputs, scca.Scca(m=0.2, last_year=1995), Result())
    assert_exact(
        scca.weighting.objective_of(model.population, model.sources),
        model.population.unknowns.start,
    )


def test_recapture_mortality_derivatives(tags):
    given = recapture_mortality.RecaptureMortality()
    table = file_input("tag-recoveries", "red-grouper/recoveries.csv")
    for study in (
        recapture_mortality.dated_study(build(tags.rows).pairs, given, 0.2, Result()),
        recapture_mortality.grouped_study(table, given, 0.2, Result()),
    ):
        assert_exact(study.log_likelihood, np.ones(len(study.years)))


def test_recovery_rates_derivatives(tags):
    histories, tally = usable_histories(tags, Result())
    fish = histories.with_first_recapture(14244, tally)
    fish = fish.assign(years=(fish.to_day - fish.day) / 365.25, days_left=14244 - fish.day)
    assert_exact(recovery_rates.constant_rates_objective(fish, 0.8), [-1, 0])
    assert_exact(recovery_rates.dome_objective(fish, 2, 0.2, 0.8), [-1, 0.3, 0.2])


def test_mean_survival_is_smooth_through_zero():
    x = np.array([-0.0101, -0.0099, 0, 1e-12, 0.0099, 0.0101])
    total = mean_survival(Traced.inputs(x)).sum()
    assert np.allclose(total.jacobian, -1 / 2 + x / 3 - x**2 / 8, atol=1e-7)
    assert np.allclose(np.diag(total.hessian()), 1 / 3 - x / 4 + x**2 / 10, atol=1e-7)


def fitted(objective, names="ab"):
    unknowns, result = Unknowns(), Result()
    unknowns.add_logs(names, 1.0)
    fit = minimise(objective, unknowns)
    fit.warn(result)
    return fit, dict(result.warnings)


def test_poisson_means_and_the_delta_method():
    counts = np.array([9.0, 25.0])
    fit, warnings = fitted(lambda logs: np.exp(logs).sum() - counts @ logs)
    assert np.allclose(np.exp(fit.point), counts)
    assert fit.se(np.exp(fit.traced).sum()) == pytest.approx(np.sqrt(34))
    assert not warnings


def test_a_bound_and_a_ridge_name_their_parameters():
    fit, warnings = fitted(
        lambda x: np.square(x[0] + x[1] - 1) * 9 + np.exp(x[2]) * 50 + np.square(x[3]), "abcd"
    )
    assert "other values of a, b fit" in warnings["not-identifiable"]
    assert "bound of c (lower)" in warnings["at-bound"]
    assert list(np.isnan(fit.se(fit.traced))) == [True, True, True, False]


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_ITERATIONS", 1)
    _, warnings = fitted(lambda logs: np.exp(logs).sum() - np.array([1.0, 40.0]) @ logs)
    assert "still rises along b." in warnings["not-converged"]
