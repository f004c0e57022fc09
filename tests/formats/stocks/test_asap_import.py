"""`import asap` stores all the data of the fit, and what it has gained disturbs nothing."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishdb
from tests.formats.stocks import simulated_asap
from tests.support import ROOT, rows_of

ATTRIBUTES = (
    "select dataset, fleet, component, describes from datasets where kind = :kind order by 1"
)


def imported(archive, **changed):
    return archive.import_file("asap", simulated_asap.write(**changed), stock="cod")


@pytest.fixture
def old(local):
    """The simulated file as release 0.2 imported it."""
    packed = (ROOT / "tests/fixtures/asap-import-0.2.sqlite.gz").read_bytes()
    Path("old.sqlite").write_bytes(gzip.decompress(packed))
    fishdb.upgrade("old.sqlite")
    with fishdb.connect("old.sqlite") as archive:
        yield archive


def test_the_catch_has_its_precision_its_releases_and_its_weights(local):
    assert not imported(local).warnings
    query = "select distinct dataset, cv, sample_size from catch_precision order by 1"
    assert rows_of(local, query) == [
        ("Hooks", 0.15, 30),
        ("Hooks-discards", 0.3, 20),
        ("Trawl", 0.05, 80),
    ]
    released = local.read("released-share", stock="cod")
    assert list(released.query("year == 2001").share) == [0.8, 0.5, 0.2, 0.1, 0.1]
    assert (released.attrs["fleet"], released.attrs["release_mortality"]) == ("Hooks", 0.25)
    query = "select dataset, weight from weight_at_age where year = 2001 and age = 1"
    weights = dict(rows_of(local, query))
    assert (weights["Hooks"], weights["Hooks-discards"], weights["Winter-weights"]) == (
        0.2,
        0.14,
        0.18,
    )
    assert rows_of(local, ATTRIBUTES, kind="weight-at-age")[:4] == [
        ("Hooks", "Hooks", "harvest", "catch"),
        ("Hooks-discards", "Hooks", "release-deaths", "catch"),
        ("Trawl", "Trawl", None, "catch"),
        ("Winter-weights", "Winter", None, "index"),
    ]


def test_ages_by_weight_and_fecundity_are_kinds_of_their_own(local):
    imported(local, is_fecundity=[1], maturity=np.tile([0, 5, 40, 90, 200], (15, 1)))
    assert rows_of(local, ATTRIBUTES, kind="weight-composition") == [
        ("Winter", "Winter", None, "index")
    ]
    ages = local.read("weight-composition", stock="cod")
    assert np.allclose(ages.amount, simulated_asap.sections()["indices"][15:30, 3:-1].ravel(), 1e-5)
    assert set(ages.sample_size) == {40}
    eggs = local.read("fecundity", stock="cod")
    assert list(eggs.fecundity[:5]) == [0, 5, 40, 90, 200]
    assert {*eggs.f_before_spawning, *eggs.m_before_spawning} == {0.25}
    assert local.datasets(kind="maturity").empty


def test_proportions_of_discards_say_whose_they_are(local):
    discards = simulated_asap.sections()["discards"]
    discards[15:, :-1] = 0.2
    imported(local, discards=discards)
    found = rows_of(local, ATTRIBUTES, kind="age-composition")
    assert found[0] == ("Hooks-discards", "Hooks", "release-deaths", "catch")


@pytest.mark.parametrize(("month", "timing"), [(0, 0), (-1, 0.5), (1, 0), (8.5, 0.625), (14, 1)])
def test_a_month_is_stored_as_the_nearest_timing(local, month, timing):
    imported(local, months=[month, 1, 1])
    assert local.read("index", stock="cod", dataset="Spring").attrs["timing"] == timing


def test_fleets_and_indices_of_one_name_are_kept_apart(local):
    imported(local, names=["Net", "Net", "Survey", "Survey", "Survey"])
    assert [row[1] for row in rows_of(local, ATTRIBUTES, kind="annual-catch")] == [
        "Net",
        "Net-2",
        "Net-2",
    ]
    assert [row[:2] for row in rows_of(local, ATTRIBUTES, kind="age-composition")] == [
        ("Survey", "Survey"),
        ("Survey-3", "Survey-3"),
    ]


def test_a_file_with_too_few_settings_gives_its_other_data(local):
    notes = " ".join(imported(local, last_guesses=[1, 1000, 1, 5]).notes)
    assert "sample sizes could not be read" in notes
    assert local.datasets(kind="catch-precision").empty
    assert len(local.datasets(kind="catch-at-age")) == 3


def test_a_share_above_one_is_left_out_with_its_line(local):
    path = simulated_asap.write(released=np.full((30, 5), 80))
    line = path.read_text().splitlines().index("# released") + 2
    assert (
        f"line {line}: share 80 must be" in local.import_file("asap", path, stock="cod").warnings[0]
    )
    assert local.datasets(kind="released-share").empty


def _with_negative_biomass():
    indices = simulated_asap.sections()["indices"]
    indices[16, 3] = -0.01
    return indices


@pytest.mark.parametrize(
    ("kind", "changed"),
    [
        ("released-share", {"release_mortality": [0, 25]}),
        ("fecundity", {"is_fecundity": [1], "maturity": np.full((15, 5), -2)}),
        ("weight-composition", {"indices": _with_negative_biomass()}),
    ],
)
def test_a_fault_in_what_release_0_2_did_not_read_loses_only_that_dataset(local, kind, changed):
    (warning,) = imported(local, **changed).warnings
    assert f"Left out {kind}" in warning
    assert local.datasets(kind=kind).empty
    assert len(local.datasets(kind="catch-at-age")) == 3


def units_after(archive, kind="asap", path=None, replace=False, **attributes):
    path = path or simulated_asap.write()
    change = archive.import_file(kind, path, stock="cod", attributes=attributes, replace=replace)
    query = "select distinct unit from datasets where kind = 'annual-catch'"
    return [row[0] for row in rows_of(archive, query)], " ".join(change.warnings)


@pytest.mark.parametrize(
    ("multiplier", "unit", "total"),
    [(1, "kg", "kg"), (1000, "kg", "t"), ("1e6", "g", "t"), (1e6, "kg", "kt"), (1000, "lb", None)],
)
def test_a_total_is_in_the_multiplier_times_the_unit(local, multiplier, unit, total):
    units, warned = units_after(local, multiplier=multiplier, unit=unit)
    assert units == [total]
    assert bool(warned) == (total is None)
    assert local.read("weight-at-age", stock="cod", dataset="Trawl").attrs["unit"] == unit


def test_stored_totals_keep_their_unit_with_a_warning_until_they_are_replaced(local):
    given = {"multiplier": 1000, "unit": "kg"}
    units_after(local, **given)
    for name in local.datasets(kind="annual-catch").dataset:
        local.set_dataset("annual-catch", {"unit": "kg"}, stock="cod", dataset=name)
    units, warned = units_after(local, **given)
    assert units == ["kg"] and "'Trawl' was stored in kg" in warned
    units, warned = units_after(local, replace=True, **given)
    assert units == ["t"] and "now in t" in warned
    assert units_after(local) == units_after(local, unit="kg") == (["t"], "")


@pytest.mark.parametrize(
    ("totals", "unit", "is_warned"),
    [("5\n11", "t", False), ("5000\n11000", "kg", False), ("0.005\n0.011", "kg", True)],
)
def test_a_lowestoft_total_takes_that_unit_where_its_sum_closes(local, totals, unit, is_warned):
    folder = Path("stock")
    folder.mkdir()
    (folder / "cn.dat").write_text("Catch\n1 2\n2019 2020\n1 2\n1\n1 2\n3 4\n")
    (folder / "cw.dat").write_text("Weights\n1 3\n2019 2020\n1 2\n1\n1 2\n1 2\n")
    (folder / "la.dat").write_text(f"Landings\n1 1\n2019 2020\n1 2\n5\n{totals}\n")
    units, warned = units_after(local, "lowestoft", folder, multiplier=1000, unit="kg")
    assert units == [unit]
    assert ("times as much" in warned) == is_warned


def test_importing_over_an_import_of_release_0_2_only_adds(local, old):
    query = "select kind, dataset, row_count, sha256 from datasets order by 1, 2"
    before = rows_of(old, query)
    assert not imported(old).warnings
    imported(local)
    after = rows_of(old, query)
    assert after == rows_of(local, query)
    assert {row[:3] for row in before} < {row[:3] for row in after}
    # Only those that gained an attribute, or the right timing, have a new hash.
    assert {row[:2] for row in set(before) - set(after)} == {
        ("age-composition", "Old"),
        ("age-composition", "Spring"),
        ("index", "Winter"),
        ("weight-at-age", "Hooks"),
        ("weight-at-age", "Trawl"),
    }


def test_other_estimators_bind_and_give_what_they_did_in_release_0_2(local, old):
    imported(local)
    old.set_dataset("index", {"timing": 0}, stock="cod", dataset="Winter")
    for archive in (old, local):
        for kind in ("annual-catch", "weight-at-age"):
            archive.set_dataset(kind, {"unit": "kg"}, stock="cod", dataset="Trawl")
    calls = [
        ("vpa", {"catch": "Trawl"}, {"terminal_f": 0.4, "f_bar_ages": [3, 4]}),
        ("scca", {"catch": "*", "index": "*", "weights": "stock"}, {}),
        ("state-space", {"catch": "*"}, {}),
        ("per-recruit", {"assessment": "run:vpa"}, {}),
        ("forecast", {"assessment": "run:vpa"}, {}),
        (
            "expand-ages",
            {"total": "annual-catch:Trawl", "composition": "Trawl", "weights": "Trawl"},
            {},
        ),
    ]
    for name, inputs, parameters in calls:
        then, now = (
            archive.run(name, stock="cod", inputs=inputs, parameters=parameters)
            for archive in (old, local)
        )
        assert [each[:3] for each in then.inputs] == [each[:3] for each in now.inputs]
        pd.testing.assert_frame_equal(then.estimates, now.estimates, check_exact=True)
        assert len(now.estimates)
