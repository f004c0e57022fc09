"""Runs whose stock and inputs are renamed, retired or purged between their start and their end."""

from dataclasses import replace
from pathlib import Path

import pytest

from fishdb.jobs.runs import running
from fishdb.jobs.runs.workers import Workers
from fishdb.store.runs import run_writer
from tests.support import SEED_DATA, behind_our_back, import_text, rows_of

CATCH = SEED_DATA / "red-drum-north" / "harvest-at-age.csv"
VPA = {"terminal_f": 0.5, "m": 0.2}
TAGS = """tag,event,date,length,angler
A,release,2000-01-01,30,Åse Øverland
A,recapture,2000-06-01,34,Kim O'Hara
"""


@pytest.fixture
def two(archive):
    """`cod`, and `cod-new` with other catches."""
    archive.import_file("catch-at-age", CATCH, stock="cod")
    archive.add_stock("cod-new")
    archive.import_file("catch-at-age", CATCH, stock="cod-new", attributes={"multiplier": 1000})
    return archive


def at_first_step(*changes):
    """A `progress` that makes the changes when the first run is stored."""

    def progress(done, _total):
        for change in changes if done == 1 else ():
            change()

    return progress


def swapping(archive):
    return at_first_step(
        lambda: archive.rename_stock("cod", "cod-old"),
        lambda: archive.rename_stock("cod-new", "cod", anyway=True),
    )


def assert_sound(archive, count, stock="cod-old"):
    runs = archive.runs(stock=stock)
    assert len(runs) == count == rows_of(archive, "SELECT count(*) FROM runs")[0][0]
    assert all(archive.replay(run_id).matches for run_id in runs.run_id)
    assert archive.check().query("level == 'fault'").empty


def test_a_sweep_follows_its_stock(two):
    sweep = {"terminal_f": [0.3, 0.5, 0.7]}
    two.sweep("vpa", sweep, stock="cod", parameters={"m": 0.2}, progress=swapping(two))
    assert_sound(two, 3)


def test_a_sweep_outlasts_the_retirement_of_all_that_it_read(two):
    progress = at_first_step(
        lambda: two.rename_dataset("catch-at-age", "former", stock="cod"),
        lambda: two.retire_dataset("catch-at-age", stock="cod", dataset="former"),
        lambda: two.retire_stock("cod"),
    )
    two.sweep(
        "vpa", {"m": [0.1, 0.2]}, stock="cod", parameters={"terminal_f": 1}, progress=progress
    )
    assert_sound(two, 2, "cod")


@pytest.mark.parametrize("job", ["retro", "diagnose"])
def test_peels_and_their_summary_follow_their_stock(two, job):
    base = two.run("vpa", stock="cod", parameters=VPA)
    assert getattr(two, job)(base, peels=2, progress=swapping(two)).stock == "cod-old"
    assert_sound(two, 4)


def test_a_refresh_follows_its_stock(two):
    for label in ("first", "second"):
        two.run("vpa", stock="cod", parameters=VPA, label=label)
    two.edit("catch-at-age", stock="cod", where={"year": 1990, "age": 2}, values={"number": 24000})
    steps = two.refresh(stock="cod", progress=swapping(two))
    assert list(steps.outcome) == ["done", "done"]
    assert_sound(two, 4)


PLAN = """
[[run]]
estimator = "vpa"
stock = "cod"
input = { catch = "default" }
set = { terminal_f = 0.5, m = 0.2 }

[[run]]
estimator = "vpa"
stock = "cod"
label = "named"
input = { catch = "default" }
set = { terminal_f = 0.5, m = 0.2 }

[[run]]
estimator = "vpa"
like = "cod/vpa"
label = "alike"

[[run]]
estimator = "retro"
stock = "cod"
label = "built-on"
input = { base = "run:cod/vpa", peels = "run:cod/shorter" }

[[retro]]
run = "cod/vpa"
peels = 1
"""


def test_a_plan_keeps_to_the_stocks_and_datasets_that_it_began_with(two):
    two.run("vpa", stock="cod", parameters=VPA | {"last_year": 1997}, label="shorter")
    other = {"dataset": "other", "attributes": {"multiplier": 10}}
    two.import_file("catch-at-age", CATCH, stock="cod", **other)
    Path("plan.toml").write_text(PLAN)
    progress = at_first_step(
        lambda: two.rename_dataset("catch-at-age", "former", stock="cod", dataset="default"),
        lambda: two.rename_dataset("catch-at-age", "default", stock="cod", dataset="other"),
        lambda: two.retire_dataset("catch-at-age", stock="cod", dataset="former"),
        lambda: swapping(two)(1, 1),
    )
    steps = two.batch("plan.toml", progress=progress)
    assert list(steps.outcome) == ["done"] * 5, list(steps.detail)
    query = "SELECT DISTINCT dataset FROM run_inputs WHERE dataset IS NOT NULL"
    assert rows_of(two, query) == [("former",)]
    assert_sound(two, 7)


def purge(archive):
    archive.purge(stock="cod", column="angler", message="Asked to")


def test_a_run_replays_after_a_purge_while_it_was_computed(archive):
    import_text(archive, "tag-events", TAGS)
    database = archive._database
    with database.reading() as connection:
        planned = running.plan(connection, running.RunRequest("tag-summary", "cod"))
    # The first is stored before the purge, the second read before it, and the third bound before.
    running.execute(database, planned * 2, Workers(), at_first_step(lambda: purge(archive)))
    running.execute(database, planned, Workers())
    assert not archive.runs().is_stale.any()
    assert_sound(archive, 3, "cod")


def test_a_hash_that_no_purge_changed_is_not_followed(archive, db):
    import_text(archive, "tag-events", TAGS)
    run = archive.run("tag-summary", stock="cod")
    purge(archive)
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_dataset_version SET sha256 = 'other'")
        assert run_writer.after_purges(connection, run.inputs, run.revision) == run.inputs


def test_a_script_that_read_a_purged_column_says_so(archive):
    import_text(archive, "tag-events", TAGS)
    Path("own.py").write_text("open('results.csv', 'w').write('quantity,year,value\\nssb,2000,1')")
    options = {"stock": "cod", "script": "own.py", "inputs": {"tags": "tag-events:default"}}
    with pytest.warns(UserWarning, match="purged after script:k=2 had read it"):
        archive.sweep(
            "script", {"k": [1, 2]}, progress=at_first_step(lambda: purge(archive)), **options
        )


def test_check_finds_a_run_that_read_another_stock(two, db):
    with behind_our_back(db) as connection:
        (planned,) = running.plan(connection, running.RunRequest("vpa", "cod", parameters=VPA))
    misfiled = replace(planned, stock_id=planned.stock_id + 1)
    running.execute(two._database, [misfiled], Workers())
    (fault,) = two.check().query("level == 'fault'").itertuples()
    assert (fault.stock, fault.subject, fault.code) == ("cod-new", "run 1", "misfiled")
    assert "read the datasets of cod." in fault.message
    two.mark(1, "withdrawn")
    assert two.check().query("level == 'fault'").empty


def test_check_allows_a_source_run_of_another_stock(two):
    base = two.run("vpa", stock="cod", parameters=VPA)
    peel = two.run("vpa", like=base, parameters={"last_year": 1997}, label="shorter")
    two.run("retro", stock="cod-new", inputs={"base": base, "peels": peel})
    assert two.check().query("level == 'fault'").empty
