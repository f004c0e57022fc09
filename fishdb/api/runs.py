"""Making runs, and tracing them."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fishdb import store
from fishdb.api.base import File, Opened, RunName, TableT, reference_of
from fishdb.errors import InvalidInputError, RunFailedError
from fishdb.jobs.outcomes import Progress, Replay, Step
from fishdb.store.engine.query_rows import Rows

if TYPE_CHECKING:
    from fishdb.jobs.runs.workers import Workers
    from fishdb.run import Run
    from fishdb.store.data.revisions import Moment


def estimators(name: str | None = None) -> Rows:
    from fishdb.jobs.runs import catalogue

    return catalogue.list_estimators() if name is None else catalogue.describe(name)


def _workers(count: int, cluster: str | None, run_scripts: bool) -> Workers:
    from fishdb.jobs.runs.workers import Workers

    if run_scripts not in (True, False):  # the text "no" must not allow it
        raise InvalidInputError("run_scripts must be True or False.")
    return Workers(count, cluster, run_scripts)


class RunMethods(Opened[TableT]):
    def estimators(self, name: str | None = None) -> TableT:
        """The installed estimators, or one's roles, parameters and quantities."""
        return self._table(estimators(name))

    def run(
        self,
        estimator: str,
        *,
        stock: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        settings: File | None = None,
        script: File | None = None,
        time_limit: float | None = None,
        units: Mapping[str, str] | None = None,
        like: RunName | None = None,
        label: str | None = None,
        at: Moment | None = None,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
    ) -> Run:
        """Run an estimator and store the run. A failed fit is stored, and raises RunFailedError."""
        (run,) = self.sweep(
            estimator,
            {},
            stock=stock,
            inputs=inputs,
            parameters=parameters,
            settings=settings,
            script=script,
            time_limit=time_limit,
            units=units,
            like=like,
            label=label,
            at=at,
            workers=workers,
            cluster=cluster,
            run_scripts=run_scripts,
        )
        if run.error:
            raise RunFailedError(f"Run {run.run_id} failed: {run.error}", run.run_id)
        return run

    def sweep(
        self,
        estimator: str,
        sweep: Mapping[str, Sequence[Any]],
        *,
        stock: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        settings: File | None = None,
        script: File | None = None,
        time_limit: float | None = None,
        units: Mapping[str, str] | None = None,
        like: RunName | None = None,
        label: str | None = None,
        at: Moment | None = None,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
        progress: Progress | None = None,
    ) -> list[Run]:
        """Run every combination of the values. Runs that failed are among those given back."""
        from fishdb.jobs.runs import binding, running
        from fishdb.jobs.runs.scripts.choosing import ScriptOptions

        request = running.RunRequest(
            estimator=estimator,
            stock=stock,
            inputs=binding.as_named(inputs),
            parameters=parameters or {},
            settings=settings,
            script=ScriptOptions(script, time_limit, units or {}),
            sweep=sweep,
            like=None if like is None else reference_of(like),
            label=label,
            at=at,
        )
        return [
            self._read_run(i)
            for i in running.run(
                self._database, request, _workers(workers, cluster, run_scripts), progress
            )
        ]

    def batch(
        self,
        plan: File,
        *,
        dry_run: bool = False,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
        progress: Progress | None = None,
    ) -> TableT:
        """Carry out a plan, and list what became of each step."""
        from fishdb.jobs.plans import carrying_out, plan_files

        steps = carrying_out.carry_out(
            self._database,
            plan_files.read_plan(plan),
            _workers(workers, cluster, run_scripts),
            dry_run,
            progress,
        )
        return self._table(Rows(Step._fields, steps))

    def retro(
        self,
        run: RunName,
        *,
        peels: int = 5,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
        progress: Progress | None = None,
    ) -> Run:
        """Store a run's peels, and give the run that holds Mohn's rho."""
        from fishdb.jobs.runs.retro import retro

        return self._read_run(
            retro(
                self._database,
                reference_of(run),
                peels,
                _workers(workers, cluster, run_scripts),
                progress,
            )
        )

    def diagnose(
        self,
        run: RunName,
        *,
        peels: int | None = None,
        leave_out: bool = True,
        starts: int = 10,
        seed: int = 1,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
        progress: Progress | None = None,
    ) -> Run:
        """Store a run's peels, left-out runs and jittered starts, and give their summary."""
        from fishdb.jobs.runs.diagnosing import Diagnosis, diagnose

        asked = Diagnosis(
            reference_of(run), peels=peels, leave_out=leave_out, starts=starts, seed=seed
        )
        return self._read_run(
            diagnose(self._database, asked, _workers(workers, cluster, run_scripts), progress)
        )

    def record(
        self,
        file: File | Sequence[File],
        *,
        stock: str,
        model: str | None = None,
        inputs: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        label: str | None = None,
        at: Moment | None = None,
        units: Mapping[str, str] | None = None,
        **how_to_read: Any,
    ) -> Run:
        """Store another program's files, or their folder, as a run. `units` converts nothing."""
        from fishdb.formats.contract import read_options
        from fishdb.jobs.runs import binding, recording

        files = [file] if isinstance(file, str | os.PathLike) else file
        named, options = binding.as_named(inputs), read_options(how_to_read)
        return self._read_run(
            recording.record(
                self._database,
                files,
                stock,
                model=model,
                inputs=named,
                parameters=parameters or {},
                label=label,
                at=at,
                options=options,
                units=units,
            )
        )

    def runs(
        self,
        *,
        stock: str | None = None,
        estimator: str | None = None,
        label: str | None = None,
        batch: int | None = None,
    ) -> TableT:
        """The stored runs."""
        return self._list(
            store.listings.list_runs, stock, estimator=estimator, label=label, batch_id=batch
        )

    def get_run(self, run: RunName) -> Run:
        """A stored run, by id or as STOCK/LABEL[@VERSION]. It warns of one that was altered."""
        return self._read_run(self._checked_id(run))

    def _read_run(self, run_id: int) -> Run:
        from fishdb.run import Run

        return Run.read(self._database, run_id)

    def _checked_id(self, run: RunName) -> int:
        from fishdb.store.runs.damage import warn_if_altered

        with self._database.reading() as connection:
            found = store.run_reader.find(connection, reference_of(run))
            warn_if_altered(connection, found)
        return found.run_id

    def show(self, run: RunName, part: str = "estimates", quantities: Sequence[str] = ()) -> TableT:
        """A run's estimates, parameters, inputs, warnings, marks, catch-options or assumptions."""
        from fishdb.store.runs import catch_options

        run_id = self._checked_id(run)
        if part in catch_options.PARTS:
            return self._list(catch_options.part_rows, run_id, part)
        if part == "marks":
            return self._list(store.listings.list_marks, run_id)
        return self._list(store.run_reader.part_rows, run_id, part, quantities)

    def side_by_side(self, runs: Sequence[RunName]) -> TableT:
        """A line for each run, with its main results."""
        from fishdb.jobs.tracing.side_by_side import side_by_side

        # A Run was checked when it was fetched, or has only just been stored.
        run_ids = [getattr(run, "run_id", None) or self._checked_id(run) for run in runs]
        return self._list(side_by_side, run_ids)

    def mark(
        self,
        run: RunName,
        mark: str | None,
        *,
        reason: str | None = None,
        whole_batch: bool = False,
    ) -> Run:
        """Mark a run, or all of its batch, accepted, withdrawn, or none."""
        from fishdb.jobs.tracing.marking import mark_runs

        with self._database.writing() as connection:
            run_id = mark_runs(
                connection, self._database.author, reference_of(run), mark, reason, whole_batch
            )
        return self.get_run(run_id)

    def diff(self, first: RunName, second: RunName, *, fold_rounding: bool = False) -> TableT:
        """How two runs differ. `fold_rounding` sets aside moves under one part in a million."""
        from fishdb.jobs.tracing.comparing import diff

        return self._list(diff, self._checked_id(first), self._checked_id(second), fold_rounding)

    def replay(
        self,
        run: RunName,
        *,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
    ) -> Replay:
        """Compute a run again from what it stored, and compare."""
        from fishdb.jobs.tracing.replay import replay

        return replay(self._database, reference_of(run), _workers(workers, cluster, run_scripts))

    def status(self, *, stock: str | None = None) -> TableT:
        """The latest runs that are out of date, and why."""
        from fishdb.jobs.tracing.status import status

        return self._list(status, stock)

    def refresh(
        self,
        *,
        stock: str | None = None,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
        progress: Progress | None = None,
    ) -> TableT:
        """Run again what is out of date, in order, and list what became of each."""
        from fishdb.jobs.tracing.refresh import refresh

        return self._table(
            Rows(
                Step._fields,
                refresh(self._database, stock, _workers(workers, cluster, run_scripts), progress),
            )
        )
