"""Calls an estimator. This is all that a worker runs, and it knows of no database."""

import datetime
import platform
import time
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from estimators import registry
from estimators.common.checks import checked_estimate, refits
from estimators.common.checks.peeling import YEARS_PEELED
from estimators.contract import Estimator, Input, Inputs
from estimators.errors import FitError, InputError
from estimators.result import ESTIMATE_KEY, Result, RunNote, RunWarning
from estimators.units import RunFacts
from fishdb.errors import FishdbError
from fishdb.jobs.runs import run_units
from fishdb.messages import Message, Remedy, joined
from fishdb.version import __version__
from measures.population import Population


@dataclass(frozen=True)
class Task:
    """One call of an estimator. `inputs` gives each role's places in a shared list."""

    estimator: str
    version: int
    parameters: Mapping[str, Any]
    inputs: Mapping[str, Sequence[int]]


@dataclass
class Computed:
    """A task's outcome. `is_refusal` tells a wrong call from a fit that failed."""

    started_at: datetime.datetime
    software: Mapping[str, str]
    parameters: Mapping[str, Any]
    seconds: float = 0.0
    error: str | None = None
    is_refusal: bool = False
    warnings: list[RunWarning] = field(default_factory=list)
    estimates: list[tuple[Any, ...]] = field(default_factory=list)
    covariances: list[tuple[str, str, float]] = field(default_factory=list)
    units: list[run_units.UnitRow] = field(default_factory=list)
    files: list[Any] = field(default_factory=list)
    population: Population | None = None


@cache
def software(estimator: str | None = None) -> dict[str, str]:
    """The versions of the packages that a run's numbers depend on."""
    ours = {"fishdb": __version__, "python": platform.python_version()}
    if estimator is None:
        return ours
    return (
        ours
        | {name: version(name) for name in ("numpy", "scipy", "pandas")}
        | registry.package(estimator)
    )


@cache
def _thread_pools(estimator: str) -> ThreadpoolController:
    """The thread pools of the libraries that an estimator has loaded."""
    return ThreadpoolController()


def compute(
    shared: Sequence[Input],
    task: Task,
    map_tasks: Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]] = map,
) -> Computed:
    computed = Computed(datetime.datetime.now(datetime.UTC), {}, task.parameters)
    started = time.perf_counter()
    try:
        estimator = _installed(task)
        computed.software, started = software(task.estimator), time.perf_counter()
        marks = refits.refit_parameters(estimator, task.parameters)
        own = {name: value for name, value in task.parameters.items() if name not in marks}
        given = estimator.parameters(**own)
        computed.parameters = given.model_dump(mode="json") | marks
        by_role = {role: [shared[at] for at in places] for role, places in task.inputs.items()}
        inputs = refits.with_start(estimator, Inputs(by_role, map_tasks), marks)
        # One thread gives the same sums on any worker, and small matrices gain nothing from more.
        with (
            _thread_pools(task.estimator).limit(limits=1),
            warnings.catch_warnings(action="ignore"),
        ):
            result = checked_estimate(estimator, inputs, given, marks.get(YEARS_PEELED, 0))
        resolved = {k: v for k, v in result.resolved.items() if getattr(given, k) is None}
        resolved |= result.overruled
        computed.parameters = estimator.parameters(**own | resolved).model_dump(mode="json") | marks
        facts = RunFacts(
            computed.parameters,
            {role: [each.facts for each in bound] for role, bound in inputs.by_role.items()},
        )
        # A rule that fails must do so before the run has estimates.
        declared = estimator.quantities
        units = run_units.as_declared(declared, (q.name for q in declared), facts)
        _accept_result(estimator, result, computed)
        names = {row[0] for row in computed.estimates}
        ages_of_n = (row[4] for row in computed.estimates if row[0] == "n")
        units = run_units.with_recruitment_age(declared, units, ages_of_n)
        computed.units = [row for row in units if row[0] in names]
        computed.units += run_units.of_series(declared, units, computed.estimates)
    except (InputError, FitError) as error:
        computed.error = with_remedies(str(error) or "It failed.", error.remedies)
        computed.is_refusal = isinstance(error, InputError)
    except FishdbError:
        raise
    except Exception as error:  # any package's estimator may have a bug, and the sweep must go on
        computed.error = f"{type(error).__name__}: {error}"
    computed.seconds = time.perf_counter() - started
    return computed


def _installed(task: Task) -> Estimator[Any]:
    if (
        not registry.is_installed(task.estimator)
        or registry.version(task.estimator) != task.version
    ):
        raise InputError(
            f"A worker lacks {task.estimator} version {task.version}. Install the same "
            "packages on all."
        )
    return registry.load(task.estimator)


def plain_rows(frame: pd.DataFrame) -> list[tuple[Any, ...]]:
    """A frame's rows as tuples of Python's own values, with None for what is missing."""
    columns = (cells.to_numpy(dtype=object, na_value=None).tolist() for _, cells in frame.items())
    return list(zip(*columns, strict=True))


def _accept_result(estimator: Estimator[Any], result: Result, computed: Computed) -> None:
    """Check an estimator's result, and put it into `computed` as plain rows."""
    estimates, covariance = result.estimates, result.covariance
    estimates["series"] = pd.Series(
        [None if pd.isna(s) or s == "" else str(s) for s in estimates["series"]], dtype=object
    )
    if undeclared := sorted(set(estimates["quantity"]) - {q.name for q in estimator.quantities}):
        raise FitError(
            f"{estimator.name} gave quantities that it does not declare: {', '.join(undeclared)}."
        )
    if estimates.duplicated(ESTIMATE_KEY).any() or (estimates["se"] < 0).any():
        raise FitError(
            f"{estimator.name} gave two estimates of one thing, or a negative standard error."
        )
    if estimates.empty:
        raise FitError(" ".join(["There is no estimate.", *(w.message for w in result.warnings)]))
    if covariance is not None:
        if not np.isfinite(covariance.to_numpy(float)).all() or not covariance.index.is_unique:
            raise FitError(
                f"{estimator.name} gave a covariance that is not finite, or repeats a name."
            )
        computed.covariances = [
            (str(a), str(b), float(value)) for (a, b), value in covariance.stack().items()
        ]
    computed.warnings = [_worded(each, result) for each in result.warnings]
    computed.estimates, computed.population = plain_rows(estimates), result.population


def _worded(warning: tuple[str, str], result: Result) -> RunWarning:
    """A warning or note with its remedies. A plug-in may have appended a plain pair."""
    code, message = map(str, warning)
    level = RunNote if isinstance(warning, RunNote) else RunWarning
    return level(code, with_remedies(message, result.remedies.get(level(code, message), ())))


def with_remedies(message: str, remedies: Sequence[Mapping[str, Any]]) -> str:
    """An estimator's message, followed by what to give instead."""
    if not remedies:
        return message
    return Message(message, " Give ", joined(", or ", (Remedy(**each) for each in remedies)), ".")
