"""scca on whole stocks, from their files and through the archive."""

import pandas as pd
import pytest

from tests.support import ROOT, outside_file

CASES = ROOT / "tests/cases"
BIOLOGY = {"index": "*", "weights": "stock", "maturity": "default"}
FITTED_BY_SAM = {
    f"stocks/{name}": f"stocks/{name}/SAM/tab1.csv"
    for name in ("cape-cod-yellowtail", "gulf-of-maine-cod", "gulf-of-maine-haddock", "us-herring")
} | {"lowestoft/nscod": "results/nscod_sam_summary.csv"}


@pytest.fixture
def stocked(local):
    local.add_stock("stock")
    return local


def by_year(run, quantity):
    rows = run.estimates
    return rows[(rows.quantity == quantity) & rows.series.isna()].set_index("year").value


@pytest.mark.parametrize(("folder", "table"), FITTED_BY_SAM.items())
def test_the_default_ssb_is_near_sams(stocked, folder, table):
    stocked.import_file("lowestoft", outside_file(f"real/{folder}"), stock="stock")
    run = stocked.run("scca", stock="stock", inputs=BIOLOGY)
    sam = pd.read_csv(outside_file(f"real/{table}"), sep=r",\s*", engine="python", index_col=0)
    # The files' thousands of fish are read as fish, so with weights in kg this is SAM's tonnes.
    ratios = (by_year(run, "ssb") / sam.rename(columns=str.lower).ssb).dropna()
    assert len(ratios) >= 30
    assert 1 / 1.5 < ratios.median() < 1.5


def test_an_asap_index_of_one_age_is_fitted_to_that_age(stocked):
    stocked.import_file("asap", CASES / "stocks/simulated-asap.dat", stock="stock")
    run = stocked.run("scca", stock="stock", inputs={"index": "*"}, parameters={"flat_from": 3})
    assert by_year(run, "n_total")[2010] == pytest.approx(30_551, abs=1)


def test_peels_before_a_short_survey_go_without_it(stocked):
    folder = CASES / "runs/short-survey"
    stocked.import_file("catch-at-age", folder / "catch.csv", stock="stock")
    for name in ("long", "short"):
        stocked.import_file(
            "index", folder / f"{name}.csv", stock="stock", dataset=name, attributes={"timing": 0.5}
        )
    parameters = {"m": 0.2, "flat_from": 3, "index_cv": {"short": 0.2}}
    stocked.run("scca", stock="stock", inputs={"index": "*"}, parameters=parameters)
    rho = stocked.retro("stock/scca", peels=5).estimates.query("quantity == 'mohns_rho'")
    assert len(rho) == 3
    assert rho.value.abs().max() < 1e-3
