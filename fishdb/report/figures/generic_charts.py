"""Figures for any quantity, chosen by its shape alone: for one run, and for several together."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import compress

import pandas as pd

from fishdb.report.figures import common_plots, fit_charts, reference_lines
from fishdb.report.figures.common_plots import AXIS_LABELS, OPEN_POINTS, TOTAL, Trace, traces_of
from fishdb.report.figures.drawing import CONTINUOUS_AXES, Chart
from fishdb.report.figures.reference_lines import ReferencePoints
from fishdb.report.shown_run import ShownRun, scaled
from measures import Measure, common_measures
from measures.quantities import main_first, standard

PANELS_A_FIGURE = 4

Panels = dict[str, list[Trace]]
"""A quantity's lines, by axis label. Lines whose units do not convert have a panel each."""

ByShape = dict[tuple[str, ...], dict[str, Panels]]


def shapes(rows: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], pd.DataFrame]]:
    """The rows, grouped by which of year, cohort, age, length and coordinate they have."""
    for has, own in rows.groupby([rows[place].notna() for place in AXIS_LABELS]):
        yield tuple(compress(AXIS_LABELS, has)), own


def _axes(shape: tuple[str, ...]) -> tuple[str, ...]:
    """The axes of a shape's figure. Against length or coordinate, each year or age is a line."""
    return shape[-1:] if shape and shape[-1] in CONTINUOUS_AXES else shape


def _levels(sources: Sequence[ReferencePoints], quantity: str) -> Mapping[str, float]:
    """A quantity's reference lines by name, with their source if there are several."""
    return {
        name + f" ({points.source})" * (len(sources) > 1): value
        for points in sources
        for name, value in points.values.get(quantity, {}).items()
    }


def _charts(
    found: ByShape, runs: Sequence[ShownRun], ending: str, sources: Sequence[ReferencePoints] = ()
) -> Iterator[Chart]:
    """The charts of each shape, the simplest first. Each caption has the same `ending`."""
    label_of = partial(_shared_label, runs)
    for shape, quantities in sorted(
        found.items(), key=lambda item: (len(item[0]), item[0] != ("year",))
    ):
        panels = [
            (name, label, traces)
            for name in main_first(quantities)
            for label, traces in quantities[name].items()
        ]
        if len(shape) == 1:
            for start in range(0, len(panels), PANELS_A_FIGURE):
                some = panels[start : start + PANELS_A_FIGURE]
                names = dict.fromkeys(label_of(name) for name, _, _ in some)
                caption = f"{', '.join(names)} by {AXIS_LABELS[shape[0]].lower()}{ending}."
                by_label = {label: traces for _, label, traces in some}
                levels = {label: _levels(sources, name) for name, label, _ in some}
                if shape != ("year",):
                    levels = {}
                elif any(levels.values()) or (not start and not any(p.values for p in sources)):
                    caption += "".join(points.note for points in sources)
                x_label = common_plots.x_label_of(runs[0], shape[0])
                draw = partial(common_plots.lines_against, shape[0], by_label, levels, x_label)
                yield Chart(f"{some[0][0]}-by-{shape[0]}", caption, draw)
        elif "age" in shape:
            for name, label, traces in panels:
                caption = f"{label_of(name)} by {AXIS_LABELS[shape[0]].lower()} and age{ending}."
                draw = partial(common_plots.by_age, label, traces, shape[0])
                yield Chart(f"{name}-at-age", caption, draw, is_detail=True)


def _single_values(run: ShownRun, rows: pd.DataFrame) -> Iterator[Chart]:
    """A chart of single values for each unit, and for each quantity that states none."""
    groups: dict[tuple[str | None, str | None], list[str]] = {}
    for quantity in (name for name in rows["quantity"].unique() if standard(name).has_one_unit):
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


def _add_observed_catch(run: ShownRun, by_year: dict[str, Panels]) -> None:
    """Put the observed catch, as points, in the panel of the fitted catch's weight."""
    fitted = by_year.get("catch_weight")
    if not fitted or not len(observed := fit_charts.observed_catch_weight(run)):
        return
    for traces in (traces for panels in by_year.values() for traces in panels.values()):
        traces[:] = [t._replace(label="Estimate") if t.label == TOTAL else t for t in traces]
    for traces in fitted.values():
        traces.append(Trace("Observed catch", observed, OPEN_POINTS))


def of_run(run: ShownRun, only: Collection[str] = ()) -> Iterator[Chart]:
    """Charts of a run's quantities, or of `only` some, each by the axes that its estimates have."""
    chosen = run.estimates[run.estimates["quantity"].isin(only)] if only else run.estimates
    found: ByShape = {}
    singles = []
    for quantity, rows in chosen.groupby("quantity"):
        for shape, own in shapes(rows):
            panels = found.setdefault(_axes(shape), {}).setdefault(quantity, {})
            panels.setdefault(run.axis_label(quantity), []).extend(traces_of(own, *_axes(shape)))
            singles += [own] if not shape else []
    ending = f", with {run.intervals} where known" if chosen["lower"].notna().any() else ""
    by_year = found.get(("year",), {})
    _add_observed_catch(run, by_year)
    has_lines = any(standard(name).has_reference_lines for name in by_year)
    sources = []
    if has_lines or (by_year and run.f_quantity() in by_year):
        sources = reference_lines.of_status(run) or reference_lines.estimated(run)
    yield from _charts(found, [run], ending, sources)
    if singles and not only:
        yield from _single_values(run, pd.concat(singles))


def _shared_label(runs: Sequence[ShownRun], quantity: str) -> str:
    """A quantity's label in the runs that have it, or the standard one where those differ."""
    labels = {run.label(quantity) for run in runs if len(run.rows(quantity))}
    return labels.pop() if len(labels) == 1 else standard(quantity).label


def run_names(runs: Sequence[ShownRun]) -> list[str]:
    """The shortest names that tell the runs apart."""
    records = [run.record for run in runs]
    labels = [record.label for record in records]
    prefix = labels[0].partition(":")[0] + ":"
    choices = [labels, [f"{record.label}@{record.version}" for record in records]]
    if len({record.stock for record in records}) > 1:
        choices = [[f"{record.stock}/{record.label}" for record in records]]
    elif all(label.startswith(prefix) for label in labels):
        choices.insert(0, [label.removeprefix(prefix) for label in labels])
    distinct = (names for names in choices if len(set(names)) == len(names))
    return next(distinct, [record.reference for record in records])


def _targets(runs: Sequence[ShownRun], quantity: str) -> dict[int, tuple[Measure, float]]:
    """By the position of each run that has the quantity: its common measure, and the factor."""
    places = [at for at, run in enumerate(runs) if len(run.totals(quantity))]
    measures = [runs[at].record.measure(quantity) for at in places]
    return dict(zip(places, common_measures(measures), strict=True))


def unit_notes(runs: Sequence[ShownRun]) -> Iterator[str]:
    """Sentences on which quantities `of_several` converts, and which it draws apart."""
    names, runs = run_names(runs), [run.with_standard_names() for run in runs]
    for quantity in main_first(sorted({name for run in runs for name in run.record.units})):
        stated = {run.record.units[quantity] for run in runs if quantity in run.record.units}
        if not standard(quantity).is_comparable or len(stated) == 1:
            continue
        title, targets = _shared_label(runs, quantity), _targets(runs, quantity)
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
    """Charts of the quantities that two or more runs share, on one axis where they convert."""
    names, runs = run_names(runs), [run.with_standard_names() for run in runs]
    shared: dict[tuple[tuple[str, ...], str], dict[int, pd.DataFrame]] = {}
    for at, run in enumerate(runs):
        for quantity, rows in run.estimates[run.estimates["series"].isna()].groupby("quantity"):
            for shape, own in shapes(rows):
                if standard(quantity).is_comparable:
                    shared.setdefault((shape, quantity), {})[at] = own
    label_of = partial(_shared_label, runs)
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
            by_label.setdefault(target.after(label_of(quantity)), {})[at] = scaled(rows, factor)
        for label, alike in by_label.items():
            # Every run keeps its place, and so its colour, in every figure.
            traces = [Trace(name, alike.get(at, nothing)) for at, name in enumerate(names)]
            found.setdefault(shape, {}).setdefault(quantity, {})[label] = traces
            if not shape:
                draw = partial(
                    common_plots.dots, label, [names[at] for at in alike], pd.concat(alike.values())
                )
                caption = f"{label_of(quantity)} in each run."
                singles.append(Chart(quantity, caption, draw))
    charts = list(_charts(found, runs, ", in each run"))
    yield from charts or singles
