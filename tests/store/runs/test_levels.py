"""A warning's level is stored beside the run's hash, under its seal."""

from contextlib import closing

import pytest

import fishdb
from estimators.result import RunNote, RunWarning
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.runs import run_writer
from tests.store.engine.old_archives import execute, faults, first_format
from tests.support import rows_of

WARNINGS = [RunNote("dropped", "A year."), RunWarning("at-bound", "An F."), ("odd", "A pair.")]


def store(db, warnings):
    run = run_writer.NewRun(
        stock="cod",
        label="sam",
        estimator="SAM",
        estimator_version=None,
        revision=None,
        parameters={},
        given=frozenset(),
        inputs=(),
        software={},
        origin="record",
        warnings=warnings,
    )
    with closing(Database(Location.parse(db))) as database, database.writing() as connection:
        return run_writer.record(connection, "ann", run)


def test_a_run_lists_both_levels_as_pairs_and_a_plain_pair_is_a_warning(archive, db):
    run = archive.get_run(store(db, WARNINGS))
    assert run.warnings == WARNINGS
    assert [each.level for each in run.warnings] == ["note", "warning", "warning"]
    assert rows_of(archive, "select * from run_warnings where level = 'note'") == [
        (1, "dropped", "A year.", "note")
    ]


def test_the_level_is_no_part_of_a_runs_hash(archive, db):
    first, second = (store(db, [kind("dropped", "A year.")]) for kind in (RunNote, RunWarning))
    assert archive.get_run(first).sha256 == archive.get_run(second).sha256


def test_check_notices_a_warning_turned_into_a_note(archive, db):
    store(db, WARNINGS)
    assert faults(archive) == []
    execute(db, "UPDATE stored_run_warning SET level = 'note'")
    assert faults(archive) == ["run 1"]


def test_old_rows_get_their_level_from_their_code(new_location):
    fishdb.upgrade(old := first_format(new_location()))
    with fishdb.connect(old) as archive:
        assert dict(rows_of(archive, "select distinct code, level from run_warnings")) == {
            "at-bound": "warning",
            "doubtful-input": "warning",
            "dropped": "note",
            "not-converged": "warning",
        }


@pytest.mark.filterwarnings("ignore:Run 4")
def test_an_old_estimate_that_was_dropped_as_infinite_is_a_warning():
    message = "Left out n (1), as it has no finite value: 2003 age 2."
    old = first_format("old.sqlite")
    execute(old, f"UPDATE stored_run_warning SET message = '{message}' WHERE code = 'dropped'")
    fishdb.upgrade(old)
    with fishdb.connect(old) as archive:
        assert archive.get_run(4).remarks("note") == []
