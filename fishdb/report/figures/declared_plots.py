"""Draws the plots that estimators declare as data."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from estimators.figures import Plot
from fishdb.report.figures import common_plots
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, POINTS, TOTAL, Trace, traces_of
from fishdb.report.figures.drawing import Chart, line_style
from fishdb.report.shown_run import ShownRun


def _traces(run: ShownRun, plot: Plot, rows: pd.DataFrame, quantity: str) -> Iterator[Trace]:
    """One quantity's lines or points in a panel, after those of any fit to it."""
    fit = plot.fits.get(quantity)
    for name in filter(None, (fit, quantity)):
        own = rows[rows["quantity"] == name]
        for trace in traces_of(own, plot.against, plot.split_by or "") if len(own) else ():
            style = POINTS if plot.as_points else {}
            if fit:  # data take the colour of their fit
                group = trace.rows["group"].fillna(TOTAL).iloc[0]
                at = list(rows["group"].fillna(TOTAL).unique()).index(group)
                has_parts = plot.split_by not in (None, "age") or rows["group"].notna().any()
                colour = {"color": line_style(at)["color"]} if has_parts else {}
                style = (LINE if name == fit else OPEN_POINTS) | colour
            if fit or plot.in_one_panel:
                series = "" if trace.label == TOTAL else f", {trace.label}"
                trace = trace._replace(label=run.label(name) + series)
            yield trace._replace(style=style)


def _parts(plot: Plot, rows: pd.DataFrame) -> Sequence[tuple[str, pd.DataFrame]]:
    """The rows for each panel of a split by series, fleet or sex, with the panel's name."""
    if plot.split_by in (None, "age"):
        return [("", rows)]
    names = rows["group" if plot.split_by == "series" else plot.split_by].fillna(TOTAL)
    if (names == TOTAL).all():
        return [("", rows)]
    if plot.split_by == "sex":  # "total: Length" would read as a type of length
        names = names.replace(TOTAL, "all fish")
    if plot.fits:  # one legend of data and fit then serves every panel
        rows = rows.assign(group=rows["group"].mask(rows["group"] == names, None))
    return [(f"{name}: ", own) for name, own in rows.groupby(names, sort=False)]


def charts(run: ShownRun, plot: Plot) -> Iterator[Chart]:
    """A declared plot's chart, if the run has its estimates. A split by age has one a quantity."""
    is_by_age = plot.split_by == "age"
    rows = run.estimates[run.estimates["quantity"].isin([*plot.quantities, *plot.fits.values()])]
    rows = rows.dropna(subset=[plot.against, *["age"] * is_by_age])
    quantities = [name for name in plot.quantities if (rows["quantity"] == name).any()]
    panels: dict[tuple[str, str], list[Trace]] = {}
    for quantity in quantities:
        first = quantities[0] if plot.in_one_panel else quantity
        for part, own in _parts(plot, rows):
            if traces := list(_traces(run, plot, own, quantity)):
                panels.setdefault((first, part), []).extend(traces)
    by_label: dict[str, list[Trace]] = {}
    for (quantity, part), traces in panels.items():
        y_label = plot.y_label.replace("{unit}", str(run.record.measure(quantity)))
        label = part + (y_label or run.axis_label(quantity))
        by_label[f"{quantity}: {label}" if label in by_label else label] = traces
    x_label = plot.x_label or common_plots.x_label_of(run, plot.against)
    if is_by_age:
        for label, traces in by_label.items():
            draw = partial(common_plots.by_age, label, traces, plot.against, x_label)
            yield Chart(plot.name, plot.caption, draw)
    elif by_label:
        draw = partial(
            common_plots.lines_against,
            plot.against,
            by_label,
            x_label=x_label,
            from_zero=plot.from_zero,
        )
        yield Chart(plot.name, plot.caption, draw)
