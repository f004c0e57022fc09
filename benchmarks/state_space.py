"""The state-space model: its speed, how that grows with the years, and its bias and coverage."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import fishdb
from benchmarks.measuring import Line, at_most, cpu_time, medians, peak_megabytes
from benchmarks.studies import Scores, of_all_studies, past_run, score, tags_input
from estimators.errors import FitError
from estimators.simulation import scenarios
from estimators.simulation.stocks import SimulatedStock, with_noise
from estimators.tagging.tag_return.as_input import as_tagging_f
from tests.support import NORTH_SEA, OUTSIDE_DATA, make_input

CATCH_CV = 0.2
TAGGING_CV = 0.2
TAGGED_FISH = 10_000
F_BAR_AGES = (2, 4)
F_GROUPS = [1, 2, 3, 4, 5]
"""The oldest two ages share an F in truth. With tagging F the default would part them."""

LINEAR_WITHIN = 1.25
SURVEYS, CELLS, TAG_RETURN = TUNINGS = ("two surveys", "a table of tagging F", "a `tag-return` run")


def against_scca() -> Iterator[Line]:
    """Whole runs, from reading the data to storing the estimates with their standard errors."""
    if not (folder := OUTSIDE_DATA / "real/lowestoft/nscod").exists():
        return
    with fishdb.init("fishdb.sqlite") as archive, threadpool_limits(1):
        archive.add_stock("cod")
        archive.import_file("lowestoft", folder, stock="cod")
        inputs = {"index": "*", "weights": "stock", "maturity": "default"}
        run = partial(archive.run, stock="cod", inputs=inputs)
        separable = NORTH_SEA["nscod"] | {"catch_cv": 0.25, "index_cv": 0.4}
        fits = {
            "`scca`": partial(run, "scca", parameters=separable),
            "by default": partial(run, "state-space"),
            "with its `model.cfg`": partial(
                run, "state-space", settings=OUTSIDE_DATA / "peers/state-space/nscod/model.cfg"
            ),
        }
        costs = medians({name: partial(cpu_time, fit) for name, fit in fits.items()}, 7)
    baseline = costs.pop("`scca`")
    for name, cost in costs.items():
        yield at_most(f"`state-space` on North Sea cod, {name}", cost, baseline, "`scca`", 3)


def simulated_inputs(
    rng: np.random.Generator, stock: SimulatedStock, tuning: str
) -> dict[str, Any]:
    numbers = with_noise(rng, stock.catch("harvest"), CATCH_CV)
    inputs: dict[str, Any] = {
        "catch": make_input("catch-at-age", stock.table(number=numbers), component="harvest"),
        "weights": make_input("weight-at-age", stock.table(weight=scenarios.WEIGHT), unit="kg"),
        "maturity": make_input("maturity", stock.table(proportion=scenarios.MATURITY)),
    }
    if tuning == SURVEYS:
        inputs["index"] = [
            make_input("index", stock.table(value=values), name, timing=scenarios.SURVEYS[name][0])
            for name, values in scenarios.surveys_of(rng, stock).items()
        ]
    elif tuning == CELLS:
        rates = stock.table(f=with_noise(rng, stock.f, TAGGING_CV), cv=TAGGING_CV)
        inputs["tagging_f"] = make_input("tagging-f", rates)
    else:
        tagged = past_run(
            "tag-return",
            tags_input(scenarios.tags_of(rng, stock, TAGGED_FISH)),
            reporting_rate=scenarios.REPORTING_RATE,
            reference_age=4,
            plus_age=int(stock.ages[-1]),
        )
        inputs["tagging_f"] = as_tagging_f("tags", tagged)
    return inputs


def more_years() -> Iterator[Line]:
    fits = {}
    for years in (40, 120, 400):
        rng = np.random.default_rng(1)
        stock = scenarios.self_renewing_stock(rng, np.full(years, 0.4), 2025 - years // 2)
        fits[years] = partial(past_run, "state-space", simulated_inputs(rng, stock, SURVEYS))
    with threadpool_limits(1):
        costs = medians({str(years): partial(cpu_time, fit) for years, fit in fits.items()})
        memory = {years: peak_megabytes(fit) for years, fit in fits.items()}
    fewest, *others = fits
    for years in others:
        work, baseline = f"`state-space` on {years} years", f"{fewest} years"
        most, ratio = LINEAR_WITHIN * years / fewest, memory[years] / memory[fewest]
        yield at_most(work, costs[str(years)], costs[str(fewest)], baseline, most)
        measured = f"{memory[years]:.3g} MB: {ratio:.2g} × {baseline} ({memory[fewest]:.3g} MB)"
        yield Line("its memory", measured, f"at most {most:.2g} ×", ratio <= most)


def one_stock(tuning: str, _: None, seed: int) -> Scores:
    """A seed gives the same stock and catch, whatever tunes the fit. `fate` is whether the fit
    failed, and whether it had a warning. The warning `correlated` is left out, as the table's
    errors are truly independent."""
    rng = np.random.default_rng(seed)
    stock = scenarios.state_space_stock(rng)
    try:
        inputs = simulated_inputs(rng, stock, tuning)
        run = past_run("state-space", inputs, f_groups=F_GROUPS, f_bar_ages=F_BAR_AGES)
    except FitError:
        return {"ssb": np.empty((2, 0)), "f_bar": np.empty((2, 0)), "fate": np.array([[1], [0]])}
    first, last = F_BAR_AGES
    return {
        "ssb": score(run, "ssb", stock.n @ (scenarios.WEIGHT * scenarios.MATURITY)),
        "f_bar": score(run, "f_bar", stock.f[:, first - 1 : last].mean(axis=1)),
        "fate": np.array([[0], [bool(set(run.warning_codes) - {"correlated"})]]),
    }


def study() -> Iterator[Line]:
    for tuning in TUNINGS:
        scores = of_all_studies(partial(one_stock, tuning))
        failed, warned = fate = scores.pop("fate")
        yield Line(
            f"`state-space` on {tuning}",
            f"of {fate.shape[1]} fits {failed.sum()} failed, and {warned.sum()} had a warning",
        )
        for quantity, (errors, is_covered) in scores.items():
            bias, coverage = np.median(errors), is_covered.mean()
            line = Line(
                f"its `{quantity}`",
                f"median error {bias:+.1%}, median absolute error {np.median(np.abs(errors)):.1%}, "
                f"coverage {coverage:.1%} of {len(errors):,}",
            )
            is_met = bool(abs(bias) < 0.03 and 0.9 <= coverage <= 0.98)
            yield (
                line._replace(goal="within 3%; 90–98%", is_met=is_met)
                if tuning == SURVEYS
                else line
            )
