"""Tables and settings that would give wrong advice if they were taken as they stand."""

import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from estimators.result import Result
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import AGES, assessment, history, stock, weights
from tests.estimators.helpers import run
from tests.support import make_input

ADVICE = {
    "per-recruit": {},
    "msy": {"curve": "ricker", "replicates": 0},
    "forecast": {},
}


def forecast(source=None, inputs=(), **parameters):
    return run("forecast", stock(source, **dict(inputs)), replay=False, f=[0.3], **parameters)


def catches(found):
    return found.values("catch", "F=0.3")


def with_rows(**added):
    more = Result()
    for quantity, place in added.items():
        more.add(quantity, **place)
    return pd.concat([history(), more.estimates])


def in_2021(value):
    return {"value": value, "year": 2021, "age": AGES, "is_plus": np.equal(AGES, 6)}


@pytest.mark.parametrize("typed", ["2-4", "2,4", "2:4", [2.0, 4.0]])
def test_a_recorded_f_bar_ages_counts_however_it_was_typed(typed):
    found = forecast(assessment(f_bar_ages=typed))
    assert found.values("selectivity") == pytest.approx(known.SELECTIVITY)


def test_a_recorded_f_bar_ages_that_is_no_pair_is_refused():
    with pytest.raises(InputError, match="adults, is not a first and a last age"):
        forecast(assessment(f_bar_ages="adults"))


@pytest.mark.parametrize("name", ADVICE)
@pytest.mark.parametrize("age", [1, 6])
def test_an_age_with_n_and_no_f_warns(name, age):
    source = assessment(history().query("quantity != 'f' or age != @age"))
    found = run(name, stock(source), replay=False, **ADVICE[name])
    assert "dropped" in found.warned
    assert f"as 0 if unfished: {age}." in found.messages


def test_a_forecast_with_no_plus_group_warns_until_the_user_decides():
    source = assessment(history().query("age.isna() or age < 6"))
    assert "truncated" in forecast(source).warned
    assert "truncated" not in forecast(source, plus_group=False).warned


def test_a_runs_own_catch_ends_its_years():
    estimates = with_rows(f=in_2021(0.9), catch={"value": 1.0, "year": [2019, 2020]})
    assert catches(forecast(assessment(estimates))) == pytest.approx(catches(forecast()))


def test_a_last_year_with_no_f_warns_unless_the_catch_ends_there():
    estimates = with_rows(f=in_2021(0.0), n=in_2021(2e5))
    assert "last-year" in forecast(assessment(estimates)).warned
    assert "last-year" not in forecast(assessment(estimates, last_year=2021)).warned


def test_a_last_year_that_is_not_the_catchs_warns():
    assert "last-year" in forecast(assessment(last_year=2020), last_year=2019).warned


def test_biology_that_ends_a_year_early_points_to_last_year_where_the_catchs_end_is_unknown():
    cells = history().query("quantity == 'f' and year < 2020")[["year", "age", "is_plus"]]
    share = make_input("landed-share", cells.assign(share=0.9))
    with pytest.raises(InputError, match=r"2020.*set last_year"):
        forecast(inputs={"landed_share": share})


def test_a_zero_among_the_survivors_is_no_estimate():
    survivors = forecast().values("first_n")
    found = forecast(assessment(with_rows(n=in_2021([0, *survivors[1:]]))))
    assert found.values("first_n") == pytest.approx(survivors)


@pytest.mark.parametrize(
    ("unitless", "what"),
    [(("landings_weights", "discard_weights"), "catch"), (("weights",), "SSB")],
)
def test_weight_unit_that_reaches_only_one_of_catch_and_ssb_warns(unitless, what):
    inputs = {role: weights(known.WEIGHT, role, unit="") for role in unitless}
    found = forecast(inputs=inputs, weight_unit="t")
    assert "mixed-units" in found.warned
    assert f"Every {what} here" in found.messages


def test_catch_weights_that_weigh_nothing_are_noted():
    found = forecast(inputs={"catch_weights": weights(known.WEIGHT, "whole")})
    assert "('whole') gives only the unit" in found.messages
