"""Which script a request means: a file that the user names, or the one kept with a past run."""

import os
from collections.abc import Mapping, Sequence
from hashlib import sha256
from pathlib import Path
from typing import Any, NamedTuple

from estimators import registry
from estimators.result import RunNote
from fishdb.errors import InvalidInputError
from fishdb.formats.grids import sources
from fishdb.jobs.runs.scripts import declaration, interpreters
from fishdb.jobs.runs.scripts.declaration import CHOSEN, FILE, TIME_LIMIT, UNITS, ScriptEstimator
from fishdb.kinds import KINDS
from fishdb.messages import Message, Option, Placeholder, Remedy
from fishdb.requests.runs import RunRequest
from fishdb.store.data.kept_files import KEPT_BYTES
from fishdb.store.runs.run_reader import SCRIPT, SCRIPT_HASH, StoredRun


class ChosenScript(NamedTuple):
    """A script to run. `content` is None for a stored one. `settings` join its parameters."""

    estimator: ScriptEstimator
    settings: dict[str, Any]
    content: bytes | None
    notes: Sequence[RunNote] = ()


def choose(request: RunRequest, past: StoredRun | None) -> ChosenScript | None:
    """The script to run, or None for any other estimator, even one that is called `script`."""
    name, script = request.estimator, Remedy(script=Placeholder("FILE"))
    past = past if past and past.is_script else None
    if name != SCRIPT or not (request.script is not None or past):
        if name == SCRIPT and not registry.is_installed(SCRIPT):
            raise InvalidInputError("Name the R or Python file, with ", script, ".")
        if request.script is not None or request.time_limit or request.units:
            raise InvalidInputError(
                Option("script"),
                ", ",
                Option("time_limit"),
                " and ",
                Option("units"),
                " are only for 'run script ",
                script,
                "'.",
            )
        return None
    settings = {key: past.given[key] for key in CHOSEN if key in past.given} if past else {}
    content = None
    if request.script is not None:
        file_name, content = _read(request.script)
        settings |= {FILE: file_name, SCRIPT_HASH: sha256(content).hexdigest()}
    notes = []
    if past and content is not None and settings[SCRIPT_HASH] != past.parameters[SCRIPT_HASH]:
        # What a script's numbers are in is a fact about that script alone.
        old = settings.pop(UNITS, {})
        if left := {name: old[name] for name in old if name not in request.units}:
            said = f"This is not the script of run {past.run_id}, so its units were not taken."
            notes.append(
                RunNote("as-read", Message(f"{said} If they hold, give ", Remedy(units=left), "."))
            )
    if request.time_limit is not None:
        settings[TIME_LIMIT] = request.time_limit
    if request.units:
        settings[UNITS] = {**settings.get(UNITS, {}), **request.units}
    return ChosenScript(
        declaration.estimator(_input_names(past, request.inputs, request.sweep)),
        settings,
        content,
        notes,
    )


def _read(file: str | os.PathLike[str]) -> tuple[str, bytes]:
    path = Path(file).expanduser()
    interpreters.language_of(path.name)
    source = sources.checked(path)
    if source.size > KEPT_BYTES:
        raise InvalidInputError(
            f"{path.name} is over {KEPT_BYTES // 10**6} MB, too large to keep with each run. "
            "Import its data, and give them with ",
            Option("inputs"),
            ".",
        )
    return path.name, b"".join(source.blocks())


def _input_names(
    past: StoredRun | None, inputs: Mapping[str, Sequence[str]], sweep: Mapping[str, Sequence[Any]]
) -> list[str]:
    """The script's inputs. It declares none, so a sweep is of one if its values name a kind."""
    prefixes = tuple(f"{kind}:" for kind in (*KINDS, "run"))
    swept = [
        name
        for name, values in sweep.items()
        if all(hasattr(v, "run_id") or str(v).startswith(prefixes) for v in values)
    ]
    if any("*" in names for names in inputs.values()):
        raise InvalidInputError(
            "A script's input is one file, so * cannot stand for it. Name each."
        )
    names = list(
        dict.fromkeys([*(declaration.input_names_of(past) if past else ()), *inputs, *swept])
    )
    declaration.require_file_names(names)
    return names
