"""A finished run waits for a locked archive, and can be stored later if it is stopped."""

import shutil
import sqlite3
import subprocess
import warnings
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

import fishdb
from fishdb.store.engine import locks
from tests.postgres import PASSWORD
from tests.support import behind_our_back, cli, command, everything, import_text, rows_of

VPA = {"stock": "cod", "parameters": {"terminal_f": 0.5}}


@pytest.fixture(autouse=True)
def _no_patience(monkeypatch):
    monkeypatch.setenv("FISHDB_LOCK_TIMEOUT", "0")
    monkeypatch.setattr(locks, "NOTICE_SECONDS", 0.02)


def kept():
    return list(Path().glob("fishdb-run-*.json"))


@contextmanager
def once_it_waits(act):
    """Gives what the user was told, and acts as soon as a run says that it waits."""
    told = []

    def shown(message, *_):
        told.append(str(message))
        if "waits for" in told[-1]:
            act()

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = shown
        yield told


def ctrl_c():
    raise KeyboardInterrupt


def stopped(db, job):
    """The file that a job leaves, when it is stopped as it waits."""
    with behind_our_back(db), once_it_waits(ctrl_c) as told, pytest.raises(KeyboardInterrupt):
        job()
    (file,) = kept()
    assert "is not stored" in told[-1] and f"fishdb store {file.absolute()}" in told[-1]
    return file


def test_a_run_waits_for_a_writer_and_leaves_no_file(red_drum, db):
    with ExitStack() as lock, once_it_waits(lock.close) as told:
        lock.enter_context(behind_our_back(db))
        assert red_drum.run("vpa", **VPA).run_id == 1
    assert len(told) == 1 and not kept()


def test_a_run_waits_for_a_reader_of_a_file(local):
    import_text(local, "catch-at-age", "year,1,2,3\n2000,9,5,2\n")
    with closing(sqlite3.connect("fishdb.sqlite")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM stocks").fetchall()
        with once_it_waits(reader.rollback) as told:
            assert local.run("catch-curve", stock="cod").run_id == 1
    assert len(told) == 1 and not kept()


def test_a_stopped_run_is_stored_later_whole_and_once(red_drum, db):
    file = stopped(db, lambda: red_drum.run("vpa", **VPA))
    assert red_drum.runs().empty and PASSWORD not in file.read_text()
    shutil.copy(file, "again.json")
    direct = red_drum.run("vpa", **VPA)
    red_drum.rename_stock("cod", "drum")
    red_drum.edit(
        "catch-at-age", stock="drum", where={"year": 1990, "age": 2}, values={"number": 9}
    )
    done = cli("--db", db, "store", file)
    assert done.returncode == 0 and not kept(), done.stderr
    assert "Run 2 is now its label's latest version, but it is out of date" in done.stderr
    late = red_drum.get_run(2)
    assert (late.stock, late.sha256, late.units) == ("drum", direct.sha256, direct.units)
    assert late.started_at <= direct.started_at and late.is_stale
    assert red_drum.replay(late).matches and red_drum.check().query("level == 'fault'").empty
    with pytest.raises(fishdb.ConflictError, match="stored already, as run 2"):
        red_drum.store("again.json")
    assert len(red_drum.runs()) == 2


def test_a_file_that_is_stored_while_its_run_still_waits_is_not_stored_twice(red_drum, db):
    with ExitStack() as lock, fishdb.connect(db) as other:
        lock.enter_context(behind_our_back(db))
        with once_it_waits(lambda: (lock.close(), other.store(*kept()))):
            assert red_drum.run("vpa", **VPA).run_id == 1
    assert len(red_drum.runs()) == 1


def test_a_run_of_a_sweep_joins_its_batch(red_drum, db):
    with ExitStack() as lock, once_it_waits(ctrl_c), pytest.raises(KeyboardInterrupt):
        progress = lambda *_: lock.enter_context(behind_our_back(db))  # noqa: E731
        red_drum.sweep("vpa", {"terminal_f": [0.3, 0.6]}, stock="cod", progress=progress)
    red_drum.store(*kept())
    assert rows_of(red_drum, "SELECT batch_id FROM runs") == [(1,), (1,)]


def test_a_script_keeps_its_files_through_a_purge(archive, db):
    import_text(archive, "tag-events", "tag,event,date,angler\nA,release,2000-01-01,Kim Hara\n")
    Path("own.py").write_text("open('results.csv', 'w').write('quantity,year,value\\nssb,2000,1')")
    options = {"stock": "cod", "script": "own.py", "inputs": {"tags": "tag-events:default"}}
    file = stopped(db, lambda: archive.run("script", **options))
    archive.purge(stock="cod", column="angler", message="Asked to")
    with pytest.warns(UserWarning, match="purged after"):
        (run,) = archive.store(file)
    assert archive.replay(run, run_scripts=True).matches
    assert archive.check().query("level == 'fault'").empty


@pytest.mark.long
def test_a_file_gives_back_all_that_is_stored_of_a_run(demo):
    with fishdb.connect(shutil.copy(demo.location, "copy.sqlite")) as archive:
        run = archive.get_run("simulated-chain/scca")
        again = lambda: archive.run(run.estimator, like=run, label="again")  # noqa: E731
        (late,), direct = archive.store(stopped("copy.sqlite", again)), again()
    stored = everything("copy.sqlite")
    parts = [name for name in stored if name.startswith(("stored_run_", "stored_estimate"))]
    for name in parts:
        own = [
            [row.partition(",")[2] for row in stored[name] if row.startswith(f"({each.run_id},")]
            for each in (late, direct)
        ]
        assert own[0] == own[1] or name == "stored_run_mark", name
    assert any(row.startswith(f"({late.run_id},") for row in stored["stored_run_population"])


def test_another_archive_refuses_the_file(red_drum, db, local):
    file = stopped(db, lambda: red_drum.run("vpa", **VPA))
    with pytest.raises(fishdb.ConflictError, match="another archive, or an earlier copy"):
        local.store(file)
    assert local.runs().empty and kept()


def test_inputs_that_were_altered_meanwhile_are_refused(red_drum, db):
    file = stopped(db, lambda: red_drum.run("vpa", **VPA))
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_catch_at_age SET number = 7 WHERE id = 1")
    with pytest.raises(fishdb.ConflictError, match="no longer what the run read"):
        red_drum.store(file)
    assert red_drum.runs().empty and kept()


def test_a_file_that_is_not_as_it_was_written_is_refused(red_drum, db):
    text = stopped(db, lambda: red_drum.run("vpa", **VPA)).read_text()
    for content, cause in [
        (text.replace('"terminal_f": 0.5', '"terminal_f": 0.6'), "changed after"),
        (text[:-9], "cut short"),
        ("[1]", "not a file in which"),
        ("\udcff", "not a file in which"),
    ]:
        Path("other.json").write_text(content, errors="surrogateescape")
        with pytest.raises(fishdb.InvalidInputError, match=f"other.json: .*{cause}"):
            red_drum.store("other.json")
    with pytest.raises(fishdb.InvalidInputError, match="cannot be read"):
        red_drum.store("none.json")


@pytest.mark.long
def test_a_run_that_is_killed_as_it_waits_is_stored_later(red_drum, db):
    words = command("--db", db, "run", "vpa", "--stock", "cod", "--set", "terminal_f=0.5")
    with behind_our_back(db), subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        told = process.stderr.readline()
        process.kill()
    assert "waits for another program" in told and PASSWORD not in told
    (run,) = red_drum.store(*kept())
    assert red_drum.replay(run).matches
