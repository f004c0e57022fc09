"""The list of runs, to filter and to tick."""

import re

from flask import Blueprint, Response, request
from markupsafe import Markup

from fishdb.errors import InvalidInputError, unknown
from fishdb.store import listings
from fishdb.store.browsing import runs
from fishdb.web import addresses, serving, tables
from fishdb.web.data_cells import headers
from fishdb.web.tables import Cell, Row, Table

routes = Blueprint("runs", __name__)

PAGE_ROWS = 50
TICK = Markup(
    '<input type="checkbox" name="run" value="{0}" form="chosen" aria-label="Compare run {0}"{1}>'
)
COLUMNS = headers("run_id", "label", "stock", "version", "estimator", "state", started_at="Date")


def _state_cell(row: Row) -> Cell:
    """A run's mark, and whether it is superseded, failed, stale or has warnings."""
    is_usable = row["status"] == "succeeded" and row["mark"] != "withdrawn"
    faults = {
        "failed": row["status"] == "failed",
        "stale": row["is_stale"],
        f"{row['warnings']} warning{'s' * (row['warnings'] > 1)}": row["warnings"],
    }
    words = {row["mark"]: row["mark"], "superseded": is_usable and not row["is_latest"]} | faults
    style = "bad" if any(faults.values()) else "good" if row["mark"] == "accepted" else "quiet"
    return Cell(", ".join(word for word, holds in words.items() if holds), style=f"tight {style}")


def _ticked() -> list[int]:
    """The runs that were ticked on the pages before this one."""
    given = request.args.getlist("run")
    return sorted({int(text) for text in given if re.fullmatch(r"[0-9]{1,10}", text)})


def run_table(name: str, title: str, query: runs.RunList, empty: str, ticks: bool = False) -> Table:
    """A list of runs. With `ticks`, each has a box that chooses it for a comparison."""
    ticked = _ticked() if ticks else []
    return Table(
        name,
        title,
        query,
        columns=headers("tick") | COLUMNS if ticks else COLUMNS,
        cells={
            "tick": lambda row: TICK.format(row["run_id"], " checked" * (row["run_id"] in ticked)),
            "label": lambda row: Cell(row["label"], addresses.run(row["run_id"]), "label"),
            "stock": lambda row: Cell(row["stock"], addresses.stock(row["stock"]), "tight"),
            "estimator": lambda row: Cell(row["estimator"], style="tight"),
            "state": _state_cell,
            "started_at": lambda row: Cell(row["started_at"][:10], style="tight"),
        },
        empty=empty,
        page_rows=PAGE_ROWS,
    )


@routes.get("/runs")
def listing() -> Response:
    chosen = {name: request.args.get(name) or None for name in ("stock", "estimator", "label")}
    state = request.args.get("state") or None
    if state and state not in runs.STATES:
        raise InvalidInputError(unknown("state of a run", state, runs.STATES))
    query = runs.run_list(state, batch=serving.number_argument("batch"), **chosen)
    return tables.page_or_download(
        "runs.html",
        "Runs",
        subtitle="Open a run by its label, or tick several and compare them.",
        table=run_table("runs", "Newest first", query, "No run matches.", ticks=True),
        ticked=_ticked(),
        choices={
            "stock": [row[0] for row in serving.read(listings.list_stocks, retired=True).rows],
            "estimator": serving.read(runs.estimators_used),
            "state": list(runs.STATES),
        },
    )
