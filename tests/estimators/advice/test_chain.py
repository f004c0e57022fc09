"""Reference points in an archive: what they inherit, their units, and how they go stale."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import fishdb
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import by_age, history, points_of
from tests.support import cli, outside_file

VPA = {"terminal_f": 0.3, "reference_age": 3, "f_bar_ages": [2, 4], "max_ratio": 2}
ON_VPA = {"assessment": "run:vpa"}


def flat(rows):
    ages = rows["age"].astype(str) + np.where(rows["is_plus"], "+", "")
    return rows.assign(age=ages).drop(columns="is_plus")


def add(archive, kind, rows, name=None, **attributes):
    archive.import_file(kind, flat(rows), stock="cod", dataset=name, attributes=attributes)


@pytest.fixture(scope="module")
def cod_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("cod") / "cod.sqlite"
    with fishdb.init(path) as archive:
        archive.add_stock("cod")
        import_stock(archive)
    return path


@pytest.fixture
def cod(cod_file, tmp_path):
    with fishdb.connect(shutil.copy(cod_file, tmp_path / "fishdb.sqlite")) as archive:
        yield archive


def import_stock(local):
    """The simulated stock, with two M's and two sets of stock weights."""
    estimates = history(sd=0.2)
    n, f = (estimates[estimates["quantity"] == name].reset_index() for name in "nf")
    z = f["value"] + np.tile(known.M, len(known.HISTORY))
    catch = n[["year", "age", "is_plus"]].assign(number=n["value"] * f["value"] / z * -np.expm1(-z))
    add(local, "catch-at-age", catch)
    add(local, "natural-mortality", by_age(m=known.M), "usual")
    add(local, "natural-mortality", by_age(m=0.35), "high")
    add(local, "weight-at-age", by_age(weight=known.WEIGHT), "survey", unit="kg")
    add(local, "weight-at-age", by_age(weight=np.multiply(known.WEIGHT, 2)), "stock", unit="kg")
    grams = by_age(weight=np.multiply(known.LANDED_WEIGHT, 1000))
    add(local, "weight-at-age", grams, "catch", unit="g")
    add(local, "maturity", by_age(proportion=known.MATURITY))


def assess(archive, m="usual", **parameters):
    inputs = {"natural_mortality": m, "weights": "survey", "maturity": "default"}
    return archive.run("vpa", stock="cod", inputs=inputs, parameters=VPA | parameters)


def assess_with_m_set(archive):
    inputs = {"weights": "survey", "maturity": "default"}
    return archive.run("vpa", stock="cod", inputs=inputs, parameters=VPA | {"m": known.M})


def per_recruit(archive, inputs=(), **parameters):
    return archive.run(
        "per-recruit", stock="cod", inputs=ON_VPA | dict(inputs), parameters=parameters
    )


def msy(archive):
    settings = {"curve": "ricker", "replicates": 10}
    return archive.run("msy", stock="cod", inputs=ON_VPA, parameters=settings)


def datasets_of(run):
    return {each.role: each.name for each in run.inputs if each.dataset_id}


def test_unnamed_roles_take_the_assessments_datasets_and_then_the_stocks(cod):
    assess(cod)
    assert datasets_of(per_recruit(cod)) == {
        "natural_mortality": "usual",
        "weights": "survey",
        "maturity": "default",
        "catch_weights": "catch",
    }


def test_the_assessments_parameter_m_is_inherited(cod):
    assess(cod)
    expected = points_of(per_recruit(cod))
    assess_with_m_set(cod)
    found = per_recruit(cod)
    assert "natural_mortality" not in datasets_of(found)
    assert points_of(found) == pytest.approx(expected)


def test_another_m_than_the_assessments_warns(cod):
    assess(cod)
    assert "mixed-m" in per_recruit(cod, m=0.5).codes("warning")


def test_a_revised_catch_makes_the_chain_stale_and_refresh_carries_it_through(cod):
    chain = [assess(cod), per_recruit(cod), msy(cod)]
    cod.edit("catch-at-age", stock="cod", where={"year": 2019, "age": 2}, values={"number": 3e5})
    assert all(run.is_stale for run in chain)
    cod.refresh()
    for before, afresh in zip(chain[1:], (per_recruit, msy), strict=True):
        after = cod.get_run(f"cod/{before.label}")
        assert not after.is_stale
        assert points_of(after) == points_of(afresh(cod)) != pytest.approx(points_of(before))


def test_refresh_follows_the_assessment_to_another_m(cod):
    assess_with_m_set(cod)
    per_recruit(cod)
    for m in ("usual", "high"):
        assess(cod, m)
        cod.refresh()
        assert datasets_of(cod.get_run("cod/per-recruit"))["natural_mortality"] == m


def test_refresh_keeps_what_the_user_chose(cod):
    assess(cod)
    before = per_recruit(cod, {"weights": "stock", "catch_weights": ""})
    assess(cod, terminal_f=0.4)
    cod.refresh()
    after = cod.get_run("cod/per-recruit")
    assert (after.version, datasets_of(after)) == (2, datasets_of(before))


def test_escapement_alone_needs_no_choice_of_m(cod):
    cod.retire_dataset("maturity", stock="cod", dataset="default")
    add(cod, "tagging-f", by_age(year=2000, f=0.1))
    found = cod.run("per-recruit", stock="cod", inputs={"tagging_f": "default"})
    assert list(found.estimates["value"]) == pytest.approx([np.exp(-0.5)])


def test_the_summary_gives_each_point_a_column(cod):
    assess(cod)
    run = msy(cod)
    line = cod.side_by_side([run]).iloc[0]
    assert {name: line[name] for name in points_of(run)} == points_of(run)


def test_each_point_has_its_own_unit_and_basis(cod):
    assess(cod)
    units = msy(cod).units
    assert [units[f"reference_point:{name}"] for name in ("Fmsy", "MSY", "SSBmsy")] == [
        ("per year", "mean of ages 2–4"),
        ("g", None),
        ("kg", None),
    ]


def test_an_assessment_that_did_not_converge_makes_the_points_doubtful(cod):
    assert "not-converged" in assess(cod, first_year=2019, terminal_f=0.05).codes("warning")
    assert "not-converged" in dict(per_recruit(cod).remarks("warning"))["doubtful-input"]


def test_a_recorded_table_gives_its_selectivity(cod):
    history().dropna(subset="age").pipe(flat)[["quantity", "year", "age", "value"]].to_csv(
        "fit.csv", index=False
    )
    inputs = {"natural_mortality": "usual", "weights": "survey"}
    cod.record("fit.csv", stock="cod", model="other", inputs=inputs, units={"n": "fish"})
    found = per_recruit(cod, {"assessment": "run:other"}, f_bar_ages=[2, 4])
    selectivity = found.estimates.query("quantity == 'selectivity'")["value"]
    assert list(selectivity) == pytest.approx(known.SELECTIVITY)
    assert not found.codes("warning")


def test_asaps_recorded_herring_gives_asaps_own_points(local):
    case = json.loads(outside_file("peers/advice/asap-atlantic-herring.json").read_text("utf-8"))
    own, ages = case["inputs"], pd.DataFrame({"age": range(1, 9), "is_plus": False})
    add(local, "natural-mortality", ages.assign(m=own["M"]))
    add(local, "maturity", ages.assign(proportion=own["maturity"]))
    add(local, "weight-at-age", ages.assign(weight=own["ssb_weight"]), "stock")
    add(local, "weight-at-age", ages.assign(weight=own["catch_weight"]), "catch")
    fit = local.record(outside_file("real/outputs/asap/atlantic-herring"), stock="cod")
    found = points_of(per_recruit(local, {"assessment": fit}, average_years=1, spr=[30, 40]))
    theirs = {name: case["peer"][name.replace(".", "")] for name in ("Fmax", "F0.1", "F30", "F40")}
    assert found == pytest.approx(theirs, rel=2e-5)


def test_gulf_of_maine_cod_goes_from_its_folder_to_reference_points(local):
    cli("import", "lowestoft", outside_file("real/stocks/gulf-of-maine-cod"), "--stock", "cod")
    local.run("state-space", stock="cod")
    found = per_recruit(local, {"assessment": "run:state-space"})
    points = points_of(found)
    assert (len(datasets_of(found)), found.codes("warning")) == (7, [])
    assert points["F40"] < points["F30"] < points["F20"] < points["Fmax"]
