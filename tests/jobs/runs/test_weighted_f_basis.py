"""An F that is weighted by numbers keeps its meaning, whether it is bound, adopted or typed."""

import shutil

import pandas as pd
import pytest

import fishdb
from tests.estimators.assessment.multi_fleet.test_chain import BASE, STOCK, fitted, warned

__all__ = ["fitted"]

AGES = {"first_age": 1, "last_age": 4}


@pytest.fixture(scope="module")
def weighted(fitted, tmp_path_factory):
    path = shutil.copy(fitted, tmp_path_factory.mktemp("weighted"))
    with fishdb.connect(path) as archive:
        parameters = {"f_bar_weighting": "numbers", "f_bar_ages": [1, 4]}
        archive.mark(archive.run("multi-fleet", like=BASE, parameters=parameters), "accepted")
        archive.run("per-recruit", stock=STOCK, inputs={"assessment": "run:multi-fleet"})
    return path


@pytest.fixture
def archive(weighted, tmp_path):
    with fishdb.connect(shutil.copy(weighted, tmp_path)) as archive:
        yield archive


def values(run, quantity, series=None):
    rows = run.estimates[run.estimates["quantity"] == quantity]
    return (rows[rows["series"] == series] if series else rows)["value"].tolist()


def advice(archive, estimator, points=None, **parameters):
    inputs = {"assessment": "run:multi-fleet"} | ({"reference_points": points} if points else {})
    parameters = {"replicates": 0, **parameters}
    return archive.run(estimator, stock=STOCK, inputs=inputs, parameters=parameters)


def f40(archive):
    return values(archive.get_run(f"{STOCK}/per-recruit"), "reference_point", "F40")[0]


def adopt(archive, **attributes):
    points = pd.DataFrame({"name": ["Fmsy"], "value": [f40(archive)]})
    archive.import_file("reference-points", points, stock=STOCK, attributes=attributes)


def assert_as_bound(archive, run):
    bound = advice(archive, "projection", "run:per-recruit", f_limit="F40")
    for quantity in ("ofl", "f_over_limit"):
        assert values(run, quantity)[0] == pytest.approx(values(bound, quantity)[0], rel=1e-9)
    assert warned(run) == []


@pytest.mark.parametrize(
    "attributes", [{**AGES, "f_bar_weighting": "numbers"}, {"f_bar_weighting": "numbers"}, {}]
)
def test_an_adopted_point_is_the_bound_one_and_the_status_agrees(archive, attributes):
    adopt(archive, **attributes)
    assert_as_bound(archive, run := advice(archive, "projection"))
    assert archive.stock_status()["ratio"].tolist() == pytest.approx(values(run, "f_over_limit"))


def test_a_weighted_point_leaves_its_spawners_on_a_plain_basis_too(archive):
    adopt(archive, **AGES, f_bar_weighting="numbers")
    inputs, plain = {"assessment": "run:multi-fleet"}, {"f_bar_ages": [3, 5]}
    own = archive.run("per-recruit", stock=STOCK, inputs=inputs, parameters=plain)
    found = values(advice(archive, "forecast", **plain), "f_point")
    assert found == pytest.approx(values(own, "reference_point", "F40"), rel=1e-6)


@pytest.mark.parametrize(("weighting", "warnings"), [(None, ["f-basis"]), ("none", [])])
def test_plain_points_give_no_verdict_on_a_weighted_f(archive, weighting, warnings):
    adopt(archive, **AGES, **({"f_bar_weighting": weighting} if weighting else {}))
    run = advice(archive, "projection")
    assert warned(run) == warned(advice(archive, "forecast")) == warnings
    assert values(run, "ofl") and not values(run, "overfishing")
    assert archive.stock_status()["why_no_ratio"].tolist() == [
        f"F is weighted by numbers, and the points' f_bar_weighting is {weighting or 'unstated'}"
    ]


def test_a_typed_limit_is_the_bound_point_and_a_typed_f_is_warned_of(archive):
    assert_as_bound(archive, run := advice(archive, "projection", f_limit=f40(archive)))
    assert any("weighted by the stock of 2020" in each.message for each in run.warnings)
    assert warned(advice(archive, "projection", f=f40(archive))) == ["f-basis"]
    assert warned(advice(archive, "forecast", f=[f40(archive)])) == ["f-basis"]


def test_eqsims_points_are_the_same_f_at_age_on_either_basis(archive):
    def f_at_age(**basis):
        advice(archive, "eqsim", blim=1e6, replicates=100, curves=["hockey-stick-blim"], **basis)
        run = advice(archive, "forecast", "run:eqsim", **basis)
        assert "f-basis" not in warned(run)
        return values(run, "f_point", "Flim")[0] * values(run, "selectivity")[3]

    assert f_at_age() == pytest.approx(f_at_age(f_bar_ages=[1, 4]), rel=0.02)


def test_an_f_that_no_point_could_be_is_still_an_option(archive):
    assert 5 in values(advice(archive, "forecast", f=[5]), "f_bar")


def test_a_forecasts_f_is_not_carried_to_ages_that_are_set_anew(archive):
    first = advice(archive, "forecast", f=[0.3])
    with pytest.raises(fishdb.FishdbError, match="do not carry over"):
        archive.run("forecast", like=first.run_id, parameters={"f_bar_ages": [1, 2]})
    archive.run("multi-fleet", like=BASE, parameters={"f_bar_weighting": "none"})
    archive.refresh()
    assert archive.get_run(f"{STOCK}/forecast").run_id > first.run_id
