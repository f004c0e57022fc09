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
from fishdb.formats.stocks.asap_file import AsapFile, looks_like_asap, parse
from fishdb.jobs.runs.settings import parameters
from fishdb.jobs.runs.settings.model_cfg.entries import looks_like_model_cfg


class Setting(NamedTuple):
    name: str
    value: Any
    line: int | None = None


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
    """Parameters that depend on which inputs are bound, and a note on how they were paired.

    left_out: the role and name of each input that the file switches off.
    """

    values: dict[str, Any]
    note: RunWarning
    left_out: Collection[tuple[str, str]] = ()


class SettingsFile(NamedTuple):
    """A TOML file has `values`. Another program's can only be `paired` with a run's inputs."""

    values: dict[str, Any]
    paired: Callable[[Inputs], Paired] | None = None


def read(
    path: str | os.PathLike[str], estimator: Estimator[Any], overruled: Collection[str] = ()
) -> SettingsFile:
    """The settings of a file. `overruled` names those that the run is given in their place."""
    source = sources.checked(Path(path).expanduser())
    lines = all_lines(source, ReadOptions(), [])
    if looks_like_model_cfg(lines):
        _require_suits(f"{source.name} is a configuration of SAM", "state-space", estimator)
        return _model_cfg(source.name, lines, estimator, overruled)
    if looks_like_asap(lines):
        file = parse(source.name, lines)
        _require_suits(f"{source.name} is a data file of ASAP", "multi-fleet", estimator)
        return _asap_dat(source.name, file, estimator, overruled)
    settings = [s for s in _toml_settings(source.name, lines) if s.name not in overruled]
    return SettingsFile(_checked(source.name, settings, estimator))


def _require_suits(what: str, suited: str, estimator: Estimator[Any]) -> None:
    if estimator.name != suited:
        raise InvalidInputError(f"{what}, which suits {suited}, not {estimator.name}.")


def _asap_dat(
    file_name: str, file: AsapFile, estimator: Estimator[Any], overruled: Collection[str]
) -> SettingsFile:
    from fishdb.jobs.runs.settings.asap_dat.pairing import Pairing  # it loads the estimator

    if file.settings_fault:
        raise file.settings_fault

    def paired(inputs: Inputs) -> Paired:
        pairing = Pairing(file_name, file, inputs, overruled)
        found = {k: v for k, v in pairing.parameters().items() if k not in overruled}
        settings = [Setting(name, value) for name, value in found.items() if value is not None]
        values = dict.fromkeys(found) | _checked(file_name, settings, estimator)
        return Paired(values, pairing.note(), pairing.left_out)

    return SettingsFile({}, paired)


def _model_cfg(
    file_name: str, lines: Sequence[str], estimator: Estimator[Any], overruled: Collection[str]
) -> SettingsFile:
    from fishdb.jobs.runs.settings.model_cfg.translation import (
        OFF_UNLESS_SET,
        ModelCfg,
    )  # it loads the estimator

    file = ModelCfg(file_name, lines, overruled)

    def paired(inputs: Inputs) -> Paired:
        found = file.translated(inputs.all("catch"), inputs.all("index"))
        settings = [Setting(name, value, entry.line) for name, value, entry in found]
        pairing, idle = file.pairing(inputs.all("index")), file.idle_correlations()
        note = (
            RunWarning("settings-rows", f"{pairing} {idle}")
            if idle
            else RunNote("settings-rows", pairing)
        )
        values = _checked(file_name, settings, estimator)
        return Paired(dict.fromkeys(OFF_UNLESS_SET) | values, note)

    return SettingsFile({}, paired)
