"""Retrospective analysis: a run again with its last years peeled off, and Mohn's rho."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from estimators.common.checks import refits
from estimators.common.checks.peeling import last_year_of, parameters_ending
from estimators.common.population.summaries import STOCK_HEADLINE
from estimators.contract import Estimator
from fishdb.errors import InvalidInputError, RunFailedError, listed
from fishdb.jobs.outcomes import Progress
from fishdb.jobs.runs import catalogue, running
from fishdb.jobs.runs.running import Planned
from fishdb.jobs.runs.scripts import declaration as scripts
from fishdb.jobs.runs.scripts import stored as stored_scripts
from fishdb.jobs.runs.workers import Workers
from fishdb.kinds import kinds_about
from fishdb.requests.runs import RetroRequest, RunRequest
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_writer import RunInput

FEWEST_YEARS = 3
TAG_KINDS = kinds_about("tags")


def peelable(base: StoredRun, command: str = "retro") -> Estimator[Any]:
    """The run's estimator, or an error that says why the run cannot be peeled."""
    estimator = None if base.origin == "record" else catalogue.of_run(base)
    if estimator is None or not estimator.can_peel or base.error:
        raise InvalidInputError(
            f"Run {base.run_id} cannot be peeled. {command} takes a run that succeeded, of a "
            "population model such as vpa, scca or state-space."
        )
    # A plan's rehearsal stands in for a script that has yet to run, and has no software.
    if base.is_script and base.software and scripts.LAST_YEAR not in base.parameters:
        raise InvalidInputError(
            f"Run {base.run_id} cannot be peeled, as it has none of {listed(STOCK_HEADLINE)} "
            "by year."
        )
    if not refits.has_own_base(estimator) and any(i.role == refits.BASE for i in base.inputs):
        raise InvalidInputError(
            f"Run {base.run_id} is one of another run's diagnostics. {command} takes that run."
        )
    return _current_estimator(base)


def _current_estimator(run: StoredRun) -> Estimator[Any]:
    estimator = catalogue.of_run(run)
    if run.estimator_version != estimator.version:
        raise InvalidInputError(
            f"Run {run.run_id} is from another version of {run.estimator}. Run it again first."
        )
    return estimator


def _years(base: StoredRun) -> tuple[int, int]:
    prefix = scripts.PREFIX if base.is_script else ""
    return base.parameters[f"{prefix}first_year"], base.parameters[f"{prefix}last_year"]


def _last_year(parameters: Mapping[str, Any]) -> int | None:
    is_script = scripts.SCRIPT_HASH in parameters
    return parameters.get(scripts.LAST_YEAR) if is_script else last_year_of(parameters)


def most_peels(base: StoredRun) -> int:
    """How many years can be peeled off the run."""
    first, last = _years(base)
    return max(0, last - first + 1 - FEWEST_YEARS)


def plan_peels(base: StoredRun, peels: int) -> list[Planned]:
    """A run's peels, on its data and with its resolved parameters: only the years differ."""
    peelable(base)
    first, last = _years(base)
    if not 1 <= peels <= (most := most_peels(base)):
        raise InvalidInputError(
            f"Run {base.run_id} covers {first}–{last}, so it allows 1 to {most} peels."
        )
    return [_peel_ending_in(base, last - k, f"{base.label}:peel={k}") for k in range(1, peels + 1)]


def _peel_ending_in(run: StoredRun, year: int, label: str) -> Planned:
    ending = scripts.parameters_ending if run.is_script else parameters_ending
    return made_from(run, label, ending(run.parameters, year))


def made_from(run: StoredRun, label: str, parameters: Mapping[str, Any]) -> Planned:
    """Plan the run again with other parameters, on the data that it read."""
    estimator = _current_estimator(run)
    marks = refits.refit_parameters(estimator, parameters)
    return Planned(
        estimator=estimator,
        stock_id=run.stock_id,
        label=label,
        revision=run.revision or 0,
        parameters=parameters,
        given=frozenset(k for k, v in parameters.items() if v is not None and k not in marks),
        inputs=run.inputs,
        origin="peel",
    )


def _rests_on_tags(connection: sa.Connection, run: StoredRun) -> bool:
    return run.origin != "record" and any(
        each.kind in TAG_KINDS
        or (
            each.source_run_id is not None
            and _rests_on_tags(connection, run_reader.read(connection, each.source_run_id))
        )
        for each in run.inputs
    )


class Peeler:
    """Stores peels in one batch, each after the peels of its sources that rest on tags.

    Later recaptures inform earlier years, so to cut such a source's estimates is not enough.

    keeps_refusals: runs are stored as failed even where the data refuse every one.
    """

    def __init__(
        self,
        database: Database,
        workers: Workers,
        batch_id: int | None = None,
        keeps_refusals: bool = False,
    ) -> None:
        self.database, self.workers, self.batch_id = database, workers, batch_id
        self.keeps_refusals = keeps_refusals

    def run(
        self, base: StoredRun, peels: Sequence[Planned], progress: Progress | None = None
    ) -> list[StoredRun]:
        """Compute and store the peels. Where a peel's source failed, that run stands for it."""
        if base.is_script:  # refused before any source is peeled for it
            with self.database.reading() as connection:
                stored_scripts.content_to_run(connection, base.parameters, self.workers.run_scripts)
        sources: list[dict[int, StoredRun]] = [{} for _ in peels]
        for source in self._sources_on_tags(base):
            plans = {at: _source_peel(source, base, peel) for at, peel in enumerate(peels)}
            due = {at: plan for at, plan in plans.items() if plan}
            runs = self.run(source, list(due.values())) if due else []
            for at, run in zip(due, runs, strict=True):
                sources[at][source.run_id] = run
        failures = [next((run for run in own.values() if run.error), None) for own in sources]
        rebound = [
            replace(peel, inputs=[_rebound(each, own) for each in peel.inputs])
            for peel, own, failure in zip(peels, sources, failures, strict=True)
            if not failure
        ]
        stored = iter(self._stored(rebound, progress) if rebound else ())
        return [failure or next(stored) for failure in failures]

    def _stored(self, planned: Sequence[Planned], progress: Progress | None) -> list[StoredRun]:
        run_ids = running.execute(
            self.database,
            planned,
            self.workers,
            progress,
            is_batch=True,
            batch_id=self.batch_id,
            keeps_refusals=self.keeps_refusals,
        )
        with self.database.reading() as connection:
            runs = [run_reader.read(connection, run_id) for run_id in run_ids]
        self.batch_id = runs[0].batch_id
        return runs

    def _sources_on_tags(self, run: StoredRun) -> list[StoredRun]:
        run_ids = dict.fromkeys(each.source_run_id for each in run.inputs if each.source_run_id)
        with self.database.reading() as connection:
            sources = [run_reader.read(connection, run_id) for run_id in run_ids]
            return [source for source in sources if _rests_on_tags(connection, source)]


def _source_peel(source: StoredRun, base: StoredRun, peel: Planned) -> Planned | None:
    """The peel of a source run that goes with a peel of the base run.

    None where no year is peeled, or the source ends within the peel or begins after it.
    """
    own, full, last = (_last_year(run.parameters) for run in (source, base, peel))
    if own is None or full is None or last is None or min(own, full) <= last:
        return None
    first = _years(source)[0] if source.is_script else source.parameters.get("first_year")
    first = first or int(str(source.parameters.get("start") or 0)[:4])
    if first > last:
        return None
    return _peel_ending_in(source, max(last, own - (full - last)), f"{peel.label}:{source.label}")


def _rebound(each: RunInput, peeled: Mapping[int, StoredRun]) -> RunInput:
    """The input, bound to the peel of its source run if there is one."""
    if each.source_run_id is None or each.source_run_id not in peeled:
        return each
    run = peeled[each.source_run_id]
    # It keeps its name, by which the parameters and the series know it.
    return each._replace(source_run_id=run.run_id, follows_label=False, sha256=run.sha256)


def _require_success(runs: Sequence[StoredRun]) -> None:
    if failed := [run for run in runs if run.error]:
        raise RunFailedError(
            "There is no rho, as peels failed (run "
            f"{listed(run.run_id for run in failed)}): {failed[0].error}",
            failed[0].run_id,
        )


def run(database: Database, request: RetroRequest, workers: Workers | None = None) -> int:
    """Store the peels, and give the id of the run that holds rho. They share a batch."""
    with database.reading() as connection:
        base = run_reader.find(connection, request.run)
    if base.mark == "withdrawn":
        raise InvalidInputError(f"Run {base.run_id} is withdrawn.")
    peels = plan_peels(base, request.peels)
    runs = Peeler(database, workers or Workers.of(request)).run(base, peels, request.progress)
    _require_success(runs)
    with database.reading() as connection:
        base = run_reader.read(connection, base.run_id)  # its stock may have a new code
        inputs = {"base": [f"run:{base.run_id}"], "peels": [f"run:{run.run_id}" for run in runs]}
        (rho,) = running.plan(
            connection, RunRequest("retro", base.stock, inputs, label=f"{base.label}:retro")
        )
    rho = replace(rho, origin="peel", revision=base.revision or 0, notes=())
    return running.execute(database, [rho], Workers(), batch_id=runs[0].batch_id)[0]


def already_done(connection: sa.Connection, request: RetroRequest) -> StoredRun | None:
    """The latest run of rho, if it is of this very run and has as many peels as are asked for."""
    base = run_reader.find(connection, request.run)
    for version in run_reader.versions_of(connection, base.stock, f"{base.label}:retro")[:1]:
        last = run_reader.read(connection, version.id)
        if last.inputs[0].source_run_id == base.run_id and len(last.inputs) == request.peels + 1:
            return last
    return None
