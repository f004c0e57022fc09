"""The view `results`, and what format 0003 stores for it."""

import pickle
import shutil
from contextlib import closing
from typing import get_args

import numpy as np
import pytest

import fishdb
from estimators.contract import Category
from fishdb.messages import Command, Message, Placeholder, Remedy
from fishdb.store.engine import schema
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.runs import run_writer
from measures.estimates import ESTIMATE_DTYPES
from tests.fixtures.freeze import FOLDER
from tests.store.engine.old_archives import execute, faults, first_format
from tests.support import rows_of

COLUMNS = """run_id stock label version estimator category is_latest mark quantity series fleet sex
    year cohort age is_plus length coordinate value se lower upper unit basis"""


def store(db, **fields):
    """Store a recorded run of cod with these fields, and return its id."""
    usual = {"stock": "cod", "label": "sam", "estimator": "SAM", "origin": "record"}
    empty = {"parameters": {}, "given": frozenset(), "inputs": (), "software": {}}
    run = run_writer.NewRun(estimator_version=None, revision=None, **usual | empty | fields)
    with closing(Database(Location.parse(db))) as database, database.writing() as connection:
        return run_writer.record(connection, "ann", run)


def estimate(quantity, series=None, *breakdown):
    return (quantity, series, 2000, None, None, None, 1.5, None, None, None, *breakdown)


def test_only_results_shows_a_breakdown_and_a_copy_keeps_it(archive, db, new_location):
    rows = [estimate("n"), estimate("n", "rod, female, length 30", "rod", "female", 30, 0.25)]
    store(db, estimates=rows)
    run = archive.get_run(store(db, estimates=rows, category="biology"))
    assert list(run.results) == COLUMNS.split()
    assert list(run.estimates) == list(ESTIMATE_DTYPES)
    assert run.category == "biology"
    assert run.results.length.fillna(0).tolist() == [0, 30]
    query = """select category, fleet, sex, length, coordinate from results
        where is_latest and series is not null"""
    archive.copy(whole := new_location())
    for place in (db, whole, archive.copy("cod.sqlite", stock="cod")):
        with fishdb.connect(place) as copy:
            assert rows_of(copy, query) == [("biology", "rod", "female", 30, 0.25)]
            assert faults(copy) == []


def test_a_breakdown_changes_the_hash_only_where_it_is_filled(archive, db):
    cells = [(), (None,) * 4, (None, None, 0, None), (None, None, None, 0)]
    runs = [store(db, estimates=[estimate("n", "a", *each)]) for each in cells]
    short, empty, *filled = (archive.get_run(run).sha256 for run in runs)
    assert short == empty
    assert len({empty, *filled}) == 3


def test_each_series_has_the_measure_that_the_run_gives_it(archive, db):
    ages = [None, "4-5", "03-3", "10-12", "4-5-6", "4-5a", "-5", "4-", "rod"]
    rows = [estimate(q, s) for q in ("f_bar", "point", "unknown") for s in ages]
    units = [("f_bar", "per year", "age 2"), ("point", "t", "dead"), ("point:rod", None, None)]
    run = archive.get_run(store(db, estimates=rows, units=units))
    found = run.results[["quantity", "series", "unit", "basis"]].to_numpy().tolist()
    assert ["f_bar", "4-5", "per year", "mean of ages 4–5"] in found
    assert [tuple(row[2:]) for row in found] == [run.measure(*row[:2]) for row in found]


def test_remedies_come_back_and_are_under_the_seal_but_not_the_hash(archive, db):
    remedies = [
        Remedy(parameters={"m": np.float64(0.2), "ages": [2, 4]}),
        Remedy(sheet=Placeholder("NAME"), encoding=...),
        Command("edit", "index", stock="cod", where={"year": 2000}, delete=True),
    ]
    message = Message("Give ", remedies[0], " or ", remedies[1], ", or ", remedies[2], ".")
    run, plain = (archive.get_run(store(db, warnings=[("a", m)])) for m in (message, f"{message}"))
    found = pickle.loads(pickle.dumps(run.warnings[0].message))
    assert (found, found.remedies) == (message, remedies)
    assert isinstance(found.remedies[1].options["sheet"], Placeholder)
    assert (plain.sha256, plain.warnings[0].message.remedies) == (run.sha256, [])
    execute(db, "UPDATE stored_run_warning SET remedies = '[7' WHERE run_id = 1")
    assert faults(archive) == ["run 1"]


def test_the_stored_categories_are_the_estimators():
    assert get_args(Category) == schema.CATEGORIES


def test_old_runs_get_a_category_and_damage_stays_a_fault():
    old = shutil.copy(FOLDER / "format-0002.sqlite", "old.sqlite")
    execute(old, "UPDATE stored_run SET author = 'someone else' WHERE id = 1")
    fishdb.upgrade(old)
    with fishdb.connect(old) as archive:
        assert faults(archive) == ["run 1"]
        found = dict(rows_of(archive, "select distinct estimator, category from results"))
    assert found["vpa"] == "assessment"


@pytest.mark.parametrize(
    ("name", "origin", "category"),
    [
        ("SAM", "record", "assessment"),
        ("retro", "record", "assessment"),
        ("forecast", "record", "advice"),
        ("diagnostics", "record", "diagnostics"),
        ("tag-return", "run", "tagging"),
        ("mean-age", "run", None),
    ],
)
def test_an_old_runs_category_follows_from_its_name_and_origin(name, origin, category):
    old = first_format("old.sqlite")
    execute(old, f"UPDATE stored_run SET estimator = '{name}', origin = '{origin}' WHERE id = 1")
    fishdb.upgrade(old)
    with fishdb.connect(old) as archive:
        assert (archive.get_run(1).category, faults(archive)) == (category, [])
