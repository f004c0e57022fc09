"""Long work, done in another process while the site goes on answering.

Tasks are done one at a time, in the order given. The server remembers them for as long as it
runs. What they store is in the archive, like the work of any command.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import PureWindowsPath
from typing import Any, NamedTuple

import flask
import psutil

from fishdb.errors import FishdbError, InvalidInputError, NotFoundError, without_passwords
from fishdb.requests.runs import RunRequest, WhereToCompute
from fishdb.store.browsing import runs
from fishdb.store.engine.database import Database
from fishdb.web import addresses, serving
from fishdb.web.task_process import GRACE_SECONDS, Order

WAITING, RUNNING, STOPPING = UNFINISHED = ("waiting", "running", "stopping")
DONE, REFUSED, STOPPED, CRASHED = "done", "not done", "stopped", "crashed"
# -P keeps the files of the current folder from being imported.
PROGRAM = (sys.executable, "-P", "-c", "from fishdb.web.task_process import main; main()")
AGAIN = "refused_task"
"""The field by which a form is sent again only to be shown, with the error of this task."""


class SentForm(NamedTuple):
    """The address that a form was sent to, and what its fields held."""

    address: str
    fields: Sequence[tuple[str, str]]


@dataclass
class Task:
    """One request, and what has become of it.

    progress, warnings, result, error, fault: what its process has reported.
    stored: if it was cut short, the runs that its author stored while it worked.
    is_seen: its page has been shown since it finished.
    """

    number: int
    title: str
    request: WhereToCompute
    settings: bytes | None = field(repr=False)
    form: SentForm
    asked_at: datetime = field(default_factory=datetime.now)
    state: str = WAITING
    began: float | None = None
    ended: float | None = None
    progress: tuple[int, int] | None = None
    warnings: Sequence[str] = ()
    result: Any = None
    error: FishdbError | None = None
    fault: str | None = None
    exit_status: int | None = None
    stored: Sequence[dict[str, Any]] | None = None
    is_seen: bool = False

    @property
    def address(self) -> str:
        return f"/tasks/{self.number}"

    @property
    def is_finished(self) -> bool:
        return self.state not in UNFINISHED

    @property
    def seconds(self) -> float:
        """How long it has been, or was, at work."""
        return 0.0 if self.began is None else (self.ended or time.monotonic()) - self.began


class TaskQueue:
    """The tasks of one archive. A thread works through those that wait, and then ends."""

    def __init__(self, database: Database) -> None:
        self.database = database
        self.tasks: list[Task] = []
        self._lock = threading.Lock()
        self._is_working = False
        self._process: subprocess.Popen[bytes] | None = None

    def unfinished(self) -> list[Task]:
        return [task for task in self.tasks if not task.is_finished]

    def find(self, number: int) -> Task:
        if not 1 <= number <= len(self.tasks):
            raise NotFoundError(
                f"There is no task {number}. Tasks are forgotten when fishdb is closed, but the "
                "runs that they stored are in the archive."
            )
        return self.tasks[number - 1]

    def add(
        self, title: str, request: WhereToCompute, settings: bytes | None, form: SentForm
    ) -> Task:
        """Queue a task. A form that is sent twice, as by a double click, gives one task."""
        with self._lock:
            for task in self.unfinished():
                if (task.request, task.settings) == (request, settings) and task.state != STOPPING:
                    return task
            self.tasks.append(task := Task(len(self.tasks) + 1, title, request, settings, form))
            if not self._is_working:
                self._is_working = True
                threading.Thread(target=self._work, daemon=True).start()
        return task

    def stop(self, task: Task) -> None:
        """Drop a task that waits, or tell the process of the one that runs to end."""
        with self._lock:
            if task.state == WAITING:
                task.state = STOPPED
            elif task.state == RUNNING:
                task.state = STOPPING
                if self._process:
                    threading.Thread(target=_end, args=[self._process], daemon=True).start()

    def _work(self) -> None:
        while task := self._next():
            try:
                self._carry_out(task)
            except FishdbError as error:  # the archive cannot be read
                task.error = task.error or error
            except Exception:
                task.fault = without_passwords(traceback.format_exc())
            with self._lock:
                task.ended, self._process = time.monotonic(), None
                task.state = _final_state(task)
            if task.fault and task.state == CRASHED:  # an interruption can look like any fault
                sys.stderr.write(task.fault)

    def _next(self) -> Task | None:
        with self._lock:
            task = next((each for each in self.tasks if each.state == WAITING), None)
            self._is_working = task is not None
            if task:
                task.began, task.state = time.monotonic(), RUNNING
            return task

    def _carry_out(self, task: Task) -> None:
        before, location = self._newest_id(), self.database.location
        db = location.url.render_as_string(hide_password=False) if location.url else str(location)
        order = Order(db, self.database.author, task.request, task.settings)
        with _spawned() as process:
            assert process.stdin and process.stdout
            with suppress(OSError):  # it died at once, as its exit status will say
                process.stdin.write(pickle.dumps(order))
                process.stdin.flush()
            with self._lock:
                self._process = process
                if task.state == STOPPING:
                    process.stdin.close()
            with suppress(EOFError, pickle.UnpicklingError):  # a killed process ends mid-report
                while True:
                    vars(task).update(pickle.load(process.stdout))
            task.exit_status = process.wait()
        if task.result is None:
            since = self._newest_runs(self._newest_id() - before)  # ids have no gaps
            task.stored = [run for run in since if run["author"] == self.database.author]

    def _newest_runs(self, count: int) -> list[dict[str, Any]]:
        with self.database.reading() as connection:
            return list(runs.run_list().page(connection, 0, count).dicts())

    def _newest_id(self) -> int:
        return next((run["run_id"] for run in self._newest_runs(1)), 0)


def _final_state(task: Task) -> str:
    if task.result is not None:  # also where Stop came too late
        return DONE
    if task.state == STOPPING:
        return STOPPED
    return REFUSED if task.error else CRASHED


def _spawned() -> subprocess.Popen[bytes]:
    """A new task process, which finds the same fishdb as we do, and is deaf to our Ctrl-C."""
    apart: dict[str, Any] = {"process_group": 0}
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.BELOW_NORMAL_PRIORITY_CLASS
        apart = {"creationflags": flags}
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    pipe = subprocess.PIPE
    return subprocess.Popen(PROGRAM, stdin=pipe, stdout=pipe, env=environment, **apart)


def _end(process: subprocess.Popen[bytes]) -> None:
    """Have a task's process stop, and kill what is left of it and its workers after a while."""
    family = []
    with suppress(psutil.Error):
        family = psutil.Process(process.pid).children(recursive=True)
    with suppress(OSError):
        assert process.stdin
        process.stdin.close()
    with suppress(subprocess.TimeoutExpired):
        process.wait(GRACE_SECONDS + 1)
    process.kill()
    for survivor in psutil.wait_procs(family, GRACE_SECONDS)[1]:
        with suppress(psutil.Error):
            survivor.kill()


def queue() -> TaskQueue:
    """The tasks of the site that is being served."""
    return flask.current_app.extensions.setdefault("fishdb.tasks", TaskQueue(serving.writable()))


def settings_name(given: str) -> str:
    """The last part of an uploaded file's name, so that it can point to no other folder."""
    return PureWindowsPath(given).name.replace(":", "_").strip(". ") or "settings.toml"


def start(
    title: str,
    request: WhereToCompute,
    file_name: str | None = None,
    content: bytes | None = None,
) -> str:
    """Have a run, retro, diagnose, replay or refresh done, and give the address of its page.

    Call it from the `act` of `forms.respond`. If the work is then refused, the task's page can
    lead back to that form, with the error and with what was typed.

    file_name, content: an uploaded file of settings, for a run.
    """
    sent = flask.request.form
    if error := AGAIN in sent and queue().find(sent.get(AGAIN, 0, int)).error:
        raise error
    paths = (request.script, request.settings) if isinstance(request, RunRequest) else ()
    if request.run_scripts or request.cluster or any(path is not None for path in paths):
        raise InvalidInputError(
            "The site runs no script, uses no cluster, and reads no file but one that you choose "
            "in a form. Use the command line for those."
        )
    if content is not None:
        assert isinstance(request, RunRequest)
        request = replace(request, settings=settings_name(file_name or ""))
    fields = [(name, text) for name, text in sent.items(multi=True) if name != "csrf_token"]
    form = SentForm(addresses.here(), fields)
    return queue().add(title, request, content, form).address
