"""eqsim against ICES's EqSim, on North Sea saithe. Each tolerance is the case's own."""

import json

import pandas as pd
import pytest

from estimators.result import Result
from tests.estimators.advice.known_stock import assessment, points_of
from tests.estimators.helpers import run
from tests.support import make_input, outside_file

pytestmark = pytest.mark.long


def case():
    return json.loads(outside_file("peers/projections/eqsim-saithe.json").read_text("utf-8"))


def saithe(before_spawning=0.0):
    """The inputs of the case, by role."""
    rows = pd.read_csv(outside_file("peers/projections/eqsim-saithe-assessment.csv"))
    cells = rows[["year", "age"]].assign(is_plus=rows["age"] == rows["age"].max())
    estimates = Result()
    for quantity in ("n", "f"):
        estimates.add(quantity, rows[quantity], **cells)
    timing = dict.fromkeys(("f_before_spawning", "m_before_spawning"), before_spawning)
    weights = {"weights": rows["stock_weight"], "catch_weights": rows["landings_weight"]}
    return {
        "assessment": assessment(estimates.estimates, {"n": ("thousands", None)}),
        "natural_mortality": make_input("natural-mortality", cells.assign(m=rows["m"])),
        "maturity": make_input("maturity", cells.assign(proportion=rows["maturity"], **timing)),
        **{
            role: make_input("weight-at-age", cells.assign(weight=values), role, unit="kg")
            for role, values in weights.items()
        },
    }


def eqsim(inputs, **changed):
    settings = case()["settings"] | {"f_grid": (0, 1.2, 40), "weight_unit": "t"} | changed
    del settings["pairs"]
    return run("eqsim", inputs, replay=False, **settings)


def test_the_points_are_those_of_eqsim():
    outcome, peer = eqsim(saithe()), case()
    found = points_of(outcome) | {
        f"f_at_{risk}_percent_without_rule": outcome.one("f_at_risk", f"{risk}%")
        for risk in (5, 50)
    }
    for name, expected in peer["expected"].items():
        allowed = peer["tolerance"][name]
        if isinstance(allowed, str):
            allowed = expected * float(allowed.rstrip("%")) / 100
        assert found[name] == pytest.approx(expected, abs=allowed), name
    assert not outcome.warned


def test_fp05_with_late_spawning_and_an_error_in_ssb():
    peer, found = case()["late_spawning"], points_of(eqsim(saithe(0.4), ssb_cv=0.2))
    assert found["Fp05"] == pytest.approx(peer["Fp05"], abs=peer["tolerance"])
