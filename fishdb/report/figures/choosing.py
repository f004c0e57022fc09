"""Chooses the figures of a run: those that its estimator declares, or else by shape."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from estimators.figures import Figure, Plot, StandardFigure, StandardKind
from fishdb.report.figures import (
    advice_charts,
    declared_plots,
    diagnostic_charts,
    fit_charts,
    generic_charts,
    simulation_charts,
    stock_charts,
    tag_charts,
)
from fishdb.report.figures.drawing import Chart
from fishdb.report.shown_run import ShownRun

STANDARD_FIGURES: dict[StandardKind, Callable[[ShownRun, StandardFigure], Iterator[Chart]]] = {
    "by-shape": lambda run, declared: generic_charts.of_run(run, declared.quantities),
    "catch-bubbles": stock_charts.catch_bubbles,
    "catch-curves": stock_charts.catch_curves,
    "catch-scale": stock_charts.catch_scale,
    "classes": tag_charts.classes,
    "cohort-f": tag_charts.cohort_f,
    "compositions": fit_charts.compositions,
    "curves-of-f": advice_charts.curves_of_f,
    "drawn-curves": simulation_charts.drawn_curves,
    "fan": advice_charts.fan,
    "fits": fit_charts.fits,
    "fits-to-totals": fit_charts.fits_to_totals,
    "further-mean-f": stock_charts.further_mean_f,
    "given-selectivity": stock_charts.given_selectivity,
    "given-tagging-f": tag_charts.given_tagging_f,
    "histograms": tag_charts.histograms,
    "kobe": advice_charts.kobe,
    "left-out": diagnostic_charts.left_out,
    "long-term": simulation_charts.long_term,
    "residuals": fit_charts.residuals,
    "retrospective": diagnostic_charts.retrospective,
    "risk-of-f": simulation_charts.risk,
    "selectivity": stock_charts.selectivity,
    "starts": diagnostic_charts.starts,
    "stock-recruit": advice_charts.stock_recruit,
    "stock-summary": stock_charts.stock_summary,
    "tag-returns": tag_charts.tag_returns,
}


def _charts(run: ShownRun, declared: Figure) -> Iterator[Chart]:
    for chart in (
        declared_plots.charts(run, declared)
        if isinstance(declared, Plot)
        else STANDARD_FIGURES[declared.kind](run, declared)
    ):
        caption = chart.caption.replace("{intervals}", run.intervals)
        yield replace(chart, caption=caption, is_detail=chart.is_detail or declared.is_detail)


def of_run(run: ShownRun) -> list[Chart]:
    """A run's charts, the most telling first."""
    if run.record.error:
        return []
    if run.figures:
        return [chart for declared in run.figures for chart in _charts(run, declared)]
    by_shape = list(generic_charts.of_run(run))
    return [*by_shape[:1], *_charts(run, StandardFigure("kobe")), *by_shape[1:]]
