"""Data that would give a wrong number in silence, from simulations with known truth."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.result import Result
from estimators.simulation.stocks import simulate_stock
from estimators.tagging.tag_return.data import warn_if_returns_stop
from tests.estimators.common.test_checks import catch_of, checked, stock_with, tag_run
from tests.support import make_input

FLAT = [0.1, 0.4, 0.8, 1, 1, 1, 1, 1]
VPA = {"m": 0.2, "terminal_f": 0.35, "reference_age": 4}


def noisy_catch(seed, selectivity=FLAT):
    rng = np.random.default_rng(seed)
    stock = simulate_stock(rng, 2001, {"fleet": np.outer(np.full(20, 0.35), selectivity)}, 0.2)
    catch = catch_of(stock)
    noise = rng.lognormal(0, 0.1, len(catch.rows))
    return replace(catch, rows=catch.rows.assign(number=catch.rows["number"] * noise))


@pytest.mark.parametrize(("name", "parameters"), [("catch-curve", {}), ("vpa", VPA)])
def test_an_unmarked_plus_group_warns_until_it_is_named(name, parameters):
    catch = noisy_catch(1)
    inputs = {"catch": replace(catch, rows=catch.rows.assign(is_plus=False))}
    outcome = checked(name, inputs, **parameters)
    assert "unmarked-plus" in outcome.warned
    assert {"parameters": {"plus_age": 8}} in outcome.remedies
    assert "unmarked-plus" not in checked(name, inputs, plus_age=8, **parameters).codes


@pytest.mark.parametrize("seed", range(5))
def test_a_true_oldest_age_is_not_taken_for_a_plus_group(seed):
    catch = noisy_catch(seed)
    inputs = {"catch": replace(catch, rows=catch.rows.query("age < 8"))}
    assert "unmarked-plus" not in checked("catch-curve", inputs).codes


def test_a_cap_that_noise_alone_reaches_is_a_note():
    levels = [checked("vpa", {"catch": noisy_catch(seed)}, **VPA).levels for seed in range(10)]
    assert {level.get("at-bound") for level in levels} == {None, "note"}


def test_a_cap_that_binds_hard_warns():
    catch = noisy_catch(1, [0.1, 0.2, 0.3, 0.4, 1, 1, 1, 1])
    assert "at-bound" in checked("vpa", {"catch": catch}, **VPA | {"terminal_f": 0.14}).warned


@pytest.mark.parametrize(("m", "level"), [(0.2, None), (0.21, "note"), (0.3, "warning")])
def test_another_m_than_the_tag_runs_is_reported(m, level):
    stock = stock_with()
    inputs = {"catch": catch_of(stock), "tagging_f": tag_run(stock)}
    assert checked("tagging-abundance", inputs, m=m).levels.get("mixed-m") == level


def test_releases_with_no_release_mortality_warn():
    stock = stock_with()
    tags = tag_run(stock)
    tags = replace(tags, rows=tags.rows.assign(f_release=tags.rows["f"]))
    inputs = {"catch": catch_of(stock, component="harvest"), "tagging_f": tags}
    assert "no-release-deaths" in checked("scca", inputs, m=0.2).warned


def test_an_end_in_mid_year_does_not_shorten_a_tables_whole_year():
    years, first = range(2001, 2006), 1e4 * 0.6 * -np.expm1(-0.5)
    returns = [
        {"release_year": y, "recapture_year": t, "number": first * np.exp(-0.5 * (t - y))}
        for y in years
        for t in range(y, 2006)
    ]
    inputs = {
        "releases": make_input("tag-releases", {"year": list(years), "number": 1e4}),
        "recoveries": make_input("tag-recoveries", returns),
    }
    outcome = checked("tag-return", inputs, m=0.2, reporting_rate=1, end="2004-06-30")
    assert np.allclose(outcome.values("f_full"), 0.3, rtol=1e-4)
    assert outcome.levels["whole-year"] == "note"


@pytest.mark.parametrize("is_seasonal", [False, True])
def test_returns_that_stop_warn_unless_they_do_so_every_year(is_seasonal):
    days, result = np.arange(0, 3 * 365 + 120, 3), Result()
    warn_if_returns_stop(days[days % 365 < 120] if is_seasonal else days, 4 * 365 - 1, result)
    assert [w.code for w in result.warnings] == ([] if is_seasonal else ["returns-stop"])
