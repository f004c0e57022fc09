from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.errors import InputError
from tests.estimators.helpers import file_input, run
from tests.support import ROOT, make_input, outside_file

PEER_ROWS = {
    "regression": "catchCurve_unweighted",
    "weighted-regression": "catchCurve_weighted",
    "chapman-robson": "crcb",
    "poisson": "pois",
}


@pytest.mark.parametrize("method", PEER_ROWS)
def test_peers(method):
    expected = pd.read_csv(outside_file("peers/catch-curve/expected.csv"))
    rows = expected[expected.method == PEER_ROWS[method]]
    assert len(rows) >= 10
    for peer in rows.itertuples():
        catch = file_input(
            "catch-at-age",
            outside_file(f"peers/catch-curve/{peer.dataset}.csv"),
            constant={"year": "2000"},
        )
        outcome = run(
            "catch-curve",
            {"catch": catch},
            method=method,
            first_age=peer.first_age,
            last_age=peer.last_age,
        )
        (ours,) = outcome.rows("z").itertuples()
        assert (ours.value, ours.se) == pytest.approx(
            (peer.z, peer.se), abs=1e-4 if method == "poisson" else 1e-6
        ), peer
        if not np.isnan(peer.lower):
            assert (ours.lower, ours.upper) == pytest.approx((peer.lower, peer.upper), abs=1e-6), (
                peer
            )


@pytest.mark.parametrize(
    ("first_ages", "count", "quartiles"),
    [(("mode", "mode+1"), 265, [0.42, 0.60, 0.77]), ((3, 4), None, [0.41, 0.54, 0.76])],
)
def test_vermilion_snapper(first_ages, count, quartiles):
    found = []
    for fleet in ("handline", "headboat", "general_rec"):
        catch = file_input(
            "age-composition", outside_file(f"real/age-compositions/vermilion_snapper_{fleet}.csv")
        )
        for by, first_age, zeros in product(("year", "cohort"), first_ages, ("drop", "add")):
            settings = {
                "by": by,
                "first_age": first_age,
                "zeros": zeros,
                "last_year": 2007,
                "plus_age": 12,
            }
            found += list(
                run("catch-curve", {"catch": catch}, replay=False, **settings).values("z")
            )
    assert count in (None, len(found))
    assert np.quantile(found, [0.25, 0.5, 0.75]) == pytest.approx(quartiles, abs=0.005)


def steady(z, years=range(2000, 2012), ages=range(1, 9)):
    rows = pd.DataFrame(product(years, ages), columns=["year", "age"])
    return rows.assign(number=1e6 * np.exp(-z * rows.age))


@settings(max_examples=15)
@given(
    st.floats(0.3, 1.5),
    st.sampled_from(["year", "cohort", "pooled"]),
    st.sampled_from(list(PEER_ROWS)),
)
def test_an_exact_decline_gives_its_z(z, by, method):
    catch = make_input(
        "catch-at-age", steady(z, range(2000, 2003), range(1, 41)).eval("number = number * 1e30")
    )
    if by == "cohort" and method in ("chapman-robson", "poisson"):
        catch = make_input(
            "catch-at-age", steady(z, range(2000, 2040), range(1, 41)).query("year - age == 1999")
        )
    outcome = run("catch-curve", {"catch": catch}, by=by, method=method, m=0.1, first_age=1)
    assert np.allclose(outcome.values("z"), z, rtol=1e-3)
    assert np.allclose(outcome.values("f"), z - 0.1, rtol=1e-3)


def test_changing_sample_sizes_do_not_pass_for_mortality():
    rows = steady(0.6).rename(columns={"number": "frequency"})
    catch = make_input("age-composition", rows.assign(sample_size=1000 * 2.0 ** (rows.year - 2000)))
    assert np.allclose(
        run("catch-curve", {"catch": catch}, by="cohort", method="weighted-regression").values("z"),
        0.6,
    )


def test_gaps_zeros_and_missing_cells_are_counted():
    rows = steady(0.5).query("year != 2003").drop(index=2)
    rows.loc[rows.year == 2005, "number"] = 0.0
    outcome = run("catch-curve", {"catch": make_input("catch-at-age", rows)})
    assert len(outcome.values("z")) == 10
    assert np.allclose(outcome.values("z"), 0.5)
    assert "missing: 2000 age 3" in outcome.messages
    assert "under 3 ages: 2005" in outcome.messages


def test_zeros_add_half_the_smallest_value():
    catch = make_input(
        "catch-at-age", {"year": 2000, "age": [1, 2, 3, 4], "number": [40.0, 10, 0, 2]}
    )
    slope = np.polyfit([1, 2, 3, 4], np.log([41, 11, 1, 3]), 1)[0]
    assert run("catch-curve", {"catch": catch}, zeros="add").one("z") == pytest.approx(-slope)


@pytest.mark.parametrize("method", list(PEER_ROWS)[1:])
@pytest.mark.parametrize(
    ("kind", "column"), [("age-composition", "frequency"), ("catch-at-age", "number")]
)
def test_proportions_are_refused_where_counts_are_needed(method, kind, column):
    catch = make_input(kind, {"year": 2000, "age": [1, 2, 3], column: [0.6, 0.3, 0.1]})
    with pytest.raises(InputError, match="needs counts"):
        run("catch-curve", {"catch": catch}, method=method)


def test_a_single_age_is_refused():
    with pytest.raises(InputError, match="at least two ages"):
        run("catch-curve", {"catch": make_input("catch-at-age", steady(0.5, ages=[3]))})


@pytest.mark.parametrize("method", ["chapman-robson", "poisson"])
@pytest.mark.parametrize("has_plus", [True, False])
@pytest.mark.parametrize(("z", "is_truncated"), [(0.4, True), (0.8, False)])
def test_fish_that_outlive_the_curve_are_warned_of(method, has_plus, z, is_truncated):
    rows = steady(z, [2000], range(2, 8 + has_plus)).eval("is_plus = age == 8")
    rows.loc[rows.is_plus, "number"] /= 1 - np.exp(-z)
    outcome = run("catch-curve", {"catch": make_input("catch-at-age", rows)}, method=method)
    assert ("truncated" in outcome.codes) == is_truncated


def catch_rates(times=1, **attributes):
    rows = pd.read_csv(ROOT / "tests/cases/runs/catch-rates.csv").eval("number = number * @times")
    return {"catch": make_input("catch-at-age", rows, **attributes)}


def test_catch_rates_are_refused_where_counts_are_needed():
    with pytest.raises(InputError, match="not counts"):
        run("catch-curve", catch_rates(), method="chapman-robson")


def test_catch_rates_give_their_z_by_regression():
    assert run("catch-curve", catch_rates()).one("z") == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    ("catch", "is_warned"),
    [(catch_rates(multiplier=1000), False), (catch_rates(77.7), False), (catch_rates(10), True)],
)
def test_scaled_counts_are_fitted_and_warned_of_only_where_few(catch, is_warned):
    outcome = run("catch-curve", catch, method="chapman-robson")
    assert ("not-counts" in outcome.codes) == is_warned
