"""A run's main results: the few that lead its page, and its table by year."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import pandas as pd

from fishdb import advice_tables
from fishdb.report.pages.blocks import MOST_ROWS, Table
from fishdb.report.pages.download_names import download_name
from fishdb.report.pages.html import cell_text
from fishdb.report.shown_run import ShownRun, scaled, with_none
from fishdb.store.engine.query_rows import Rows
from measures.quantities import HEADLINE, main_first, standard

MOST_COLUMNS = 6


def _limits(row: Any) -> str | None:
    if pd.isna(row.lower) and pd.isna(row.upper):
        return None if pd.isna(row.se) else f"SE {cell_text(float(row.se))}"
    ends = ("none" if pd.isna(end) else cell_text(float(end)) for end in (row.lower, row.upper))
    return "\N{NO-BREAK SPACE}to\N{NO-BREAK SPACE}".join(ends)


def _uncertainty(run: ShownRun, rows: pd.DataFrame) -> dict[str, list[float | None]]:
    """The standard errors and limits that the rows have, as columns of numbers."""
    interval = run.intervals.removesuffix("s")
    names = {"se": "SE", "lower": f"lower end of {interval}", "upper": f"upper end of {interval}"}
    return {
        name: [None if pd.isna(number) else float(number) for number in rows[column]]
        for column, name in names.items()
        if rows[column].notna().any()
    }


def _download_header(run: ShownRun, quantity: str) -> str:
    return run.record.measure(quantity).after(download_name(quantity))


def _named(row: Any, quantity: str) -> str:
    """An estimate's name in a table. A reference point's series is its whole name."""
    if row.series and not standard(row.quantity).has_one_unit:
        return str(row.series)
    return f"{quantity}, {row.series}" if row.series else quantity


def _results(run: ShownRun, caption: str, rows: pd.DataFrame) -> Table:
    interval, uncertainty = run.intervals.removesuffix("s"), _uncertainty(run, rows)
    shown, whole = [], []
    for at, row in enumerate(rows.fillna({"series": ""}).itertuples()):
        value, own = float(row.value), run.record.measure(row.quantity, row.series)
        measure, factor = run.readable(own)
        (readable,) = scaled(rows.iloc[[at]], factor).itertuples()
        shown.append(
            {
                "result": _named(row, run.label(row.quantity)),
                "value": float(readable.value),
                interval: _limits(readable),
                "unit": str(measure),
            }
        )
        numbers = (column[at] for column in uncertainty.values())
        whole.append([_named(row, download_name(row.quantity)), value, str(own), *numbers])
    table = Table.of(caption, shown, list(shown[0]))
    return replace(table, whole=Rows(["result", "value", "unit", *uncertainty], whole))


def headline(run: ShownRun) -> list[Table]:
    """The table that leads a page: the last year with catch, reference points, or a curve's."""
    if advice_tables.declared_for(run.record):  # those tables lead
        return []
    run = run.with_standard_names()
    names = [*HEADLINE, *["n_total"] * run.yearly("ssb").empty]
    rows = pd.concat(map(run.yearly, names))
    if len(rows) and len(rows := rows[rows["year"] <= run.last_catch_year()]):
        year = rows["year"].max()
        return [_results(run, f"Results for {year}", rows[rows["year"] == year])]
    if len(points := run.rows("reference_point")):
        return [_results(run, "Reference points", points)]
    if run.estimator and run.estimator.category == "biology" and run.estimator.headline:
        rows = pd.concat(map(run.rows, run.estimator.headline))
        rows = rows[rows[["year", "age", "length", "coordinate"]].isna().all(axis=1)]
        return [_results(run, "Main results", rows)] if len(rows) else []
    return []


def _by_year(run: ShownRun, caption: str, quantities: Sequence[str], is_folded: bool) -> Table:
    years = sorted({int(year) for name in quantities for year in run.yearly(name)["year"]})
    shown: list[list[Any]] = [["year", *years]]
    whole = shown.copy()

    def column(header: str, rows: pd.DataFrame, cells: Iterable[Any]) -> list[Any]:
        return [header, *map(dict(zip(rows["year"], cells, strict=True)).get, years)]

    for quantity in quantities:
        rows, header = run.yearly(quantity), _download_header(run, quantity)
        measure, factor = run.readable(run.record.measure(quantity))
        readable = scaled(rows, factor)
        shown.append(
            column(measure.after(run.label(quantity)), rows, map(float, readable["value"]))
        )
        if any(limits := list(map(_limits, readable.itertuples()))):
            shown.append(column(run.intervals.removesuffix("s"), rows, limits))
        whole.append(column(header, rows, map(float, rows["value"])))
        whole += [column(f"{header}: {n}", rows, own) for n, own in _uncertainty(run, rows).items()]
    if len(years) > MOST_ROWS:
        caption = f"{caption} (the last {MOST_ROWS} of {len(years):,})"
    labels, *lines = map(list, zip(*shown, strict=True))
    headers, *numbers = map(list, zip(*whole, strict=True))
    return Table(caption, labels, lines[-MOST_ROWS:], is_folded, Rows(headers, numbers))


def by_year(run: ShownRun) -> Iterator[Table]:
    """Tables of every total by year. Those that a page cannot hold are folded away."""
    names = [q for q in main_first(run.estimates["quantity"]) if len(run.yearly(q))]
    names.sort(key=lambda name: name not in HEADLINE)
    widths = (1 + run.yearly(name)[["se", "lower"]].notna().any(axis=None) for name in names)
    shown = sum(total <= MOST_COLUMNS for total in accumulate(widths))
    if names:
        yield _by_year(run, "Summary by year", names[:shown], False)
    if rest := names[shown:]:
        yield _by_year(run, f"More by year: {', '.join(rest)}", rest, True)


def curves(run: ShownRun) -> Iterator[tuple[list[str], Table]]:
    """The quantities of each declared curve, and its table, which has a row for each point."""
    for declared in sorted(run.standard_figures, key=lambda each: each.table):
        if names := [name for name in declared.table if len(run.rows(name))]:
            rows = run.estimates[run.estimates["quantity"].isin(names)]
            table = rows.pivot(index="series", columns="quantity", values="value")[names]
            points = with_none(table.sort_values(names[0])).to_numpy().tolist()
            labels = [run.axis_label(name) for name in names]
            whole = Rows([_download_header(run, name) for name in names], points)
            caption = f"The points of the curves against {run.label(names[0])}"
            yield names, Table(caption, labels, points, is_folded=True, whole=whole)
