import json

import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from estimators.simulation import scenarios
from estimators.simulation.tags import Programme, by_year_and_age, constant, simulate_tags
from estimators.tagging.tag_return.output import as_tagging_f
from tests.estimators.helpers import covered, file_input, run, tags_input
from tests.support import make_input, outside_file


def peer_inputs(name):
    return {
        role: file_input(f"tag-{role}", outside_file(f"peers/tag-return/{name}_{role}.csv"))
        for role in ("releases", "recoveries")
    }


def peer_json(name):
    return json.loads(outside_file(f"peers/tag-return/{name}.json").read_text())


def assert_matches(rows, peer):
    (ours,) = rows.itertuples()
    assert ours.value == pytest.approx(peer["estimate"], rel=1e-3)
    assert (
        np.isnan(ours.se)
        if peer.get("on_bound")
        else ours.se == pytest.approx(peer["se"], rel=0.01)
    )


@pytest.mark.parametrize("name", ["hoenig", "hoenig_5yr", "jiang"])
def test_fishmethods(name):
    for model, settings in peer_json(f"{name}_settings")["models"].items():
        peer = peer_json(f"{name}_expected")["models"][model]["polished"]
        outcome = run(
            "tag-return",
            peer_inputs(name),
            reporting_rate=0.43 if name == "jiang" else 0.18,
            m="estimate",
            f_periods=settings["F_period_starts"],
            f_release_periods=settings.get("FA_period_starts"),
            m_periods=settings["M_period_starts"],
            release_mortality=0.09,
        )
        assert outcome.one("log_likelihood") == pytest.approx(peer["log_likelihood"], abs=1e-3)
        assert outcome.one("aic") == pytest.approx(peer["aic"], abs=2e-3)
        for theirs, quantity in (("F", "f_full"), ("FA", "f_release_full"), ("M", "m")):
            for parameter in peer.get(theirs, []):
                rows = outcome.rows(quantity)
                assert_matches(rows[rows.year == parameter["first_year"]], parameter)
        if name != "jiang":
            assert outcome.one("c_hat") == pytest.approx(peer["c_hat_pooled"], rel=1e-4)
        assert not outcome.warned


def assert_matches_irater(outcome, peer):
    assert outcome.one("log_likelihood") == pytest.approx(peer["log_likelihood"], abs=1e-3)
    assert outcome.one("aic") == pytest.approx(peer["aic"], abs=2e-3)
    names = {
        "F": ["f_full"],
        "FA": ["f_release_full"],
        "M": ["m"],
        "Fnew": ["f_new", "harvest"],
        "sel": ["selectivity", "harvest"],
    }
    for parameter in peer["parameters"]:
        symbol, *places = parameter["name"].split("_")
        rows = outcome.rows(*names[symbol])
        for place in places:
            rows = (
                rows[rows.age == int(place[3:])]
                if place.startswith("age")
                else rows[rows.year == int(place)]
            )
        assert_matches(rows, parameter)


def test_irater_lake_trout_with_incomplete_mixing():
    outcome = run(
        "tag-return",
        peer_inputs("hoenig_5yr"),
        reporting_rate=0.18,
        m="estimate",
        m_periods=[1960],
        mixing="incomplete",
    )
    assert_matches_irater(
        outcome, peer_json("hoenig_5yr_nonmixing_expected")["models"]["incomplete_mixing"]
    )


@pytest.mark.parametrize(
    "model",
    ["catch_release_two_F_periods", "catch_release_yearly_F", "all_returns_incomplete_mixing"],
)
def test_irater_striped_bass_by_age(model):
    settings, inputs = peer_json("jiang_age_settings")["models"][model], peer_inputs("jiang_age")
    if "Fnew_years" in settings:
        rows = (
            inputs["recoveries"]
            .rows.groupby(["release_year", "release_age", "recapture_year"], as_index=False)
            .number.sum()
        )
        inputs["recoveries"] = make_input("tag-recoveries", rows)
    outcome = run(
        "tag-return",
        inputs,
        reporting_rate=0.43,
        m="estimate",
        m_periods=[1991, 1999],
        m_ages=[3, 6],
        plus_age=6,
        reference_age=6,
        shared_selectivity=True,
        max_selectivity=1,
        f_periods=settings["F_period_starts"],
        mixing="incomplete" if "Fnew_years" in settings else "complete",
    )
    assert_matches_irater(outcome, peer_json("jiang_age_expected")["models"][model])
    assert "selectivity[harvest,1991,5] (upper)" in outcome.messages


@pytest.mark.long
def test_simulated_dated_events_give_the_truth():
    ratios, is_covered = [], []
    for seed in range(8):
        stock, events = scenarios.tagged_stock(np.random.default_rng(seed), 8000)
        outcome = run(
            "tag-return",
            {"tags": tags_input(events)},
            seed == 0,
            reporting_rate=0.6,
            m=0.2,
            reference_age=3,
            plus_age=6,
        )
        ratios.append(outcome.values("f") / stock.f.ravel())
        is_covered.append(covered(outcome.rows("f"), stock.f.ravel()))
    assert np.median(ratios) == pytest.approx(1, abs=0.03)
    assert 0.9 <= np.mean(is_covered) <= 0.99


def programme_events(seed, f, fish=20_000, loss=0.2, **more):
    programme = Programme(
        start="2001-01-01",
        last_release="2008-06-30",
        end="2008-06-30",
        harvest=by_year_and_age(np.array(f), 2001),
        loss=constant(loss),
        **more,
    )
    return simulate_tags(np.random.default_rng(seed), programme, np.arange(fish) % 3 + 1)


@pytest.mark.parametrize("f_periods", [None, [2001]])
@pytest.mark.parametrize("seed", range(3))
def test_m_and_the_reporting_rate_need_f_to_vary(seed, f_periods):
    inputs = {"tags": tags_input(programme_events(seed, [0.4] * 8, reporting_rate=0.5))}
    outcome = run(
        "tag-return",
        inputs,
        False,
        reporting_rate="estimate",
        m="estimate",
        ignore_ages=True,
        f_periods=f_periods,
    )
    assert "not-identifiable" in outcome.codes
    assert "reporting_rate" in outcome.messages


def test_m_and_the_reporting_rate_are_found_where_f_varies():
    inputs = {"tags": tags_input(programme_events(1, [0.1, 0.9] * 4, reporting_rate=0.5))}
    outcome = run("tag-return", inputs, reporting_rate="estimate", m="estimate", ignore_ages=True)
    assert not outcome.codes
    assert covered(outcome.rows("m"), 0.2)
    assert covered(outcome.rows("reporting_rate"), 0.5)


def test_shedding_and_tag_survival_by_type_and_a_short_last_year():
    darts = programme_events(1, [0.4] * 8, loss=0.5, reporting_rate=0.7).assign(tag_type="dart")
    anchors = programme_events(2, [0.4] * 8).assign(tag_type="anchor")
    inputs = {"tags": tags_input(pd.concat([darts.assign(tag="D" + darts.tag), anchors]))}
    settings = {
        "reporting_rate": 1,
        "m": 0.2,
        "ignore_ages": True,
        "tag_survival": {"dart": 0.7, "anchor": 1},
    }
    outcome = run("tag-return", inputs, shedding={"dart": 0.3, "anchor": 0}, **settings)
    assert outcome.values("f_full") == pytest.approx([0.4] * 8, rel=0.1)
    with pytest.raises(InputError, match="shedding has no value for tag_type anchor"):
        run("tag-return", inputs, shedding={"dart": 0.3}, **settings)


@pytest.mark.parametrize("shared", [True, False])
def test_the_covariance_gives_the_runs_own_errors_and_those_of_abundance(shared):
    inputs = {
        "tags": tags_input(programme_events(1, [0.4] * 8, 6000, catch_and_release=constant(0.3)))
    }
    tagged = run(
        "tag-return",
        inputs,
        reporting_rate=1,
        m=0.2,
        reference_age=2,
        release_mortality=0.1,
        shared_selectivity=shared,
        selectivity_periods=[2001, 2005],
        f_release_periods=[2001, 2004],
    )
    source = as_tagging_f("tags", tagged.past)
    slopes = source.derivatives["f"] + 0.1 * source.derivatives["f_release"]
    assert np.allclose(
        np.sqrt(np.diag(slopes @ tagged.past.covariance.to_numpy() @ slopes.T)),
        tagged.values("f", column="se"),
    )

    catch = make_input(
        "catch-at-age", source.rows[["year", "age", "is_plus"]].assign(number=1000.0)
    )
    outcome = run(
        "tagging-abundance", {"catch": catch, "tagging_f": source}, m=0.2, interval="covariance"
    )
    steps = np.random.default_rng(1).multivariate_normal(
        np.zeros(slopes.shape[1]), tagged.past.covariance, 20_000
    )
    f = source.rows.f.to_numpy() + steps @ source.derivatives["f"].T
    z = source.rows.f_adjusted.to_numpy() + steps @ slopes.T + 0.2
    totals = (1000 * z / (f * (1 - np.exp(-z)))).reshape(-1, 8, 3).sum(axis=2)
    assert outcome.values("n_total", column="se") == pytest.approx(totals.std(axis=0), rel=0.1)


def test_more_recoveries_than_releases_are_refused():
    inputs = {
        "releases": make_input("tag-releases", {"year": [2000], "number": [5.0]}),
        "recoveries": make_input(
            "tag-recoveries", {"release_year": 2000, "recapture_year": [2000, 2001], "number": 3.0}
        ),
    }
    with pytest.raises(InputError, match="More tags were recovered than released from 2000"):
        run("tag-return", inputs, reporting_rate=1, m=0.2)
