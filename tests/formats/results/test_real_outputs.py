"""Real assessments, against the facts that r4ss, R's dget and ElementTree read from them."""

import json
import random
import shutil
from pathlib import Path

import pandas as pd
import pytest

from fishdb import InvalidInputError
from fishdb.formats.results.result_files import read_results
from tests.support import outside_file

SS3 = ["ss3/gulf-vermilion-snapper", "ss3/two-sex-season-area-test"]
ASAP = ["asap/atlantic-herring", "asap/georges-bank-haddock"]
BEAUFORT = ["bam/red-grouper", "bam/vermilion-snapper"]
GRAPHS = ["sag/aru.27.5b6a", "sag/sol.27.4"]


class Recorded:
    """A folder's facts, and its run as the archive gives it back."""

    def __init__(self, archive, name, file=""):
        folder = outside_file(f"real/outputs/{name}")
        self.facts = json.loads((folder / "facts.json").read_text(encoding="utf-8"))
        self.run = archive.record(folder / file, stock="cod")
        self._rows = self.run.estimates

    def rows(self, quantity, year=None, series=None):
        rows = self._rows[self._rows.quantity == quantity]
        rows = rows[rows.series.isna() if series is None else rows.series == series]
        return (rows if year is None else rows[rows.year == int(year)]).sort_values(["year", "age"])

    def value(self, *place):
        return self.rows(*place).value.item()

    def with_error(self, *place):
        se = self.rows(*place).se.item()
        return {"value": self.value(*place), "se": 0 if pd.isna(se) else se}

    def span(self, quantity, column="year"):
        return [self.rows(quantity)[column].min(), self.rows(quantity)[column].max()]

    def at_age(self, *place):
        rows = self.rows(*place)
        assert rows.is_plus.tolist() == [False] * (len(rows) - 1) + [True]
        return rows.value.tolist()

    def point(self, name):
        return self.with_error("reference_point", None, name)


@pytest.mark.parametrize("name", SS3)
@pytest.mark.parametrize(("file", "tolerance"), [("", 0), ("ss_summary.sso", 1e-4)])
def test_stock_synthesis_series_agree_with_r4ss(local, name, file, tolerance):
    """The summaries come from reruns with a later version."""
    fit = Recorded(local, name, file)
    facts = fit.facts

    def near(expected):
        return pytest.approx(expected, rel=tolerance, abs=0)

    assert fit.span("ssb") == facts["years"]
    names = {"ssb": "ssb", "recruits_age0": "recruitment", "F_report": "f_reported"}
    for year, known in facts["by_year"].items():
        for theirs, ours in (names | {"SPRratio": "spr_ratio"}).items():
            assert fit.with_error(ours, year) == near(known[theirs])
    points = {"annF_MSY": "Fmsy", "SSB_MSY": "SSBmsy", "Dead_Catch_MSY": "MSY", "annF_SPR": "Fspr"}
    for theirs, ours in (points | {"SSB_unfished": "SSB0", "SSB_SPR": "SSB_SPR"}).items():
        assert fit.point(ours) == near(facts["reference_points"][theirs])
    assert fit.value("log_likelihood") == -facts["negative_log_likelihood"]["TOTAL"]
    forecast = fit.rows("ssb", None, "forecast")
    assert (forecast.year.iloc[[0, -1]].tolist() if len(forecast) else None) == facts[
        "forecast_years"
    ]
    if facts["forecast_years"]:
        first = fit.with_error("ssb", facts["forecast_years"][0], "forecast")
        assert first == near(facts["first_forecast_ssb"])


@pytest.mark.parametrize("name", SS3)
def test_stock_synthesis_numbers_and_f_at_age_agree_with_r4ss(local, name):
    fit = Recorded(local, name)
    places = {
        "n_at_age_jan1_all": ("n", None),
        "n_at_age_jan1_female": ("n", "female"),
        "f_at_age_area1_morph1_fleets_summed_times_season_duration": ("f", "area 1 female morph 1"),
    }
    assert (fit.span("n"), fit.span("n", "age")) == (fit.facts["years"], fit.facts["ages"])
    for year, known in fit.facts["by_year"].items():
        for key in (key for key in known if "_at_age" in key):
            if key == "f_at_age_fleets_summed":
                # F_AT_AGE also counts the fish that survive release. At first they were few.
                died, met = fit.at_age("f", year), known[key]
                if int(year) <= 1984:
                    assert died[1:] == pytest.approx(met[1:], rel=6e-3)
                else:
                    assert died[3] < 0.9 * met[3]
                assert all(own <= 1.000001 * each for own, each in zip(died, met, strict=True))
                assert fit.at_age("f", 2016)[3] == pytest.approx(0.106, abs=5e-4)  # its Z − M
                continue
            quantity, series = places[key]
            assert fit.at_age(quantity, year, series) == pytest.approx(known[key], rel=1e-9)
    assert fit.rows("f").empty == (fit.facts["sexes"] == 2)
    assert fit.run.parameters["max_gradient"] == fit.facts["max_gradient"]


@pytest.mark.parametrize("name", ASAP)
def test_asap_agrees_with_dget(local, name):
    fit = Recorded(local, name)
    facts = fit.facts
    assert (fit.span("ssb"), fit.span("n", "age")) == (facts["years"], facts["ages"])
    names = {"ssb": "ssb", "recruits_age1": "recruitment", "F_report": "f_bar"}
    for year, known in facts["by_year"].items():
        for theirs, ours in (names | {"total_biomass": "biomass"}).items():
            assert fit.with_error(ours, year) == known[theirs]
        assert fit.at_age("n", year) == known["n_at_age"]
        assert fit.at_age("f", year) == known["f_at_age"]
    for theirs, ours in {"Fmax": "Fmax", "F01": "F0.1", "F30": "F30", "F40": "F40"}.items():
        assert fit.point(ours)["value"] == facts["reference_points"][theirs]
    for theirs, ours in {"MSY": "MSY", "SSBmsy_report": "SSBmsy", "Fmsy_report": "Fmsy"}.items():
        assert fit.point(ours) == pytest.approx(facts["msy_from_std"][theirs], rel=0, abs=1e-15)
    assert fit.value("steepness") == facts["stock_recruit"]["SR.steepness"]
    assert fit.value("log_likelihood") == -facts["objective"]["lk.total"]
    ages = [facts["options"][f"Freport.age{end}"] for end in ("min", "max")]
    assert fit.run.parameters["f_bar_ages"] == ages


@pytest.mark.parametrize("name", BEAUFORT)
def test_beaufort_agrees_with_dget(local, name):
    fit = Recorded(local, name)
    facts = fit.facts
    assert fit.span("ssb") == fit.span("n") == fit.span("recruitment") == facts["years"]
    assert fit.span("n", "age") == facts["ages"]
    names = {"SSB": "ssb", "recruits": "recruitment", "F.full": "f_reported", "Fsum": "f_sum"}
    names |= {"B": "biomass", "SPR.static": "static_spr", "total.L.klb": "landings"}
    for year, known in facts["by_year"].items():
        assert {theirs: fit.value(ours, year) for theirs, ours in names.items()} | {
            "n_at_age": fit.at_age("n", year),
            "f_at_age": fit.at_age("f", year),
        } == known
    projected = fit.value("recruitment", facts["last_row_year"], "forecast")
    assert projected == facts["last_row"]["recruits"]
    points = {name: name for name in ("Fmsy", "SSBmsy", "Bmsy", "SSB0", "F30", "F40", "SSB.F30")}
    for theirs, ours in (points | {"msy.klb": "MSY", "msst": "MSST", "BH.R0": "R0"}).items():
        assert fit.point(ours)["value"] == facts["reference_points"][theirs]
    assert fit.value("log_likelihood") == -facts["objective"][0]
    assert fit.run.units["ssb"].unit == facts["info"]["units.ssb"].replace("metric tons", "t")
    assert fit.run.units["n"].unit == "fish"
    if facts["standard_errors"] != "none":
        assert fit.with_error("log_r0") == facts["standard_errors"]["log_R0"]


@pytest.mark.parametrize("name", GRAPHS)
def test_standard_graphs_agree_with_elementtree(local, name):
    fit = Recorded(local, name)
    facts, header = fit.facts, fit.facts["header"]
    names = {"Recruitment": "recruitment", "StockSize": "ssb", "FishingPressure": "f_bar"}
    names |= {"TBiomass": "biomass", "Catches": "catch", "Discards": "discards"}
    last_fished = facts["years"]["FishingPressure"][1]
    for known in facts["rows"]:
        series = "forecast" if known["Year"] > last_fished else None
        for theirs, ours in names.items():
            rows = fit.rows(ours, known["Year"], series)
            for prefix, column in {"": "value", "Low_": "lower", "High_": "upper"}.items():
                assert next(iter(rows[column].dropna()), None) == known.get(prefix + theirs)
    assert fit.span("f_bar") == facts["years"]["FishingPressure"]
    assert fit.span("catch") == facts["years"]["Catches"]
    points = {"FMSY": "Fmsy", "MSYBtrigger": "Btrigger", "Blim": "Blim", "Fpa": "Fpa"}
    for theirs, ours in points.items():
        found = fit.rows("reference_point", None, ours).value
        assert next(iter(found), None) == header.get(theirs)
    assert (fit.run.units["ssb"].unit, fit.run.units["recruitment"].unit) == ("t", "thousands")
    assert fit.run.units["f_bar"].basis == ("mean of ages 6–14" if "Fage" in header else None)


@pytest.mark.parametrize("name", SS3 + ASAP + BEAUFORT + GRAPHS)
def test_only_haddocks_fmsy_is_warned_of(name):
    warnings = read_results([outside_file(f"real/outputs/{name}")]).warnings
    assert [each.code for each in warnings] == (["at-bound"] if "haddock" in name else [])


@pytest.mark.parametrize(
    "file",
    [
        *(f"{name}/{file}" for name in SS3 for file in ("Report.sso", "ss_summary.sso")),
        *(f"{name}/{file}" for name in ASAP for file in ("asap3.rdat", "asap3.std")),
        "bam/vermilion-snapper/bam.rdat",
        "sag/sol.27.4/sol.27.4_2021.xml",
    ],
)
def test_a_real_file_is_refused_wherever_it_is_cut(file):
    """Half of the cuts fall at the end of a line, and some in the last few lines."""
    path = outside_file(f"real/outputs/{file}")
    whole, rng = path.read_bytes(), random.Random(1)
    last_line = whole.rstrip().rfind(b"\n")
    places = [rng.randrange(last_line) for _ in range(12)]
    places += [last_line - rng.randrange(1, 2000) for _ in range(4)]
    line_ends = [whole.rfind(b"\n", 0, place) + 1 for place in places]
    if path.suffix == ".std":
        shutil.copy(path.with_suffix(".rdat"), ".")
    for size in (*places, *line_ends, last_line + 5):
        Path(path.name).write_bytes(whole[:size])
        with pytest.raises(InvalidInputError, match=r"cut off|is empty"):
            read_results([path.name.replace(".std", ".rdat")])
