"""How state-space takes its inputs, on a simulated stock whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.assessment.state_space.model import build
from estimators.assessment.state_space.parameters import StateSpace
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result
from estimators.simulation.stocks import simulate_stock, with_noise
from estimators.tagging.tag_return.as_input import as_tagging_f
from tests.estimators.helpers import covered, run
from tests.estimators.tagging.test_tag_return_as_input import exact_run
from tests.support import make_input

RNG = np.random.default_rng(3)
F = np.array([0.1, 0.3, 0.5, 0.5]) * np.exp(RNG.normal(0, 0.12, (25, 3)).cumsum(0))[:, [0, 1, 2, 2]]
STOCK = simulate_stock(RNG, 1990, {"kept": F}, 0.2)
CAUGHT = STOCK.table(number=with_noise(RNG, STOCK.catch("kept"), 0.1))
SEEN = STOCK.table(value=with_noise(RNG, STOCK.survey(0.5) / 100, 0.2), cv=0.2)
CATCH = make_input("catch-at-age", CAUGHT, component="harvest")
INDEX = make_input("index", SEEN, "survey", timing=0.5)


def built(inputs=(), **parameters):
    result, roles = Result(), {"catch": CATCH, "index": INDEX, **dict(inputs)}
    given = StateSpace(**{"m": 0.2, **parameters})
    return build(Inputs.of(**roles), given, result).problem, result


def said(result, level):
    return " ".join(warning.message for warning in result.warnings if warning.level == level)


def test_the_defaults_find_the_truth_and_replay():
    outcome = run("state-space", {"catch": CATCH, "index": INDEX}, m=0.2)
    assert covered(outcome.rows("n_total"), STOCK.n.sum(axis=1)).mean() > 0.8
    assert outcome.values("catchability", "index:survey") == pytest.approx(0.01, rel=0.2)
    assert outcome.parameters["catchability_groups"] == {"survey": [1, 2, 3]}
    for quantity in "nf":
        names, last = [f"log_{quantity}[{age}]" for age in STOCK.ages], outcome.rows(quantity)[-4:]
        variances = np.diag(outcome.past.covariance.loc[names, names])
        np.testing.assert_allclose(np.sqrt(variances), last.se / last.value, rtol=1e-6)


def test_tagging_f_fixes_the_level_and_brings_the_deaths_after_release():
    rng = np.random.default_rng(4)
    stock = simulate_stock(rng, 1990, {"kept": F, "released": F / 2}, 0.2)
    catch = stock.table(number=with_noise(rng, stock.catch("kept"), 0.1))
    rates = stock.table(f=(f := with_noise(rng, F, 0.1)), f_adjusted=f + F / 2, cv=0.1)
    inputs = {
        "catch": make_input("catch-at-age", catch, component="harvest"),
        "tagging_f": make_input("tagging-f", rates[rates.year < 2013]),
    }
    outcome = run("state-space", inputs, replay=False, m=0.2)
    assert np.median(outcome.matrix("f") / stock.f) == pytest.approx(1, abs=0.05)
    assert np.median(outcome.matrix("n") / stock.n) == pytest.approx(1, abs=0.1)
    late = outcome.matrix("f", "after release").to_numpy()[-2:] / outcome.matrix("f")[-2:]
    np.testing.assert_allclose(late, 1 / 3, rtol=0.3)


def selectivity_of_oldest(value):
    rows = {"age": [1, 2, 3, 4], "selectivity": [0.2, 0.6, 1, value], "cv": 0.1}
    period = {"first_year": 1990, "last_year": 2014, "is_plus": [False] * 3 + [True]}
    return make_input("selectivity", rows | period, "tags")


def test_the_oldest_age_has_its_own_f_where_tagging_tells_of_it():
    assert built()[0].f_keys.tolist() == [0, 1, 2, 2]
    assert built({"selectivity": selectivity_of_oldest(0.1)})[0].f_keys.tolist() == [0, 1, 2, 3]


def test_a_selectivity_that_shared_ages_cannot_follow_is_a_poor_fit():
    inputs = {"catch": CATCH, "index": INDEX, "selectivity": selectivity_of_oldest(0.1)}
    outcome = run("state-space", inputs, replay=False, m=0.2, f_groups=[1, 2, 3])
    assert "poor-fit" in outcome.warned
    assert outcome.values("fitted", "selectivity:tags")[-1] == pytest.approx(1)


def test_a_selectivity_with_a_small_cv_is_followed():
    inputs = {"catch": CATCH, "index": INDEX, "selectivity": selectivity_of_oldest(0.8)}
    inputs["selectivity"].rows["cv"] = 0.001
    f = np.log(run("state-space", inputs, replay=False, m=0.2, min_cv=0.001).matrix("f"))
    np.testing.assert_allclose(np.exp(f.sub(f[3], axis=0).mean()), [0.2, 0.6, 1, 0.8], rtol=0.005)


@pytest.mark.parametrize(("cv", "is_poor"), [(0.2, False), (0.02, True)])
def test_a_fixed_cv_that_two_surveys_belie_is_a_poor_fit(cv, is_poor):
    again = with_noise(np.random.default_rng(5), STOCK.survey(0.5) / 100, 0.2)
    indices = [
        make_input("index", rows.assign(cv=cv), name, timing=0.5)
        for name, rows in (("one", SEEN), ("other", STOCK.table(value=again)))
    ]
    inputs = {"catch": CATCH, "index": indices}
    outcome = run("state-space", inputs, replay=False, m=0.2, use_cv="fixed")
    assert ("poor-fit" in outcome.warned) == is_poor


def test_a_tag_return_runs_f_is_weighed_by_its_covariance():
    tags = as_tagging_f("tags", past := exact_run([0.3, 1, 0.5]))
    rows = CAUGHT[CAUGHT.age < 4].assign(is_plus=lambda rows: rows.age == 3)
    inputs = {"catch": make_input("catch-at-age", rows, component="harvest"), "index": []}
    (term,) = built(inputs | {"tagging_f": tags})[0].log_f_terms
    # Raising one year's F at all ages is a change in that year's parameter alone.
    raised = np.zeros((25, 3))
    raised[2003 - 1990] = 1
    moved = np.tensordot(term.weights, raised)
    (name,) = [name for name in past.covariance.index if "2003" in name]
    precision = np.linalg.inv(past.covariance)[(at := past.covariance.index.get_loc(name)), at]
    # The run's covariance is of F itself, which is 0.4.
    assert moved @ np.linalg.solve(term.covariance, moved) == pytest.approx(precision * 0.4**2)


def test_catches_are_summed_and_a_gap_in_one_is_a_gap_in_the_sum():
    other = make_input("catch-at-age", CAUGHT.drop(index=5), "other", multiplier=2.0)
    values = built({"catch": [CATCH, other]})[0].sources[0].values.ravel()
    np.testing.assert_allclose(values, 3 * CAUGHT.number.mask(CAUGHT.index == 5))


def test_a_catch_that_begins_late_is_zero_before_with_a_note():
    other = make_input("catch-at-age", CAUGHT[CAUGHT.year > 1990], "other")
    problem, result = built({"catch": [CATCH, other]})
    np.testing.assert_allclose(problem.sources[0].values[0], CAUGHT.number[:4])
    assert "'other' has nothing for 1990" in said(result, "note")


def test_a_year_of_zeros_is_missing_with_a_warning():
    rows = CAUGHT.assign(number=CAUGHT.number.mask(CAUGHT.year == 1995, 0))
    problem, result = built({"catch": make_input("catch-at-age", rows)})
    assert np.isnan(problem.sources[0].values[5]).all()
    assert "The catch of 1995 is zero" in said(result, "warning")


def test_an_age_that_only_a_survey_sees_has_no_f():
    problem, _ = built({"catch": make_input("catch-at-age", CAUGHT[CAUGHT.age > 1])})
    assert (problem.ages.tolist(), problem.f_keys.tolist()) == ([1, 2, 3, 4], [-1, 0, 1, 1])


def test_a_survey_year_past_the_catch_has_states_and_the_last_known_m():
    m = STOCK.table(m=STOCK.years[:, None] / 10_000).query("year < 2014")
    inputs = {
        "catch": make_input("catch-at-age", CAUGHT[CAUGHT.year < 2014]),
        "natural_mortality": make_input("natural-mortality", m),
    }
    problem, result = built(inputs, m=None)
    assert (problem.years[-1], problem.m[-1, 0]) == (2014, 0.2013)
    assert (result.resolved["last_year"], result.resolved["survey_years_after"]) == (2013, 1)
    assert built(inputs, m=None, last_year=2013)[0].years[-1] == 2013


def test_use_cv_weighs_or_fixes_the_variance():
    variance = np.log(1.04)
    plain, result = built()
    assert plain.sources[1].weights is None
    assert "did not use the column cv of the index 'survey'" in said(result, "note")
    relative, fixed = (built(use_cv=use)[0].sources[1] for use in ("relative", "fixed"))
    np.testing.assert_allclose(relative.weights, 1 / variance)
    np.testing.assert_allclose(fixed.weights, variance)
    assert (relative.is_weight_variance, fixed.is_weight_variance) == (False, True)


def test_labels_share_a_parameter_across_datasets_and_lists_do_not():
    inputs = {"index": [INDEX, replace(INDEX, name="other")]}
    shared = built(inputs, error_groups={"catch": [1, 2], "survey": "s", "other": "s"})[0]
    assert [s.sd_keys.tolist() for s in shared.sources] == [[0, 1, 1, 1], [2] * 4, [2] * 4]
    apart = built(inputs, error_groups=[1])[0]
    assert [s.sd_keys[0] for s in apart.sources] == [0, 1, 2]


def test_an_index_with_no_ages_covers_its_own_range():
    totals = SEEN.groupby("year", as_index=False).value.sum()
    index = make_input("index", totals, "adults", timing=0.25, first_age=3)
    source = built({"index": index})[0].sources[1]
    assert (source.measures, source.timing) == ("numbers", 0.25)
    assert source.covered.tolist() == [False, False, True, True]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"last_year": 2020}, "the catch ends in 2014"),
        ({"curve": "ricker"}, "needs ssb"),
        ({"error_groups": {"surevy": [1]}}, "error_groups names surevy"),
        ({"error_groups": {"survey": "none"}}, "cannot have the label none"),
        ({"f_groups": {"9": "a"}}, "f_groups has ages that the model lacks: 9"),
        ({"catchability_groups": [2]}, "must begin with 1"),
        ({"plus_indices": ["other"]}, "plus_indices names other"),
    ],
)
def test_settings_that_do_not_suit_the_data_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        built(**parameters)
