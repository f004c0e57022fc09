"""Advice from a simulated stock that declares its population, with no dataset."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from estimators.result import Result
from measures.population import Benchmark, Population, Removal, YearlyF
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import by_age, points_of, stock, weights
from tests.estimators.helpers import run
from tests.support import make_input

YEARS = tuple(range(1981, 2021))
N, SSB, LANDINGS = zip(*known.project(known.CURVES["beverton-holt"], known.HISTORY), strict=True)
F = np.outer(known.HISTORY, known.SELECTIVITY)
SETTINGS = {
    "per-recruit": {},
    "msy": {"curve": "beverton-holt", "replicates": 0},
    "forecast": {"f": [0.3]},
}


def yearly(values):
    return np.broadcast_to(np.array(values, float), F.shape)


POPULATION = Population(
    last_catch_year=2020,
    yearly_f=YearlyF("f_bar", "mean", (2, 4)),
    years=YEARS,
    ages=tuple(known.AGES),
    has_plus=True,
    n=np.array(N),
    removals=(
        Removal("trawl", "landed", 0.75 * F * known.LANDED, 0.9 * yearly(known.LANDED_WEIGHT)),
        Removal("line", "landed", 0.25 * F * known.LANDED, 1.3 * yearly(known.LANDED_WEIGHT)),
        Removal("trawl", "discarded", F - F * known.LANDED, yearly(known.DISCARD_WEIGHT)),
    ),
    m=yearly(known.M),
    fecundity=yearly(known.WEIGHT) * known.MATURITY,
    weight=yearly(known.WEIGHT),
    f_before_spawning=yearly(known.F_BEFORE),
    m_before_spawning=yearly(known.M_BEFORE),
    number_unit="fish",
    fecundity_unit="kg",
    weight_unit="kg",
    catch_unit="kg",
)


def declared(**changed):
    """The run has yearly totals alone, so all else must come from its population."""
    totals = Result()
    totals.add("ssb", SSB, year=YEARS)
    totals.add("landings", np.array(LANDINGS) / 1000, year=YEARS)
    source = known.assessment(totals.estimates, {"landings": ("t", None)})
    past = replace(source.run, parameters={}, population=replace(POPULATION, **changed))
    return {"assessment": replace(source, run=past)}


@pytest.mark.parametrize("name", SETTINGS)
def test_a_declared_population_gives_what_its_datasets_give(name):
    found, expected = (run(name, inputs, **SETTINGS[name]) for inputs in (declared(), stock()))
    pd.testing.assert_frame_equal(found.estimates, expected.estimates, rtol=1e-5, atol=1e-5)
    assert found.warned == expected.warned


@pytest.mark.parametrize(
    ("role", "dataset"),
    [
        ("natural_mortality", make_input("natural-mortality", by_age(m=0.35))),
        ("weights", weights([1, 2, 3, 4, 5, 6])),
        ("maturity", stock()["maturity"]),
        ("landed_share", make_input("landed-share", by_age(share=[0.5, 0.6, 0.9, 1, 1, 1]))),
        ("landings_weights", weights([1, 2, 3, 4, 5, 6], "landings")),
    ],
)
def test_a_named_dataset_takes_the_place_of_its_own_part_alone(role, dataset):
    found = run("per-recruit", declared() | {role: dataset})
    assert points_of(found) == pytest.approx(
        points_of(run("per-recruit", stock(**{role: dataset})))
    )


def test_other_weights_cannot_take_a_maturity_from_eggs():
    with pytest.raises(InputError, match="no dataset for the role maturity"):
        run("per-recruit", declared(fecundity_unit="eggs") | {"weights": weights(known.WEIGHT)})


@pytest.mark.parametrize(
    ("summary", "each"), [("by numbers", [1] * 6), ("by biomass", known.WEIGHT)]
)
@pytest.mark.parametrize(("name", "point"), [("per-recruit", "F30"), ("msy", "Fmsy")])
def test_a_weighted_f_is_weighted_by_the_stock_that_it_leaves(summary, each, name, point):
    plain = points_of(run(name, declared(), **SETTINGS[name]))[point]
    alive, total, weight = 1.0, 0.0, 0.0
    for at in range(4):
        if at:
            total += alive * each[at] * plain * known.SELECTIVITY[at]
            weight += alive * each[at]
        alive *= math.exp(-plain * known.SELECTIVITY[at] - known.M[at])
    found = run(name, declared(yearly_f=YearlyF("f_reported", summary, (2, 4))), **SETTINGS[name])
    assert points_of(found)[point] == pytest.approx(total / weight, rel=1e-6)
    assert "f-basis" not in found.codes


def test_a_forecast_starts_from_the_last_weighted_f():
    found = run("forecast", declared(yearly_f=YearlyF("f_reported", "by numbers", (2, 4))))
    last = np.average(F[-1, 1:4], weights=N[-1][1:4])
    assert found.values("f_bar", "F=last") == pytest.approx([last, last])
    plain = run("forecast", declared())
    assert found.values("catch", "F=last") == pytest.approx(plain.values("catch", "F=last"))


def test_a_benchmark_is_compared_only_on_its_own_definition():
    f30 = points_of(run("per-recruit", stock()))["F30"]
    own = declared(benchmarks=(Benchmark("F30", f30, "f_bar", 30, (2019, 2020)),))
    sound = run("per-recruit", own)
    assert not sound.warned and sound.parameters["average_years"] == 2
    spoilt = run("per-recruit", own, m=0.1)
    assert "benchmark-differs" in spoilt.warned
    assert f"{points_of(spoilt)['F30']:.4g} here and {f30:.4g} there" in spoilt.messages
    for other in ({"average_years": 5}, {"f_bar_ages": [1, 2]}):
        assert not run("per-recruit", own, m=0.1, **other).warned


@pytest.mark.parametrize("name", ["msy", "forecast"])
@pytest.mark.parametrize(
    ("spoilt", "code", "theirs"),
    [
        ({"fecundity_unit": "g"}, "ssb-differs", SSB[-1]),
        ({"m_before_spawning": yearly(0.9)}, "ssb-differs", SSB[-1]),
        ({"catch_unit": "lb"}, "catch-differs", LANDINGS[-1] / 1000),
    ],
)
def test_a_last_year_that_the_equations_do_not_give_warns(name, spoilt, code, theirs):
    found = run(name, declared(**spoilt), replay=False, **SETTINGS[name])
    assert code in found.warned
    assert f"has {theirs:,.7g}" in found.messages


def test_recruits_that_no_data_saw_are_not_fitted():
    n = np.array(N)
    n[-1, 0] *= 5
    found = run("msy", declared(n=n, unseen_recruits=(2020,)), **SETTINGS["msy"])
    assert found.values("curve_parameter", "a") == pytest.approx(2.0, rel=1e-5)


def test_gutted_and_whole_weights_make_one_catch_only_by_a_stated_ratio():
    def typed(values, name, weight_type):
        rows = by_age(weight=values)
        return make_input("weight-at-age", rows, name, unit="kg", weight_type=weight_type)

    inputs = stock(
        landings_weights=typed(np.array(known.LANDED_WEIGHT) / 1.2, "landings", "gutted"),
        discard_weights=typed(known.DISCARD_WEIGHT, "discards", "whole"),
    )
    with pytest.raises(InputError, match=r"'landings' are of gutted fish.*'discards' are whole"):
        run("forecast", inputs)
    found, whole = run("forecast", inputs, whole_per_gutted=1.2), run("forecast", stock())
    assert found.values("catch", "F=last") == pytest.approx(whole.values("catch", "F=last"))


@pytest.mark.parametrize(
    ("name", "setting", "code"),
    [
        ("forecast", {"whole_per_gutted": 1.2}, "unused"),
        ("forecast", {"replicates": 50}, "no-limits"),
        ("per-recruit", {"average_years": 50}, "dropped"),
        ("msy", {"recruitment_years": [1990, 2030]}, "dropped"),
    ],
)
def test_a_setting_that_cannot_be_obeyed_warns(name, setting, code):
    assert code in run(name, declared(), replay=False, **SETTINGS[name] | setting).warned
