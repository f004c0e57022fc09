"""Carries out a plan: all of it is checked first, and only what changed is done again."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError, NotFoundError, RunFailedError
from fishdb.jobs.data.importing import import_within
from fishdb.jobs.outcomes import Change, Progress, Step
from fishdb.jobs.plans.plan_files import Plan, at_entry, in_plan, read_plan
from fishdb.jobs.runs import diagnosing, retro, running
from fishdb.jobs.runs.computing import Computed
from fishdb.jobs.runs.outset import Outset, code_of
from fishdb.jobs.runs.running import Planned
from fishdb.jobs.runs.scripts.stored import ScriptPassedByError
from fishdb.jobs.runs.workers import Workers
from fishdb.jobs.tracing.refresh import new_run_step, run_step
from fishdb.messages import joined
from fishdb.requests.runs import BatchRequest, DiagnoseRequest, RetroRequest, RunRequest
from fishdb.requests.stocks import AddStockRequest
from fishdb.store import listings
from fishdb.store.data import datasets, stocks
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import now
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun


def batch(database: Database, request: BatchRequest) -> list[Step]:
    """Read the plan's file, and carry it out."""
    plan, workers = read_plan(request.plan), Workers.of(request)
    return carry_out(database, plan, workers, request.dry_run, request.progress)


def carry_out(
    database: Database,
    plan: Plan,
    workers: Workers,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Step]:
    """Do all that the plan asks, and list what became of each step."""
    with database.writing(keep=not dry_run) as connection:
        steps = load_data(connection, database.author, plan)
        outset = Outset.of(connection)
        with connection.begin_nested() as rehearsal:
            to_do = list(_rehearse(connection, plan))
            rehearsal.rollback()
    if dry_run:
        return [
            step._replace(outcome="to do", revision=None) if step.outcome == "done" else step
            for step in steps
        ] + to_do
    return steps + do_runs(database, plan, workers, progress, outset)


def do_runs(
    database: Database,
    plan: Plan,
    workers: Workers,
    progress: Progress | None = None,
    outset: Outset | None = None,
) -> list[Step]:
    """Do the plan's runs, retros and diagnoses, on the data and names of its `outset`."""
    if outset is None:
        with database.reading() as connection:
            outset = Outset.of(connection)
    steps: list[Step] = []
    for done, request in enumerate(plan.runs, 1):
        steps += _run(database, request, workers, outset)
        if progress:
            progress(done, len(plan.runs))
    diagnostics: list[RetroRequest | DiagnoseRequest] = [*plan.retros, *plan.diagnoses]
    return steps + [_diagnostic_step(database, each, workers, outset) for each in diagnostics]


def load_data(connection: sa.Connection, author: str, plan: Plan) -> list[Step]:
    """Add the plan's stocks and do its imports. Each import that changes data is a revision."""
    steps = []
    for number, entry in enumerate(plan.stocks, 1):
        with at_entry(plan.name, "stock", number):
            steps.append(_stock(connection, author, entry))
    before = _contents(connection)
    with connection.begin_nested() as savepoint:
        changes = [_import(connection, author, plan, at) for at in range(len(plan.imports))]
        # A file of corrections undoes part of the file before it, every time that both are read.
        after = _contents(connection)
        targets = [[(d.stock, d.kind, d.dataset) for d in change.datasets] for change in changes]
        matters = [any(before.get(key) != after.get(key) for key in keys) for keys in targets]
        is_redone = any(
            change.revision and not does for change, does in zip(changes, matters, strict=True)
        )
        if is_redone:
            savepoint.rollback()
    for at, (request, change) in enumerate(zip(plan.imports, changes, strict=True)):
        name = request.kind + (
            f":{change.datasets[0].dataset}" if len(change.datasets) == 1 else ""
        )
        change = _import(connection, author, plan, at) if is_redone and matters[at] else change
        if not (change.revision and matters[at]):
            # A correction that was kept is told of, though it leaves nothing to write.
            warnings = [] if change.revision else [w for d in change.datasets for w in d.warnings]
            unchanged = Step("import", request.stock, name, "unchanged")
            steps.append(
                unchanged._replace(detail=in_plan("import", joined(" ", warnings)))
                if warnings
                else unchanged
            )
            continue
        counts = f"{change.added:,} added, {change.revised:,} revised, {change.retired:,} retired."
        detail = in_plan("import", joined(" ", [counts, *change.warnings]))
        steps.append(
            Step(
                step="import",
                stock=request.stock,
                name=name,
                outcome="done",
                revision=change.revision,
                detail=detail,
            )
        )
    return steps


def _import(connection: sa.Connection, author: str, plan: Plan, at: int) -> Change:
    with at_entry(plan.name, "import", at + 1):
        return import_within(connection, author, plan.imports[at])


def _contents(connection: sa.Connection) -> dict[tuple[str, str, str], object]:
    return {
        (d.stock, d.kind.name, d.name): (d.sha256, d.attributes)
        for d in datasets.in_use(connection)
    }


def _stock(connection: sa.Connection, author: str, request: AddStockRequest) -> Step:
    code, details = request.code, request.details
    known = listings.list_stocks(connection, retired=True).dicts()
    stored = next((row for row in known if row["stock"] == code), None)
    writer = stocks.StockWriter(connection, author)
    if stored is None:
        writer.add(code, details, request.anyway)
    elif all((stored[name] or "") == text for name, text in details.items()):
        return Step("stock", code, code, "unchanged")
    else:
        writer.edit(code, details)
    return Step("stock", code, code, "done")


def _rehearse(connection: sa.Connection, plan: Plan) -> Iterator[Step]:
    """Check and bind every run. An empty run stands in for each, for those that build on it."""
    labels = set()
    for number, request in enumerate(plan.runs, 1):
        with at_entry(plan.name, "run", number):
            for run in running.plan(connection, request):
                stock = code_of(connection, run.stock_id)
                if (stock, run.label) in labels:
                    raise InvalidInputError(
                        f"Two runs have the label {stock}/{run.label}. Give each its own."
                    )
                labels.add((stock, run.label))
                if stored := _already_run(connection, run):
                    yield run_step(stored, "unchanged")
                    if not stored.error:
                        continue
                else:
                    yield Step("run", stock, run.label, "to do")
                run_writer.record(connection, "", run.as_run(Computed(now(), {}, run.parameters)))
    for number, peels in enumerate(plan.retros, 1):
        with at_entry(plan.name, "retro", number):
            retro.peelable(run_reader.find(connection, peels.run))
    for number, diagnosis in enumerate(plan.diagnoses, 1):
        with at_entry(plan.name, "diagnose", number):
            diagnosing.diagnosable(run_reader.find(connection, diagnosis.run))


def _already_run(connection: sa.Connection, run: Planned) -> StoredRun | None:
    """The latest stored run of this label, if it is what is planned."""
    versions = run_reader.versions_of(connection, code_of(connection, run.stock_id), run.label)
    if not versions:
        return None
    last = run_reader.read(connection, versions[0].id)
    if last.is_script and last.error:  # what it lacked, such as a package, may be there now
        return None
    is_same = (last.estimator, last.estimator_version, last.given) == (
        run.estimator.name,
        run.estimator.version,
        run.parameters,
    )
    inputs, stored = ([each._replace(name="") for each in side.inputs] for side in (run, last))
    # A run that kept a `*` which the plan has dropped would take in new datasets at a refresh.
    kept_wildcards = set(run_writer.wildcards_of(connection, last.run_id)) - set(run.wildcards)
    return last if is_same and inputs == stored and not kept_wildcards else None


def _batch_to_complete(
    connection: sa.Connection, stored: Sequence[StoredRun | None], to_do: Sequence[Planned]
) -> int | None:
    """The batch of a sweep that was cut short or has grown. No batch has a label twice."""
    batch_id, *others = {run.batch_id for run in stored if run} or {None}
    if batch_id is None or others or not to_do:
        return None
    held = {row["label"] for row in listings.list_runs(connection, batch_id=batch_id).dicts()}
    return batch_id if held.isdisjoint(run.label for run in to_do) else None


def _run(
    database: Database, request: RunRequest, workers: Workers, outset: Outset
) -> Sequence[Step]:
    """Do one entry's runs. A fault that only the data show fails it, and the plan goes on."""
    try:
        with database.reading() as connection:
            planned = running.plan(connection, request, outset)
            stored = [_already_run(connection, run) for run in planned]
            to_do = [run for run, found in zip(planned, stored, strict=True) if not found]
            batch_id = _batch_to_complete(connection, stored, to_do)
        run_ids = iter(
            running.execute(
                database,
                planned=to_do,
                workers=workers,
                is_batch=bool(request.sweep),
                batch_id=batch_id,
            )
            if to_do
            else ()
        )
    except (InvalidInputError, NotFoundError, ConflictError) as error:
        return [
            Step(
                "run",
                request.stock or "",
                request.label or request.estimator,
                _outcome(error),
                detail=in_plan("run", error.message),
            )
        ]
    with database.reading() as connection:
        return [
            run_step(run, "unchanged")
            if run
            else new_run_step(connection, run_reader.read(connection, next(run_ids)))
            for run in stored
        ]


def _outcome(error: Exception) -> str:
    return "skipped" if isinstance(error, ScriptPassedByError) else "failed"


def _diagnostic_step(
    database: Database, request: RetroRequest | DiagnoseRequest, workers: Workers, outset: Outset
) -> Step:
    """Do a retrospective analysis or a diagnosis, unless the latest is the one asked for."""
    job: Any = retro if isinstance(request, RetroRequest) else diagnosing
    try:
        with database.reading() as connection:
            base = run_reader.resolve(connection, outset.run_today(connection, request.run))
            by_id = replace(request, run=base)
            if last := job.already_done(connection, by_id):
                return run_step(last, "unchanged")._replace(step=request.command)
        run_id = job.run(database, by_id, workers)
    except (InvalidInputError, NotFoundError, RunFailedError) as error:
        detail = in_plan(request.command, error.message)
        return Step(request.command, "", str(request.run), _outcome(error), detail=detail)
    with database.reading() as connection:
        step = new_run_step(connection, run_reader.read(connection, run_id))
    return step._replace(step=request.command)
