"""The mathematics against SAM 0.12.0, on the data as SAM's reader prepared them."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from estimators.assessment.state_space.solving.fitting import fit
from tests.estimators.assessment.state_space.sam_cases import sam_json, sam_problem, sam_table

CASES = [
    "nscod",
    "nscod_default",
    "nscod_options",
    "nsher",
    "nsher_default",
    "nsher_ricker",
    "codIN3Ben",
    "bfte2014",
    "neaHaddock_core",
    "neaHaddock_bevholt",
    "mack_notags",
]


@cache
def solution_of(case):
    return fit(sam_problem(case))


def summaries(solution):
    (f_bar,) = solution.log_f_bar.values()
    totals = {"ssb": solution.log_ssb, "tsb": solution.log_biomass}
    return {"fbar": f_bar, "rec": solution.log_recruits, **totals}


@pytest.mark.parametrize("case", CASES)
def test_the_log_likelihood_is_sams(case):
    expected = sam_json(case, "fit")["log_likelihood"]
    assert solution_of(case).log_likelihood == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_n_f_and_their_summaries_are_sams(case):
    solution, summary = solution_of(case), sam_table(case, "summary")
    for name, logs in (("n_at_age", solution.log_n), ("f_at_age", solution.log_f)):
        expected = sam_table(case, name).set_index("year").fillna(0)
        np.testing.assert_allclose(np.exp(logs.value), expected, rtol=1e-4)
    for name, logs in summaries(solution).items():
        np.testing.assert_allclose(np.exp(logs.value), summary[name], rtol=1e-4)


@pytest.mark.parametrize("case", CASES)
def test_the_standard_errors_are_sams(case):
    summary = sam_table(case, "summary")
    for name, logs in summaries(solution_of(case)).items():
        expected = np.log(summary[f"{name}_high"] / summary[f"{name}_low"]) / 4
        np.testing.assert_allclose(logs.se, expected, rtol=0.01)


def test_only_the_distance_that_sam_cannot_identify_is_a_warning():
    found = {
        case: [(warning.code, warning.parameters) for warning in solution_of(case).warnings]
        for case in CASES
        if solution_of(case).warnings
    }
    assert found == {"nscod_options": [("not-identifiable", ("log_distance[0]",))]}


def cods_residuals(solution):
    table = sam_table("nscod", "osa_residuals")
    cells = zip(table.fleet - 1, table.year - 1963, table.age - 1, strict=True)
    return table.assign(ours=[solution.sources[f].one_step[y, a] for f, y, a in cells])


def test_cods_exact_one_step_residuals_are_sams_but_for_two():
    table = cods_residuals(fit(replace(sam_problem("nscod"), residuals="exact")))
    assert np.flatnonzero(table.ours.isna()).tolist() == [*range(6), *range(7, 12), 17]
    gaps = (table.ours - table.residual).abs()
    # Both are catches. That of age 6 in 1965 is row 17, which has no residual here.
    differing = table[gaps > 1e-5][["fleet", "year", "age"]].to_numpy().tolist()
    assert differing == [[1, 1964, 1], [1, 1965, 5]]
    assert table.loc[17, ["fleet", "year", "age"]].tolist() == [1, 1965, 6]


def test_cods_linearised_residuals_are_near_sams():
    table = cods_residuals(solution_of("nscod")).dropna()
    assert (table.ours - table.residual).abs().median() < 0.03
    assert table.ours.corr(table.residual) > 0.99
