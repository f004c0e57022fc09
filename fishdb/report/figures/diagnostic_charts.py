"""Figures of a run's diagnostics, and of the likelihood along a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from fishdb.report.figures import stock_charts
from fishdb.report.figures.common_plots import LINE, POINTS
from fishdb.report.figures.drawing import (
    Chart,
    curve,
    legend,
    look,
    panels,
    short,
    value_axis,
    whole_numbers,
)
from fishdb.report.figures.generic_charts import the_run
from fishdb.report.shown_run import ShownRun
from fishdb.store.runs.run_writer import json_text

NOT_BLACK = (0, 1, 3, 4, 5, 6)


def members_of(run: ShownRun, role: str) -> list[ShownRun]:
    return list(filter(None, map(run.source, run.bound(role))))


def log_likelihood(run: ShownRun) -> float | None:
    total = run.totals("log_likelihood")
    return float(total["value"].iloc[0]) if len(total) == 1 else None


def fault(run: ShownRun) -> str | None:
    """Why a member is not counted."""
    if run.record.error:
        return "failed"
    is_short = "not-converged" in run.record.codes("warning") and log_likelihood(run) is not None
    return "did not converge" if is_short else None


def _left_out(base: ShownRun, members: Sequence[ShownRun]) -> Figure:
    quantities = [name for name in stock_charts.SUMMARIES if len(base.totals(name))]
    figure, all_axes = panels(len(quantities), 2)
    for axes, quantity in zip(all_axes, quantities, strict=True):
        curve(axes, base.totals(quantity), "year", "All indices", color="black", **LINE)
        for at, member in enumerate(members):
            style = look(NOT_BLACK[at % len(NOT_BLACK)]) | {"linestyle": "--", "linewidth": 1}
            label = f"Without {member.record.parameters['left_out']}"
            curve(axes, member.totals(quantity), "year", label, band=False, **style)
        whole_numbers(axes.xaxis, 6)
        value_axis(axes, base.axis_label(quantity))
    figure.supxlabel("Year")
    legend(figure, all_axes)
    return figure


def starts_verdict(run: ShownRun) -> str:
    agreeing, tried = int(run.rows("starts_agreeing")["value"].sum()), len(run.bound("starts"))
    if agreeing == tried:
        return f"Every start found the base run's maximum ({tried} of {tried})."
    return f"Only {agreeing} of {tried} starts found the base run's maximum."


def _starts(run: ShownRun, starts: Sequence[ShownRun]) -> Figure:
    gains = run.rows("start_gain").set_index("series")["value"]
    numbered = list(enumerate((start.record.label for start in starts), 1))
    figure, (axes,) = panels(1, height=2.0)
    axes.axhline(0, color="black", linewidth=0.8, label="The base run")
    if ended := [(at, gains[name]) for at, name in numbered if name in gains]:
        axes.plot(*zip(*ended, strict=True), label="A start", markersize=5, **look(0) | POINTS)
    if lost := [at for at, name in numbered if name not in gains]:
        axes.plot(
            lost,
            [0.05] * len(lost),
            "x",
            color=look(1)["color"],
            markersize=6,
            label="Failed, or did not converge",
            transform=axes.get_xaxis_transform(),
        )
    # On a scale of their own, differences of rounding would look like other maxima.
    low, high = min([-0.5, *gains]), max([0.5, *gains])
    axes.set_ylim(low - 0.15 * (high - low), high + 0.08 * (high - low))
    axes.set(xlabel="Start", ylabel="ln L, less the base run's", xlim=(0.5, len(starts) + 0.5))
    axes.set_title(starts_verdict(run))
    whole_numbers(axes.xaxis, 12)
    legend(figure, [axes])
    return figure


def diagnostics(run: ShownRun) -> Iterator[Chart]:
    (base,) = members_of(run, "base")
    peels, left_out = (
        [member for member in members_of(run, role) if not fault(member)]
        for role in ("peels", "left_out")
    )
    if len(run.rows("mohns_rho")):
        yield stock_charts.peels_chart(run, base, peels)
    if left_out:
        caption = f"{the_run(base)}, and the same model without each index in turn."
        yield Chart("left-out", caption, partial(_left_out, base, left_out))
    if starts := members_of(run, "starts"):
        caption = "The maximum that each jittered start reached."
        yield Chart("starts", caption, partial(_starts, run, starts))


class Point(NamedTuple):
    value: Any
    log_likelihood: float
    has_converged: bool


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _text(value: object) -> str:
    return value if isinstance(value, str) else "default" if value is None else json_text(value)


def _profile(name: str, lines: Mapping[str, Sequence[Point]]) -> Figure:
    points = [point for line in lines.values() for point in line]
    is_scale = all(_is_number(point.value) for point in points)
    names = list(dict.fromkeys(_text(point.value) for point in points))

    def placed(own: Sequence[Point]) -> tuple[tuple[float, ...], ...]:
        pairs = (
            (p.value if is_scale else names.index(_text(p.value)), p.log_likelihood) for p in own
        )
        return tuple(zip(*sorted(pairs), strict=True))

    figure, (axes,) = panels(1)
    for at, (label, line) in enumerate(lines.items()):
        if sound := [point for point in line if point.has_converged]:
            style = look(at) | ({} if is_scale else POINTS)
            axes.plot(*placed(sound), label=label or "Converged", markersize=5, **style)
    if doubtful := [point for point in points if not point.has_converged]:
        axes.plot(*placed(doubtful), "x", color="0.4", markersize=6, label="Did not converge")
    if not is_scale:
        axes.set_xticks(range(len(names)), [short(each, 18) for each in names])
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif all(isinstance(point.value, int) for point in points):
        whole_numbers(axes.xaxis, 10)
    axes.set(xlabel=name, ylabel="ln L")
    legend(figure, [axes])
    return figure


def _settings(run: ShownRun) -> dict[str, Any]:
    roles = dict.fromkeys(each.role for each in run.record.inputs)
    bound = {role: ", ".join(each.name for each in run.bound(role)) for role in roles}
    return {**run.record.given, **bound}


def _observations(run: ShownRun) -> list[float]:
    return sorted(run.rows("observed")["value"])


def profiles(runs: Sequence[ShownRun]) -> Iterator[Chart]:
    """For a sweep of one likelihood: ln L against each setting, a line for each of the others'."""
    fits = [(run, value) for run in runs if (value := log_likelihood(run)) is not None]
    batches = {(run.record.batch_id, run.record.estimator) for run, _ in fits}
    if len(batches) != 1 or any(not r.record.batch_id or r.record.origin == "peel" for r in runs):
        return
    settings = [_settings(run) for run, _ in fits]
    swept = [
        name
        for name in dict.fromkeys(name for own in settings for name in own)
        if len({_text(own.get(name)) for own in settings}) > 1
    ]
    is_same_data = all(_observations(run) == _observations(fits[0][0]) for run, _ in fits)
    caution = " The runs fit different data, so a higher ln L does not mean a better model."
    for name in swept:
        lines: dict[str, list[Point]] = {}
        for (run, value), own in zip(fits, settings, strict=True):
            others = ", ".join(f"{n}={_text(own.get(n))}" for n in swept if n != name)
            lines.setdefault(others, []).append(Point(own.get(name), value, not fault(run)))
        caption = f"The log-likelihood against {name}.{'' if is_same_data else caution}"
        yield Chart(f"likelihood-{name}", caption, partial(_profile, name, lines))
