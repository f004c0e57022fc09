"""Chooses the figures for a run, and draws the archive's own."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd
import sqlalchemy as sa
from matplotlib.figure import Figure

from fishdb.report.figures import (
    advice_charts,
    diagnostic_charts,
    generic_charts,
    reference_lines,
    state_space_charts,
    stock_charts,
    tag_charts,
)
from fishdb.report.figures.drawing import Chart, look, panels, short, whole_numbers
from fishdb.report.shown_run import ShownRun
from fishdb.store import listings

BY_ESTIMATOR: dict[str, Callable[[ShownRun], Iterator[Chart]]] = {
    "tagging-abundance": stock_charts.tagging_abundance,
    "vpa": stock_charts.vpa,
    "release-ages": stock_charts.release_ages,
    "catch-curve": stock_charts.catch_curve,
    "scca": stock_charts.scca,
    "state-space": state_space_charts.state_space,
    "retro": stock_charts.retro,
    "diagnostics": diagnostic_charts.diagnostics,
    "tag-summary": tag_charts.tag_summary,
    "recapture-mortality": tag_charts.recapture_mortality,
    "recovery-rates": tag_charts.recovery_rates,
    "tag-return": tag_charts.tag_return,
    "per-recruit": advice_charts.per_recruit,
    "msy": advice_charts.msy,
    "forecast": advice_charts.forecast,
}


def of_run(run: ShownRun) -> list[Chart]:
    """The most telling first. An unlisted estimator gets figures by its results' shapes."""
    own = BY_ESTIMATOR.get(run.record.estimator) if run.record.origin != "record" else None
    if run.record.error:
        return []
    charts = list((own or generic_charts.of_run)(run))
    if len(run.yearly("ssb")):
        sources = [*reference_lines.adopted(run), *reference_lines.estimated(run)]
        charts[1:1] = advice_charts.kobe(run, sources)
    return charts


def _coverage(rows: pd.DataFrame) -> Figure:
    groups = {
        short(f"{kind}: {name}", 50): own
        for (kind, name), own in rows.groupby(["kind", "dataset"], sort=False)
    }
    figure, (axes,) = panels(1, height=0.25 + 0.22 * sum(name.count("\n") + 1 for name in groups))
    for at, own in enumerate(groups.values()):
        years = {
            y
            for first, last in own[["first_year", "last_year"]].to_numpy()
            for y in range(first, last + 1)
        }
        axes.broken_barh(
            [(year - 0.42, 0.84) for year in sorted(years)],
            (at - 0.3, 0.6),
            color=look(0)["color"],
            linewidth=0,
        )
    axes.set_yticks(range(len(groups)), list(groups))
    axes.set(xlabel="Year", ylim=(len(groups) - 0.5, -0.5))
    whole_numbers(axes.xaxis, 8)
    return figure


def coverage(connection: sa.Connection, stock: str) -> list[Chart]:
    found = listings.list_coverage(connection, stock)
    rows = pd.DataFrame(found.rows, columns=found.columns)
    return (
        [Chart("coverage", "The years that each dataset covers.", partial(_coverage, rows))]
        if len(rows)
        else []
    )
