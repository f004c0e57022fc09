"""From data to a table of catch options, wherever it is shown."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from estimators.simulation import scenarios
from estimators.simulation.stocks import with_noise
from fishdb.errors import InvalidInputError
from tests.support import cli, import_text, outside_file

PLAN = """
[[stock]]
code = "gom"

[[import]]
kind = "lowestoft"
file = '{folder}'
stock = "gom"

[[run]]
estimator = "state-space"
stock = "gom"

[[run]]
estimator = "msy"
stock = "gom"
input.assessment = "run:state-space"
set = {{ curve = "beverton-holt", replicates = 0 }}

[[run]]
estimator = "forecast"
stock = "gom"
input = {{ assessment = "run:state-space", reference_points = "run:msy" }}
"""


@pytest.fixture
def gulf_of_maine(local):
    folder = outside_file("real/stocks/gulf-of-maine-cod")
    Path("plan.toml").write_text(PLAN.format(folder=folder), encoding="utf-8")
    assert set(local.batch("plan.toml")["outcome"]) == {"done"}
    return local


def test_one_plan_takes_gulf_of_maine_cod_to_its_options(gulf_of_maine):
    table = gulf_of_maine.get_run("gom/forecast").catch_options.set_index("option")
    fmsy = gulf_of_maine.get_run("gom/msy").estimates.query(
        "quantity == 'reference_point' and series == 'Fmsy'"
    )
    assert list(table.index) == ["advice", "F=0", "F=last", "F=Fmsy", "SSB=same"]
    assert table.loc["advice", "F 2018 (mean of ages 1–8)"] == fmsy["value"].item()


def test_a_revised_catch_is_carried_to_the_advice(gulf_of_maine):
    def advice():
        return gulf_of_maine.get_run("gom/forecast").catch_options.iloc[0, 1]

    before, where = advice(), {"year": 2016, "age": 4}
    gulf_of_maine.edit("catch-at-age", stock="gom", where=where, values={"number": 500})
    assert set(gulf_of_maine.status()["label"]) == {"state-space", "msy", "forecast"}
    assert list(gulf_of_maine.refresh()["outcome"]) == ["done"] * 3
    assert gulf_of_maine.status().empty
    assert advice() != pytest.approx(before, rel=0.01)


@pytest.fixture
def simulated(local):
    """A simulated stock whose surveys go a year past its catch, with adopted points."""
    rng = np.random.default_rng(1)
    stock = scenarios.state_space_stock(rng)
    catch = stock.table(number=with_noise(rng, stock.catch("harvest"), 0.2))
    tables = [
        ("catch-at-age", "default", catch[catch["year"] < catch["year"].max()], {}),
        ("weight-at-age", "stock", stock.table(weight=scenarios.WEIGHT), {"unit": "kg"}),
        ("weight-at-age", "catch", stock.table(weight=scenarios.WEIGHT), {"unit": "kg"}),
        ("maturity", "default", stock.table(proportion=scenarios.MATURITY), {}),
        *(
            ("index", name, stock.table(value=values), {"timing": scenarios.SURVEYS[name][0]})
            for name, values in scenarios.surveys_of(rng, stock).items()
        ),
    ]
    for kind, name, rows, attributes in tables:
        import_text(local, kind, rows.to_csv(index=False), dataset=name, attributes=attributes)
    tonnes = stock.n[-1] @ (scenarios.WEIGHT * scenarios.MATURITY) / 1000
    points = f"name,value\nFmsy,0.2\nBlim,{0.6 * tonnes:.0f}\nBtrigger,{0.8 * tonnes:.0f}\n"
    import_text(local, "reference-points", points, attributes={"unit": "t"})
    local.run("state-space", stock="cod", parameters={"m": scenarios.M, "f_bar_ages": [2, 4]})
    return local


def forecast(archive, assessment="run:state-space", **parameters):
    inputs = {"assessment": assessment}
    return archive.run("forecast", stock="cod", inputs=inputs, parameters=parameters)


def test_a_sound_chain_has_no_warning(simulated):
    assert not forecast(simulated).remarks("warning")


def test_a_forecast_with_draws_replays_exactly(simulated):
    replay = simulated.replay(forecast(simulated))
    assert (replay.matches, replay.largest_difference) == (True, 0)


def test_the_survey_years_ssb_and_limits_are_the_assessments_own(simulated):
    ours = forecast(simulated, replicates=20_000).estimates.query("quantity == 'ssb'").iloc[0]
    theirs = simulated.get_run("cod/state-space").estimates.query("quantity == 'ssb'").iloc[-1]
    assert (ours["year"], 1000 * ours["value"]) == pytest.approx(theirs[["year", "value"]].tolist())
    for limit in ("lower", "upper"):
        assert 1000 * ours[limit] == pytest.approx(theirs[limit], rel=0.02)


def test_an_assessment_that_did_not_converge_makes_the_advice_doubtful(simulated):
    settings = {"m": scenarios.M, "terminal_f": 0.3, "first_year": scenarios.FIRST_YEAR + 20}
    inputs = {"weights": "stock", "maturity": "default"}
    assert "not-converged" in simulated.run(
        "vpa", stock="cod", inputs=inputs, parameters=settings
    ).codes("warning")
    run = forecast(simulated, "run:vpa")
    assert "not-converged" in dict(run.remarks("warning"))["doubtful-input"]
    assert run.catch_options.drop(columns="flag").notna().all(axis=None)


def test_the_table_has_each_options_own_estimates_with_units(simulated):
    run = forecast(simulated, f=[3], last_tac=100)
    own = run.estimates.query("series == 'F=3'").groupby("quantity").last()
    year = own.loc["catch", "year"]
    assert run.catch_options.set_index("option").loc["F=3"].to_dict() == {
        f"catch {year} (t)": own.loc["catch", "value"],
        f"F {year} (mean of ages 2–4)": 3,
        f"SSB {year + 1} (t)": own.loc["ssb", "value"],
        "95% lower (t)": own.loc["ssb", "lower"],
        "95% upper (t)": own.loc["ssb", "upper"],
        "SSB change (%)": own.loc["ssb_change", "value"],
        "from TAC (%)": own.loc["catch_change", "value"],
        "P(SSB<Blim)": own.loc["p_below_blim", "value"],
        "flag": "below Blim",
    }


def test_run_and_show_print_the_table(simulated):
    ran = cli("run", "forecast", "--stock", "cod", "--input", "assessment=run:state-space").stdout
    table = ran[ran.index("option ") :]
    assert "\nadvice " in table and "\nSSB=Blim " in table
    assert table in cli("show", "cod/forecast").stdout


def test_the_printed_table_fits_a_terminal_and_states_its_units(simulated):
    forecast(simulated, last_tac=500, last_advice=450)
    shown = cli("show", "cod/forecast").stdout
    table = shown[shown.index("option ") :]
    assert max(map(len, table.splitlines())) <= 100
    assert "Catch, SSB: t. Mean F: per year, mean of ages 2–4." in table


def test_show_names_the_curves_and_prints_them_only_when_asked(simulated):
    simulated.run("per-recruit", stock="cod", inputs={"assessment": "run:state-space"})
    shown = cli("show", "cod/per-recruit").stdout
    assert "F0.1" in shown
    assert shown.count("curve_f") == 1
    assert cli("show", "cod/per-recruit", "--quantity", "curve_f").stdout.count("curve_f") > 40


def test_a_missing_choice_is_asked_for_with_what_it_may_be(simulated):
    with pytest.raises(InvalidInputError, match="Choose from: beverton-holt, ricker, hockey-stick"):
        simulated.run("msy", stock="cod", inputs={"assessment": "run:state-space"})


def test_csv_and_the_workbook_hold_the_same_table(simulated):
    table = forecast(simulated).catch_options
    printed = cli("show", "cod/forecast", "--part", "catch-options", "--format", "csv").stdout
    simulated.export("estimates", "advice.xlsx", run="cod/forecast")
    sheet = openpyxl.load_workbook("advice.xlsx")["catch-options"].values
    for headers, *rows in (csv.reader(io.StringIO(printed)), sheet):
        assert list(headers) == list(table.columns)
        assert [float(row[1]) for row in rows] == table.iloc[:, 1].tolist()


def test_the_report_opens_with_the_table(simulated):
    run = forecast(simulated)
    simulated.report("advice.html", [run])
    page = Path("advice.html").read_text(encoding="utf-8")
    assert page.index(run.catch_options.columns[1]) < page.index("<img")


def test_another_run_has_no_catch_options(simulated):
    with pytest.raises(InvalidInputError, match="has no catch options"):
        simulated.show("cod/state-space", "catch-options")
