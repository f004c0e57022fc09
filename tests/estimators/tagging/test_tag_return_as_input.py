import numpy as np
import pytest

from estimators.common.tagging.tagging_f import selectivity_of, tagging_f
from estimators.errors import InputError
from estimators.result import Result
from estimators.tagging.tag_return.as_input import as_selectivity, as_tagging_f
from tests.estimators.helpers import run
from tests.support import make_input

YEARS = range(2001, 2007)


def exact_fit(harvest, releases=(0, 0, 0), full_f=(0.4,) * 6, **parameters):
    """A fit to the expected returns of fish of ages 1 to 3+, with M = 0.2."""
    tagged = [
        {"year": y, "age": a, "is_plus": a == 3, "number": 1e3} for y in YEARS for a in (1, 2, 3)
    ]
    returns = []
    for batch in tagged:
        alive = batch["number"]
        for year in range(batch["year"], YEARS.stop):
            at = min(batch["age"] + year - batch["year"], 3) - 1
            rates = {"harvested": full_f[year - 2001] * harvest[at], "released": 0.3 * releases[at]}
            z = 0.2 + sum(rates.values())
            cell = {
                "release_year": batch["year"],
                "release_age": batch["age"],
                "recapture_year": year,
            }
            for fate, rate in rates.items():
                returns.append(cell | {"fate": fate, "number": alive * rate / z * -np.expm1(-z)})
            alive *= np.exp(-z)
    inputs = {
        "releases": make_input("tag-releases", tagged),
        "recoveries": make_input("tag-recoveries", returns),
    }
    settings = {"reporting_rate": 1, "m": 0.2, "reference_age": 2} | parameters
    return run("tag-return", inputs, False, **settings)


def exact_run(*selectivities, **settings):
    return exact_fit(*selectivities, **settings).past


def test_an_age_or_a_year_with_no_return_is_marked_as_on_its_bound():
    source = as_tagging_f("tags", exact_run([0, 1, 0.5], full_f=[0.4, 0.4, 0, 0.4, 0.4, 0.4]))
    rows = source.rows
    assert list(rows.is_on_bound) == list((rows.age == 1) | (rows.year == 2003))


def test_a_bound_of_the_releases_is_a_warning_but_leaves_the_harvest_usable():
    fit = exact_fit([0.3, 1, 0.5], [2, 1, 0])
    assert "at-bound" in fit.warned
    rows = as_tagging_f("tags", fit.past).rows
    assert not rows.is_on_bound.any()


def test_a_run_gives_both_selectivities_by_period():
    truth = {"harvest": [0.3, 1, 0.5], "releases": [2, 1, 0.1]}
    source = as_selectivity("tags", exact_run(*truth.values(), selectivity_periods=[2001, 2004]))
    for component, values in truth.items():
        rows = selectivity_of(source, component).rows
        assert list(rows.selectivity) == pytest.approx(values * 2, rel=1e-4)
        assert list(rows.last_year) == [2003] * 3 + [2006] * 3
        assert list(rows.is_plus) == [False, False, True] * 2


def test_a_run_with_no_released_fish_has_no_selectivity_of_releases():
    with pytest.raises(InputError, match="No tagged fish was released alive"):
        selectivity_of(as_selectivity("tags", exact_run([0.3, 1, 0.5])), "releases")


def test_an_assumed_release_mortality_is_not_recorded_without_f_adjusted():
    rows, result = {"year": [2001], "age": 1, "f": 0.3}, Result()
    tagging_f(make_input("tagging-f", rows, release_mortality=0.1), None, result)
    assert not result.resolved
