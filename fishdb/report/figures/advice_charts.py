"""Figures of reference points, stock status and forecasts."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from estimators.figures import StandardFigure
from fishdb.kinds.point_names import F_LIMITS
from fishdb.report.figures import common_plots, reference_lines
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, Trace
from fishdb.report.figures.drawing import (
    COLOURS,
    Chart,
    amount_axis,
    labelled,
    line_style,
    panels,
    value_axis,
)
from fishdb.report.shown_run import ShownRun, scaled
from measures.quantities import standard

FAN_OPTIONS = ("advice", "F=last", "F=0")
YEARS_BEFORE_FAN = 10
FAN_PANELS = (("ssb",), ("f_bar",), ("catch", "catch_weight"))
"""Each panel's quantity in the forecast, and any other name that it has in an assessment."""


def _curve_points(run: ShownRun, across: str, up: str) -> pd.DataFrame:
    """A curve's points, by series, from left to right."""
    x, y = (run.rows(name).set_index("series")["value"] for name in (across, up))
    return pd.DataFrame({"x": x, "y": y}).dropna().sort_values("x")


def _curves_of_f(run: ShownRun, quantities: list[str]) -> Figure:
    figure, all_axes = panels(len(quantities), len(quantities), 2.6)
    marked = run.rows("reference_point").set_index("series")["value"]
    for axes, quantity in zip(all_axes, quantities, strict=True):
        points = _curve_points(run, "curve_f", quantity)
        axes.plot(points["x"], points["y"], color="black")
        for at, name in enumerate(name for name in marked.index if name in points.index):
            x, y = points.loc[name]
            style = common_plots.reference_line_style(at)
            style.update(marker=line_style(at)["marker"], markersize=5)
            axes.plot([x, x], [0, y], label=f"{name} = {x:.3g}", markevery=[1], **style)
        value_axis(axes, run.axis_label(quantity))
        amount_axis(axes, None)
    return labelled(figure, run.axis_label("curve_f"), fewest=1)


def curves_of_f(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """Quantities against `curve_f`, with each `reference_point` marked on them."""
    if curves := [name for name in declared.quantities if len(run.rows(name))]:
        yield Chart(declared.name, declared.caption, partial(_curves_of_f, run, curves))


def _stock_recruit(run: ShownRun, curve: str) -> Figure:
    figure, (axes,) = panels(1, height=3.2)
    ssb, recruits = (run.yearly(q).set_index("year")["value"] for q in ("parent_ssb", "recruits"))
    fitted = _curve_points(run, "curve_ssb", "curve_recruits")
    name = str(run.record.parameters.get("curve", curve)).title()
    if len(fitted):
        name = name.replace("n-H", "n–H").replace("-S", " s")
        axes.plot(fitted["x"], fitted["y"], color=COLOURS[0], label=name)
    axes.plot(ssb, recruits[ssb.index], label="A year's recruits", markersize=4, **OPEN_POINTS)
    last = ssb.index.max()
    axes.plot(ssb[last], recruits[last], "s", color=COLOURS[1], markersize=5, label=str(last))
    value_axis(axes, run.axis_label("recruits"))
    amount_axis(axes, run.axis_label("parent_ssb"))
    return labelled(figure)


def stock_recruit(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """`recruits` against `parent_ssb`, with `curve_recruits` against `curve_ssb`."""
    if len(run.rows("parent_ssb")):
        caption = "Recruits against the SSB that spawned them, and the fitted curve."
        curve = declared.labels.get("curve", "fit")
        yield Chart(declared.name, caption, partial(_stock_recruit, run, curve))


def _reach(ratios: pd.DataFrame, also: float = 0) -> float:
    """The end of a Kobe plot's axis: past every point, and past the cross unless that is vast."""
    largest = max(1.0, also, ratios["value"].max())
    upper = ratios["upper"].fillna(0).iloc[-1]
    return float(max(2.0, 1.08 * largest, 1.08 * min(upper, 4 * largest)))


def _kobe(path: pd.DataFrame, ssb_point: str, f_point: str, mean_f: float | None) -> Figure:
    figure, (axes,) = panels(1, height=3.8)
    right, top = _reach(path["ssb"]), _reach(path["f"], mean_f or 0)
    for xs, ys, colour in (
        ((1, right), (0, 1), COLOURS[3]),
        ((0, 1), (1, top), COLOURS[1]),
        ((0, 1), (0, 1), "#F0E442"),
        ((1, right), (1, top), "#F0E442"),
    ):
        axes.fill_between(xs, *ys, color=colour, alpha=0.22, linewidth=0)
    for level in (axes.axhline, axes.axvline):
        level(1, color="0.4", linewidth=0.6)
    axes.plot(
        path["ssb", "value"],
        path["f", "value"],
        color="0.25",
        linewidth=0.8,
        marker="o",
        markersize=2.5,
    )
    first, last = path.iloc[0], path.iloc[-1]
    style: dict[str, Any] = {"markersize": 7, "markeredgecolor": "black", "zorder": 3}
    axes.plot(
        first["ssb", "value"],
        first["f", "value"],
        "s",
        color="white",
        label=str(first.name),
        **style,
    )
    axes.plot(
        last["ssb", "value"],
        last["f", "value"],
        "o",
        color=COLOURS[0],
        label=str(last.name),
        **style,
    )
    axes.hlines(last["f", "value"], last["ssb", "lower"], last["ssb", "upper"], color=COLOURS[0])
    axes.vlines(last["ssb", "value"], last["f", "lower"], last["f", "upper"], color=COLOURS[0])
    if mean_f is not None:
        style["markersize"] = 4
        axes.plot(last["ssb", "value"], mean_f, "D", color=COLOURS[1], label="Status", **style)
    for line in axes.lines:
        line.set_clip_on(False)  # a year with no fishing lies on the axis
    axes.set(xlim=(0, right), ylim=(0, top), xlabel=f"SSB / {ssb_point}", ylabel=f"F / {f_point}")
    return labelled(figure, fewest=1)


def _assessment(run: ShownRun, declared: StandardFigure) -> ShownRun | None:
    return next((each.with_standard_names() for each in run.runs_in(*declared.roles)), None)


def _first_of(names: tuple[str, ...], levels: Mapping[str, float]) -> str | None:
    spellings = {name.lower(): name for name, level in levels.items() if level}
    return next(filter(None, (spellings.get(name.lower()) for name in names)), None)


def kobe(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The Kobe plot of an assessment, against the first source that has both points.

    With a role, it is of the assessment in that role, against the points that `run` found.
    Btrigger or MSST takes the place of a missing SSBmsy. F is set against its limit.
    """
    if assessment := _assessment(run, declared):
        run, sources = assessment, [reference_lines.of_msy(assessment, run)]
    elif len(run.yearly("ssb")):
        sources = [*reference_lines.of_status(run), *reference_lines.estimated(run)]
    else:
        return
    rate = run.f_quantity()
    for points in sources:
        ssb_levels, f_levels = (points.values.get(quantity, {}) for quantity in ("ssb", rate))
        ssb_point = _first_of(reference_lines.KOBE_SSB_POINTS, ssb_levels)
        f_point = _first_of(F_LIMITS, f_levels)
        if not ssb_point or not f_point:
            continue
        ssb, f = (
            run.yearly(quantity).set_index("year")[["value", "lower", "upper"]] / level
            for quantity, level in (("ssb", ssb_levels[ssb_point]), (rate, f_levels[f_point]))
        )
        path = pd.concat({"ssb": ssb, "f": f}, axis=1, join="inner")
        if len(path := path.sort_index().loc[: run.last_catch_year()]):
            has_limits = path.iloc[-1].notna().sum() > 2
            measure, factor = run.readable(run.record.measure("ssb"))
            size = ssb_levels[ssb_point] * factor
            level = f"{size:{',.0f' if size >= 1000 else '.4g'}} {measure.unit or ''}".strip()
            caption = (
                f"Kobe plot: the stock's course against {points.source}. At the lower right, SSB "
                f"is above {ssb_point} ({level}) and F is below {f_point} "
                f"({f_levels[f_point]:.4g})."
            )
            caption += f" The cross has the last year's {run.intervals}." * int(has_limits)
            mean_f = points.ratios.get(f_point)
            if mean_f is None or math.isclose(mean_f, path["f", "value"].iloc[-1]):
                mean_f = None
            else:
                caption += " The diamond has the mean F of the last years, which gives the status."
            yield Chart(declared.name, caption, partial(_kobe, path, ssb_point, f_point, mean_f))
            return


def _past(run: ShownRun, assessment: ShownRun | None, names: tuple[str, ...]) -> pd.DataFrame:
    """The assessment's last years in the forecast's unit, or none where it does not convert."""
    quantity = names[0]
    own, nothing = run.record.measure(quantity), run.estimates.head(0)
    if assessment is None:
        return nothing
    name = next((name for name in names if len(assessment.yearly(name))), quantity)
    theirs = assessment.record.measure(name)
    if not standard(quantity).is_mean_over_ages:
        theirs = theirs._replace(basis=own.basis)
    factor = theirs.factor_to(own)
    rows = assessment.yearly(name)
    rows = rows[rows["year"] < run.rows(quantity)["year"].min()].tail(YEARS_BEFORE_FAN)
    return nothing if factor is None else scaled(rows, factor)


def _values(rows: pd.DataFrame, names: tuple[str, ...]) -> Mapping[str, float]:
    return dict(rows.loc[rows["series"].isin(names), ["series", "value"]].to_numpy())


def _fan(by_label: Mapping[str, list[Trace]], levels: Mapping[str, Mapping[str, float]]) -> Figure:
    figure = common_plots.lines_against("year", by_label, levels)
    years = figure.axes[0].get_xlim()
    for axes in figure.axes:
        axes.set_xlim(years)
    return figure


def fan(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """A forecast's SSB, F and catch under its main options, after the assessment's last years."""
    assessment = _assessment(run, declared)
    options = [name for name in FAN_OPTIONS if (run.rows("ssb")["series"] == name).any()]
    if not options:
        return
    by_label = {}
    for names in FAN_PANELS:
        quantity = names[0]
        rows, past = run.rows(quantity), _past(run, assessment, names)
        by_label[run.axis_label(quantity)] = [Trace("Assessment", past, LINE | {"color": "black"})]
        joint = past[past["year"] < rows["year"].min()].tail(1)
        for at, name in enumerate(options):
            course = pd.concat([joint, rows[rows["series"] == name]])
            style = line_style((0, 1, 3)[at]) | {
                "band": at == 0,
                "zorder": 5 - at,
                "markevery": slice(len(joint), None),
            }
            by_label[run.axis_label(quantity)].append(Trace(name, course, style))
    target = str(run.record.parameters.get("f_target"))
    points = run.rows("ssb_point")
    # The SSBmsy of a depleted stock would flatten the fan.
    is_far = (points["series"] == "SSBmsy") & (points["value"] > 3 * run.rows("ssb")["value"].max())
    levels = {
        run.axis_label("ssb"): _values(points[~is_far], ("Blim", "Btrigger", "SSBmsy")),
        run.axis_label("f_bar"): _values(run.rows("f_point"), (target,)),
    }
    caption = f"The assessment's last years, and the forecast under {', '.join(options)}."
    if run.rows("ssb")["lower"].notna().any():
        caption += f" The fan has the {run.intervals} of the option {options[0]}."
    yield Chart(declared.name, caption, partial(_fan, by_label, levels))
