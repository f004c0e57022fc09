"""eqsim, on a simulated stock whose curve is known."""

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq
from scipy.stats import norm

from estimators.advice.eqsim.grid import f_at_risk, msy_range, smoothed
from estimators.advice.eqsim.recruitment import DrawnCurves, fit_draws, resampled
from estimators.advice.eqsim.simulation import Scenario, Task, simulate
from estimators.advice.eqsim.years import PastYears
from estimators.advice.equations import Biology
from estimators.advice.pairs import StockRecruitPairs
from estimators.errors import InputError
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import CURVES, assessment, history, points_of, stock
from tests.estimators.helpers import run
from tests.support import make_input

NOISY = stock(assessment(history(sd=0.3)))
SMALL = {"curves": "beverton-holt", "blim": 5e5, "replicates": 1, "f_grid": (0, 1.5, 31)}


def eqsim(inputs=None, replay=False, **parameters):
    return run("eqsim", inputs or stock(), replay, **SMALL | parameters)


def settled(recruits_from, f):
    """The spawners and landings after 300 years."""
    return known.project(recruits_from, [f] * 300)[-1][1:]


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_with_no_noise_the_points_are_those_of_msy(curve):
    inputs = stock(assessment(history(CURVES[curve])))
    exact = points_of(run("msy", inputs, curve=curve, replicates=0))
    outcome = eqsim(inputs, True, curves=list(CURVES), f_cv=0, blim=1.2e6, f_grid=(0, 0.8, 81))
    found = points_of(outcome)
    assert outcome.one("curve_share", curve) == 1
    for name, tolerance in (("Fmsy", 0.01), ("SSBmsy", 0.01), ("MSY", 0.001)):
        assert found[name] == pytest.approx(exact[name], rel=tolerance)
    for name in ("Fmsy_lower", "Fmsy_upper"):
        landings = settled(CURVES[curve], outcome.one("uncapped_f", name))[1]
        assert landings == pytest.approx(0.95 * exact["MSY"], rel=0.003)
    assert settled(CURVES[curve], found["Fp05"] - 0.01)[0] > 1.2e6
    assert settled(CURVES[curve], found["Fp05"] + 0.01)[0] < 1.2e6
    assert not outcome.warned


def test_with_no_noise_the_curves_are_those_of_a_plain_projection():
    outcome = eqsim(f_cv=0)
    found = [outcome.one(name, "0.3") for name in ("long_term_ssb", "long_term_landings")]
    assert found == pytest.approx(settled(CURVES["beverton-holt"], 0.3), rel=1e-6)


def test_the_advice_rule_lets_the_target_rise_by_btrigger_over_blim():
    at_blim = brentq(lambda f: settled(CURVES["beverton-holt"], f)[0] - 5e5, 0.1, 1.5)
    outcome = eqsim(f_cv=0, btrigger=7e5, f_grid=(0, 2, 201))
    assert points_of(outcome)["Fp05"] == pytest.approx(at_blim * 7 / 5, abs=0.01)
    assert outcome.one("f_at_risk", "5%") == pytest.approx(at_blim, abs=0.01)


def test_flim_is_where_a_hockey_stick_broken_at_blim_collapses():
    stick = CURVES["hockey-stick"]
    outcome = eqsim(stock(assessment(history(stick))), blim=8e5, f_grid=(0, 1.5, 151))
    per_recruit = lambda f: settled(lambda s: 1.0, f)[0]  # noqa: E731
    collapse = brentq(lambda f: 1.2 * per_recruit(f) - 1, 0.1, 1.5)
    assert points_of(outcome)["Flim"] == pytest.approx(collapse, abs=0.01)


def test_fmsy_and_its_range_are_capped_at_fp05():
    outcome = eqsim(NOISY, blim=2.2e6, replicates=20)
    found = points_of(outcome)
    assert found["Fmsy"] == found["Fmsy_upper"] == found["Fp05"] >= found["Fmsy_lower"]
    assert (
        found["Fp05"] < outcome.one("uncapped_f", "Fmsy") < outcome.one("uncapped_f", "Fmsy_upper")
    )
    assert "capped" in outcome.codes


def test_no_fmsy_is_given_where_no_f_is_precautionary():
    outcome = eqsim(blim=5e7)
    assert not {"Fmsy", "Fmsy_lower", "Fmsy_upper", "Fp05"} & points_of(outcome).keys()
    assert "is precautionary" in outcome.messages
    assert "no-reference-point" in outcome.warned


def test_points_beyond_the_grid_are_left_out():
    outcome = eqsim(f_grid=(0, 0.1, 26))
    assert points_of(outcome).keys() == {"Blim"}
    assert "no Fmsy, Fmsy_upper, Fp05, Flim, as that lies above" in outcome.messages


def test_a_grid_too_wide_for_fmsy_warns():
    outcome = eqsim(f_grid=(0, 3, 101))
    assert "wide-grid" in outcome.warned
    assert "wide-grid" not in eqsim(**outcome.remedies[-1]["parameters"]).warned


def test_a_seed_gives_the_same_numbers_however_the_work_is_divided(monkeypatch):
    whole = eqsim(NOISY, replicates=5).estimates
    monkeypatch.setattr("estimators.advice.eqsim.simulation.CELLS_AT_ONCE", 300)
    assert eqsim(NOISY, replicates=5).estimates["value"].to_numpy() == pytest.approx(whole["value"])
    assert not eqsim(NOISY, replicates=5, seed=2).estimates.equals(whole)


def test_blim_and_btrigger_come_from_the_stocks_points_in_their_unit():
    rows = {"name": ["Blim", "Btrigger"], "quantity": "ssb", "value": [500.0, 700.0]}
    adopted = make_input("reference-points", pd.DataFrame(rows), unit="t")
    tonnes = points_of(eqsim(stock(reference_points=adopted), blim=None))
    kilograms = points_of(eqsim(btrigger=7e5))
    for name, value in kilograms.items():
        assert tonnes[name] == pytest.approx(value if name[0] == "F" else value / 1000)


def test_a_closed_year_gives_no_selectivity():
    estimates = history()
    estimates.loc[(estimates["quantity"] == "f") & (estimates["year"] == 2018), "value"] = 0.0
    outcome = eqsim(stock(assessment(estimates)))
    assert outcome.values("selectivity") == pytest.approx(known.SELECTIVITY)
    assert "they have no fishing: 2018" in outcome.messages
    with pytest.raises(InputError, match="gives no selectivity"):
        eqsim(stock(assessment(estimates)), selectivity_years=(2018, 2018))


@pytest.mark.parametrize(
    ("recruits_from", "code"),
    [(lambda s: 3e9 / s**0.5, "flat-recruitment"), (lambda s: 0.1 * s**1.05, "no-compensation")],
)
def test_curves_on_a_bound_warn(recruits_from, code):
    assert code in eqsim(stock(assessment(history(recruits_from))), replicates=3).warned


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"blim": None}, InputError, "There is no Blim in kg"),
        ({"biology_years": (2010, 2021)}, InputError, "within 1981–2020"),
        ({"selectivity_years": (2015, 2010)}, InputError, "a first and a last year"),
        ({"f_grid": (0, 1, 10)}, ValidationError, "count from 25"),
        ({"f_grid": (1, 0, 30)}, ValidationError, "a higher last F"),
        ({"curves": []}, ValidationError, "at least 1"),
    ],
)
def test_bad_settings_are_refused(settings, error, words):
    with pytest.raises(error, match=words):
        eqsim(**settings)


def test_a_blim_in_the_wrong_unit_warns():
    assert "far-off" in eqsim(blim=500).warned


def one_age(age=1, sd=0.0, rho=0.0, curve=("hockey-stick", 1e9, 1e-9), varying=None, **settings):
    """Fish that live one year, so that each year's SSB is its recruits: by default about 1."""
    one, count = np.ones(1), 2000
    biology = Biology(np.array([age]), False, one, one, one, one, 0 * one, 0 * one, one, one, one)
    curves = DrawnCurves(*(np.full(count, each) for each in (*curve, sd, rho, "")))
    years = PastYears(biology, varying or {})
    scenario = Scenario(
        years, curves, 1.0, **{"blim": 1.0} | settings, seed=np.random.SeedSequence(1)
    )
    return simulate(Task(scenario, np.array([0.5])))


def baranov(f):
    return f / (f + 1) * (1 - np.exp(-f - 1))


Z = norm.ppf([0.05, 0.5, 0.95])


@pytest.mark.parametrize("rho", [0, 0.8])
def test_recruits_scatter_by_their_sd_whatever_their_autocorrelation(rho):
    found = one_age(sd=0.5, rho=rho, blim=np.exp(-0.5))
    assert found.ssb[:, 0] == pytest.approx(np.exp(0.5 * Z), rel=0.02)
    assert found.risk[0] == pytest.approx(norm.cdf(-1), abs=0.01)


def test_no_recruits_lie_beyond_three_sds():
    assert (
        one_age(sd=1, blim=np.exp(-3.001)).risk[0] == 0 < one_age(sd=1, blim=np.exp(-2.9)).risk[0]
    )


def test_the_error_in_f_has_the_sd_of_its_autoregression():
    found = one_age(f_cv=0.3, f_phi=0.6).landings[:, 0]
    assert found == pytest.approx(baranov(0.5 * np.exp(0.3 / 0.8 * Z)), rel=0.02)


def test_the_rule_reads_the_ssb_with_its_error():
    found = one_age(btrigger=4.0, ssb_cv=0.3).landings[:, 0]
    assert found == pytest.approx(baranov(0.5 / 4 * np.exp(0.3 * Z)), rel=0.02)


def test_weight_and_maturity_are_drawn_from_one_year_and_landings_from_another():
    years = np.array([[1.0], [0.5]])
    found = one_age(varying=dict.fromkeys(("weight", "maturity"), years), blim=0.6)
    assert found.risk[0] == pytest.approx(0.5, abs=0.01)
    found = one_age(varying={"landings_weight": years, "landed_share": years})
    assert found.landings[:, 0] == pytest.approx(baranov(0.5) * np.array([0.25, 0.5, 1]))


@pytest.mark.parametrize("shift", [-1, 2])
def test_recruits_of_any_age_settle_at_the_same_equilibrium(shift):
    parts = (known.SELECTIVITY, known.M, known.WEIGHT, known.MATURITY, known.F_BEFORE)
    parts += (known.M_BEFORE, known.LANDED, known.LANDED_WEIGHT, known.DISCARD_WEIGHT)
    biology = Biology(np.add(known.AGES, shift), True, *map(np.array, parts))
    curves = DrawnCurves(*(np.array([each]) for each in ("beverton-holt", 2, 2e-6, 0, 0, "")))
    scenario = Scenario(PastYears(biology, {}), curves, 1e5, 1.0, np.random.SeedSequence(1))
    found = simulate(Task(scenario, np.array([0.3])))
    assert (found.ssb[1, 0], found.landings[1, 0]) == pytest.approx(
        settled(CURVES["beverton-holt"], 0.3), rel=1e-6
    )


def test_the_fits_recover_the_scatter_and_its_autocorrelation():
    rng, errors = np.random.default_rng(1), [0.0]
    for _ in range(1999):
        errors.append(0.6 * errors[-1] + 0.4 * 0.8 * rng.standard_normal())
    ssb = rng.uniform(1, 10, 2000)
    pairs = StockRecruitPairs(np.arange(2000), ssb, 3 * ssb * np.exp(np.array(errors) - 0.2 * ssb))
    picks = resampled(pairs, 5, rng)
    found = fit_draws(["hockey-stick-blim", "ricker"], pairs, picks, 8.0, True)
    assert set(found.name) == {"ricker"}
    assert (found.sd.mean(), found.rho.mean()) == pytest.approx((0.4, 0.6), abs=0.04)
    assert not fit_draws(["ricker"], pairs, picks, 8.0, False).rho.any()


def test_a_resample_never_holds_one_ssb_alone():
    pairs = StockRecruitPairs(np.arange(5), np.array([1.0, 1, 1, 1, 2]), np.ones(5))
    assert np.ptp(pairs.ssb[resampled(pairs, 200, np.random.default_rng(1))], axis=1).all()


def test_the_smooth_is_a_weighted_quadratic_of_the_nearest_fifth():
    grid, values = np.linspace(0, 1, 40), np.random.default_rng(1).random(40)
    distance = np.abs(grid - 0.33)
    weights = np.clip(1 - (distance / np.sort(distance)[7]) ** 3, 0, None) ** 3
    expected = np.polyval(np.polyfit(grid, values, 2, w=np.sqrt(weights)), 0.33)
    assert smoothed(grid, values, np.array([0.33])) == pytest.approx(expected)


@pytest.mark.parametrize("count", [25, 26, 101])
def test_the_range_of_a_parabola(count):
    grid = np.linspace(0, 1, count)
    found = msy_range(grid, 1 - 5 * (grid - 0.4) ** 2)
    assert found == pytest.approx((0.4, 0.3, 0.5, 1), abs=0.002)


def test_a_risk_is_interpolated_after_the_last_f_below_it():
    assert f_at_risk(np.arange(4.0), np.array([0, 0.1, 0.0, 0.2]), 0.05) == 2.25
