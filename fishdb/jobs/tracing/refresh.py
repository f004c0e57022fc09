"""Runs again what is out of date, sources first, as new versions."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import sqlalchemy as sa

from estimators.contract import Anchor
from fishdb.errors import ConflictError, InvalidInputError, NotFoundError
from fishdb.jobs.outcomes import Progress, Step
from fishdb.jobs.runs import binding, catalogue, past_inputs, recording_again, running
from fishdb.jobs.runs.outset import Outset
from fishdb.jobs.runs.running import Planned, RunRequest
from fishdb.jobs.runs.settings.carry_over import CarriedOver, like_command
from fishdb.jobs.runs.settings.parameters import setting_anew
from fishdb.jobs.runs.workers import Workers
from fishdb.jobs.tracing import corrected_readers, outdated
from fishdb.messages import Message
from fishdb.store import listings
from fishdb.store.engine.database import Database
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun

Label = tuple[int, str]
"""A stock's id, and a label of its runs."""
CANNOT_RUN = (InvalidInputError, NotFoundError, ConflictError)
YEARS = (
    "first_year",
    "last_year",
    "start",
    "end",
    "recruitment_years",
    "base_year",
    "advice_year",
    "rule_year",
)
"""Defaults that are meant to follow the data, so that a change in them is no news."""


class HeldBackError(ConflictError):
    """A withdrawal or a retired input stops a refresh. Only the user can say what follows."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(message)
        self.remedy = remedy


def refresh(
    database: Database, stock: str | None, workers: Workers, progress: Progress | None = None
) -> list[Step]:
    """Run again all that is out of date, and give a step for each run tried."""
    steps: list[Step] = []
    tried: set[Label] = set()
    new_batches: dict[int | None, int | None] = {}
    with database.reading() as connection:
        outset = Outset.of(connection)
    # A new version makes stale the runs that follow its label, so look again after each round.
    while True:
        with database.reading() as connection:
            out_of_date = outdated.reasons(connection)
            due = _due(
                connection, stock and outset.code_today(connection, stock), out_of_date, tried
            )
        if not due:
            return steps
        total = len(steps) + len(due)
        for run in due:
            tried.add((run.stock_id, run.label))
            steps.append(_refresh_one(database, run, workers, out_of_date, new_batches))
            if progress:
                progress(len(steps), total)


def _due(
    connection: sa.Connection, stock: str | None, out_of_date: Collection[int], tried: set[Label]
) -> list[StoredRun]:
    """The runs to refresh whose sources are not themselves waiting."""
    misread = corrected_readers.reasons(connection)
    behind = [
        run_reader.read(connection, row["run_id"])
        for row in listings.list_latest_runs(connection, stock).dicts()
        if row["run_id"] in out_of_date and (row["origin"] == "run" or row["run_id"] in misread)
    ]
    waiting = {label: run for run in behind if (label := (run.stock_id, run.label)) not in tried}
    ready = [
        run
        for run in waiting.values()
        if not any((s.stock_id, s.label) in waiting for s in _sources(connection, run))
    ]
    return ready or list(waiting.values())[:1]


def _sources(connection: sa.Connection, run: StoredRun) -> list[StoredRun]:
    return [
        run_reader.read(connection, each.source_run_id) for each in run.inputs if each.source_run_id
    ]


def _refresh_one(
    database: Database,
    run: StoredRun,
    workers: Workers,
    out_of_date: Collection[int],
    new_batches: dict[int | None, int | None],
) -> Step:
    """Run one run again. `new_batches` gives each old batch the one that its new runs share."""
    try:
        with database.reading() as connection:
            run = run_reader.read(connection, run.run_id)  # its stock may have a new code
            planned = None if run.origin == "record" else plan_again(connection, run, out_of_date)
        if planned is None:
            run_id = recording_again.record_again(database, run)
        else:
            (run_id,) = running.execute(
                database,
                [planned],
                workers,
                is_batch=run.batch_id is not None,
                batch_id=new_batches.get(run.batch_id),
            )
    except CANNOT_RUN as error:
        return Step("run", run.stock, run.label, "skipped", detail=error.message)
    with database.reading() as connection:
        stored = run_reader.read(connection, run_id)
        new_batches[run.batch_id] = stored.batch_id
        return new_run_step(connection, stored)


def plan_again(connection: sa.Connection, run: StoredRun, out_of_date: Collection[int]) -> Planned:
    """The run on today's data, unless that would bring back a result that was withdrawn."""
    inputs = _fresh_inputs(connection, run, out_of_date)
    request = RunRequest(run.estimator, run.stock, inputs, run.given, label=run.label)
    if run.is_script:
        request = replace(request, parameters={}, like=run.run_id)
    try:
        (planned,) = running.plan(connection, request)
    except binding.RetiredInputError as error:
        command = like_command(run, **error.remedies[0].options)
        message = Message(f"{error.reason}, use '", command, "'.")
        raise HeldBackError(message, command.after_program) from None
    planned = replace(planned, carried=CarriedOver.of(planned.estimator, run, ()))
    for run_id in listings.withdrawn_runs(connection).get((run.stock, run.label), ()):
        if _would_repeat(planned, past := run_reader.read(connection, run_id)):
            raise HeldBackError(
                f"A refresh would repeat run {run_id} ({past.reference}), which was withdrawn.",
                remedy=f"change the data or settings, or mark {run_id} none",
            )
    return planned


def settings_in_the_way(
    connection: sa.Connection, run: StoredRun, out_of_date: Collection[int]
) -> tuple[list[str], str] | None:
    """The reasons and the remedy, where a setting of one year will or may stop a refresh."""
    carried = CarriedOver.of(catalogue.of_run(run), run, ())
    anchors = tuple(anchor for anchor in carried.anchors if not anchor.is_held)
    if not anchors:
        return None

    def command(anchors: Iterable[Anchor]) -> str:
        names = replace(carried, anchors=tuple(anchors)).settings
        return like_command(run, **setting_anew(*names).options).after_program

    try:
        parameters = running.defaults_of(connection, plan_again(connection, run, out_of_date))
    except CANNOT_RUN:  # as while a source is out of date: only its new version can tell
        return [], f"refresh; if that skips it, {command(anchors)}"
    if parameters is None or not (moves := carried.moves(parameters)):
        return None
    moved = (a for a in anchors if run.parameters.get(a.parameter) != parameters.get(a.parameter))
    return moves, command(moved)


def _would_repeat(planned: Planned, past: StoredRun) -> bool:
    def read_by(run: Planned | StoredRun) -> object:
        return sorted((each.role, each.kind, each.sha256) for each in run.inputs)

    return (past.estimator, past.estimator_version, past.given, read_by(past)) == (
        planned.estimator.name,
        planned.estimator.version,
        planned.parameters,
        read_by(planned),
    )


def run_step(run: StoredRun, outcome: str, *details: str) -> Step:
    """The line that a plan or a refresh prints for a run."""
    codes, noted = (" ".join(run.codes(level)) for level in ("warning", "note"))
    withdrawn = "stays withdrawn" * (run.mark == "withdrawn")
    details = (codes, withdrawn, *details, noted and f"notes: {noted}")
    return Step(
        step="run",
        stock=run.stock,
        name=run.label,
        outcome="failed" if run.error else outcome,
        revision=run.revision,
        run_id=run.run_id,
        detail=run.error or "; ".join(filter(None, details)) or None,
    )


def new_run_step(connection: sa.Connection, run: StoredRun) -> Step:
    """A new run's step, which names changed defaults and any accepted run that it displaces."""
    versions = run_reader.versions_of(connection, run.stock, run.label)
    run_id = next((v.id for v in versions if v.is_usable and v.version < run.version), None)
    if run_id is None:
        return run_step(run, "done")
    before = run_reader.read(connection, run_id)
    details = _changed_defaults(before, run)
    if before.estimator == run.estimator and catalogue.is_known(run):
        # A plan gives its settings anew each time, so those that it left alone are only named.
        changed = [name for name, was in before.given.items() if run.given.get(name) != was]
        carried = CarriedOver.of(catalogue.of_run(run), before, changed)
        details += [f"check: {move}" for move in carried.moves(run.parameters)]
    if "last_year" in before.given.keys() & run.given.keys():
        details.append(f"ends in {run.given['last_year']}, as last_year is set")
    if before.parameters.get("last_year") != run.parameters.get("last_year"):
        details += [
            f"keeps {name} {years[0]}–{years[1]}"
            for name, years in run.given.items()
            if name.endswith("_years") and isinstance(years, list) and len(years) == 2
        ]
    if before.mark == "accepted":
        details.append(f"displaces accepted run {run_id} as the latest, and is not itself accepted")
    return run_step(run, "done", *details)


def _changed_defaults(before: StoredRun, run: StoredRun) -> list[str]:
    """The defaults that differ between two runs. One that tips can move the estimates far."""

    def shown(value: object) -> str:
        if isinstance(value, float):
            return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
        return "unset" if value is None else run_writer.json_text(value)

    return [
        f"default {name} was {shown(was)}, is {shown(now)}"
        for name, was in before.parameters.items()
        if before.estimator == run.estimator
        and name not in (*YEARS, *before.given, *run.given)
        and (now := run.parameters.get(name, was)) != was
        and shown(now) != shown(was)
    ]


def _fresh_inputs(
    connection: sa.Connection, run: StoredRun, out_of_date: Collection[int]
) -> dict[str, list[str]]:
    """The names of a run's inputs, each source run moved on to its latest version.

    A source named by id or version moves on only to a run with the very same settings.
    """
    named = past_inputs.named_by(connection, run)
    from_runs = [each for each in run.inputs if each.source_run_id]
    for each, source in zip(from_runs, _sources(connection, run), strict=True):
        is_withdrawn = source.mark == "withdrawn"
        if not (each.follows_label or is_withdrawn or source.run_id in out_of_date):
            continue
        versions = run_reader.versions_of(connection, source.stock, source.label)
        latest = next((run_reader.read(connection, v.id) for v in versions if v.is_usable), None)
        if latest is None or not (each.follows_label or _is_alike(connection, latest, source)):
            if is_withdrawn:
                raise HeldBackError(
                    f"No version of {source.label} can take the place of run {source.run_id}, "
                    "which was withdrawn.",
                    remedy=f"{like_command(run).after_program}, with another {each.role}",
                )
            raise ConflictError(
                f"It names run {source.run_id}, which is out of date, and {source.label} now has "
                "other settings."
            )
        if latest.run_id in out_of_date:
            raise ConflictError(
                f"Its source, run {latest.run_id} ({latest.label}), is still out of date."
            )
        named[each.role] = [
            f"run:{latest.run_id}" if name == f"run:{source.run_id}" else name
            for name in named[each.role]
        ]
    return named


def _is_alike(connection: sa.Connection, first: StoredRun, second: StoredRun) -> bool:
    """Whether two runs were given the same. `*` is one setting, whatever it stood for."""

    def settings(run: StoredRun) -> object:
        wildcards = sorted(run_writer.wildcards_of(connection, run.run_id))
        named = [
            (each.role, each.dataset_id or each.name)
            for each in run.inputs
            if each.source_run_id or each.role not in wildcards
        ]
        return run.estimator, run.given, wildcards, named

    def exactly(run: StoredRun) -> object:
        return run.estimator, run.given, [(i.role, i.dataset_id or i.name) for i in run.inputs]

    return exactly(first) == exactly(second) or settings(first) == settings(second)
