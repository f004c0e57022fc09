"""Figures of a state-space run."""

from collections.abc import Iterator
from dataclasses import replace

from fishdb.report.figures import fit_charts, generic_charts, stock_charts
from fishdb.report.figures.drawing import Chart
from fishdb.report.shown_run import ShownRun

ONE_STEP = (
    "One-step-ahead residuals, in standard deviations. Open bubbles are negative: the forecast "
    "lies above the data. If the model is right they are independent, so look for runs of one "
    "sign along a year, an age or a year class."
)
PROCESS = (
    "Process residuals, in standard deviations: the yearly errors of the states, in one draw from "
    "their fitted distribution. Open bubbles are negative. If the model is right they are "
    "independent."
)
STATES = {"n": "Log N: recruitment and survival", "f": "Log F: yearly steps"}


def _residuals(run: ShownRun) -> Iterator[Chart]:
    """Tagging data have no one-step residuals, and nor has a run that asked for none."""
    one_step, plain, process = map(run.rows, ("one_step_residual", "residual", "process_residual"))
    yield from fit_charts.residuals("one-step-residuals", ONE_STEP, one_step)
    others = plain[~plain["series"].isin(one_step["series"])]
    caption = f"{fit_charts.PLAIN} These may be correlated even if the model is right."
    yield from fit_charts.residuals("residuals", caption, others)
    named = process.assign(series=process["series"].map(STATES))
    yield from fit_charts.residuals("process-residuals", PROCESS, named)


def _catch_scale(run: ShownRun) -> Iterator[Chart]:
    """One line, where all ages share each year's factor."""
    rows = run.rows("catch_scale")
    is_of_all_ages = rows.groupby("year").size().eq(run.rows("n")["age"].nunique()).all()
    if is_of_all_ages and rows.groupby("year")["value"].nunique().eq(1).all():
        rows = rows.drop_duplicates("year").assign(age=None)
    return generic_charts.of_run(replace(run, estimates=rows))


def state_space(run: ShownRun) -> Iterator[Chart]:
    """The archive's page has the stock's course and the fit to tagging F; the rest is detail."""
    for chart in (
        *stock_charts.stock(run),
        *generic_charts.of_run(run, ("biomass", "catch_weight")),
        *_catch_scale(run),
        *fit_charts.fits(run),
        *_residuals(run),
        *generic_charts.of_run(run, ("catchability", "observation_sd")),
        *stock_charts.catch_charts(run),
    ):
        is_main = chart.name.startswith(("f_bar-by-year", "fit-tagging_f"))
        yield replace(chart, is_detail=not is_main)
