"""Pages that correct, add and delete one row of a dataset of any kind."""

from collections.abc import Mapping
from typing import Any

from flask import Blueprint, request
from werkzeug import Response

from fishdb.errors import InvalidInputError, Place
from fishdb.kinds import Column, Kind
from fishdb.messages import Part, Remedy
from fishdb.requests.data import EditRequest
from fishdb.store.browsing import dataset_rows
from fishdb.store.data import edits
from fishdb.store.data.datasets import DatasetVersion
from fishdb.web import addresses, column_inputs, data_cells, dataset_forms, forms, serving
from fishdb.web.chosen_dataset import ChosenDataset
from fishdb.web.column_inputs import text_of
from fishdb.web.dataset_forms import Layout, ShownDataset, link, reason
from fishdb.web.tables import Row

routes = Blueprint("open_rows", __name__)
DELETE = "Delete this row"
HOW_TO_TYPE = "Write numbers with a point for decimals, and nothing between thousands."


def buttons(page: str) -> list[tuple[str, str]]:
    if request.path not in ("/dataset", "/cell"):
        return []
    now = ChosenDataset.by_address().history[-1]
    if now.is_retired:
        return []
    found = []
    if request.path == "/cell" and _row_in(now, key := _chosen_key(now.kind)):
        found += [
            ("Correct this row", link("/row/edit", now, **key)),
            (DELETE, link("/row/delete", now, **key)),
        ]
    return [*found, ("Add a row", link("/row/add", now))]


def _chosen_key(kind: Kind) -> dict[str, Any]:
    """The key that the address names. A part that it leaves out is blank."""
    return {name: kind.column(name).convert(request.args.get(name)) for name in kind.key}


def _row_in(version: DatasetVersion, key: Mapping[str, Any]) -> Row | None:
    for row in serving.all_rows(dataset_rows.row_history(version, key)).dicts():
        if row["added_in"] <= version.revision < (row["removed_in"] or version.revision + 1):
            return row
    return None


def _columns(kind: Kind) -> list[Column]:
    """The columns to fill in. How well a date is known follows from how it is written."""
    return [column for column in kind.columns if column.name != "date_precision"]


def _row_inputs(version: DatasetVersion, row: Row) -> list[forms.Input]:
    if "date_precision" in row:
        row = row | {"date": data_cells.known_date(row)}
    return [
        column_inputs.input_for(each, row.get(each.name, each.default), version.attributes)
        for each in _columns(version.kind)
    ]


def _layout(version: DatasetVersion, row: Row) -> Layout:
    scales = data_cells.scales_of(version).items()
    facts = [(version.kind.attribute(name).label, value) for name, value in scales]
    return Layout([*_row_inputs(version, row), reason(is_required=True)], facts)


def _typed_values(version: DatasetVersion, row: Row) -> dict[str, str]:
    """The values that were typed over those of a row, once each is checked."""
    kind, inputs = version.kind, _row_inputs(version, row)
    changed = column_inputs.retyped(inputs)
    for each in inputs:
        if each.is_required and not changed.get(each.name, each.value):
            raise InvalidInputError("Fill this in.", place=Place(option=each.name))
    for name, text in changed.items():
        with column_inputs.checking(kind.column(name), text):
            edits.converted(kind, {name: text})
    if not changed:
        raise InvalidInputError("Nothing was changed, as no value in the form was.")
    return changed


def _for_a_page(part: Part) -> Part:
    """A remedy of `edit`, in the words of these forms."""
    if part == edits.DELETE:
        return f"“{DELETE}” on the row's own page"
    if type(part) is Remedy and "values" in part.options:
        return ", ".join(part.options["values"].values())
    return part


def _send(
    shown: ShownDataset, form: forms.Form, verb: str, key: Mapping[str, Any], **options: Any
) -> Response:
    """Make the edit, and go on to the history of the row that has this `key` after it."""
    asked = forms.request_of(EditRequest, form, **shown.options, **options)
    try:
        change = serving.archive().edit(**asked.keywords())
    except InvalidInputError as error:
        raise InvalidInputError(*map(_for_a_page, error.cause.parts), place=error.place) from None
    summary = f"{verb} the row {shown.now.kind.describe_key(key)}".strip() + "."
    return dataset_forms.done(_history(shown, key), summary, asked, change)


def _history(shown: ShownDataset, key: Mapping[str, Any]) -> str:
    return addresses.cell(shown.now.stock, shown.now.kind.name, shown.now.name, **key)


def _where(key: Mapping[str, Any]) -> dict[str, str]:
    return {name: text_of(value) for name, value in key.items()}


@routes.route("/row/edit", methods=["GET", "POST"])
def edit() -> Response:
    shown = ShownDataset.of_form()
    kind, key = shown.now.kind, _chosen_key(shown.now.kind)
    form = forms.Form("Correct a row", "Save the correction", [], cancel=_history(shown, key))

    def layout_of(version: DatasetVersion) -> Layout | None:
        row = _row_in(version, key)
        return _layout(version, row) if row else None

    def act() -> Response:
        values = _typed_values(shown.seen, _row_in(shown.seen, key) or {})
        stored = edits.converted(kind, values)
        new_key = {name: stored.get(name, value) for name, value in key.items()}
        return _send(shown, form, "Corrected", new_key, where=_where(key), values=values)

    return dataset_forms.respond(shown, form, layout_of, act, subtitle=HOW_TO_TYPE)


@routes.route("/row/add", methods=["GET", "POST"])
def add() -> Response:
    shown = ShownDataset.of_form()
    form = forms.Form("Add a row", "Add the row", [], cancel=shown.address)

    def act() -> Response:
        values = _typed_values(shown.seen, {})
        key = edits.key_of_new_row(shown.now.kind, values)
        return _send(shown, form, "Added", key, add=True, values=values)

    return dataset_forms.respond(
        shown,
        form,
        lambda version: _layout(version, {}),
        act,
        subtitle=HOW_TO_TYPE,
        import_address=link("/import", shown.now),
    )


@routes.route("/row/delete", methods=["GET", "POST"])
def delete() -> Response:
    shown = ShownDataset.of_form()
    key = _chosen_key(shown.now.kind)
    form = forms.Form("Delete a row", "Delete the row", [], cancel=_history(shown, key))

    def layout_of(version: DatasetVersion) -> Layout | None:
        if not (row := _row_in(version, key)):
            return None
        facts = [(each.label, each.value) for each in _row_inputs(version, row)]
        return Layout([reason(is_required=True)], facts)

    def act() -> Response:
        return _send(shown, form, "Deleted", key, where=_where(key), delete=True)

    about = "The row stays in the history, and the deletion can be undone."
    return dataset_forms.respond(shown, form, layout_of, act, about)
