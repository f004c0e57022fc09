"""Figures of how a catch-at-age model fits each source of data."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from estimators.figures import StandardFigure
from fishdb.report.figures import common_plots
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, POINTS, Trace
from fishdb.report.figures.drawing import (
    Chart,
    age_axis,
    bubbles,
    curve,
    integer_ticks,
    labelled,
    line_style,
    panels,
    value_axis,
)
from fishdb.report.shown_run import ShownRun
from fishdb.store.runs import run_reader

SOURCES_A_FIGURE = 4
TOTALS_A_FIGURE = 6
YEARS_A_FIGURE = 48
CATCH_ROLE = "catch"


def observed_catch_weight(run: ShownRun) -> pd.DataFrame:
    """By year, the weight of the catch at age that a model was fitted to, at its own weights."""
    cells = run.rows("observed")
    cells = cells[cells["series"].fillna("").str.startswith(f"{CATCH_ROLE}:")]
    population = run_reader.population(run.connection, run.record.run_id) if len(cells) else None
    if population is None or (weights := population.landings_weight) is None:
        return cells.head(0)
    table = pd.DataFrame(weights, index=population.years, columns=population.ages).stack()
    each = table.reindex(pd.MultiIndex.from_frame(cells[["year", "age"]].astype(int)))
    totals = (
        (each * cells["value"].to_numpy(float)).groupby("year").agg(lambda v: v.to_numpy().sum())
    )
    return totals.dropna().rename("value").reset_index()


class Source(NamedTuple):
    """One series of data, and the fit to it."""

    name: str
    observed: pd.DataFrame
    fitted: pd.DataFrame


def _sources(run: ShownRun, roles: Sequence[str]) -> Iterator[Source]:
    """The fitted series ROLE:DATASET of these roles, or of all."""
    all_fitted = run.rows("fitted")
    for name, observed in run.rows("observed").groupby("series"):
        fitted = all_fitted[all_fitted["series"] == name]
        if len(fitted) and (not roles or str(name).partition(":")[0] in roles):
            yield Source(str(name), observed, fitted)


def _total_catch(source: str, label: str, traces: list[Trace]) -> Chart:
    """The fit to a catch, summed over ages. A fit can be near at each age, and low in all."""
    sums = [t._replace(rows=t.rows.groupby("year", as_index=False)["value"].sum()) for t in traces]
    caption = f"The fit to {source}, summed over the ages that were fitted in each year."
    draw = partial(common_plots.lines_against, "year", {label: sums})
    return Chart(f"total-{source}", caption, draw)


def fits(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """`observed` and `fitted` for each series ROLE:DATASET of the declared roles, or of all."""
    for source, observed, fitted in _sources(run, declared.roles):
        is_yearly = np.ptp(fitted["year"].to_numpy(int)) < len(fitted)
        traces = [
            Trace("Fitted", fitted, LINE if is_yearly else {"marker": "_", "markersize": 9}),
            Trace("Observed", observed, OPEN_POINTS),
        ]
        label = declared.y_label or run.axis_label("observed")
        draw = (
            partial(common_plots.by_age, label, traces)
            if observed["age"].notna().all()
            else partial(common_plots.lines_against, "year", {label: traces})
        )
        yield Chart(f"fit-{source}", f"The fit to {source}.", draw)
        if source.startswith(f"{CATCH_ROLE}:") and observed["age"].nunique() > 1:
            yield _total_catch(source, label, traces)


def _totals(run: ShownRun, sources: Sequence[Source]) -> Figure:
    figure, all_axes = panels(len(sources), 2, sharex=True)
    for axes, (name, observed, fitted) in zip(all_axes, sources, strict=True):
        traces = [Trace("Fitted", fitted, LINE), Trace("Observed", observed, OPEN_POINTS)]
        common_plots.draw_traces(axes, traces, "year", 6)
        value_axis(axes, run.record.measure("observed", name).after("Total"), name)
    return labelled(figure, "Year")


def fits_to_totals(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """Yearly `observed` and `fitted`, with a panel for each series of the declared sorts."""
    sources = list(_sources(run, declared.series))
    for start in range(0, len(sources), TOTALS_A_FIGURE):
        draw = partial(_totals, run, sources[start : start + TOTALS_A_FIGURE])
        yield Chart(declared.name, "The fit to the yearly totals of each catch and index.", draw)


def _compositions(source: Source, years: Sequence[int]) -> Figure:
    columns, height, ticks = (6, 1.0, 4) if len(years) > 9 else (None, None, 8)
    figure, all_axes = panels(len(years), columns, height, sharex=True, sharey=True)
    for axes, year in zip(all_axes, years, strict=True):
        points, line = (rows[rows["year"] == year] for rows in (source.observed, source.fitted))
        axes.plot(line["age"], line["value"], color=line_style(0)["color"], label="Fitted")
        axes.plot(points["age"], points["value"], label="Observed", **OPEN_POINTS)
        axes.set_title(str(year))
    all_axes[0].set_ylim(bottom=0)
    age_axis(all_axes[0].xaxis, source.observed, ticks)
    return labelled(figure, "Age", "Share")


def compositions(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """`observed` and `fitted` shares by age, with a figure for each series and a panel a year."""
    for source in _sources(run, declared.series):
        years = sorted(set(source.observed["year"]))
        for start in range(0, len(years), YEARS_A_FIGURE):
            draw = partial(_compositions, source, years[start : start + YEARS_A_FIGURE])
            yield Chart(f"fit-{source.name}", f"The fit to {source.name}.", draw)


def _residuals(by_source: dict[str, pd.DataFrame]) -> Figure:
    figure, all_axes = panels(len(by_source), 1, 1.9, sharex=True)
    years = pd.concat(by_source.values())["year"]
    for axes, (source, rows) in zip(all_axes, by_source.items(), strict=True):
        if rows["age"].nunique() > 1:
            bubbles(axes, rows=rows, y="age", title=source, years_shown=np.ptp(years.to_numpy(int)))
        else:
            axes.vlines(rows["year"], 0, rows["value"], color=line_style(0)["color"])
            curve(axes, rows, "year", **POINTS)
            value_axis(axes, "Residual (SD)", source)
    all_axes[0].set_xlim(years.min() - 1, years.max() + 1)
    integer_ticks(all_axes[0].xaxis, 9)
    return labelled(figure, "Year")


def residuals(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """A panel for each series of the first quantity, but for those that the others have."""
    rows, *others = map(run.rows, declared.quantities or ("residual",))
    for other in others:
        rows = rows[~rows["series"].isin(other["series"])]
    sources = [(declared.labels.get(name, name), own) for name, own in rows.groupby("series")]
    for start in range(0, len(sources), SOURCES_A_FIGURE):
        some = dict(sources[start : start + SOURCES_A_FIGURE])
        yield Chart(declared.name, declared.caption, partial(_residuals, some))
