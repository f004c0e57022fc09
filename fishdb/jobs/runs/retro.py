"""Retrospective analysis: a run again with its last years peeled off, and Mohn's rho."""

from dataclasses import replace
from typing import Any

from estimators.contract import Estimator
from fishdb.errors import InvalidInputError, RunFailedError, listed
from fishdb.jobs.outcomes import Progress
from fishdb.jobs.runs import catalogue, running
from fishdb.jobs.runs.running import Planned, RunRequest
from fishdb.jobs.runs.workers import Workers
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun

FEWEST_YEARS = 3


def peelable(base: StoredRun) -> Estimator[Any]:
    estimator = None if base.origin == "record" else catalogue.load(base.estimator)
    if estimator is None or not estimator.can_peel or base.error:
        raise InvalidInputError(
            f"Run {base.run_id} cannot be peeled. retro takes a vpa or scca run that succeeded."
        )
    if base.estimator_version != estimator.version:
        raise InvalidInputError(
            f"Run {base.run_id} is from another version of {base.estimator}. Run it again first."
        )
    return estimator


def plan_peels(base: StoredRun, peels: int) -> list[Planned]:
    """On the base run's data and with its resolved parameters, so that only the years differ."""
    estimator = peelable(base)
    first, last = base.parameters["first_year"], base.parameters["last_year"]
    if not 1 <= peels <= (most := last - first + 1 - FEWEST_YEARS):
        raise InvalidInputError(
            f"Run {base.run_id} covers {first}–{last}, so it allows 1 to {most} peels."
        )
    given = frozenset(
        {"last_year", *(name for name, value in base.parameters.items() if value is not None)}
    )
    return [
        Planned(
            estimator=estimator,
            stock=base.stock,
            label=f"{base.label}:peel={peel}",
            revision=base.revision or 0,
            parameters=base.parameters | {"last_year": last - peel},
            given=given,
            inputs=base.inputs,
            origin="peel",
        )
        for peel in range(1, peels + 1)
    ]


def retro(
    database: Database,
    reference: int | str,
    peels: int,
    workers: Workers,
    progress: Progress | None = None,
) -> int:
    """Give the id of the run that holds rho. It shares a batch with the peels."""
    with database.reading() as connection:
        base = run_reader.find(connection, reference)
    if base.mark == "withdrawn":
        raise InvalidInputError(f"Run {base.run_id} is withdrawn.")
    run_ids = running.execute(database, plan_peels(base, peels), workers, progress, is_batch=True)
    with database.reading() as connection:
        runs = [run_reader.read(connection, run_id) for run_id in run_ids]
        if failed := [run for run in runs if run.error]:
            raise RunFailedError(
                "There is no rho, as peels failed (run "
                f"{listed(run.run_id for run in failed)}): {failed[0].error}",
                failed[0].run_id,
            )
        inputs = {"base": [f"run:{base.run_id}"], "peels": [f"run:{run_id}" for run_id in run_ids]}
        (rho,) = running.plan(
            connection, RunRequest("retro", base.stock, inputs, label=f"{base.label}:retro")
        )
    rho = replace(rho, origin="peel", revision=base.revision or 0)
    return running.execute(database, [rho], Workers(), batch_id=runs[0].batch_id)[0]
