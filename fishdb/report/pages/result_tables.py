"""A run's main results: the few that lead its page, and its table by year."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any

import pandas as pd

from fishdb.report.pages.blocks import MOST_ROWS, FullTable, Table
from fishdb.report.pages.html import cell_text
from fishdb.report.shown_run import ShownRun
from measures.quantities import HEADLINE, main_first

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


def _results(run: ShownRun, caption: str, rows: pd.DataFrame) -> Table:
    interval = run.intervals.removesuffix("s")
    found = [
        {
            "result": row.series or run.label(row.quantity),
            "value": float(row.value),
            interval: _limits(row),
            "unit": str(run.record.measure(row.quantity, row.series)),
        }
        for row in rows.assign(series=rows["series"].fillna("")).itertuples()
    ]
    names = ("result", "value", "unit")
    columns: dict[str, list[Any]] = {name: [row[name] for row in found] for name in names}
    columns |= _uncertainty(run, rows)
    whole = FullTable(list(columns), list(zip(*columns.values(), strict=True)))
    return replace(Table.of(caption, found, ("result", "value", interval, "unit")), whole=whole)


def headline(run: ShownRun) -> list[Table]:
    """The table that leads a page: the last year with catch, or else reference points."""
    run = run.with_standard_names()
    names = [*HEADLINE, *["n_total"] * run.yearly("ssb").empty]
    rows = pd.concat(map(run.yearly, names))
    if len(rows) and len(rows := rows[rows["year"] <= run.last_catch_year()]):
        year = rows["year"].max()
        return [_results(run, f"Results for {year}", rows[rows["year"] == year])]
    points = run.rows("reference_point")
    return [_results(run, "Reference points", points)] if len(points) else []


def _by_year(run: ShownRun, caption: str, quantities: Sequence[str], is_folded: bool) -> Table:
    columns: list[tuple[str, dict[int, Any]]] = []
    in_full: list[tuple[str, dict[int, Any]]] = []
    for quantity in quantities:
        rows = list(run.yearly(quantity).itertuples())
        columns.append((run.axis_label(quantity), {row.year: float(row.value) for row in rows}))
        in_full.append(columns[-1])
        in_full += [
            (f"{columns[-1][0]}: {name}", dict(zip(columns[-1][1], numbers, strict=True)))
            for name, numbers in _uncertainty(run, run.yearly(quantity)).items()
        ]
        if any((limits := {row.year: _limits(row) for row in rows}).values()):
            columns.append((run.intervals.removesuffix("s"), limits))
    years = sorted({year for _, cells in columns for year in cells})
    if len(years) > MOST_ROWS:
        caption = f"{caption} (the last {MOST_ROWS} of {len(years):,})"

    def laid_out(named: list[tuple[str, dict[int, Any]]]) -> FullTable:
        rows = [[int(year), *(cells.get(year) for _, cells in named)] for year in years]
        return FullTable(["year", *(name for name, _ in named)], rows)

    shown = laid_out(columns)
    return Table(caption, shown.columns, shown.rows[-MOST_ROWS:], is_folded, laid_out(in_full))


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
            table = table.sort_values(names[0]).astype(object).where(table.notna(), None)
            labels = [run.axis_label(name) for name in names]
            caption = f"The points of the curves against {run.label(names[0])}"
            yield names, Table(caption, labels, table.to_numpy().tolist(), is_folded=True)
