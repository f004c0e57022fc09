"""Our own readers let a SQLite writer in, and still give the rows of one moment."""

import os
import sqlite3
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice
from pathlib import Path

import pytest

import fishdb
from fishdb.store.engine import readonly_sql, sqlite_driver
from fishdb.store.engine.database import Database, driver_of
from fishdb.store.engine.location import Location
from tests.support import cli_process, command

COUNTING = "WITH RECURSIVE up (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up {}) "
STOCKS = "SELECT count(*) FROM stored_stock"


@pytest.fixture
def database(local, monkeypatch):
    """Opened as the site opens it. It holds one stock."""
    monkeypatch.setattr(sqlite_driver, "GRACE_SECONDS", 0)
    with closing(Database(Location.parse(local.location), read_only=True)) as opened:
        yield opened


def stream(database, text):
    return iter(readonly_sql.query(database, text, {}, print).rows)


def test_a_read_keeps_its_moment_through_a_write_and_the_next_sees_the_change(database, local):
    with database.reading() as connection:
        local.add_stock("hake")
        assert connection.exec_driver_sql(STOCKS).scalar() == 1
        assert sorted(os.listdir()) == ["fishdb.sqlite"]
    with database.reading() as connection:
        assert connection.exec_driver_sql(STOCKS).scalar() == 2


def test_half_read_queries_go_on_where_they_were(database, local):
    query = COUNTING.format("LIMIT 9") + "SELECT n, code, floor(n / 2.0) FROM up, stored_stock"
    with database.reading() as connection:
        whole = repr(connection.exec_driver_sql(query).all())
        results = [connection.exec_driver_sql(query) for _ in range(10)]
        starts = [list(islice(result, count)) for count, result in enumerate(results)]
        local.add_stock("hake")
        for start, result in zip(starts, results, strict=True):
            assert repr([*start, *result]) == whole


def test_an_endless_answer_streams_on(database, local):
    rows = stream(database, COUNTING.format("") + f"SELECT n, ({STOCKS} WHERE n > 0) FROM up")
    assert next(rows) == (1, 1)
    local.add_stock("hake")
    assert list(islice(rows, 12_000)) == [(n, 1) for n in range(2, 12_002)]
    rows.close()


def test_a_query_that_cannot_be_repeated_says_so(database, local):
    rows = stream(database, COUNTING.format("LIMIT 9000") + "SELECT n FROM up ORDER BY random()")
    next(rows)
    local.add_stock("hake")
    with pytest.raises(fishdb.DatabaseError, match="incomplete"):
        list(rows)


def test_a_query_that_is_still_computing_starts_again(database, local):
    started, written = threading.Event(), threading.Event()

    def read():
        with database.reading() as connection:
            driver_of(connection).create_function(
                "goes_on", 0, lambda: started.set() or not written.is_set()
            )
            query = COUNTING.format("WHERE goes_on()") + f"SELECT max(n) > 0, ({STOCKS}) FROM up"
            return connection.exec_driver_sql(query).all()

    with ThreadPoolExecutor() as pool:
        answer = pool.submit(read)
        try:
            assert started.wait(60)
            local.add_stock("hake")
        finally:
            written.set()
    assert answer.result() == [(1, 1)]


def test_the_consoles_limits_hold_on_the_copy(database, local):
    query = COUNTING.format("LIMIT 9") + "SELECT length(zeroblob(n * 300000)) FROM up"
    with (
        pytest.raises(fishdb.InvalidInputError, match="over 1 MB"),
        readonly_sql.limited_query(database, query, 600) as found,
    ):
        local.add_stock("hake")
        list(found.rows)


def test_a_backup_that_is_under_way_keeps_its_moment(database, local):
    with (
        database.reading() as connection,
        closing(sqlite3.connect("backup.sqlite", timeout=0, check_same_thread=False)) as target,
        ThreadPoolExecutor() as pool,
        closing(sqlite3.connect("backup.sqlite")) as slow_disk,
    ):
        slow_disk.execute("BEGIN EXCLUSIVE")
        copying = pool.submit(driver_of(connection).backup, target)
        local.add_stock("hake")
    copying.result()
    with fishdb.connect("backup.sqlite") as backup:
        assert list(backup.stocks().stock) == ["cod"]
        assert backup.check().empty


def test_a_write_that_changes_nothing_gets_in(database, local):
    with database.reading() as connection:
        with local._database.writing():
            pass
        assert connection.exec_driver_sql(STOCKS).scalar() == 1


def test_with_no_room_for_a_copy_the_read_goes_on_and_the_writer_waits(
    database, local, monkeypatch
):
    tried = threading.Event()

    def fail(_):
        tried.set()
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(sqlite_driver.SqliteDriver, "_private_copy", fail)
    rows = stream(database, COUNTING.format("LIMIT 9000") + "SELECT n FROM up, stored_stock")
    assert next(rows) == (1,)
    with ThreadPoolExecutor() as pool:
        writer = pool.submit(local.add_stock, "hake")
        assert tried.wait(60)
        assert list(rows) == [(n,) for n in range(2, 9001)]
    writer.result()


def test_a_vacuum_gets_in_too_and_leaves_one_file(database, local):
    with database.reading() as connection:
        local._database.vacuum([])
        assert os.listdir() == ["fishdb.sqlite"]
        local.add_stock("hake")
        assert connection.exec_driver_sql(STOCKS).scalar() == 1


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links")
def test_a_reader_through_a_link_sees_the_writer(database, local):
    Path("link.sqlite").symlink_to("fishdb.sqlite")
    with closing(Database(Location.parse("link.sqlite"))) as linked, linked.reading() as connection:
        local.add_stock("hake")
        assert connection.exec_driver_sql(STOCKS).scalar() == 1


def test_threads_that_overlap_let_another_process_write(database, monkeypatch):
    """Each read ends only when the next has begun, or is seen to hold back."""
    monkeypatch.setattr(sqlite_driver, "GRACE_SECONDS", 600)
    turn, done, seen = threading.Condition(), threading.Event(), set()

    def read():
        while not done.is_set():
            with database.reading() as connection, turn:
                seen.add(connection.exec_driver_sql(STOCKS).scalar())
                turn.notify()
                turn.wait(0.5)

    with ThreadPoolExecutor() as pool:
        readers = [pool.submit(read) for _ in range(3)]
        try:
            written = cli_process("stock", "add", "hake")
        finally:
            done.set()
    assert [reader.result() for reader in readers] == [None] * 3
    assert (written.returncode, 1 in seen) == (0, True), written.stderr


def test_sql_into_a_pager_that_is_left_open(local):
    query = COUNTING.format("LIMIT 50000") + "SELECT n, code FROM up, stored_stock"
    arguments = command("sql", query, "--format", "csv")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as pager:
        assert pager.stdout.readline() == "n,code\n"
        local.add_stock("hake")
        assert pager.stdout.read().split() == [f"{n},cod" for n in range(1, 50_001)]
    assert pager.returncode == 0
