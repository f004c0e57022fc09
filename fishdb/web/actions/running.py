"""Runs an estimator: a page to choose it, and a form made from its declaration."""

from dataclasses import replace
from urllib.parse import parse_qsl

from flask import Blueprint, redirect, render_template, request
from werkzeug import Response
from werkzeug.datastructures import MultiDict

from fishdb.jobs.runs import run_form
from fishdb.jobs.runs.run_form import Offer, RunForm
from fishdb.store import listings
from fishdb.store.runs import run_reader
from fishdb.web import addresses, forms, serving, tasks
from fishdb.web.actions import run_inputs, run_settings
from fishdb.web.actions.run_inputs import EstimatorForm, FilledInput, Typed
from fishdb.web.actions.run_settings import KEPT_CONTENT, KEPT_NAME, SETTINGS, Upload

routes = Blueprint("open_running", __name__)


def address(**values: object) -> str:
    return addresses.address("/run", **values)


def buttons(page: str) -> list[tuple[str, str]]:
    if page == "stocks.stock":
        return [("Run an estimator", address(stock=request.args["stock"]))]
    if page == "runs.listing":
        return [("Run an estimator", address(stock=request.args.get("stock") or None))]
    if page == "run.run_page":
        return _run_buttons((request.view_args or {})["run_id"])
    return []


def _run_buttons(run_id: int) -> list[tuple[str, str]]:
    run, found = serving.read(run_reader.find, run_id), {}
    if run_form.can_be_repeated(run):
        found["Run again with other settings"] = address(like=run_id)
        for remedy in (r for each in run.warnings for r in getattr(each.message, "remedies", ())):
            if changes := run_inputs.changes_of(remedy):
                text = f"Run again with “{run_inputs.changes_text(changes)}”"
                found[text] = address(like=run_id, **changes)
    for use in serving.read(run_form.uses_of, run):
        chosen = {f"inputs.{use.role}": use.name}
        found[f"Use in {use.estimator}"] = address(
            stock=run.stock, estimator=use.estimator, **chosen
        )
    return list(found.items())


@routes.route("/run", methods=["GET", "POST"])
def run() -> Response | str:
    stock, estimator, like = map(request.args.get, ("stock", "estimator", "like"))
    if like:
        return _form_page(serving.read(RunForm.like, like))
    if not stock:
        stocks = serving.read(listings.list_stocks).dicts()
        return render_template("run_stocks.html", title="Run an estimator", stocks=stocks)
    if estimator:
        return _form_page(serving.read(RunForm.blank, estimator, stock))
    groups: dict[str, list[Offer]] = {}
    for offer in serving.read(run_form.offers, stock):
        groups.setdefault(offer.category or "other", []).append(offer)
    return render_template(
        "run_estimators.html",
        title="Run an estimator",
        trail=[("Stocks", "/"), (stock, addresses.stock(stock))],
        stock=stock,
        groups=groups,
    )


def _typed() -> Typed:
    """What the form was sent with, and the remedy that was pressed; or what the address gives."""
    typed = MultiDict(request.form if request.method == "POST" else request.args)
    for name, text in parse_qsl(request.form.get(forms.REMEDY, ""), keep_blank_values=True):
        typed[name] = text
    return typed


def _form_page(declared: RunForm) -> Response:
    typed, name, past = _typed(), declared.estimator.name, declared.past
    title = f"Run {name} like run {past.run_id}" if past else f"Run {name} on {declared.stock}"
    roles = {f.role: run_inputs.role_input(f, typed) for f in declared.roles}
    fields = {f: run_inputs.parameter_input(f, typed) for f in declared.parameters}
    # A setting that holds a value is never out of sight.
    data = [each for role, each in roles.items() if not role.inherits_from or each.value]
    settings = [each for field, each in fields.items() if field.is_common or each.value]
    settings += run_inputs.set_anew_inputs(declared, typed)
    folded = {
        "More data": [each for each in roles.values() if each not in data],
        "More settings": [each for each in fields.values() if each not in settings],
    }
    last = _file_and_label(declared, typed)
    cancel = addresses.run(past.run_id) if past else addresses.stock(declared.stock)
    form = EstimatorForm(title, "Run", [*data, *settings, *last], folded, cancel)

    def start() -> Response:
        asked, file = run_inputs.request_of(declared, typed), run_settings.uploaded()
        if file is None:
            serving.read(declared.check, asked)
        else:
            last[1:1] = _kept_inputs(file)
            with file.on_disk() as path:
                serving.read(declared.check, replace(asked, settings=path))
        file_name, content = file or (None, None)
        return redirect(tasks.start(title, asked, file_name, content), 303)

    trail = [("Stocks", "/"), (declared.stock, addresses.stock(declared.stock))]
    trail.append(
        (f"Run {past.run_id}", cancel) if past else ("Estimators", address(stock=declared.stock))
    )
    return forms.respond(
        form,
        start,
        "run_form.html",
        declared=declared,
        sections=[("Data", data, "More data"), ("Settings", settings, "More settings")],
        last=last,
        trail=trail,
    )


def _file_and_label(declared: RunForm, typed: Typed) -> list[forms.Input]:
    about_file = "TOML, SAM's model.cfg or ASAP's data file. What you change above wins over it"
    about_label = "The run's name within its stock. A label that is in use gets a new version"
    label, default = typed.get("label", declared.label), f"Default: {declared.estimator.name}"
    return [
        FilledInput(SETTINGS, "Settings file", "file", about_file),
        FilledInput("label", "Label", "text", about_label, label, placeholder=default),
    ]


def _kept_inputs(file: Upload) -> list[forms.Input]:
    """A browser empties a file's input, so a form that comes back carries the file itself."""
    about, choices = "Untick it to go without, or choose another", [(file.name, file.name)]
    return [
        FilledInput(KEPT_NAME, "File chosen", "checkboxes", about, [file.name], choices),
        FilledInput(KEPT_CONTENT, "", "hidden", value=file.as_text),
    ]
