"""Runs again what is stale, sources first, as new versions."""

import sqlalchemy as sa

from fishdb.errors import ConflictError, InvalidInputError, NotFoundError
from fishdb.jobs.outcomes import Progress, Step
from fishdb.jobs.runs import binding, running
from fishdb.jobs.runs.running import RunRequest
from fishdb.jobs.runs.workers import Workers
from fishdb.store import listings
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun

Label = tuple[str, str]


def refresh(
    database: Database, stock: str | None, workers: Workers, progress: Progress | None = None
) -> list[Step]:
    steps: list[Step] = []
    tried: set[Label] = set()
    # A new version makes stale the runs that follow its label, so look again after each round.
    while due := _due(database, stock, tried):
        total = len(steps) + len(due)
        for run in due:
            tried.add((run.stock, run.label))
            steps.append(_again(database, run, workers))
            if progress:
                progress(len(steps), total)
    return steps


def _due(database: Database, stock: str | None, tried: set[Label]) -> list[StoredRun]:
    """The stale runs whose sources are not themselves waiting."""
    with database.reading() as connection:
        stale = listings.stale_reasons(connection)
        waiting = {
            (row["stock"], row["label"]): run_reader.read(connection, row["run_id"])
            for row in listings.list_latest_runs(connection, stock).dicts()
            if row["run_id"] in stale
            and row["origin"] == "run"
            and (row["stock"], row["label"]) not in tried
        }
        ready = [
            run
            for run in waiting.values()
            if not any((s.stock, s.label) in waiting for s in _sources(connection, run))
        ]
    return ready or list(waiting.values())[:1]


def _sources(connection: sa.Connection, run: StoredRun) -> list[StoredRun]:
    return [
        run_reader.read(connection, each.source_run_id) for each in run.inputs if each.source_run_id
    ]


def _again(database: Database, run: StoredRun, workers: Workers) -> Step:
    try:
        with database.reading() as connection:
            request = RunRequest(
                run.estimator, run.stock, _fresh_inputs(connection, run), run.given, label=run.label
            )
            planned = running.plan(connection, request)
        (run_id,) = running.execute(database, planned, workers, batch_id=run.batch_id)
    except (InvalidInputError, NotFoundError, ConflictError) as error:
        return Step("run", run.stock, run.label, "skipped", detail=str(error))
    with database.reading() as connection:
        return run_step(run_reader.read(connection, run_id), "done")


def run_step(run: StoredRun, outcome: str) -> Step:
    detail = run.error or " ".join(dict.fromkeys(warning.code for warning in run.warnings)) or None
    return Step(
        step="run",
        stock=run.stock,
        name=run.label,
        outcome="failed" if run.error else outcome,
        revision=run.revision,
        run_id=run.run_id,
        detail=detail,
    )


def _fresh_inputs(connection: sa.Connection, run: StoredRun) -> dict[str, list[str]]:
    """A source named by id or version moves on only to a run with the very same settings."""
    named = binding.named_by(connection, run)
    from_runs = [each for each in run.inputs if each.source_run_id]
    stale = listings.stale_reasons(connection) if from_runs else {}
    for each, source in zip(from_runs, _sources(connection, run), strict=True):
        if not each.follows_label and source.run_id not in stale:
            continue
        latest = run_reader.find(connection, f"{source.stock}/{source.label}")
        if latest.run_id in stale:
            raise ConflictError(
                f"Its source, run {latest.run_id} ({latest.label}), is still stale."
            )
        if not each.follows_label:
            if _settings(latest) != _settings(source):
                raise ConflictError(
                    f"It names run {source.run_id}, which is stale, and {source.label} now has "
                    "other settings."
                )
            named[each.role] = [
                f"run:{latest.run_id}" if n == f"run:{source.run_id}" else n
                for n in named[each.role]
            ]
    return named


def _settings(run: StoredRun) -> object:
    return (
        run.estimator,
        run.given,
        [(each.role, each.dataset_id or each.name) for each in run.inputs],
    )
