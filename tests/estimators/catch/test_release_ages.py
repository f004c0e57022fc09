from itertools import product

import numpy as np
import pytest

from estimators.catch.release_ages import as_catch
from estimators.contract import Input
from estimators.errors import InputError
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


def tag_return_run(released=RELEASED):
    """A fit to the expected returns of fish tagged at every age, as another run is handed it."""
    releases, returns = [], []
    for year, age in product(range(2000, 2008), range(1, 5)):
        cohort, alive = {"is_plus": age == 4}, 1e5
        releases.append(cohort | {"year": year, "age": age, "number": alive})
        for later in range(year, 2008):
            now = min(age + later - year, 4) - 1
            rates = {"harvested": 0.4 * KEPT[now], "released": 0.3 * released[now]}
            z = 0.2 + sum(rates.values())
            place = cohort | {"release_year": year, "release_age": age, "recapture_year": later}
            returns += [
                place | {"fate": fate, "number": alive * rate / z * -np.expm1(-z)}
                for fate, rate in rates.items()
            ]
            alive *= np.exp(-z)
    inputs = {
        "releases": make_input("tag-releases", releases),
        "recoveries": make_input("tag-recoveries", returns),
    }
    fit = run("tag-return", inputs, False, reporting_rate=1, m=0.2, reference_age=2, plus_age=4)
    return Input("tags", "run", fit.estimates, run=fit.past)


def test_selectivities_from_a_tag_return_run_give_the_true_release_deaths():
    stock, inputs = fishery(1)
    inputs["harvest_selectivity"] = inputs["release_selectivity"] = tag_return_run()
    outcome = run("release-ages", inputs, release_mortality=0.05)
    assert np.allclose(outcome.matrix("release_deaths"), stock.catch("dead"), rtol=1e-4)


def test_a_tag_return_run_with_no_released_fish_is_refused():
    _, inputs = fishery(1)
    inputs["release_selectivity"] = tag_return_run(0 * RELEASED)
    with pytest.raises(InputError, match="release"):
        run("release-ages", inputs, release_mortality=0.05)
