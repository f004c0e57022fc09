"""What a run gives and warns of, on the simulated stock of two fleets."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.assessment.multi_fleet import ESTIMATOR
from estimators.common.fitting import likelihood
from estimators.contract import Inputs
from estimators.simulation import fleets
from tests.estimators.assessment.multi_fleet.simulated_fleets import (
    SETTINGS,
    by_age,
    simulated,
    truth_of,
)
from tests.estimators.helpers import run

STOCK, INPUTS = simulated(1)


def fitted(inputs=None, **settings):
    return run("multi-fleet", INPUTS | (inputs or {}), replay=False, **SETTINGS | settings)


def changed(role, name, **columns):
    """The role's inputs, with new columns in one of them."""
    return {
        role: [
            replace(s, rows=s.rows.assign(**columns)) if s.name == name else s for s in INPUTS[role]
        ]
    }


@pytest.fixture(scope="module")
def fit():
    return run("multi-fleet", INPUTS, **SETTINGS, more_f_bar_ages=[(1, 2)])


def test_sound_data_give_the_truth_and_no_warning(fit):
    assert not fit.warned
    for quantity, truth in truth_of(STOCK).items():
        assert fit.values(quantity) == pytest.approx(truth, rel=0.25)


def test_the_fleets_add_up(fit):
    names = ("trawl", "anglers")
    assert np.allclose(sum(fit.matrix("f", name) for name in names), fit.matrix("f"))
    assert np.allclose(sum(fit.values("fleet_f_bar", name) for name in names), fit.values("f_bar"))
    assert np.allclose(fit.values("f_bar", "1-2"), fit.matrix("f")[[1, 2]].mean(axis=1))


def test_the_objective_is_the_sum_of_its_parts(fit):
    parts = fit.estimates.query("quantity == 'objective'").dropna(subset="series")
    assert parts["value"].sum() == pytest.approx(fit.one("objective"))
    assert fit.one("log_likelihood") == -fit.one("objective")


def test_residuals_are_in_standard_deviations(fit):
    series = "catch-weight:trawl"
    errors = np.log(INPUTS["totals"][0].rows["weight"] / fit.values("landings", "trawl"))
    assert np.allclose(fit.values("residual", series), errors / np.sqrt(np.log1p(0.05**2)))
    seen, shares = (fit.values(name, "catch-ages:trawl") for name in ("observed", "fitted"))
    pearson = 150 * (seen - shares) / np.sqrt(150 * shares * (1 - shares))
    assert np.allclose(fit.values("residual", "catch-ages:trawl"), pearson)


def test_the_covariance_has_the_last_years_errors(fit):
    last = fit.estimates.query("quantity in ('n', 'f') and series.isna() and year == 2015")
    assert np.allclose(np.sqrt(np.diag(fit.past.covariance)), last["se"] / last["value"])


def test_the_declared_population_gives_back_each_catch():
    result = ESTIMATOR.estimate(Inputs.of(**INPUTS), ESTIMATOR.parameters(**SETTINGS))
    own, rows = result.population, result.estimates.query("quantity == 'fitted'")
    z = own.f + own.m
    series = ("catch-weight:anglers", "discards-weight:anglers", "catch-weight:trawl")
    removals = sorted(own.removals, key=lambda each: (each.fleet, each.fate != "landed"))
    for removal, name in zip(removals, series, strict=True):
        weight = (own.n * removal.f / z * (1 - np.exp(-z)) * removal.weight).sum(axis=1)
        assert np.allclose(weight, rows.loc[rows["series"] == name, "value"])
    assert (own.catch_unit, own.fecundity_unit, own.unseen_recruits) == ("kg", "kg", ())


def test_a_fleets_weights_in_grams_change_no_result(fit):
    grams = by_age(
        "weight-at-age", "trawl", "weight", 1000 * fleets.WEIGHT, unit="g", fleet="trawl"
    )
    other = fitted({"fleet_weights": grams})
    for place in (("landings", "trawl"), ("observed", "catch-weight:trawl"), ("ssb",)):
        assert other.values(*place) == pytest.approx(fit.values(*place), rel=1e-5)


def test_mean_f_can_be_weighted_by_biomass():
    fit = fitted(f_bar_weighting="biomass")
    biomass, f = (fit.matrix("n") * fleets.WEIGHT)[[3, 4, 5]], fit.matrix("f")[[3, 4, 5]]
    assert np.allclose(fit.values("f_bar"), np.average(f, weights=biomass, axis=1))


def test_with_no_maturity_there_is_no_ssb():
    assert not {"ssb", "parent_ssb"} & set(fitted({"maturity": []}).estimates["quantity"])


def test_francis_rounds_bring_inflated_sample_sizes_down():
    inflated, series = changed("compositions", "spring", sample_size=4000), "index-ages:spring"
    first, second = (fitted(inflated, francis_rounds=rounds) for rounds in (0, 1))
    assert {"parameters": {"francis_rounds": 1}} in first.remedies
    factor = first.one("francis_multiplier", series)
    assert factor < 0.25
    assert second.values("sample_size", series) == pytest.approx(4000 * factor)


def test_discards_that_the_shares_released_cannot_give_are_warned_of():
    fit = fitted(changed("totals", "anglers-discards", weight=lambda rows: 3 * rows["weight"]))
    assert "catch-misfit" in fit.warned
    assert "The fit to discards-weight:anglers" in fit.messages


def test_one_year_of_catch_that_is_not_given_back_is_named():
    slip = changed("totals", "anglers", weight=lambda r: r["weight"].mask(r["year"] == 2010, 1e4))
    assert "far from the observed in 2010" in fitted(slip).messages


def test_deaths_at_ages_that_no_total_counts_are_warned_of():
    assert (
        "of ages that its data do not cover (5, 6)" in fitted(fleet_ages={"trawl": (1, 4)}).messages
    )


def test_indices_that_scatter_beyond_their_cvs_are_warned_of():
    assert "poor-fit" in fitted(index_cv=0.03, use_stored_errors=False).warned


def test_a_catch_alone_gives_a_warning_and_no_errors():
    fit = fitted({"index": []})
    assert "not-identifiable" in fit.warned
    assert fit.estimates["se"].isna().all()
    assert fit.past.covariance is None


def test_a_curve_that_no_data_see_has_no_errors_but_the_stock_has():
    fit = fitted(fit_index_ages={"autumn": False}, index_emphasis={"autumn": 0})
    assert "not-identifiable" in fit.warned
    assert np.isnan(fit.values("catchability", "autumn", "se")).all()
    assert (fit.values("ssb", column="se") > 0).all()


def test_a_bound_is_warned_of():
    assert "at-bound" in fitted(selectivity="by-age", max_selectivity=1).warned


def test_a_search_that_is_cut_short_is_warned_of(monkeypatch):
    monkeypatch.setattr(likelihood, "MAX_ITERATIONS", 1)
    assert "not-converged" in fitted().warned
