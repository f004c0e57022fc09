"""Pages that set a dataset's attributes, rename it, and retire it."""

from flask import Blueprint, request
from werkzeug import Response

from fishdb.errors import ConflictError, InvalidInputError, Place
from fishdb.kinds import SCALE_ATTRIBUTES
from fishdb.requests import data as requests
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.data.expected_revision import OutOfDateError
from fishdb.web import addresses, column_inputs, dataset_forms, forms, outcomes, serving
from fishdb.web.chosen_dataset import ChosenDataset
from fishdb.web.dataset_forms import Layout, ShownDataset, link, reason

routes = Blueprint("open_datasets", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    if request.path != "/dataset":
        return []
    now = ChosenDataset.by_address().history[-1]
    if now.is_retired:
        return [("Bring it back", f"{addresses.revision(now.revision)}/undo")]
    return [
        ("Edit the attributes", link("/dataset/edit", now)),
        ("Rename the dataset", link("/dataset/rename", now)),
        ("Retire the dataset", link("/dataset/retire", now)),
    ]


def _attribute_inputs(version: DatasetVersion) -> list[forms.Input]:
    inputs = [
        column_inputs.input_for(each, version.attributes.get(each.name), {})
        for each in version.kind.attributes
    ]
    for each in inputs:
        if each.name in SCALE_ATTRIBUTES:
            each.help += " A change converts nothing: it says what the stored numbers mean."
    return inputs


@routes.route("/dataset/edit", methods=["GET", "POST"])
def edit() -> Response:
    shown = ShownDataset.of_form()
    form = forms.Form("Edit the attributes", "Save", [], cancel=shown.address)

    def act() -> Response:
        if not (changed := column_inputs.retyped(_attribute_inputs(shown.seen))):
            return outcomes.done(shown.address, "Nothing was changed.")
        for name, text in changed.items():
            attribute = shown.now.kind.attribute(name)
            with column_inputs.checking(attribute, text):
                attribute.convert(text)
        options = shown.options | {"attributes": changed}
        asked = forms.request_of(requests.SetDatasetRequest, form, **options)
        change = serving.archive().set_dataset(**asked.keywords())
        return dataset_forms.done(shown.address, "Changed the attributes.", asked, change)

    return dataset_forms.respond(
        shown,
        form,
        lambda version: Layout([*_attribute_inputs(version), reason()]),
        act,
        import_address=addresses.address("/import", stock=shown.now.stock),
    )


@routes.route("/dataset/rename", methods=["GET", "POST"])
def rename() -> Response:
    shown = ShownDataset.of_form()
    form = forms.Form("Rename the dataset", "Rename", [], cancel=shown.address)

    def layout_of(version: DatasetVersion) -> Layout:
        name = forms.Input("new_name", "New name", value=version.name_then, is_required=True)
        return Layout([name, reason()])

    def act() -> Response:
        asked = forms.request_of(requests.RenameDatasetRequest, form, **shown.options)
        try:
            change = serving.archive().rename_dataset(**asked.keywords())
        except (ConflictError, InvalidInputError) as error:
            if not isinstance(error, OutOfDateError):
                error.place = Place(option="new_name")
            raise
        address = addresses.dataset(asked.stock, asked.kind, asked.new_name)
        return dataset_forms.done(address, f"Renamed it to {asked.new_name}.", asked, change)

    about = "Its history and runs follow. Your own scripts and queries must use the new name."
    return dataset_forms.respond(shown, form, layout_of, act, about)


@routes.route("/dataset/retire", methods=["GET", "POST"])
def retire() -> Response:
    shown = ShownDataset.of_form()
    form = forms.Form("Retire the dataset", "Retire", [], cancel=shown.address)

    def act() -> Response:
        asked = forms.request_of(requests.RetireDatasetRequest, form, **shown.options)
        change = serving.archive().retire_dataset(**asked.keywords())
        return dataset_forms.done(shown.address, "Retired the dataset.", asked, change)

    return dataset_forms.respond(
        shown,
        form,
        lambda version: Layout([reason()], [("Rows", f"{version.row_count:,}")]),
        act,
        "New runs cannot use a retired dataset, and the runs that read it go out of date. Its "
        "history stays, and you can bring it back from its page.",
    )
