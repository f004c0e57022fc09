"""Reads a run's parameters from a file, as if each had been given by itself."""

import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from estimators.contract import Estimator, Inputs
from estimators.result import RunNote, RunWarning
from fishdb.errors import InvalidInputError, Place
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.decoding import all_lines
from fishdb.jobs.runs.settings import parameters
from fishdb.jobs.runs.settings.model_cfg.entries import looks_like_model_cfg


class Setting(NamedTuple):
    name: str
    value: Any
    line: int


def _toml_settings(file_name: str, lines: Sequence[str]) -> list[Setting]:
    try:
        values = tomllib.loads("\n".join([*lines, ""]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = found[1] if (found := re.match(r"line (\d+)", place)) else len(lines)
        raise InvalidInputError(
            f"this is not valid TOML ({cause}). Write each parameter "
            'once, as in m = 0.2, f_bar_ages = [2, 4] or equation = "pope".',
            place=Place(file_name, int(line)),
        ) from None
    return [Setting(name, value, _toml_line(name, lines)) for name, value in values.items()]


def _toml_line(name: str, lines: Sequence[str]) -> int:
    start = re.compile(rf"""[\s\[]*["']?{re.escape(name)}["']?\s*[=.\]]""")
    return next((number for number, line in enumerate(lines, 1) if start.match(line)), 1)


def _checked(
    file_name: str, settings: Iterable[Setting], estimator: Estimator[Any]
) -> dict[str, Any]:
    """The file's values, each checked by itself: what it leaves out may be given elsewhere."""
    values = {}
    for name, value, line in settings:
        try:
            values[name] = parameters.checked_alone(estimator, name, parameters.as_json(value))
        except InvalidInputError as error:
            raise InvalidInputError(error.cause, place=Place(file_name, line)) from None
    return values


class Paired(NamedTuple):
    """Parameters that depend on which inputs are bound, and a note on how they were paired."""

    values: dict[str, Any]
    note: RunWarning


class SettingsFile(NamedTuple):
    """A TOML file has `values`. A `model.cfg` can only be `paired` with a run's inputs."""

    values: dict[str, Any]
    paired: Callable[[Inputs], Paired] | None = None


def read(
    path: str | os.PathLike[str], estimator: Estimator[Any], overruled: Collection[str] = ()
) -> SettingsFile:
    """The settings of a file. `overruled` names those that the run is given in their place."""
    source = sources.checked(Path(path).expanduser())
    lines = all_lines(source, ReadOptions(), [])
    if not looks_like_model_cfg(lines):
        settings = [s for s in _toml_settings(source.name, lines) if s.name not in overruled]
        return SettingsFile(_checked(source.name, settings, estimator))
    if estimator.name != "state-space":
        raise InvalidInputError(
            f"{source.name} is a configuration of SAM, which suits state-space, not "
            f"{estimator.name}."
        )
    from fishdb.jobs.runs.settings.model_cfg.translation import (
        OFF_UNLESS_SET,
        ModelCfg,
    )  # it loads the estimator

    file = ModelCfg(source.name, lines, overruled)

    def paired(inputs: Inputs) -> Paired:
        found = file.translated(inputs.all("catch"), inputs.all("index"))
        settings = [Setting(name, value, entry.line) for name, value, entry in found]
        pairing, idle = file.pairing(inputs.all("index")), file.idle_correlations()
        note = (
            RunWarning("settings-rows", f"{pairing} {idle}")
            if idle
            else RunNote("settings-rows", pairing)
        )
        values = _checked(source.name, settings, estimator)
        return Paired(dict.fromkeys(OFF_UNLESS_SET) | values, note)

    return SettingsFile({}, paired)
