"""Several runs side by side: their settings, inputs, estimates and figures."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from flask import Blueprint, Response, request

from fishdb.errors import InvalidInputError, NotFoundError, unknown
from fishdb.store.browsing.query import Query
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs import run_reader
from fishdb.store.runs.run_reader import StoredRun
from fishdb.store.runs.run_writer import json_text
from fishdb.web import addresses, data_cells, figures, serving, tables
from fishdb.web.pages.run import input_cell, inputs_of
from fishdb.web.tables import Cell, CellMakers, Row, Table
from measures.quantities import HEADLINE, main_first

routes = Blueprint("compare", __name__)

MOST_RUNS = 50
PLACE = ("series", "year", "cohort", "age")
AXES = ("length", "coordinate")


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
    name: str, title: str, by_run: Mapping[int, Mapping[str, Cell]], sql: str
) -> Table:
    """A table with a row for each name and a column for each run. Differences come first."""
    names = dict.fromkeys(key for own in by_run.values() for key in own)
    cells = {key: [own.get(key, Cell(None)) for own in by_run.values()] for key in names}
    differing = [key for key in names if len({cell.value for cell in cells[key]}) > 1]
    rows = [[Cell(key, style="changed", hint="differs"), *cells[key]] for key in differing]
    rows += [[Cell(key), *cells[key]] for key in names if key not in differing]
    columns = ["name", *(f"run {run_id}" for run_id in by_run)]
    note = "Those that differ are marked, and come first." if differing else "None differs."
    download = Rows(columns, [[cell.value for cell in row] for row in rows])
    return Table(name, title, Rows(columns, rows), sql=sql, note=note, download=download)


def _parameter_cells(run: StoredRun, is_mixed: bool) -> dict[str, Cell]:
    """A run's parameters. Different estimators share few defaults, so theirs are left out."""
    return {
        name: Cell(value if isinstance(value, str) else json_text(value))
        for name, value in (run.given if is_mixed else run.parameters).items()
        if value is not None
    }


def _input_cells(run: StoredRun) -> dict[str, Cell]:
    """A run's inputs by role, and also by name where a role has several."""
    found = {}
    for row in inputs_of(run).dicts():
        cell, name = input_cell(run, row), row["role"]
        if row["dataset"]:
            cell = cell._replace(value=f"{cell.value} (revision {row['revision']})")
        if sum(each.role == name for each in run.inputs) > 1:
            name += f": {row['dataset'] or row['source_run']}"
        found[name] = cell
    return found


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


def _estimates_table(shown: Sequence[Any], quantity: str) -> Table:
    """A table of one quantity, with a column for each run in that run's own unit."""
    columns: dict[str, dict[tuple[Any, ...], Any]] = {}
    cells: CellMakers = {}

    def linked(header: str, run_id: int, row: Row) -> Cell:
        has_year = row["year"] is not None and row[header] is not None
        return Cell(row[header], addresses.run_year(run_id, row["year"]) if has_year else None)

    for run in shown:
        rows, values, units = run.rows(quantity), {}, {}
        for row in rows.astype(object).where(rows.notna(), None).itertuples():
            series, *axes = (
                (row.series, None, None)
                if row.is_named_point
                else (row.group, row.length, row.coordinate)
            )
            place = (series, row.year, row.cohort, row.age, bool(row.is_plus), *axes)
            values[place], units[place] = row.value, run.record.measure(quantity, row.series)
        header = f"run {run.record.run_id}"
        if len(measures := set(units.values())) == 1:
            header = measures.pop().after(header)
        columns[header], cells[header] = values, partial(linked, header, run.record.run_id)
        if measures:
            columns[f"unit of {header}"] = {place: str(unit) for place, unit in units.items()}
    places = sorted({place for own in columns.values() for place in own}, key=data_cells.none_first)
    axes_used = {
        name: at for at, name in enumerate(AXES, 5) if any(p[at] is not None for p in places)
    }
    table = [
        [*place[:3], f"{place[3]}+" if place[4] else place[3]]
        + [place[at] for at in axes_used.values()]
        + [column.get(place) for column in columns.values()]
        for place in places
    ]
    ids = ", ".join(str(run.record.run_id) for run in shown)
    query = Query(
        "SELECT run_id, series, year, cohort, age, is_plus, value FROM estimates\n"
        f"WHERE run_id IN ({ids}) AND quantity = :quantity",
        {"quantity": quantity},
    )
    names = [*PLACE, *axes_used, *columns]
    return Table(
        "side-by-side",
        f"{quantity}, each run in its own unit",
        Rows(names, table),
        dict(zip(names, names, strict=True)),
        cells,
        sql=str(query),
        style="fitted",
    )


@routes.get("/compare")
def comparison() -> Response:
    from fishdb.report.pages import named_figures
    from fishdb.report.shown_run import ShownRun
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

    which = f"WHERE run_id IN ({', '.join(map(str, ids))})"
    is_mixed = len({run.estimator for run in found}) > 1
    settings = _side_by_side(
        "parameters",
        "Parameters that the user set" if is_mixed else "Parameters",
        {run.run_id: _parameter_cells(run, is_mixed) for run in found},
        f"SELECT run_id, name, value FROM run_parameters {which}",
    )
    inputs = _side_by_side(
        "data",
        "Inputs, as they stood",
        {run.run_id: _input_cells(run) for run in found},
        f"SELECT * FROM run_inputs {which}",
    )
    converter = BlockConverter()
    sections = [
        Section(
            "Parameters and inputs", "inputs", [Part("Table", settings), Part("Table", inputs)]
        ),
        *converter.sections([each for each in page.sections if each.anchor == "figures"]),
    ]
    if quantity:
        estimates = Part("Table", _estimates_table(shown, quantity))
        choice = Part("Quantities", (quantities, quantity))
        sections.append(Section("Estimates", "estimates", [choice, estimates]))
    return tables.page_or_download(
        "run.html",
        page.title,
        subtitle=page.subtitle,
        trail=[("Runs", addresses.runs())],
        compared=ids,
        lead=[*converter.parts(page.lead), Part("Table", _runs_table(found))],
        sections=sections,
        figure=lambda name, form: addresses.address(f"/compare/figures/{name}.{form}", run=ids),
    )


@routes.get("/compare/figures/<name>.<form>")
def comparison_figure(name: str, form: str) -> Response:
    return figures.figure_response(_ticked_runs(), name, form)
