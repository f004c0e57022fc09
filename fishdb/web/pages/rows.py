"""The history of one row of a dataset, and of one tagged fish."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any

from flask import Blueprint, Response, make_response, redirect, request

from fishdb.errors import NotFoundError
from fishdb.kinds import SCALE_ATTRIBUTES, get_kind
from fishdb.store.browsing import contents, dataset_rows
from fishdb.store.data import kept_files
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, data_cells, download_columns, serving
from fishdb.web.chosen_dataset import ChosenDataset
from fishdb.web.tables import Cell, Row, Table, page_or_download

routes = Blueprint("rows", __name__)
ABOUT_REVISION = ("created_at", "author", "message", "file_name")


def _row_changes(states: list[Row]) -> Iterator[tuple[int, str, Row]]:
    """Each revision that touched a row, what it did, and the row after it."""
    starts, ends = ({state[name] for state in states} for name in ("added_in", "removed_in"))
    for state in states:
        yield state["added_in"], "revised" if state["added_in"] in ends else "added", state
        if state["removed_in"] is not None and state["removed_in"] not in starts:
            yield state["removed_in"], "removed", {}


def _unit_changes(chosen: ChosenDataset, states: list[Row]) -> Iterator[tuple[int, str, Row]]:
    """Each revision that gave a row a new unit or multiplier, and left its numbers alone."""
    for before, after in pairwise(chosen.history):
        at = after.revision
        names = [n for n in SCALE_ATTRIBUTES if before.attributes.get(n) != after.attributes.get(n)]
        for state in states if names else ():
            if state["added_in"] < at and (state["removed_in"] is None or state["removed_in"] > at):
                yield at, f"new {' and '.join(names).replace('_', ' ')}", state


def _original_file(row: Row) -> Cell:
    """A link to a revision's original file, or to its page where it read several."""
    files = serving.read(kept_files.uses, revision=row["revision"])
    if len(files) > 1:
        return Cell(f"{len(files)} files", f"{addresses.revision(row['revision'])}#files")
    if files and files[0].is_kept:
        return Cell(files[0].name, addresses.kept_file(files[0].sha256, files[0].name))
    return Cell(row["file_name"] and f"{row['file_name']} (not kept)")


@routes.get("/cell")
def cell() -> Response:
    chosen = ChosenDataset.by_address()
    version, kind = chosen.version, chosen.version.kind
    key = {name: kind.column(name).convert(request.args.get(name)) for name in kind.key}
    query = dataset_rows.history_on_any_date(version, key)
    states = dataset_rows.trail(kind, list(serving.all_rows(query).dicts()), key)
    if not states:
        raise NotFoundError(f"The {version} has never had the row {kind.describe_key(key)}.")
    standing_now = {kind.describe_key(s): s for s in states if s["removed_in"] is None}
    if (
        standing_now
        and kind.describe_key(key) not in standing_now
        and "download" not in request.args
    ):
        # Its date was corrected. Under today's key, the page can offer to change the row.
        _, row = standing_now.popitem()
        return make_response(redirect(data_cells.row_address(version, row, chosen.at)))
    moved = [name for name in kind.key if len({state[name] for state in states}) > 1]
    values = [name for name in kind.names if name not in kind.key]
    scales = [a.name for a in kind.attributes if a.name in SCALE_ATTRIBUTES]
    steps: list[dict[str, Any]] = []
    for number, change, state in sorted(
        [*_row_changes(states), *_unit_changes(chosen, states)], key=itemgetter(0)
    ):
        (revision,) = serving.all_rows(contents.revision(number)).dicts()
        then = (chosen.as_of(number) or version).attributes if state else {}
        if state and kind.shape == "points":
            then = {"unit": download_columns.point_unit(then, state)}
        steps.append(
            {"revision": number, "change": change}
            | {name: state.get(name) for name in values}
            | {name: then.get(name) for name in scales}
            | {name: revision[name] for name in ABOUT_REVISION}
            | {name: state.get(name) for name in moved}
        )
    standing = max((s["revision"] for s in steps if s["revision"] <= version.revision), default=0)
    when = "stands now" if chosen.at is None else f"stood at revision {chosen.at}"

    def in_full(name: str, row: Row) -> Cell:
        return Cell(data_cells.all_digits(row[name]), style="wide" if name == "extra" else "")

    table = Table(
        "history",
        "History of this row",
        Rows(list(steps[0]), [list(step.values()) for step in reversed(steps)]),
        data_cells.headers("revision", "change")
        | {name: name for name in (*moved, *values, *scales)}
        | data_cells.headers(*ABOUT_REVISION, file_name="Original file"),
        data_cells.USUAL_CELLS
        | {name: partial(in_full, name) for name in values}
        | {
            "change": lambda row: (
                Cell(f"{row['change']}; {when}", style="changed")
                if row["revision"] == standing
                else row["change"]
            ),
            "is_plus": lambda row: row["is_plus"] or None,
            "multiplier": lambda row: None if row["multiplier"] == 1 else row["multiplier"],
            "file_name": _original_file,
        },
        sql=str(query),
    )
    title = ", ".join(f"{n.replace('_', ' ')} {v}" for n, v in key.items() if v is not None)
    return page_or_download(
        "tables.html",
        title[:1].upper() + title[1:] or "All years and ages",
        subtitle=kind.description,
        file_name=f"{version.stock} {data_cells.title_of(version)} {title}",
        trail=chosen.trail,
        tables=[table],
    )


def _matches_table(title: str, matches: list[Row], tag: str) -> Table:
    """Where a search found a tag."""
    columns = ("stock", "dataset", "tag", "events")
    return Table(
        "matches",
        title,
        Rows(columns, [list(match.values()) for match in matches]),
        data_cells.headers(*columns),
        data_cells.USUAL_CELLS | {"tag": lambda row: Cell(row["tag"], _fish_address(row))},
        empty=f"No dataset in use has the tag '{tag}', in any case or spacing.",
    )


def _fish_address(match: Row) -> str:
    return addresses.fish(match["stock"], match["dataset"], match["tag"])


@routes.get("/fish")
def fish() -> Response:
    """A tag's events in one dataset, if the address names one. Otherwise, a search for the tag."""
    tag = request.args.get("tag", "").strip()
    matches = list(serving.read(dataset_rows.find_tag, tag).dicts()) if tag else []
    if "stock" in request.args or "dataset" in request.args:
        return _fish_page(ChosenDataset.by_address(get_kind("tag-events")), matches)
    if len(matches) == 1 and "download" not in request.args:
        return make_response(redirect(_fish_address(matches[0])))
    return page_or_download(
        "fish.html",
        "Find a tagged fish",
        subtitle="The search covers every stock. Capitals and spaces do not matter.",
        file_name=f"Tag {tag}",
        tables=[_matches_table("Where the tag is", matches, tag)] if tag else [],
    )


def _fish_page(chosen: ChosenDataset, matches: list[Row]) -> Response:
    tag, version = serving.text_argument("tag").strip(), chosen.version
    tags = serving.read(dataset_rows.tags_of_fish, version, tag)
    events = Table(
        "events",
        "Events, in order",
        dataset_rows.events_of(version, tags),
        *data_cells.row_layout(version, chosen.at),
        empty="No event of this dataset names this tag.",
        note="If a number was used again on another fish, that fish's events are here too.",
        added=download_columns.units_and_extras(version),
    )
    shown = (version.stock, version.name, tag)
    others = [m for m in matches if (m["stock"], m["dataset"], m["tag"]) != shown]
    elsewhere = _matches_table("In other datasets, or written otherwise", others, tag)
    return page_or_download(
        "fish.html",
        f"Tag {tag}",
        file_name=f"{version.stock} {version.name} tag {tag}",
        trail=chosen.trail,
        notices=chosen.notices,
        facts=[
            ("Linked tags", ", ".join(other for other in tags if other != tag)),
            ("Length unit", version.attributes.get("length_unit")),
        ],
        tables=[events, elsewhere] if others else [events],
    )
