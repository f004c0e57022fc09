"""Several writers, other databases, crashes and passwords, with real processes."""

import os
import random
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

import fishdb
from fishdb.store.engine import locks
from tests import postgres
from tests.support import behind_our_back, cli, command, everything, import_text, rows_of

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

WRITER = """
import sys, pandas, fishdb
with fishdb.connect(sys.argv[1]) as archive:
    for step in range(3):
        year = 2005 + 3 * int(sys.argv[2]) + step
        archive.import_file("catch-at-age", pandas.DataFrame({"year": [year], "1": [5], "2": [3], "3": [2]}), stock="cod")
        archive.run("catch-curve", stock="cod", parameters={"first_age": 1})
"""

# Forks a victim for each moment, so that none is spent on starting Python.
KILLER = """
import os, random, signal, sys, time
import fishdb, fishdb.jobs.data.importing, fishdb.jobs.runs.running, estimators.assessment.tagging_abundance, psycopg

def work(number):
    with fishdb.connect(sys.argv[1]) as archive:
        if sys.argv[2] == "import":
            archive.import_file("tag-events", "tags.csv", stock="cod", dataset=f"tags-{number}")
        else:
            archive.sweep("tagging-abundance", {"catch_cv": [0.1, 0.2, 0.3]}, stock="cod")

def victim(number, lifetime):
    started = time.monotonic()
    if not (pid := os.fork()):
        work(number)
        os._exit(0)
    if lifetime is not None:
        time.sleep(lifetime)
        os.kill(pid, signal.SIGKILL)
    status = os.waitpid(pid, 0)[1]
    assert status in (0, signal.SIGKILL), status
    return time.monotonic() - started, bool(status)

work("first")
whole = min(victim(f"timed-{n}", None)[0] for n in range(2))
print(sum(victim(n, whole * (n + random.Random(n).random()) / 50)[1] for n in range(50)))
"""


def write_tags(count):
    rows = (
        f"T{random.Random(n).getrandbits(48)},release,2001-01-{n % 28 + 1:02},{n % 90}\n"
        for n in range(count)
    )
    Path("tags.csv").write_text("tag,event,date,length\n" + "".join(rows))


def assert_sound(archive):
    assert "fault" not in set(archive.check().level)


@pytest.mark.long
def test_eight_writers_lose_nothing_and_repeat_no_number(red_drum, db):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, db, str(n)]) for n in range(8)]
    assert [writer.wait(timeout=300) for writer in writers] == [0] * 8
    assert sorted(red_drum.log().revision) == list(range(1, 28))
    assert sorted(red_drum.runs().version) == list(range(1, 25))
    # Each run saw exactly the years of its own revision.
    query = "select distinct count(*) - revision from runs join estimates using (run_id) where quantity = 'z' group by run_id, revision"
    assert rows_of(red_drum, query) == [(19,)]
    assert_sound(red_drum)


@posix
@pytest.mark.parametrize("work", ["import", "sweep"])
@pytest.mark.long
def test_sigkill_at_fifty_moments(red_drum, db, work):
    write_tags(4000)
    killed = int(subprocess.check_output([sys.executable, "-W", "ignore", "-c", KILLER, db, work]))
    assert killed >= 10
    assert_sound(red_drum)
    if work == "import":
        assert set(red_drum.datasets(kind="tag-events").row_count) == {4000}
        assert len(red_drum.log()) == len(red_drum.datasets())
    else:
        query = "select distinct count(quantity) from runs left join estimates using (run_id) group by run_id"
        assert rows_of(red_drum, query) == [(320,)]


@posix
def test_a_file_size_limit_leaves_the_archive_as_it_was(local):
    import resource

    write_tags(20_000)
    before, limit = everything(None), Path("fishdb.sqlite").stat().st_size + 50_000
    done = cli(
        "import",
        "tag-events",
        "tags.csv",
        "--stock",
        "cod",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    assert (done.returncode, "could not be written" in done.stderr) == (1, True)
    assert everything(None) == before
    assert_sound(local)


@posix
@pytest.mark.parametrize("mishap", ["stop", "file-size limit"])
def test_a_server_that_fails_in_mid_write(server, mishap):
    """On a server of its own. The fixture only shows that one can be had."""
    import resource

    own = postgres.Server()
    try:
        url = own.new_database()
        with fishdb.init(url) as archive:
            archive.add_stock("cod")
            import_text(archive, "catch-at-age", "year,1\n2000,5\n")
        before = everything(url)
        write_tags(150_000)
        if mishap != "stop":
            own.stop()
            own.user["preexec_fn"] = lambda: resource.setrlimit(
                resource.RLIMIT_FSIZE, (2**22, 2**22)
            )
            own.start()
        importing = subprocess.Popen(
            command("--db", url, "import", "tag-events", "tags.csv", "--stock", "cod"),
            stderr=subprocess.PIPE,
            text=True,
        )
        if mishap == "stop":
            with fishdb.connect(url) as archive:
                while rows_of(archive, "select pg_relation_size('stored_tag_events')") == [(0,)]:
                    assert importing.poll() is None
                    time.sleep(0.02)
            own.stop()
        message = importing.communicate(timeout=120)[1]
        assert (importing.returncode, message.count("\n"), postgres.PASSWORD in message) == (
            1,
            1,
            False,
        ), message
        own.stop()
        own.user.pop("preexec_fn", None)
        own.start()
        assert everything(url) == before
    finally:
        own.remove()


@posix
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_exits_cleanly_and_keeps_the_finished_runs(red_drum, db, workers):
    values = ",".join(str(n / 1000) for n in range(5000))
    arguments = command(
        "--db",
        db,
        "run",
        "tagging-abundance",
        "--stock",
        "cod",
        "--sweep",
        f"catch_cv={values}",
        "--workers",
        workers,
    )
    sweep = subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while len(red_drum.runs()) < 3:
        assert sweep.poll() is None
        time.sleep(0.1)
    os.killpg(sweep.pid, signal.SIGINT)
    *warnings, last = filter(None, sweep.communicate(timeout=60)[1].splitlines())
    assert last == "Stopped. What had finished is kept."
    # A run that was being stored at that moment is kept in a file, and says so.
    files = list(Path().glob("fishdb-run-*.json"))
    assert len(warnings) == len(files) <= 1
    assert all(file.name in text for file, text in zip(files, warnings, strict=True))
    assert sweep.returncode == 130
    assert 3 <= len(red_drum.runs()) < 5000
    assert_sound(red_drum)


def test_a_lock_that_stays_gives_one_message(archive, db, monkeypatch):
    monkeypatch.setenv("FISHDB_LOCK_TIMEOUT", "0.2")
    with (
        behind_our_back(db),
        pytest.raises(fishdb.DatabaseError, match="locked by another program"),
    ):
        archive.add_stock("hake")
    archive.add_stock("hake")


def add_hake(archive, on_wait):
    with archive._database.writing(on_wait=on_wait) as connection:
        connection.exec_driver_sql("INSERT INTO stored_stock (id, code) VALUES (9, 'hake')")


def test_a_writer_that_may_not_give_up_says_once_that_it_waits(archive, db, monkeypatch):
    monkeypatch.setenv("FISHDB_LOCK_TIMEOUT", "0")
    monkeypatch.setattr(locks, "NOTICE_SECONDS", 0.1)
    notices = []
    with ExitStack() as other:
        other.enter_context(behind_our_back(db))
        add_hake(archive, lambda: notices.append(other.close()))
    assert len(notices) == 1
    assert rows_of(archive, "select code from stored_stock where id = 9") == [("hake",)]


def test_it_waits_at_its_commit_too_for_another_programs_reader(local, monkeypatch):
    monkeypatch.setenv("FISHDB_LOCK_TIMEOUT", "0")
    monkeypatch.setattr(locks, "NOTICE_SECONDS", 0.1)
    notices = []
    with closing(sqlite3.connect("fishdb.sqlite")) as other:
        other.execute("BEGIN").execute("SELECT * FROM stored_stock").fetchall()
        add_hake(local, lambda: notices.append(other.rollback()))
    assert len(notices) == 1
    assert rows_of(local, "select code from stored_stock where id = 9") == [("hake",)]


@posix
def test_a_read_only_file_can_be_read_and_refuses_writes(local, tmp_path_factory):
    script = """
import os, shutil, tempfile, fishdb
with fishdb.connect() as warm:
    warm.add_stock("loads-the-modules"), warm.stocks()
with tempfile.TemporaryDirectory() as folder:
    os.chmod(path := shutil.copy("fishdb.sqlite", folder), 0o444), os.chmod(folder, 0o755)
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        print(len((archive := fishdb.connect(path)).stocks()))
        archive.add_stock("hake")
    except fishdb.FishdbError as error:
        print(error)
    os.seteuid(user)
"""
    count, message = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert (count, "is read-only for you" in message) == ("2", True)


def test_a_backup_taken_during_a_write_holds_what_was_committed(red_drum, db):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("INSERT INTO stored_stock (id, code) VALUES (2, 'hake')")
        red_drum.backup("backup.sqlite")
    with fishdb.connect("backup.sqlite") as backup:
        assert list(backup.stocks().stock) == ["cod"]
        assert backup.log().equals(red_drum.log())
        assert_sound(backup)
    with pytest.raises(fishdb.ConflictError, match="never overwrites"):
        red_drum.backup("backup.sqlite")


def test_every_demo_run_replays_after_a_revision_and_on_the_other_database(demo, server):
    url = server.new_database()
    with fishdb.connect(demo.location) as original:
        original.copy(url)
    with fishdb.connect(url) as archive:
        archive.copy("back.sqlite")
        with pytest.raises(fishdb.ConflictError, match="already a fishdb archive"):
            archive.copy("back.sqlite")
    assert everything("back.sqlite") == everything(demo.location)
    for location in (url, "back.sqlite"):
        with fishdb.connect(location) as archive:
            for stock in archive.datasets(kind="natural-mortality").itertuples():
                import_text(
                    archive,
                    "natural-mortality",
                    "m\n0.5\n",
                    stock.stock,
                    dataset=stock.dataset,
                    replace=True,
                )
            archive.edit(
                "tag-events",
                stock="simulated-grouper",
                where={"tag": "SIM000001"},
                delete=True,
                every=True,
            )
            runs = archive.runs()
            without_m = {
                "release-ages",
                "expand-ages",
                "escapement",
                "age-length-key",
                "catch-ages",
                "length-weight",
                "growth",
                "maturity-ogive",
                "mean-length",
                "life-history-m",
                "tag-ages",
            }
            assert sorted(runs.label[~runs.is_stale]) == sorted(without_m)
            assert [run_id for run_id in runs.run_id if not archive.replay(run_id).matches] == []
            assert_sound(archive)


def test_no_password_is_printed_or_stored(server, local):
    url, secret = server.new_database(), postgres.PASSWORD
    wrong = [
        url.replace(secret, secret + "x"),
        url + "absent",
        url.replace(secret, f"a@{secret}"),
        url.replace("postgresql", "postgress"),
        url.replace("://", ":/"),
        f"host=127.0.0.1 password={secret}",
        url.replace(f":{secret}", "") + f"absent?password={secret}",
    ]
    calls = [
        ("copy", url),
        ("--db", url, "init"),
        ("--db", url, "sql", "select nothing"),
        ("--db", url, "report", "-o", "r.html"),
        ("runs", url),
        ("backup", url),
        ("import", "index", url, "--stock", "cod"),
        *(("--db", address, "runs") for address in wrong),
    ]
    for arguments in calls:
        done = cli(*arguments)
        assert done.stdout + done.stderr
        assert secret not in done.stdout + done.stderr, arguments
    with fishdb.connect(url) as archive, closing(sqlite3.connect("fishdb.sqlite")) as plain:
        import_text(archive, "catch-at-age", "year,1,2,3\n2000,9,5,2\n")
        run = archive.run("catch-curve", stock="cod")
        assert secret not in repr(
            (
                archive,
                run,
                vars(run),
                everything(url),
                list(plain.iterdump()),
                Path("r.html").read_text(),
            )
        )
