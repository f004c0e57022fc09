"""How writers wait their turn."""

import os
import random
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path

from fishdb.errors import InvalidInputError

TIMEOUT_VARIABLE = "FISHDB_LOCK_TIMEOUT"
NOTICE_SECONDS = 1
SQLITE_IDLE_SECONDS = 20
POSTGRESQL_SECONDS = 600
POSTGRESQL_DATABASE_LOCK = f"SELECT pg_advisory_xact_lock({int.from_bytes(b'fishdb')})"
"""Taken to create or migrate. The first release's writers take it too, and so are waited for."""
POSTGRESQL_SCHEMA_LOCK = f"""SELECT pg_advisory_xact_lock({int.from_bytes(b"fish")}, oid::integer)
    FROM pg_namespace WHERE nspname = current_schema()"""

OnWait = Callable[[], object] | None


def timeout_seconds(default: float) -> float:
    text = os.environ.get(TIMEOUT_VARIABLE, str(default))
    if not text.replace(".", "", 1).isdecimal():
        raise InvalidInputError(f"{TIMEOUT_VARIABLE} must be a number of seconds, not '{text}'.")
    return float(text)


def execute_when_free(
    driver: sqlite3.Connection, statement: str, path: Path, on_wait: OnWait = None
) -> None:
    """Run a statement that takes a lock, waiting for as long as the lock's holder keeps writing.

    SQLite's own busy timeout would ignore Ctrl-C, and give up on a long import.
    With `on_wait` the wait has no end, and that is called at each try after the first second.
    """
    seen, since = None, (started := time.monotonic())
    while True:
        try:
            driver.execute(statement).fetchall()
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
            if on_wait:
                if time.monotonic() - started >= NOTICE_SECONDS:
                    on_wait()
            elif (activity := _activity(path)) != seen:
                seen, since = activity, time.monotonic()
            elif time.monotonic() - since >= timeout_seconds(SQLITE_IDLE_SECONDS):
                raise
            time.sleep(random.uniform(0.002, 0.03))


def commit_when_free(driver: sqlite3.Connection, path: Path, on_wait: OnWait = None) -> None:
    try:
        driver.execute("COMMIT")
    except sqlite3.OperationalError as error:
        if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise
        # A writer that changed nothing waits for readers too, but has no journal to tell them.
        [(unchanged,)] = driver.execute("PRAGMA user_version")
        driver.execute(f"PRAGMA user_version = {unchanged}")
        execute_when_free(driver, "COMMIT", path, on_wait)


def has_writer(path: Path) -> bool:
    """Whether a writer is at work. Any program's journal shows that, to any reader."""
    return os.path.exists(f"{path}-journal")


def _activity(path: Path) -> list[tuple[int, int]]:
    stamps = []
    for file in (path, Path(f"{path}-journal")):
        try:
            status = file.stat()
        except OSError:
            continue
        stamps.append((status.st_size, status.st_mtime_ns))
    return stamps
