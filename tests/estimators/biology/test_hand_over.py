"""Runs on measured fish as the weights and maturity of an assessment and its advice."""

import numpy as np
import pandas as pd
import pytest

import fishdb
from estimators import registry
from fishdb.testing import faults_of
from tests.estimators.biology.simulated_fish import STATED, fish
from tests.support import import_text

CATCH = """year,1,2,3,4,5,6+
2016,380,2140,1260,731,290,236
2017,298,1195,1980,575,318,221
2018,540,1010,1185,960,266,240
2019,470,1755,935,540,421,212
2020,365,1490,1602,418,232,270
2021,505,1210,1425,760,190,218
"""
BIOLOGY = {"weights": "run:cod/growth", "maturity": "run:cod/maturity-ogive"}
VPA = {"terminal_f": 0.6, "m": 0.2, "max_ratio": 2}


def import_fish(archive, rows):
    text = rows.rename_axis("fish").to_csv()
    import_text(archive, "fish-samples", text, attributes=STATED)


def grow(archive, **parameters):
    inputs = {"length_weight": "run:cod/length-weight"}
    return archive.run("growth", stock="cod", inputs=inputs, parameters=parameters)


def values(run, quantity, **place):
    rows = run.estimates[run.estimates["quantity"] == quantity]
    return rows[(rows[list(place)] == pd.Series(place)).all(axis=1)]["value"].to_numpy()


@pytest.fixture
def cod(archive):
    import_fish(archive, fish())
    import_text(archive, "catch-at-age", CATCH)
    archive.run("length-weight", stock="cod")
    archive.run("maturity-ogive", stock="cod", parameters={"mature": "ripe", "plus_age": 6})
    return archive


def test_the_spawning_stock_rests_on_the_fish_and_follows_a_correction(cod):
    growth, ogive = grow(cod, plus_age=6), cod.get_run("cod/maturity-ogive")
    vpa = cod.run("vpa", stock="cod", inputs=BIOLOGY, parameters=VPA)
    spawners = values(vpa, "n", year=2020) * values(growth, "weight") * values(ogive, "proportion")
    assert values(vpa, "ssb", year=2020) == pytest.approx(spawners.sum())
    assert vpa.units["ssb"].unit == "kg"
    assert not vpa.remarks("warning")
    for run in (growth, ogive, cod.get_run("cod/length-weight")):
        assert faults_of(cod, run) == []

    import_fish(cod, fish().assign(weight=lambda rows: 2 * rows["weight"]))
    cod.refresh(stock="cod")
    np.testing.assert_allclose(values(cod.get_run("cod/vpa"), "ssb"), 2 * values(vpa, "ssb"))


def test_a_report_leads_with_each_sexs_curve(cod, tmp_path):
    cod.report(page := tmp_path / "growth.html", [grow(cod, by_sex=True)])
    lead = page.read_text("utf-8").partition("Main results")[2].partition("</table>")[0]
    assert "L∞, female" in lead
    assert "cm, fork length" in lead


def test_a_plus_group_that_is_not_the_models_is_never_silent(cod):
    grow(cod)
    vpa = cod.run("vpa", stock="cod", inputs=BIOLOGY, parameters=VPA)
    assert "plus-group" in dict(vpa.remarks("warning"))
    grow(cod, plus_age=4)
    with pytest.raises(fishdb.InvalidInputError, match="Weight in 'growth' is missing"):
        cod.run("vpa", stock="cod", inputs=BIOLOGY, parameters=VPA)


def advise(archive, name, inputs, **parameters):
    inputs = {"assessment": "run:cod/vpa", **inputs}
    return archive.run(name, stock="cod", inputs=inputs, parameters=parameters)


def test_fish_weighed_in_grams_give_a_stock_in_kg(cod):
    grow(cod, plus_age=6)
    in_kg = cod.run("vpa", stock="cod", inputs=BIOLOGY, parameters=VPA)
    text = fish().assign(weight=lambda rows: 1000 * rows["weight"]).to_csv(index=False)
    import_text(cod, "fish-samples", text, attributes=STATED | {"unit": "g"}, replace=True)
    cod.refresh(stock="cod")
    assert cod.get_run("cod/growth").units["weight"].unit == "g"
    forecast = advise(cod, "forecast", {}, f=0.3, replicates=0)
    assert (forecast.units["catch"].unit, forecast.units["ssb"].unit) == ("kg", "kg")
    np.testing.assert_allclose(values(cod.get_run("cod/vpa"), "ssb"), values(in_kg, "ssb"))


def test_a_catch_weighed_on_1_january_is_warned_of(cod):
    grow(cod, plus_age=6)
    cod.run("vpa", stock="cod", inputs=BIOLOGY, parameters=VPA)
    for weight_time, is_warned in ((0, True), (0.5, False)):
        grow(cod, plus_age=6, weight_time=weight_time)
        run = advise(cod, "per-recruit", {"catch_weights": "run:cod/growth"})
        assert ("weight-time" in dict(run.remarks("warning"))) == is_warned


def test_an_m_from_life_history_reaches_the_advice_as_that_number_would(cod):
    grow(cod, plus_age=6)
    cod.run("life-history-m", stock="cod", parameters={"max_age": 18, "method": "hamel-cope-age"})
    found = []
    for inputs, m in (({"natural_mortality": "run:cod/life-history-m"}, None), ({}, 5.4 / 18)):
        cod.run("vpa", stock="cod", inputs=BIOLOGY | inputs, parameters=VPA | {"m": m})
        runs = advise(cod, "per-recruit", {}), advise(cod, "forecast", {}, f=0.3, replicates=0)
        found.append(np.concatenate([run.estimates["value"] for run in runs]))
    np.testing.assert_allclose(*found, rtol=1e-6)


def test_samples_and_landings_are_no_default_input_of_the_older_estimators(archive):
    import_text(archive, "catch-at-age", CATCH)
    before = archive.run("vpa", stock="cod", parameters=VPA)
    import_fish(archive, fish())
    import_text(archive, "length-frequency", "FL (cm),2020\n20-24,3\n25-29,4\n")
    import_text(archive, "landings", "Year,Landings (t)\n2020,5\n2021,6\n")
    assert not archive.runs()["is_stale"].any()
    after = archive.run("vpa", stock="cod", parameters=VPA, label="after")
    assert after.estimates["value"].equals(before.estimates["value"])
    assert set(archive.sql("select kind from run_inputs")["kind"]) == {"catch-at-age"}
    takers = {
        name
        for name in registry.VERSIONS
        for role in registry.load(name).roles
        if {"fish-samples", "length-frequency", "landings"} & set(role.kinds)
    }
    assert takers == {
        "length-weight", "growth", "maturity-ogive", "age-length-key", "catch-ages", "tag-ages",
        "mean-length", "multi-fleet",
    }  # fmt: skip
