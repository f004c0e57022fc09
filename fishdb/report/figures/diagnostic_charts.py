"""Figures of a run's diagnostics, and of the likelihood along a sweep."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from estimators.figures import StandardFigure
from fishdb.report.figures.common_plots import LINE, POINTS
from fishdb.report.figures.drawing import (
    Chart,
    curve,
    integer_ticks,
    labelled,
    line_style,
    panels,
    value_axis,
    wrapped,
)
from fishdb.report.shown_run import ShownRun, scaled
from fishdb.store.runs.run_writer import json_text
from measures.quantities import STOCK_SUMMARY

NOT_BLACK = (0, 1, 3, 4, 5, 6)


def log_likelihood(run: ShownRun) -> float | None:
    total = run.totals("log_likelihood")
    return float(total["value"].iloc[0]) if len(total) == 1 else None


def why_not_counted(run: ShownRun) -> str | None:
    """Why a peel, left-out run or start is not counted, or None if it is."""
    if run.record.error:
        return "failed"
    is_short = "not-converged" in run.record.codes("warning") and log_likelihood(run) is not None
    return "did not converge" if is_short else None


def _counted(run: ShownRun, role: str) -> list[ShownRun]:
    return [member for member in run.runs_in(role) if not why_not_counted(member)]


def _caption(base: ShownRun, others: str) -> str:
    band = f", with {base.intervals}" if base.estimates["lower"].notna().any() else ""
    return f"The run{band}, and the same model {others}."


def _member_style(at: int) -> dict[str, Any]:
    return line_style(NOT_BLACK[at % len(NOT_BLACK)]) | {"linestyle": "--", "linewidth": 1}


def _peeled(run: ShownRun, base: ShownRun, peels: Sequence[ShownRun]) -> Figure:
    rho = run.rows("mohns_rho").set_index("series")["value"]
    quantities = [name for name in STOCK_SUMMARY if name in rho]
    figure, all_axes = panels(len(quantities), 2)
    for axes, quantity in zip(all_axes, quantities, strict=True):
        full = base.totals(quantity).tail(max(20, 3 * len(peels)))
        curve(axes, full, "year", "All years", color="black", **LINE)
        for at, peel in enumerate(peels):
            factor = peel.record.measure(quantity).factor_to(base.record.measure(quantity))
            if factor is not None:
                rows = scaled(peel.totals(quantity), factor)
                rows = rows[rows["year"] >= full["year"].min()]
                style = _member_style(at)
                style.update(markersize=4, markevery=[-1])
                axes.plot(rows["year"], rows["value"], label=f"To {rows['year'].max()}", **style)
        integer_ticks(axes.xaxis, 6)
        title = f"Mohn's ρ = {rho[quantity]:.3f}".replace("-", "−")
        value_axis(axes, base.axis_label(quantity), title)
    return labelled(figure, "Year")


def retrospective(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The run in the role `base` and those in `peels`, with Mohn's rho."""
    # A diagnosis leaves a peel that did not converge out of rho; a plain retrospective counts it.
    peels = _counted(run, "peels") if run.is_diagnosis else run.runs_in("peels")
    for base in run.runs_in("base") if len(run.rows("mohns_rho")) else ():
        caption = _caption(base, "with its last years peeled off")
        yield Chart(declared.name, caption, partial(_peeled, run, base, peels))


def _left_out(base: ShownRun, members: Sequence[ShownRun]) -> Figure:
    quantities = [name for name in STOCK_SUMMARY if len(base.totals(name))]
    figure, all_axes = panels(len(quantities), 2)
    for axes, quantity in zip(all_axes, quantities, strict=True):
        curve(axes, base.totals(quantity), "year", "All indices", color="black", **LINE)
        for at, member in enumerate(members):
            label = f"Without {member.record.parameters['left_out']}"
            curve(axes, member.totals(quantity), "year", label, band=False, **_member_style(at))
        integer_ticks(axes.xaxis, 6)
        value_axis(axes, base.axis_label(quantity))
    return labelled(figure, "Year")


def left_out(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The run in the role `base`, and those in `left_out`, which each lack an index."""
    members = _counted(run, "left_out")
    for base in run.runs_in("base") if members else ():
        caption = _caption(base, "without each index in turn")
        yield Chart(declared.name, caption, partial(_left_out, base, members))


def starts_verdict(run: ShownRun) -> str:
    """A sentence on how many of the jittered starts found the base run's maximum."""
    agreeing, tried = int(run.rows("starts_agreeing")["value"].sum()), len(run.inputs_in("starts"))
    if agreeing == tried:
        return f"Every start found the base run's maximum ({tried} of {tried})."
    return f"Only {agreeing} of {tried} starts found the base run's maximum."


def _starts(run: ShownRun, starts: Sequence[ShownRun]) -> Figure:
    gains = run.rows("start_gain").set_index("series")["value"]
    numbered = list(enumerate((start.record.label for start in starts), 1))
    figure, (axes,) = panels(1, height=2.0)
    axes.axhline(0, color="black", linewidth=0.8, label="The base run")
    if ended := [(at, gains[name]) for at, name in numbered if name in gains]:
        axes.plot(
            *zip(*ended, strict=True), label="A start", markersize=5, **line_style(0) | POINTS
        )
    if lost := [at for at, name in numbered if name not in gains]:
        style = {"color": line_style(1)["color"], "transform": axes.get_xaxis_transform()}
        label = "Failed, or did not converge"
        axes.plot(lost, [0.05] * len(lost), "x", markersize=6, label=label, **style)
    # On a scale of their own, differences of rounding would look like other maxima.
    low, high = min([-0.5, *gains]), max([0.5, *gains])
    axes.set_ylim(low - 0.15 * (high - low), high + 0.08 * (high - low))
    axes.set(xlabel="Start", ylabel="ln L, less the base run's", xlim=(0.5, len(starts) + 0.5))
    axes.set_title(starts_verdict(run))
    integer_ticks(axes.xaxis, 12)
    return labelled(figure)


def starts(run: ShownRun, declared: StandardFigure) -> Iterator[Chart]:
    """The log-likelihood that each run in the role `starts` reached, against the base run's."""
    if members := run.runs_in("starts"):
        caption = "The maximum that each jittered start reached."
        yield Chart(declared.name, caption, partial(_starts, run, members))


class ProfilePoint(NamedTuple):
    """One run of a sweep: the swept setting's value, and how well the run fitted."""

    value: Any
    log_likelihood: float
    has_converged: bool


def _text(value: object) -> str:
    return value if isinstance(value, str) else "default" if value is None else json_text(value)


def _profile(name: str, lines: Mapping[str, Sequence[ProfilePoint]]) -> Figure:
    points = [point for line in lines.values() for point in line]
    is_scale = all(type(point.value) in (int, float) for point in points)
    names = list(dict.fromkeys(_text(point.value) for point in points))

    def placed(own: Sequence[ProfilePoint]) -> tuple[tuple[float, ...], ...]:
        pairs = (
            (p.value if is_scale else names.index(_text(p.value)), p.log_likelihood) for p in own
        )
        return tuple(zip(*sorted(pairs), strict=True))

    figure, (axes,) = panels(1)
    for at, (label, line) in enumerate(lines.items()):
        if converged := [point for point in line if point.has_converged]:
            style = line_style(at) | ({} if is_scale else POINTS)
            axes.plot(*placed(converged), label=label or "Converged", markersize=5, **style)
    if unconverged := [point for point in points if not point.has_converged]:
        axes.plot(*placed(unconverged), "x", color="0.4", markersize=6, label="Did not converge")
    if not is_scale:
        axes.set_xticks(range(len(names)), [wrapped(each, 18) for each in names])
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif all(isinstance(point.value, int) for point in points):
        integer_ticks(axes.xaxis, 10)
    axes.set(xlabel=name, ylabel="ln L")
    return labelled(figure)


def _settings(run: ShownRun) -> dict[str, Any]:
    roles = dict.fromkeys(each.role for each in run.record.inputs)
    bound = {role: ", ".join(each.name for each in run.inputs_in(role)) for role in roles}
    return {**run.record.given, **bound}


def profiles(runs: Sequence[ShownRun]) -> Iterator[Chart]:
    """Likelihood profiles of a sweep: ln L against each swept setting."""
    fits = [(run, value) for run in runs if (value := log_likelihood(run)) is not None]
    batches = {(run.record.batch_id, run.record.estimator) for run, _ in fits}
    if len(batches) != 1 or any(not r.record.batch_id or r.record.origin == "peel" for r in runs):
        return
    settings = [_settings(run) for run, _ in fits]
    names = dict.fromkeys(name for own in settings for name in own)
    swept = [name for name in names if len({_text(own.get(name)) for own in settings}) > 1]
    is_same_data = len({tuple(sorted(run.rows("observed")["value"])) for run, _ in fits}) == 1
    note = " The runs fit different data, so a higher ln L does not mean a better model."
    for name in swept:
        lines: dict[str, list[ProfilePoint]] = {}
        for (run, value), own in zip(fits, settings, strict=True):
            others = ", ".join(f"{n}={_text(own.get(n))}" for n in swept if n != name)
            lines.setdefault(others, []).append(
                ProfilePoint(own.get(name), value, not why_not_counted(run))
            )
        caption = f"The log-likelihood against {name}.{'' if is_same_data else note}"
        yield Chart(f"likelihood-{name}", caption, partial(_profile, name, lines))
