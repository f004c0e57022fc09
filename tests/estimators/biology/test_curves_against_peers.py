"""length-weight, growth and maturity-ogive against R, FSA and fishmethods, on real fish."""

import json

import numpy as np
import pandas as pd
import pytest

from estimators.biology.growth.least_squares import from_increments
from tests.estimators.biology.simulated_fish import samples
from tests.estimators.helpers import run, tags_input
from tests.support import outside_file


def case(method, name, length=""):
    expected = json.loads(outside_file("peers/samples/expected.json").read_text())[method][name]
    table = pd.read_csv(outside_file(f"peers/samples/{expected['file']}"))
    if method == "fabens":
        return expected, table
    rows = table.filter(["age", "maturity", "weight_type"])
    rows["length"] = table.filter(like=f"{length}length_").iloc[:, -1]
    for column in table.filter(regex="^weight_k?g$"):
        rows["weight"] = table[column]
    if "sex" in table:
        rows["sex"] = table["sex"].map({"F": "female", "M": "male"})
    if "mature" in table:
        rows["maturity"] = table["mature"].map({0: "immature", 1: "mature"})
    return expected, rows


def assert_matches(outcome, expected, names, series=None):
    for ours, theirs in names.items():
        assert outcome.one(ours, series) == pytest.approx(expected[theirs], rel=1e-4), ours
        if se := expected.get(f"se_{theirs}"):
            assert outcome.values(ours, series, "se") == pytest.approx(se, rel=1e-4), ours


@pytest.mark.parametrize("name", ["bluegill", "bluegill_fork", "ruffe", "sablefish", "haddock"])
def test_length_weight(name):
    expected, rows = case("length_weight", name, "fork_" * name.endswith("fork"))
    types = rows.pop("weight_type") if name == "haddock" else np.full(len(rows), "whole")
    sources = [samples(own, each, weight_type=each) for each, own in rows.groupby(types)]
    ratio = 1.14 if name == "haddock" else None
    outcome = run("length-weight", {"samples": sources}, whole_per_gutted=ratio)
    names = {each: each for each in ("log_a", "b", "sigma", "a_median", "a_mean")}
    assert_matches(outcome, expected, names | {"fish": "n"})


@pytest.mark.parametrize(
    ("name", "parameters", "warned"),
    [
        ("croaker", {}, set()),
        ("croaker_female", {"by_sex": True}, set()),
        ("croaker_male", {"sex": "male"}, set()),
        ("croaker_lognormal", {"errors": "lognormal"}, set()),
        ("pinfish", {}, set()),
        ("pinfish_lognormal", {"errors": "lognormal"}, set()),
        ("pinfish_whole_ages", {"fractional_ages": False}, {"no-asymptote", "low-t0"}),
        ("sablefish_female", {"sex": "female"}, {"low-t0"}),
        ("rock_bass", {}, set()),
    ],
)
def test_growth_from_ages(name, parameters, warned):
    expected, rows = case("growth", name)
    outcome = run("growth", {"samples": samples(rows)}, **parameters)
    sigma = "sigma_log" if "errors" in parameters else "sigma"
    names = {"l_inf": "Linf", "k": "K", "t0": "t0", sigma: "sigma", "fish": "n"}
    assert_matches(outcome, expected, names, "female" if "by_sex" in parameters else None)
    assert outcome.warned == warned


def test_a_flat_surface_gives_as_good_a_fit_and_warns():
    expected, rows = case("growth", "snapper")
    outcome = run("growth", {"samples": samples(rows)})
    assert outcome.one("sigma") == pytest.approx(expected["sigma"], rel=1e-7)
    assert "no-asymptote" in outcome.warned


def test_fabens_from_tag_events():
    expected, table = case("fabens", "rig")
    events = pd.concat(
        table[["tag"]].assign(
            event=event, date=table[f"{event}_date"], length=table[f"{event}_length"]
        )
        for event in ("release", "recapture")
    )
    outcome = run("growth", {"tags": tags_input(events)})
    assert_matches(outcome, expected, {"l_inf": "Linf", "k": "K", "sigma": "sigma", "fish": "n"})
    assert "shrunk (19)" in outcome.messages
    assert not outcome.warned


def test_fabens_from_increments():
    expected, table = case("fabens", "trout")
    first, second, years = table.to_numpy().T
    curve = from_increments(first, years, second - first, np.ones(len(table)))
    theirs = [expected[name] for name in ("Linf", "K", "sigma", "se_Linf", "se_K")]
    assert [curve.l_inf, curve.k, curve.sigma, *curve.errors] == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("by", ["age", "length"])
@pytest.mark.parametrize(("name", "sex"), [("yelloweye", "all"), ("sablefish", "female")])
def test_maturity(name, sex, by):
    expected, rows = case("maturity", f"{name}_{by}")
    outcome = run("maturity-ogive", {"samples": samples(rows)}, mature="mature", by=by, sex=sex)
    names = {each: each for each in ("intercept", "slope", "log_likelihood")}
    assert_matches(outcome, expected, names | {"at_50": "x50", "at_95": "x95", "fish": "n"})
    assert not outcome.warned
