"""Figures of reference points, stock status and forecasts."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fishdb.report.figures import common_plots, reference_lines
from fishdb.report.figures.common_plots import LINE, OPEN_POINTS, Trace
from fishdb.report.figures.drawing import (
    COLOURS,
    Chart,
    across_axis,
    legend,
    look,
    panels,
    value_axis,
)
from fishdb.report.figures.generic_charts import interval_note
from fishdb.report.figures.reference_lines import Points
from fishdb.report.shown_run import ShownRun, scaled

FAN_OPTIONS = ("advice", "F=last", "F=0")
YEARS_BEFORE_FAN = 10


def _joined(run: ShownRun, across: str, up: str) -> pd.DataFrame:
    """A curve's points, by series, from left to right."""
    x, y = (run.rows(name).set_index("series")["value"] for name in (across, up))
    return pd.DataFrame({"x": x, "y": y}).dropna().sort_values("x")


def _curves_of_f(run: ShownRun, quantities: list[str]) -> Figure:
    figure, all_axes = panels(len(quantities), len(quantities), 2.6)
    marked = run.rows("reference_point").set_index("series")["value"]
    for axes, quantity in zip(all_axes, quantities, strict=True):
        points = _joined(run, "curve_f", quantity)
        axes.plot(points["x"], points["y"], color="black")
        for at, name in enumerate(name for name in marked.index if name in points.index):
            x, y = points.loc[name]
            style = common_plots.level_look(at)
            style.update(marker=look(at)["marker"], markersize=5)
            axes.plot([x, x], [0, y], label=f"{name} = {x:.3g}", markevery=[1], **style)
        value_axis(axes, run.axis_label(quantity))
        across_axis(axes, None)
    figure.supxlabel(run.axis_label("curve_f"))
    legend(figure, all_axes, fewest=1)
    return figure


def per_recruit(run: ShownRun) -> Iterator[Chart]:
    if curves := [name for name in ("yield_per_recruit", "spr") if len(run.rows(name))]:
        caption = "What one recruit gives at each F, with the reference points."
        yield Chart("per-recruit", caption, partial(_curves_of_f, run, curves))
    yearly = {
        run.axis_label(name): [Trace(None, run.yearly(name))]
        for name in ("static_spr", "escapement")
        if len(run.yearly(name))
    }
    if yearly:
        caption = "What each year's F would leave, as a share of what no fishing leaves."
        yield Chart("escapement-by-year", caption, partial(common_plots.over, "year", yearly))


def _stock_recruit(run: ShownRun) -> Figure:
    figure, (axes,) = panels(1, height=3.2)
    ssb, recruits = (run.yearly(q).set_index("year")["value"] for q in ("parent_ssb", "recruits"))
    fitted = _joined(run, "curve_ssb", "curve_recruits")
    name = str(run.record.parameters["curve"]).title().replace("n-H", "n–H").replace("-S", " s")
    if len(fitted):
        axes.plot(fitted["x"], fitted["y"], color=COLOURS[0], label=name)
    axes.plot(ssb, recruits[ssb.index], label="A year's recruits", markersize=4, **OPEN_POINTS)
    last = ssb.index.max()
    axes.plot(ssb[last], recruits[last], "s", color=COLOURS[1], markersize=5, label=str(last))
    value_axis(axes, run.axis_label("recruits"))
    across_axis(axes, run.axis_label("parent_ssb"))
    legend(figure, [axes])
    return figure


def _kobe(path: pd.DataFrame, ssb_point: str, f_point: str) -> Figure:
    figure, (axes,) = panels(1, height=3.8)
    right, top = (max(2.0, 1.08 * path[name].max()) for name in ("ssb", "f"))
    for xs, ys, colour in (
        ((1, right), (0, 1), COLOURS[3]),
        ((0, 1), (1, top), COLOURS[1]),
        ((0, 1), (0, 1), "#F0E442"),
        ((1, right), (1, top), "#F0E442"),
    ):
        axes.fill_between(xs, *ys, color=colour, alpha=0.22, linewidth=0)
    for level in (axes.axhline, axes.axvline):
        level(1, color="0.4", linewidth=0.6)
    axes.plot(path["ssb"], path["f"], color="0.25", linewidth=0.8, marker="o", markersize=2.5)
    _mark_ends(axes, path)
    axes.set(xlim=(0, right), ylim=(0, top), xlabel=f"SSB / {ssb_point}", ylabel=f"F / {f_point}")
    legend(figure, [axes], fewest=1)
    return figure


def _mark_ends(axes: Axes, path: pd.DataFrame) -> None:
    first, last = path.iloc[0], path.iloc[-1]
    style: dict[str, Any] = {"markersize": 7, "markeredgecolor": "black", "zorder": 3}
    axes.plot(first["ssb"], first["f"], "s", color="white", label=str(first.name), **style)
    axes.plot(last["ssb"], last["f"], "o", color=COLOURS[0], label=str(last.name), **style)
    axes.hlines(last["f"], last["ssb_lower"], last["ssb_upper"], color=COLOURS[0])
    axes.vlines(last["ssb"], last["f_lower"], last["f_upper"], color=COLOURS[0])


def kobe(run: ShownRun, sources: list[Points]) -> Iterator[Chart]:
    """Against the first source that has both points. Btrigger stands in for a missing SSBmsy."""
    for points in sources:
        levels = points.values.get("ssb", {})
        ssb_point = next((name for name in ("SSBmsy", "Btrigger") if levels.get(name)), None)
        rate = next((q for q, own in points.values.items() if own.get("Fmsy")), None)
        if not ssb_point or not rate:
            continue
        ssb, f = (
            run.yearly(quantity).set_index("year")[["value", "lower", "upper"]] / level
            for quantity, level in (("ssb", levels[ssb_point]), (rate, points.values[rate]["Fmsy"]))
        )
        path = ssb.set_axis(["ssb", "ssb_lower", "ssb_upper"], axis=1).join(
            f.set_axis(["f", "f_lower", "f_upper"], axis=1), how="inner"
        )
        if len(path := path.sort_index().loc[: run.last_catch_year()]):
            has_limits = path.iloc[-1].notna().sum() > 2
            caption = (
                f"Kobe plot: the stock's course against {points.source}. At the lower right, SSB "
                f"is above {ssb_point} and F is below Fmsy."
            )
            caption += f" The cross has the last year's {interval_note(run)}." * int(has_limits)
            yield Chart("kobe", caption, partial(_kobe, path, ssb_point, "Fmsy"))
            return


def _assessment(run: ShownRun) -> ShownRun | None:
    source = next(map(run.source, run.bound("assessment")), None)
    return source.in_our_names() if source else None


def msy(run: ShownRun) -> Iterator[Chart]:
    if len(run.rows("parent_ssb")):
        caption = "Recruits against the SSB that spawned them, and the fitted curve."
        yield Chart("stock-recruit", caption, partial(_stock_recruit, run))
    if len(run.rows("equilibrium_yield")):
        draw = partial(_curves_of_f, run, ["equilibrium_yield", "equilibrium_ssb"])
        yield Chart("equilibrium", "The landings and the SSB that each F leads to in time.", draw)
    if assessment := _assessment(run):
        points = reference_lines.of_msy(assessment, run)
        yield from (chart.as_detail() for chart in kobe(assessment, [points]))


def _past(run: ShownRun, assessment: ShownRun | None, quantity: str) -> pd.DataFrame:
    """The assessment's last years in the forecast's unit, or none where it does not convert."""
    own, nothing = run.record.measure(quantity), run.estimates.head(0)
    if assessment is None:
        return nothing
    name = quantity if quantity != "catch" or len(assessment.yearly("catch")) else "catch_weight"
    theirs = assessment.record.measure(name)
    factor = (theirs if quantity == "f_bar" else theirs._replace(basis=own.basis)).factor_to(own)
    rows = assessment.yearly(name)
    rows = rows[rows["year"] < run.rows(quantity)["year"].min()].tail(YEARS_BEFORE_FAN)
    return nothing if factor is None else scaled(rows, factor)


def _values(rows: pd.DataFrame, names: tuple[str, ...]) -> Mapping[str, float]:
    return dict(rows.loc[rows["series"].isin(names), ["series", "value"]].to_numpy())


def _fan(by_label: Mapping[str, list[Trace]], levels: Mapping[str, Mapping[str, float]]) -> Figure:
    figure = common_plots.over("year", by_label, levels)
    years = figure.axes[0].get_xlim()
    for axes in figure.axes:
        axes.set_xlim(years)
    return figure


def forecast(run: ShownRun) -> Iterator[Chart]:
    assessment = _assessment(run)
    options = [name for name in FAN_OPTIONS if (run.rows("ssb")["series"] == name).any()]
    if not options:
        return
    by_label = {}
    for quantity in ("ssb", "f_bar", "catch"):
        rows, past = run.rows(quantity), _past(run, assessment, quantity)
        by_label[run.axis_label(quantity)] = [Trace("Assessment", past, LINE | {"color": "black"})]
        for at, name in enumerate(options):
            course = pd.concat([past.tail(1), rows[rows["series"] == name]])
            style = look((0, 1, 3)[at]) | {
                "band": at == 0,
                "zorder": 5 - at,
                "markevery": slice(len(past[-1:]), None),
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
        caption += f" The fan has the {interval_note(run)} of the option {options[0]}."
    yield Chart("fan", caption, partial(_fan, by_label, levels))
