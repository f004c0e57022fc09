"""From the demo's stock of two fleets to diagnostics and advice."""

import shutil
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

import fishdb
from fishdb.jobs.demo.building import seed_plan
from fishdb.jobs.plans import carrying_out
from fishdb.jobs.runs.workers import Workers
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location

STOCK = "simulated-fleets"
BASE = f"{STOCK}/multi-fleet"


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    path, plan = tmp_path_factory.mktemp("fleets") / "fleets.sqlite", seed_plan()
    own = replace(
        plan,
        stocks=[each for each in plan.stocks if each.code == STOCK],
        imports=[each for each in plan.imports if each.stock == STOCK],
        runs=[each for each in plan.runs if each.stock == STOCK],
        retros=[],
        diagnoses=[],
    )
    fishdb.init(path).close()
    with closing(Database(Location.parse(path), "test")) as database:
        carrying_out.carry_out(database, own, Workers())
    return path


@pytest.fixture
def archive(fitted, tmp_path):
    with fishdb.connect(shutil.copy(fitted, tmp_path)) as archive:
        yield archive


def warned(run):
    return [each.code for each in run.warnings if each.level == "warning"]


def advice(archive, estimator, assessment="multi-fleet", **parameters):
    inputs = {"assessment": f"run:{assessment}"}
    return archive.run(estimator, stock=STOCK, inputs=inputs, parameters=parameters)


def test_it_has_no_warning(archive):
    assert warned(archive.get_run(BASE)) == []


def test_each_series_has_its_unit(archive):
    run = archive.get_run(BASE)
    expected = {
        "ssb": "kg",
        "landings": "kg",
        "observed:discards-weight:anglers": "kg",
        "fitted:catch-ages:trawl": "",
        "fitted:tagging_f:harvest": "per year",
    }
    assert {name: run.measure(name).unit for name in expected} == expected


@pytest.mark.parametrize(
    ("weighting", "basis"),
    [("none", "mean of ages 3–5"), ("numbers", "ages 3–5, weighted by numbers")],
)
def test_advice_is_on_the_basis_of_its_f_and_has_limits(archive, weighting, basis):
    parameters = {"f_bar_weighting": weighting}
    base = archive.run("multi-fleet", like=BASE, parameters=parameters, label="own")
    points, forecast = (advice(archive, name, "own") for name in ("per-recruit", "forecast"))
    assert warned(points) == warned(forecast) == []
    assert {run.measure("f_bar").basis for run in (base, forecast)} == {basis}
    assert forecast.estimates.query("quantity == 'ssb'")["lower"].notna().any()


def test_advice_weighs_each_fleets_fish_with_its_own_weights(archive):
    """Twice the weights and twice the totals are the same fish, and so twice the yield."""

    def landings(label):
        rows = advice(archive, "forecast", label, replicates=0).estimates
        return rows.query("quantity == 'landings'")["value"].to_numpy()

    before = landings("multi-fleet")
    weights = archive.sql(
        "select age, is_plus, 2 * weight as weight from weight_at_age where dataset = 'catch'"
    )
    for name, fleet, component in (
        ("trawl", "trawl", "harvest"),
        ("anglers", "anglers", "harvest"),
        ("anglers-discards", "anglers", "release-deaths"),
    ):
        attributes = {"fleet": fleet, "component": component, "unit": "kg"}
        archive.import_file(
            "weight-at-age", weights, stock=STOCK, dataset=name, attributes=attributes
        )
        query = "select year, 2 * weight as weight from annual_catch where dataset = :name"
        archive.import_file(
            "annual-catch", archive.sql(query, {"name": name}), stock=STOCK, dataset=name
        )
    inputs = {"fleet_weights": ["trawl", "anglers", "anglers-discards"]}
    archive.run("multi-fleet", like=BASE, inputs=inputs, label="heavy")
    assert landings("heavy") == pytest.approx(2 * before, rel=1e-4)


def test_msy_agrees_with_its_ssb_and_catch(archive):
    run = advice(archive, "msy", curve="beverton-holt", replicates=0)
    assert set(warned(run)) <= {"no-compensation", "flat-recruitment", "beyond-data"}


def test_stock_status_follows(archive):
    points = pd.DataFrame({"name": ["Fmsy", "Blim"], "value": [0.25, 2000]})
    attributes = {"unit": "t", "first_age": 3, "last_age": 5}
    archive.import_file("reference-points", points, stock=STOCK, attributes=attributes)
    archive.mark(BASE, "accepted", reason="For the test")
    last = archive.get_run(BASE).estimates.query("year == 2020").set_index("quantity")["value"]
    ratios = archive.stock_status().set_index("reference")["ratio"].to_dict()
    assert ratios == pytest.approx({"Fmsy": last["f_bar"] / 0.25, "Blim": last["ssb"] / 2e6})


@pytest.mark.long
def test_diagnose_peels_blocks_leaves_indices_out_and_jitters(archive):
    parameters = {"selectivity_periods": {"trawl": [2006, 2013, 2020]}}
    archive.run("multi-fleet", like=BASE, parameters=parameters, label="blocks")
    run = archive.diagnose(f"{STOCK}/blocks", peels=2, starts=2)
    used = run.estimates.query("quantity == 'members_used'").set_index("series")["value"]
    assert used.to_dict() == {"peels": 2, "left_out": 2, "starts": 2}
    assert run.estimates.query("quantity == 'starts_agreeing'")["value"].item() == 2


def test_a_sweep_of_steepness_fits_each(archive):
    runs = archive.sweep("multi-fleet", {"steepness": [0.6, 0.9]}, like=BASE)
    found = [run.estimates.query("quantity == 'steepness'")["value"].item() for run in runs]
    assert found == [0.6, 0.9]


def test_a_reference_point_is_the_same_f_at_age_on_either_basis(archive):
    def advised(weighting):
        parameters = {"f_bar_weighting": weighting, "f_bar_ages": [1, 4]}
        archive.run("multi-fleet", like=BASE, parameters=parameters, label="own")
        advice(archive, "per-recruit", "own")
        inputs = {"assessment": "run:own", "reference_points": "run:per-recruit"}
        # The year in between is unfished, as its F at age depends a little on the basis.
        parameters = {"f_target": "F40", "replicates": 0, "intermediate_f": 0}
        run = archive.run("forecast", stock=STOCK, inputs=inputs, parameters=parameters)
        return run.estimates.query("quantity == 'landings' and series == 'advice'")["value"].iloc[0]

    plain = advised("none")
    assert [advised("numbers"), advised("biomass")] == pytest.approx([plain, plain], rel=1e-6)


def test_a_fleet_with_no_weights_leaves_the_other_its_own(archive):
    """The anglers take the stock's weights, as if those had been bound as theirs."""

    def add_weights(name, source, factor, fleet):
        query = "select age, is_plus, :k * weight as weight from weight_at_age where dataset = :d"
        rows = archive.sql(query, {"k": factor, "d": source})
        attributes = {"fleet": fleet, "unit": "kg"}
        archive.import_file("weight-at-age", rows, stock=STOCK, dataset=name, attributes=attributes)

    def forecast(*weights):
        inputs = {"catch_weights": "", "fleet_weights": list(weights)}
        parameters = {"totals_in": {"anglers": "numbers"}}
        fit = archive.run("multi-fleet", like=BASE, inputs=inputs, parameters=parameters, label="a")
        inputs = {"assessment": "run:a", "catch_weights": ""}
        run = archive.run("forecast", stock=STOCK, inputs=inputs, parameters={"replicates": 0})
        said = " ".join(each.message for each in (*fit.warnings, *run.warnings))
        return run.estimates.query("quantity == 'landings'")["value"].to_numpy(), said

    add_weights("trawl", "catch", 1.3, "trawl")
    add_weights("anglers", "stock", 1, "anglers")
    for name in ("anglers", "anglers-discards"):
        query = "select year, weight / 2 as number from annual_catch where dataset = :name"
        rows = archive.sql(query, {"name": name})
        archive.import_file("annual-catch", rows, stock=STOCK, dataset=name)
    (ours, said), (expected, _) = forecast("trawl"), forecast("trawl", "anglers")
    assert ours == pytest.approx(expected)
    assert "anglers (landed), anglers (discarded) have no weights" in said
    assert "anglers (discarded) is weighed with the stock weights of the run 'a'" in said
