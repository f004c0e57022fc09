"""One run: its results, the cells behind a year of them, and what was built on it."""

import re
import tempfile
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from flask import Blueprint, Response

from fishdb.kinds import KINDS
from fishdb.messages import Message, Remedy
from fishdb.store.browsing import runs
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader, run_settings
from fishdb.store.runs.run_reader import StoredRun
from fishdb.web import addresses, data_cells, download_columns, downloads, figures, serving, tables
from fishdb.web.data_cells import USUAL_CELLS, age_cells, headers
from fishdb.web.pages.runs import run_table
from fishdb.web.tables import Cell, CellMakers, Row, Table, link
from measures.estimates import BREAKDOWN_DTYPES

routes = Blueprint("run", __name__)

PARAMETERS = "SELECT name, value, is_default FROM run_parameters WHERE run_id = {:d}"
INPUTS = "SELECT role, kind, dataset, source_run_id, sha256 FROM run_inputs WHERE run_id = {:d}"
ESTIMATE_PLACES = ("quantity", "series", "year", "cohort", "age", "length", "coordinate")


def inputs_of(run: StoredRun) -> Rows:
    """A run's inputs with their stocks. A dataset has its name of today, as addresses do."""
    found = serving.read(run_reader.input_rows, run.run_id)
    read: Mapping[int, DatasetVersion] = serving.read(runs.datasets_read, run)
    stocks = [read[each.dataset_id].stock if each.dataset_id else None for each in run.inputs]
    rows = [[*row, stock] for row, stock in zip(found.rows, stocks, strict=True)]
    return Rows([*found.columns, "stock"], rows)


def input_cell(run: StoredRun, row: Row, since: int | None = None) -> Cell:
    """A link to one of a run's inputs: another run, or a dataset as it then stood.

    The dataset's page marks what changed after the revision `since`.
    """
    if row["source_run_id"]:
        return Cell(row["source_run"], addresses.run(row["source_run_id"]))
    address = addresses.dataset(
        row["stock"], row["kind"], row["dataset"], run.revision, since=since
    )
    return Cell(f"{row['kind']}: {row['dataset']}", address)


def _trail(run: StoredRun) -> list[tuple[str, str]]:
    """The links that lead from a run's stock to its runs."""
    return [(run.stock, addresses.stock(run.stock)), ("Runs", addresses.runs(stock=run.stock))]


def _facts(run: StoredRun) -> list[tuple[str, Any]]:
    """The names and values at the head of a run's page."""
    newest = serving.read(run_reader.versions_of, run.stock, run.label)[0]
    versions = addresses.runs(stock=run.stock, label=run.label)
    return [
        ("Stock", Cell(run.stock, addresses.stock(run.stock))),
        ("Version", Cell(f"{run.version} of {newest.version}", versions)),
        ("Data at revision", Cell(run.revision, addresses.revision(run.revision or 0))),
        ("Batch", Cell(run.batch_id, addresses.runs(batch=run.batch_id))),
        ("Status", run.status),
        ("Mark", run.mark),
    ]


def _estimates_table(run: StoredRun, title: str, year: int | None = None) -> Table:
    """A table of a run's estimates, one to a row, for one year or for all."""
    from fishdb.web.report_blocks import estimates_query

    def unit(row: Row) -> str:
        return str(run.measure(row["quantity"], row["series"]))

    cells = age_cells("age") | {"unit": unit}
    if year is None:
        cells["year"] = link("year", lambda own: addresses.run_year(run.run_id, own))
    return Table(
        "every-estimate",
        title,
        estimates_query(run.run_id, year=year),
        headers(*ESTIMATE_PLACES, "value", "se", "lower", "upper", "unit"),
        cells,
        empty="The run has no estimate for this year.",
        page_rows=50,
        added={"unit": unit},
        last_columns=list(BREAKDOWN_DTYPES),
    )


def _provenance_tables(run: StoredRun) -> Iterator[Table]:
    """Tables of a run's inputs, parameters, files and marks, and of the runs built on it."""

    def set_by(row: Row) -> str:
        return run_settings.set_by(run, row["name"])

    yield Table(
        "data",
        "Inputs, as they stood",
        inputs_of(run),
        {"role": "Role", "input": "Input", "revision": "Last changed in", "source": "Source"},
        USUAL_CELLS | {"input": lambda row: input_cell(run, row)},
        sql=INPUTS.format(run.run_id),
        empty="It names no input.",
    )
    yield Table(
        "parameters",
        "Parameters",
        serving.read(run_reader.part_rows, run.run_id, "parameters"),
        {"name": "Name", "value": "Value", "is_default": "Set by"},
        {
            "value": lambda row: "not set" if row["value"] == "null" else row["value"],
            "is_default": set_by,
        },
        added={"set_by": set_by},
        sql=PARAMETERS.format(run.run_id),
        style="fitted",
    )
    built = runs.run_list(built_on=run.run_id)
    yield run_table("built", "Built on this run", built, "No run is built on this one.")
    if serving.read((files := runs.files(run.run_id)).page, 0, 1).rows:
        yield data_cells.files_table("Files", files, style="fitted")
    if serving.read((marks := runs.marks(run.run_id)).page, 0, 1).rows:
        columns = headers("marked_at", "mark", author="By", reason="Reason")
        yield Table("marks", "Marks", marks, columns, {"mark": lambda row: row["mark"] or "none"})


def _message_cells(run: StoredRun, message: str) -> list[Cell]:
    """A warning's text in pieces. A remedy leads to the form that repeats the run with it."""
    from fishdb.web.actions.run_inputs import changes_of

    def form_with(part: object) -> str | None:
        changes = changes_of(part) if isinstance(part, Remedy) else {}
        return addresses.address("/run", like=run.run_id, **changes) if changes else None

    if not isinstance(message, Message) or run.origin == "record" or run.is_script:
        return [Cell(message)]
    return [Cell(str(part), form_with(part)) for part in message.parts]


@routes.get("/runs/<int:run_id>")
def run_page(run_id: int) -> Response:
    from fishdb.report.pages import named_figures
    from fishdb.web.report_blocks import BlockConverter, Part

    run = serving.read(run_reader.find, run_id)
    page, _ = named_figures.with_named_figures(serving.read(named_figures.page_of_runs, [run_id]))
    converter = BlockConverter(run)
    lead, sections = converter.parts(page.lead), list(converter.sections(page.sections))
    for section in sections:
        if section.anchor == "estimates":
            section.parts.append(Part("Folded", _estimates_table(run, "Every estimate")))
        elif section.anchor == "inputs":
            section.parts[:] = [Part("Table", table) for table in _provenance_tables(run)]
    return tables.page_or_download(
        "run.html",
        page.title,
        subtitle=page.subtitle,
        trail=_trail(run),
        facts=_facts(run),
        files=[
            ("All estimates (Excel)", f"{addresses.run(run_id)}/estimates.xlsx"),
            ("Report (HTML)", f"{addresses.run(run_id)}/report.html"),
        ],
        with_remedies=partial(_message_cells, run),
        lead=lead,
        sections=sections,
        figure=lambda name, form: f"{addresses.run(run_id)}/figures/{name}.{form}",
    )


@routes.get("/runs/<int:run_id>/figures/<name>.<form>")
def run_figure(run_id: int, name: str, form: str) -> Response:
    return figures.figure_response((run_id,), name, form)


@routes.get("/runs/<int:run_id>/report.html")
def run_report(run_id: int) -> Response:
    return figures.report_response((run_id,))


@routes.get("/runs/<int:run_id>/estimates.xlsx")
def run_workbook(run_id: int) -> Response:
    """The workbook that `export estimates` writes."""
    run = serving.read(run_reader.find, run_id)
    with tempfile.TemporaryDirectory(prefix="fishdb-") as folder:
        serving.archive().export("estimates", path := Path(folder, "run.xlsx"), run=run_id)
        return downloads.of_file(path.read_bytes(), f"{run.stock}-run-{run_id}-estimates.xlsx")


def _why_unused(run: StoredRun, year: int) -> str | None:
    """The sentence that says that a year lies outside those that a run was told to use."""
    if run.origin == "record" or run.is_script:
        return None
    first, last, after = map(run.parameters.get, ("first_year", "last_year", "survey_years_after"))
    if isinstance(first, int) and year < first:
        return f"This run did not use the data of {year}: its first_year is {first}."
    if isinstance(last, int) and year > last + (after or 0):
        return f"This run did not use the data of {year}: its last_year is {last}."
    return None


def _partly_used(run: StoredRun, year: int) -> list[str]:
    """Sentences on what a run left out of a year, or may have."""
    if run.origin == "record" or run.is_script:
        return ["fishdb did not compute this run, and cannot tell which of these rows it used."]
    last = run.parameters.get("last_year")
    is_after = isinstance(last, int) and year > last
    return [
        *[f"This run used the indices of {year}, but no catch after {last}."] * is_after,
        *(
            message
            for code, message in run.warnings
            if code == "dropped" and re.search(rf"\b{year}\b", message)
        ),
    ]


def _input_table(run: StoredRun, at: int, source: Row, year: int) -> Table:
    """The table of one input's rows for a year, as the run read them."""
    kind, place = KINDS[source["kind"]], (source["stock"], source["kind"], source["dataset"])

    def to_history(name: str, row: Row) -> Cell:
        address = addresses.cell(*place, run.revision, **{k: row[k] for k in kind.key})
        return Cell(row[name], address)

    cells: CellMakers = {name: partial(to_history, name) for name in data_cells.value_columns(kind)}
    if "tag" in kind.key:
        cells = {
            "tag": link("tag", lambda tag: addresses.fish(place[0], place[2], tag, run.revision))
        }
    query = runs.cells_of_year(source["stock"], kind, source["dataset"], run.revision, year)
    columns = serving.read(query.page, 0, 0).columns
    read = serving.read(runs.datasets_read, run)[run.inputs[at - 1].dataset_id]
    scales = data_cells.scales_of(read)
    return Table(
        f"input-{at}",
        f"{source['role']}: {source['dataset']}",
        query,
        {name: name for name in columns if name != "is_plus"} | {"added_in": "revision"},
        cells | age_cells(kind.axes.age) | {"added_in": USUAL_CELLS["added_in"]},
        empty=f"It has no row for {year}.",
        page_rows=50,
        style="fitted",
        added=download_columns.units(read),
        note=", ".join(f"{name}: {data_cells.all_digits(value)}" for name, value in scales.items()),
    )


@routes.get("/runs/<int:run_id>/years/<int(signed=True, max=9999):year>")
def year_page(run_id: int, year: int) -> Response:
    run = serving.read(run_reader.find, run_id)
    inputs = list(inputs_of(run).dicts())
    unused = _why_unused(run, year)
    return tables.page_or_download(
        "run_year.html",
        f"{year} in {run.reference}",
        subtitle="The data for this year as they stood for the run, and what it estimated. "
        "An estimate may rest on other years too.",
        is_unused=bool(unused),
        notices=[unused] if unused else _partly_used(run, year) if inputs else [],
        trail=[*_trail(run), (f"Run {run_id}", addresses.run(run_id))],
        neighbours=[(own, addresses.run_year(run_id, own)) for own in (year - 1, year + 1)],
        sources=[
            (row["role"], row["source_run"], addresses.run_year(row["source_run_id"], year))
            for row in inputs
            if row["source_run_id"]
        ],
        inputs=[
            _input_table(run, at, row, year)
            for at, row in enumerate(inputs, 1)
            if row["dataset"] and year > 0
        ],
        estimates=_estimates_table(run, f"Estimates for {year}", year),
    )
