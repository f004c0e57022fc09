"""The pages of tasks: their list, and each one's progress and outcome."""

from flask import Blueprint, redirect, request
from werkzeug import Response

from fishdb.store.engine.query_rows import Rows
from fishdb.web import outcomes, tables, tasks
from fishdb.web.actions import task_results
from fishdb.web.forms import worded
from fishdb.web.tables import Cell, Row, Table

routes = Blueprint("open_tasks", __name__)

RELOAD_SECONDS = 2
LONGEST_TITLE = 50


def buttons(page: str) -> list[tuple[str, str]]:
    """On every page, the work that is going on, or that has ended unseen."""
    queue = tasks.queue()
    if request.blueprint == routes.name or not queue.tasks:
        return []
    unfinished = queue.unfinished()
    unseen = [task for task in queue.tasks if task.is_finished and not task.is_seen]
    links = [_link_to(group) for group in (unfinished, unseen[::-1]) if group]
    return links or [("Tasks", "/tasks")] * (request.path in ("/", "/runs"))


def _link_to(group: list[tasks.Task]) -> tuple[str, str]:
    first, title = group[0], group[0].title
    title = title if len(title) <= LONGEST_TITLE else f"{title[:LONGEST_TITLE]}…"
    text = f"{'Ended' if first.is_finished else 'Working'}: {title}"
    return (f"{text}, and {len(group) - 1} more", "/tasks") if group[1:] else (text, first.address)


def _duration(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def _state_cell(task: tasks.Task) -> Cell:
    if task.state == tasks.RUNNING and task.progress:
        return Cell("{}, {:,} of {:,} done".format(task.state, *task.progress))
    if fault := task_results.shortfall(task):
        return Cell(fault, style="bad")
    return Cell(task.state, style="bad" if task.state in (tasks.REFUSED, tasks.CRASHED) else "")


@routes.get("/tasks")
def listing() -> Response:
    queue = tasks.queue()
    rows = [
        [task.number, task.title, _state_cell(task).value, f"{task.asked_at:%Y-%m-%d %H:%M}", time]
        for task in reversed(queue.tasks)
        for time in [task.began and _duration(task.seconds)]
    ]
    for task in queue.tasks:
        task.is_seen = task.is_finished

    def title_cell(row: Row) -> Cell:
        return Cell(row["task"], queue.find(row["number"]).address)

    names = ("number", "task", "state", "asked_at", "time")
    return tables.page_or_download(
        "tasks.html",
        "Tasks",
        subtitle="Work goes on, one task at a time, for as long as fishdb is open. "
        "You may close this tab.",
        unfinished=queue.unfinished(),
        table=Table(
            "tasks",
            "Newest first",
            Rows(names, rows),
            {name: name.replace("_", " ").capitalize() for name in names},
            {"task": title_cell, "state": lambda row: _state_cell(queue.find(row["number"]))},
            empty="Nothing has been run since fishdb was opened.",
        ),
    )


@routes.get("/tasks/<int:number>")
def task_page(number: int) -> Response:
    queue = tasks.queue()
    task = queue.find(number)
    state = task.state  # which may change while the page is made
    is_finished = state not in tasks.UNFINISHED
    task.is_seen = is_finished
    page = tables.page_or_download(
        "task.html",
        task.title,
        trail=[("Tasks", "/tasks")],
        task=task,
        state=state,
        time=task.began and _duration(task.seconds),
        ahead=[each for each in queue.unfinished() if each.number < number],
        error=task.error and worded(task.error.message),
        again=tasks.AGAIN,
        command=outcomes.command_text(task.request),
        result=task_results.of(task) if is_finished else None,
    )
    if not is_finished:
        page.headers["Refresh"] = str(1 if task.seconds < 5 and task.began else RELOAD_SECONDS)
    return page


@routes.post("/tasks/<int:number>/stop")
def stop(number: int) -> Response:
    queue = tasks.queue()
    queue.stop(task := queue.find(number))
    return redirect(task.address, 303)
