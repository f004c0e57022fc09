"""The tables that go to the meeting, wherever they are shown. The stock is simulated."""

import html
import re
from pathlib import Path

import openpyxl
import pytest

from estimators import registry
from fishdb.kinds import verdicts
from fishdb.requests.runs import ADVICE_TABLES
from tests.jobs.runs.test_forecast_chain import forecast, simulated  # noqa: F401
from tests.support import cli, outside_file
from tests.web.conftest import visit  # noqa: F401


@pytest.fixture
def stock(simulated):  # noqa: F811
    return simulated


def advise(archive, estimator, **parameters):
    inputs = {"assessment": "run:1"}
    return archive.run(estimator, stock="cod", inputs=inputs, parameters=parameters)


def values(run, quantity, column="value"):
    return run.estimates.query(f"quantity == '{quantity}' and series.isna()")[column].tolist()


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


def test_show_offers_every_declared_table():
    declared = {t.name for name in registry.VERSIONS for t in registry.load(name).tables}
    assert declared == set(ADVICE_TABLES)


def test_each_table_is_rounded_on_screen_and_pages_and_whole_in_the_workbook(stock, visit):  # noqa: F811
    runs = [
        forecast(stock, last_tac=500),
        advise(stock, "projection", years=3, replicates=200, p_star=0.4, sigma=0.5),
        advise(stock, "eqsim", curves=["hockey-stick"], replicates=20, f_grid=[0, 0.6, 31]),
    ]
    site = visit("fishdb.sqlite")
    for run in runs:
        stock.export("estimates", "advice.xlsx", run=run)
        workbook, stored = openpyxl.load_workbook("advice.xlsx"), set(run.estimates["value"])
        stored |= {*run.estimates["lower"], *run.estimates["upper"], 500}
        pages = [cli("show", run.run_id).stdout, site.get(f"/runs/{run.run_id}").text]
        pages = [" ".join(pages[0].split()), words(pages[1])]
        assert run.tables
        for table in run.tables:
            headers, *rows = workbook[table.declared.name].values
            assert list(headers) == list(stock.show(run, table.declared.name))
            numbers = {cell for row in rows for cell in row if isinstance(cell, float)}
            assert numbers and numbers <= stored
            for row in table.for_reading().rows:
                line = " ".join(str(cell) for cell in row if cell)
                assert all(line in page for page in pages), line
    stock.report("advice.html", runs[:1])
    assert re.search(
        r" F=0 0 0\.00 [\d,]+ [\d,]+ [\d,]+ \+\d\d\.?\d?% -100% ",
        words(Path("advice.html").read_text(encoding="utf-8")),
    )


def test_a_projections_columns_are_its_estimates_and_its_abc_is_on_the_first_page(stock, visit):  # noqa: F811
    run = advise(stock, "projection", years=3, replicates=200, p_star=0.4, sigma=0.5)
    medians, limits = (stock.show(run, part) for part in ("projection", "intervals"))
    for title, quantity in (("SSB (t)", "ssb"), ("OFL (t)", "ofl"), ("ABC (t)", "abc")):
        assert medians[title].dropna().tolist() == values(run, quantity)
    assert limits["SSB 2.5% (t)"].tolist() == values(run, "ssb", "lower")
    assert limits["catch 97.5% (t)"].tolist() == values(run, "catch", "upper")
    assert stock.show(run, "missed-targets").empty
    for each in (1, run.run_id):
        cli("mark", each, "accepted", "-m", "reviewed")
    assert stock.show(run, "status")["verdict"].dropna().tolist() == [
        verdicts.OVERFISHING[1],
        verdicts.OVERFISHED[1],
    ]
    year, abc = values(run, "abc", "year")[0], values(run, "abc")[0]
    shown = re.search(rf"ABC in {year}: ([\d.]+) t", words(visit("fishdb.sqlite").get("/").text))
    assert float(shown[1]) == pytest.approx(abc, abs=0.5)


def test_a_catch_and_a_rebuilding_that_are_out_of_reach_are_listed(stock):
    goal = {"rebuild_from": 2026, "rebuild_year": 2027, "rebuild_ssb": 9000}
    run = advise(stock, "projection", years=3, replicates=200, catch={2025: 2400}, **goal)
    assert stock.show(run, "missed-targets").to_numpy().tolist() == [
        [2025, "the year's catch or landings", values(run, "p_missed")[0]],
        [2027, "rebuilding", 1],
    ]


def test_eqsims_points_are_given_with_and_without_the_cap(stock):
    settings = {"replicates": 20, "f_grid": [0, 0.6, 31], "blim": 2200, "btrigger": 2200}
    run = advise(stock, "eqsim", curves=["beverton-holt"], **settings)
    table = stock.show(run, "reference-points").set_index("point")
    assert table.loc["Fmsy_upper", "uncapped"] > table.loc["Fmsy_upper", "value"]
    assert table.loc["Fmsy_upper", "value"] == table.loc["Fp05", "value"]
    assert table.loc[["Fmsy", "MSY"], "unit"].tolist() == ["per year, mean of ages 2–4", "t"]


def test_red_groupers_fleets_add_up_to_its_landings_and_discards(local):
    local.record(outside_file("real/outputs/bam/red-grouper"), stock="cod")
    run = advise(local, "projection", years=2, replicates=0)
    fleets = local.show(run, "fleets")
    for fate, count in (("landings", 4), ("discards", 3)):
        assert fleets.filter(like=fate).shape == (2, count)
        assert fleets.filter(like=fate).sum(axis=1).tolist() == pytest.approx(values(run, fate))
    assert [table.declared.name for table in run.tables] == ["status", "projection", "fleets"]
