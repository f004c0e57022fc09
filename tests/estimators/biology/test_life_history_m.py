import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fishdb
from estimators.biology.life_history_m.estimator import as_natural_mortality
from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result
from fishdb.testing import faults_of
from tests.estimators.helpers import run
from tests.support import import_text, outside_file

FISH = {"Linf_cm": 80.0, "K": 0.25, "t0": -0.2, "a_g_cm": 0.01, "b": 3.0}


def growth(fish=FISH, length=("cm", 1), weight=("g", 1), basis="whole weight", fractional=True):
    """A growth run of 100 fish up to age 10, in units with these many to the cm and to the gram."""
    result, ages = Result(), np.arange(1, 11)
    result.add("l_inf", fish["Linf_cm"] * length[1])
    result.add("k", fish["K"])
    result.add("t0", fish["t0"])
    result.add("fish", 100)
    cm = fish["Linf_cm"] * (1 - np.exp(-fish["K"] * (ages + 0.25 * fractional - fish["t0"])))
    result.add("observed", cm, coordinate=ages)
    result.add("weight", fish["a_g_cm"] * cm ** fish["b"] * weight[1], age=ages)
    units = {"l_inf": (length[0], "fork length"), "weight": (weight[0], basis)}
    parameters = {"fractional_ages": fractional, "weight_time": 0.25}
    past = PastRun("growth", parameters, result.estimates, units=units)
    return {"growth": Input("growth", "run", past.estimates, run=past)}


def estimate(inputs, **parameters):
    return run("life-history-m", inputs, **{"max_age": 20, "selected_age": 3} | parameters)


@pytest.mark.parametrize("units", [(("cm", 1), ("g", 1)), (("mm", 10), ("lb", 1 / 453.59237))])
@pytest.mark.parametrize("case", ["short_lived", "long_lived"])
def test_as_in_fsa_bam_extras_and_the_natural_mortality_tool(case, units):
    expected = json.loads(outside_file("peers/samples/expected.json").read_text())
    expected = expected["natural_mortality"][case]
    fish = expected["given"]
    found = estimate(
        growth(fish, *units), max_age=fish["max_age"], selected_age=fish["scale_ages"][0]
    )
    for method, theirs in {
        "then-age": "then_max_age",
        "then-growth": "then_growth",
        "hamel-cope-age": "hamel_cope_max_age",
        "hamel-cope-growth": "hamel_cope_K",
        "lorenzen": "lorenzen_1996_unscaled",
        "lorenzen-scaled": "lorenzen_1996_scaled",
        "lorenzen-ocean-scaled": "lorenzen_1996_ocean_scaled",
        "inverse-length-scaled": "inverse_length_scaled",
    }.items():
        assert found.values("m", method) == pytest.approx(expected[theirs], rel=1e-8)
    assert not found.warned


@pytest.mark.parametrize(
    ("changes", "method", "words"),
    [
        ({"length": (None, 10)}, "then-growth", "no unit of length"),
        ({"weight": (None, 1)}, "lorenzen", "no unit of weight"),
        ({"weight": ("tons", 1)}, "lorenzen-scaled", "no unit of weight"),
        ({"basis": "gutted weight on 1 January"}, "lorenzen-ocean", "gutted"),
    ],
)
def test_a_method_is_left_out_where_its_unit_is_not_known(changes, method, words):
    found = estimate(growth(**changes))
    assert found.rows("m", method).empty
    assert words in found.messages
    assert len(found.rows("m", "inverse-length-scaled")) == 21
    with pytest.raises(InputError, match=words):
        estimate(growth(**changes), method=method)


def test_growth_from_tags_gives_only_the_constant_methods():
    source = growth()["growth"]
    rows = source.rows[source.rows["quantity"].isin(["l_inf", "k", "fish"])]
    found = estimate(
        {"growth": replace(source, rows=rows, run=replace(source.run, estimates=rows))}
    )
    assert (found.estimates["quantity"] == "m").sum() == 4
    assert [found.one("m_lowest"), found.one("m_highest")] == pytest.approx([0.27, 0.3875])
    assert "growth from tags" in found.messages


def test_whole_ages_stand_at_the_time_of_sampling():
    grams = 0.01 * (80 * (1 - np.exp(-0.25 * 4.2))) ** 3
    m = estimate(growth(fractional=False)).values("m", "lorenzen-ocean")[4]
    assert m == pytest.approx(3.69 * grams**-0.305)


def test_a_scaled_curve_has_the_stated_mean_and_a_plus_group_that_of_its_survivors():
    full = estimate(growth(), scale_to=0.3).values("m", "lorenzen-scaled")
    assert full[3:].mean() == pytest.approx(0.3)
    pooled = estimate(growth(), scale_to=0.3, plus_age=19, method="lorenzen-scaled")
    rows, left = as_natural_mortality("m", pooled.past).rows, np.exp(-full[19])
    assert list(rows["m"]) == pytest.approx([*full[:19], (full[19] + left * full[20]) / (1 + left)])
    assert list(rows["is_plus"]) == [False] * 19 + [True]


def test_longevity_alone_gives_hamel_and_copes_prior():
    row = run("life-history-m", {}, max_age=27).rows("m", "hamel-cope-age").iloc[0]
    assert list(row[["value", "lower", "upper"]]) == pytest.approx(
        [0.2, 0.10893, 0.36720], rel=1e-4
    )
    with pytest.raises(InputError, match="Give max_age"):
        run("life-history-m", {})


@pytest.mark.parametrize(
    ("fish", "max_age", "words"),
    [
        (FISH, 8, "fish of age 10"),
        (FISH, 10, "oldest of 100"),
        (FISH | {"K": 0.1}, 12, "70% of L∞"),
    ],
)
def test_a_greatest_age_that_is_too_low_is_warned_of(fish, max_age, words):
    found = estimate(growth(fish), max_age=max_age)
    assert found.warned == {"low-max-age"}
    assert words in found.messages


def test_from_measured_fish_to_the_m_of_an_assessment(local):
    rng, ages = np.random.default_rng(1), np.tile(np.arange(1, 11), 30)
    mm = 800 * (1 - np.exp(-0.25 * (ages + 0.2))) * rng.lognormal(0, 0.01, 300)
    kg = 1e-8 * mm**3 * rng.lognormal(0, 0.01, 300)
    sheet = pd.DataFrame(
        {"year": 2020, "fish": range(300), "age": ages, "length": mm, "weight": kg}
    )
    units = {"length_unit": "mm", "unit": "kg", "length_type": "fork", "weight_type": "whole"}
    import_text(local, "fish-samples", sheet.to_csv(index=False), attributes=units)
    years = "".join(f"{year},400,900,600,300,200\n" for year in range(2010, 2020))
    import_text(local, "catch-at-age", f"year,1,2,3,4,5+\n{years}")
    local.run("length-weight", stock="cod")
    local.run("growth", stock="cod", inputs={"length_weight": "run:length-weight"})

    def m_run(**parameters):
        inputs, parameters = {"growth": "run:growth"}, {"max_age": 20, "plus_age": 5} | parameters
        return local.run("life-history-m", stock="cod", inputs=inputs, parameters=parameters)

    def vpa(inputs=None, **parameters):
        parameters = {"terminal_f": 0.5} | parameters
        found = local.run("vpa", stock="cod", inputs=inputs or {}, parameters=parameters)
        return list(found.estimates.query("quantity == 'n'")["value"])

    by_run = {"natural_mortality": "run:life-history-m"}
    assert faults_of(local, m_run()) == []
    with pytest.raises(fishdb.errors.InvalidInputError, match="none was chosen"):
        vpa(by_run)
    m_run(method="hamel-cope-age")
    assert vpa(by_run) == pytest.approx(vpa(m=0.27))
    m = list(m_run(method="lorenzen").estimates.query("series == 'lorenzen'")["value"])
    assert m[4] == pytest.approx(3 * (0.01 * (80 * (1 - np.exp(-1.05))) ** 3) ** -0.288, rel=0.005)
    assert vpa(by_run) == pytest.approx(vpa(m=m[1:]))
