"""projection in an archive: from our own assessments, and as their data change."""

import numpy as np
import pytest

from estimators.simulation import scenarios
from fishdb import InvalidInputError
from fishdb.testing import faults_of
from tests.estimators.advice.test_projection_recorded import assert_same_status, status_of, values
from tests.estimators.assessment.multi_fleet.test_chain import (  # noqa: F401
    BASE,
    STOCK,
    archive,
    fitted,
)
from tests.jobs.runs.test_forecast_chain import simulated  # noqa: F401

ON_MODEL = {"stock": "cod", "inputs": {"assessment": "run:state-space"}}


def spread_of(run, year):
    """The SD of a year's log SSB, from its limits."""
    row = run.estimates.query("quantity == 'ssb' and year == @year").iloc[0]
    return np.log(row["upper"] / row["lower"]) / (2 * 1.959964)


def test_a_state_space_run_gives_its_own_error_and_status(simulated):  # noqa: F811
    base = simulated.get_run("cod/state-space")
    run = simulated.run("projection", **ON_MODEL, parameters={"p_star": 0.4})
    year = run.parameters["last_year"] + 1
    assert spread_of(run, year) == pytest.approx(spread_of(base, year), rel=0.03)
    assert not [each for each in run.warnings if each.level == "warning"]
    assert (values(run, "abc") < values(run, "ofl")).all()
    assert_same_status(run, status_of(simulated, base))
    assert not faults_of(simulated, run)


def test_a_catch_does_not_slide_into_another_year_or_unit(simulated):  # noqa: F811
    year = simulated.run("projection", **ON_MODEL, parameters={"replicates": 0}).parameters[
        "last_year"
    ]
    parameters = {"catch": f"{year + 1}:500", "f": "Fmsy", "replicates": 0}
    run = simulated.run("projection", **ON_MODEL, parameters=parameters)
    assert (values(run, "catch")[0], run.parameters["weight_unit"]) == (pytest.approx(500), "t")
    with pytest.raises(InvalidInputError, match="do not carry over"):
        simulated.run("projection", like=run, parameters={"last_year": year - 1})


def test_the_fleets_of_a_multi_fleet_run_add_up(archive):  # noqa: F811
    inputs, parameters = (
        {"assessment": f"run:{BASE}"},
        {"replicates": 0, "recruitment_model": "curve"},
    )
    run = archive.run("projection", stock=STOCK, inputs=inputs, parameters=parameters)
    for quantity in ("landings", "discards"):
        rows = run.estimates.query("quantity == @quantity and series.notna()")
        assert rows.groupby("year")["value"].sum().to_numpy() == pytest.approx(
            values(run, quantity)
        )
    assert not [each for each in run.warnings if each.level == "warning"]


def assert_draws_have_the_error_of(base, opened, stock):
    """A projection from the year before starts in the year whose SSB the assessment gives."""
    last = base.estimates.query("quantity == 'ssb'")["year"].max()
    parameters = {"last_year": int(last) - 1, "years": 1, "replicates": 40_000, "f": 0}
    run = opened.run("projection", stock=stock, inputs={"assessment": base}, parameters=parameters)
    assert spread_of(run, last) == pytest.approx(spread_of(base, last), rel=0.03)


def test_the_draws_have_the_error_of_a_multi_fleet_run(archive):  # noqa: F811
    assert_draws_have_the_error_of(archive.get_run(BASE), archive, STOCK)


def test_the_draws_have_the_error_of_an_scca_run(simulated):  # noqa: F811
    parameters = {"m": scenarios.M, "f_bar_ages": [2, 4]}
    inputs = {"weights": "stock", "maturity": "default", "index": "*"}
    base = simulated.run("scca", stock="cod", inputs=inputs, parameters=parameters)
    assert_draws_have_the_error_of(base, simulated, "cod")
    run = simulated.run("projection", stock="cod", inputs={"assessment": base})
    ours = run.estimates.query("quantity == 'recruits'").iloc[0]
    theirs = base.estimates.query("quantity == 'n_next'").iloc[0]
    assert ours["upper"] == pytest.approx(theirs["upper"], rel=0.03)
