"""Simulated studies that break an assumption of tag-return, each with its known truth."""

import numpy as np
import pandas as pd
import pytest

from estimators.simulation.stocks import simulate_stock
from estimators.simulation.tags import Programme, by_year_and_age, constant, simulate_tags
from estimators.tagging.tag_return.as_input import as_tagging_f
from tests.estimators.helpers import covered, run, tags_input
from tests.estimators.tagging.test_tag_return import peer_inputs
from tests.support import make_input

PLAIN = {"m": 0.2, "ignore_ages": True}
DOME = 0.4 * np.array([0.3, 0.7, 1, 0.8, 0.6, 0.4, 0.25, 0.15, 0.15, 0.15])


def summer_fishery(release_day):
    """F is 0.4 a year, all from May to August. Fish are tagged on one day of each year."""
    rng, days = np.random.default_rng(1), np.arange("2001", "2006", dtype="datetime64[D]")
    is_open = np.isin(pd.DatetimeIndex(days).month, [5, 6, 7, 8])
    f = is_open * 0.4 / 123
    z = f + 0.2 / 365
    released = np.repeat([np.datetime64(f"{y}-{release_day}") for y in range(2001, 2006)], 3000)
    before = np.append(0, z.cumsum())[np.searchsorted(days, released)]
    dies = np.searchsorted(z.cumsum(), before + rng.exponential(size=len(released)))
    is_caught = rng.random(len(dies)) < np.append(f / z, 0)[dies]
    tags = np.arange(len(released)).astype(str)
    parts = [
        {"tag": tags, "event": "release", "date": released},
        {"tag": tags[is_caught], "event": "recapture", "date": days[dies[is_caught]]},
    ]
    return {"tags": tags_input(pd.concat(map(pd.DataFrame, parts)))}


def test_a_seasonal_fishery_asks_for_the_end():
    outcome = run("tag-return", summer_fishery("01-01"), reporting_rate=1, **PLAIN)
    assert "seasonal" in outcome.warned
    assert "F of 2005 is too high" in outcome.messages
    assert {"parameters": {"end": "2005-12-31"}} in outcome.remedies


def test_a_seasonal_fishery_with_its_end_gives_the_truth():
    inputs = summer_fishery("01-01")
    outcome = run("tag-return", inputs, reporting_rate=1, end="2005-12-31", **PLAIN)
    assert outcome.values("f_full") == pytest.approx([0.4] * 5, rel=0.06)
    assert not outcome.warned


def test_tagging_just_before_the_season_asks_for_incomplete_mixing():
    inputs, settings = summer_fishery("04-30"), {"reporting_rate": 1, "end": "2005-12-31", **PLAIN}
    mixed = run("tag-return", inputs, **settings)
    assert "So F is too high." in mixed.messages
    assert {"parameters": {"mixing": "incomplete"}} in mixed.remedies
    outcome = run("tag-return", inputs, mixing="incomplete", **settings)
    assert outcome.values("f_full") == pytest.approx([0.4] * 4, rel=0.1)


def events(seed, fish, harvest, reporting_rate=1.0, last="2006-12-31"):
    programme = Programme(
        "2001-01-01", last, last, harvest, constant(0.2), reporting_rate=reporting_rate, ceiling=1
    )
    return simulate_tags(np.random.default_rng(seed), programme, np.arange(fish) % 3 + 1)


@pytest.fixture(scope="module")
def young_tags():
    harvest = by_year_and_age(np.tile(DOME, (14, 1)), 2001)
    return {"tags": tags_input(events(1, 60_000, harvest, last="2014-12-31"))}


def test_tags_on_young_fish_give_the_abundance_of_old_ones(young_tags):
    tagged = run("tag-return", young_tags, reporting_rate=1, m=0.2, reference_age=3)
    stock = simulate_stock(np.random.default_rng(1), 2001, {"harvest": np.tile(DOME, (14, 1))}, 0.2)
    catch = make_input("catch-at-age", stock.table(number=stock.catch("harvest")))
    inputs = {"catch": catch, "tagging_f": as_tagging_f("tags", tagged.past)}
    n = run("tagging-abundance", inputs, m=0.2).matrix("n").to_numpy(float)
    assert not tagged.warned
    assert (n / stock.n).mean(axis=0) == pytest.approx(np.ones(10), rel=0.2)


def test_a_plus_group_that_cannot_be_tested_is_warned_of(young_tags):
    settings = {"reporting_rate": 1, "m": [0.2] * 3, "reference_age": 3}
    assert "plus-group" in run("tag-return", young_tags, False, **settings).warned


def test_old_ages_that_are_alike_stay_pooled():
    inputs = {"tags": tags_input(events(1, 6000, constant(0.3)))}
    outcome = run("tag-return", inputs, reporting_rate=1, m=0.2, reference_age=3)
    assert outcome.parameters["plus_age"] == 3
    assert not outcome.warned


@pytest.fixture(scope="module")
def rewards():
    reward = events(1, 4000, constant(0.3)).assign(tag_type="reward")
    standard = events(2, 16_000, constant(0.3), 0.4).assign(tag_type="standard")
    return {"tags": tags_input(pd.concat([reward.assign(tag="R" + reward.tag), standard]))}


def test_types_that_return_at_different_rates_are_warned_of(rewards):
    assert "tag-types-differ" in run("tag-return", rewards, reporting_rate=0.4, **PLAIN).warned


@pytest.mark.parametrize("standard", [0.4, "estimate"])
def test_a_reporting_rate_by_type_gives_the_truth(rewards, standard):
    rates = {"reward": 1, "standard": standard}
    outcome = run("tag-return", rewards, reporting_rate=rates, f_periods=[2001], **PLAIN)
    assert outcome.values("f_full") == pytest.approx([0.3] * 6, rel=0.04)
    assert not outcome.warned
    if standard == "estimate":
        assert covered(outcome.rows("reporting_rate", "standard"), 0.4).item()


def test_the_real_bass_fits_poorly():
    outcome = run(
        "tag-return", peer_inputs("jiang_age"), reporting_rate=0.43, m=0.15, ignore_ages=True
    )
    assert "poor-fit" in outcome.warned


def test_errors_widened_by_c_hat_undo_fish_that_come_in_threes():
    once = events(3, 3000, constant(0.3))
    thrice = {"tags": tags_input(pd.concat([once.assign(tag=once.tag + x) for x in "abc"]))}
    settings = {"reporting_rate": 1, "m": 0.2, "reference_age": 3, "plus_age": 3}
    single = run("tag-return", {"tags": tags_input(once)}, **settings)
    widened = run("tag-return", thrice, overdispersion="estimate", **settings)
    factor = widened.one("c_hat") / 3
    assert "poor-fit" in run("tag-return", thrice, **settings).warned
    assert not widened.warned
    assert factor == pytest.approx(1, abs=0.3)
    assert np.allclose(widened.past.covariance, single.past.covariance * factor)
    assert np.allclose(
        widened.values("f", column="se"), single.values("f", column="se") * np.sqrt(factor)
    )
