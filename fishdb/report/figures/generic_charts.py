"""Figures for any quantity, chosen by its shape alone: for one run, and for several together."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial

import pandas as pd

from fishdb.report.figures import common_plots, reference_lines
from fishdb.report.figures.common_plots import Trace, traces_by_series
from fishdb.report.figures.drawing import Chart
from fishdb.report.figures.reference_lines import Points
from fishdb.report.shown_run import NAMES, ShownRun, axis_label, scaled
from measures import Measure, common_measures

PLACES = ("year", "cohort", "age")
FIRST = (
    "f_bar",
    "f_reported",
    "recruitment",
    "n_total",
    "ssb",
    "z_star",
    "index",
    "z",
    "f_full",
    "n",
    "f",
)
NOT_COMPARED = (
    "observed",
    "fitted",
    "residual",
    "points",
    "recaptures",
    "log_likelihood",
    "selectivity",
    "convergence",
)
PANELS_A_FIGURE = 4
WORDS = {"year": "year", "cohort": "year class", "age": "age"}

Panels = dict[str, list[Trace]]
"""A quantity's lines, by axis label. Lines whose units do not convert have a panel each."""

ByShape = dict[tuple[str, ...], dict[str, Panels]]


def shapes(rows: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """The rows, grouped by which of year, cohort and age they have."""
    for has, own in rows.groupby([rows[place].notna() for place in PLACES]):
        yield tuple(place for place, is_there in zip(PLACES, has, strict=True) if is_there), own


def in_order(quantities: Collection[str]) -> list[str]:
    return sorted(quantities, key=lambda name: FIRST.index(name) if name in FIRST else len(FIRST))


def interval_note(run: ShownRun) -> str:
    level = run.record.parameters.get("confidence", 0.95)
    return (
        f"{level:.0%} intervals"
        if isinstance(level, float) and run.record.origin != "record"
        else "intervals"
    )


def the_run(run: ShownRun) -> str:
    """How a caption begins, where other runs are drawn over this one's band."""
    has_band = run.estimates["lower"].notna().any()
    return f"The run, with {interval_note(run)}" if has_band else "The run"


def _levels(sources: Sequence[Points], quantity: str) -> Mapping[str, float]:
    """Where several sources give lines, each is named with its own."""
    return {
        name + f" ({points.source})" * (len(sources) > 1): value
        for points in sources
        for name, value in points.values.get(quantity, {}).items()
    }


def _charts(found: ByShape, subject: str, sources: Sequence[Points] = ()) -> Iterator[Chart]:
    for shape, quantities in sorted(
        found.items(), key=lambda item: (len(item[0]), item[0] != ("year",))
    ):
        panels = [
            (name, label, traces)
            for name in in_order(quantities)
            for label, traces in quantities[name].items()
        ]
        if len(shape) == 1:
            for start in range(0, len(panels), PANELS_A_FIGURE):
                some = panels[start : start + PANELS_A_FIGURE]
                names = dict.fromkeys(NAMES.get(name, name) for name, _, _ in some)
                caption = f"{', '.join(names)} by {WORDS[shape[0]]}{subject}."
                by_label = {label: traces for _, label, traces in some}
                levels = {label: _levels(sources, name) for name, label, _ in some}
                if shape != ("year",):
                    levels = {}
                elif any(levels.values()) or (not start and not any(p.values for p in sources)):
                    caption += "".join(points.remark for points in sources)
                draw = partial(common_plots.over, shape[0], by_label, levels)
                yield Chart(f"{some[0][0]}-by-{shape[0]}", caption, draw)
        elif "age" in shape:
            for name, label, traces in panels:
                caption = f"{NAMES.get(name, name)} by {WORDS[shape[0]]} and age{subject}."
                draw = partial(common_plots.by_age, label, traces, shape[0])
                yield Chart(f"{name}-at-age", caption, draw, is_detail=True)


def _single_values(run: ShownRun, rows: pd.DataFrame) -> Iterator[Chart]:
    """A figure for each unit. Quantities that state none may differ in it, so each has its own."""
    groups: dict[tuple[str | None, str | None], list[str]] = {}
    # Reference points differ in unit from one series to the next, so they are only tabled.
    for quantity in rows.loc[rows["quantity"] != "reference_point", "quantity"].unique():
        unit = run.record.measure(quantity).unit
        groups.setdefault((unit, quantity if unit is None else None), []).append(quantity)
    for (unit, _), quantities in groups.items():
        own = rows[rows["quantity"].isin(quantities)]
        names = [
            f"{run.axis_label(q)}{f': {s}' if s else ''}"
            for q, s in zip(own["quantity"], own["series"], strict=True)
        ]
        draw = partial(common_plots.dots, Measure(unit).after("Value"), names, own)
        yield Chart("values", "Estimates that have no year or age.", draw)


def of_run(run: ShownRun, only: Collection[str] | None = None) -> Iterator[Chart]:
    found: ByShape = {}
    singles = []
    chosen = run.estimates if only is None else run.estimates[run.estimates["quantity"].isin(only)]
    for quantity, rows in chosen.groupby("quantity"):
        for shape, own in shapes(rows):
            traces = traces_by_series(own)
            if (
                len(traces) == 2
                and own["series"].isna().any()
                and own.duplicated([*PLACES, "value"], keep=False).all()
            ):
                traces = traces[:1]  # a lone fleet's part is the whole
            found.setdefault(shape, {})[quantity] = {run.axis_label(quantity): traces}
            singles += [own] if not shape else []
    has_bands = chosen["lower"].notna().any()
    subject = f", with {interval_note(run)} where known" if has_bands else ""
    has_lines = not set(reference_lines.DRAWN).isdisjoint(found.get(("year",), ()))
    yield from _charts(found, subject, reference_lines.for_lines(run) if has_lines else ())
    if singles and only is None:
        yield from _single_values(run, pd.concat(singles))


def run_names(runs: Sequence[ShownRun]) -> list[str]:
    """The shortest names that tell the runs apart."""
    records = [run.record for run in runs]
    prefix = records[0].label.partition(":")[0] + ":"
    is_one_stock = len({record.stock for record in records}) == 1
    choices = [[record.label.removeprefix(prefix) for record in records]] * all(
        r.label.startswith(prefix) for r in records
    )
    choices += [[record.label for record in records], [f"{r.label}@{r.version}" for r in records]]
    if not is_one_stock:
        choices = [[f"{r.stock}/{r.label}" for r in records]]
    return next(
        (names for names in choices if len(set(names)) == len(names)),
        [r.reference for r in records],
    )


def _targets(runs: Sequence[ShownRun], quantity: str) -> dict[int, tuple[Measure, float]]:
    """For the place of each run that has the quantity: what it is drawn in, and the factor."""
    places = [at for at, run in enumerate(runs) if len(run.totals(quantity))]
    measures = [runs[at].record.measure(quantity) for at in places]
    return dict(zip(places, common_measures(measures), strict=True))


def unit_notes(runs: Sequence[ShownRun]) -> Iterator[str]:
    """What `of_several` converts, and what it draws apart."""
    names, runs = run_names(runs), [run.in_our_names() for run in runs]
    for quantity in in_order(sorted({name for run in runs for name in run.record.units})):
        stated = {run.record.units[quantity] for run in runs if quantity in run.record.units}
        if quantity in NOT_COMPARED or len(stated) == 1:
            continue
        title, targets = NAMES.get(quantity, quantity), _targets(runs, quantity)
        by_target: dict[Measure, list[str]] = {}
        for at, (target, factor) in targets.items():
            by_target.setdefault(target, []).append(names[at])
            if factor != 1:
                unit = runs[at].record.measure(quantity).unit
                yield f"{title} of {names[at]} was converted from {unit} to {target.unit}."
        if len(by_target) > 1:
            sides = "; ".join(target.after(", ".join(own)) for target, own in by_target.items())
            yield f"{title} is drawn apart, as the runs differ in its unit or basis: {sides}."


def of_several(runs: Sequence[ShownRun]) -> Iterator[Chart]:
    """The quantities that at least two of the runs share, on one axis where they convert."""
    names, runs = run_names(runs), [run.in_our_names() for run in runs]
    shared: dict[tuple[tuple[str, ...], str], dict[int, pd.DataFrame]] = {}
    for at, run in enumerate(runs):
        totals = run.estimates[
            run.estimates["series"].isna() & ~run.estimates["quantity"].isin(NOT_COMPARED)
        ]
        for quantity, rows in totals.groupby("quantity"):
            for shape, own in shapes(rows):
                shared.setdefault((shape, quantity), {})[at] = own
    found: ByShape = {}
    singles = []
    nothing = runs[0].estimates.head(0)
    for (shape, quantity), by_run in shared.items():
        if len(by_run) < min(2, len(runs)):
            continue
        targets = _targets(runs, quantity)
        by_label: dict[str, dict[int, pd.DataFrame]] = {}
        for at, rows in by_run.items():
            target, factor = targets[at]
            by_label.setdefault(axis_label(quantity, target), {})[at] = scaled(rows, factor)
        for label, alike in by_label.items():
            # Every run keeps its place, and so its colour, in every figure.
            traces = [Trace(name, alike.get(at, nothing)) for at, name in enumerate(names)]
            found.setdefault(shape, {}).setdefault(quantity, {})[label] = traces
            if not shape:
                draw = partial(
                    common_plots.dots, label, [names[at] for at in alike], pd.concat(alike.values())
                )
                caption = f"{NAMES.get(quantity, quantity)} in each run."
                singles.append(Chart(quantity, caption, draw))
    charts = list(_charts(found, ", in each run"))
    yield from charts or singles
