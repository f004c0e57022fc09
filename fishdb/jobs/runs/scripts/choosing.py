"""Which script a request means: a file that the user names, or the one kept with a past run."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from estimators import registry
from estimators.result import RunNote
from fishdb.errors import InvalidInputError
from fishdb.formats.grids import sources
from fishdb.jobs.runs.scripts import declaration, interpreters
from fishdb.jobs.runs.scripts.declaration import CHOSEN, FILE, TIME_LIMIT, UNITS, ScriptEstimator
from fishdb.kinds import KINDS
from fishdb.store.data.kept_files import KEPT_BYTES
from fishdb.store.runs.run_reader import SCRIPT, SCRIPT_HASH, StoredRun


@dataclass(frozen=True)
class ScriptOptions:
    file: str | os.PathLike[str] | None = None
    time_limit: float | None = None
    units: Mapping[str, str] = field(default_factory=dict)


class Chosen(NamedTuple):
    """`content` is there only if the user named the file. `settings` join the parameters."""

    estimator: ScriptEstimator
    settings: dict[str, Any]
    content: bytes | None
    notes: Sequence[RunNote] = ()


def choose(
    name: str,
    options: ScriptOptions,
    past: StoredRun | None,
    inputs: Mapping[str, Sequence[str]],
    sweep: Mapping[str, Sequence[Any]],
) -> Chosen | None:
    """None for any other estimator, such as another package's that is called `script`."""
    past = past if past and past.is_script else None
    if name != SCRIPT or not (options.file is not None or past):
        if name == SCRIPT and not registry.is_installed(SCRIPT):
            raise InvalidInputError("Name the R or Python file, with --script FILE.")
        if options != ScriptOptions():
            raise InvalidInputError(
                "--script, --time-limit and --unit are only for 'run script --script FILE'."
            )
        return None
    settings = {key: past.given[key] for key in CHOSEN if key in past.given} if past else {}
    content = None
    if options.file is not None:
        file_name, content = _read(options.file)
        settings |= {FILE: file_name, SCRIPT_HASH: sha256(content).hexdigest()}
    notes = []
    if past and content is not None and settings[SCRIPT_HASH] != past.parameters[SCRIPT_HASH]:
        # What a script's numbers are in is a fact about that script alone.
        old = settings.pop(UNITS, {})
        if left := [f"--unit {name}={old[name]}" for name in old if name not in options.units]:
            said = f"This is not the script of run {past.run_id}, so its units were not taken."
            notes.append(RunNote("as-read", f"{said} If they hold, give {' '.join(left)}."))
    if options.time_limit is not None:
        settings[TIME_LIMIT] = checked_time_limit(options.time_limit)
    if options.units:
        settings[UNITS] = {**settings.get(UNITS, {}), **_checked_units(options.units)}
    return Chosen(
        declaration.estimator(_input_names(past, inputs, sweep)), settings, content, notes
    )


def _read(file: str | os.PathLike[str]) -> tuple[str, bytes]:
    path = Path(file).expanduser()
    interpreters.language_of(path.name)
    source = sources.checked(path)
    if source.size > KEPT_BYTES:
        raise InvalidInputError(
            f"{path.name} is over {KEPT_BYTES // 10**6} MB, too large to keep with each run. "
            "Import its data, and give them with --input."
        )
    return path.name, b"".join(source.blocks())


def checked_time_limit(seconds: Any) -> float:
    if type(seconds) not in (int, float) or not isfinite(seconds) or seconds <= 0:
        raise InvalidInputError(f"The time limit must be seconds, above 0, not {seconds!r}.")
    return int(seconds) if seconds == int(seconds) else float(seconds)


def _checked_units(units: Mapping[str, str]) -> Mapping[str, str]:
    """Said now, and not after a fit of an hour."""
    for name, unit in units.items():
        if not isinstance(unit, str) or not unit.strip() or not unit.isprintable():
            raise InvalidInputError(f"--unit {name} needs the name of a unit, such as t.")
    return units


def _input_names(
    past: StoredRun | None, inputs: Mapping[str, Sequence[str]], sweep: Mapping[str, Sequence[Any]]
) -> list[str]:
    """A script declares no roles, so a sweep is of an input where its values name their kind."""
    prefixes = tuple(f"{kind}:" for kind in (*KINDS, "run"))
    swept = [
        name
        for name, values in sweep.items()
        if hasattr(values, "__len__")
        and all(hasattr(v, "run_id") or str(v).startswith(prefixes) for v in values)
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
