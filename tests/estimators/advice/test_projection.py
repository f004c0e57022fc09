"""Projections of a simulated stock, against closed forms and its own plain loops."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from estimators.advice.projection.recruitment import log_errors
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import AGES, assessment, history, stock
from tests.estimators.helpers import run
from tests.support import make_input

CURVE = known.CURVES["beverton-holt"]
# R = 2S/(1 + 2e-6 S) with 2 kg of SSB for each unfished recruit
ITS_CURVE = {"steepness": 0.5, "r0": 750_000, "phi0": 2, "recruitment_sd": 0}
SD = 0.3


def points(**values):
    quantities = ["f_bar" if name[0] == "F" else "ssb" for name in values]
    rows = pd.DataFrame({"name": list(values), "quantity": quantities, "value": values.values()})
    return make_input("reference-points", rows, unit="kg", first_age=2, last_age=4)


POINTS = points(Fmsy=0.25, SSBmsy=6e5, MSST=3e5)


def best(inputs=None, **parameters):
    inputs = inputs or stock(reference_points=POINTS)
    return run("projection", inputs, **{"replicates": 0, **ITS_CURVE, **parameters})


def drawn(estimates=None, state="n", **parameters):
    """With one error in all the last numbers, or in all the last F."""
    source, names = assessment(estimates), [f"log_{s}[{age}]" for s in "nf" for age in AGES]
    sds = SD * np.repeat([state == "n", state == "f"], len(AGES))
    covariance = pd.DataFrame(np.outer(sds, sds), names, names)
    source = replace(source, run=replace(source.run, covariance=covariance))
    inputs = stock(source, reference_points=POINTS)
    return run("projection", inputs, **{"replicates": 20_000, "years": 2, **parameters})


def loops(levels):
    """The numbers, SSB and landings of the years after the history."""
    return list(zip(*known.project(CURVE, [*known.HISTORY, *levels])[40:], strict=True))


def test_each_target_holds_until_the_next():
    found = best(years=6, f={2022: "0.8*fmsy", 2025: 0.5})
    levels = [0.3, 0.2, 0.2, 0.2, 0.5, 0.5]
    n, ssb, landings = loops(levels)
    assert found.values("f_bar") == pytest.approx(levels)
    assert found.values("ssb") == pytest.approx(ssb, rel=1e-12)
    assert found.values("landings") == pytest.approx(landings, rel=1e-12)
    assert found.values("recruits") == pytest.approx([each[0] for each in n], rel=1e-12)
    assert not found.warned and found.rows("ssb")["lower"].isna().all()


def test_landings_and_catch_are_taken_and_a_target_for_all_years_fills_the_rest():
    found = best(years=4, f=0.1, landings={2021: 5e4}, catch={2023: 6e4})
    _, ssb, landings = loops(found.values("f_bar"))
    assert landings[0] == pytest.approx(5e4) and found.values("ssb") == pytest.approx(ssb)
    assert landings[2] + found.values("discards")[2] == pytest.approx(6e4)
    assert found.values("f_bar")[[1, 3]] == pytest.approx(0.1)


def test_the_rebuilding_f_just_reaches_the_goal():
    found = best(catch={2021: 5e4}, rebuild_year=2032)
    assert (found.parameters["rebuild_from"], found.parameters["years"]) == (2022, 12)
    _, ssb, _ = loops([found.values("f_bar")[0], *[found.one("f_rebuild")] * 11])
    assert ssb[-1] == pytest.approx(6e5, rel=1e-5) and ssb[-1] >= 6e5
    assert found.values("p_rebuilt")[-1] == 1


def test_a_goal_beyond_reach_gives_its_share_and_no_f():
    found = drawn(rebuild_year=2021, rebuild_ssb=loops([0])[1][0], rebuild_probability=0.75)
    assert "out-of-reach" in found.warned and found.rows("f_rebuild").empty
    assert found.values("p_rebuilt")[0] == pytest.approx(0.5, abs=0.02)
    assert f"only {100 * found.values('p_rebuilt')[0]:.3g}% of the draws" in found.messages


def test_the_abc_is_a_buffered_ofl_that_the_stock_then_loses():
    found = best(years=3, f={2021: 0.4}, p_star=0.4, ofl_cv=1, sigma_growth=0.1)
    sigmas = math.sqrt(math.log(2)) * np.array([1, 1.1])
    buffers = np.exp(sigmas * NormalDist().inv_cdf(0.4))
    assert found.values("abc") == pytest.approx(found.values("ofl")[1:] * buffers)
    assert found.values("catch")[1:] == pytest.approx(found.values("advised_catch"))
    assert found.rows("advised_catch")["year"].tolist() == [2022, 2023]
    at_limit = best(years=3, f={2021: 0.4, 2022: found.values("f_bar")[1], 2023: "Fmsy"})
    assert found.values("ofl")[2] == pytest.approx(at_limit.values("catch")[2])


def test_one_error_in_all_numbers_gives_lognormal_limits_and_abc():
    assumed = {**ITS_CURVE, "confidence": 0.9, "p_star": 0.25, "abc_years": 2022}
    found, middle = drawn(**assumed), best(sigma=SD, **assumed)
    limits = found.rows("ssb")[["lower", "value", "upper"]].to_numpy()[0]
    expected = middle.values("ssb")[0] * np.exp(np.array([-1, 0, 1]) * 1.644854 * SD)
    assert limits == pytest.approx(expected, rel=0.015)
    assumed["abc_years"] = 2021
    abc = best(sigma=SD, **assumed).one("abc")
    assert drawn(**assumed).one("abc") == pytest.approx(abc, rel=0.01)
    assert "no-limits" not in found.codes


def test_an_error_in_the_last_f_carries_into_the_survivors():
    found = drawn(state="f", f=0.3, years=1, **ITS_CURVE)
    for limit, z_score in (("lower", 1.96), ("upper", -1.96)):
        levels = [*known.HISTORY[:-1], 0.3 * math.exp(z_score * SD), 0.3]
        n, ssb, _ = known.project(CURVE, levels)[-1]
        assert found.values("ssb", column=limit) == pytest.approx([ssb], rel=0.01)
        assert found.values("recruits", column=limit) == pytest.approx([n[0]], rel=0.003)


def test_the_share_of_draws_that_miss_a_catch_is_given():
    most = best(f=10, years=1).one("catch")
    found = drawn(years=1, catch={2021: most}, **ITS_CURVE)
    assert found.one("p_missed") == pytest.approx(0.5, abs=0.02)
    assert "out-of-reach" in found.warned and "% of the draws in 2021" in found.messages


def test_errors_in_survival_add_up():
    noise = Result()
    noise.add("process_sd", [5, *[0.2] * 5], age=AGES)
    found, plain = (drawn(each) for each in (pd.concat([history(), noise.estimates]), None))
    spread, least = (
        np.log(f.values("ssb", column="upper") / f.values("ssb")) for f in (found, plain)
    )
    assert (least + 0.01 < spread).all() and (spread < 1.96 * np.hypot(SD, [0.2, 0.283])).all()


@pytest.mark.parametrize("model", ["resample", "empirical"])
def test_past_recruits_are_drawn_or_averaged(model):
    estimates = history(sd=0.5)
    past = np.sort(estimates.query("quantity == 'n' and age == 1 and year >= 2017")["value"])
    settings = {"recruitment_model": model, "recruitment_years": (2017, 2020), "years": 1}
    inputs = stock(assessment(estimates))
    found = run("projection", inputs, confidence=0.8, **settings)
    low = past[0] if model == "resample" else past[0] + 0.3 * (past[1] - past[0])
    assert found.values("recruits", column="lower") == pytest.approx([low], rel=0.01)
    assert "no-limits" in found.codes - found.warned
    mean = run("projection", inputs, replicates=0, **settings)
    assert mean.one("recruits") == pytest.approx(past.mean())


def test_recruits_scatter_about_the_curves_median():
    (median,) = loops([0.3])[0]
    found = best(years=1, replicates=40_000, recruitment_sd=0.6)
    limits = found.rows("recruits")[["lower", "value", "upper"]].to_numpy()[0]
    assert limits == pytest.approx(median[0] * np.exp([-1.176, 0, 1.176]), rel=0.02)
    mean = best(years=1, recruitment_sd=0.6, bias_correction=True)
    assert mean.one("recruits") == pytest.approx(median[0] * math.exp(0.18))


def test_correlated_errors_keep_their_sd():
    errors = log_errors(0.6, 0.7, (4, 50_000), np.random.default_rng(1))
    assert errors.std(axis=1) == pytest.approx(0.6, rel=0.015)
    assert np.corrcoef(errors)[0] == pytest.approx(0.7 ** np.arange(4), abs=0.015)


def test_older_recruits_come_from_the_assessments_earlier_ssb():
    estimates = history()
    older = assessment(estimates.assign(age=estimates["age"] + 2), f_bar_ages=[4, 6])
    inputs = {
        role: replace(s, rows=s.rows.assign(age=s.rows["age"] + 2)) for role, s in stock().items()
    }
    found = best(inputs | {"assessment": older}, years=4)
    parents = [*estimates.query("quantity == 'ssb'")["value"][-3:], found.values("ssb")[0]]
    assert found.values("recruits") == pytest.approx([CURVE(each) for each in parents])


@pytest.mark.parametrize("is_corrected", [False, True])
def test_the_fmsy_and_curve_of_an_msy_run_settle_at_its_ssbmsy(is_corrected):
    inputs = stock(assessment(history(sd=0.3)))
    fit = run("msy", inputs, curve="ricker", replicates=0, bias_correction=is_corrected)
    units = {"parent_ssb": ("kg", None), "reference_point:SSBmsy": ("kg", None)}
    units["reference_point:Fmsy"] = ("per year", "mean of ages 2–4")
    source = Input("msy", "run", fit.estimates, run=replace(fit.past, units=units))
    inputs |= {"reference_points": source, "stock_recruit": source}
    found = run("projection", inputs, f="Fmsy", years=200, replicates=0, weight_unit="t")
    assert 1000 * found.values("ssb")[-1] == pytest.approx(known.points_of(fit)["SSBmsy"])


def test_supplied_weights_hold_in_their_own_year():
    rows = known.by_age(year=2022, weight=np.multiply(known.WEIGHT, 2000))
    supplied = make_input("weight-at-age", rows, "ahead", unit="g")
    found = best(stock(projected_weights=supplied), years=2)
    assert found.values("ssb") == pytest.approx(np.multiply(loops([0.3, 0.3])[1], [1, 2]))


def test_status():
    found = best(status_years=2, msst="1-M", msst_m=0.6)
    current = math.sqrt(known.HISTORY[-1] * known.HISTORY[-2])
    last_ssb = known.project(CURVE, known.HISTORY)[-1][1]
    assert found.one("f_over_limit") == pytest.approx(current / 0.25)
    assert found.one("ssb_over_msst") == pytest.approx(last_ssb / 3e5)
    assert (found.one("overfishing"), found.one("overfished")) == (1, last_ssb < 3e5)
    assert best(f_limit=0.31, msst=0.01).estimates.query("quantity.str.startswith('overfish')")[
        "value"
    ].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"f": {2020: 0.1}}, "f names 2020, but here it can be set for 2021–2030"),
        ({"f": "F40"}, "names F40, but the F's that have a name here are current, Fmsy"),
        ({"f": 0.1, "catch": 5e4}, "each set for all years"),
        ({"f": {2022: 0.1}, "catch": {2022: 5e4}}, "2022 can have one target"),
        ({"f": {2024: 0.1}, "rebuild_from": 2022, "rebuild_year": 2030}, "2024 can have one"),
        ({"rebuild_year": 2035, "years": 5}, "within the projection's, which are 2021–2025"),
        ({"p_star": 0.4, "sigma": 0.5, "abc_years": 2020}, "abc_years would be 2020–2020"),
        ({"p_star": 0.4}, "cannot give the OFL's uncertainty, as replicates is 0"),
        ({"p_star": 0.4, "replicates": 50}, "OFL's uncertainty, as 'simulated' has no covariance"),
        ({"p_star": 0.4, "sigma": 0.5, "ofl_cv": 1}, "not both"),
        ({"msst": "1-M"}, "varies by age"),
        ({"r0": None}, "Set r0 too"),
        (dict.fromkeys(ITS_CURVE) | {"recruitment_model": "curve"}, "no stock-recruit curve"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, words):
    with pytest.raises(InputError, match=words):
        best(**settings)


@pytest.mark.parametrize(
    "settings", [{"p_star": 0.4, "sigma": 1}, {"rebuild_year": 2030}, {"msst": 0.5}]
)
def test_what_needs_reference_points_is_refused_without_them(settings):
    with pytest.raises(InputError, match="reference point"):
        best(stock(), **settings)


@pytest.mark.parametrize("f", [-1, "2*", "-0.5*Fmsy", "0,2", True, {"next": 0.2}])
def test_an_f_is_a_number_or_a_name(f):
    with pytest.raises(ValidationError):
        best(f=f)


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"sigma": 0.5}, "unused-setting"),
        ({"rebuild_ssb": 5e5}, "unused-setting"),
        ({"recruitment_model": "resample"}, "unused-setting"),
        ({"catch": {2021: 50}}, "far-off"),
    ],
)
def test_a_setting_with_no_effect_or_in_another_unit_warns(settings, code):
    assert best(**settings).warned == {code}
