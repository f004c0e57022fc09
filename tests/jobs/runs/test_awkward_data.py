"""Small, gappy data give numbers or a plain refusal: never a bug's error, nor a broken figure."""

import os
import random
import re
from itertools import product

import pandas as pd
import pytest

import fishdb
from fishdb.report.figures import choosing
from fishdb.report.shown_run import ShownRun
from tests.support import behind_our_back

CASES = int(os.environ.get("FISHDB_FUZZ_CASES", "80")) // 8
YEARS = {"first_year": [2001], "last_year": [2002, 2030], "plus_age": [1, 2, 3]}
SSB = {"weights": ["default"], "maturity": ["default"]}
CALLS = {
    "tagging-abundance": (
        {"selectivity": ["harvest"]},
        {},
        YEARS
        | {
            "interval": ["inverted", "bootstrap"],
            "equation": ["ratio"],
            "release_mortality": [0, 0.2],
        },
    ),
    "vpa": (
        SSB,
        {"terminal_f": 0.5},
        YEARS
        | {
            "equation": ["baranov"],
            "reference_age": [1, 2, 4],
            "ratio_age": [1, 2],
            "terminal_ratios": [{"3": 0.5}],
            "oldest_f": [0.2],
            "terminal_f": [{"2": 1, "4": 0.1}, 30],
            "separable_years": [2],
        },
    ),
    "release-ages": ({}, {"release_mortality": 0.1}, YEARS),
    "catch-curve": (
        {"natural_mortality": ["default"]},
        {},
        YEARS
        | {
            "by": ["cohort", "pooled"],
            "first_age": ["peak", "peak+1", "mode+1"],
            "zeros": ["add"],
            "min_points": [2],
            "method": ["weighted-regression", "chapman-robson", "poisson"],
        },
    ),
    "scca": (
        SSB | {"index": ["default"], "tagging_f": ["default"], "selectivity": ["harvest"]},
        {},
        YEARS
        | {
            "selectivity_periods": [[2000, 2002]],
            "flat_from": [1, 3],
            "tagging_scale": ["natural"],
        },
    ),
    "tag-summary": ({}, {}, {}),
    "recapture-mortality": (
        {},
        {},
        {
            "sigma": [0.2],
            "min_days": [0, 200],
            "repeats": ["single", "first-last"],
            "pool": [["2000-2001"]],
            "length_below": [40],
            "end": ["2001-06-30"],
            "start": ["2001-01-01"],
            "m": [0],
        },
    ),
    "recovery-rates": (
        {},
        {},
        {"by": ["age"], "end": ["2001-06-30"], "reporting_rate": [0.1], "reference_age": [2]},
    ),
    "tag-return": (
        {},
        {"reporting_rate": 0.8, "reference_age": 2},
        YEARS
        | {
            "m": ["estimate", 0],
            "mixing": ["incomplete"],
            "release_mortality": [0.1],
            "selectivity_periods": [[2000, 2002]],
            "end": ["2001-06-30"],
            "reporting_rate": ["estimate"],
        },
    ),
}


def fill(archive, stock, rng):
    years, ages = (
        range(2000, 2000 + rng.choice([1, 2, 4, 6, 6])),
        range(1, 1 + rng.choice([1, 2, 4, 5, 5])),
    )
    holes, zeros, has_plus = rng.choice([0, 0, 0.15]), rng.choice([0, 0.1, 0.5]), rng.random() < 0.6

    def load(kind, frame, dataset=None, **attributes):
        archive.import_file(
            kind, pd.DataFrame(frame), stock=stock, dataset=dataset, attributes=attributes
        )

    def table(column, scale, **more):
        cells = [
            cell for at, cell in enumerate(product(years, ages)) if not at or rng.random() >= holes
        ]
        return [
            {
                "year": y,
                "age": a,
                "is_plus": has_plus and a == ages[-1],
                column: (rng.random() >= zeros) * rng.random() * scale,
                **more,
            }
            for y, a in cells
        ]

    load("catch-at-age", table("number", 1000), component="harvest")
    load("index", table("value", 10), timing=0.5)
    load(
        "tagging-f",
        table("f", 1, f_adjusted=1.0, cv=rng.choice([0.2, 0, None])),
        release_mortality=0.1,
    )
    load("annual-catch", {"year": years, "number": 50}, component="releases")
    load("natural-mortality", {"m": [0.2]})
    load("weight-at-age", {"age": ["1+"], "weight": 1})
    load("maturity", {"age": ["1+"], "proportion": 1})
    for name in ("harvest", "releases"):
        values = [rng.choice([1, 0.5, 0.5, 0]) for _ in ages]
        load(
            "selectivity",
            {"first_year": 2000, "last_year": 2010, "age": ages, "selectivity": values, "cv": 0.1},
            name,
            component=name,
        )
    events = []
    for tag in range(rng.choice([1, 3, 40, 40])):
        day = pd.Timestamp("2000-01-01") + pd.Timedelta(days=rng.randrange(365 * len(years)))
        events.append((tag, "release", day, None, rng.choice([30, 50, None]), rng.choice(ages)))
        while rng.random() < 0.5:
            day += pd.Timedelta(days=rng.choice([0, 1, 30, 400]))
            events.append(
                (
                    tag,
                    "recapture",
                    day,
                    rng.choice(["harvested", "released", None]),
                    rng.choice([45, None]),
                    None,
                )
            )
    load(
        "tag-events",
        pd.DataFrame(events, columns=["tag", "event", "date", "fate", "length", "age"]),
    )


def some(options, rng, chance):
    return {name: rng.choice(values) for name, values in options.items() if rng.random() < chance}


@pytest.mark.parametrize("seed", range(CASES))
def test_every_estimator(local, seed):
    rng, outcomes = random.Random(seed), []
    fill(local, "cod", rng)
    for estimator, (roles, needed, options) in list(CALLS.items()) * 2:
        call = {"inputs": some(roles, rng, 0.6), "parameters": needed | some(options, rng, 0.2)}
        try:
            (run,) = local.sweep(estimator, {}, stock="cod", **call)
        except fishdb.InvalidInputError:
            continue
        outcomes.append(run.status)
        assert not re.match(r"\w+Error:|.* gave ", run.error or ""), (estimator, call, run.error)
        assert local.replay(run).matches, (estimator, call)
        with behind_our_back(None) as connection:
            found = choosing.of_run(ShownRun.find(connection, run.run_id))
        assert run.error or rng.choice(found).figure().axes, (estimator, call)
    assert "succeeded" in outcomes
