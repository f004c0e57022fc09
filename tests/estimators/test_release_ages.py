import numpy as np
import pytest

from estimators.errors import InputError
from estimators.release_ages import as_catch
from estimators.simulation.stocks import simulate_stock
from tests.estimators.helpers import run
from tests.support import make_input

KEPT, RELEASED = np.array([0.2, 1, 0.6, 0.3]), np.array([1, 0.4, 0.2, 0.6])


def fishery(seed, released=RELEASED):
    rng = np.random.default_rng(seed)
    fleets = {"kept": KEPT, "dead": 0.05 * released, "nets": np.ones(4) / 4}
    stock = simulate_stock(
        rng, 2000, {k: np.outer(rng.uniform(0.2, 0.8, 8), s) for k, s in fleets.items()}, 0.2
    )
    period = {"first_year": 2000, "last_year": 2007, "age": stock.ages, "is_plus": stock.ages == 4}
    thousands = stock.catch("dead").sum(axis=1) / 0.05 / 1000
    return stock, {
        "catch": make_input("catch-at-age", stock.table(number=stock.catch("kept"))),
        "other_catch": make_input("catch-at-age", stock.table(number=stock.catch("nets"))),
        "releases": make_input(
            "annual-catch", {"year": stock.years, "number": thousands}, multiplier=1000
        ),
        "harvest_selectivity": make_input("selectivity", period | {"selectivity": KEPT}),
        "release_selectivity": make_input("selectivity", period | {"selectivity": released}),
    }


@pytest.mark.parametrize("seed", range(3))
def test_simulated_release_deaths_are_recovered(seed):
    stock, inputs = fishery(seed)
    outcome = run("release-ages", inputs, release_mortality=0.05)
    assert np.allclose(outcome.matrix("release_deaths"), stock.catch("dead"))
    assert np.allclose(
        as_catch("x", outcome.past).rows.number, sum(map(stock.catch, stock.fleet_f)).ravel()
    )


def test_equal_selectivities_give_the_harvests_proportions():
    stock, inputs = fishery(1, KEPT)
    harvest = stock.catch("kept")
    outcome = run("release-ages", inputs, release_mortality=0.05)
    assert np.allclose(outcome.matrix("proportion"), harvest / harvest.sum(axis=1, keepdims=True))


def test_years_that_cannot_give_ages_are_dropped_and_named():
    _, inputs = fishery(1)
    rows = inputs["catch"].rows.drop(index=0)
    inputs["catch"] = make_input(
        "catch-at-age", rows.assign(number=rows.number * (rows.year != 2003))
    )
    outcome = run("release-ages", inputs, release_mortality=0.05)
    assert list(outcome.matrix("removals").index) == [2001, 2002, 2004, 2005, 2006, 2007]
    assert "lacks an age: 2000" in outcome.messages
    assert "ages of the releases: 2003" in outcome.messages


def test_a_year_without_its_releases_is_named():
    _, inputs = fishery(1)
    inputs["releases"] = make_input("annual-catch", inputs["releases"].rows.drop(index=2))
    with pytest.raises(InputError, match="missing for 2002"):
        run("release-ages", inputs, release_mortality=0.05)
