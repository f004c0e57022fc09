"""Upgrades of the first format's frozen archive: sound, damaged, extended and interrupted."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fishdb
from tests.store.engine.old_archives import execute, faults, first_format, old_views
from tests.support import behind_our_back, rows_of

KILLED = """
import os, signal, sys
from fishdb.store.engine import migrate
from fishdb.store.engine.database import Database, is_sqlite
from fishdb.store.engine.location import Location

def die(connection, _):
    if is_sqlite(connection):  # so that the file itself is half written
        connection.exec_driver_sql("PRAGMA cache_size = 1")
    connection.exec_driver_sql("UPDATE stored_estimate SET value = 0")
    os.kill(os.getpid(), signal.SIGKILL)

migrate.upgrade(Database(Location.parse(sys.argv[1])), die)
"""


@pytest.fixture
def old(new_location):
    return first_format(new_location())


def test_every_row_of_every_old_view_is_unchanged(old):
    before = old_views(old)
    assert all(before.values())
    assert fishdb.upgrade(old).from_format == "0001"
    assert old_views(old) == before
    with fishdb.connect(old) as archive:
        assert faults(archive) == []


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_an_upgrade_that_is_killed_leaves_the_old_archive_whole(old):
    before = old_views(old)
    assert subprocess.run([sys.executable, "-c", KILLED, old]).returncode == -signal.SIGKILL
    assert old.startswith("postgresql") or Path(f"{old}-journal").exists()
    with pytest.raises(fishdb.SchemaVersionError, match=r"older format \(0001"):
        fishdb.connect(old)
    assert old_views(old) == before
    fishdb.upgrade(old)
    assert old_views(old) == before


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("UPDATE stored_catch_at_age SET number = 7 WHERE id = 1", "catch-at-age"),
        ("UPDATE stored_catch_at_age SET number = -1 WHERE id = 1", "catch-at-age"),
        ("UPDATE stored_catch_at_age SET number = 'many' WHERE id = 1", "catch-at-age"),
        ("UPDATE stored_estimate SET value = value + 1 WHERE run_id = 1", "run 1"),
        ("UPDATE stored_maturity SET dataset_id = 99", "stored_maturity"),
        ("DELETE FROM stored_run WHERE id = 1", "runs"),
        ("DELETE FROM stored_revision WHERE id = 2", "stored_dataset_version"),
    ],
)
def test_damage_outlasts_an_upgrade_and_a_copy(damage, fault):
    execute(old := first_format("old.sqlite"), damage)
    before = old_views(old)
    fishdb.upgrade(old)
    with fishdb.connect(old) as archive, fishdb.connect(archive.copy("copy.sqlite")) as copy:
        assert fault in {subject.partition(":")[0] for subject in faults(archive)}
        assert faults(copy) == faults(archive)
    assert old_views("copy.sqlite") == old_views(old) == before


def test_a_view_dropped_before_the_upgrade_comes_back(old):
    before = old_views(old)
    execute(old, "DROP VIEW latest_estimates")
    fishdb.upgrade(old)
    assert old_views(old) == before


def test_upgrade_rebuilds_a_missing_view_of_a_current_archive(archive, db):
    execute(db, "DROP VIEW run_marks")
    assert faults(archive) == ["views"]
    assert fishdb.upgrade(db).rebuilt == ("run_marks",)
    assert faults(archive) == []


@pytest.mark.parametrize("name", ["units", "files", "results"])
def test_a_users_table_with_a_new_views_name_is_not_dropped(old, name):
    execute(old, f"CREATE TABLE {name} AS SELECT 7 AS mine")
    with pytest.raises(fishdb.ConflictError, match=f"of your own named {name}"):
        fishdb.upgrade(old)
    with behind_our_back(old) as connection:
        assert connection.exec_driver_sql(f"SELECT mine FROM {name}").scalar() == 7
    assert list(Path().glob("*.backup")) == []


def test_a_users_views_on_ours_outlive_the_upgrade(old):
    counts = {name: len(rows) for name, rows in old_views(old).items()}
    execute(old, ";".join(f"CREATE VIEW my_{name} AS SELECT * FROM {name}" for name in counts))
    fishdb.upgrade(old)
    with fishdb.connect(old) as archive:
        query = "SELECT " + ", ".join(f"(SELECT count(*) FROM my_{n}) AS {n}" for n in counts)
        assert rows_of(archive, query) == [tuple(counts.values())]


def test_a_nul_that_an_old_archive_holds_comes_through_and_can_be_mended():
    execute(old := first_format("old.sqlite"), "UPDATE stored_stock SET notes = 'a' || char(0)")
    fishdb.upgrade(old)
    with fishdb.connect(old) as archive, fishdb.connect(archive.copy("copy.sqlite")) as copy:
        assert list(copy.stocks().notes) == ["a\0"]
        copy.edit_stock("cod", notes="a")
        assert faults(copy) == []
