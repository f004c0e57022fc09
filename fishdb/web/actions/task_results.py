"""What the page of a finished task says: the runs that it stored, and what to make of them."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from fishdb import outcome_text, wording
from fishdb.errors import counted
from fishdb.jobs.outcomes import Replay
from fishdb.jobs.runs import run_form
from fishdb.messages import Command, Message, Remedy
from fishdb.requests.runs import RunRequest
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.web import addresses, serving
from fishdb.web.actions import run_inputs, running
from fishdb.web.forms import worded
from fishdb.web.shown_units import ShownUnit, shown_unit
from fishdb.web.tables import Cell, CellMakers, Row, Table, link
from fishdb.web.tasks import Task

MOST_RUNS = 200
"""Of a larger sweep, the page tells only of the first runs."""
MOST_COMPARED = 50
MOST_MOVES = 3

Link = tuple[str, str]


class Notice(NamedTuple):
    """A warning or an error, with links to what can be done about it."""

    text: str
    links: Sequence[Link] = ()
    is_error: bool = False


class TaskResult(NamedTuple):
    """The parts of the page, from the top down."""

    summary: str
    lines: Sequence[str] = ()
    links: Sequence[Link] = ()
    notices: Sequence[Notice] = ()
    tables: Sequence[Table] = ()
    is_sound: bool = True


def of(task: Task) -> TaskResult:
    """The result of a task that has ended, in whatever way."""
    if task.result is None:
        return _cut_short(task)
    if isinstance(task.result, Replay):
        summary, *lines = outcome_text.replayed(task.result)
        back = [(f"Open run {task.result.run_id}", addresses.run(task.result.run_id))]
        return TaskResult(summary, lines, back, is_sound=task.result.matches)
    if isinstance(task.result, Rows):
        return _refreshed(task.result, getattr(task.request, "stock", None))
    return _stored(task.result, is_summary=not isinstance(task.request, RunRequest))


def shortfall(task: Task) -> str | None:
    """In a few words, how a task that was done fell short, if it did."""
    if isinstance(task.result, Replay):
        return None if task.result.matches else "does not replay"
    if isinstance(task.result, Rows):
        undone = sum(step["outcome"] != "done" for step in task.result.dicts())
        return f"done, but {undone} not refreshed" if undone else None
    failed = sum(bool(run.error) for run in _read((task.result or ())[:MOST_RUNS]))
    return f"{counted(failed, 'run')} failed" if failed else None


def _read(run_ids: Sequence[int]) -> list[StoredRun]:
    with serving.database().reading() as connection:
        return [run_reader.read(connection, run_id) for run_id in run_ids]


def _remedies_of_error(error: str) -> list[Remedy]:
    """The plain settings that a failed run's error ends by advising. It is stored as text alone."""
    setting = rf"{wording.flag('parameters')} (\w+)=([\w.+-]+) ?"
    return [
        Remedy(parameters={k: wording.json_or_text(v) for k, v in re.findall(setting, advice)})
        for advice in error.rpartition(" Give ")[2].removesuffix(".").split(", or ")
        if re.fullmatch(f"(?:{setting})+", advice)
    ]


def _in_form_words(text: str) -> str:
    """Why a run failed or was skipped, with the form's words in place of a command or a flag."""
    parts = Message(text).parts
    for at, part in enumerate(parts):
        if isinstance(part, Command) and "like" in part.options:
            return worded(Message(*parts[:at])).removesuffix("'") + "the run's form."
    said = worded(Message(*(run_inputs.remedy_text(part) or part for part in parts)))
    return re.sub(rf"{wording.flag('parameters')} (\w+)=(\S*[^\s.,])", r"“\1: \2”", said)


def _form_links(run: StoredRun, remedies: Sequence[Remedy]) -> list[Link]:
    """Links to the form of a run like this one: with each remedy filled in, and as it was."""
    if not run_form.can_be_repeated(run) or not (remedies or run.error):
        return []
    return [
        (
            f"Run again with “{run_inputs.changes_text(changes)}”"
            if changes
            else "Run again with other settings",
            running.address(like=run.run_id, **changes),
        )
        for changes in [*filter(None, map(run_inputs.changes_of, remedies)), {}]
    ]


def notices_of(runs: Sequence[StoredRun]) -> list[Notice]:
    """The runs' errors, and then their warnings, each once however many share it."""

    def links(run: StoredRun, remedies: Sequence[Remedy]) -> list[Link]:
        opening = [(f"Open run {run.run_id}", addresses.run(run.run_id))] * (len(runs) > 1)
        return opening + _form_links(run, remedies)

    notices = [
        Notice(
            _in_form_words(outcome_text.failure(run)),
            links(run, _remedies_of_error(run.error)),
            is_error=True,
        )
        for run in runs
        if run.error
    ]
    sharing: dict[tuple[str, str], list[StoredRun]] = {}
    for run in runs:
        for code, text in run.remarks("warning"):
            sharing.setdefault((code, text), []).append(run)
    for (code, text), own in sharing.items():
        which = f" in {outcome_text.which_runs([run.run_id for run in own])}" * (len(runs) > 1)
        offered = links(own[0], Message(text).remedies)
        if explanation := addresses.warning(code):
            offered.append(("What this means", explanation))
        notices.append(Notice(f"Warning{which} ({code}): {worded(text)}", offered))
    return notices


def _stored(run_ids: Sequence[int], is_summary: bool) -> TaskResult:
    """New runs. `is_summary`: there is one, which sums up peels or other refits of its base."""
    runs = _read(run_ids[:MOST_RUNS])
    first, lines = runs[0], []
    members = _read([i.source_run_id or 0 for i in first.inputs[1:]]) if is_summary else []
    if len(runs) == 1:
        summary = f"Run {first.run_id} ({first.reference}) is stored"
        summary += ", but it failed." if first.error else "."
        links = [(f"Open run {first.run_id}", addresses.run(first.run_id))]
    else:
        summary = f"{len(run_ids):,} runs are stored, as batch {first.batch_id}."
        compared = [run.run_id for run in runs if not run.error]
        is_comparable = 1 < len(compared) <= MOST_COMPARED
        links = [("Compare them", addresses.address("/compare", run=compared))] * is_comparable
    if first.batch_id:
        links.append((f"List batch {first.batch_id}", addresses.runs(batch=first.batch_id)))
    if len(run_ids) > MOST_RUNS:
        lines.append(f"This page tells of the first {MOST_RUNS}. The batch's list has them all.")
    if members:
        lines.append(f"It sums up {counted(members, 'refit')}, which are stored in its batch.")
    succeeded = any(not run.error for run in runs)
    every = [*runs, *members]
    tables = [_main_results(runs)] if succeeded else []
    is_sound = not any(run.error for run in every)
    return TaskResult(summary, lines, links, notices_of(every), tables, is_sound)


def _main_results(runs: Sequence[StoredRun]) -> Table:
    """The runs' main results: down the page for one run, and a line each for several."""
    rows = serving.archive().side_by_side(runs)  # type: ignore[arg-type]
    results = list(rows.columns[3:-2])
    units = {
        name: next(filter(None, (outcome_text.unit_of_result(run, name) for run in runs)), "")
        for name in results
    }
    first = next(run for run in runs if not run.error)
    shown = {name: shown_unit(first.run_id, unit) for name, unit in units.items()}
    if len(runs) == 1:
        (row,) = rows.dicts()
        down = Rows(("result", "value", "unit"), [[n, row[n], units[n]] for n in results])
        columns = {name: name.capitalize() for name in down.columns}
        cells: CellMakers = {
            "value": lambda row: shown[row["result"]].of(row["value"]),
            "unit": lambda row: shown[row["result"]].name,
        }
        return Table("results", "Main results", down, columns, cells, style="fitted")
    columns = {"run_id": "Run", "label": "Label", "status": "Status"}
    columns |= {
        name: f"{name} ({unit.name})" if unit.name else name for name, unit in shown.items()
    }
    added = {f"unit of {name}": unit for name, unit in units.items() if unit}
    cells = {name: partial(_value_in, unit, name) for name, unit in shown.items()}
    cells["run_id"] = link("run_id", addresses.run)
    return Table("results", "Main results", rows, columns, cells, added=added)


def _value_in(unit: ShownUnit, column: str, row: Row) -> object:
    return unit.of(row[column])


def _versions(step: Row) -> list[int]:
    """The ids of the version that a refreshed run follows, and its own. Empty if there is none."""
    if step["outcome"] != "done":
        return []
    (run,) = _read([step["run_id"]])
    versions = serving.read(run_reader.versions_of, run.stock, run.label)
    before = next((v.id for v in versions if v.is_usable and v.version < run.version), None)
    return [before, run.run_id] if before else []


def _compare_cell(step: Row) -> Cell | None:
    if not (pair := _versions(step)):
        return None
    return Cell(f"with run {pair[0]}", addresses.address("/compare", run=pair), "tight")


def _moves_cell(step: Row) -> Cell | None:
    """How far a refreshed run's estimates moved, the main ones first."""

    def size(row: Row) -> str:
        old, new = ("none" if row[at] is None else f"{row[at]:,.4g}" for at in ("first", "second"))
        return outcome_text.percent(row["relative_change"]) or f"from {old} to {new}"

    if not (pair := _versions(step)):
        return None
    moves = [
        f"{row['name']} {size(row)} ({row['where']})"
        for row in serving.archive().diff(*pair, fold_rounding=True).dicts()
        if row["part"] == "estimate" and row["where"] != outcome_text.UNSHARED
    ]
    more = [f"and {len(moves) - MOST_MOVES} more"] * (len(moves) > MOST_MOVES)
    return Cell(
        ";\n".join([*moves[:MOST_MOVES], *more]) or outcome_text.NOTHING_MOVED, None, "lines"
    )


def _form_button(step: Row) -> Link | None:
    """The way to the form of a run that a refresh skipped or failed, with its remedy filled in."""
    versions = serving.read(run_reader.versions_of, step["stock"], step["name"])
    run_id = step["run_id"] or next((v.id for v in versions if v.is_usable), None)
    if run_id is None or not run_form.can_be_repeated(run := _read([run_id])[0]):
        return None
    remedies = (
        _remedies_of_error(run.error) if run.error else Message(step["detail"] or "").remedies
    )
    settings = (
        Remedy(**{key: own for key, own in each.options.items() if key in ("inputs", "parameters")})
        for each in remedies
    )
    changes = next(filter(None, map(run_inputs.changes_of, settings)), {})
    how = f"“{run_inputs.changes_text(changes)}”" if changes else "other settings"
    return f"Run {run.stock}/{run.label} with {how}", running.address(like=run_id, **changes)


def _refreshed(steps: Rows, stock: str | None) -> TaskResult:
    every = list(steps.dicts())
    if not every:
        return TaskResult(outcome_text.NOTHING_TO_REFRESH)
    done = sum(step["outcome"] == "done" for step in every)
    lines = ["A new version is not accepted until someone accepts it, on its page."] * bool(done)
    table = Table(
        "steps",
        "What became of each",
        steps,
        {
            "stock": "Stock",
            "name": "Label",
            "outcome": "Outcome",
            "run_id": "New run",
            "moves": "Largest moves from the version before",
            "compare": "Compare",
            "detail": "Detail",
        },
        {
            "stock": lambda row: Cell(row["stock"], addresses.stock(row["stock"]), "name"),
            "outcome": lambda row: (
                "refreshed" if row["outcome"] == "done" else Cell(row["outcome"], style="bad")
            ),
            "run_id": link("run_id", addresses.run),
            "moves": _moves_cell,
            "compare": _compare_cell,
            "detail": lambda row: Cell(_in_form_words(row["detail"] or ""), style="prose"),
        },
        page_rows=25,
    )
    runs = _read([step["run_id"] for step in every if step["run_id"]][:MOST_RUNS])
    undone = [step for step in every if step["outcome"] != "done"][:MOST_RUNS]
    return TaskResult(
        f"{done:,} of {counted(every, 'run')} refreshed.",
        lines,
        [
            *filter(None, map(_form_button, undone)),
            ("See what is still out of date", addresses.address("/refresh", stock=stock)),
        ],
        notices=notices_of(runs),
        tables=[table],
        is_sound=done == len(every),
    )


def _cut_short(task: Task) -> TaskResult:
    """What is in the archive of work that was stopped, refused, or crashed."""
    if task.began is None:
        return TaskResult("It had not begun, so nothing was stored.")
    if task.stored is None:  # the archive could not be read
        links = [("List the runs", addresses.runs())]
        return TaskResult("Any run that had finished is kept, whole.", links=links)
    if not task.stored:
        return TaskResult("Nothing was stored.")
    columns = {"run_id": "Run", "stock": "Stock", "label": "Label", "status": "Status"}
    rows = Rows(list(columns), [[run[name] for name in columns] for run in task.stored])
    cells = {"run_id": link("run_id", addresses.run)}
    table = Table("kept", "Stored while it worked", rows, columns, cells)
    kept = counted(task.stored, "run had finished, and is", "runs had finished, and are")
    return TaskResult(f"{kept} kept. Nothing of the rest was stored.", tables=[table])
