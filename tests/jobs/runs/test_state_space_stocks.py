"""Real stocks, from their files to SAM's numbers, through an import and a run."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from fishdb import InvalidInputError, RunFailedError
from tests.support import outside_file

FOLDERS = {
    "nscod": "lowestoft/nscod",
    "nscod_default": "lowestoft/nscod",
    "nsher": "lowestoft/nsher",
    "nsher_default": "lowestoft/nsher",
    "nsher_ricker": "lowestoft/nsher",
    "codIN3Ben": "stocks/coastal-cod",
    "bfte2014": "stocks/bluefin",
    "neaHaddock_core": "stocks/arctic-haddock",
    "neaHaddock_bevholt": "stocks/arctic-haddock",
}
BLUEFIN = {"catch-at-age": "bfte2014-CANUM-reported.txt", "index": "index.txt"}
SUMMARIES = {"ssb": "ssb", "f_bar": "fbar", "recruitment": "rec", "biomass": "tsb"}


def fitted(archive, folder, **options):
    reading = {"map": BLUEFIN} if folder == "stocks/bluefin" else {}
    archive.import_file("lowestoft", outside_file(f"real/{folder}"), stock="cod", **reading)
    return archive.run("state-space", stock="cod", **options)


def peer(case, name):
    return outside_file(f"peers/state-space/{case}/{name}")


def rows(run, quantity):
    estimates = run.estimates
    return estimates[(estimates.quantity == quantity) & estimates.series.isna()]


def require_log_likelihood(run, case):
    expected = json.loads(peer(case, "fit.json").read_text())["log_likelihood"]
    assert rows(run, "log_likelihood").value.item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("case", FOLDERS)
def test_a_stock_and_its_model_cfg_give_sams_numbers(local, case):
    run = fitted(local, FOLDERS[case], settings=peer(case, "model.cfg"))
    require_log_likelihood(run, case)
    for quantity in "nf":
        ours = rows(run, quantity).pivot(index="year", columns="age", values="value")
        theirs = pd.read_csv(peer(case, f"{quantity}_at_age.csv"), index_col="year").fillna(0)
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    summary = pd.read_csv(peer(case, "summary.csv"))
    for quantity, column in SUMMARIES.items():
        ours = rows(run, quantity).sort_values("year")
        np.testing.assert_allclose(ours.value, summary[column], rtol=1e-4)
        log_se = np.log(summary[f"{column}_high"] / summary[f"{column}_low"]) / 4
        np.testing.assert_allclose(ours.se / ours.value, log_se, rtol=0.01)
    catch = pd.read_csv(peer(case, "catch.csv"), index_col="year").Estimate
    ours = rows(run, "catch_weight").set_index("year").value
    np.testing.assert_allclose(ours, catch[ours.index], rtol=1e-4)
    assert len(ours) >= catch.notna().sum() - 1


@pytest.mark.parametrize("case", ["nscod_default", "nsher_default"])
def test_our_defaults_are_sams(local, case):
    run = fitted(local, FOLDERS[case])
    require_log_likelihood(run, case)
    assert run.codes("warning") == []
    assert (run.parameters["last_year"], run.parameters["survey_years_after"]) == (2014, 1)
    assert rows(run, "ssb").year.max() == 2015


def test_cods_peels_rho_and_left_out_runs_are_sams(local):
    base = fitted(local, FOLDERS["nscod"], settings=peer("nscod", "model.cfg"))
    summary = local.diagnose(base, peels=5, starts=1).estimates
    rho = summary.query("quantity == 'mohns_rho'").set_index("series").value
    theirs = json.loads(peer("nscod", "diagnostics.json").read_text())["mohn_rho"]
    np.testing.assert_allclose(rho[["recruitment", "ssb", "f_bar"]], [*theirs.values()], atol=1e-4)
    assert summary.query("quantity == 'starts_agreeing'").value.item() == 1
    for name, prefix in (("retro.csv", "peel"), ("leaveout.csv", "without")):
        for which, expected in pd.read_csv(peer("nscod", name)).groupby("run"):
            member = local.get_run(f"cod/state-space:{prefix}={str(which).split()[-1]}")
            ln_l = rows(member, "log_likelihood").value.item()
            assert ln_l == pytest.approx(expected.log_likelihood.iloc[0], abs=1e-5)
            for quantity, column in SUMMARIES.items():
                ours = rows(member, quantity).value
                np.testing.assert_allclose(ours, expected[column], rtol=1e-4)


def test_a_run_with_a_model_cfg_replays(local):
    run = fitted(local, FOLDERS["nscod"], settings=peer("nscod", "model.cfg"))
    assert local.replay(run).matches


def test_a_run_states_its_units_and_the_ages_of_mean_f(local):
    local.import_file("lowestoft", outside_file("real/lowestoft/nscod"), stock="cod")
    for name, unit in (("stock", "kg"), ("catch", "g")):
        local.set_dataset("weight-at-age", stock="cod", dataset=name, attributes={"unit": unit})
    local.run("state-space", stock="cod", parameters={"f_bar_ages": [2, 4]})
    stated = local.sql("select quantity, unit, basis from run_quantities").set_index("quantity")
    assert stated.unit[["n", "ssb", "biomass", "catch_weight"]].tolist() == [
        "fish",
        "kg",
        "kg",
        "g",
    ]
    assert stated.basis["f_bar"] == "mean of ages 2–4"


@pytest.mark.parametrize(
    "folder",
    [
        "lowestoft/mackerel",
        "stocks/arctic-haddock",
        "stocks/baltic-herring-2016",
        "stocks/baltic-herring-2021",
        "stocks/coastal-cod",
        "stocks/gulf-of-maine-cod",
    ],
)
def test_an_ordinary_stock_fits_with_no_settings_and_no_warning(local, folder):
    run = fitted(local, folder)
    assert run.codes("warning") == []
    assert rows(run, "ssb").se.notna().all()


@pytest.mark.parametrize("stock", ["gulf-of-maine-cod", "cape-cod-yellowtail"])
def test_a_working_groups_folder_gives_its_published_ssb(local, stock):
    folder = outside_file(f"real/stocks/{stock}/SAM")
    run = fitted(local, f"stocks/{stock}", settings=folder / "model.cfg")
    published = pd.read_csv(folder / "tab1.csv", sep=r",\s*", engine="python")
    np.testing.assert_allclose(rows(run, "ssb").value, published.SSB, rtol=0.002)
    assert run.codes("warning") == []


def test_us_herrings_heavy_tails_are_refused_and_our_defaults_fit(local):
    run = fitted(local, "stocks/us-herring")
    assert not {"not-converged", "not-identifiable", "at-bound"} & set(run.codes("warning"))
    assert rows(run, "ssb").se.notna().all()
    settings = outside_file("real/stocks/us-herring/SAM/model.cfg")
    with pytest.raises(InvalidInputError, match=r"line \d+: fracMixObs is '0.001'.*heavy tails"):
        local.run("state-space", stock="cod", settings=settings)


def test_gulf_of_maine_haddock_says_why_it_fails_and_its_advice_works(local):
    settings = outside_file("real/stocks/gulf-of-maine-haddock/SAM/model.cfg")
    with pytest.raises(RunFailedError, match=r"N in 1977 at age 7, 8.*first_year=(\d+)") as failure:
        fitted(local, "stocks/gulf-of-maine-haddock", settings=settings)
    year = int(re.findall(r"first_year=(\d+)", str(failure.value))[0])
    run = local.run("state-space", stock="cod", settings=settings, parameters={"first_year": year})
    assert run.codes("warning") == []
    assert rows(run, "ssb").se.notna().all()
