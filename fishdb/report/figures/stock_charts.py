"""Figures of a stock's course, its catch and its selectivity."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from estimators.figures import StandardFigure
from fishdb.report.figures import common_plots, generic_charts
from fishdb.report.figures.common_plots import AXIS_LABELS, OPEN_POINTS, Trace
from fishdb.report.figures.drawing import (
    Chart,
    age_axis,
    bubbles,
    curve,
    labelled,
    line_style,
    panels,
    value_axis,
)
from fishdb.report.shown_run import ShownRun
from measures.quantities import STOCK_SUMMARY

ALL_YEARS = -9999
CURVES_A_FIGURE = 36


def _catch_bubbles(rows: pd.DataFrame) -> Figure:
    figure, (total, *others) = panels(5, 1, 1.65, sharex=True)
    curve(total, rows.groupby("year", as_index=False)["value"].sum(), "year")
    value_axis(total, "Catch (fish)")
    of_year, of_age = (
        rows["value"] / rows.groupby(name)["value"].transform("sum") for name in ("year", "age")
    )

    def standardised(shares: pd.Series, by: str) -> pd.Series:
        groups = shares.groupby(rows[by])
        deviation = groups.transform("std")
        return (shares - groups.transform("mean")) / deviation.where(deviation > 1e-12)

    views = (
        ("Proportion at age in each year", of_year),
        ("The same, standardised by age", standardised(of_year, "age")),
        ("Proportion by year at each age", of_age),
        ("The same, standardised by year", standardised(of_age, "year")),
    )
    for axes, (title, values) in zip(others, views, strict=True):
        bubbles(axes, rows.assign(value=values), "age", title)
    return labelled(figure, "Year")


def catch_bubbles(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """Bubble plots of each catch at age that the run was given."""
    for each in run.inputs_in(*declared.roles):
        if source := run.source(each):
            rows = source.rows("removals")
        else:
            rows = run.data(each)
            rows["value"] = rows["number"] * run.attributes[each]["multiplier"]
        if len(rows):
            caption = (
                f"The catch '{each.name}'. A bubble's area shows its size; open bubbles are below "
                "average. A strong year class runs up a diagonal."
            )
            yield Chart(f"catch-{each.name}", caption, partial(_catch_bubbles, rows), each.sha256)


def catch_scale(run: ShownRun, _: StandardFigure) -> Iterator[Chart]:
    """`catch_scale` by age, or as one line where all ages share each year's factor."""
    rows = run.rows("catch_scale")
    is_of_all_ages = rows.groupby("year").size().eq(run.rows("n")["age"].nunique()).all()
    if is_of_all_ages and rows.groupby("year")["value"].nunique().eq(1).all():
        rows = rows.drop_duplicates("year").assign(age=None)
    return generic_charts.of_run(replace(run, estimates=rows))


def given_selectivity(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The datasets of selectivity that the run was given."""
    names = {"first_year": "year", "selectivity": "value"}
    given = run.inputs_in(*declared.roles)
    if tables := {each.name: run.data(each).rename(columns=names) for each in given}:
        caption = "The selectivity that was given, by period."
        yield Chart(declared.name, caption, partial(common_plots.selectivity, tables))


def selectivity(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The run's own `selectivity`, with a panel for each series."""
    if tables := {str(name): rows for name, rows in run.rows("selectivity").groupby("series")}:
        caption = f"Selectivity by period, with {run.intervals}."
        yield Chart(declared.name, caption, partial(common_plots.selectivity, tables))


def _further_means(run: ShownRun) -> pd.DataFrame:
    return run.rows("f_bar").dropna(subset="series")


def stock_summary(run: ShownRun, _: StandardFigure) -> Iterator[Chart]:
    """Mean F, recruitment, numbers and SSB by year, with the stock's reference points."""
    estimates = run.estimates.drop(_further_means(run).index)
    return generic_charts.of_run(replace(run, estimates=estimates), STOCK_SUMMARY)


def further_mean_f(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """Mean F over other ranges of ages, a panel for each, as an axis names its ages."""
    lines = {
        f"Mean F, ages {str(ages).replace('-', '–')} (per year)": [Trace(None, own)]
        for ages, own in _further_means(run).groupby("series", sort=False)
    }
    if lines:
        caption = "Mean F over further ranges of ages."
        yield Chart(declared.name, caption, partial(common_plots.lines_against, "year", lines))


def _fitted_curves(
    observed: pd.DataFrame, fitted: pd.DataFrame, by: str, names: list[int], label: str
) -> Figure:
    columns, height, ticks = (6, 1.15, 4) if len(names) > 9 else (None, None, 8)
    figure, all_axes = panels(len(names), columns, height, sharex=True, sharey=True)
    for axes, name in zip(all_axes, names, strict=True):
        points, line = (
            rows[(rows[by].fillna(ALL_YEARS) == name) & (rows["value"] > 0)]
            for rows in (observed, fitted)
        )
        axes.plot(line["age"], line["value"], color=line_style(0)["color"])
        axes.plot(points["age"], points["value"], **OPEN_POINTS)
        axes.set_title("All years" if name == ALL_YEARS else str(name))
    first, values = all_axes[0], observed.loc[observed["value"] > 0, "value"]
    first.set(yscale="log", ylim=(values.min() / 3, values.max() * 3))
    first.yaxis.set(
        major_locator=LogLocator(numticks=4),
        minor_locator=NullLocator(),
        major_formatter=FuncFormatter(lambda v, _: f"{v:,.0f}" if 1 <= v < 1e10 else f"{v:g}"),
    )
    age_axis(first.xaxis, observed, ticks)
    return labelled(figure, "Age", label)


def catch_curves(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """`observed` and `fitted` by age on a log scale, with a panel for each estimate of `z`."""
    z, observed, fitted = map(run.rows, ("z", "observed", "fitted"))
    by = "cohort" if z["cohort"].notna().any() else "year"
    is_pooled, names = z[by].isna().any(), list(z[by].fillna(ALL_YEARS))
    if run.record.measure("observed").unit == "":
        values = "Sum of proportions" if is_pooled else "Proportion"
    else:
        values = "Proportion" if observed["value"].max() <= 1 else "Fish"
    caption = (
        f"The catch curves by {AXIS_LABELS[by].lower()}: data as points, and the fit as a line."
    )
    for start in range(0, len(names), CURVES_A_FIGURE):
        some = names[start : start + CURVES_A_FIGURE]
        draw = partial(_fitted_curves, observed, fitted, by, some, f"{values} (log scale)")
        yield Chart(declared.name, caption, draw, is_detail=not is_pooled)
