"""One run: its results, the cells behind a year of them, and what was built on it."""

from collections.abc import Iterator, Mapping
from typing import Any

from flask import Blueprint, Response

from fishdb.kinds import KINDS
from fishdb.store.browsing import runs
from fishdb.store.data.datasets import DatasetVersion
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.web import addresses, data_cells, figures, serving, tables
from fishdb.web.pages.runs import run_table
from fishdb.web.tables import Cell, Row, Table, link
from measures.estimates import BREAKDOWN_DTYPES

routes = Blueprint("run", __name__)

PARAMETERS = "SELECT name, value, is_default FROM run_parameters WHERE run_id = {:d}"
INPUTS = "SELECT role, kind, dataset, source_run_id, sha256 FROM run_inputs WHERE run_id = {:d}"
ESTIMATE_HEADERS = {
    name: "SE" if name == "se" else name.capitalize()
    for name in (
        "quantity",
        "series",
        "year",
        "cohort",
        "age",
        "length",
        "coordinate",
        "value",
        "se",
        "lower",
        "upper",
    )
} | {"unit": "Unit"}


def inputs_of(run: StoredRun) -> Rows:
    """A run's inputs with their stocks. A dataset has its name of today, as addresses do."""
    found = serving.read(run_reader.input_rows, run.run_id)
    read: Mapping[int, DatasetVersion] = serving.read(runs.datasets_read, run)
    stocks = [read[each.dataset_id].stock if each.dataset_id else None for each in run.inputs]
    rows = [[*row, stock] for row, stock in zip(found.rows, stocks, strict=True)]
    return Rows([*found.columns, "stock"], rows)


def input_cell(run: StoredRun, row: Row) -> Cell:
    if row["source_run_id"]:
        return Cell(row["source_run"], addresses.run(row["source_run_id"]))
    address = addresses.dataset(row["stock"], row["kind"], row["dataset"], run.revision)
    return Cell(f"{row['kind']}: {row['dataset']}", address)


def _trail(run: StoredRun) -> list[tuple[str, str]]:
    return [(run.stock, addresses.stock(run.stock)), ("Runs", addresses.runs(stock=run.stock))]


def _facts(run: StoredRun) -> list[tuple[str, Any]]:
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


def _estimates(run: StoredRun, title: str, year: int | None = None) -> Table:
    from fishdb.web.report_blocks import estimates_query

    def unit(row: Row) -> str:
        return str(run.measure(row["quantity"], row["series"]))

    cells: dict[str, Any] = {
        "age": lambda row: Cell(f"{row['age']}+" if row["is_plus"] else row["age"]),
        "unit": unit,
    }
    if year is None:
        cells["year"] = link("year", lambda own: addresses.run_year(run.run_id, own))
    query = estimates_query(run.run_id, year=year)
    empty = "The run has no estimate for this year."
    return Table(
        "every-estimate",
        title,
        query,
        ESTIMATE_HEADERS,
        cells,
        empty=empty,
        page_rows=50,
        added={"unit": unit},
        later=list(BREAKDOWN_DTYPES),
    )


def _provenance(run: StoredRun) -> Iterator[Table]:
    yield Table(
        "data",
        "Inputs, as they stood",
        inputs_of(run),
        {"role": "Role", "input": "Input", "revision": "Last changed in", "source": "Source"},
        {
            "input": lambda row: input_cell(run, row),
            "revision": link("revision", addresses.revision),
            "source": lambda row: Cell(row["source"], style="prose"),
        },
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
            "is_default": lambda row: "default" if row["is_default"] else "the user",
        },
        sql=PARAMETERS.format(run.run_id),
        style="fitted",
    )
    built = runs.run_list(built_on=run.run_id)
    yield run_table("built", "Built on this run", built, "No run is built on this one.")
    if serving.read((files := runs.files(run.run_id)).page, 0, 1).rows:
        headers = {"name": "File", "bytes": "Bytes", "is_kept": "Kept"}
        yield Table(
            "files", "Files", files, headers, {"name": data_cells.kept_file}, style="fitted"
        )
    if serving.read((marks := runs.marks(run.run_id)).page, 0, 1).rows:
        headers = {"marked_at": "When", "mark": "Mark", "author": "By", "reason": "Reason"}
        yield Table("marks", "Marks", marks, headers, {"mark": lambda row: row["mark"] or "none"})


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
            section.parts.append(Part("Folded", _estimates(run, "Every estimate")))
        elif section.anchor == "inputs":
            section.parts[:] = [Part("Table", table) for table in _provenance(run)]
    return tables.page(
        "run.html",
        page.title,
        subtitle=page.subtitle,
        trail=_trail(run),
        facts=_facts(run),
        lead=lead,
        sections=sections,
        figure=lambda name, form: f"{addresses.run(run_id)}/figures/{name}.{form}",
    )


@routes.get("/runs/<int:run_id>/figures/<name>.<form>")
def run_figure(run_id: int, name: str, form: str) -> Response:
    return figures.figure((run_id,), name, form)


def _cells_read(run: StoredRun, at: int, source: Row, year: int) -> Table:
    """The table of one input's rows for a year, as the run read them."""
    kind, place = KINDS[source["kind"]], (source["stock"], source["kind"], source["dataset"])

    def to_history(name: str) -> Any:
        def cell(row: Row) -> Cell:
            address = addresses.cell(*place, run.revision, **{k: row[k] for k in kind.key})
            return Cell(row[name], None if row[name] is None else address)

        return cell

    cells = {name: to_history(name) for name in data_cells.value_columns(kind)}
    if "tag" in kind.key:
        cells = {
            "tag": link("tag", lambda tag: addresses.fish(place[0], place[2], tag, run.revision))
        }
    query = runs.cells_of_year(source["stock"], kind, source["dataset"], run.revision, year)
    columns = serving.read(query.page, 0, 0).columns
    read = serving.read(runs.datasets_read, run)[run.inputs[at - 1].dataset_id]
    scales = data_cells.scales_of(read)
    if age := kind.axes.age:
        cells[age] = lambda row: f"{row[age]}+" if row["is_plus"] else row[age]
    return Table(
        f"input-{at}",
        f"{source['role']}: {source['dataset']}",
        query,
        {name: name for name in columns if name != "is_plus"} | {"added_in": "revision"},
        cells | {"added_in": link("added_in", addresses.revision)},
        empty=f"It has no row for {year}.",
        page_rows=50,
        style="fitted",
        added=scales,
        note=", ".join(f"{name}: {data_cells.exact(value)}" for name, value in scales.items()),
    )


@routes.get("/runs/<int:run_id>/years/<int(signed=True, max=9999):year>")
def year_page(run_id: int, year: int) -> Response:
    run = serving.read(run_reader.find, run_id)
    inputs = list(inputs_of(run).dicts())
    return tables.page(
        "run_year.html",
        f"{year} in {run.reference}",
        subtitle="The data for this year as the run read them, and what it estimated. "
        "An estimate may rest on other years too.",
        trail=[*_trail(run), (f"Run {run_id}", addresses.run(run_id))],
        neighbours=[(own, addresses.run_year(run_id, own)) for own in (year - 1, year + 1)],
        sources=[
            (row["role"], row["source_run"], addresses.run_year(row["source_run_id"], year))
            for row in inputs
            if row["source_run_id"]
        ],
        inputs=[
            _cells_read(run, at, row, year)
            for at, row in enumerate(inputs, 1)
            if row["dataset"] and year > 0
        ],
        estimates=_estimates(run, f"Estimates for {year}", year),
    )
