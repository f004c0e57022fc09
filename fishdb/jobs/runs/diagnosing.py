"""A run's diagnostics as one batch: peels, each index left out, jittered starts, and a summary."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from estimators.common.checks import refits
from estimators.common.checks.refits import BASE, JITTER_SEED
from estimators.contract import RUN_KIND, Estimator
from fishdb.errors import InvalidInputError
from fishdb.jobs.runs import catalogue, retro, running
from fishdb.jobs.runs.running import Planned
from fishdb.jobs.runs.workers import Workers
from fishdb.kinds import kinds_about
from fishdb.requests.runs import DiagnoseRequest
from fishdb.store.engine.database import Database
from fishdb.store.engine.valid_names import checked_label
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_writer import RunInput

SUMMARY = "diagnostics"
USUAL_PEELS = 5
TUNING_KINDS = ("index", "tagging-f", RUN_KIND)


def diagnosable(base: StoredRun) -> Estimator[Any]:
    """The run's estimator, or an error that says why the run cannot be diagnosed."""
    estimator = retro.peelable(base, "diagnose")
    if base.mark == "withdrawn":
        raise InvalidInputError(f"Run {base.run_id} is withdrawn.")
    if base.origin == "peel":
        raise InvalidInputError(f"Run {base.run_id} is a peel. Diagnose the run on all years.")
    return estimator


def plan_refits(base: StoredRun, request: DiagnoseRequest) -> dict[str, list[Planned]]:
    """The diagnostic runs that apply to the model, by their role in the summary."""
    estimator = diagnosable(base)
    peels = min(USUAL_PEELS, retro.most_peels(base)) if request.peels is None else request.peels
    starts = range(1, request.starts + 1) if estimator.can_jitter else ()
    by_role = {
        "peels": retro.plan_peels(base, peels) if peels else [],
        "left_out": [_without(base, index) for index in _spare_indices(base) if request.leave_out],
        "starts": [
            _member(base, f"start={k}", {**base.parameters, JITTER_SEED: [request.seed, k]})
            for k in starts
        ],
    }
    if not any(by_role.values()):
        raise InvalidInputError(
            f"That leaves nothing to do for run {base.run_id}: no peel, no index to leave out, "
            "and no start to jitter."
        )
    link = [] if refits.has_own_base(estimator) else [_as_input(BASE, base)]
    return {
        role: [replace(plan, inputs=[*plan.inputs, *link]) for plan in plans]
        for role, plans in by_role.items()
    }


def _spare_indices(base: StoredRun) -> list[RunInput]:
    """The indices that can be left out. Without its only tuning, a model has no scale."""
    if base.is_script:  # it reads each of its inputs by name
        return []
    tuning = [each for each in base.inputs if each.kind in TUNING_KINDS]
    return [each for each in tuning if each.kind in kinds_about("index")] if len(tuning) > 1 else []


def _without(base: StoredRun, index: RunInput) -> Planned:
    parameters = refits.parameters_without(
        catalogue.load(base.estimator), base.parameters, index.name
    )
    member = _member(base, f"without={index.name.replace('@', '~')}", parameters)
    return replace(member, inputs=[each for each in base.inputs if each != index])


def _member(base: StoredRun, setting: str, parameters: Mapping[str, Any]) -> Planned:
    return retro.made_from(base, checked_label(f"{base.label}:{setting}"), parameters)


def _as_input(role: str, run: StoredRun) -> RunInput:
    """A run as another's input. Unlike a user's binding, it may name a run that failed."""
    return RunInput(
        role=role,
        kind=RUN_KIND,
        name=run.label,
        dataset_id=None,
        source_run_id=run.run_id,
        follows_label=False,
        sha256=run.sha256,
    )


def run(database: Database, request: DiagnoseRequest, workers: Workers | None = None) -> int:
    """Store the diagnostic runs, and give the id of their summary. They share a batch."""
    with database.reading() as connection:
        base = run_reader.find(connection, request.run)
    by_role, label = plan_refits(base, request), checked_label(f"{base.label}:{SUMMARY}")
    peeler = retro.Peeler(database, workers or Workers.of(request), keeps_refusals=True)
    runs = peeler.run(
        base, [plan for plans in by_role.values() for plan in plans], request.progress
    )
    roles = [role for role, plans in by_role.items() for _ in plans]
    summary = Planned(
        estimator=catalogue.load(SUMMARY),
        stock_id=base.stock_id,
        label=label,
        revision=base.revision or 0,
        parameters={},
        given=frozenset(),
        inputs=[_as_input(BASE, base), *map(_as_input, roles, runs)],
        origin="peel",
    )
    return running.execute(database, [summary], Workers(), batch_id=peeler.batch_id)[0]


def already_done(connection: sa.Connection, request: DiagnoseRequest) -> StoredRun | None:
    """The latest summary, if it is of this very run and has the members that are asked for."""
    base = run_reader.find(connection, request.run)
    versions = run_reader.versions_of(connection, base.stock, f"{base.label}:{SUMMARY}")
    if not versions:
        return None
    last = run_reader.read(connection, versions[0].id)
    if last.estimator != SUMMARY or last.inputs[0].source_run_id != base.run_id:
        return None
    stored = [
        (each.role, run_reader.read(connection, each.source_run_id or 0))
        for each in last.inputs[1:]
    ]
    planned = [(role, plan) for role, plans in plan_refits(base, request).items() for plan in plans]
    return last if _outline(stored) == _outline(planned) else None


def _outline(runs: Sequence[tuple[str, StoredRun | Planned]]) -> list[tuple[str, object]]:
    return [(role, run.parameters.get(JITTER_SEED)) for role, run in runs]
