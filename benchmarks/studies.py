"""Bias and interval coverage over many simulated studies with known truth."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.measuring import Line
from estimators import registry
from estimators.common.checks import checked_estimate
from estimators.contract import RUN_KIND, Input, Inputs, PastRun
from estimators.simulation import scenarios
from estimators.simulation.stocks import with_noise
from estimators.tagging.tag_return.as_input import as_tagging_f
from fishdb.jobs.runs.workers import Workers
from tests.support import make_input

STUDIES = 200
TAGGED_FISH = 6000
Scores = dict[str, np.ndarray]
"""For each thing estimated: its relative errors, and whether each interval held the truth.
For each fit: whether it had no warning."""
UNWARNED = "fits with no warning"


def past_run(name: str, inputs: dict[str, Input], **parameters: Any) -> PastRun:
    estimator = registry.load(name)
    given = estimator.parameters(m=scenarios.M, **parameters)
    result = checked_estimate(estimator, Inputs.of(**inputs), given)
    warned = tuple(warning.code for warning in result.warnings if warning.level == "warning")
    parameters = given.model_dump() | result.resolved
    return PastRun(name, parameters, result.estimates, result.covariance, warned)


def score(run: PastRun, quantity: str, truth: Any) -> np.ndarray:
    """Each estimate's relative error, and whether its interval holds the truth."""
    rows = run.estimates[run.estimates["quantity"] == quantity]
    rows = rows[rows["series"].isna()] if rows["series"].isna().any() else rows
    is_covered = (rows["lower"] <= np.ravel(truth)) & (np.ravel(truth) <= rows["upper"])
    return np.array([rows["value"] / np.ravel(truth) - 1, is_covered])[:, rows["se"].notna()]


def tags_input(events: pd.DataFrame) -> dict[str, Input]:
    return {"tags": make_input("tag-events", events.drop(columns="exact_age"))}


def of_all_studies(study: Callable[[None, int], Scores]) -> Scores:
    scores = list(Workers(2).map(study, None, range(STUDIES)))
    return {name: np.hstack([each[name] for each in scores]) for name in scores[0]}


def one_tag_study(_: None, seed: int) -> Scores:
    rng = np.random.default_rng(seed)
    tags = tags_input(scenarios.recaptured_fish(rng, 9000))
    scores = {}
    for days in (1, 30):
        run = past_run("recapture-mortality", tags, min_days=days)
        assert run.estimates.query("quantity == 'events'")["value"].item() >= 5000
        scores[f"`z_star`, `min_days` {days}"] = score(run, "z_star", scenarios.Z_STAR)
    run = past_run(
        "recovery-rates",
        tags_input(scenarios.domed_fishery(rng, 18_000, 0.3, 1, 0.2)),
        end="2015-06-30",
    )
    assert run.estimates.query("quantity == 'recovered'")["value"].item() >= 5000
    return scores | {
        "`f_corrected`": score(run, "f_corrected", 0.3),
        "`e_corrected`": score(run, "e_corrected", 0.2),
    }


def tag_estimators() -> Iterator[Line]:
    """Bias and coverage of recapture-mortality and recovery-rates, on simulated tags."""
    for name, (errors, is_covered) in of_all_studies(one_tag_study).items():
        bias, coverage = errors.mean(), is_covered.mean()
        is_met = bool(abs(bias) < 0.03 and 0.92 <= coverage <= 0.98)
        yield Line(
            name, f"mean bias {bias:+.1%}, coverage {coverage:.1%}", "under 3%; 92–98%", is_met
        )


def one_chain(_: None, seed: int) -> Scores:
    rng = np.random.default_rng(seed)
    stock, events = scenarios.tagged_stock(rng, TAGGED_FISH)
    numbers = with_noise(rng, stock.catch("harvest"), 0.2)
    catch = {"catch": make_input("catch-at-age", stock.table(number=numbers), component="harvest")}
    tagged = past_run(
        "tag-return", tags_input(events), reporting_rate=scenarios.REPORTING_RATE, reference_age=3
    )
    rates = as_tagging_f("tags", tagged)
    abundance = past_run(
        "tagging-abundance", catch | {"tagging_f": rates}, interval="covariance", catch_cv=0.2
    )
    table = make_input("tagging-f", rates.rows[["year", "age", "is_plus", "f", "f_adjusted", "cv"]])
    fits = {
        "log F": past_run("scca", catch | {"tagging_f": rates}, reference_age=3),
        "F": past_run(
            "scca", catch | {"tagging_f": rates}, reference_age=3, tagging_scale="natural"
        ),
        "log F as independent cells": past_run(
            "scca", catch | {"tagging_f": table}, reference_age=3
        ),
        "tagging N": past_run(
            "scca",
            catch | {"tagging_n": Input("n", RUN_KIND, abundance.estimates)},
            reference_age=3,
            flat_from=6,
        ),
    }
    truth = {"f": stock.f, "selectivity": scenarios.HARVEST_SELECTIVITY, "n": stock.n}
    # The default plus group may begin above the stock's, whose F holds for all older fish.
    ages = np.minimum(np.arange(tagged.parameters["plus_age"]), len(stock.ages) - 1)
    scores = {
        f"`tag-return`: `{q}`": score(tagged, q, truth[q][..., ages]) for q in ("f", "selectivity")
    }
    for name, fit in (("`tag-return`", tagged), ("`scca` on log F", fits["log F"])):
        scores[f"{name}: {UNWARNED}"] = np.array([not fit.warning_codes])
    scores["`tagging-abundance` on it: `n`"] = score(abundance, "n", stock.n)
    return scores | {
        f"`scca` on {name}: `{q}`": score(fit, q, truth[q])
        for name, fit in fits.items()
        for q in truth
    }


def chain() -> Iterator[Line]:
    """Bias and coverage of tag-return and of the assessments built on it, on simulated stocks."""
    for name, found in of_all_studies(one_chain).items():
        if name.endswith(UNWARNED):
            share = found.mean()
            yield Line(name, f"{share:.1%} of {len(found)}", "at least 95%", bool(share >= 0.95))
            continue
        errors, is_covered = found
        bias, coverage = np.median(errors), is_covered.mean()
        measured = (
            f"median bias {bias:+.1%}, median error {np.median(np.abs(errors)):.1%}, coverage "
            f"{coverage:.1%}"
        )
        if name.startswith(("`tag", "`scca` on log F:")):
            yield Line(
                name,
                measured,
                "under 5%; 90–98%",
                bool(abs(bias) < 0.05 and 0.9 <= coverage <= 0.98),
            )
        else:
            yield Line(name, measured)
