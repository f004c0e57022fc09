"""Carries out a plan: all of it is checked first, and only what changed is done again."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat
from typing import Any, NamedTuple

import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError, NotFoundError, RunFailedError
from fishdb.jobs.data.importing import import_within
from fishdb.jobs.outcomes import Change, Progress, Step
from fishdb.jobs.plans.plan_files import Plan, at_entry
from fishdb.jobs.runs import diagnosing, retro, running
from fishdb.jobs.runs.computing import Computed
from fishdb.jobs.runs.running import Planned, RunRequest
from fishdb.jobs.runs.scripts.stored import ScriptPassedByError
from fishdb.jobs.runs.workers import Workers
from fishdb.jobs.tracing.refresh import new_run_step, run_step
from fishdb.store import listings
from fishdb.store.data import datasets, stocks
from fishdb.store.engine.database import Database
from fishdb.store.engine.query_rows import now
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun


class Ahead(NamedTuple):
    """Results that were computed before their turn. They serve only if `runs` is what is due."""

    runs: list[tuple[Any, ...]]
    computed: list[Computed]


def _outline(planned: Sequence[Planned]) -> list[tuple[Any, ...]]:
    return [
        (run.estimator.name, run.revision, run.parameters, run.carried.held, run.inputs)
        for run in planned
    ]


def compute_ahead(database: Database, request: RunRequest) -> Ahead:
    with database.reading() as connection:
        planned = running.plan(connection, request)
    return Ahead(_outline(planned), list(running.compute_all(database, planned, Workers())))


def carry_out(
    database: Database,
    plan: Plan,
    workers: Workers,
    dry_run: bool = False,
    progress: Progress | None = None,
) -> list[Step]:
    with database.writing(keep=not dry_run) as connection:
        steps = load_data(connection, database.author, plan)
        with connection.begin_nested() as rehearsal:
            to_do = list(_rehearse(connection, plan))
            rehearsal.rollback()
    if dry_run:
        return [
            step._replace(outcome="to do", revision=None) if step.outcome == "done" else step
            for step in steps
        ] + to_do
    return steps + do_runs(database, plan, workers, progress)


def do_runs(
    database: Database,
    plan: Plan,
    workers: Workers,
    progress: Progress | None = None,
    ahead: Iterable[Ahead | None] | None = None,
) -> list[Step]:
    """The plan's runs, retros and diagnoses. `ahead` has an entry for each of its runs."""
    steps: list[Step] = []
    entries = zip(plan.runs, repeat(None) if ahead is None else ahead, strict=False)
    for done, (request, ready) in enumerate(entries, 1):
        steps += _run(database, request, workers, ready)
        if progress:
            progress(done, len(plan.runs))
    steps += [_retro(database, *entry, workers) for entry in plan.retros]
    return steps + [_diagnose(database, asked, workers) for asked in plan.diagnoses]


def load_data(connection: sa.Connection, author: str, plan: Plan) -> list[Step]:
    """The plan's stocks and imports. Each import that changes something is a revision."""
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
        is_churn = any(
            change.revision and not does for change, does in zip(changes, matters, strict=True)
        )
        if is_churn:
            savepoint.rollback()
    for at, (request, change) in enumerate(zip(plan.imports, changes, strict=True)):
        name = request.kind + (
            f":{change.datasets[0].dataset}" if len(change.datasets) == 1 else ""
        )
        change = _import(connection, author, plan, at) if is_churn and matters[at] else change
        if not (change.revision and matters[at]):
            steps.append(Step("import", request.stock, name, "unchanged"))
            continue
        counts = f"{change.added:,} added, {change.revised:,} revised, {change.retired:,} retired."
        detail = " ".join([counts, *change.warnings])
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


def _stock(connection: sa.Connection, author: str, entry: dict[str, Any]) -> Step:
    code, details = entry["code"], {name: entry[name] for name in stocks.DETAILS if name in entry}
    known = listings.list_stocks(connection, retired=True).dicts()
    stored = next((row for row in known if row["stock"] == code), None)
    writer = stocks.StockWriter(connection, author)
    if stored is None:
        writer.add(code, details, entry.get("anyway", False))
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
                if (run.stock, run.label) in labels:
                    raise InvalidInputError(
                        f"Two runs have the label {run.stock}/{run.label}. Give each its own."
                    )
                labels.add((run.stock, run.label))
                if stored := _already_run(connection, run):
                    yield run_step(stored, "unchanged")
                    if not stored.error:
                        continue
                else:
                    yield Step("run", run.stock, run.label, "to do")
                run_writer.record(
                    connection, "", run.as_run(Computed(now(), {}, run.parameters), None)
                )
    for number, (reference, _) in enumerate(plan.retros, 1):
        with at_entry(plan.name, "retro", number):
            retro.peelable(run_reader.find(connection, reference))
    for number, asked in enumerate(plan.diagnoses, 1):
        with at_entry(plan.name, "diagnose", number):
            diagnosing.diagnosable(run_reader.find(connection, asked.run))


def _already_run(connection: sa.Connection, run: Planned) -> StoredRun | None:
    versions = run_reader.versions_of(connection, run.stock, run.label)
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
    """A sweep that was cut short or has grown goes on in its batch. No batch has a label twice."""
    batch_id, *others = {run.batch_id for run in stored if run} or {None}
    if batch_id is None or others or not to_do:
        return None
    held = {row["label"] for row in listings.list_runs(connection, batch_id=batch_id).dicts()}
    return batch_id if held.isdisjoint(run.label for run in to_do) else None


def _run(
    database: Database, request: RunRequest, workers: Workers, ready: Ahead | None
) -> Sequence[Step]:
    """Only the data can show some faults, such as a year with no M. The other runs go on."""
    try:
        with database.reading() as connection:
            planned = running.plan(connection, request)
            stored = [_already_run(connection, run) for run in planned]
            to_do = [run for run, found in zip(planned, stored, strict=True) if not found]
            batch_id = _batch_to_complete(connection, stored, to_do)
        run_ids = iter(
            running.execute(
                database,
                planned=to_do,
                workers=workers,
                progress=None,
                is_batch=bool(request.sweep),
                batch_id=batch_id,
                computed=ready.computed if ready and ready.runs == _outline(to_do) else None,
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
                detail=str(error),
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


def _diagnose(database: Database, asked: diagnosing.Diagnosis, workers: Workers) -> Step:
    try:
        with database.reading() as connection:
            if last := diagnosing.already_done(connection, asked):
                return run_step(last, "unchanged")._replace(step="diagnose")
        run_id = diagnosing.diagnose(database, asked, workers)
    except (InvalidInputError, NotFoundError) as error:
        return Step("diagnose", "", str(asked.run), _outcome(error), detail=str(error))
    with database.reading() as connection:
        step = new_run_step(connection, run_reader.read(connection, run_id))
    return step._replace(step="diagnose")


def _retro(database: Database, reference: int | str, peels: int, workers: Workers) -> Step:
    try:
        with database.reading() as connection:
            base = run_reader.find(connection, reference)
            for version in run_reader.versions_of(connection, base.stock, f"{base.label}:retro")[
                :1
            ]:
                last = run_reader.read(connection, version.id)
                if last.inputs[0].source_run_id == base.run_id and len(last.inputs) == peels + 1:
                    return run_step(last, "unchanged")._replace(step="retro")
        run_id = retro.retro(database, reference, peels, workers)
    except (InvalidInputError, NotFoundError, RunFailedError) as error:
        return Step("retro", "", str(reference), _outcome(error), detail=str(error))
    with database.reading() as connection:
        return new_run_step(connection, run_reader.read(connection, run_id))._replace(step="retro")
