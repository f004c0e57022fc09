"""The page that undoes a revision, and first shows what that will do."""

from itertools import islice
from typing import Any, NamedTuple

from flask import Blueprint, request
from werkzeug import Response

from fishdb.errors import counted
from fishdb.requests.data import RevertRequest
from fishdb.store.browsing import contents
from fishdb.store.data import changes, datasets, revisions
from fishdb.store.data.datasets import DatasetVersion
from fishdb.web import addresses, data_cells, dataset_forms, forms, serving
from fishdb.web.column_inputs import text_of

routes = Blueprint("open_undoing", __name__)
MOST_CELLS = 10
"""How many of a dataset's changes are listed. The revision's own page has them all."""


def buttons(page: str) -> list[tuple[str, str]]:
    if request.url_rule and request.url_rule.rule == "/revisions/<int:number>":
        return [("Undo this revision", f"{request.path}/undo")]
    return []


class Undoing(NamedTuple):
    """What undoing does to one dataset. `cells` are the first few, as row, column, from and to."""

    dataset: DatasetVersion
    summary: str
    cells: list[tuple[str, str, str, str]]
    has_more: bool


def _undoing(after: DatasetVersion, counts: dict[str, Any]) -> Undoing:
    before = serving.read(datasets.by_id, after.dataset_id, after.revision - 1)
    if before is None or before.is_retired:
        rows = counted(after.row_count, "row")
        summary = f"Its {rows} will be removed. If it then has none, it will be retired."
        return Undoing(after, summary, [], False)
    if after.is_retired:
        return Undoing(
            after, f"It will be back, with {counted(before.row_count, 'row')}.", [], False
        )
    fates = {"added": "be removed", "revised": "go back to what was there", "retired": "come back"}
    summary = " ".join(
        f"{counted(counts[name], 'row')} will {fate}."
        for name, fate in fates.items()
        if counts[name]
    )
    found = serving.read(
        lambda connection: list(islice(changes.between(connection, before, after), MOST_CELLS + 1))
    )
    cells = [
        (
            "The dataset" if what == "attribute" else key or "All years and ages",
            column or "",
            "no row" if what == "retired" else text_of(new) or "blank",
            "no row" if what == "added" else text_of(old) or "blank",
        )
        for what, key, column, old, new in found
    ]
    return Undoing(after, summary, cells[:MOST_CELLS], len(cells) > MOST_CELLS)


def _later_change(after: DatasetVersion) -> str | None:
    now = serving.read(datasets.required, after.dataset_id, None)
    if now.revision == after.revision:
        return None
    return (
        f"The {now} has changed since, last in revision {now.revision}. Later changes stay. If "
        "they touched the same rows, or the units, undo those first."
    )


@routes.route("/revisions/<int:number>/undo", methods=["GET", "POST"])
def undo(number: int) -> Response:
    serving.read(revisions.exactly, number)
    # It is read before all that the page shows, which can then be no older.
    latest = serving.read(revisions.latest)
    seen = dataset_forms.PresetInput("expect_revision", "", "hidden", value=latest)
    title = f"Undo revision {number}"
    form = forms.Form(
        title, title, [dataset_forms.reason(), seen], cancel=addresses.revision(number)
    )

    def act() -> Response:
        expected = dataset_forms.sent_number("expect_revision")
        asked = forms.request_of(RevertRequest, form, revision=number, expect_revision=expected)
        change = serving.archive().revert(**asked.keywords())
        address = addresses.revision(change.revision or number)
        return dataset_forms.done(address, f"Undid revision {number}.", asked, change)

    (revision,) = serving.all_rows(contents.revision(number)).dicts()
    counts = {
        (row["stock"], row["kind"], row["dataset"]): row
        for row in serving.all_rows(contents.dataset_changes(revision=number)).dicts()
    }
    changed = serving.read(datasets.changed_in, number)
    return forms.respond(
        form,
        act,
        "undo.html",
        subtitle=revision["message"],
        trail=[("History", "/revisions"), (f"Revision {number}", form.cancel)],
        notices=list(filter(None, map(_later_change, changed))),
        facts=[("When", data_cells.time_cell(revision["created_at"])), ("Who", revision["author"])],
        about=["Undoing makes a new revision. This one stays in the history."],
        undoings=[
            _undoing(each, counts[each.stock, each.kind.name, each.name]) for each in changed
        ],
    )
