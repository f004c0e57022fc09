"""Figures for any quantity, chosen by its shape alone: for one run, and for several together."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial

import pandas as pd

from fishdb.report.figures import common_plots
from fishdb.report.figures.common_plots import Trace, traces_by_series
from fishdb.report.figures.drawing import Chart
from fishdb.report.shown_run import NAMES, ShownRun

PLACES = ("year", "cohort", "age")
FIRST = ("f_bar", "recruitment", "n_total", "ssb", "z_star", "index", "z", "f_full", "n", "f")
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


def _charts(
    found: dict[tuple[str, ...], dict[str, tuple[str, list[Trace]]]], subject: str
) -> Iterator[Chart]:
    """From each shape's quantities, with their axis labels and lines."""
    for shape, quantities in sorted(
        found.items(), key=lambda item: (len(item[0]), item[0] != ("year",))
    ):
        names = in_order(quantities)
        if len(shape) == 1:
            for start in range(0, len(names), PANELS_A_FIGURE):
                some = names[start : start + PANELS_A_FIGURE]
                caption = (
                    f"{', '.join(NAMES.get(name, name) for name in some)} by "
                    f"{WORDS[shape[0]]}{subject}."
                )
                draw = partial(common_plots.over, shape[0], dict(quantities[name] for name in some))
                yield Chart(f"{some[0]}-by-{shape[0]}", caption, draw)
        elif "age" in shape:
            for name in names:
                caption = f"{NAMES.get(name, name)} by {WORDS[shape[0]]} and age{subject}."
                draw = partial(common_plots.by_age, *quantities[name], shape[0])
                yield Chart(f"{name}-at-age", caption, draw, is_detail=name != names[0])


def of_run(run: ShownRun, only: Collection[str] | None = None) -> Iterator[Chart]:
    found: dict[tuple[str, ...], dict[str, tuple[str, list[Trace]]]] = {}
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
            found.setdefault(shape, {})[quantity] = (run.axis_label(quantity), traces)
            singles += [own] if not shape else []
    has_bands = chosen["lower"].notna().any()
    yield from _charts(found, f", with {interval_note(run)} where known" if has_bands else "")
    if singles and only is None:
        rows = pd.concat(singles)
        names = [
            f"{run.axis_label(q)}{f': {s}' if s else ''}"
            for q, s in zip(rows["quantity"], rows["series"], strict=True)
        ]
        yield Chart(
            "values",
            "Estimates that have no year or age.",
            partial(common_plots.dots, "Value", names, rows),
        )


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


def of_several(runs: Sequence[ShownRun]) -> Iterator[Chart]:
    """The quantities that at least two of the runs share, on the same axes."""
    names = run_names(runs)
    shared: dict[tuple[tuple[str, ...], str], dict[int, pd.DataFrame]] = {}
    for at, run in enumerate(runs):
        totals = run.estimates[
            run.estimates["series"].isna() & ~run.estimates["quantity"].isin(NOT_COMPARED)
        ]
        for quantity, rows in totals.groupby("quantity"):
            for shape, own in shapes(rows):
                shared.setdefault((shape, quantity), {})[at] = own
    found: dict[tuple[str, ...], dict[str, tuple[str, list[Trace]]]] = {}
    singles = []
    for (shape, quantity), by_run in shared.items():
        if len(by_run) < min(2, len(runs)):
            continue
        label = max((runs[at].axis_label(quantity) for at in by_run), key=len)
        # Every run keeps its place, and so its colour, in every figure.
        nothing = runs[0].estimates.head(0)
        found.setdefault(shape, {})[quantity] = (
            label,
            [Trace(name, by_run.get(at, nothing)) for at, name in enumerate(names)],
        )
        if not shape:
            draw = partial(
                common_plots.dots, label, [names[at] for at in by_run], pd.concat(by_run.values())
            )
            singles.append(Chart(quantity, f"{NAMES.get(quantity, quantity)} in each run.", draw))
    charts = list(_charts(found, ", in each run"))
    yield from charts or singles
