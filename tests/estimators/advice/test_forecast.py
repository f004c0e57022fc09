"""The forecast of a simulated stock, against plain loops and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import assessment, by_age, history, stock
from tests.estimators.helpers import run
from tests.support import make_input

LAST, RECRUITS = 2020, 7e5
ADOPTED = {"Fmsy": 0.25, "Blim": 250.0, "Bpa": 350.0, "Btrigger": 400.0}


def adopted(values=ADOPTED, unit="t", **attributes):
    quantities = ["f_bar" if name.startswith("F") else "ssb" for name in values]
    rows = {"name": list(values), "quantity": quantities, "value": list(values.values())}
    return make_input("reference-points", rows, **attributes, **({"unit": unit} if unit else {}))


def forecast(inputs=None, **parameters):
    return run("forecast", inputs or stock(), **{"recruitment": RECRUITS, **parameters})


def advised(values=ADOPTED, **parameters):
    return forecast(stock(reference_points=adopted(values)), **parameters)


def by_loops(first_f, f):
    """Each year's numbers, spawners and landings, from the intermediate year on."""
    calls = iter(range(1, 1000))

    def recruits(spawners):
        is_past = next(calls) < len(known.HISTORY)
        return known.CURVES["beverton-holt"](spawners) if is_past else RECRUITS

    return list(zip(*known.project(recruits, [*known.HISTORY, first_f, f, f])[-3:], strict=True))


def f_of(found, option):
    return found.values("f_bar", option)[1]


def options_in(found):
    return set(found.estimates.query("quantity == 'catch'")["series"])


def test_an_option_follows_the_plain_loops():
    found = forecast(f=[0.45], intermediate_f=0.6)
    _, spawners, landings = by_loops(0.6, 0.45)
    assert found.values("ssb", "F=0.45") == pytest.approx(spawners, rel=1e-12)
    assert found.values("landings", "F=0.45") == pytest.approx(landings[:2], rel=1e-12)
    assert found.rows("ssb", "F=0.45")["year"].tolist() == [LAST + 1, LAST + 2, LAST + 3]


def test_the_catch_is_landings_and_discards():
    found = forecast()
    landings, discards = (found.values(name, "F=last") for name in ("landings", "discards"))
    assert (discards > 0).all()
    assert found.values("catch", "F=last") == pytest.approx(landings + discards)


def test_the_intermediate_year_has_the_last_years_f():
    assert forecast().values("f_bar", "F=last") == pytest.approx([0.3, 0.3])


def test_an_intermediate_catch_is_taken():
    assert forecast(intermediate_catch=2e5).values("catch", "F=0")[0] == pytest.approx(2e5)


def test_reference_points_give_the_standard_rows_and_no_warning():
    found = advised(last_tac=150)
    assert options_in(found) == {
        "SSB=same",
        *("advice", "F=0", "F=last", "F=Fmsy", "catch=last"),
        *("SSB=Blim", "SSB=Bpa", "SSB=Btrigger"),
    }
    assert not found.warned


def test_the_advice_is_fmsy_above_the_trigger():
    assert f_of(advised(), "advice") == 0.25


def test_the_rule_cuts_f_by_the_ssb_that_the_advice_itself_leaves():
    f = f_of(advised({"Fmsy": 0.25, "Btrigger": 9000}), "advice")
    assert f == pytest.approx(0.25 * by_loops(0.3, f)[1][1] / 9e6, rel=1e-12)
    assert f < 0.2


def test_another_point_can_be_the_target():
    assert f_of(advised({"F40": 0.15, "Btrigger": 400}, f_target="F40"), "advice") == 0.15


def test_a_low_stock_with_no_trigger_warns():
    assert advised({"Fmsy": 0.25, "SSBmsy": 20_000}).warned == {"no-trigger"}


def test_a_trigger_can_be_set():
    assert f_of(advised(btrigger=9000), "advice") == pytest.approx(
        f_of(advised({"Fmsy": 0.25, "Btrigger": 9000}), "advice")
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_catch_and_ssb_of_an_f_give_that_f_back(seed):
    f = np.random.default_rng(seed).uniform(0.01, 3)
    first = forecast(f=[f])
    catch, ssb = (first.values(name, f"F={f:.12g}")[-1] for name in ("catch", "ssb"))
    found = forecast(catch=[catch], ssb=[ssb])
    for option in (f"catch={catch:.12g}", f"SSB={ssb:.12g}"):
        assert f_of(found, option) == pytest.approx(f, rel=1e-10)


def test_changes_are_in_percent():
    found = forecast(catch=[3e5], last_tac=4e5, last_advice=2e5)
    _, before, after = found.values("ssb", "catch=300000")
    assert found.one("catch_change", "catch=300000") == pytest.approx(-25)
    assert found.one("advice_change", "catch=300000") == pytest.approx(50)
    assert found.one("ssb_change", "catch=300000") == pytest.approx(100 * (after / before - 1))


def test_a_closed_fishery_has_no_change_of_catch():
    found = forecast(last_tac=0)
    assert f_of(found, "catch=last") == 0
    assert found.rows("catch_change", "F=last").empty


def test_only_options_under_blim_are_flagged():
    found = advised(ssb=[249, 251])
    flags = [found.one("below_blim", f"SSB={name}") for name in (249, "Blim", 251)]
    assert flags == [1, 0, 0]


def test_advice_that_ends_below_blim_warns():
    assert "below-blim" in advised({"Fmsy": 2.5, "Blim": 700, "Btrigger": 700}).warned


def test_a_catch_that_no_f_takes_is_left_out_with_a_warning():
    found = forecast(catch=[2e7])
    assert found.warned == {"out-of-reach"}
    assert options_in(found) == {"F=0", "F=last", "SSB=same"}


def test_an_ssb_above_that_of_no_fishing_has_f_zero_and_a_warning():
    found = forecast(ssb=[2e7])
    assert found.warned == {"out-of-reach"}
    assert (f_of(found, "SSB=20000000"), found.one("out_of_reach", "SSB=20000000")) == (0, 1)


def test_an_ssb_that_no_f_gets_down_to_is_left_out_with_a_warning():
    found = forecast(ssb=[0])
    assert found.warned == {"out-of-reach"}
    assert "SSB=0" not in options_in(found)


def test_a_plus_group_with_no_mortality_keeps_its_fish():
    only_oldest = make_input("maturity", by_age(proportion=[0, 0, 0, 0, 0, 1]))
    inputs = stock(natural_mortality=None, maturity=only_oldest)
    found = forecast(inputs, m=[0.4, 0.3, 0.2, 0.2, 0.2, 0], intermediate_f=0)
    *_, joining, oldest = found.values("first_n")
    assert found.values("ssb", "F=0")[1] == pytest.approx(5.5 * (oldest + joining * math.exp(-0.2)))
    assert found.values("catch", "F=0").tolist() == [0, 0]


def test_recruits_are_the_geometric_mean_of_the_last_ten_years():
    estimates = history(sd=0.5)
    recent = estimates.query("quantity == 'n' and age == 1 and year > 2010")["value"]
    found = forecast(stock(assessment(estimates)), recruitment=None)
    assert found.values("recruits") == pytest.approx([math.prod(recent) ** 0.1] * 3)


def test_recruitment_is_in_the_unit_of_the_assessments_n():
    estimates = history()
    estimates.loc[estimates["quantity"] == "n", "value"] /= 1000
    found = forecast(stock(assessment(estimates, {"n": ("thousands", None)})), recruitment=700)
    assert found.values("ssb", "F=0") == pytest.approx(forecast().values("ssb", "F=0"))


def test_recruits_enter_at_the_youngest_age_whatever_it_is():
    def older(source):
        rows = source.rows.assign(age=source.rows["age"] + 2)
        if source.run:
            return assessment(rows, f_bar_ages=[4, 6])
        return make_input(source.kind, rows, source.name, **source.attributes)

    found = forecast({role: older(source) for role, source in stock().items()})
    assert found.rows("first_n").iloc[0][["age", "value"]].tolist() == [3, RECRUITS]
    assert found.values("ssb", "F=last") == pytest.approx(by_loops(0.3, 0.3)[1])


@pytest.mark.parametrize(("quantity", "youngest"), [("n", 1), ("n_next", 2)])
def test_a_survey_year_gives_the_first_numbers(quantity, youngest):
    surveyed, ages = Result(), np.arange(youngest, 7)
    surveyed.add(quantity, 1e5 * ages, year=LAST + 1, age=ages, is_plus=ages == 6)
    surveyed.add("f", 2.0, year=LAST + 1, age=known.AGES, is_plus=np.equal(known.AGES, 6))
    found = forecast(stock(assessment(pd.concat([history(), surveyed.estimates]), last_year=LAST)))
    assert found.values("first_n").tolist() == [RECRUITS] * (youngest - 1) + list(1e5 * ages)
    assert found.values("f_bar", "F=0") == pytest.approx([0.3, 0])


def test_missing_last_numbers_are_named():
    estimates = history().query("not (quantity == 'n' and year == 2020 and age.isin([3]))")
    with pytest.raises(InputError, match="no numbers at age 4 for 2021"):
        forecast(stock(assessment(estimates)))


def test_results_take_the_unit_of_the_reference_points():
    found = advised()
    assert found.parameters["weight_unit"] == "t"
    assert found.values("catch", "F=last") == pytest.approx(
        forecast().values("catch", "F=last") / 1000
    )


def test_points_are_converted_to_a_chosen_unit():
    found = advised(weight_unit="lb")
    assert found.values("ssb", "SSB=Blim")[2] == pytest.approx(250_000 / 0.45359237)
    assert f_of(found, "SSB=Blim") == pytest.approx(f_of(advised(), "SSB=Blim"))


def test_points_with_no_unit_warn():
    points = adopted({"Fmsy": 0.25, "Btrigger": 8e5}, unit=None)
    assert forecast(stock(reference_points=points)).warned == {"mixed-units"}


def test_points_in_a_unit_that_does_not_convert_give_no_advice():
    found = forecast(stock(reference_points=adopted(unit="eggs")))
    assert found.warned == {"mixed-units"}
    assert options_in(found) == {"F=0", "F=last", "F=Fmsy", "SSB=same"}


@pytest.mark.parametrize("setting", [{"last_tac": 400}, {"blim": 500}, {"recruitment": 700}])
def test_a_setting_that_is_a_thousand_times_off_warns(setting):
    assert "far-off" in forecast(**setting).warned


def test_points_on_other_ages_give_their_f_on_those_ages():
    found = forecast(stock(reference_points=adopted(first_age=4, last_age=6)))
    at_age = f_of(found, "advice") * np.array(known.SELECTIVITY)
    assert at_age[3:].mean() == pytest.approx(0.25)


def points_run(basis):
    points = Result()
    points.add("reference_point", 0.26, series="Fmsy")
    past = PastRun(
        "other", {}, points.estimates, units={"reference_point:Fmsy": ("per year", basis)}
    )
    return Input("other", "run", past.estimates, run=past)


def test_an_apical_point_is_the_f_of_the_most_fished_age():
    found = forecast(stock(reference_points=points_run("apical")))
    assert f_of(found, "advice") == pytest.approx(0.26 / 1.3)


def test_a_point_on_a_basis_that_cannot_be_worked_out_warns():
    inputs = stock(reference_points=points_run("mean of ages 2–4, weighted by numbers"))
    assert forecast(inputs).warned == {"f-basis"}


@pytest.mark.parametrize(
    ("roles", "settings", "message"),
    [
        ({}, {"intermediate_f": 0.2, "intermediate_catch": 1}, "not both"),
        ({}, {"intermediate_catch": 1e9}, "even an F of 10 takes only"),
        ({}, {"recruitment_years": (2015, 2030)}, "within 1981–2020"),
        ({}, {"f_target": "F40"}, "f_target is F40"),
        ({"reference_points": assessment()}, {}, "has no reference_point"),
        ({"reference_points": adopted({"Blim": 0})}, {}, "must be above zero"),
        ({"reference_points": adopted(first_age=2, last_age=9)}, {}, "has age 9"),
        ({"assessment": assessment(units={"n": (None, None)})}, {"weight_unit": "t"}, "converts"),
    ],
)
def test_a_call_that_cannot_work_says_why(roles, settings, message):
    with pytest.raises(InputError, match=message):
        forecast(stock(**roles), **settings)
