"""Real stocks, from their files to SAM's numbers, through an import and a run."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from fishdb import InvalidInputError, RunFailedError
from tests.support import outside_file

pytestmark = pytest.mark.slow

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


def test_cods_peels_and_rho_are_sams(local):
    base = fitted(local, FOLDERS["nscod"], settings=peer("nscod", "model.cfg"))
    rho = local.retro(base, peels=5).estimates.query("quantity == 'mohns_rho'")
    theirs = json.loads(peer("nscod", "diagnostics.json").read_text())["mohn_rho"]
    ours = rho.set_index("series").value[["recruitment", "ssb", "f_bar"]]
    np.testing.assert_allclose(ours, list(theirs.values()), atol=1e-4)
    for k, expected in pd.read_csv(peer("nscod", "retro.csv")).groupby("run"):
        peel = local.get_run(f"cod/state-space:peel={k}")
        ln_l = rows(peel, "log_likelihood").value.item()
        assert ln_l == pytest.approx(expected.log_likelihood.iloc[0], abs=1e-5)
        np.testing.assert_allclose(rows(peel, "ssb").value, expected.ssb, rtol=1e-4)


@pytest.mark.parametrize("stock", ["gulf-of-maine-cod", "cape-cod-yellowtail"])
def test_a_working_groups_folder_gives_its_published_ssb(local, stock):
    folder = outside_file(f"real/stocks/{stock}/SAM")
    run = fitted(local, f"stocks/{stock}", settings=folder / "model.cfg")
    published = pd.read_csv(folder / "tab1.csv", sep=r",\s*", engine="python")
    np.testing.assert_allclose(rows(run, "ssb").value, published.SSB, rtol=0.002)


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
