"""Figures that serve many estimators: series over time, panels by age, and selectivity."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishdb.report.figures.drawing import (
    CONTINUOUS_AXES,
    age_axis,
    age_name,
    curve,
    integer_ticks,
    labelled,
    line_style,
    panels,
    value_axis,
    wrapped,
)
from fishdb.report.shown_run import ShownRun

MOST_AGE_PANELS = 20
MOST_BANDS = 3
TOTAL = "total"
POINTS: dict[str, Any] = {"linestyle": "none"}
LINE: dict[str, Any] = {"marker": ""}
OPEN_POINTS: dict[str, Any] = POINTS | {
    "color": "black",
    "marker": "o",
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
}
AXIS_LABELS = {
    "year": "Year",
    "cohort": "Year class",
    "age": "Age",
    "length": "Length",
    "coordinate": "Coordinate",
}
"""What an estimate may be placed by, and so what a figure may have along the bottom."""


class Trace(NamedTuple):
    """One line. `style` overrides the look that its place among the lines gives it."""

    label: str | None
    rows: pd.DataFrame
    style: Mapping[str, Any] = {}


def x_label_of(run: ShownRun, axis: str) -> str:
    """The label along the bottom of a run's figure. A length has its unit."""
    label = AXIS_LABELS[axis]
    return run.length_measure.after(label) if axis == "length" else label


def traces_of(rows: pd.DataFrame, *axes: str) -> list[Trace]:
    """A line for each series, and for each year, age and so on that is not among the `axes`."""
    names = rows["group"].fillna("")
    for place, label in AXIS_LABELS.items():
        if place not in axes and rows[place].nunique() > 1:
            names += (
                rows[place].map(f", {label.lower()} {{:g}}".format, na_action="ignore").fillna("")
            )
    names = names.str.removeprefix(", ").replace("", TOTAL)
    traces = [Trace(str(name), own) for name, own in rows.groupby(names, sort=False)]
    has_lone_part = len(traces) == 2 and (names == TOTAL).any()
    if has_lone_part and rows.duplicated([*AXIS_LABELS, "value"], keep=False).all():
        return traces[:1]  # a lone fleet's part is the whole
    return traces


def draw_traces(axes: Axes, traces: Sequence[Trace], x: str, ticks: int) -> None:
    drawn = [(at, trace) for at, trace in enumerate(traces) if len(trace.rows)]
    for at, trace in drawn:
        style = {"band": len(drawn) <= MOST_BANDS, **line_style(at), **trace.style}
        curve(axes, trace.rows, x, trace.label, **style)
    if x == "age" and drawn:
        age_axis(axes.xaxis, pd.concat(trace.rows for _, trace in drawn), ticks + 4)
    elif x not in CONTINUOUS_AXES:
        integer_ticks(axes.xaxis, ticks)


def reference_line_style(at: int) -> dict[str, Any]:
    """The style of a reference line: thin, and never the first colour or black."""
    dashes = ((0, (6, 2)), ":", "-.", (0, (2, 2)))
    colour = line_style((1, 3, 4, 5, 6)[at % 5])["color"]
    return {"color": colour, "linestyle": dashes[at % len(dashes)], "linewidth": 1.1}


def lines_against(
    x: str,
    by_label: Mapping[str, Sequence[Trace]],
    levels: Mapping[str, Mapping[str, float]] | None = None,
    x_label: str = "",
    from_zero: bool = True,
) -> Figure:
    """Draw a panel of lines against `x` for each axis label, with reference lines at `levels`."""
    figure, all_axes = panels(
        len(by_label), 1 if len(by_label) % 2 else 2, 1.7 if len(by_label) == 3 else None
    )
    # One legend serves all the panels, so a name has the same look in each.
    names = list(dict.fromkeys(t.label for own in by_label.values() for t in own if t.label))
    lines = 0
    for axes, (label, own) in zip(all_axes, by_label.items(), strict=True):
        traces = [
            t._replace(style={**line_style(names.index(t.label)), **t.style}) if t.label else t
            for t in own
        ]
        if names == [TOTAL]:
            traces = [t._replace(label="Estimate") for t in traces]
        draw_traces(axes, traces, x, 9 if len(by_label) % 2 else 6)
        for name, value in (levels or {}).get(label, {}).items():
            # Past the looks that other lines have taken.
            axes.axhline(value, label=name, **reference_line_style(lines + 2 * (len(names) > 1)))
            axes.update_datalim([(0, value)], updatex=False)
            lines += 1
        value_axis(axes, label, from_zero=from_zero)
    return labelled(figure, x_label or AXIS_LABELS[x], fewest=1 if len(names) > 1 else 2)


def _of_age(rows: pd.DataFrame, age: int, is_plus: bool) -> pd.DataFrame:
    return rows[(rows["age"] == age) & (rows["is_plus"].fillna(False) == is_plus)]


def by_age(label: str, traces: Sequence[Trace], x: str = "year", x_label: str = "") -> Figure:
    """Draw a panel for each age. A plus group has its own, apart from that age alone."""
    every = pd.concat(trace.rows[["age", "is_plus"]] for trace in traces)
    ages = sorted(
        {(int(age), bool(plus)) for age, plus in every.fillna({"is_plus": False}).to_numpy()}
    )
    ages = ages if len(ages) <= MOST_AGE_PANELS else ages[:: -(-len(ages) // MOST_AGE_PANELS)]
    figure, all_axes = panels(len(ages), sharex=True)
    for axes, (age, is_plus) in zip(all_axes, ages, strict=True):
        own = [trace._replace(rows=_of_age(trace.rows, age, is_plus)) for trace in traces]
        draw_traces(axes, own, x, 4 if len(ages) > 2 else 6)
        value_axis(axes, None, f"Age {age_name(age, is_plus)}")
    # Of several runs, one alone may have this unit. Its line still needs its name.
    fewest = 1 if len(traces) > 1 else 2
    return labelled(figure, x_label or AXIS_LABELS[x], wrapped(label, 45), fewest)


def selectivity(by_title: Mapping[str, pd.DataFrame]) -> Figure:
    """Draw a panel for each fleet, with a line for each period. `year` is a period's first."""
    figure, all_axes = panels(len(by_title), 2, sharey=True)
    periods = sorted({year for rows in by_title.values() for year in rows["year"]})
    for axes, (title, rows) in zip(all_axes, by_title.items(), strict=True):
        draw_traces(
            axes, [Trace(f"From {year}", rows[rows["year"] == year]) for year in periods], "age", 8
        )
        axes.set_title(wrapped(title, 40))
    top = max(axes.dataLim.y1 for axes in all_axes)
    all_axes[0].set_ylim(0, 1.06 * top or 1)
    return labelled(figure, "Age", "Selectivity (relative F)")


def dots(label: str, names: Sequence[str], rows: pd.DataFrame) -> Figure:
    """Draw values that have no year or age one above the other, with their intervals."""
    names, rows = [wrapped(name, 45) for name in names[:40]], rows.head(40)
    lines = sum(name.count("\n") + 1 for name in names)
    figure, (axes,) = panels(1, height=0.6 + 0.24 * lines)
    axes.hlines(range(len(rows)), rows["lower"], rows["upper"], color=line_style(0)["color"])
    axes.plot(rows["value"], range(len(rows)), **line_style(0) | POINTS, markersize=5)
    axes.set_yticks(range(len(rows)), names)
    axes.set(xlabel=wrapped(label, 60), ylim=(len(rows) - 0.5, -0.5))
    return figure
