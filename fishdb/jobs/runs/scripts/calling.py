"""Calls a script, as `computing` calls an estimator. A worker runs this, with no database."""

import codecs
import datetime
import tempfile
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from estimators.common.checks import input_runs, peeling
from estimators.common.population.summaries import STOCK_HEADLINE
from estimators.contract import Input, Inputs
from estimators.errors import FitError
from estimators.result import Result
from fishdb.errors import InvalidInputError
from fishdb.files import safe_names
from fishdb.jobs.runs.computing import Computed, software
from fishdb.jobs.runs.scripts import declaration, folder, interpreters, process, results
from fishdb.jobs.runs.scripts.declaration import (
    FILE,
    FIRST_YEAR,
    LAST_YEAR,
    TIME_LIMIT,
    USUAL_TIME_LIMIT,
    YEARS_PEELED,
)
from fishdb.jobs.runs.scripts.withholding import environment
from fishdb.messages import Remedy


@dataclass(frozen=True)
class ScriptTask:
    """All that a worker needs to run a script once.

    inputs: places in the list that all tasks share. withheld: names of environment variables.
    """

    content: bytes
    parameters: Mapping[str, Any]
    inputs: Mapping[str, int]
    withheld: Collection[str]


@dataclass
class ScriptOutcome:
    """A script's results and its log, which has yet to be cleared of passwords."""

    computed: Computed
    log: str = ""


def call(shared: Sequence[Input], task: ScriptTask) -> ScriptOutcome:
    """Run the script in a new folder, and read what it left."""
    parameters = {TIME_LIMIT: USUAL_TIME_LIMIT, **task.parameters}
    outcome = ScriptOutcome(Computed(datetime.datetime.now(datetime.UTC), {}, parameters))
    computed, started = outcome.computed, time.perf_counter()
    try:
        interpreter = interpreters.find(interpreters.language_of(parameters[FILE]))
    except InvalidInputError as error:
        computed.error, computed.is_refusal = error.message, True
        return outcome
    computed.software = software() | {"interpreter": interpreter.version}
    inputs = _peeled({name: shared[at] for name, at in task.inputs.items()}, parameters)
    computed.warnings = _input_warnings(inputs).warnings
    with tempfile.TemporaryDirectory(prefix="fishdb-", ignore_cleanup_errors=True) as top:
        work, log = Path(top, "work"), Path(top, "log")
        folder.lay_out(work, inputs, declaration.handed_over(parameters))
        status = _run(interpreter.program, task, work, log, parameters[TIME_LIMIT])
        outcome.log = folder.text_within(log, folder.LOG_BYTES)
        computed.warnings += folder.warnings_left(work)
        try:
            _require_success(status, parameters)
            _store_years(results.read_into(work, computed), computed)
        except (FitError, InvalidInputError) as error:
            message = error.message if isinstance(error, InvalidInputError) else str(error)
            computed.error, computed.estimates, computed.units = message, [], []
    computed.seconds = time.perf_counter() - started
    return outcome


def _peeled(inputs: dict[str, Input], parameters: Mapping[str, Any]) -> dict[str, Input]:
    """The inputs without any peeled years, so that a script need not know that it is a peel."""
    if not (peeled := parameters.get(YEARS_PEELED)):
        return inputs
    return {
        name: peeling.cut_input(source, parameters[LAST_YEAR], datetime.MAXYEAR, peeled)
        for name, source in inputs.items()
    }


def _input_warnings(inputs: Mapping[str, Input]) -> Result:
    result = Result()
    input_runs.pass_on_warnings(Inputs({name: [source] for name, source in inputs.items()}), result)
    for name, source in inputs.items():
        if (multiplier := source.attributes.get("multiplier", 1)) != 1:
            result.note(
                "as-stored",
                f"inputs/{name}.csv is as stored: its multiplier of {multiplier:g} is the "
                "script's to apply.",
            )
    return result


def _run(program: str, task: ScriptTask, work: Path, log: Path, time_limit: float) -> int | None:
    # A stored name may be anything. With a folder before it, it is never taken for an option.
    script = Path("..", "script", safe_names([task.parameters[FILE]])[0].name)
    (work.parent / "script").mkdir()
    # Notepad may begin a file with a mark that R cannot parse.
    (work / script).write_bytes(task.content.removeprefix(codecs.BOM_UTF8))
    variables = environment(task.withheld) | {
        "PWD": str(work),
        "PYTHONUNBUFFERED": "1",  # or a script that is killed loses the end of its log
        "PYTHONUTF8": "1",
    }
    return process.run([program, str(script)], work, variables, log, time_limit)


def _require_success(status: int | None, parameters: Mapping[str, Any]) -> None:
    name = parameters[FILE]
    if status is None:
        raise InvalidInputError(
            f"{name} was stopped at its time limit of {parameters[TIME_LIMIT]:g} s. ",
            Remedy(time_limit=...),
            " gives it longer.",
        )
    if status:
        how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
        raise FitError(f"{name} {how}.")


def _store_years(estimates: pd.DataFrame, computed: Computed) -> None:
    """Keep the years that `retro` can peel. Mean F comes first: SSB may go a year further."""
    totals = estimates[estimates["series"].isna() & estimates["year"].notna()]
    by_quantity = (totals["year"][totals["quantity"] == name] for name in STOCK_HEADLINE)
    years = next((own for own in by_quantity if len(own)), None)
    span = {} if years is None else {FIRST_YEAR: int(years.min()), LAST_YEAR: int(years.max())}
    parameters = computed.parameters
    if parameters.get(YEARS_PEELED) and span.get(LAST_YEAR) != parameters[LAST_YEAR]:
        raise FitError(
            f"This peel should end in {parameters[LAST_YEAR]}, but the results of "
            f"{parameters[FILE]} do not. Let it take its years from its inputs."
        )
    computed.parameters = {**parameters, **span}
