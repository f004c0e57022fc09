"""Several runs side by side: their settings, inputs, estimates and figures."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from flask import Blueprint, Response, request

from fishdb.errors import InvalidInputError, NotFoundError, unknown
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader, run_settings
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_writer import json_text
from fishdb.web import addresses, data_cells, figures, serving, tables
from fishdb.web.pages.run import input_cell, inputs_of
from fishdb.web.tables import Cell, Table
from measures.quantities import HEADLINE, main_first

routes = Blueprint("compare", __name__)

MOST_RUNS = 50


def _ticked_runs() -> tuple[int, ...]:
    """The numbers of the runs that the address names, each once."""
    given = [text for text in request.args.getlist("run") if text.strip()]
    if len(given) > MOST_RUNS:
        raise InvalidInputError(f"A page compares {MOST_RUNS} runs at most, not {len(given)}.")
    ids = tuple(dict.fromkeys(serving.read(run_reader.resolve, text) for text in given))
    if len(ids) < 2:
        raise InvalidInputError("Go back, and tick two runs or more to compare.")
    return ids


def _side_by_side(
    name: str,
    title: str,
    ids: Sequence[int],
    cells: Mapping[str, Sequence[Cell]],
    differing: Collection[str],
    sql: str,
) -> Table:
    """A table with a row for each name and a column for each run. Differences come first."""
    rows = [[Cell(key, style="changed", hint="differs"), *cells[key]] for key in differing]
    rows += [[Cell(key), *cells[key]] for key in cells if key not in differing]
    columns = ["name", *(f"run {run_id}" for run_id in ids)]
    note = "Those that differ are marked, and come first." if differing else "None differs."
    download = Rows(columns, [[cell.value for cell in row] for row in rows])
    sql += f" WHERE run_id IN ({', '.join(map(str, ids))})"
    return Table(name, title, Rows(columns, rows), sql=sql, note=note, download=download)


def _parameters_table(found: Sequence[StoredRun]) -> Table:
    compared = run_settings.compared(found)
    cells = {
        name: [Cell(v if v is None or isinstance(v, str) else json_text(v)) for v in values]
        for name, values in compared.items()
    }
    differing = [name for name, values in compared.items() if run_settings.differ(values)]
    ids, sql = [run.run_id for run in found], "SELECT run_id, name, value FROM run_parameters"
    return _side_by_side("parameters", "Parameters", ids, cells, differing, sql)


def _input_cells(run: StoredRun, since: Mapping[int | None, int]) -> dict[str, Cell]:
    """A run's inputs by role, and also by name where a role has several."""
    found = {}
    for each, row in zip(run.inputs, inputs_of(run).dicts(), strict=True):
        cell, name = input_cell(run, row, since.get(each.dataset_id)), row["role"]
        if row["dataset"]:
            cell = cell._replace(value=f"{cell.value} (revision {row['revision']})")
        if sum(other.role == name for other in run.inputs) > 1:
            name += f": {row['dataset'] or row['source_run']}"
        found[name] = cell
    return found


def _inputs_table(found: Sequence[StoredRun]) -> Table:
    """The runs' inputs. A dataset's link marks all that changed since the first run to read it."""
    since: dict[int | None, int] = {}
    for run in sorted(found, key=lambda run: run.revision or 0):
        for each in run.inputs:
            since.setdefault(each.dataset_id, run.revision or 0)
    by_run = [_input_cells(run, since) for run in found]
    names = dict.fromkeys(name for own in by_run for name in own)
    cells = {name: [own.get(name, Cell(None)) for own in by_run] for name in names}
    differing = [name for name in names if len({cell.value for cell in cells[name]}) > 1]
    ids, sql = [run.run_id for run in found], "SELECT * FROM run_inputs"
    table = _side_by_side("data", "Inputs, as they stood", ids, cells, differing, sql)
    marks = " A later run's link marks every cell that differs from the earliest run's data."
    return replace(table, note=table.note + marks * bool(differing))


def _runs_table(found: Sequence[StoredRun]) -> Table:
    columns = ("run_id", "stock", "label", "version", "estimator", "revision", "status", "mark")
    ids = ", ".join(str(run.run_id) for run in found)
    return Table(
        "runs",
        "The runs",
        Rows(columns, [[getattr(run, name) for name in columns] for run in found]),
        data_cells.headers(*columns),
        {"label": lambda row: Cell(row["label"], addresses.run(row["run_id"]), "label")},
        sql=f"SELECT {', '.join(columns)} FROM runs WHERE run_id IN ({ids})",
        style="fitted",
    )


@routes.get("/compare")
def comparison() -> Response:
    from fishdb.report.pages import named_figures
    from fishdb.report.shown_run import ShownRun
    from fishdb.web.compared_estimates import estimates_table
    from fishdb.web.report_blocks import BlockConverter, Part, Section

    ids = _ticked_runs()
    with serving.database().reading() as connection:
        page, _ = named_figures.with_named_figures(named_figures.page_of_runs(connection, ids))
        shown = [ShownRun.find(connection, run_id).with_standard_names() for run_id in ids]
    found = [run.record for run in shown]
    held = [set(run.estimates["quantity"]) for run in shown]
    quantities = main_first(sorted(set().union(*held)))
    quantities.sort(key=lambda name: (-sum(name in own for own in held), name != HEADLINE[0]))
    quantity = request.args.get("quantity") or next(iter(quantities), None)
    if quantity and quantity not in quantities:
        raise NotFoundError(unknown("quantity of these runs", quantity, quantities))

    settings, inputs = _parameters_table(found), _inputs_table(found)
    converter = BlockConverter()
    sections = [
        Section(
            "Parameters and inputs", "inputs", [Part("Table", settings), Part("Table", inputs)]
        ),
        *converter.sections([each for each in page.sections if each.anchor == "figures"]),
    ]
    if quantity:
        estimates = Part("Table", estimates_table(shown, quantity))
        choice = Part("Quantities", (quantities, quantity))
        sections.append(Section("Estimates", "estimates", [choice, estimates]))
    return tables.page_or_download(
        "run.html",
        page.title,
        subtitle=page.subtitle,
        trail=[("Runs", addresses.runs())],
        compared=ids,
        files=[("Report (HTML)", addresses.address("/compare/report.html", run=ids))],
        lead=[*converter.parts(page.lead), Part("Table", _runs_table(found))],
        sections=sections,
        figure=lambda name, form: addresses.address(f"/compare/figures/{name}.{form}", run=ids),
    )


@routes.get("/compare/figures/<name>.<form>")
def comparison_figure(name: str, form: str) -> Response:
    return figures.figure_response(_ticked_runs(), name, form)


@routes.get("/compare/report.html")
def comparison_report() -> Response:
    return figures.report_response(_ticked_runs())
