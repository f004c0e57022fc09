"""Forms that test stored runs, bring them up to date, and accept or withdraw them."""

from typing import Any

from flask import Blueprint, redirect, request
from werkzeug import Response

from fishdb import outcome_text
from fishdb.errors import FishdbError, InvalidInputError
from fishdb.requests import runs as requests
from fishdb.store import listings
from fishdb.store.browsing import runs
from fishdb.store.browsing.contents import AcceptedRun
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.web import addresses, forms, outcomes, overview, serving, tables, tasks
from fishdb.web.actions.task_results import Notice, notices_of
from fishdb.web.forms import Form
from fishdb.web.tables import Cell, Table, link

routes = Blueprint("open_reviewing", __name__)

VERBS = {"accepted": "Accept", "withdrawn": "Withdraw", "none": "Unmark"}
MEANINGS = {
    "accepted": "An accepted run is the one that was agreed. It stays so when newer ones are made.",
    "withdrawn": "A withdrawn run stays in the archive, but is no longer its label's latest.",
    "none": "The run will be neither accepted nor withdrawn. Its past marks stay on record.",
}


def buttons(page: str) -> list[tuple[str, str]]:
    if page == "run.run_page":
        return _run_buttons(serving.read(run_reader.find, (request.view_args or {})["run_id"]))
    if request.path in ("/", "/stock"):
        stock = request.args.get("stock") if request.path == "/stock" else None
        if serving.read(runs.run_list(stock=stock).page, 0, 1).rows:
            return [("Refresh what is stale", addresses.address("/refresh", stock=stock))]
    return []


def _run_buttons(run: StoredRun) -> list[tuple[str, str]]:
    own = addresses.run(run.run_id)
    marks = [m for m in VERBS if m != (run.mark or "none") and not (m == "accepted" and run.error)]
    found = [(VERBS[mark], addresses.address(f"{own}/mark", mark=mark)) for mark in marks]
    for text, command in (
        ("Diagnose", "diagnose"),
        ("Retrospective", "retro"),
        ("Replay", "replay"),
    ):
        if not _obstacle(run, command):
            found.append((text, f"{own}/{command}"))
    return found


def _obstacle(run: StoredRun, command: str) -> FishdbError | None:
    """Why the site cannot diagnose, peel or replay a run, if that is known beforehand."""
    from fishdb.jobs.runs import catalogue, diagnosing, retro

    if run.is_script:
        return InvalidInputError(
            f"Run {run.run_id} is of a script, and the site runs no script. Use the command line."
        )
    if run.origin == "record":
        return InvalidInputError(
            f"Run {run.run_id} was recorded from {run.estimator}, so fishdb cannot fit it again."
        )
    checks = {"diagnose": diagnosing.diagnosable, "retro": retro.peelable}
    try:
        checks.get(command, catalogue.of_run)(run)  # type: ignore[operator]
    except FishdbError as error:
        return error
    return None


def _about(run: StoredRun) -> dict[str, Any]:
    """What every form about a run has at its head."""
    own = addresses.run(run.run_id)
    return {
        "trail": [(run.stock, addresses.stock(run.stock)), (f"Run {run.run_id}", own)],
        "facts": [
            ("Run", Cell(run.reference, own)),
            ("Estimator", run.estimator),
            ("Data at revision", run.revision),
            ("Status", run.status),
            ("Mark", run.mark),
        ],
    }


def _test_form(
    run_id: int, asked: type[requests.WhereToCompute], verb: str, purpose: str, *keywords: str
) -> Response:
    """The form that starts a task which fits a run again."""
    run = serving.read(run_reader.find, run_id)
    if obstacle := _obstacle(run, asked.command):
        raise obstacle
    inputs = forms.inputs_of(asked, *keywords)
    form = Form(f"{verb} run {run_id}", verb, inputs, cancel=addresses.run(run_id))

    def act() -> Response:
        title = f"{form.title} ({run.reference})"
        return redirect(tasks.start(title, forms.request_of(asked, form, run=run_id)), 303)

    return forms.respond(form, act, subtitle=purpose, **_about(run))


@routes.route("/runs/<int:run_id>/diagnose", methods=["GET", "POST"])
def diagnose(run_id: int) -> Response:
    purpose = (
        "Fit the model again without its last years, without each index, and from other starting "
        "values, as far as the model allows."
    )
    keywords = ("peels", "leave_out", "starts", "seed", "workers")
    return _test_form(run_id, requests.DiagnoseRequest, "Diagnose", purpose, *keywords)


@routes.route("/runs/<int:run_id>/retro", methods=["GET", "POST"])
def retro(run_id: int) -> Response:
    purpose = "A retrospective fits the model again without its last years, and gives Mohn's rho."
    return _test_form(run_id, requests.RetroRequest, "Peel", purpose, "peels", "workers")


@routes.route("/runs/<int:run_id>/replay", methods=["GET", "POST"])
def replay(run_id: int) -> Response:
    purpose = (
        "Compute the run again from its own data and settings, and compare. Nothing is stored."
    )
    return _test_form(run_id, requests.ReplayRequest, "Replay", purpose)


def _review_notices(run: StoredRun) -> list[Notice]:
    """What a reviewer should know first: whether the run failed, is out of date, or warns."""
    from fishdb.jobs.tracing import outdated

    found = []
    out_of_date = serving.read(listings.stale_reasons) | serving.read(outdated.reasons)
    if reasons := out_of_date.get(run.run_id):
        refresh = [("See what is stale", addresses.address("/refresh", stock=run.stock))]
        found.append(Notice(f"This run is out of date: {'; '.join(reasons)}.", refresh))
    versions = serving.read(run_reader.versions_of, run.stock, run.label)
    latest = next((each for each in versions if each.is_usable), None)
    if latest and latest.version > run.version:
        newer = [(f"Open run {latest.id}", addresses.run(latest.id))]
        found.append(Notice(f"{run.stock}/{run.label} has a newer version.", newer))
    return found + notices_of([run])


def _newer_accepted(newer: AcceptedRun) -> Notice:
    form = f"{addresses.run(newer.run_id)}/mark"
    return Notice(
        f"Accepting this run will not change the first page while the newer run {newer.run_id} "
        f"({newer.label}) is accepted.",
        [
            (f"{VERBS[mark]} run {newer.run_id}", addresses.address(form, mark=mark))
            for mark in ("withdrawn", "none")
        ],
    )


@routes.route("/runs/<int:run_id>/mark", methods=["GET", "POST"])
def mark(run_id: int) -> Response:
    run = serving.read(run_reader.find, run_id)
    # The address says which mark, unless a program sends it with the form.
    chosen = requests.MarkRequest(run_id, request.values.get("mark", "accepted")).mark
    inputs = forms.inputs_of(requests.MarkRequest, "reason", *["whole_batch"] * bool(run.batch_id))
    inputs[0].is_required = True
    verb, own = VERBS[chosen], addresses.run(run_id)
    form = Form(f"{verb} run {run_id}", verb, inputs, cancel=own)

    def act() -> Response:
        asked = forms.request_of(requests.MarkRequest, form, run=run_id, mark=chosen)
        archive = serving.archive()
        marked = archive.mark(**asked.keywords())
        batch = list(archive.runs(batch=marked.batch_id).dicts()) if asked.whole_batch else None
        summary, *notes = outcome_text.marked(marked, chosen, batch)
        return outcomes.done(own, f"{summary}.", asked, notes=notes)

    about, notices = _about(run), _review_notices(run)
    about["facts"].append(("Checks", None if notices else "up to date, with no warning"))
    if chosen == "accepted":
        notices = [*map(_newer_accepted, overview.shown_in_place_of(run)), *notices]
    return forms.respond(form, act, "mark.html", subtitle=MEANINGS[chosen], review=notices, **about)


@routes.route("/refresh", methods=["GET", "POST"])
def refresh() -> Response:
    stock = request.args.get("stock") or None
    status = serving.archive().status(stock=stock)
    rows, tests = outcome_text.tests_apart(status.dicts())
    title = f"Refresh {stock or 'every stock'}"
    form = Form(title, "Refresh", [], cancel=addresses.stock(stock) if stock else "/")
    table = Table(
        "stale",
        "Out of date",
        Rows(status.columns, [list(row.values()) for row in rows]),
        {"run_id": "Run", "stock": "Stock", "label": "Label", "reason": "Why", "remedy": "Remedy"},
        {
            "run_id": link("run_id", addresses.run),
            "stock": link("stock", addresses.stock),
            "reason": lambda row: Cell(row["reason"], style="prose"),
        },
        note="A run that needs another remedy may be left as it is. The site runs no script.",
        page_rows=10,
    )

    def act() -> Response:
        return redirect(tasks.start(title, requests.RefreshRequest(stock=stock)), 303)

    if "download" in request.args:
        return tables.page_or_download("refresh.html", title, table=table)
    return forms.respond(
        form,
        act,
        "refresh.html",
        subtitle="A refresh runs again what is out of date, on today's data and with the same "
        "settings. Each result is a new version, and the old ones stay.",
        trail=[(stock, addresses.stock(stock))] if stock else [],
        table=table if rows else None,
        tests=tests,
        up_to_date=outcome_text.ALL_UP_TO_DATE,
    )
