"""The projection's years, rebuilding F and ABCs, against those of other programs."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

from estimators.advice.engine import Stock, Target
from estimators.advice.equations import Biology
from estimators.advice.projection.future import AbcRule, Future, Rebuilding
from estimators.advice.projection.recruitment import from_past
from estimators.contract import Input, PastRun
from estimators.result import Result
from measures.population import Benchmark, Population, Removal, YearlyF
from tests.estimators.helpers import run
from tests.support import outside_file


def peer(name):
    return json.loads(outside_file(f"peers/projections/{name}.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def haddock():
    """AGEPRO's case, and its future. That brings its own starting draws."""
    case = peer("agepro-haddock")
    given = {name: np.array(value) for name, value in case["inputs"].items()}
    biology = Biology(
        ages=np.array(case["ages"]),
        has_plus=True,
        selectivity=given["selectivity"],
        m=given["m"],
        weight=given["stock_weight"],
        maturity=given["maturity"],
        f_before_spawning=np.full(9, given["pf"]),
        m_before_spawning=np.full(9, given["pm"]),
        landed_share=np.ones(9),
        landings_weight=given["catch_weight"],
        discard_weight=given["catch_weight"],
    )
    first = pd.read_csv(outside_file("peers/projections/agepro-haddock-first-n.csv"), index_col=0)
    n = np.repeat(first.to_numpy(), 10, axis=0)
    recruits = from_past(given["recruits_1977_2011"], True, (7, len(n)), np.random.default_rng(1))
    return case, Future(2014, Stock(biology, n), recruits)


def assert_percentiles(case, expected, projected):
    for year, fished, *_ in projected:
        for name in ("ssb", "catch", "f"):
            ours = np.percentile(getattr(fished, name), case["percentiles"])
            theirs = expected[name][str(year)]
            assert ours == pytest.approx(theirs, rel=0.03)
            assert ours[2] == pytest.approx(theirs[2], rel=0.015)


def test_agepro_rebuilding(haddock):
    case, future = haddock
    expected, first = case["expected"]["rebuild"], {2014: Target("catch", 500)}
    rules = first | dict.fromkeys(range(2015, 2021), Rebuilding(2020, 11_000, 0.75))
    *_, last = future.under(rules, None)
    assert last.target.value == pytest.approx(expected["f_rebuild"], abs=0.006)
    assert np.mean(last.fished.ssb >= 11_000) == 0.75
    rules = first | dict.fromkeys(range(2015, 2021), Target("f", expected["f_rebuild"]))
    assert_percentiles(case, expected, future.under(rules, None))


def test_agepro_abcs(haddock):
    case, future = haddock
    expected = case["expected"]["p_star"]
    rules = {2014: Target("catch", 500)} | dict.fromkeys(range(2015, 2021), Target("f", 0.2))
    for p_star, abc in zip(case["p_star"]["p_star"], expected["abc"], strict=True):
        projected = list(future.under(rules | {2018: AbcRule(p_star)}, 0.35))
        assert projected[4].target.value == pytest.approx(abc, rel=0.01)
    assert_percentiles(case, expected, projected)


def test_the_pacific_councils_buffers():
    cases = pd.read_csv(outside_file("peers/projections/p-star-buffers.csv"))
    assert len(cases) == 40
    for case in cases.itertuples():
        rule = AbcRule(case.p_star, case.sigma, case.sigma_growth, case.assessment_year)
        assert round(rule.abc(case.year, np.ones(1)), 3) == case.abc_over_ofl


def declared(ages, last_year, n, f, m, fecundity, catch_weight, time=0.0, benchmarks=()):
    """An assessment whose last year is one of catch, and which has N for the year after."""
    yearly = partial(np.broadcast_to, shape=(2, len(ages)))
    population = Population(
        last_catch_year=last_year,
        yearly_f=YearlyF("f_reported", "apical"),
        benchmarks=benchmarks,
        years=(last_year, last_year + 1),
        ages=tuple(ages),
        has_plus=True,
        n=yearly(np.array(n)),
        removals=(Removal(None, "landed", yearly(f), yearly(catch_weight)),),
        m=yearly(m),
        fecundity=yearly(fecundity),
        f_before_spawning=yearly(time),
        m_before_spawning=yearly(time),
        number_unit="thousands",
        fecundity_unit="kg",
        catch_unit="kg",
        unseen_recruits=(last_year + 1,),
    )
    estimates, units = Result().estimates, {"ssb": ("t", None)}
    past = PastRun("peer", {}, estimates, units=units, population=population)
    return {"assessment": Input("peer", "run", estimates, run=past)}


def test_stock_synthesis_ofls_follow_the_earlier_catches():
    case = peer("ss3-ofl")
    given = case["inputs"]
    names = ("n_2023", "selectivity", "m", "spawning_output", "catch_weight")
    found = run(
        "projection",
        declared(given["age"], 2022, *(given[name] for name in names)),
        **{name: given[name] for name in ("catch", "steepness", "r0", "phi0", "bias_correction")},
        f_limit=given["f_limit_apical"],
        recruitment_sd=0,
        replicates=0,
    )
    assert found.values("ofl") == pytest.approx(list(case["expected"]["ofl"].values()), rel=5e-5)
    assert found.values("recruits")[0] == pytest.approx(1000 * given["n_2023"][0], rel=5e-5)


def test_red_porgys_msst():
    case = peer("bam-red-grouper-projection")["status_red_porgy"]
    points = (Benchmark("SSBmsy", case["SSBmsy"], "ssb"),)
    stock = declared([1, 2], 2020, [1e3, 1e3], [0.1, 0.2], [0.3, 0.2], 1.0, 1.0, 0.0, points)
    found = run("projection", stock, msst=case["msst"], msst_m=case["msst_m"], replicates=0)
    assert found.one("msst") == pytest.approx(case["expected_msst"], rel=2e-6)
