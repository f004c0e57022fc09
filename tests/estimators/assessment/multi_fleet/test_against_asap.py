"""The model on its own inputs, against what the ASAP 3 program gives for the same files."""

import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from estimators.assessment.multi_fleet.fitting import fit
from estimators.result import Result
from tests.estimators.assessment.multi_fleet.asap_problems import read_problem
from tests.support import outside_file

LONG = (
    "atlantic_herring",
    "edited_constants_and_penalties",
    "edited_index_options",
    "plaice",
    "pollock",
    "simulated_logistic",
    "snema_winter_flounder",
)
CASES = ["gom_cod", "edited_age_ranges", *(pytest.param(c, marks=pytest.mark.long) for c in LONG)]
QUANTITIES = {"ssb": "ssb", "mean_f": "f_report", "recruits": "recruits"}


@cache
def fitted(case):
    folder = outside_file(f"peers/multi-fleet/{case}")
    (path,) = folder.glob("*.[dD][aA][tT]")
    return fit(read_problem(path)), json.loads((folder / "expected.json").read_text("utf-8"))


@pytest.mark.parametrize("case", CASES)
def test_estimates(case):
    solution, expected = fitted(case)
    assert not solution.fit.is_unsettled.any()
    for ours, theirs in QUANTITIES.items():
        assert getattr(solution.stock, ours) == pytest.approx(expected[theirs], rel=1e-4)
    curve, theirs = solution.stock.stock_recruit, expected["stock_recruit"]
    assert [curve.alpha, curve.unfished_ssb, curve.steepness] == pytest.approx(
        [theirs[f"SR.{name}"] for name in ("alpha", "S0", "steepness")], rel=1e-4
    )
    # Beta goes with 1 − steepness, which for pollock has a digit fewer.
    assert curve.beta == pytest.approx(theirs["SR.beta"], rel=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_the_objective_and_its_parts(case):
    solution, expected = fitted(case)
    assert solution.fit.value == pytest.approx(expected["objective"], abs=0.01)
    assert solution.parts | {"F.penalty": 0} == pytest.approx(expected["components"], abs=0.01)


@pytest.mark.parametrize("case", [c for c in CASES if "pollock" not in getattr(c, "values", ())])
def test_standard_errors(case):
    """Every error that is given is ASAP's. ASAP gives none for pollock."""
    solution, expected = fitted(case)
    for ours, theirs in QUANTITIES.items():
        se = solution.fit.se(getattr(solution.traced, ours))
        is_given = ~np.isnan(se)
        assert is_given[solution.problem.years >= 2000 * (case == "plaice" and ours == "ssb")].all()
        assert se[is_given] == pytest.approx(np.array(expected[f"{theirs}_se"])[is_given], rel=1e-3)


@pytest.mark.parametrize("case", CASES)
def test_francis_multipliers(case):
    """ASAP takes a year with a sample size but no ages for a mean age of zero. We leave it out."""
    solution, expected = fitted(case)
    objective, stock, multipliers = solution.objective, solution.stock, solution.francis_multipliers
    for name, samples, numbers, ours in (
        ("catch", objective.landings, stock.landings, multipliers.landings),
        ("discard", objective.discards, stock.discards, multipliers.discards),
        ("index", objective.indices, stock.index_numbers, multipliers.indices),
    ):
        age = solution.problem.ages
        for at, shares in enumerate(samples.predicted_shares(numbers)):
            theirs, size = expected["francis_multipliers"][name][at], samples.sample_size[at]
            if not samples.has_ages[at].any():
                assert np.isnan(ours[at]) and theirs == 1
            elif (samples.has_ages[at] == (size > 0)).all():
                assert ours[at] == pytest.approx(theirs, rel=1e-4)
            else:
                mean = shares @ age
                errors = (samples.shares[at] @ age - mean) / np.sqrt(shares @ age**2 - mean**2)
                errors *= np.sqrt(size)
                assert 1 / errors[size > 0].var(ddof=1) == pytest.approx(theirs, rel=1e-4)
                assert 1 / errors[samples.has_ages[at]].var(ddof=1) == pytest.approx(ours[at])


def test_fish_that_no_data_see_are_named_and_give_no_errors():
    """Cod's plus group of the first year is hidden by leaving the oldest age out of all data."""
    problem = fitted("gom_cod")[0].problem

    def younger(parts):
        return tuple(replace(part, has_age=part.has_age & (problem.ages < 9)) for part in parts)

    first_year = replace(
        problem.first_year, deviations=replace(problem.first_year.deviations, emphasis=0)
    )
    solution = fit(
        replace(
            problem,
            fleets=younger(problem.fleets),
            indices=younger(problem.indices),
            first_year=first_year,
        )
    )
    solution.fit.warn(result := Result())
    (message,) = [each.message for each in result.warnings if each.code == "not-identifiable"]
    assert "n_deviation[1982,9]" in message
    assert solution.stock.n[0, -1] == pytest.approx(first_year.guesses[-1], rel=1e-12)
    assert np.isnan(solution.fit.se(solution.traced.ssb)[:10]).all()
    assert (solution.fit.se(solution.traced.recruits) > 0).all()
