"""Making runs, and tracing them."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fishdb import store
from fishdb.api.base import OpenArchive, RunName, TableT
from fishdb.api.python_wording import worded_for_python
from fishdb.errors import RunFailedError
from fishdb.jobs.outcomes import Progress, Replay, Step
from fishdb.requests import runs as requests
from fishdb.requests.base import File
from fishdb.requests.value_types import RUN, RUNS, one_or_several
from fishdb.store.engine.query_rows import Rows

if TYPE_CHECKING:
    from fishdb.run import Run
    from fishdb.store.data.revisions import Moment


@worded_for_python
def estimators(name: str | None = None) -> Rows:
    """The installed estimators, or one's roles, parameters and quantities."""
    from fishdb.jobs.runs import catalogue

    name = requests.EstimatorsRequest(name).name
    return catalogue.list_estimators() if name is None else catalogue.describe(name)


class RunMethods(OpenArchive[TableT]):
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
        (run,) = self._stored_runs(requests.RunRequest.of(locals()))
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
        return self._stored_runs(requests.RunRequest.of(locals()))

    def _stored_runs(self, request: requests.RunRequest) -> list[Run]:
        from fishdb.jobs.runs import running

        return [self._read_run(run_id) for run_id in running.run(self._database, request)]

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
        from fishdb.jobs.plans import carrying_out

        steps = carrying_out.batch(self._database, requests.BatchRequest.of(locals()))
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
        from fishdb.jobs.runs import retro

        return self._read_run(retro.run(self._database, requests.RetroRequest.of(locals())))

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
        from fishdb.jobs.runs import diagnosing

        request = requests.DiagnoseRequest.of(locals())
        return self._read_run(diagnosing.run(self._database, request))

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
        from fishdb.jobs.runs.recording import record

        request = requests.RecordRequest.with_reading(locals(), how_to_read)
        return self._read_run(record(self._database, request))

    def store(self, file: File) -> list[Run]:
        """Store the runs that were kept in a file as they waited for the archive, and delete it."""
        from fishdb.jobs.runs.storing import store_file
        from fishdb.jobs.tracing import outdated

        run_ids = store_file(self._database, requests.StoreRequest(file).file)
        with self._database.reading() as connection:
            reasons = outdated.reasons(connection)
        for run_id in filter(reasons.get, run_ids):
            warnings.warn(
                f"Run {run_id} is now its label's latest version, but it is out of date already: "
                f"{'; '.join(reasons[run_id])}. 'fishdb status' gives the remedy.",
                stacklevel=3,
            )
        return [self._read_run(run_id) for run_id in run_ids]

    def runs(
        self,
        *,
        stock: str | None = None,
        estimator: str | None = None,
        label: str | None = None,
        batch: int | None = None,
    ) -> TableT:
        """The stored runs."""
        request = requests.ListRunsRequest.of(locals())
        filters = {
            "estimator": request.estimator,
            "label": request.label,
            "batch_id": request.batch,
        }
        return self._list(store.listings.list_runs, request.stock, **filters)

    def get_run(self, run: RunName) -> Run:
        """A stored run, by id or as STOCK/LABEL[@VERSION]. It warns of one that was altered."""
        return self._read_run(self._checked_id(run))

    def _read_run(self, run_id: int) -> Run:
        from fishdb.run import Run

        return Run.read(self._database, run_id)

    def _checked_id(self, run: RunName) -> int:
        from fishdb.store.runs.run_reader import warn_if_altered

        with self._database.reading() as connection:
            found = store.run_reader.find(connection, RUN.checked("run", run))
            warn_if_altered(connection, found)
        return found.run_id

    def show(self, run: RunName, part: str = "estimates", quantities: Sequence[str] = ()) -> TableT:
        """A run's estimates, parameters, inputs, warnings, marks, or a table of its advice."""
        from fishdb import advice_tables

        request = requests.ShowRequest.of(locals())
        run_id, part = self._checked_id(request.run), request.part or "estimates"
        if part in requests.ADVICE_TABLES:
            return self._list(advice_tables.table_rows, run_id, part)
        if part == "marks":
            return self._list(store.listings.list_marks, run_id)
        return self._list(store.run_reader.part_rows, run_id, part, request.quantities)

    def side_by_side(self, runs: Sequence[RunName]) -> TableT:
        """A line for each run, with its main results."""
        from fishdb.jobs.tracing.side_by_side import side_by_side

        runs = one_or_several(runs) if runs is not None else RUNS.checked("runs", runs)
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

        request = requests.MarkRequest.of(locals() | {"mark": "none" if mark is None else mark})
        with self._database.writing() as connection:
            run_id = mark_runs(
                connection,
                self._database.author,
                request.run,
                request.mark,
                request.reason,
                request.whole_batch,
            )
        return self.get_run(run_id)

    def diff(self, first: RunName, second: RunName, *, fold_rounding: bool = False) -> TableT:
        """How two runs differ. `fold_rounding` sets aside moves under one part in a million."""
        from fishdb.jobs.tracing.comparing import diff

        request = requests.DiffRequest.of(locals())
        run_ids = map(self._checked_id, (request.first, request.second))
        return self._list(diff, *run_ids, request.fold_rounding)

    def replay(
        self,
        run: RunName,
        *,
        workers: int = 1,
        cluster: str | None = None,
        run_scripts: bool = False,
    ) -> Replay:
        """Compute a run again from what it stored, and compare."""
        from fishdb.jobs.runs.workers import Workers
        from fishdb.jobs.tracing.replay import replay

        request = requests.ReplayRequest.of(locals())
        return replay(self._database, request.run, Workers.of(request))

    def status(self, *, stock: str | None = None) -> TableT:
        """The latest runs that are out of date, and why."""
        from fishdb.jobs.tracing.status import status

        return self._list(status, requests.StatusRequest(stock).stock)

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
        from fishdb.jobs.runs.workers import Workers
        from fishdb.jobs.tracing.refresh import refresh

        request = requests.RefreshRequest.of(locals())
        steps = refresh(self._database, request.stock, Workers.of(request), request.progress)
        return self._table(Rows(Step._fields, steps))
