"""A forecast's own years, recruits, biology and limits on the TAC, against plain loops."""

import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from tests.estimators.advice import known_stock as known
from tests.estimators.advice import test_forecast_draws as draws
from tests.estimators.advice.known_stock import by_age, history, stock
from tests.estimators.advice.test_forecast import LAST, RECRUITS, advised, forecast, options_in
from tests.support import make_input

RANGE = {"Fmsy": 0.25, "Fmsy_lower": 0.15, "Fmsy_upper": 0.4}


def by_loops(base, levels, recruits=None):
    """Numbers, spawners and landings from the base year on, with the recruits set by year."""
    years = iter(range(known.FIRST_YEAR + 1, 2100))

    def recruits_from(spawners):
        year = next(years)
        usual = RECRUITS if year > LAST else assessed(year)
        return (recruits or {}).get(year, usual)

    past = known.HISTORY[: base - known.FIRST_YEAR]
    return list(zip(*known.project(recruits_from, [*past, *levels])[len(past) :], strict=True))


def assessed(year):
    return history().query("quantity == 'n' and age == 1 and year == @year")["value"].item()


def f_of(found, option):
    return found.values("f_bar", option)[-1]


def yearly(kind, column, values, factors, name="yearly", **attributes):
    """A dataset of 2010–2020 and of any later year in `factors`, which multiply its values."""
    rows = pd.concat(
        by_age(**{column: np.multiply(values, factors.get(year, 1))}, year=year)
        for year in sorted({*range(2010, LAST + 1), *factors})
    )
    return make_input(kind, rows, name, **attributes)


@pytest.mark.parametrize(("base", "advice"), [(2021, 2021), (2020, 2021), (2018, 2023)])
def test_any_base_and_advice_year_follow_the_plain_loops(base, advice):
    found = forecast(base_year=base, advice_year=advice, f=[0.45])
    _, spawners, landings = by_loops(base, [known.HISTORY[-1]] * (advice - base) + [0.45] * 2)
    assert found.rows("ssb", "F=0.45")["year"].tolist() == list(range(base, advice + 2))
    assert found.values("ssb", "F=0.45") == pytest.approx(spawners, rel=1e-12)
    assert found.values("landings", "F=0.45") == pytest.approx(landings[:-1], rel=1e-12)


def test_the_last_f_is_the_assessments_where_no_year_lies_between():
    found = forecast(base_year=2019, advice_year=2019)
    assert f_of(found, "F=last") == pytest.approx(known.HISTORY[-3])


def test_each_intermediate_year_has_its_own_target():
    found = forecast(advice_year=2024, intermediate_f={2021: 0.6}, intermediate_catch={2023: 2e5})
    first, second, third, last = found.values("f_bar", "F=last")
    assert (first, second, last) == pytest.approx((0.6, known.HISTORY[-1], third))
    assert found.values("catch", "F=last")[2] == pytest.approx(2e5)


def test_recruits_are_set_by_year_even_before_the_base_year():
    setting = {2019: 9e5, 2020: "model", 2021: "gm", 2023: 1e5}
    found = forecast(recruits=setting, recruitment_years=(2001, 2002), intermediate_f=0.2)
    mean = (assessed(2001) * assessed(2002)) ** 0.5
    _, spawners, _ = by_loops(2021, [0.2] * 3, {2019: 9e5, 2021: mean, 2023: 1e5})
    assert found.values("ssb", "F=last") == pytest.approx(spawners, rel=1e-12)
    assert found.values("recruits") == pytest.approx([9e5, assessed(2020), mean, RECRUITS, 1e5])


@pytest.mark.parametrize(
    "settings",
    [{"base_year": 2020, "advice_year": 2020}, {"recruits": {2019: 5e6, 2021: 0}}],
)
def test_the_draws_start_where_the_best_estimate_does(settings):
    found = draws.forecast(draws.SAME_ERROR_IN_N, confidence=0.9, **settings)
    expected = found.values("ssb", "F=0")[0] * np.exp(np.array([-1, 1]) * 1.644854 * draws.SD)
    assert draws.limits(found, "ssb", "F=0")[0] == pytest.approx(expected, rel=0.015)


def test_a_base_year_before_the_covariance_has_no_limits():
    assert "no-limits" in draws.forecast(draws.SAME_ERROR_IN_N, base_year=2019).warned


@pytest.mark.parametrize(
    ("role", "setting", "kind", "column", "values"),
    [
        ("weights", "weight_years", "weight-at-age", "weight", known.WEIGHT),
        ("maturity", "maturity_years", "maturity", "proportion", known.MATURITY),
        ("natural_mortality", "m_years", "natural-mortality", "m", known.M),
        ("landed_share", "selectivity_years", "landed-share", "share", known.LANDED),
    ],
)
def test_each_mean_has_its_own_years(role, setting, kind, column, values):
    def results(factors, **settings):
        unit = {"unit": "kg"} if role == "weights" else {}
        found = forecast(stock(**{role: yearly(kind, column, values, factors, **unit)}), **settings)
        return [*found.values("ssb", "F=last"), *found.values("landings", "F=last")]

    expected = results({2018: 0.7, 2019: 0.7})
    assert results({2011: 0.5, 2012: 0.9}) != pytest.approx(expected)
    found = results({2011: 0.7, 2012: 0.9}, **{setting: (2011, 2012)})
    assert found == pytest.approx(expected, rel=1e-12)


def test_a_geometric_mean_keeps_the_last_selectivity():
    rows = history()
    rows.loc[rows.eval("quantity == 'f' and year == 2019 and age == 1"), "value"] *= 3
    inputs = stock(known.assessment(rows))
    assert forecast(inputs).values("selectivity")[0] > 0.3
    found = forecast(inputs, selectivity_mean="geometric")
    assert found.values("selectivity") == pytest.approx(known.SELECTIVITY)


def test_supplied_weights_come_before_own_ones_and_those_before_the_means():
    own = yearly("weight-at-age", "weight", known.WEIGHT, {2021: 2, 2022: 3}, unit="kg")
    grams = by_age(weight=np.multiply(known.WEIGHT, 5000), year=2022)
    supplied = make_input("weight-at-age", grams, "ahead", unit="g")
    inputs, usual = stock(weights=own, projected_weights=supplied), forecast().values("ssb", "F=0")
    assert forecast(inputs).values("ssb", "F=0") == pytest.approx(usual * [1, 5, 1])
    found = forecast(inputs, own_biology=True)
    assert found.values("ssb", "F=0") == pytest.approx(usual * [2, 5, 1])


def test_supplied_catch_weights_are_of_landings_and_discards_together():
    share = np.array(known.LANDED)
    whole = share * known.LANDED_WEIGHT + (1 - share) * known.DISCARD_WEIGHT

    def with_weights_of(year):
        rows = by_age(weight=2 * whole, year=year)
        return forecast(stock(projected_catch_weights=make_input("weight-at-age", rows, unit="kg")))

    for quantity in ("landings", "discards"):
        expected = forecast().values(quantity, "F=last") * [1, 2]
        assert with_weights_of(2022).values(quantity, "F=last") == pytest.approx(expected)
    assert with_weights_of(2015).warned == {"unused"}


@pytest.mark.parametrize("rule_year", [2021, 2022, 2023])
def test_the_rule_scales_the_whole_range_by_the_ssb_of_its_year(rule_year):
    found = advised(RANGE | {"Btrigger": 9000}, rule_year=rule_year)
    for option, point in zip(("advice", "advice lower", "advice upper"), RANGE, strict=True):
        ssb = found.values("ssb", option)[rule_year - 2021]
        assert ssb < 9000
        assert f_of(found, option) == pytest.approx(RANGE[point] * ssb / 9000)
        assert f_of(found, f"F={point}") == RANGE[point]


def test_one_option_keeps_the_ssb_as_it_is():
    found = forecast()
    f = f_of(found, "SSB=same")
    _, (_, before, after), _ = by_loops(2021, [known.HISTORY[-1], f, f])
    assert after == pytest.approx(before, rel=1e-12)


def test_steps_are_changes_from_the_tac_and_the_advice():
    found = forecast(last_tac=2e5, last_advice=1e5, tac_steps=[-20, 25], advice_steps=[10])
    names = ("catch=TAC-20%", "catch=TAC+25%", "catch=advice+10%")
    assert [found.values("catch", n)[-1] for n in names] == pytest.approx([16e4, 25e4, 11e4])


@pytest.mark.parametrize(
    ("trigger", "tac", "expected"), [(400, 2, 1.6), (400, 0.5, 0.625), (400, 1.1, 1), (9000, 2, 1)]
)
def test_the_limit_on_the_tac_holds_only_above_the_trigger(trigger, tac, expected):
    free = advised(btrigger=trigger).values("catch", "advice")[-1]
    found = advised(btrigger=trigger, last_tac=tac * free, tac_limit=(-20, 25))
    assert found.values("advised_catch") == pytest.approx([expected * free])
    assert ("advice before limit" in options_in(found)) == (expected != 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"base_year": 2022}, "base_year is 2022, but here it can be 1982–2021"),
        ({"advice_year": 2020}, "advice_year is 2020, but here it can be 2021–2030"),
        ({"rule_year": 2020}, "rule_year is 2020"),
        ({"advice_year": 2021, "intermediate_f": 0.2}, "no year for intermediate_f"),
        ({"intermediate_f": {2022: 0.2}}, "names 2022, but here it can be set for 2021"),
        ({"recruits": {2016: 1e5}}, "in the plus group"),
        ({"recruits": {2022: "model"}}, "own for 2022, but 'simulated' has none"),
        ({"recruits": {2024: "gm"}}, "names 2024"),
        ({"m_years": (2019, 2021)}, "m_years is 2019–2021"),
        ({"tac_steps": [10]}, "changes from last_tac"),
        ({"last_tac": 1e5, "tac_limit": (20, 25)}, "a fall and then a rise"),
    ],
)
def test_a_setting_that_cannot_hold_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        forecast(**settings)
