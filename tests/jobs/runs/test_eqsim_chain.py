"""eqsim in an archive: its workers and progress, and its points in a forecast."""

import pandas as pd
import pytest

from fishdb.testing import faults_of
from tests.jobs.runs.test_forecast_chain import simulated  # noqa: F401
from tests.support import outside_file

ON_MODEL = {"assessment": "run:state-space"}
SMALL = {"curves": ["hockey-stick-blim", "ricker"], "replicates": 20, "f_grid": [0, 1, 26]}
CALL = {"stock": "cod", "inputs": ON_MODEL, "parameters": SMALL}


@pytest.fixture
def archive(simulated):  # noqa: F811
    return simulated


def eqsim(archive):
    return archive.run("eqsim", **CALL)


def by_series(run, quantity):
    return run.estimates.query("quantity == @quantity").set_index("series")["value"].to_dict()


def test_a_forecast_takes_the_capped_points_and_follows_a_new_blim(archive):
    def check():
        found, forecast = by_series(archive.get_run("cod/eqsim"), "reference_point"), latest()
        assert by_series(forecast, "f_point") == {k: v for k, v in found.items() if k[0] == "F"}
        sizes = {name: found[name] for name in ("SSBmsy", "Blim", "Btrigger")}
        assert by_series(forecast, "ssb_point") == sizes
        assert found["Fmsy"] <= found["Fmsy_upper"] <= found["Fp05"]
        assert forecast.parameters["weight_unit"] == "t"
        assert not {"f-basis", "mixed-units"} & set(
            archive.sql("select code from run_warnings").code
        )
        return found

    def latest():
        return archive.get_run("cod/forecast")

    assert not faults_of(archive, eqsim(archive))
    archive.run("forecast", stock="cod", inputs=ON_MODEL | {"reference_points": "run:eqsim"})
    before = check()
    blim = round(0.8 * before["Blim"])
    archive.edit("reference-points", stock="cod", where={"name": "Blim"}, values={"value": blim})
    assert set(archive.status()["label"]) == {"eqsim", "forecast"}
    assert list(archive.refresh()["outcome"]) == ["done"] * 2
    after = check()
    assert (after["Blim"], archive.status().empty) == (blim, True)
    assert after["Fp05"] > before["Fp05"]


def test_workers_give_the_same_numbers_and_each_task_shows_as_progress(archive):
    steps = []
    (shared,) = archive.sweep(
        "eqsim", {}, **CALL, workers=2, progress=lambda *step: steps.append(step)
    )
    assert steps == [(1, 3), (2, 3), (3, 3), (1, 1)]
    pd.testing.assert_frame_equal(shared.estimates, eqsim(archive).estimates, check_exact=True)


@pytest.mark.parametrize("file", ["asap/atlantic-herring/asap3.rdat", "bam/red-grouper/bam.rdat"])
def test_a_recorded_file_alone_gives_a_range_that_holds_the_fmsy_of_msy(local, file):
    local.record(outside_file(f"real/outputs/{file}"), stock="cod")
    call = {"stock": "cod", "inputs": {"assessment": "run:1"}}
    settings = {"curve": "beverton-holt", "replicates": 0, "average_years": 1}
    exact = by_series(local.run("msy", **call, parameters=settings), "reference_point")
    settings = {"curves": "beverton-holt", "blim": 1, "replicates": 50, "average_years": 1}
    settings["f_grid"] = [0, 3 * exact["Fmsy"], 26]
    found = by_series(local.run("eqsim", **call, parameters=settings), "reference_point")
    assert found["Fmsy_lower"] < exact["Fmsy"] < found["Fmsy_upper"]
