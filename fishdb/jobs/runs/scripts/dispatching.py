"""Turns planned runs of a script into tasks, and what comes back into runs that can be stored."""

from __future__ import annotations

import json
import os
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import sqlalchemy as sa

from estimators.contract import Input
from fishdb.errors import InvalidInputError
from fishdb.jobs.runs.computing import Computed
from fishdb.jobs.runs.scripts import declaration, stored
from fishdb.jobs.runs.scripts.declaration import BASE, FILE, TIME_LIMIT, USUAL_TIME_LIMIT
from fishdb.jobs.runs.scripts.withholding import Secrets
from fishdb.jobs.runs.workers import Workers
from fishdb.messages import Option
from fishdb.requests.value_types import SECONDS
from fishdb.store.data import kept_files
from fishdb.store.data.kept_files import OriginalFile
from fishdb.store.engine.location import Location

# Every run imports this module, but only a script needs `calling` and its readers of results.
if TYPE_CHECKING:
    from fishdb.jobs.runs.scripts.calling import ScriptOutcome, ScriptTask

LOG_NAME = "script.log"
LOG_END_LINES, LOG_END_CHARACTERS = 12, 2000


class ScriptCall(NamedTuple):
    """One run of a script. `content` is None for a stored script, whose file was not named."""

    content: bytes | None
    parameters: Mapping[str, Any]
    inputs: Mapping[str, Sequence[int]]


class ScriptRunner:
    """Runs scripts on the workers. All is checked when it is made, before any script starts."""

    def __init__(
        self,
        connection: sa.Connection,
        location: Location,
        calls: Sequence[ScriptCall],
        workers: Workers,
    ) -> None:
        self.workers, self.secrets = workers, Secrets.of(connection, location)
        self.withheld = self.secrets.variables(os.environ)
        self.tasks = [self._task(connection, call) for call in calls]

    def _task(self, connection: sa.Connection, call: ScriptCall) -> ScriptTask:
        from fishdb.jobs.runs.scripts.calling import ScriptTask

        parameters, content = call.parameters, call.content
        if content is None:
            content = stored.content_to_run(connection, parameters, self.workers.run_scripts)
        own = json.dumps(declaration.handed_over(parameters), ensure_ascii=False)
        for what, text in ((parameters[FILE], _text(content)), ("A parameter", own)):
            if self.secrets.are_in(text):
                raise InvalidInputError(
                    f"{what} holds a database password, and would be kept with the run. Take it "
                    "out, and give the script its data with ",
                    Option("inputs"),
                    ".",
                )
        inputs = {name: places[0] for name, places in call.inputs.items() if name != BASE}
        declaration.require_file_names(inputs)
        SECONDS.convert(parameters.get(TIME_LIMIT, USUAL_TIME_LIMIT))
        return ScriptTask(content, parameters, inputs, self.withheld)

    def computed(self, shared: Sequence[Input]) -> Iterator[Computed]:
        from fishdb.jobs.runs.scripts import calling

        for at, outcome in enumerate(self.workers.map(calling.call, shared, self.tasks)):
            yield self._to_store(self.tasks[at], outcome)

    def _to_store(self, task: ScriptTask, outcome: ScriptOutcome) -> Computed:
        computed, masked = outcome.computed, self.secrets.masked
        log = masked(outcome.log)
        if computed.error:
            end = "\n".join(log.rstrip().splitlines()[-LOG_END_LINES:])[-LOG_END_CHARACTERS:]
            computed.error = masked(computed.error) + (end and f" Its log ends:\n{end}")
        computed.warnings = [w._replace(message=masked(w.message)) for w in computed.warnings]
        computed.files = [
            kept_files.packed(task.parameters[FILE], [task.content], keep=True),
            kept_files.packed(LOG_NAME, [log.encode()], keep=True),
            *map(self._without_secrets, computed.files),
        ]
        return computed

    def _without_secrets(self, file: OriginalFile) -> OriginalFile:
        is_unsafe = file.packed and self.secrets.are_in(_text(zlib.decompress(file.packed)))
        return replace(file, packed=None) if is_unsafe else file


def _text(content: bytes) -> str:
    return content.decode(errors="replace")
