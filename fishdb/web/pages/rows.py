"""The history of one row of a dataset, and of one tagged fish."""

from collections.abc import Iterator
from itertools import pairwise
from operator import itemgetter
from typing import Any

from flask import Blueprint, Response, request

from fishdb.errors import NotFoundError
from fishdb.kinds import SCALE_ATTRIBUTES, get_kind
from fishdb.store.browsing import contents, dataset_rows
from fishdb.store.data import kept_files
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, data_cells, frame
from fishdb.web.chosen_dataset import Chosen
from fishdb.web.tables import Cell, Row, Table, link, page

routes = Blueprint("rows", __name__)
ABOUT_REVISION = ("created_at", "author", "message", "file_name")


def _steps(forms: list[Row]) -> Iterator[tuple[int, str, Row]]:
    """Each revision that touched a row, what it did, and the row after it."""
    starts, ends = {form["added_in"] for form in forms}, {form["removed_in"] for form in forms}
    for form in forms:
        yield form["added_in"], "revised" if form["added_in"] in ends else "added", form
        if form["removed_in"] is not None and form["removed_in"] not in starts:
            yield form["removed_in"], "removed", {}


def _rescalings(chosen: Chosen, forms: list[Row]) -> Iterator[tuple[int, str, Row]]:
    """A new unit changes what a row means, though it leaves the row alone."""
    for before, after in pairwise(chosen.history):
        at = after.revision
        names = [n for n in SCALE_ATTRIBUTES if before.attributes.get(n) != after.attributes.get(n)]
        for form in forms if names else ():
            if form["added_in"] < at and (form["removed_in"] is None or form["removed_in"] > at):
                yield at, f"new {' and '.join(names).replace('_', ' ')}", form


def _original(row: Row) -> Cell:
    """Where a revision read several files, its page lists them."""
    files = frame.read(kept_files.uses, revision=row["revision"])
    if len(files) > 1:
        return Cell(f"{len(files)} files", f"{addresses.revision(row['revision'])}#files")
    if files and files[0].is_kept:
        return Cell(files[0].name, addresses.kept_file(files[0].sha256, files[0].name))
    return Cell(row["file_name"] and f"{row['file_name']} (not kept)")


@routes.get("/cell")
def cell() -> Response:
    chosen = Chosen.by_address()
    version, kind = chosen.version, chosen.version.kind
    key = {name: kind.column(name).convert(request.args.get(name)) for name in kind.key}
    query = dataset_rows.row_history(version, key)
    forms = list(frame.whole(query).dicts())
    if not forms:
        raise NotFoundError(f"The {version} has never had the row {kind.describe_key(key)}.")
    values = [name for name in kind.names if name not in kind.key]
    scales = [a.name for a in kind.attributes if a.name in SCALE_ATTRIBUTES]
    steps: list[dict[str, Any]] = []
    for number, change, form in sorted(
        [*_steps(forms), *_rescalings(chosen, forms)], key=itemgetter(0)
    ):
        (revision,) = frame.whole(contents.revision(number)).dicts()
        then = chosen.as_of(number) or version
        steps.append(
            {"revision": number, "change": change}
            | {name: form.get(name) for name in values}
            | {name: then.attributes.get(name) if form else None for name in scales}
            | {name: revision[name] for name in ABOUT_REVISION}
        )
    standing = max((s["revision"] for s in steps if s["revision"] <= version.revision), default=0)
    when = "stands now" if chosen.at is None else f"stood at revision {chosen.at}"

    def in_full(name: str) -> Any:
        return lambda row: Cell(
            data_cells.exact(row[name]), style="wide" if name == "extra" else ""
        )

    table = Table(
        "history",
        "History of this row",
        Rows(list(steps[0]), [list(step.values()) for step in reversed(steps)]),
        {"revision": "Revision", "change": "Change"}
        | {name: name for name in (*values, *scales)}
        | dict(zip(ABOUT_REVISION, ("When", "Who", "Why", "Original file"), strict=True)),
        {name: in_full(name) for name in values}
        | {
            "revision": link("revision", addresses.revision),
            "change": lambda row: (
                Cell(f"{row['change']}; {when}", style="changed")
                if row["revision"] == standing
                else row["change"]
            ),
            "is_plus": lambda row: row["is_plus"] or None,
            "multiplier": lambda row: None if row["multiplier"] == 1 else row["multiplier"],
            "created_at": lambda row: data_cells.moment(row["created_at"]),
            "message": data_cells.prose("message"),
            "file_name": _original,
        },
        sql=str(query),
    )
    title = ", ".join(f"{n.replace('_', ' ')} {v}" for n, v in key.items() if v is not None)
    return page(
        "tables.html",
        title[:1].upper() + title[1:] or "All years and ages",
        subtitle=kind.description,
        trail=chosen.trail,
        tables=[table],
    )


@routes.get("/fish")
def fish() -> Response:
    chosen, tag = Chosen.by_address(get_kind("tag-events")), frame.text_argument("tag").strip()
    version = chosen.version
    tags = frame.read(dataset_rows.tags_of_fish, version, tag)
    columns, cells = data_cells.row_layout(version, chosen.at)
    events = Table(
        "events",
        "Events, in order",
        dataset_rows.events_of(version, tags),
        columns,
        cells,
        empty="No event of this dataset names this tag.",
        note="If a number was used again on another fish, that fish's events are here too.",
        added=data_cells.scales_of(version),
    )
    return page(
        "tables.html",
        f"Tag {tag}",
        trail=chosen.trail,
        notices=chosen.notices,
        facts=[
            ("Linked tags", ", ".join(other for other in tags if other != tag)),
            ("Length unit", version.attributes.get("length_unit")),
        ],
        tables=[events],
    )
