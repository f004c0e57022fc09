"""Figures of reference points that come from a long simulation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estimators.figures import StandardFigure
from fishdb.report.figures.common_plots import OPEN_POINTS, reference_line_style
from fishdb.report.figures.drawing import (
    COLOURS,
    DASHES,
    Chart,
    amount_axis,
    curve,
    labelled,
    panels,
    value_axis,
)
from fishdb.report.shown_run import ShownRun

RISKS = (0.05, 0.5)
RISK_COLOURS = (COLOURS[0], "black", "0.55")
BLIM_LINE: dict[str, Any] = {"color": "0.3", "linestyle": "--", "linewidth": 0.8, "label": "Blim"}


def _points(run: ShownRun) -> pd.Series:
    return run.rows("reference_point").set_index("series")["value"]


def _mark_f(run: ShownRun, axes: Axes, names: tuple[str, ...]) -> None:
    """Draw a vertical line at each of these points. A point has one style in every figure."""
    points = _points(run)
    for at, name in enumerate(("Fmsy", "Fp05", "Flim", "Fmsy_lower", "Fmsy_upper")):
        if name in names and name in points:
            label = f"{name} = {points[name]:.3g}"
            axes.axvline(points[name], label=label, **reference_line_style(at))


def _long_term(run: ShownRun, landings: str, ssb: str) -> Figure:
    figure, all_axes = panels(2, 2, 2.8)
    for axes, quantity in zip(all_axes, (landings, ssb), strict=True):
        curve(axes, run.rows(quantity), "coordinate", marker="")
        value_axis(axes, run.axis_label(quantity))
        amount_axis(axes, None)
        _mark_f(run, axes, ("Fmsy_lower", "Fmsy", "Fmsy_upper", "Fp05", "Flim"))
    all_axes[1].axhline(_points(run)["Blim"], **BLIM_LINE)
    return labelled(figure, run.axis_label("curve_f"))


def long_term(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """Simulated landings and SSB against F, with their bands and the reference points."""
    if len(run.rows(declared.quantities[0])):
        yield Chart(declared.name, declared.caption, partial(_long_term, run, *declared.quantities))


def _risk(run: ShownRun, declared: StandardFigure) -> Figure:
    figure, (axes,) = panels(1)
    for at, quantity in enumerate(declared.quantities):
        if len(rows := run.rows(quantity)):
            label, colour = declared.labels.get(quantity, run.label(quantity)), RISK_COLOURS[at]
            curve(axes, rows, "coordinate", label, marker="", color=colour, linestyle=DASHES[at])
    value_axis(axes, run.axis_label(declared.quantities[0]))
    amount_axis(axes, None)
    axes.set_ylim(0, 1.02)
    for risk in RISKS:
        axes.axhline(risk, color="0.75", linewidth=0.6, zorder=0)
    _mark_f(run, axes, ("Fmsy", "Fp05", "Flim"))
    return labelled(figure, run.axis_label("curve_f"))


def risk(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The probabilities of an SSB below Blim, against F."""
    if len(run.rows(declared.quantities[0])):
        yield Chart(declared.name, declared.caption, partial(_risk, run, declared))


def _drawn_curves(run: ShownRun) -> Figure:
    figure, (axes,) = panels(1, height=3.2)
    for _, rows in run.rows("drawn_recruits").groupby("group"):
        curve(axes, rows, "coordinate", "One draw's curve", color="0.6", linewidth=0.5, marker="")
    median = run.rows("curve_recruits")
    curve(axes, median, "coordinate", "Median of all draws", marker="", linewidth=1.8)
    ssb, recruits = (run.yearly(q).set_index("year")["value"] for q in ("parent_ssb", "recruits"))
    axes.plot(ssb, recruits[ssb.index], label="A year's recruits", markersize=4, **OPEN_POINTS)
    axes.axvline(_points(run)["Blim"], **BLIM_LINE)
    value_axis(axes, run.axis_label("recruits"))
    amount_axis(axes, run.axis_label("parent_ssb"))
    return labelled(figure)


def drawn_curves(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """`recruits` against `parent_ssb`, with the curves that were fitted to resamples of them."""
    if len(run.rows("drawn_recruits")):
        yield Chart(declared.name, declared.caption, partial(_drawn_curves, run))
