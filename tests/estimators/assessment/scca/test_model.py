"""Defaults and settings of scca, on simulated stocks whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from estimators.assessment.scca import estimator as scca
from estimators.common.checks import checked_estimate
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.simulation.stocks import simulate_stock, with_noise
from tests.estimators.helpers import run
from tests.support import make_input

FLAT = [0.1, 0.4, 0.7, 0.9, 1, 1]
DOMED = [0.1, 0.4, 1, 0.8, 0.6, 0.3]


def simulated(selectivity=FLAT, years=12, seed=1, released=0.0):
    rng = np.random.default_rng(seed)
    f = np.outer(rng.uniform(0.3, 0.8, years), selectivity)
    return simulate_stock(rng, 2000, {"kept": f, "dead": f * released}, 0.2)


def catch_of(stock, numbers=None, until=9999):
    rows = stock.table(number=stock.catch("kept") if numbers is None else numbers)
    return make_input("catch-at-age", rows[rows.year <= until], component="harvest")


def survey_of(stock, values=None, name="survey", keep="year > 0"):
    rows = stock.table(value=stock.survey(0.5) / 100 if values is None else values)
    return make_input("index", rows.query(keep), name, timing=0.5)


def total_of(stock, values, **attributes):
    return make_input("index", {"year": stock.years, "value": values}, "total", **attributes)


def fit(stock, index=None, catch=None, more=None, **parameters):
    inputs = {"catch": catch or catch_of(stock), "index": index or survey_of(stock)}
    return run("scca", inputs | (more or {}), m=0.2, **parameters)


def levels(inputs, **parameters):
    result = scca.estimate(Inputs.of(**inputs), scca.Scca(m=0.2, **parameters))
    return [(warning.code, warning.level) for warning in result.warnings]


def is_true(outcome, n):
    return np.allclose(outcome.matrix("n"), n, rtol=1e-4)


def test_the_plus_group_shares_the_oldest_true_ages_selectivity():
    stock = simulated()
    noisy = with_noise(np.random.default_rng(1), stock.catch("kept"), 0.2)
    outcome = fit(stock, catch=catch_of(stock, noisy))
    assert outcome.parameters["flat_from"] == 5
    assert outcome.matrix("f")[5].equals(outcome.matrix("f")[6])


def test_tagging_of_the_plus_group_frees_its_selectivity():
    stock = simulated(DOMED)
    rates = make_input("tagging-f", stock.table(f=stock.f, cv=0.2))
    outcome = fit(stock, more={"tagging_f": rates})
    assert outcome.parameters["flat_from"] == 6
    assert is_true(outcome, stock.n)


def test_a_fleet_that_never_catches_the_plus_group_gets_no_f_there():
    rng = np.random.default_rng(1)
    f = {
        name: np.outer(rng.uniform(0.2, 0.5, 12), selectivity)
        for name, selectivity in (("old", FLAT), ("young", [1, 1, 0.5, 0.3, 0.2, 0]))
    }
    stock = simulate_stock(rng, 2000, f, 0.2)
    catches = [make_input("catch-at-age", stock.table(number=stock.catch(n)), n) for n in f]
    outcome = fit(stock, catch=catches)
    assert outcome.parameters["flat_from"] == {"old": 5, "young": 6}
    assert is_true(outcome, stock.n)


def test_a_run_of_version_1_is_refitted_with_a_free_plus_group():
    stock = simulated(DOMED)
    stored = {"plus_age": 6, "flat_from": None, "last_year": 2011}
    assert is_true(fit(stock, **scca.as_made_by(1, stored)), stock.n)
    assert not is_true(fit(stock, **stored), stock.n)


def test_the_default_reference_age_is_fully_selected():
    stock = simulated()
    assert stock.catch("kept").sum(axis=0).argmax() < 3
    outcome = fit(stock)
    assert outcome.parameters["reference_age"] == 5
    assert np.allclose(outcome.values("selectivity", "default"), FLAT, rtol=1e-4)
    of_fleet = outcome.estimates.dropna(subset="fleet")
    assert set(of_fleet["quantity"]) == {"f", "selectivity"}
    assert set(of_fleet["fleet"]) == set(of_fleet["series"]) == {"default"}


def noisy_inputs(stock, catch_cv, *index_cvs, seed=1):
    rng = np.random.default_rng(seed)
    return {
        "catch": catch_of(stock, with_noise(rng, stock.catch("kept"), catch_cv)),
        "index": [
            survey_of(stock, with_noise(rng, stock.survey(0.5), cv), f"s{at}")
            for at, cv in enumerate(index_cvs)
        ],
    }


@pytest.mark.long
def test_estimated_cvs_find_each_sources_own():
    found = []
    for seed in range(8):
        inputs = noisy_inputs(simulated(years=20, seed=seed), 0.3, 0.15, 0.8, seed=seed)
        outcome = run("scca", inputs, seed == 0, m=0.2, catch_cv="estimate", index_cv="estimate")
        found.append([outcome.one("cv", s) for s in ("catch:default", "index:s0", "index:s1")])
    assert np.mean(found, axis=0) == pytest.approx([0.3, 0.15, 0.8], rel=0.08)


def test_an_estimated_cv_stops_at_the_floor():
    outcome = fit(simulated(), index_cv={"survey": "estimate"}, min_cv=0.07)
    assert outcome.one("cv", "index:survey") == pytest.approx(0.07)
    assert outcome.rows("cv", "catch:default").empty
    assert "min-cv" in outcome.codes


@pytest.mark.parametrize("name", ["catch_cv", "index_cv", "flat_from", "catchability_groups"])
def test_a_table_by_dataset_must_name_bound_ones(name):
    with pytest.raises(InputError, match=f"{name} names surveys"):
        fit(simulated(), **{name: {"surveys": [1] if name.endswith("groups") else 3}})


def test_a_poor_fit_is_one_warning_that_estimated_cvs_clear():
    inputs = noisy_inputs(simulated(), 0.6, 1.0, 1.0)
    assert levels(inputs).count(("poor-fit", "warning")) == 1
    assert "poor-fit" not in dict(levels(inputs, catch_cv="estimate", index_cv="estimate"))


def test_one_noisy_survey_in_a_sound_fit_is_a_note():
    assert levels(noisy_inputs(simulated(), 0.2, 0.3, 0.3, 1.3)) == [("poor-fit", "note")]


@pytest.mark.parametrize("youngest", [1, 2])
def test_a_survey_after_the_last_catch_is_fitted(youngest):
    rng = np.random.default_rng(1)
    f = np.outer([*rng.uniform(0.3, 0.8, 10), 0.5, 0.5], FLAT)
    stock = simulate_stock(rng, 2000, {"kept": f}, 0.2)
    outcome = fit(stock, survey_of(stock, keep=f"age >= {youngest}"), catch_of(stock, until=2010))
    assert is_true(outcome, stock.n[:-1])
    assert np.allclose(outcome.values("n_next"), stock.n[-1, youngest - 1 :], rtol=1e-4)
    assert outcome.rows("observed", "index:survey").year.max() == 2011
    assert outcome.parameters["last_year"] == 2010


def test_a_last_year_that_is_set_ends_the_surveys_too():
    outcome = fit(simulated(), last_year=2009)
    assert outcome.rows("observed", "index:survey").year.max() == 2009
    assert outcome.rows("n_next").empty


def test_a_total_after_the_last_catch_is_left_out_if_its_recruits_are_unknown():
    stock = simulated()
    index = total_of(stock, stock.survey(0.5).sum(axis=1), timing=0.5)
    outcome = fit(stock, index, catch_of(stock, until=2010))
    assert "include recruits" in outcome.messages
    assert is_true(outcome, stock.n[:-1])


@pytest.mark.parametrize(("first", "last"), [(1, 1), (2, 4), (3, 9)])
def test_an_index_is_fitted_to_its_range_of_ages(first, last):
    stock = simulated()
    values = stock.survey(0.5)[:, first - 1 : last].sum(axis=1)
    index = total_of(stock, values, timing=0.5, first_age=first, last_age=last)
    assert is_true(fit(stock, index), stock.n)


def test_a_range_of_ages_outside_the_model_is_refused():
    stock = simulated()
    with pytest.raises(InputError, match="covers ages 0–0, but the model has 1–6"):
        fit(stock, total_of(stock, stock.n[:, 0], timing=0.5, first_age=0, last_age=0))


def catchabilities(outcome, name):
    seen = outcome.matrix("n") * np.exp(-0.5 * (outcome.matrix("f") + 0.2))
    return (outcome.matrix("fitted", f"index:{name}") / seen).iloc[0].to_numpy()


def test_ages_share_a_catchability_by_a_list():
    outcome = run("scca", noisy_inputs(simulated(), 0.2, 0.3), m=0.2, catchability_groups=[1, 2, 4])
    q = catchabilities(outcome, "s0")
    assert np.allclose(q, q[[0, 1, 1, 3, 3, 3]])
    assert len(set(q.round(6))) == 3


def test_equal_labels_share_a_catchability_across_indices():
    groups = {"s0": {5: "old", "6+": "old"}, "s1": {6: "old"}}
    inputs = noisy_inputs(simulated(), 0.2, 0.3, 0.3)
    outcome = run("scca", inputs, m=0.2, catchability_groups=groups)
    q = np.concatenate([catchabilities(outcome, name) for name in groups])
    assert np.flatnonzero(np.isclose(q, q[-1])).tolist() == [4, 5, 11]


@pytest.mark.parametrize(("tagged", "level"), [("year > 0", "note"), ("year > 2004", "warning")])
def test_deaths_after_release_enter_z_when_only_the_harvest_is_bound(tagged, level):
    stock = simulated(released=1 / 3)
    rows = stock.table(f=stock.fleet_f["kept"], f_adjusted=stock.f, cv=0.2).query(tagged)
    inputs = {"catch": catch_of(stock), "tagging_f": make_input("tagging-f", rows)}
    outcome = run("scca", inputs, m=0.2)
    assert is_true(outcome, stock.n)
    assert np.allclose(outcome.matrix("f"), stock.f, rtol=1e-4)
    assert np.allclose(outcome.matrix("f", "after release"), stock.fleet_f["dead"], rtol=1e-4)
    assert ("release-deaths", level) in levels(inputs)
    assert ("release-deaths", "warning") in levels(inputs, add_release_deaths=False)


@pytest.mark.parametrize(("timing", "level"), [(0.9, "warning"), (0.1, "note")])
def test_an_ssb_index_says_that_its_timing_is_not_used(timing, level):
    stock = simulated()
    inputs = {
        "catch": catch_of(stock),
        "index": total_of(stock, stock.n.sum(axis=1), measures="ssb", timing=timing),
        "weights": make_input("weight-at-age", {"age": stock.ages, "weight": 1.0}),
        "maturity": make_input("maturity", {"age": stock.ages, "proportion": 1.0}),
    }
    assert levels(inputs) == [("ssb-timing", level)]


def test_a_surveys_true_age_beside_a_plus_group_is_warned_of():
    stock = simulated()
    marked = survey_of(stock)
    unmarked = make_input("index", marked.rows.assign(is_plus=False), timing=0.5)
    assert levels({"catch": catch_of(stock), "index": unmarked}) == [("index-ages", "warning")]
    assert levels({"catch": catch_of(stock), "index": marked}) == []


def test_an_index_with_nothing_in_the_runs_years_is_left_out_with_a_note():
    stock = simulated()
    indices = [survey_of(stock), survey_of(stock, name="short", keep="year > 2008")]
    outcome = fit(stock, indices, last_year=2007)
    assert is_true(outcome, stock.n[:8])
    assert "no value in the model's years: 'short'" in outcome.messages
    found = levels({"catch": catch_of(stock), "index": indices}, last_year=2007)
    assert set(found) == {("dropped", "note")}


def test_an_index_of_one_year_does_not_fix_the_level():
    stock = simulated()
    outcome = fit(stock, survey_of(stock, keep="year == 2011"))
    assert "not-identifiable" in outcome.codes
    assert pd.isna(outcome.rows("n").se).all()


@pytest.mark.parametrize("tagged_to", [3, 6])
def test_a_pooled_tagging_f_is_spread_over_ages_only_with_a_warning(tagged_to):
    stock = simulated(DOMED)
    rows = stock.table(f=stock.f, cv=0.2).query(f"age <= {tagged_to}")
    rates = make_input("tagging-f", rows.assign(is_plus=rows.age == tagged_to))
    inputs = Inputs.of(catch=catch_of(stock), tagging_f=rates)
    result = checked_estimate(scca.ESTIMATOR, inputs, scca.Scca(m=0.2))
    warned = {warning.code for warning in result.warnings if warning.level == "warning"}
    assert ("pooled-f" in warned) == (tagged_to == 3)
