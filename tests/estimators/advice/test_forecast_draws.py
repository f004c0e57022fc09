"""A forecast's limits and risks, against closed forms and a simulation in plain loops."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from estimators.result import Result
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import AGES, assessment, history, stock
from tests.estimators.helpers import run
from tests.support import make_input

NAMES = [f"log_{state}[{age}]" for state in "nf" for age in AGES]
SD = 0.3
SAME_ERROR_IN_N = np.pad(np.full((6, 6), SD**2), (0, 6))


def forecast(covariance, estimates=None, **parameters):
    source = assessment(estimates, last_year=2020)
    # The archive gives a covariance back in the order of its names.
    labelled = pd.DataFrame(covariance, NAMES, NAMES).sort_index().sort_index(axis=1)
    source = replace(source, run=replace(source.run, covariance=labelled))
    return run("forecast", stock(source), **{"replicates": 20_000, **parameters})


def with_survey_years(*years):
    surveyed = Result()
    surveyed.add("n", 2e5, year=np.array(years)[:, None], age=AGES, is_plus=np.equal(AGES, 6))
    return pd.concat([history(), surveyed.estimates])


def limits(found, quantity, option):
    return found.rows(quantity, option)[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize("estimates", [history(), with_survey_years(2021)])
def test_one_error_in_all_numbers_gives_lognormal_limits(estimates):
    found = forecast(SAME_ERROR_IN_N, estimates, confidence=0.9)
    expected = found.values("ssb", "F=0")[0] * np.exp(np.array([-1, 1]) * 1.644854 * SD)
    assert limits(found, "ssb", "F=0")[0] == pytest.approx(expected, rel=0.015)


def test_the_risk_is_then_a_normal_tail():
    found = forecast(SAME_ERROR_IN_N, recruitment=0, blim=3e5, f=[0.5])
    expected = [NormalDist().cdf(math.log(3e5 / s) / SD) for s in found.values("ssb", "F=0.5")]
    assert 0.05 < expected[-1] < 0.95
    assert found.values("p_below_blim", "F=0.5") == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(("surveyed", "steps"), [((), [1, 2, 3]), ((2021,), [0, 1, 2])])
def test_errors_in_survival_add_up_along_a_cohort(surveyed, steps):
    noise = Result()
    noise.add("process_sd", [5, *[SD] * 5], age=AGES)
    estimates = pd.concat(
        [with_survey_years(*surveyed) if surveyed else history(), noise.estimates]
    )
    source = assessment(estimates, last_year=2020)
    source = replace(source, run=replace(source.run, covariance=pd.DataFrame(0.0, NAMES, NAMES)))
    only_age_5 = make_input("maturity", known.by_age(proportion=[0, 0, 0, 0, 1, 0]))
    found = run("forecast", stock(source, maturity=only_age_5), replicates=20_000)
    spread = np.exp(np.outer(np.sqrt(steps), [-1, 1]) * 1.959964 * SD)
    expected = found.values("ssb", "F=0")[:, None] * spread
    assert limits(found, "ssb", "F=0") == pytest.approx(expected, rel=0.025)


def one_future(rng, last_n, past_recruits, errors, level):
    """The catch in the year of advice, and the spawners after it."""
    n = [fish * math.exp(error) for fish, error in zip(last_n, errors[:6], strict=True)]
    last_f = [0.3 * s * math.exp(e) for s, e in zip(known.SELECTIVITY, errors[6:], strict=True)]
    advised = [level * f / (sum(last_f[1:4]) / 3) for f in last_f]
    for rates in (last_f, last_f, advised):
        older, catch = [past_recruits[rng.integers(10)], 0, 0, 0, 0, 0], 0
        for at, (fish, f, m) in enumerate(zip(n, rates, known.M, strict=True)):
            share = known.LANDED[at]
            weight = share * known.LANDED_WEIGHT[at] + (1 - share) * known.DISCARD_WEIGHT[at]
            catch += fish * f / (f + m) * (1 - math.exp(-f - m)) * weight
            older[min(at + 1, 5)] += fish * math.exp(-f - m)
        n = older
    ages = zip(n, advised, known.M, known.WEIGHT, known.MATURITY, strict=True)
    return catch, sum(
        fish * math.exp(-known.F_BEFORE * f - known.M_BEFORE * m) * weight * mature
        for fish, f, m, weight, mature in ages
    )


def test_limits_agree_with_a_simulation_in_plain_loops():
    rng, estimates = np.random.default_rng(7), history(sd=0.6)
    loadings = rng.normal(0, 0.05, (12, 12)) + np.repeat([0.05, -0.04], 6)[:, None]
    n = estimates.query("quantity == 'n'").pivot(index="year", columns="age", values="value")
    last_n, recruits = n.loc[2020].tolist(), n.loc[2011:, 1].tolist()
    futures = [
        one_future(rng, last_n, recruits, errors, 0.4)
        for errors in (rng.standard_normal((20_000, 12)) @ loadings.T).tolist()
    ]
    found = forecast(loadings @ loadings.T, estimates, f=[0.4])
    for quantity, simulated in zip(("catch", "ssb"), np.transpose(futures), strict=True):
        expected = np.quantile(simulated, [0.025, 0.975])
        assert limits(found, quantity, "F=0.4")[-1] == pytest.approx(expected, rel=0.02)


def test_a_fixed_catch_leaves_f_uncertain():
    found = forecast(SAME_ERROR_IN_N, catch=[1e5], replicates=200)
    lower, upper = limits(found, "f_bar", "catch=100000")[1]
    assert limits(found, "catch", "catch=100000")[1] == pytest.approx([1e5, 1e5])
    assert upper > 1.5 * lower


def test_draws_with_too_few_fish_for_the_catch_are_counted():
    found = forecast(SAME_ERROR_IN_N, catch=[5e5], replicates=200)
    assert "out-of-reach" in found.warned
    assert "too few fish" in found.messages


def test_the_seed_moves_the_limits_and_not_the_values():
    first, second = (forecast(SAME_ERROR_IN_N, seed=s, replicates=200) for s in (1, 2))
    assert first.estimates.query("quantity == 'ssb'")["value"].equals(
        second.estimates.query("quantity == 'ssb'")["value"]
    )
    assert (limits(first, "ssb", "F=0") != limits(second, "ssb", "F=0")).all()


def test_a_covariance_of_a_later_year_gives_no_limits():
    found = forecast(SAME_ERROR_IN_N, with_survey_years(2021, 2022))
    assert "no-limits" in found.codes
    assert found.estimates["lower"].isna().all()


def test_one_year_of_recruits_warns():
    found = forecast(SAME_ERROR_IN_N, recruitment_years=(2020, 2020), replicates=200)
    assert found.warned == {"few-recruitments"}
