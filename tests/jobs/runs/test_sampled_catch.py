"""From measured fish to advice, through the commands."""

import io
import shutil
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest

import fishdb
from fishdb.testing import faults_of
from tests.support import SEED_DATA, cli

FOLDER = SEED_DATA / "simulated-sampled"
KEY = "--set bin_width=5 --set plus_age=7"
CATCH = f"run catch-ages {KEY} --set replicates=20"
SCCA = "run scca --input index=survey --set index_cv=0.15 --set flat_from=4"


def done(words, *more):
    outcome = cli(*words.split(), *more)
    assert outcome.returncode == 0, outcome.stderr
    return outcome.stdout


def on_cod(words, *more):
    return done(words, *more, "--stock", "cod")


def warnings_of(label):
    with fishdb.connect("fishdb.sqlite") as archive:
        query = "select code from run_warnings join runs using (run_id) where label = :label"
        return set(archive.sql(f"{query} and level = 'warning'", {"label": label})["code"])


def values(label, quantity):
    """The latest run's totals, by year and age."""
    with fishdb.connect("fishdb.sqlite") as archive:
        query = (
            "select value from results where label = :label and quantity = :quantity "
            "and is_latest and fleet is null order by series, year, age"
        )
        return archive.sql(query, {"label": label, "quantity": quantity})["value"].to_numpy()


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    with chdir(folder := tmp_path_factory.mktemp("sampled")):
        done("init")
        done("stock add cod")
        stated = "--attr length_unit=cm --attr length_type=fork --attr weight_type=whole"
        on_cod(f"import fish-samples {stated} --attr unit=kg", FOLDER / "fish.csv")
        on_cod("import landings --attr unit=t --attr weight_type=whole", FOLDER / "landings.csv")
        on_cod("import index --attr timing=0.5 --dataset survey", FOLDER / "survey.csv")
        on_cod("import natural-mortality", FOLDER / "m.csv")
        on_cod(CATCH)
    return folder / "fishdb.sqlite"


@pytest.fixture(autouse=True)
def cod(built, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(built, "fishdb.sqlite")


def test_one_fleets_run_is_a_part_of_the_catch_and_the_fleets_add_up():
    for fleet in ("trawl", "line"):
        on_cod(f"{CATCH} --set fleet={fleet} --label {fleet}")
    catches = {"part": ["line"], "both": ["line", "trawl"], "twice": ["line", "catch-ages"]}
    for label, runs in catches.items():
        on_cod(f"{SCCA} --label {label}", *(f"--input=catch=run:{run}" for run in runs))
    assert not warnings_of("both") & {"partial-catch", "catch-overlap"}
    assert "partial-catch" in warnings_of("part")
    assert "catch-overlap" in warnings_of("twice")
    added = values("line", "number") + values("trawl", "number")
    assert added == pytest.approx(values("catch-ages", "number"))


def test_a_wildcard_binds_the_same_fish_to_both_roles():
    on_cod(f"{CATCH} --label starred --input ages=* --input lengths=*")
    with fishdb.connect("fishdb.sqlite") as archive:
        roles = archive.sql("select role from run_inputs where run_id = 2")["role"]
    assert sorted(roles) == ["ages", "landings", "lengths"]


def test_a_key_serves_as_the_ages_of_a_catch_curve():
    on_cod(f"run age-length-key {KEY}")
    on_cod("run catch-curve --input catch=run:age-length-key")
    assert 0.4 < np.median(values("catch-curve", "z")) < 0.8


def test_one_corrected_age_carries_through_to_the_forecast():
    on_cod("run length-weight")
    on_cod("run growth --input length_weight=run:length-weight --set plus_age=7")
    on_cod("run maturity-ogive --set mature=mature --set plus_age=7")
    on_cod("run life-history-m --input growth=run:growth --set max_age=20 --set method=then-age")
    on_cod(f"{CATCH} --input length_weight=run:length-weight")
    biology = (
        "--input natural_mortality=run:life-history-m --input weights=run:growth "
        "--input maturity=run:maturity-ogive"
    )
    on_cod(f"{SCCA} --input catch=run:catch-ages {biology}")
    advice = "--input assessment=run:scca --input catch_weights=run:catch-ages"
    on_cod(f"run forecast {advice} --set f=0.3")
    on_cod(f"run per-recruit {advice}")
    fish = pd.read_csv(FOLDER / "fish.csv").query("year == 2018 and age == 3").iloc[0]
    catch, advised = values("catch-ages", "number"), values("forecast", "catch")

    on_cod(f"edit fish-samples --where year=2018 --where fish={fish['fish']} --set age=4")
    assert "forecast" in done("status")
    done("refresh")

    # Part of its bin's catch is now a year older, and nothing else has moved.
    moved = (values("catch-ages", "number") - catch).reshape(8, 7)
    assert moved[-1, 3] == pytest.approx(-moved[-1, 2]) and moved[-1, 3] > 1000
    assert np.abs(moved).sum() == pytest.approx(2 * moved[-1, 3])
    assert values("forecast", "catch") != pytest.approx(advised, rel=1e-3)
    shown = pd.read_csv(io.StringIO(done("diff cod/forecast@1 cod/forecast@2 --format csv")))
    (change,) = shown.query("part == 'estimate' and name == 'catch'")["relative_change"]
    changes = values("forecast", "catch")[advised > 0] / advised[advised > 0] - 1
    assert abs(change) == pytest.approx(np.abs(changes).max())
    assert f"fish={fish['fish']}: age" in done("diff cod/catch-ages@2 cod/catch-ages@3")
    with fishdb.connect("fishdb.sqlite") as archive:
        assert not archive.runs().query("is_latest")["is_stale"].any()
        assert faults_of(archive, archive.get_run("cod/catch-ages")) == []


def test_a_fleet_with_no_lengths_is_refused_with_a_remedy_that_works():
    on_cod("edit landings --add --set year=2018 --set fleet=pot --set weight=5")
    refused = cli(*CATCH.split(), "--stock", "cod")
    assert "2018 pot" in refused.stderr and "lengths_from={pot:FLEET}" in refused.stderr
    on_cod(f"{CATCH} --set", "lengths_from={pot:line}")
    assert 0 < values("catch-ages", "borrowed_share")[-1] < 0.01
