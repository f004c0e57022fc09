"""The recording of another program's results, with a preview before anything is stored."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flask import Blueprint, request
from werkzeug import Response
from werkzeug.datastructures import ImmutableMultiDict

from fishdb import wording
from fishdb.errors import InvalidInputError
from fishdb.messages import Command
from fishdb.requests.runs import RECORD_READING_OPTIONS, RecordRequest
from fishdb.store.data import stocks
from fishdb.web import addresses, forms, outcomes, previews, serving
from fishdb.web.forms import Form, Input
from fishdb.web.uploads import IN_FILE_FIELD, Upload, as_argument

if TYPE_CHECKING:
    from fishdb.store.runs.run_writer import NewRun

routes = Blueprint("open_recording", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    if page not in ("stocks.stock", "runs.listing"):
        return []
    address = addresses.address("/record", stock=request.args.get("stock") or None)
    return [("Record another program's results", address)]


@routes.route("/record", methods=["GET", "POST"])
def record_page() -> Response:
    return RecordPreview.respond()


class RecordPreview(previews.Preview[RecordRequest]):
    title, template = "Record another program's results", "record_preview.html"
    file_help = (
        "Stock Synthesis's Report.sso; the .rdat of ASAP or Beaufort, with its .std and .par; "
        "the XML of ICES Standard Graphs; or tables of estimates."
    )

    def __init__(self, upload: Upload) -> None:
        super().__init__(upload)
        if "upload" not in request.form:
            ticked = [("file", name) for name in _likely_results(upload)]
            request.form = ImmutableMultiDict([*request.form.items(multi=True), *ticked])

    @staticmethod
    def first_inputs() -> list[Input]:
        return [previews.stock_input(), *forms.inputs_of(RecordRequest, "model", "label")]

    def form(self) -> Form:
        inputs = self.first_inputs()
        if len(self.upload.names) > 1:
            files = [(name, name) for name in self.upload.names]
            help = "Only these are read and kept, with any .std and .par of a ticked .rdat."
            inputs.append(Input("file", "Files to read", "checkboxes", help, choices=files))
        keywords = ["units", "parameters", "inputs", "at", *RECORD_READING_OPTIONS]
        return self.preview_form(inputs, previews.reading_inputs(RecordRequest, keywords))

    def request(self, form: Form) -> RecordRequest:
        names = request.form.getlist("file") if "file" in form.visible else self.upload.names
        if not names:
            raise InvalidInputError("Tick the files to read.", place=IN_FILE_FIELD)
        return forms.request_of(RecordRequest, form, file=list(map(self.upload.path, names)))

    def command(self, asked: RecordRequest) -> Command:
        return replace(asked, file=[as_argument(Path(f).name) for f in asked.file]).as_command()

    def read(self, asked: RecordRequest) -> dict[str, Any]:
        from fishdb.jobs.runs.recording import read_run

        serving.read(stocks.find, asked.stock)
        run = read_run(asked)
        levels = [(getattr(each, "level", "warning"), each[1]) for each in run.warnings]
        return {
            "facts": [
                ("Program", run.estimator),
                ("Label", run.label),
                ("Files read", ", ".join(each.name for each in run.files)),
                *((name, wording.setting_text(value)) for name, value in run.parameters.items()),
            ],
            "quantities": _quantities(run),
            "warnings": [text for level, text in levels if level == "warning"],
            "notes": [text for level, text in levels if level != "warning"],
        }

    def store(self, asked: RecordRequest, previewed_at: int) -> Response:
        run_id = serving.archive().record(**asked.keywords()).run_id
        summary = f"Recorded as run {run_id}."
        return outcomes.done(addresses.run(run_id), summary, self.command(asked))


def _likely_results(upload: Upload) -> list[str]:
    """The files that `record` would take from a folder of these, with those of the same name."""
    from fishdb.formats.results.result_files import BESIDE, result_files_in

    try:
        taken = result_files_in(upload.folder)
    except InvalidInputError:
        taken = []
    beside = {f"{path.stem}.{suffix}".lower() for path in taken for suffix in BESIDE}
    names = [n for n in upload.names if upload.folder / n in taken or n.lower() in beside]
    return names or list(upload.names)


def _quantities(run: "NewRun") -> list[dict[str, Any]]:
    """For each quantity that was read, how many values it has, over which years, and its unit."""
    from measures.estimates import RESULT_DTYPES

    measures = {name: (unit, basis) for name, unit, basis in run.units}
    by_quantity: dict[str, list[dict[str, Any]]] = {}
    for estimate in run.estimates:
        row = dict(zip(RESULT_DTYPES, estimate, strict=True))
        by_quantity.setdefault(row["quantity"], []).append(row)
    found = []
    for name, rows in by_quantity.items():
        unit, basis = measures.get(name, (None, None))
        spans = {axis: _span([row[axis] for row in rows]) for axis in ("year", "age")}
        values = [row["value"] for row in rows if row["value"] is not None]
        extremes = {"least": min(values, default=None), "most": max(values, default=None)}
        found.append({"name": name, "count": len(rows), "unit": unit, "basis": basis})
        found[-1] |= spans | extremes
    return found


def _span(numbers: list[int | None]) -> str:
    given = sorted({number for number in numbers if number is not None})
    return "–".join(map(str, given[:1] + given[1:][-1:]))
