"""Plans runs, has them computed, and records them."""

import json
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any

import sqlalchemy as sa

from estimators.contract import Estimator, Input, Inputs
from estimators.result import RunWarning
from fishdb.errors import InvalidInputError
from fishdb.jobs.outcomes import Progress
from fishdb.jobs.runs import catalogue, loading, past_inputs
from fishdb.jobs.runs.binding import Binder
from fishdb.jobs.runs.computing import Computed, Task, compute
from fishdb.jobs.runs.outset import Outset
from fishdb.jobs.runs.scripts import choosing
from fishdb.jobs.runs.scripts.declaration import ScriptEstimator, handed_over
from fishdb.jobs.runs.scripts.dispatching import ScriptCall, ScriptRunner
from fishdb.jobs.runs.settings import parameters, settings_files
from fishdb.jobs.runs.settings.carry_over import CarriedOver
from fishdb.jobs.runs.settings.settings_files import Paired, SettingsFile
from fishdb.jobs.runs.storing import Storer
from fishdb.jobs.runs.workers import Workers
from fishdb.requests.runs import RunRequest as RunRequest
from fishdb.requests.value_types import INPUTS_BY_ROLE
from fishdb.store.data import revisions, stocks
from fishdb.store.engine.database import Database
from fishdb.store.engine.valid_names import checked_label
from fishdb.store.runs import run_reader, run_writer
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_writer import NewRun, RunInput


@dataclass(frozen=True)
class Planned:
    """One run, checked and bound. `parameters` are passed on; `given` names those the user set.

    `script` holds a script only if the user has just named its file, and never a stored one.
    """

    estimator: Estimator[Any]
    stock_id: int
    label: str
    revision: int
    parameters: Mapping[str, Any]
    given: frozenset[str]
    inputs: Sequence[RunInput]
    origin: str = "run"
    wildcards: Sequence[str] = ()
    notes: Sequence[RunWarning] = ()
    script: bytes | None = field(default=None, repr=False)
    carried: CarriedOver = field(default_factory=CarriedOver)

    def as_task(self, places_by_role: dict[str, list[int]]) -> Task:
        """What a worker needs to compute it, given where its inputs are in the shared list."""
        settings = {**self.carried.held, **self.parameters}
        return Task(self.estimator.name, self.estimator.version, settings, places_by_role)

    def as_run(self, computed: Computed) -> NewRun:
        """What the store keeps of it, once it is computed."""
        estimator = self.estimator
        declared = [(q.name, q.unit or None, q.description) for q in estimator.quantities]
        # A script declares no quantities.
        given_names = () if declared else dict.fromkeys(row[0] for row in computed.estimates)
        return NewRun(
            stock=self.stock_id,
            label=self.label,
            estimator=estimator.name,
            estimator_version=estimator.version,
            category=estimator.category,
            revision=self.revision,
            parameters=computed.parameters,
            given=self.given,
            inputs=self.inputs,
            wildcards=self.wildcards,
            software=computed.software,
            origin=self.origin,
            started_at=computed.started_at,
            seconds=computed.seconds,
            error=computed.error,
            warnings=[*self.notes, *computed.warnings],
            estimates=computed.estimates,
            covariances=computed.covariances,
            population=computed.population,
            units=computed.units,
            quantities=declared or [(name, None, None) for name in given_names],
            files=computed.files,
        )


def plan(
    connection: sa.Connection, request: RunRequest, outset: Outset | None = None
) -> list[Planned]:
    """The runs that a request asks for, with their parameters checked and their inputs bound.

    outset: the archive as it stood when the request was made, if that was earlier.
    """
    outset = outset or Outset.of(connection)
    request = outset.with_todays_codes(connection, request)
    past = None if request.like is None else run_reader.find(connection, request.like)
    script = choosing.choose(request, past)
    estimator = script.estimator if script else catalogue.load(request.estimator)
    file, overruling = SettingsFile({}), {*request.parameters, *request.sweep}
    if request.settings is not None:
        file = settings_files.read(request.settings, estimator, overruling)
    carried = CarriedOver.of(estimator, past, {*overruling, *file.values})
    request = _with_settings(file.values, request)
    request = _with_past_run(connection, estimator, past, request, outset)
    assert request.stock is not None  # the request names it, or a run that has it
    stock_id, is_past = stocks.find(connection, request.stock), request.at is not None
    revision = revisions.resolve(connection, request.at) if is_past else outset.revision
    binder = Binder(connection, request.stock, revision, is_past, outset.dataset_names)
    carried = carried.for_stock(request.stock)
    roles = {role.name for role in estimator.roles}
    label = _label(connection, request.stock, request, revision)
    bound: dict[str, list[RunInput]] = {}
    paired: dict[str, Paired] = {}
    input_warnings: dict[str, list[RunWarning]] = {}
    planned = []
    for setting in _grid(request):
        given = _checked_parameters(
            estimator,
            {**request.parameters, **{k: v for k, v in setting.items() if k not in roles}},
        )
        named = {
            **request.inputs,
            **INPUTS_BY_ROLE.convert({k: v for k, v in setting.items() if k in roles}),
        }
        key = json.dumps([named, sorted(given)])
        if key not in bound:
            bound[key] = binder.bind(estimator, named, given)
            input_warnings[key] = loading.warnings_on_source_runs(
                connection, request.stock, bound[key], is_past
            )
            if file.paired:
                paired[key] = file.paired(
                    _loaded_inputs(connection, estimator, bound[key], revision)
                )
                bound[key] = [e for e in bound[key] if (e.role, e.name) not in paired[key].left_out]
        if key in paired:
            read = {k: v for k, v in paired[key].values.items() if k not in overruling}
            given = _checked_parameters(estimator, given | read)
        given |= script.settings if script else {}
        own_label = checked_label(_label_with(label, setting))
        # A run that followed its own label would be stale as soon as it was stored.
        inputs = [
            each._replace(follows_label=False) if each.name == own_label else each
            for each in bound[key]
        ]
        # Where a file has chosen among what `*` found, a refresh must not bind the rest.
        chosen = {role for role, _ in paired[key].left_out} if key in paired else set()
        origin = "run" if request.at is None else "at"
        planned.append(
            Planned(
                estimator=estimator,
                stock_id=stock_id,
                label=own_label,
                revision=revision,
                parameters=given,
                given=frozenset(given),
                inputs=inputs,
                origin=origin,
                wildcards=[r for r in binder.wildcards(estimator, named) if r not in chosen],
                carried=carried,
                notes=[
                    *input_warnings[key],
                    *([paired[key].note] if key in paired else []),
                    *(script.notes if script else ()),
                ],
                script=script.content if script else None,
            )
        )
    return planned


def _checked_parameters(estimator: Estimator[Any], given: Mapping[str, Any]) -> dict[str, Any]:
    are_set = {name for name, value in given.items() if value is not None}
    return parameters.checked(estimator, given).model_dump(mode="json", include=are_set)


def _loaded_inputs(
    connection: sa.Connection, estimator: Estimator[Any], bound: Sequence[RunInput], revision: int
) -> Inputs:
    by_role: dict[str, list[Input]] = {}
    for each in bound:
        source = loading.load(connection, estimator, each, revision)
        by_role.setdefault(each.role, []).append(source)
    return Inputs(by_role)


def defaults_of(connection: sa.Connection, run: Planned) -> Mapping[str, Any] | None:
    """The parameters that the run would store, or None if it would fail. This computes it."""
    shared = [loading.load(connection, run.estimator, each, run.revision) for each in run.inputs]
    by_role: dict[str, list[int]] = {}
    for place, each in enumerate(run.inputs):
        by_role.setdefault(each.role, []).append(place)
    computed = compute(shared, run.as_task(by_role))
    return None if computed.error else computed.parameters


def _with_settings(read: Mapping[str, Any], request: RunRequest) -> RunRequest:
    unswept = {name: value for name, value in read.items() if name not in request.sweep}
    return replace(request, parameters={**unswept, **parameters.as_json(request.parameters)})


def _with_past_run(
    connection: sa.Connection,
    estimator: Estimator[Any],
    past: StoredRun | None,
    request: RunRequest,
    outset: Outset,
) -> RunRequest:
    """The request, with what the past run was given. That run's defaults are worked out anew."""
    if past is None:
        return request
    if past.estimator != estimator.name or past.origin == "record":
        raise InvalidInputError(
            f"Run {past.run_id} is a {past.estimator} run, so a {estimator.name} run "
            "cannot be like it."
        )
    if past.is_script != isinstance(estimator, ScriptEstimator):
        raise InvalidInputError(
            f"Run {past.run_id} is of another package's estimator, so no script can be like it."
        )
    given = handed_over(past.given) if past.is_script else dict(past.given)
    # A member of a diagnosis also has its base run, in a role that the estimator does not declare.
    roles = {role.name for role in estimator.roles}
    named = past_inputs.named_by(connection, past)
    named = {k: outset.names_then(connection, past, v) for k, v in named.items() if k in roles}
    changed = {
        *request.inputs,
        *request.sweep,
        *(k for k, v in request.parameters.items() if v is not None),
    }
    alternatives = {
        role.alternative for role in estimator.roles if role.alternative and role.name in changed
    }
    for role in estimator.roles:
        if role.name in changed:
            given.pop(role.replaced_by or "", None)
        if role.replaced_by in changed or (
            alternatives and role.alternative not in (None, *alternatives)
        ):
            named.pop(role.name, None)
    given = {name: value for name, value in given.items() if name not in request.sweep}
    return replace(
        request,
        stock=request.stock or past.stock,
        inputs={**named, **request.inputs},
        parameters={**given, **request.parameters},
    )


def _grid(request: RunRequest) -> Iterator[dict[str, Any]]:
    """Each combination of the swept values."""
    for values in product(*(parameters.as_json(values) for values in request.sweep.values())):
        yield dict(zip(request.sweep, values, strict=True))


def _label(connection: sa.Connection, stock: str, request: RunRequest, revision: int) -> str:
    """The runs' label. One on old data gets its own, so as not to displace the current run."""
    label = checked_label(request.estimator if request.label is None else request.label)
    if request.at is None:
        return label
    is_own = all(run.origin == "at" for run in run_reader.versions_of(connection, stock, label))
    return (
        label
        if request.label and is_own and not request.sweep
        else _label_with(label, {"at": revision})
    )


def _label_with(label: str, setting: Mapping[str, Any]) -> str:
    def shown(value: Any) -> str:
        text = value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        return text.replace('"', "").replace("@", "~")

    return (
        f"{label}:" + ",".join(f"{k}={shown(v)}" for k, v in setting.items()) if setting else label
    )


def compute_all(
    database: Database,
    planned: Sequence[Planned],
    workers: Workers,
    progress: Progress | None = None,
) -> Generator[Computed, None, None]:
    """Compute the runs, in order. Each input is read once, and later imports alter nothing.

    `progress` follows the tasks into which a lone run divides its work.
    """
    places: dict[tuple[RunInput, int], int] = {}
    shared: list[Input] = []
    tasks = []
    with database.reading() as connection:
        for run in planned:
            by_role: dict[str, list[int]] = {}
            for each in run.inputs:
                if (each, run.revision) not in places:
                    places[each, run.revision] = len(shared)
                    (today,) = run_writer.after_purges(connection, [each], run.revision)
                    shared.append(loading.load(connection, run.estimator, today, run.revision))
                by_role.setdefault(each.role, []).append(places[each, run.revision])
            tasks.append(run.as_task(by_role))
        scripts = None
        if any(isinstance(run.estimator, ScriptEstimator) for run in planned):
            calls = [
                ScriptCall(r.script, t.parameters, t.inputs)
                for r, t in zip(planned, tasks, strict=True)
            ]
            scripts = ScriptRunner(connection, database.location, calls, workers)
    if scripts:
        yield from scripts.computed(shared)
    elif len(tasks) == 1:
        yield compute(shared, tasks[0], partial(workers.map_tasks, progress=progress))
    else:
        yield from workers.map(compute, shared, tasks)


def execute(
    database: Database,
    planned: Sequence[Planned],
    workers: Workers,
    progress: Progress | None = None,
    is_batch: bool = False,
    batch_id: int | None = None,
    keeps_refusals: bool = False,
) -> list[int]:
    """Compute and store the runs, each as it ends, and give their ids.

    A setting that the data refuse is stored as a failed run, unless they refuse every one: then
    the call was wrong, and nothing is stored unless it `keeps_refusals`.
    """
    run_ids: list[int] = []
    waiting: list[tuple[Planned, Computed]] = []
    storer = Storer(database, is_batch, batch_id)
    with closing(compute_all(database, planned, workers, progress)) as results:
        for done, (run, result) in enumerate(zip(planned, results, strict=True), 1):
            if not result.error and (refusal := run.carried.refusal(result.parameters)):
                result = Computed(
                    result.started_at, result.software, result.parameters, 0.0, refusal, True
                )
            waiting.append((run, result))
            if run_ids or keeps_refusals or not result.is_refusal:
                run_ids += storer.store([r.as_run(c) for r, c in waiting])
                waiting = []
            if progress:
                progress(done, len(planned))
    if waiting:
        raise InvalidInputError(waiting[0][1].error or "")
    return run_ids


def run(database: Database, request: RunRequest) -> list[int]:
    """Do the run or the sweep that is asked for, and give the ids of the stored runs."""
    with database.reading() as connection:
        planned = plan(connection, request)
    return execute(database, planned, Workers.of(request), request.progress, bool(request.sweep))
