"""The form that gives an assessment as the XML of the ICES Standard Graphs."""

import io
from dataclasses import replace

from flask import Blueprint, make_response, render_template, request
from werkzeug import Response

from fishdb.formats.export.standard_graphs_writer import REQUIRED
from fishdb.requests.data import ExportRequest
from fishdb.store.runs import run_reader
from fishdb.web import addresses, downloads, forms, serving
from fishdb.web.forms import Form

routes = Blueprint("open_standard_graphs", __name__)

TEMPLATE = "standard_graphs.html"


def buttons(page: str) -> list[tuple[str, str]]:
    if page != "run.run_page":
        return []
    run = serving.read(run_reader.find, (request.view_args or {})["run_id"])
    is_assessment = run.category in ("assessment", None) and "ssb" in run.units and not run.error
    return [("ICES export", f"{addresses.run(run.run_id)}/sag")] * is_assessment


@routes.route("/runs/<int:run_id>/sag", methods=["GET", "POST"])
def export(run_id: int) -> Response:
    """The file is offered only beside its notes and warnings, which a download cannot show."""
    run = serving.read(run_reader.find, run_id)
    blank = dict.fromkeys(REQUIRED) | {"Purpose": "Advice"}
    elements, dataset, retro = forms.inputs_of(
        ExportRequest, "elements", "dataset", "retro", elements=blank
    )
    rarer = [
        replace(dataset, help="The reference points, if the stock has several sets."),
        replace(retro, help="The run with Mohn's rho. By default the newest."),
    ]
    form = Form(
        f"ICES Standard Graphs of {run.reference}",
        "Check",
        [replace(elements, help="Fill in each value after its = sign.")],
        {"More options": rarer},
        cancel=addresses.run(run_id),
    )

    def act() -> Response:
        name, stream = f"{run.stock}-run-{run_id}-sag.xml", io.StringIO()
        asked = forms.request_of(ExportRequest, form, kind="sag", run=run_id, output=name)
        done = serving.archive().export(**asked.keywords(output=stream))
        if "download" in request.form:
            return downloads.of_file(stream.getvalue().encode(), name)
        shown = {"done": done, "command": str(asked.as_command())}
        return make_response(render_template(TEMPLATE, title=form.title, form=form, **shown))

    return forms.respond(form, act, TEMPLATE)
