"""A SQLite connection whose reading never keeps a writer out for long.

A writer cannot commit while anybody reads. So once a read has lasted a second and a writer is at
work, a thread copies the archive to a temporary file, and the read goes on there. The copy is made
under the read's own lock, so it holds the same moment.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from operator import methodcaller
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

from fishdb.errors import DatabaseError
from fishdb.store.engine import locks

T = TypeVar("T")

GRACE_SECONDS = 1.0
COPIED_BYTES_A_SECOND = 200e6
"""A large archive's readers get longer, as most would end sooner than their copy."""
POLL_SECONDS = 0.01
WATCH_SECONDS = 0.1
BACKUP_PAGES = 1024
SETTINGS = {"create_function", "set_authorizer", "set_progress_handler", "setlimit"}
"""The methods of a connection that must be called on its copy too."""

_reading_threads: dict["SqliteDriver", int] = {}
"""The connections of this process that hold a read lock, each with the thread that took it."""


class SqliteDriver:
    """Stands in for a sqlite3 connection. Outside `reading` it passes everything on."""

    def __init__(self, archive: sqlite3.Connection, path: Path) -> None:
        self._archive = self._current = archive
        self._path = Path(os.path.realpath(path))  # the journal lies beside a link's target
        self._settings: list[methodcaller] = []
        self._cursors: WeakSet[_Cursor] = WeakSet()
        self._read_ended: threading.Event | None = None
        self._in_use, self._not_moving = threading.RLock(), threading.Event()
        self._not_moving.set()
        self._interrupting = threading.RLock()  # so that no interruption outlives its read

    def __getattr__(self, name: str) -> Any:
        def set_on_both(*arguments: Any, **options: Any) -> None:
            with self._in_use:
                self._settings.append(setting := methodcaller(name, *arguments, **options))
                for connection in {self._archive, self._current}:
                    setting(connection)

        return set_on_both if name in SETTINGS else getattr(self._archive, name)

    def cursor(self) -> Any:
        if not self._read_ended:
            return self._archive.cursor()
        with self._in_use:
            self._cursors.add(cursor := _Cursor(self))
        return cursor

    def execute(self, statement: str, values: Any = ()) -> Any:
        return self.cursor().execute(statement, values)

    def backup(self, target: sqlite3.Connection) -> None:
        def stop_to_move(*_: int) -> None:
            if not self._not_moving.is_set():
                raise InterruptedError

        self.call(lambda source: source.backup(target, pages=BACKUP_PAGES, progress=stop_to_move))

    def close(self) -> None:
        self._end_read()
        self._archive.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Begin a transaction that only reads. The caller rolls it back."""
        while self._must_hold_back():
            time.sleep(POLL_SECONDS)
        self._archive.execute("BEGIN")
        locks.execute_when_free(self._archive, "SELECT count(*) FROM sqlite_master", self._path)
        try:
            _reading_threads[self] = threading.get_ident()
            self._read_ended = threading.Event()
            threading.Thread(target=self._watch, args=[self._read_ended], daemon=True).start()
            yield
        finally:
            self._end_read()

    def call(self, action: Callable[[sqlite3.Connection], T]) -> T:
        """Call a function with the archive or its copy, and again if a move interrupts it."""
        while True:
            if not self._not_moving.is_set():
                self._not_moving.wait()
            with self._in_use:
                try:
                    return action(self._current)
                except (sqlite3.OperationalError, InterruptedError) as error:
                    code = getattr(error, "sqlite_errorname", "SQLITE_INTERRUPT")
                    if code != "SQLITE_INTERRUPT" or self._not_moving.is_set():
                        raise

    def _must_hold_back(self) -> bool:
        """A process has one read lock, which threads that overlap would never give up."""
        others = [at for each, at in _reading_threads.copy().items() if each._path == self._path]
        return bool(others) and threading.get_ident() not in others and locks.has_writer(self._path)

    def _watch(self, ended: threading.Event) -> None:
        if ended.wait(GRACE_SECONDS):
            return
        with suppress(OSError):
            ended.wait(self._path.stat().st_size / COPIED_BYTES_A_SECOND)
        while not ended.wait(WATCH_SECONDS):
            if locks.has_writer(self._path):
                self._move(ended)
                return

    def _move(self, ended: threading.Event) -> None:
        self._not_moving.clear()
        while not self._in_use.acquire(timeout=POLL_SECONDS):
            with self._interrupting:
                if not ended.is_set():
                    self._archive.interrupt()
        try:
            if not ended.is_set():
                for cursor in self._cursors:
                    cursor.suspend()
                # With no room for a copy the read stays where it is, and the writer must wait.
                with suppress(sqlite3.Error):
                    self._current = self._private_copy()
                    self._archive.set_authorizer(None)
                    self._archive.rollback()
                del _reading_threads[self]
        finally:
            self._not_moving.set()
            self._in_use.release()

    def _private_copy(self) -> sqlite3.Connection:
        # A database with no name is a temporary file, which goes even if the process is killed.
        copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        try:
            self._archive.backup(copy)
            copy.execute("PRAGMA query_only = ON")
            for setting in self._settings:
                setting(copy)
        except sqlite3.Error:
            copy.close()
            raise
        return copy

    def _end_read(self) -> None:
        if ended := self._read_ended:
            with self._interrupting:
                ended.set()
            with self._in_use:
                for cursor in list(self._cursors):
                    cursor.close()
                if self._current is not self._archive:
                    self._current.close()
                self._current, self._read_ended = self._archive, None
                _reading_threads.pop(self, None)


class _Cursor:
    """A cursor that, after a move, runs its query again and skips the rows that it has given."""

    rowcount, lastrowid = -1, None

    def __init__(self, driver: SqliteDriver) -> None:
        self._driver = driver
        self._open: sqlite3.Cursor | None = None
        self.description: Any = None

    def execute(self, statement: str, values: Any = ()) -> "_Cursor":
        self.suspend()
        self._query, self._given, self._checksum = (statement, values), 0, 0
        self._is_spent = self._is_closed = False
        self.fetchmany(0)
        return self

    def fetchmany(self, size: int | None) -> list[Any]:
        def fetch(connection: sqlite3.Connection) -> list[Any]:
            if self._is_closed:
                raise sqlite3.ProgrammingError("The rows were not read within their transaction.")
            if self._is_spent:
                return []
            cursor, self._open = self._open or self._resume(connection), None
            try:
                rows = list(islice(cursor, size))
            except BaseException:
                cursor.close()  # rows that were read and not given must be read again
                raise
            self._open = cursor
            self._given += len(rows)
            self._checksum += sum(map(hash, rows))
            self._is_spent = size is None or len(rows) < size
            return rows

        return self._driver.call(fetch)

    def fetchone(self) -> Any:
        return next(iter(self.fetchmany(1)), None)

    def fetchall(self) -> list[Any]:
        return self.fetchmany(None)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.fetchone, None)

    def _resume(self, connection: sqlite3.Connection) -> sqlite3.Cursor:
        cursor = connection.execute(*self._query)
        self.description = cursor.description
        if sum(map(hash, islice(cursor, self._given))) != self._checksum:
            cursor.close()
            raise DatabaseError(
                "The query had to start again to let a writer in, and gave other rows, as one "
                "that uses random() or the time does. Its answer is incomplete. Run it again."
            )
        return cursor

    def suspend(self) -> None:
        with self._driver._in_use:
            if self._open:
                self._open.close()
            self._open = None

    def close(self) -> None:
        self._is_closed = True
        self.suspend()
