"""The page of one run, and of several side by side."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from fishdb import advice_tables
from fishdb.report.figures import choosing, diagnostic_charts, generic_charts
from fishdb.report.figures.drawing import CONTINUOUS_AXES, age_name
from fishdb.report.pages import advice_blocks, diagnostics_page, result_tables
from fishdb.report.pages.blocks import Block, Code, Page, Section, Table, Text, Warnings
from fishdb.report.shown_run import ShownRun, with_none
from fishdb.store.runs import run_settings
from fishdb.store.runs.run_writer import json_text
from measures.quantities import main_first, standard

Stale = Mapping[int, Sequence[str]]
VALUE_COLUMNS = ("value", "se", "lower", "upper")
INPUT_COLUMNS = ("role", "kind", "dataset", "source_run", "revision", "source")


def warnings_of(run: ShownRun, stale: Stale) -> Warnings:
    """A run's warnings and notes, after any word that it failed, is withdrawn or is stale."""
    record = run.record
    found = [("failed", record.error)] if record.error else []
    found += [("withdrawn", "This run has been withdrawn.")] * (record.mark == "withdrawn")
    found += [("stale", reason) for reason in stale.get(record.run_id, ())]
    return Warnings([*found, *record.remarks("warning")], record.remarks("note"))


def description(run: ShownRun) -> str:
    """A sentence on what made a run, from which revision, and when."""
    record = run.record
    made = (
        f"(version {record.estimator_version} of the method)"
        if record.origin != "record"
        else "(recorded from another program)"
    )
    data = f" on revision {record.revision}" if record.revision else ""
    mark = f" Marked {record.mark}." if record.mark else ""
    return (
        f"Run {record.run_id}: {record.estimator} {made}{data}, by {record.author}, "
        f"{record.started_at[:10]}.{mark}"
    )


def _records(rows: pd.DataFrame) -> list[dict[str, Any]]:
    records = with_none(rows).to_dict("records")
    return [
        row | {"age": None if row["age"] is None else age_name(row["age"], row["is_plus"])}
        for row in records
    ]


def _title(run: ShownRun, quantity: str) -> str:
    about = run.quantities.get(quantity, {}).get("description")
    measure = run.record.measure(quantity)
    series = run.rows(quantity)["series"].dropna().unique()
    if any(run.record.measure(quantity, name) != measure for name in series):
        measure = measure._replace(basis=f"{measure.basis}, or of those that a series names")
    return measure.after(f"{quantity}: {about}" if about else quantity)


def _age_matrix(title: str, rows: pd.DataFrame, is_folded: bool) -> Table:
    """A table with a column for each age."""
    matrix: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in _records(rows):
        place = {name: row[name] for name in ("series", "cohort", "year")}
        matrix.setdefault(tuple(place.values()), place)[f"age {row['age']}"] = row["value"]
    ages = dict.fromkeys(f"age {row['age']}" for row in _records(rows.sort_values("age")))
    return Table.of(title, matrix.values(), ("series", "cohort", "year", *ages), is_folded)


def _along_axis(rows: pd.DataFrame) -> pd.DataFrame:
    """Estimates by length or coordinate, in numeric order, and without that in their series."""
    rows = rows.sort_values(
        ["group", "cohort", "year", "age", *CONTINUOUS_AXES], na_position="first"
    )
    return rows.assign(series=rows["series"].where(rows["is_named_point"], rows["group"]))


def estimate_tables(run: ShownRun) -> Iterator[Table]:
    """Tables of all a run's estimates: the totals by year, and then each quantity by its shape."""
    yield from result_tables.by_year(run)
    singles, quantities = [], main_first(run.estimates["quantity"])
    for held, table in result_tables.curves(run):
        quantities = [name for name in quantities if name not in held]
        yield table
    histograms = {
        f"{name}_histogram"
        for declared in run.standard_figures
        if declared.kind == "histograms"
        for name in declared.quantities
    }
    for quantity in quantities:
        title, others = _title(run, quantity), run.rows(quantity).drop(run.yearly(quantity).index)
        is_folded = not standard(quantity).is_main or bool(advice_tables.declared_for(run.record))
        for shape, rows in generic_charts.shapes(others):
            steps = [place for place in shape if place not in CONTINUOUS_AXES]
            is_continuous = len(steps) < len(shape)
            is_single = not steps and (not is_continuous or rows["is_named_point"].all())
            records = _records(_along_axis(rows) if is_continuous else rows)
            if is_single and quantity not in histograms:
                singles += [
                    row | {"unit": str(run.record.measure(quantity, row["series"]))}
                    for row in records
                ]
            elif "age" in shape and len(shape) > 1 and not is_continuous:
                yield _age_matrix(title, rows, is_folded)
            else:
                columns = ("series", "cohort", "year", "age", *CONTINUOUS_AXES, *VALUE_COLUMNS)
                yield Table.of(title, records, columns, is_folded)
    if singles:
        yield Table.of("Single values", singles, ("quantity", "series", *VALUE_COLUMNS, "unit"))


def _shown(value: Any) -> Any:
    return value if value is None or isinstance(value, str) else json_text(value)


def provenance(run: ShownRun) -> list[Block]:
    """Tables of a run's parameters and inputs."""
    record = run.record
    parameters = (
        {
            "name": name,
            "value": _shown(value),
            "set by": run_settings.set_by(record, name),
        }
        for name, value in record.parameters.items()
        if value is not None
    )
    return [
        Table.of("Parameters", parameters, ("name", "value", "set by")),
        Table.of("Inputs", run.inputs, INPUT_COLUMNS),
    ]


def to_repeat(run: ShownRun) -> list[Block]:
    """The commands and SQL that give a run's numbers again."""
    blocks: list[Block] = []
    if run.commands:
        again = ", or to get them again as a new run" * (len(run.commands) > 1)
        blocks += [Text(f"To check these numbers{again}:"), Code("\n".join(run.commands))]
    software = ", ".join(f"{name} {version}" for name, version in run.record.software.items())
    return [*blocks, Text("To read them in SQL:"), Code(run.query), Text(f"Software: {software}.")]


def one_run(run: ShownRun, stock_name: str | None, stale: Stale) -> Page:
    sections = [
        Section("Advice", "advice", advice_blocks.blocks(run)),
        *(
            diagnostics_page.sections(run)
            if run.is_diagnosis and not run.record.error
            else [Section("Figures", "figures", list(choosing.of_run(run)))]
        ),
        Section("Estimates", "estimates", list(estimate_tables(run))),
        Section("Parameters and inputs", "inputs", provenance(run)),
        Section("The same numbers again", "again", to_repeat(run)),
    ]
    subtitle = f"{stock_name}. {description(run)}" if stock_name else description(run)
    lead: list[Block] = [warnings_of(run, stale), *result_tables.headline(run)]
    return Page(run.record.reference, subtitle, [each for each in sections if each.blocks], lead)


def differences(runs: Sequence[ShownRun]) -> Table:
    """A table with a row for each run, and a column for each setting that differs."""
    parameters = run_settings.compared([run.record for run in runs])
    differing = {name: values for name, values in parameters.items() if run_settings.differ(values)}
    settings = []
    for at, run in enumerate(runs):
        own = {name: getattr(run.record, name) for name in ("stock", "estimator", "revision")}
        for row in run.inputs:
            role = f"{row['role']} input"
            name = row["source_run"] or f"{row['dataset']} (revision {row['revision']})"
            own[role] = f"{own[role]}, {name}" if role in own else name
        settings.append(own | {name: _shown(values[at]) for name, values in differing.items()})
    every = dict.fromkeys(name for own in settings for name in own)
    names = [name for name in every if len({own.get(name) for own in settings}) > 1]
    rows = (
        own | {"run id": run.record.run_id, "run name": name}
        for run, name, own in zip(runs, generic_charts.run_names(runs), settings, strict=True)
    )
    return Table.of("What differs between the runs", rows, ("run id", "run name", *names))


def warnings_of_several(runs: Sequence[ShownRun], stale: Stale) -> Warnings:
    own = {run.record.run_id: warnings_of(run, stale) for run in runs}
    return Warnings(
        _each_once({run_id: each.items for run_id, each in own.items()}),
        _each_once({run_id: each.notes for run_id, each in own.items()}),
    )


def _each_once(by_run: Mapping[int, Sequence[tuple[str, str]]]) -> list[tuple[str, str]]:
    which: dict[tuple[str, str], list[str]] = {}
    for run_id, warnings in by_run.items():
        for warning in warnings:
            which.setdefault(warning, []).append(str(run_id))
    return [(code, f"Run {', '.join(ids)}: {message}") for (code, message), ids in which.items()]


def several_runs(runs: Sequence[ShownRun], stale: Stale) -> Page:
    figures: list[Block] = [*diagnostic_charts.profiles(runs), *generic_charts.of_several(runs)]
    figures[:0] = map(Text, generic_charts.unit_notes(runs))
    each = [
        Section(
            run.record.reference,
            f"run-{run.record.run_id}",
            [Text(description(run)), *provenance(run), *to_repeat(run)],
        )
        for run in runs
    ]
    sections = [
        Section("What differs", "differences", [differences(runs)]),
        Section("Figures", "figures", figures or [Text("These runs have no quantity in common.")]),
        Section("The runs", "runs", sections=each),
    ]
    stocks = ", ".join(dict.fromkeys(run.record.stock for run in runs))
    lead = [warnings_of_several(runs, stale)]
    return Page(f"{len(runs)} runs of {stocks}", "Side by side.", sections, lead)
