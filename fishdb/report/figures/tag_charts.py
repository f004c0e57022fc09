"""Figures of the tagging estimators."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estimators.figures import StandardFigure
from fishdb.report.figures import common_plots
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, POINTS, Trace
from fishdb.report.figures.drawing import (
    Chart,
    bubbles,
    curve,
    integer_ticks,
    labelled,
    line_style,
    panels,
    value_axis,
    wrapped,
)
from fishdb.report.shown_run import ShownRun

MOST_COHORT_PANELS = 24


def _histograms(run: ShownRun, declared: StandardFigure, measures: list[str]) -> Figure:
    figure, all_axes = panels(len(measures), 3)
    for axes, measure in zip(all_axes, measures, strict=True):
        rows = run.rows(f"{measure}_histogram")
        lows, highs = rows["series"].str.split(" to ", expand=True).to_numpy(float).T
        # The outermost bins take in the long tails, but are drawn no wider than the rest.
        width = np.median(highs - lows)
        starts = np.where(lows == lows.min(), highs - width, lows)
        style = {"color": line_style(0)["color"], "edgecolor": "white", "linewidth": 0.3}
        axes.bar(starts, rows["value"], width, align="edge", **style)
        axes.set_xlabel(wrapped(run.axis_label(measure), 30))
        axes.locator_params("x", nbins=5)
        value_axis(axes, declared.labels.get(measure, declared.y_label))
    return figure


def histograms(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """For each quantity, the bars of QUANTITY_histogram, whose series read 'LOW to HIGH'."""
    if found := [name for name in declared.quantities if len(run.rows(f"{name}_histogram"))]:
        caption = f"{declared.caption} The outermost bars hold all beyond them."
        yield Chart(declared.name, caption, partial(_histograms, run, declared, found))


def given_tagging_f(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The tagging F that the run was given: of the kept catch with limits, and of all deaths."""
    for each in run.inputs_in(*declared.roles):
        if source := run.source(each):
            kept, adjusted = source.rows("f").query("series == 'harvest'"), source.totals("f")
        else:
            rows = run.data(each)
            f, margin = rows["f"], 1.96 * rows["f"] * rows["cv"]
            kept = rows.assign(value=f, lower=(f - margin).clip(lower=0), upper=f + margin)
            adjusted = rows.assign(value=rows["f_adjusted"]).dropna(subset="value")
        traces = [
            Trace("Kept catch", kept, LINE),
            Trace("With deaths after release", adjusted, OPEN_POINTS | {"band": False}),
        ]
        caption = "The tagging F that was given, with its intervals."
        yield Chart(declared.name, caption, partial(common_plots.by_age, "F (per year)", traces))


def cohort_f(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """`f_cohort` and its loess, beside the tagging F, which is less by `f_discrepancy`."""
    if len(points := run.rows("f_cohort")):
        tagging = points["value"].to_numpy() - run.rows("f_discrepancy")["value"].to_numpy()
        traces = [
            Trace(run.label("f_smooth"), run.rows("f_smooth"), LINE),
            Trace(run.label("f_cohort"), points, OPEN_POINTS),
            Trace("Tagging F", points.assign(value=tagging), line_style(1) | LINE),
        ]
        caption = f"F implied by the abundances, with a loess and its {run.intervals}."
        draw = partial(common_plots.by_age, run.axis_label("f_cohort"), traces)
        yield Chart(declared.name, caption, draw)


def _by_class(run: ShownRun, quantities: list[str]) -> Figure:
    figure, all_axes = panels(len(quantities), 2)
    rows = run.estimates[run.estimates["quantity"].isin(["released", *quantities])]
    series = rows["series"].fillna("All fish")
    classes = sorted(set(series), key=lambda n: (len(n.partition("-")[0].partition(".")[0]), n))
    rows = rows.assign(at=series.map(classes.index))
    for axes, name in zip(all_axes, quantities, strict=True):
        curve(axes, rows[rows["quantity"] == name], "at", **POINTS)
        axes.set_xticks(range(len(classes)), classes, rotation=90 if len(classes) > 5 else 0)
        axes.set_xlim(-0.5, len(classes) - 0.5)
        value_axis(axes, run.axis_label(name))
    if run.record.parameters.get("by") == "length":
        figure.supxlabel(run.length_measure.after("Length at release"))
    return figure


def classes(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """Quantities that have no age, with a point for each class of fish that a series names."""
    if found := [name for name in declared.quantities if run.rows(name)["age"].isna().any()]:
        yield Chart(declared.name, declared.caption, partial(_by_class, run, found))


def _returns(observed: pd.DataFrame, fitted: pd.DataFrame) -> Figure:
    cohorts = sorted(set(observed["cohort"]))[-MOST_COHORT_PANELS:]
    columns, height = (4, 1.35) if len(cohorts) > 6 else (None, None)
    figure, all_axes = panels(len(cohorts), columns, height, sharex=True)
    for axes, cohort in zip(all_axes, cohorts, strict=True):
        for at, fate in enumerate(sorted(set(observed["series"]))):
            points, line = (
                rows[(rows["cohort"] == cohort) & (rows["series"] == fate)]
                for rows in (observed, fitted)
            )
            fit_style = line_style(at) | (LINE if len(line) > 1 else {"marker": "_"})
            data_style = OPEN_POINTS | {k: line_style(at)[k] for k in ("color", "marker")}
            curve(axes, line, "year", f"Expected, {fate}", **fit_style)
            curve(axes, points, "year", f"Reported, {fate}", **data_style)
        integer_ticks(axes.xaxis, 3)
        value_axis(axes, None, f"Released {cohort}")
    return labelled(figure, "Year of recapture", "Tags")


def _return_residuals(residuals: pd.DataFrame) -> Figure:
    figure, all_axes = panels(residuals["series"].nunique(), 1, 2.9)
    for axes, (fate, rows) in zip(all_axes, residuals.groupby("series"), strict=True):
        bubbles(axes, rows, "cohort", str(fate).capitalize())
        axes.set_ylabel("Year of release")
    return labelled(figure, "Year of recapture")


def tag_returns(run: ShownRun, _: StandardFigure) -> Iterator[Chart]:
    """`observed` and `fitted` tags by year of release, and then their residuals."""
    if run.rows("observed").empty:
        return
    observed, fitted = (
        run.rows(name).groupby(["series", "cohort", "year"], as_index=False)["value"].sum()
        for name in ("observed", "fitted")
    )
    caption = "Tags reported and expected, by year of release, all ages together."
    yield Chart("fit", caption, partial(_returns, observed, fitted), is_detail=True)
    expected = fitted["value"].where(fitted["value"] > 0)
    residuals = observed.assign(value=(observed["value"] - expected) / np.sqrt(expected))
    caption = (
        "Pearson residuals, all ages together. Open bubbles are negative: fewer tags came "
        "back than expected."
    )
    yield Chart("residuals", caption, partial(_return_residuals, residuals))
