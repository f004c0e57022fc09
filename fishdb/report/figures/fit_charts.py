"""Figures of how a catch-at-age model fits each source of data."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fishdb.report.figures import common_plots
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, POINTS, Trace
from fishdb.report.figures.drawing import (
    Chart,
    bubbles,
    curve,
    look,
    panels,
    value_axis,
    whole_numbers,
)
from fishdb.report.shown_run import ShownRun

SOURCES_A_FIGURE = 4
PLAIN = (
    "Residuals, in standard deviations. Open bubbles are negative: the model lies above the data."
)
AXIS_LABELS = {
    "catch": "Catch (fish)",
    "tagging_f": "F (per year)",
    "tagging_n": "Numbers (fish)",
    "selectivity": "Selectivity",
}


def fits(run: ShownRun) -> Iterator[Chart]:
    all_fitted = run.rows("fitted")
    for source, observed in run.rows("observed").groupby("series"):
        fitted = all_fitted[all_fitted["series"] == source]
        is_yearly = np.ptp(fitted["year"].to_numpy(int)) < len(fitted)
        traces = [
            Trace("Fitted", fitted, LINE if is_yearly else {"marker": "_", "markersize": 9}),
            Trace("Observed", observed, OPEN_POINTS),
        ]
        kind = str(source).partition(":")[0]
        label = AXIS_LABELS.get(kind, "Index")
        draw = (
            partial(common_plots.by_age, label, traces)
            if observed["age"].notna().all()
            else partial(common_plots.over, "year", {label: traces})
        )
        is_detail = kind in ("catch", "selectivity")
        yield Chart(f"fit-{source}", f"The fit to {source}.", draw, is_detail=is_detail)


def _residuals(by_source: dict[str, pd.DataFrame]) -> Figure:
    figure, all_axes = panels(len(by_source), 1, 1.9, sharex=True)
    years = pd.concat(by_source.values())["year"]
    for axes, (source, rows) in zip(all_axes, by_source.items(), strict=True):
        if rows["age"].nunique() > 1:
            bubbles(axes, rows=rows, y="age", title=source, years_shown=np.ptp(years.to_numpy(int)))
        else:
            axes.vlines(rows["year"], 0, rows["value"], color=look(0)["color"])
            curve(axes, rows, "year", **POINTS)
            value_axis(axes, "Residual (SD)", source)
    all_axes[0].set_xlim(years.min() - 1, years.max() + 1)
    whole_numbers(all_axes[0].xaxis, 9)
    figure.supxlabel("Year")
    return figure


def residuals(name: str, caption: str, rows: pd.DataFrame) -> Iterator[Chart]:
    """A panel for each series."""
    sources = [(str(source), own) for source, own in rows.groupby("series")]
    for start in range(0, len(sources), SOURCES_A_FIGURE):
        some = dict(sources[start : start + SOURCES_A_FIGURE])
        yield Chart(name, caption, partial(_residuals, some))
