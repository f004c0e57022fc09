import numpy as np
import pandas as pd
import pytest

from estimators.contract import Input
from estimators.errors import InputError
from estimators.simulation import scenarios
from estimators.simulation.stocks import simulate_stock, with_noise
from estimators.tagging.tag_return.output import as_tagging_f
from fishdb.formats.contract import ReadOptions
from fishdb.formats.dispatch import read
from tests.estimators.helpers import covered, file_input, run, tags_input
from tests.support import NORTH_SEA, make_input, outside_file

PERIODS = {"selectivity_periods": [1983, 1992, 1999], "reference_age": 2}


@pytest.fixture
def red_drum():
    return {
        "catch": file_input(
            "catch-at-age", "red-drum-north/harvest-at-age.csv", attributes={"component": "harvest"}
        ),
        "natural_mortality": file_input("natural-mortality", "red-drum-north/m-workshop.csv"),
        "tagging_f": file_input("tagging-f", "red-drum-north/tagging-f.csv"),
    }


@pytest.mark.parametrize("scale", ["log", "natural"])
def test_red_drum_converges_with_tagging_f(red_drum, scale):
    selectivity = file_input("selectivity", "red-drum-north/selectivity.csv")
    outcome = run("scca", red_drum | {"selectivity": selectivity}, tagging_scale=scale, **PERIODS)
    assert outcome.codes == {"min-cv", "poor-fit", "release-deaths", "catch-misfit"}
    assert len(outcome.rows("observed", "tagging_f:harvest")) == 22
    assert len(outcome.rows("observed", "selectivity:default")) == 9


def test_a_wide_cv_does_not_hide_that_red_drums_catch_is_missed(red_drum):
    outcome = run("scca", red_drum, False, catch_cv=1, **PERIODS)
    assert outcome.codes == {"correlated", "release-deaths", "catch-misfit"}


def test_red_drum_has_no_scale_without_tagging_f(red_drum):
    del red_drum["tagging_f"]
    outcome = run("scca", red_drum, False, **PERIODS)
    assert "not-identifiable" in outcome.codes
    assert "the level of f, recruitment and n" in outcome.messages
    assert outcome.rows("n").se.isna().all()


def test_a_year_without_catch_data_is_warned_of(red_drum):
    rows = red_drum["catch"].rows.query("year != 1995")
    outcome = run(
        "scca", red_drum | {"catch": make_input("catch-at-age", rows, component="harvest")}, False
    )
    assert "no data for 1995. F is free" in outcome.messages


def test_tagging_f_needs_a_matching_component(red_drum):
    with pytest.raises(InputError, match="has no component"):
        run("scca", red_drum | {"catch": make_input("catch-at-age", red_drum["catch"].rows)})
    red_drum["tagging_f"].rows["f_adjusted"] = np.nan
    with pytest.raises(InputError, match="no F to match the catch's total"):
        run(
            "scca",
            red_drum
            | {"catch": make_input("catch-at-age", red_drum["catch"].rows, component="total")},
        )


@pytest.mark.parametrize(("stock", "f_bar_ages"), [("nscod", [2, 4]), ("nsher", [2, 6])])
def test_north_sea_stocks_agree_with_sam(stock, f_bar_ages):
    with read("lowestoft", outside_file(f"real/lowestoft/{stock}"), ReadOptions()) as reading:
        found = [
            make_input(d.kind.name, d.chunks[0].dropna(), d.name, **d.attributes)
            for d in reading.datasets
        ]
    roles = {"catch": "catch-at-age", "index": "index", "natural_mortality": "natural-mortality"}
    inputs = {
        role: [source for source in found if source.kind == kind] for role, kind in roles.items()
    }
    outcome = run(
        "scca",
        inputs,
        False,
        catch_cv=0.25,
        index_cv=0.4,
        f_bar_ages=f_bar_ages,
        **NORTH_SEA[stock],
    )
    assert outcome.codes == {"dropped", "survey-year", "catch-misfit"}
    ours = outcome.rows("n").merge(
        pd.read_csv(outside_file(f"real/results/{stock}_sam_at_age.csv")), on=["year", "age"]
    )
    summary = pd.read_csv(outside_file(f"real/results/{stock}_sam_summary.csv"), index_col=0).loc[
        ours.year.unique()
    ]
    assert np.median(np.abs(ours.value / ours.stock_n - 1)) <= 0.11
    assert (
        np.corrcoef(np.log(outcome.values("recruitment")), np.log(summary.recruitment))[0, 1]
        >= 0.92
    )
    assert np.corrcoef(outcome.values("f_bar"), summary.fbar)[0, 1] >= 0.92


def two_fleets(seed=1):
    rng = np.random.default_rng(seed)
    kept, dead = (
        np.outer(rng.uniform(0.2, 0.7, 10), s)
        for s in ([0, 0.5, 1, 0.8, 0.6], [0.2, 0.15, 0.1, 0.05, 0.05])
    )
    dead[:2] = 0
    stock = simulate_stock(
        rng, 2000, {"kept": kept, "dead": dead}, np.array([0.5, 0.3, 0.2, 0.2, 0.2])
    )
    catches = [
        make_input(
            "catch-at-age",
            stock.table(number=stock.catch(name) / 1000).drop(index=17),
            name,
            component=component,
            multiplier=1000,
        )
        for name, component in (("kept", "harvest"), ("dead", "release-deaths"))
    ]
    return stock, {
        "catch": catches,
        "natural_mortality": make_input("natural-mortality", stock.table(m=stock.m)),
    }


def past_run(quantity, rows):
    return Input(
        "past", "run", rows.assign(quantity=quantity, se=rows.value / 10).astype({"age": "Int64"})
    )


@pytest.mark.parametrize("source", ["survey", "total", "ssb", "tagging_f", "tagging_n", "f_index"])
def test_each_source_of_exact_data_gives_the_truth(source):
    stock, inputs = two_fleets()
    weight = stock.ages * 0.4
    inputs["weights"] = make_input("weight-at-age", {"age": stock.ages, "weight": weight})
    inputs["maturity"] = make_input(
        "maturity",
        {"age": stock.ages, "proportion": 0.5, "f_before_spawning": 0.3, "m_before_spawning": 0.3},
    )
    ssb, years = stock.survey(0.3) @ weight / 2, pd.DataFrame({"year": stock.years})
    inputs |= {
        "survey": {
            "index": make_input(
                "index", stock.table(value=stock.survey(0.7) * stock.ages * 1e-4), timing=0.7
            )
        },
        "total": {
            "index": make_input(
                "index", years.assign(value=stock.survey(0.1).sum(axis=1) * 3), timing=0.1
            )
        },
        "ssb": {"index": make_input("index", years.assign(value=ssb / 50), measures="ssb")},
        "tagging_f": {
            "tagging_f": make_input(
                "tagging-f", stock.table(f=stock.fleet_f["kept"], f_adjusted=stock.f, cv=0.2)
            )
        },
        "tagging_n": {"tagging_n": past_run("n", stock.table(value=stock.n))},
        "f_index": {
            "f_index": past_run(
                "index", years.assign(value=stock.f[:, :4].sum(axis=1), age=None, is_plus=False)
            )
        },
    }[source]
    outcome = run("scca", inputs, reference_age=3, flat_from=5)
    assert np.allclose(outcome.matrix("n"), stock.n, rtol=1e-4)
    assert np.allclose(outcome.matrix("f", "dead"), stock.fleet_f["dead"], rtol=1e-4)
    assert np.allclose(outcome.values("ssb"), ssb, rtol=1e-4)
    assert "no-fishing" in outcome.codes
    assert ("catch-used-twice" in outcome.codes) == (source == "tagging_n")


@pytest.mark.long
def test_the_whole_chain_recovers_a_simulated_stock():
    ratios, is_covered = [], []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        stock, events = scenarios.tagged_stock(rng, 6000)
        tagged = run(
            "tag-return",
            {"tags": tags_input(events)},
            False,
            reporting_rate=0.6,
            m=0.2,
            reference_age=3,
        )
        catch = make_input(
            "catch-at-age",
            stock.table(number=with_noise(rng, stock.catch("harvest"), 0.2)),
            component="harvest",
        )
        outcome = run(
            "scca",
            {"catch": catch, "tagging_f": as_tagging_f("tags", tagged.past)},
            False,
            m=0.2,
            reference_age=3,
        )
        ratios.append(outcome.values("n") / stock.n.ravel())
        is_covered.append(covered(outcome.rows("n"), stock.n.ravel()))
    assert np.median(ratios) == pytest.approx(1, abs=0.05)
    assert 0.9 <= np.mean(is_covered) <= 0.99
