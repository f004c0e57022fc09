"""The simulated stock of two fleets, as inputs with their true errors."""

import numpy as np

from estimators.simulation import fleets
from estimators.simulation.stocks import with_noise
from tests.support import make_input

TAGGING_CV = 0.2
SETTINGS = {
    "m": fleets.M,
    "selectivity": "logistic",
    "catch_cv": {name: fleets.CATCHES[name][0] for name in ("trawl", "anglers")},
    "discard_cv": fleets.CATCHES["anglers-discards"][0],
    "recruit_cv": fleets.RECRUIT_CV,
    "f_bar_ages": (3, 5),
}


def by_age(kind, name, column, values, **attributes):
    rows = {"age": fleets.AGES, "is_plus": fleets.AGES[-1] == fleets.AGES, column: values}
    return make_input(kind, rows, name, **attributes)


def _ages(stock, name, sample, **attributes):
    rows = stock.table(frequency=sample.counts, sample_size=sample.counts.sum(1)[:, None])
    return make_input("age-composition", rows, name, **attributes)


def simulated(seed, years=10, tuning="surveys"):
    """A stock, and its inputs by role."""
    rng = np.random.default_rng(seed)
    stock = fleets.two_fleet_stock(rng, years)
    released = {"fleet": "anglers", "release_mortality": fleets.RELEASE_MORTALITY}
    inputs = {
        "totals": [],
        "compositions": [],
        "released": by_age("released-share", "anglers", "share", fleets.RELEASED, **released),
        "weights": by_age("weight-at-age", "stock", "weight", fleets.WEIGHT, unit="kg"),
        "catch_weights": by_age("weight-at-age", "catch", "weight", fleets.WEIGHT, unit="kg"),
        "maturity": by_age("maturity", "default", "proportion", fleets.MATURITY),
    }
    for name, sample in fleets.sampled_catches(rng, stock).items():
        fleet, _, is_discarded = name.partition("-")
        part = {"fleet": fleet, "component": "release-deaths" if is_discarded else "harvest"}
        rows = {"year": stock.years, "weight": sample.totals}
        inputs["totals"].append(make_input("annual-catch", rows, name, unit="kg", **part))
        inputs["compositions"].append(_ages(stock, name, sample, **part))
    if tuning == "tagging":
        rows = stock.table(f=with_noise(rng, fleets.landed_f(stock), TAGGING_CV), cv=TAGGING_CV)
        inputs["tagging_f"] = make_input("tagging-f", rows)
    if tuning == "surveys":
        inputs["index"] = []
        for name, sample in fleets.sampled_surveys(rng, stock).items():
            timing, _, cv, _ = fleets.SURVEYS[name]
            rows = {"year": stock.years, "value": sample.totals, "cv": cv}
            inputs["index"].append(
                make_input("index", rows, name, timing=timing, measures="numbers")
            )
            inputs["compositions"].append(_ages(stock, name, sample, fleet=name, describes="index"))
    return stock, inputs


def truth_of(stock):
    return {"ssb": fleets.spawning_stock(stock), "f_bar": stock.f[:, 2:5].mean(axis=1)}
