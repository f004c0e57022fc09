"""Figures of the catch-at-age estimators."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from fishdb.report.figures import common_plots, fit_charts, generic_charts
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, POINTS, Trace
from fishdb.report.figures.drawing import (
    Chart,
    age_axis,
    bubbles,
    curve,
    legend,
    look,
    panels,
    value_axis,
    whole_numbers,
)
from fishdb.report.figures.generic_charts import interval_note
from fishdb.report.shown_run import ShownRun, scaled

SUMMARIES = ("f_bar", "recruitment", "n_total", "ssb")
CURVES_A_FIGURE = 36


def _catch_bubbles(rows: pd.DataFrame) -> Figure:
    figure, (total, *others) = panels(5, 1, 1.65, sharex=True)
    curve(total, rows.groupby("year", as_index=False)["value"].sum(), "year")
    value_axis(total, "Catch (fish)")
    within = {
        name: rows["value"] / rows.groupby(name)["value"].transform("sum")
        for name in ("year", "age")
    }

    def standardised(shares: pd.Series, by: str) -> pd.Series:
        groups = shares.groupby(rows[by])
        return (shares - groups.transform("mean")) / groups.transform("std").where(
            lambda sd: sd > 1e-12
        )

    views = (
        ("Proportion at age in each year", within["year"]),
        ("The same, standardised by age", standardised(within["year"], "age")),
        ("Proportion by year at each age", within["age"]),
        ("The same, standardised by year", standardised(within["age"], "year")),
    )
    for axes, (title, values) in zip(others, views, strict=True):
        bubbles(axes, rows.assign(value=values), "age", title)
    figure.supxlabel("Year")
    return figure


def catch_charts(run: ShownRun, is_detail: bool = False) -> Iterator[Chart]:
    for each in run.bound("catch"):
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
            yield Chart(
                name=f"catch-{each.name}",
                caption=caption,
                draw=partial(_catch_bubbles, rows),
                same_as=each.sha256,
                is_detail=is_detail,
            )


def _input_selectivity(run: ShownRun, *roles: str) -> Iterator[Chart]:
    tables = {}
    for each in (each for role in roles for each in run.bound(role)):
        rows = run.data(each)
        tables[each.name] = rows.assign(year=rows["first_year"], value=rows["selectivity"])
    if tables:
        yield Chart(
            "selectivity",
            "The selectivity that was given, by period.",
            partial(common_plots.selectivity, tables),
        )


def fitted_selectivity(run: ShownRun) -> Iterator[Chart]:
    if tables := {str(name): rows for name, rows in run.rows("selectivity").groupby("series")}:
        caption = f"Selectivity by period, with {interval_note(run)}."
        yield Chart("selectivity", caption, partial(common_plots.selectivity, tables))


def _tagging_f(run: ShownRun) -> tuple[pd.DataFrame, pd.DataFrame]:
    """F of the kept catch with its limits, and of all deaths."""
    (each,) = run.bound("tagging_f")
    if source := run.source(each):
        return source.rows("f")[lambda rows: rows["series"] == "harvest"], source.totals("f")
    rows = run.data(each)
    margin = 1.96 * rows["f"] * rows["cv"]
    kept = rows.assign(
        value=rows["f"], lower=(rows["f"] - margin).clip(lower=0), upper=rows["f"] + margin
    )
    return kept, rows.assign(value=rows["f_adjusted"]).dropna(subset="value")


def tagging_abundance(run: ShownRun) -> Iterator[Chart]:
    yield from generic_charts.of_run(run, ("n_total", "n"))
    kept, adjusted = _tagging_f(run)
    traces = [
        Trace("Kept catch", kept, LINE),
        Trace("With deaths after release", adjusted, OPEN_POINTS | {"band": False}),
    ]
    yield Chart(
        "tagging-f",
        "The tagging F that was given, with its intervals.",
        partial(common_plots.by_age, "F (per year)", traces),
    )
    yield from _input_selectivity(run, "selectivity")
    for letter in "zf":
        if len(points := run.rows(f"{letter}_cohort")):
            traces = [
                Trace("Loess", run.rows(f"{letter}_smooth"), LINE),
                Trace("From a cohort's decline", points, OPEN_POINTS),
            ]
            if letter == "f":
                tagging = points.assign(
                    value=points["value"].to_numpy() - run.rows("f_discrepancy")["value"].to_numpy()
                )
                traces.append(Trace("Tagging F", tagging, look(1) | LINE))
            caption = (
                f"{letter.upper()} implied by the abundances, with a loess and its "
                f"{interval_note(run)}."
            )
            yield Chart(
                f"cohort-{letter}",
                caption,
                partial(common_plots.by_age, run.axis_label(f"{letter}_cohort"), traces),
            )


def stock(run: ShownRun) -> Iterator[Chart]:
    """The axis of mean F names its ages, so means over other ages have panels of their own."""
    rows = run.estimates
    is_further = (rows["quantity"] == "f_bar") & rows["series"].notna()
    yield from generic_charts.of_run(
        replace(run, estimates=rows[~is_further]), (*SUMMARIES, "n", "f")
    )
    if is_further.any():
        lines = {
            f"Mean F, ages {str(ages).replace('-', '–')} (per year)": [Trace(None, own)]
            for ages, own in rows[is_further].groupby("series", sort=False)
        }
        caption = "Mean F over further ranges of ages."
        yield Chart("more-f_bar", caption, partial(common_plots.over, "year", lines))


def vpa(run: ShownRun) -> Iterator[Chart]:
    yield from stock(run)
    caption = "Convergence: the relative change in total numbers when terminal F doubles."
    lines = {"Relative change": [Trace(None, run.rows("convergence"))]}
    yield Chart("convergence", caption, partial(common_plots.over, "year", lines), is_detail=True)
    yield from catch_charts(run)


def release_ages(run: ShownRun) -> Iterator[Chart]:
    yield from generic_charts.of_run(run, ("removals_total", "release_deaths"))
    yield from _input_selectivity(run, "harvest_selectivity", "release_selectivity")


def _fitted_curves(
    observed: pd.DataFrame, fitted: pd.DataFrame, by: str, names: list[int], label: str
) -> Figure:
    figure, all_axes = panels(
        len(names),
        6 if len(names) > 9 else None,
        1.15 if len(names) > 9 else None,
        sharex=True,
        sharey=True,
    )
    for axes, name in zip(all_axes, names, strict=True):
        points, line = (
            rows[(rows[by].fillna(-9999) == name) & (rows["value"] > 0)]
            for rows in (observed, fitted)
        )
        axes.plot(line["age"], line["value"], color=look(0)["color"])
        axes.plot(points["age"], points["value"], **OPEN_POINTS)
        axes.set_title("All years" if name == -9999 else str(name))
    first, values = all_axes[0], observed.loc[observed["value"] > 0, "value"]
    first.set(yscale="log", ylim=(values.min() / 3, values.max() * 3))
    first.yaxis.set(
        major_locator=LogLocator(numticks=4),
        minor_locator=NullLocator(),
        major_formatter=FuncFormatter(lambda v, _: f"{v:,.0f}" if 1 <= v < 1e10 else f"{v:g}"),
    )
    age_axis(first.xaxis, observed, 4 if len(names) > 9 else 8)
    figure.supxlabel("Age")
    figure.supylabel(label)
    return figure


def catch_curve(run: ShownRun) -> Iterator[Chart]:
    by, z = "cohort" if run.record.parameters["by"] == "cohort" else "year", run.rows("z")
    caption, label = f"Total mortality, with {interval_note(run)}.", run.axis_label("z")
    if z[by].notna().all():
        yield Chart(
            f"z-by-{by}", caption, partial(common_plots.over, by, {label: [Trace(None, z, POINTS)]})
        )
    names = list(z[by].fillna(-9999))
    if run.record.measure("observed").unit == "":
        values = "Sum of proportions" if run.record.parameters["by"] == "pooled" else "Proportion"
    else:
        values = "Proportion" if run.rows("observed")["value"].max() <= 1 else "Fish"
    for start in range(0, len(names), CURVES_A_FIGURE):
        draw = partial(
            _fitted_curves,
            observed=run.rows("observed"),
            fitted=run.rows("fitted"),
            by=by,
            names=names[start : start + CURVES_A_FIGURE],
            label=f"{values} (log scale)",
        )
        yield Chart(
            "curves",
            f"The catch curves by {generic_charts.WORDS[by]}: data as points, and the "
            "fit as a line.",
            draw,
            is_detail=z[by].notna().all(),
        )


def scca(run: ShownRun) -> Iterator[Chart]:
    yield from stock(run)
    yield from fitted_selectivity(run)
    yield from fit_charts.fits(run)
    yield from fit_charts.residuals("residuals", fit_charts.PLAIN, run.rows("residual"))
    yield from catch_charts(run, is_detail=True)


def _peeled(run: ShownRun, base: ShownRun, *peels: ShownRun) -> Figure:
    rho = run.rows("mohns_rho").set_index("series")["value"]
    quantities = [name for name in SUMMARIES if name in rho]
    figure, all_axes = panels(len(quantities), 2)
    for axes, quantity in zip(all_axes, quantities, strict=True):
        full = base.totals(quantity).tail(max(20, 3 * len(peels)))
        curve(axes, full, "year", "All years", color="black", **LINE)
        for at, peel in enumerate(peels):
            factor = peel.record.measure(quantity).factor_to(base.record.measure(quantity))
            if factor is None:
                continue
            rows = scaled(peel.totals(quantity), factor)
            rows = rows[rows["year"] >= full["year"].min()]
            style: dict[str, Any] = look([0, 1, 3, 4, 5, 6][at % 6]) | {
                "linestyle": "--",
                "linewidth": 1,
                "markersize": 4,
            }
            axes.plot(
                rows["year"],
                rows["value"],
                label=f"To {rows['year'].max()}",
                markevery=[-1],
                **style,
            )
        whole_numbers(axes.xaxis, 6)
        value_axis(
            axes, base.axis_label(quantity), f"Mohn's ρ = {rho[quantity]:.3f}".replace("-", "−")
        )
    figure.supxlabel("Year")
    legend(figure, all_axes)
    return figure


def peels_chart(run: ShownRun, base: ShownRun, peels: Sequence[ShownRun]) -> Chart:
    return Chart(
        "retrospective",
        f"{generic_charts.the_run(base)}, and the same model with its last years peeled off.",
        partial(_peeled, run, base, *peels),
    )


def retro(run: ShownRun) -> Iterator[Chart]:
    base, *peels = filter(None, map(run.source, run.record.inputs))
    yield peels_chart(run, base, peels)
