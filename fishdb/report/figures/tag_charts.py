"""Figures of the tagging estimators."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fishdb.report.figures import common_plots, generic_charts
from fishdb.report.figures.common_plots import LINE, POINTS, Trace
from fishdb.report.figures.drawing import (
    Chart,
    bubbles,
    curve,
    legend,
    look,
    panels,
    short,
    value_axis,
    whole_numbers,
)
from fishdb.report.figures.generic_charts import interval_note
from fishdb.report.figures.stock_charts import OPEN_POINTS, fitted_selectivity
from fishdb.report.shown_run import ShownRun
from measures import Measure

MEASURES = {
    "release_length": "Length at release",
    "recapture_length": "Length at recapture",
    "days_at_large": "Time at large",
    "growth": "Growth",
    "growth_rate": "Growth rate",
}
MOST_COHORT_PANELS = 24


def _histograms(run: ShownRun, measures: list[str]) -> Figure:
    figure, all_axes = panels(len(measures), 3)
    for axes, measure in zip(all_axes, measures, strict=True):
        rows = run.rows(f"{measure}_histogram")
        lows, highs = rows["series"].str.split(" to ", expand=True).to_numpy(float).T
        # The outermost bins take in the long tails, but are drawn no wider than the rest.
        width = np.median(highs - lows)
        starts = np.where(lows == lows.min(), highs - width, lows)
        axes.bar(
            starts,
            rows["value"],
            width,
            align="edge",
            color=look(0)["color"],
            edgecolor="white",
            linewidth=0.3,
        )
        axes.set_xlabel(short(run.record.measure(measure).after(MEASURES[measure]), 30))
        axes.locator_params("x", nbins=5)
        value_axis(axes, "Fish" if measure == "release_length" else "Recaptures")
    return figure


def tag_summary(run: ShownRun) -> Iterator[Chart]:
    traces = [Trace("Released", run.rows("released")), Trace("Recaptured", run.rows("recaptured"))]
    yield Chart(
        "releases",
        "Releases and recaptures by year.",
        partial(common_plots.over, "year", {"Fish": traces}),
    )
    for name, caption, measures in (
        ("lengths", "Lengths at release and at recapture.", list(MEASURES)[:2]),
        ("growth", "Days at large, and growth between sightings.", list(MEASURES)[2:]),
    ):
        if found := [measure for measure in measures if len(run.rows(measure))]:
            yield Chart(
                name,
                f"{caption} The outermost bars hold all beyond them.",
                partial(_histograms, run, found),
            )


def recapture_mortality(run: ShownRun) -> Iterator[Chart]:
    lines = {
        run.axis_label(name): [Trace(None, run.rows(name), POINTS)] for name in ("z_star", "index")
    }
    caption = f"Z*, which is every loss but M, and Z* over its mean, with {interval_note(run)}."
    yield Chart("z-star", caption, partial(common_plots.over, "year", lines))


def _by_class(run: ShownRun, quantities: list[str]) -> Figure:
    if run.record.parameters["by"] == "age":
        figure = common_plots.over(
            "age",
            {run.axis_label(name): [Trace(None, run.rows(name), POINTS)] for name in quantities},
        )
        figure.supxlabel("Age at release")
        return figure
    figure, all_axes = panels(len(quantities), 2)
    classes = sorted(
        run.rows("released")["series"].fillna("All fish"),
        key=lambda name: (len(name.partition("-")[0].partition(".")[0]), name),
    )
    for axes, name in zip(all_axes, quantities, strict=True):
        rows = run.rows(name)
        curve(
            axes,
            rows.assign(at=rows["series"].fillna("All fish").map(classes.index)),
            "at",
            **POINTS,
        )
        axes.set_xticks(range(len(classes)), classes, rotation=90 if len(classes) > 5 else 0)
        axes.set_xlim(-0.5, len(classes) - 0.5)
        value_axis(axes, run.axis_label(name))
    if run.record.parameters["by"] == "length":
        units = (attributes.get("length_unit") for attributes in run.attributes.values())
        figure.supxlabel(Measure(next(filter(None, units), None)).after("Length at release"))
    return figure


def recovery_rates(run: ShownRun) -> Iterator[Chart]:
    quantities = [name for name in ("r", "t", "f_corrected", "e_corrected") if len(run.rows(name))]
    caption = (
        "The share recovered R, the mean time to recovery T, and the F and emigration E "
        "that they give, "
        f"with {interval_note(run)}. R falls with age under a gear's dome, and not "
        "under emigration."
    )
    yield Chart("r-and-t", caption, partial(_by_class, run, quantities))


def _returns(observed: pd.DataFrame, fitted: pd.DataFrame) -> Figure:
    cohorts = sorted(set(observed["cohort"]))[-MOST_COHORT_PANELS:]
    figure, all_axes = panels(
        len(cohorts),
        4 if len(cohorts) > 6 else None,
        1.35 if len(cohorts) > 6 else None,
        sharex=True,
    )
    for axes, cohort in zip(all_axes, cohorts, strict=True):
        for at, fate in enumerate(sorted(set(observed["series"]))):
            points, line = (
                rows[(rows["cohort"] == cohort) & (rows["series"] == fate)]
                for rows in (observed, fitted)
            )
            curve(
                axes,
                line,
                "year",
                f"Expected, {fate}",
                **look(at) | (LINE if len(line) > 1 else {"marker": "_"}),
            )
            curve(
                axes,
                points,
                "year",
                f"Reported, {fate}",
                **OPEN_POINTS | {k: look(at)[k] for k in ("color", "marker")},
            )
        whole_numbers(axes.xaxis, 3)
        value_axis(axes, None, f"Released {cohort}")
    figure.supxlabel("Year of recapture")
    figure.supylabel("Tags")
    legend(figure, all_axes)
    return figure


def _return_residuals(residuals: pd.DataFrame) -> Figure:
    figure, all_axes = panels(residuals["series"].nunique(), 1, 2.9)
    for axes, (fate, rows) in zip(all_axes, residuals.groupby("series"), strict=True):
        bubbles(axes, rows, "cohort", str(fate).capitalize())
        axes.set_ylabel("Year of release")
    figure.supxlabel("Year of recapture")
    return figure


def tag_return(run: ShownRun) -> Iterator[Chart]:
    has_ages = run.rows("f")["age"].notna().all()
    yield from generic_charts.of_run(
        run, ("f_full", "f_release_full", "f_new", *["f"] * bool(has_ages))
    )
    yield from fitted_selectivity(run)
    observed, fitted = (
        run.rows(name).groupby(["series", "cohort", "year"], as_index=False)["value"].sum()
        for name in ("observed", "fitted")
    )
    yield Chart(
        "fit",
        "Tags reported and expected, by year of release, all ages together.",
        partial(_returns, observed, fitted),
        is_detail=True,
    )
    residuals = observed.assign(
        value=(observed["value"] - fitted["value"])
        / np.sqrt(fitted["value"].where(fitted["value"] > 0))
    )
    caption = (
        "Pearson residuals, all ages together. Open bubbles are negative: fewer tags came "
        "back than expected."
    )
    yield Chart("residuals", caption, partial(_return_residuals, residuals))
