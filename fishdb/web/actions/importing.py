"""The import of a file or of pasted cells, with a preview before anything is stored."""

from dataclasses import replace
from typing import Any

from flask import Blueprint, request
from werkzeug import Response

from fishdb import wording
from fishdb.errors import InvalidInputError, NotFoundError, Place, counted, listed
from fishdb.jobs.outcomes import Change
from fishdb.kinds import KINDS, Column
from fishdb.messages import Command, Placeholder, Remedy
from fishdb.requests.data import HowToRead, ImportRequest
from fishdb.requests.value_types import TEXT_BY_NAME
from fishdb.store.data import datasets
from fishdb.web import addresses, data_cells, downloads, forms, outcomes, previews, serving
from fishdb.web.choices import ATTRIBUTE
from fishdb.web.forms import Form, Input
from fishdb.web.uploads import IN_FILE_FIELD, PASTED_NAME, as_argument

routes = Blueprint("open_importing", __name__)

FOLDER_FORMAT = "lowestoft"
"""The format that reads several files, among which `map` chooses."""
WHOLE_STOCKS = {
    FOLDER_FORMAT: "A whole stock in Lowestoft files, as for SAM or FLR",
    "asap": "A whole stock in ASAP's input file",
    "ss3": "A whole stock in Stock Synthesis's data file",
    "all": "A whole stock in a workbook that fishdb exported",
}
STORING_OPTIONS = ("attributes", "replace", "replace_years", "edits", "keep_file")


def buttons(page: str) -> list[tuple[str, str]]:
    given = {name: request.args.get(name) for name in ("stock", "kind", "dataset")}
    if page == "stocks.stock":
        return [("Import data", addresses.address("/import", stock=given["stock"]))]
    if page == "datasets.dataset":
        return [("Import into this dataset", addresses.address("/import", **given))]
    return []


@routes.route("/import", methods=["GET", "POST"])
def import_page() -> Response:
    return ImportPreview.respond()


@routes.get("/pasted/<key>")
def pasted_cells(key: str) -> Response:
    """Download pasted cells, as the file that the command names."""
    return downloads.of_file(
        previews.uploads().find(key).path(PASTED_NAME).read_bytes(), PASTED_NAME
    )


class ImportPreview(previews.Preview[ImportRequest]):
    title, template = "Import data", "import_preview.html"
    file_help = (
        "A workbook or a text file, of up to 2 GB. For a Lowestoft stock, choose all its files."
    )

    @staticmethod
    def first_inputs() -> list[Input]:
        described = {name: kind.description for name, kind in KINDS.items()} | WHOLE_STOCKS
        kinds = [("", ""), *((name, f"{text} ({name})") for name, text in described.items())]
        kind, dataset = request.args.get("kind"), request.args.get("dataset")
        needed = "Needed only for several of one kind, such as two surveys."
        return [
            previews.stock_input(),
            Input("kind", "Kind of data", "select", value=kind, choices=kinds, is_required=True),
            Input("dataset", "Dataset", help=needed, value=dataset, placeholder="default"),
        ]

    def form(self) -> Form:
        stock, kind, dataset = self.first_inputs()
        inputs, attributes = [stock, kind, dataset], []
        if declared := KINDS.get(request.form.get("kind", "")):
            usual = [column for column in declared.columns if column.default is None]
            needed = [column.name for column in usual if not column.is_optional]
            optional = [column.name for column in usual if column.is_optional]
            kind.help = f"Columns: {', '.join(needed)}."
            kind.help += f" Optional: {', '.join(optional)}." if optional else ""
            stored = _stored_attributes(declared.name)
            dataset.help = f"The stock has {listed(map(repr, stored))}." if stored else dataset.help
            own = stored.get(dataset.shown.strip() or datasets.DEFAULT_NAME, {})
            attributes = [_attribute_input(a, own.get(a.name)) for a in declared.attributes]
        if len(self.upload.names) > 1:
            files = [("", "All of them"), *((name, name) for name in self.upload.names)]
            help = "A Lowestoft stock is read from all its files, or from its index file."
            inputs.append(Input("file", "File to read", "select", help, choices=files))
        reading = [each.keyword for each in HowToRead.command_fields()]
        more = previews.reading_inputs(ImportRequest, [*reading, *STORING_OPTIONS])
        return self.preview_form([*inputs, *attributes], more)

    def request(self, form: Form) -> ImportRequest:
        names, kind = self.upload.names, request.form.get("kind")
        chosen = names[0] if len(names) == 1 else request.form.get("file")
        asked = forms.request_of(
            ImportRequest,
            form,
            file=self.upload.path(chosen) if chosen else self.upload.folder,
            attributes=_typed_attributes(),
            message=request.form.get("message", "").strip() or None,
        )
        if kind == FOLDER_FORMAT:
            # Its reader would take any path on this computer.
            for name in filter(None, asked.map.values()):
                self.upload.own_name(name, "map")
        elif not chosen:
            raise InvalidInputError(
                f"{kind} is read from one file. Choose it.", place=IN_FILE_FIELD
            )
        return asked

    def command(self, asked: ImportRequest) -> Command:
        name = self.upload.without_folder(str(asked.file))
        is_folder = asked.file == self.upload.folder
        return replace(asked, file="." if is_folder else as_argument(name)).as_command()

    def read(self, asked: ImportRequest) -> dict[str, Any]:
        from fishdb.jobs.data.preview import preview

        found = preview(serving.writable(), asked)
        change, sheet = found.change, found.sheet
        columns = KINDS[asked.kind].names if asked.kind in KINDS else []
        offers = []
        if sheet and columns:
            offers.append(Remedy(map={Placeholder("COLUMN"): Placeholder("HEADER")}))
            offers += [Remedy(sheet=name) for name in sheet.sheet_names if name != sheet.sheet]
        return {
            "preview": found,
            "error": found.error,
            "warnings": [*_retirements(change), *change.warnings] if change else (),
            "notes": change.notes if change else (),
            "offers": [
                each for each in offers if not found.error or each not in found.error.remedies
            ],
            "columns": columns,
            "all_digits": data_cells.all_digits,
        }

    def store(self, asked: ImportRequest, previewed_at: int) -> Response:
        from fishdb.jobs.data.confirming import import_as_previewed

        change = import_as_previewed(serving.writable(), asked, previewed_at)
        if change.revision is None:
            summary = "Nothing changed, so there is no new revision."
            return outcomes.done(addresses.stock(asked.stock), summary, self.command(asked))
        # The revision's page has the notes and warnings, and the file.
        return outcomes.done(
            addresses.revision(change.revision), _summary(change), self.command(asked)
        )


def _retirements(change: Change) -> list[str]:
    """A warning of the stored rows that the import would take out of use."""
    losses = [
        f"{counted(each.retired, 'row')} of {each.kind} '{each.dataset}'"
        for each in change.datasets
        if each.retired
    ]
    return [f"Storing this would retire {listed(losses)}, which runs then no longer use."] * bool(
        losses
    )


def _summary(change: Change) -> str:
    retired = f", {change.retired:,} retired" if change.retired else ""
    return (
        f"Stored as revision {change.revision}: {counted(change.added, 'row')} added, "
        f"{change.revised:,} revised{retired}."
    )


def _stored_attributes(kind: str) -> dict[str, dict[str, Any]]:
    """The attributes of each dataset of this kind that the chosen stock has."""
    try:
        stored = serving.read(datasets.of_stock, request.form.get("stock", ""))
    except (NotFoundError, InvalidInputError):
        return {}
    return {d.name: d.attributes for d in stored if d.kind.name == kind and not d.is_retired}


def _attribute_input(attribute: Column, stored: Any) -> Input:
    """An input that leaves the attribute as it is while it is blank."""
    help = f"{attribute.description[0].upper()}{attribute.description[1:]}."
    made = Input(ATTRIBUTE + attribute.name, attribute.label or attribute.name, help=help)
    if (now := attribute.default if stored is None else stored) is not None:
        made.placeholder = wording.json_text(now).removesuffix(".0" * isinstance(now, float))
    if words := attribute.choices or (("true", "false") if attribute.type == "boolean" else ()):
        unchanged = made.placeholder and f"({made.placeholder})"
        made.widget, made.choices = "select", [("", unchanged), *((word, word) for word in words)]
    return made


def _typed_attributes() -> dict[str, Any]:
    """The attributes from their own inputs, and from the lines under the further options."""
    lines = [line for line in request.form.get("attributes", "").splitlines() if line.strip()]
    typed = TEXT_BY_NAME.checked("attributes", lines)
    kind = KINDS.get(request.form.get("kind", ""))
    for attribute in kind.attributes if kind else ():
        place = Place(option=ATTRIBUTE + attribute.name)
        if text := request.form.get(ATTRIBUTE + attribute.name, "").strip():
            try:
                attribute.convert(text)
            except InvalidInputError as error:
                raise InvalidInputError(error.cause, place=place) from None
            if typed.setdefault(attribute.name, text) != text:
                raise InvalidInputError("It has another value under “Attributes”.", place=place)
    return typed
