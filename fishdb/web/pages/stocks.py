"""The home page, and a stock's."""

from collections import Counter
from collections.abc import Container
from typing import Any

from flask import Blueprint, Response, current_app, request

from fishdb.kinds import verdicts
from fishdb.store.browsing import contents, dataset_rows, runs
from fishdb.store.data import datasets, stocks
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.query_rows import Rows
from fishdb.web import addresses, data_cells, serving
from fishdb.web.data_cells import USUAL_CELLS, headers, styled, time_cell
from fishdb.web.overview import Overview, current_overview
from fishdb.web.shown_units import ShownUnit
from fishdb.web.tables import Cell, Row, Table, link, page_or_download
from measures.quantities import standard

routes = Blueprint("stocks", __name__)
FEW_ROWS = 15


def _run_cell(run_id: int, text: Any, overview: Overview) -> Cell:
    """A link to a run, which says if the run is out of date."""
    if run_id in overview.stale:
        return Cell(f"{text} (out of date)", addresses.run(run_id), "bad")
    return Cell(text, addresses.run(run_id))


def _ratio_cell(row: Row) -> Cell:
    """An estimate over its reference point, with enough digits to show which side of 1 it is."""
    if row["ratio"] is None:
        return Cell(f"None: {row['why_no_ratio']}", style="quiet")
    side = "above" if row["ratio"] > 1 else "below" if row["ratio"] < 1 else "at"
    return Cell(f"{verdicts.ratio_text(row['ratio'])}, {side}", style="tight")


def _verdict_cell(row: Row) -> Cell | None:
    """The verdict of a limit. That of any other point would repeat the ratio."""
    for beyond, within in (verdicts.OVERFISHING, verdicts.OVERFISHED):
        if row["verdict"] in (beyond, within):
            return Cell(row["verdict"], style="bad" if row["verdict"] == beyond else "")
    return None


def _points_cell(row: Row) -> Cell:
    if row["dataset"] is None:
        return Cell("the run's own")
    return Cell(row["dataset"], addresses.dataset(row["stock"], "reference-points", row["dataset"]))


def _status_table(stock: str | None, overview: Overview) -> Table:
    columns = {
        **({} if stock else {"stock": "Stock"}),
        "year": "Year",
        "quantity": "Quantity",
        "value": "Estimate",
        "unit": "Unit",
        "reference": "Point",
        "reference_value": "Its value",
        "reference_unit": "Its unit",
        "ratio": "Estimate ÷ point",
        "verdict": "Verdict",
        "dataset": "Points",
        "run_id": "Run",
    }

    def unit(row: Row) -> ShownUnit:
        return overview.status_units.get((row["run_id"], row["unit"]), ShownUnit(row["unit"]))

    cells = {
        "stock": link("stock", addresses.stock),
        "quantity": lambda row: standard(row["quantity"]).label,
        "value": lambda row: (
            row["year"] and Cell(unit(row).of(row["value"]), addresses.run(row["run_id"]))
        ),
        "unit": lambda row: unit(row).name,
        "reference_value": lambda r: (
            unit(r).of(r["reference_value"])
            if r["reference_unit"] == r["unit"]
            else r["reference_value"]
        ),
        "reference_unit": lambda r: (
            None if r["reference_unit"] == r["unit"] else r["reference_unit"]
        ),
        "ratio": _ratio_cell,
        "verdict": _verdict_cell,
        "year": lambda row: Cell(verdicts.years_of(row), style="tight"),
        "dataset": _points_cell,
        "run_id": lambda row: row["run_id"] and _run_cell(row["run_id"], row["run_id"], overview),
    }
    return Table(
        "status",
        "Status against reference points",
        contents.status(stock),
        columns,
        cells,
        empty="A status needs an accepted assessment, and reference points or its own benchmarks.",
        added={"is_out_of_date": lambda row: row["run_id"] in overview.stale},
        last_columns=("years_averaged", "verdict"),
    )


def _out_of_date_table(overview: Overview, codes: Container[str]) -> Table:
    every = overview.out_of_date
    rows = [tuple(row.values()) for row in every.dicts() if row["stock"] in codes]
    return Table(
        "stale",
        "Out of date",
        Rows(every.columns, rows),
        headers("run_id", "stock", "label", "reason", "remedy"),
        USUAL_CELLS | styled("prose", "reason"),
        empty="No accepted run is out of date, nor is the latest run of any label.",
        total=len(rows),
        page_rows=FEW_ROWS,
    )


def _next_step(code: str, overview: Overview) -> tuple[str, Cell | None] | None:
    """What a stock still lacks for an accepted assessment, and under `open` the link to mend it."""
    dataset_count, run_count = overview.counts.get(code, (0, 0))
    if code in overview.summaries:
        return None
    if run_count:
        lack, step = "No assessment has been accepted.", "Choose a run to accept"
        address = addresses.runs(stock=code, state="latest")
    elif dataset_count:
        lack, step = "Nothing has been run yet.", "Run an estimator"
        address = addresses.address("/run", stock=code)
    else:
        lack, step = "There are no data yet.", "Import data"
        address = addresses.address("/import", stock=code)
    return lack, Cell(step, address, "tight") if current_app.jinja_env.globals[
        "can_write"
    ] else None


def _stocks_table(found: Rows, overview: Overview) -> Table:
    assessments = {code: s.assessment for code, s in overview.summaries.items() if s.assessment}
    out_of_date = Counter(row["stock"] for row in overview.out_of_date.dicts())
    counts = ("datasets", "runs", "out_of_date")
    rows = [
        (
            *row.values(),
            *overview.counts.get(code := row["stock"], (0, 0)),
            out_of_date[code],
            *((run.run_id, run.label) if (run := assessments.get(code)) else (None, None)),
        )
        for row in sorted(found.dicts(), key=lambda row: not row["is_active"])
    ]

    def assessment(row: Row) -> Cell:
        if not row["accepted_run_id"]:
            return Cell("none", style="quiet")
        return _run_cell(row["accepted_run_id"], row["accepted_label"], overview)

    def next_step(row: Row) -> Cell | None:
        step = _next_step(row["stock"], overview)
        return step[1] if step and row["is_active"] else None

    return Table(
        "stocks",
        "All stocks",
        Rows((*found.columns, *counts, "accepted_run_id", "accepted_label"), rows),
        headers("stock", "name", "is_active", accepted_label="Accepted assessment")
        | headers(*counts, "next_step"),
        {
            "stock": lambda row: Cell(row["stock"], addresses.stock(row["stock"]), "tight"),
            **styled("prose", "name"),
            "is_active": lambda row: None if row["is_active"] else "retired",
            "accepted_label": assessment,
            "runs": lambda row: Cell(row["runs"], addresses.runs(stock=row["stock"])),
            "out_of_date": lambda row: Cell(
                row["out_of_date"] or None, f"{addresses.stock(row['stock'])}#stale"
            ),
            "next_step": next_step,
        },
        added={"accepted_is_out_of_date": lambda row: row["accepted_run_id"] in overview.stale},
    )


@routes.get("/")
def home() -> Response:
    overview, found = current_overview(), serving.archive().stocks(retired=True)
    return page_or_download(
        "home.html",
        "Overview",
        stocks=list(found.dicts()),
        overview=overview,
        tables=[
            _stocks_table(found, overview),
            _status_table(None, overview),
            _out_of_date_table(
                overview, {row["stock"] for row in found.dicts() if row["is_active"]}
            ),
        ],
    )


def _coverage(version: DatasetVersion) -> tuple[str | None, str | None]:
    """A dataset's years and ages, as text. A large one is read only on request."""

    def work_out() -> tuple[str, str]:
        years, ages = serving.read(dataset_rows.coverage, version)
        ordered = sorted(ages, key=lambda age: (int(age.rstrip("+")), age))
        return data_cells.year_ranges(years), "–".join(dict.fromkeys(ordered[:1] + ordered[-1:]))

    key = ("coverage", version.dataset_id), version.sha256
    is_asked = "years" in request.args or request.args.get("download", "").startswith("datasets.")
    if version.row_count > dataset_rows.MANY_ROWS and not (is_asked or serving.is_cached(*key)):
        return None, None
    return serving.cached(*key, work_out)


def _years_cell(row: Row) -> Cell:
    """A dataset's years, or a link that asks for them if they have not been read."""
    if row["years"] is None:
        return Cell("Show the years", f"{addresses.here(years='all')}#datasets", "tight")
    return Cell(row["years"], style="" if "," in row["years"] else "tight")


def _datasets_table(code: str) -> Table:
    found = sorted(
        serving.read(datasets.of_stock, code), key=lambda d: (d.is_retired, d.kind.name, d.name)
    )
    names = ("kind", "dataset", "years", "ages", "row_count", "revision", "is_retired", "source")
    rows = [
        (
            *(d.kind.name, d.name, *_coverage(d)),
            *(d.row_count, d.revision, d.is_retired, d.attributes.get("source")),
        )
        for d in found
    ]
    return Table(
        "datasets",
        "Datasets",
        Rows(names, rows),
        headers(*names),
        {
            **USUAL_CELLS,
            **styled("tight", "kind", "ages"),
            "dataset": lambda r: Cell(
                r["dataset"], addresses.dataset(code, r["kind"], r["dataset"])
            ),
            "years": _years_cell,
            "is_retired": lambda row: "retired" if row["is_retired"] else None,
        },
        empty="No data have been imported.",
    )


def _runs_table(code: str, overview: Overview) -> Table:
    def is_out_of_date(row: Row) -> bool:
        return row["is_stale"] or row["run_id"] in overview.stale

    def state(row: Row) -> Cell:
        is_superseded = not row["is_latest"] and row["mark"] != "withdrawn"
        words = [
            row["mark"],
            "failed" if row["status"] == "failed" else is_superseded and "superseded",
            is_out_of_date(row) and "out of date",
        ]
        text = ", ".join(word for word in words if word)
        return Cell(text, style={"accepted": "good", "superseded": "quiet"}.get(text, "bad"))

    return Table(
        "runs",
        "Runs",
        runs.run_list(stock=code),
        headers("run_id", "label", "version", "estimator", "state", "author", "started_at"),
        {
            **USUAL_CELLS,
            "label": lambda row: Cell(row["label"], addresses.run(row["run_id"])),
            "state": state,
            "started_at": lambda row: time_cell(row["started_at"]),
        },
        empty="Nothing has been run on this stock.",
        added={"is_out_of_date": is_out_of_date},
        total=overview.counts.get(code, (0, 0))[1],
        page_rows=FEW_ROWS,
    )


def _changes_table(code: str) -> Table:
    change = ("detail", "old_value", "new_value", "reason")
    return Table(
        "changes",
        "Changes to the stock itself",
        contents.stock_changes(code),
        headers("changed_at", "author", action="What") | headers(*change),
        {"changed_at": lambda row: time_cell(row["changed_at"])},
        page_rows=FEW_ROWS,
    )


@routes.get("/stock")
def stock() -> Response:
    code = serving.text_argument("stock")
    serving.read(stocks.find, code)
    (details,) = (s for s in serving.archive().stocks(retired=True).dicts() if s["stock"] == code)
    overview = current_overview()
    out_of_date = _out_of_date_table(overview, {code})
    summary = overview.summaries.get(code)
    other_accepted = [
        run for run in overview.accepted.get(code, []) if not summary or run not in summary.runs
    ]
    return page_or_download(
        "stock.html",
        code,
        subtitle=details["name"],
        trail=[("Stocks", "/")],
        stock=details,
        overview=overview,
        next_step=_next_step(code, overview) if details["is_active"] else None,
        notices=[] if details["is_active"] else ["This stock is retired."],
        facts=[
            *((name.capitalize(), details[name]) for name in ("species", "region", "notes")),
            *(
                ("Accepted", _run_cell(r.run_id, r.label, overview))
                for r in other_accepted[:FEW_ROWS]
            ),
            ("Runs", Cell("Filter and compare", addresses.runs(stock=code))),
        ],
        tables=[
            _status_table(code, overview),
            _datasets_table(code),
            *([out_of_date] if out_of_date.total else []),
            _runs_table(code, overview),
            data_cells.history_table("History of the data", FEW_ROWS, stock=code),
            _changes_table(code),
        ],
    )
