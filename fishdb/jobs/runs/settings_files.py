"""Reads a run's parameters from a file, as if each had been given with --set."""

import os
import re
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from estimators.contract import Estimator
from fishdb.errors import InvalidInputError
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.decoding import all_lines
from fishdb.jobs.runs import parameters


class Setting(NamedTuple):
    name: str
    value: Any
    line: int


class Format(NamedTuple):
    """`settings` is given the file's name and lines, and words its own errors with them."""

    recognises: Callable[[Sequence[str], Estimator[Any]], bool]
    settings: Callable[[str, Sequence[str]], list[Setting]]


def _toml_settings(file_name: str, lines: Sequence[str]) -> list[Setting]:
    try:
        values = tomllib.loads("\n".join([*lines, ""]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = found[1] if (found := re.match(r"line (\d+)", place)) else len(lines)
        raise InvalidInputError(
            f"{file_name}, line {line}: this is not valid TOML ({cause}). Write each parameter "
            'once, as in m = 0.2, f_bar_ages = [2, 4] or equation = "pope".'
        ) from None
    return [Setting(name, value, _toml_line(name, lines)) for name, value in values.items()]


def _toml_line(name: str, lines: Sequence[str]) -> int:
    start = re.compile(rf"""[\s\[]*["']?{re.escape(name)}["']?\s*[=.\]]""")
    return next((number for number, line in enumerate(lines, 1) if start.match(line)), 1)


FORMATS = (Format(lambda lines, estimator: True, _toml_settings),)
"""The first that recognises a file reads it. TOML takes any, so it comes last."""


def read(path: str | os.PathLike[str], estimator: Estimator[Any]) -> dict[str, Any]:
    """Each value is checked by itself: what the file leaves out may be given elsewhere."""
    source = sources.checked(Path(path).expanduser())
    lines = all_lines(source, ReadOptions(), [])
    form = next(form for form in FORMATS if form.recognises(lines, estimator))
    values = {}
    for name, value, line in form.settings(source.name, lines):
        try:
            values[name] = parameters.checked_alone(estimator, name, parameters.as_json(value))
        except InvalidInputError as error:
            raise InvalidInputError(f"{source.name}, line {line}: {error}") from None
    return values
