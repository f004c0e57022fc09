"""A script as an estimator: it takes the inputs and parameters that the user names.

What fishdb knows of the script stands among the run's parameters, under names with a dot. So a
changed script makes a different run, wherever runs are compared.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NoReturn, Self

from pydantic import ConfigDict, model_validator

from estimators.common.checks.refits import BASE
from estimators.contract import Estimator, Parameters, Role
from fishdb.errors import InvalidInputError
from fishdb.files import WINDOWS_DEVICE
from fishdb.kinds import KINDS
from fishdb.store.runs.run_reader import SCRIPT, SCRIPT_HASH, StoredRun

VERSION = 1
PREFIX = f"{SCRIPT}."
FILE, TIME_LIMIT, UNITS = "script.file", "script.time_limit", "script.units"
CHOSEN = (FILE, SCRIPT_HASH, TIME_LIMIT, UNITS)
"""What the user chose, and a run `like` this one takes over."""

FIRST_YEAR, LAST_YEAR = "script.first_year", "script.last_year"
YEARS_PEELED = "script.years_peeled"
USUAL_TIME_LIMIT = 3600


class AnyParameters(Parameters):
    """A script's parameters, which may have any name that is not fishdb's own."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="after")
    def _none_is_ours(self) -> Self:
        for name in self.model_extra or ():
            if name.startswith(PREFIX) or not name or not name.isprintable():
                raise ValueError(
                    f"{name!r} cannot name a parameter. Use plain text that does not begin "
                    f"with '{PREFIX}'."
                )
        return self


class ScriptEstimator(Estimator[AnyParameters]):
    """A script's estimator, as against another package's that is also called `script`."""


def _not_called(*_: object) -> NoReturn:
    raise TypeError("A script runs in a process of its own, through running.compute_all.")


def estimator(input_names: Iterable[str]) -> ScriptEstimator:
    """The estimator that stands for a script with these inputs."""
    return ScriptEstimator(
        name=SCRIPT,
        version=VERSION,
        summary="Your own R or Python script",
        citation="",
        roles=tuple(
            Role(name, "an input of the script", tuple(KINDS), runs=("*",), is_optional=True)
            for name in dict.fromkeys(input_names)
        ),
        parameters=AnyParameters,
        quantities=(),
        estimate=_not_called,
        can_peel=True,
    )


def input_names_of(run: StoredRun) -> list[str]:
    """The names of a script run's inputs, without the link of a diagnosis to its base run."""
    return [each.role for each in run.inputs if each.role != BASE]


def require_file_names(input_names: Iterable[str]) -> None:
    """Refuse an input's name that could not be inputs/NAME.csv on every system."""
    seen = set()
    for name in input_names:
        if not re.fullmatch(r"\w[\w.-]{0,49}", name) or WINDOWS_DEVICE.fullmatch(name):
            raise InvalidInputError(
                f"{name!r} cannot name a script's input, as it names a file. Use up to 50 "
                "letters, digits, - and _."
            )
        if name == BASE:
            raise InvalidInputError(f"'{BASE}' is kept for peels. Give the input another name.")
        if name.casefold() in seen:
            raise InvalidInputError(f"Two inputs are called {name}, but for capitals.")
        seen.add(name.casefold())


def handed_over(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that the script is given, without those that fishdb keeps about it."""
    return {name: value for name, value in parameters.items() if not name.startswith(PREFIX)}


def parameters_ending(parameters: Mapping[str, Any], year: int) -> dict[str, Any]:
    """A peel's parameters. A `last_year` of the script's own moves back as far."""
    years = parameters[LAST_YEAR] - year
    peeled = {**parameters, LAST_YEAR: year, YEARS_PEELED: parameters.get(YEARS_PEELED, 0) + years}
    if type(parameters.get("last_year")) is int:
        peeled["last_year"] -= years
    return peeled
