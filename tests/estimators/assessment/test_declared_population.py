from dataclasses import replace

import numpy as np
import pytest

from estimators import registry
from estimators.contract import Inputs
from measures.population import Population, YearlyF
from tests.estimators.assessment.fit_cases import case, survey_stock
from tests.estimators.helpers import file_input
from tests.support import make_input

SETTINGS = {"vpa": {"terminal_f": 0.3}, "scca": {}, "state-space": {"residuals": "none"}}


def fitted(name, inputs, **parameters):
    """The population as it comes back from storage, and a function that gives the estimates."""
    estimator = registry.load(name)
    given = estimator.parameters(**SETTINGS.get(name, {}), **parameters)
    result = estimator.estimate(Inputs.of(**inputs), given)
    rows = result.estimates[result.estimates["series"].isna()]
    return (
        Population.from_json(result.population.to_json()),
        lambda quantity: rows.loc[rows["quantity"] == quantity, "value"].to_numpy(),
    )


@pytest.mark.parametrize("name", SETTINGS)
def test_the_population_gives_the_runs_own_ssb_and_mean_f(name):
    shares = {"f_before_spawning": 0.2, "m_before_spawning": 0.4}
    inputs = survey_stock() | {
        "weights": case("weight-at-age", "survey-year/eggs", unit="eggs"),
        "maturity": make_input("maturity", {"age": range(1, 6), "proportion": 0.5, **shares}),
    }
    stock, values = fitted(name, inputs, m=0.2, f_bar_ages=(2, 4))
    deaths = stock.f * stock.f_before_spawning + stock.m * stock.m_before_spawning
    ssb = (stock.n * np.exp(-deaths) * stock.fecundity).sum(axis=1)
    assert ssb[:20] == pytest.approx(values("ssb")[:20])
    assert stock.f[:20, 1:4].mean(axis=1) == pytest.approx(values("f_bar")[:20])
    assert stock.yearly_f == YearlyF("f_bar", "mean", (2, 4))
    assert (stock.fecundity_unit, stock.weight, stock.last_catch_year) == ("eggs", None, 2020)
    # The survey has 2021, but no age 1.
    assert (stock.years[-1], stock.unseen_recruits) == (
        (2020, ()) if name == "vpa" else (2021, (2021,))
    )


@pytest.mark.parametrize("name", ["scca", "state-space"])
def test_release_deaths_are_discarded_and_surveyed_recruits_are_seen(name):
    inputs = survey_stock()
    kept, rows = inputs["catch"], inputs["catch"].rows
    dead = make_input(
        "catch-at-age", rows.assign(number=rows["number"] / 4), "dead", component="release-deaths"
    )
    young = rows[rows["age"] == 1]
    recruits = {"year": [*young["year"], 2021], "value": [*young["number"], 9000]}
    inputs["catch"] = [replace(kept, name="kept"), dead]
    inputs["index"] = [
        inputs["index"],
        make_input("index", recruits, "young", timing=0.0, first_age=1, last_age=1),
    ]
    stock, _ = fitted(name, inputs, m=0.2)
    landed, discarded = stock.removals
    assert (landed.fleet, landed.fate, discarded.fate) == ("kept", "landed", "discarded")
    # scca fits each catch with its own error, and state-space shares out one F.
    assert discarded.f[:20] == pytest.approx(
        landed.f[:20] / 4, rel=0.05 if name == "scca" else 1e-9
    )
    assert stock.unseen_recruits == () and stock.n[-1, 0] > 0


def test_tagging_abundance_gives_back_its_catch_and_declares_deaths_after_release():
    catch = file_input("catch-at-age", "red-drum-north/harvest-at-age.csv")
    rates = file_input("tagging-f", "red-drum-north/tagging-f.csv")
    stock, values = fitted("tagging-abundance", {"catch": catch, "tagging_f": rates}, m=0.2)
    landed, discarded = stock.removals
    z = stock.f + stock.m
    caught = (stock.n * landed.f / z * (1 - np.exp(-z))).ravel()
    assert caught == pytest.approx(catch.rows["number"][catch.rows["year"].isin(stock.years)])
    assert stock.n.ravel() == pytest.approx(values("n"))
    assert discarded.fate == "discarded" and (discarded.f > 0).any()
