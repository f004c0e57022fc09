"""Runs on measured fish as the weights and maturity of an assessment and its advice."""

import numpy as np
import pandas as pd
import pytest

import fishdb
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
