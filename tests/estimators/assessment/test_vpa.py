import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from estimators.simulation.stocks import simulate_stock
from tests.estimators.helpers import file_input, run
from tests.support import ROOT, SEED_DATA, make_input, outside_file

RULES = {"reference_age": 2, "ratio_age": 3, "terminal_ratios": {"4": 0.1}}
OLDEST = {"north": {"1982-2003": 0.05, "2004-2007": 0.001}, "south": 0.05}


def red_drum(region, **parameters):
    inputs = {
        "catch": file_input("catch-at-age", f"red-drum-{region}/removals-at-age.csv"),
        "natural_mortality": file_input("natural-mortality", f"red-drum-{region}/m-vpa.csv"),
    }
    return run(
        "vpa", inputs, **{"terminal_f": 0.5, "oldest_ratio": OLDEST[region], **RULES, **parameters}
    )


@pytest.mark.parametrize(("region", "penalty"), [("north", 94334.14), ("south", 137.939)])
def test_tables_2_3_5_and_6(region, penalty):
    outcome = red_drum(region)
    n, f = (
        pd.read_csv(SEED_DATA / f"red-drum-{region}/published-vpa-{name}.csv", index_col=0)
        for name in "nf"
    )
    assert np.allclose(outcome.matrix("n"), n.iloc[:, :6], atol=1, rtol=0.001)
    assert np.allclose(
        outcome.matrix("f"), f.replace("<0.001", 0.0005).astype(float), atol=0.0006, rtol=0
    )
    assert outcome.one("penalty") == pytest.approx(penalty, rel=1e-5)
    assert "at-bound" in outcome.codes
    assert ("not-converged" in outcome.codes) == (region == "south")


@pytest.mark.parametrize(
    ("region", "totals"),
    [
        ("north", [260236, 260134, 260075, 260039, 186226]),
        ("south", [190324976, 130165753, 99868453, 84549114, 1523653]),
    ],
)
def test_total_abundance_in_1990(region, totals):
    tagging = {
        "1982-1991": 0.08,
        "1992-1998": 0.16,
        "1999-2007": 0.01 if region == "north" else 0.08,
    }
    outcomes = [
        *(red_drum(region, terminal_f=f) for f in (0.25, 0.5, 1, 2)),
        red_drum(region, oldest_ratio=tagging),
    ]
    assert [outcome.values("n_total")[8] for outcome in outcomes] == pytest.approx(
        totals, abs=1, rel=1e-6
    )
    assert "not-converged" not in outcomes[-1].codes
    if region == "south":
        assert np.abs(outcomes[1].values("convergence")).min() == pytest.approx(0.147, abs=5e-4)


@pytest.mark.parametrize(
    ("file", "equation", "last_year", "tolerance"),
    [
        ("ple4_2009_xsa_at_age.csv", "pope", 2008, 1e-6),
        ("her_irlw_vpa_at_age.csv", "baranov", 2005, 1e-5),
    ],
)
def test_other_programs_results(file, equation, last_year, tolerance):
    peer = pd.read_csv(outside_file(f"real/results/{file}")).query("year <= @last_year")
    cells = peer[["year", "age"]].assign(is_plus=peer.age == peer.age.max())
    n, f = (
        peer.pivot(index="year", columns="age", values=name).iloc[:, :-1]
        for name in ("stock_n", "f")
    )
    inputs = {
        "catch": make_input("catch-at-age", cells.assign(number=peer.catch_n)),
        "natural_mortality": make_input("natural-mortality", cells.assign(m=peer.m)),
    }
    outcome = run(
        "vpa",
        inputs,
        equation=equation,
        terminal_f=f.iloc[-1].to_dict(),
        oldest_f=f.iloc[:, -1].to_dict(),
    )
    assert np.allclose(outcome.matrix("n").iloc[:, :-1], n, rtol=tolerance, atol=0)
    assert np.allclose(outcome.matrix("f").iloc[:, :-1], f, rtol=0, atol=10 * tolerance)


def separable_stock(seed, equation, is_domed=True, has_plus=False):
    rng = np.random.default_rng(seed)
    older = np.linspace(1, 0.55, 7) if is_domed else np.ones(7)
    selectivity = np.array(
        [0.1, 0.4, 0.8, *older[: 7 - has_plus], *older[5:6] * np.ones(int(has_plus))]
    )
    f, m = np.outer(rng.uniform(0.2, 0.9, 20), selectivity), rng.uniform(0.1, 0.3, (20, 10))
    stock = simulate_stock(rng, 2000, {"all": f}, m, has_plus=has_plus)
    catch = (
        stock.catch("all") if equation == "baranov" else stock.n * np.exp(-m / 2) * (1 - np.exp(-f))
    )
    inputs = {
        "catch": make_input("catch-at-age", stock.table(number=catch)),
        "natural_mortality": make_input("natural-mortality", stock.table(m=m)),
    }
    ratio = selectivity[-1 - has_plus] / selectivity[-2 - has_plus]
    return (
        stock,
        inputs,
        {"terminal_f": f[-1, 3], "reference_age": 4, "oldest_ratio": ratio, "equation": equation},
    )


@pytest.mark.parametrize("equation", ["pope", "baranov"])
@pytest.mark.parametrize(
    ("seed", "is_domed", "has_plus"),
    [(1, True, False), (2, False, False), (3, True, True), (4, False, True)],
)
def test_a_simulated_separable_stock_is_recovered(seed, equation, is_domed, has_plus):
    stock, inputs, parameters = separable_stock(seed, equation, is_domed, has_plus)
    outcome = run("vpa", inputs, replay=False, **parameters)
    assert np.allclose(outcome.matrix("n"), stock.n, rtol=1e-4, atol=0)
    assert np.allclose(outcome.matrix("f"), stock.f, rtol=1e-4, atol=0)


def test_ssb_is_taken_at_spawning_time():
    stock, inputs, parameters = separable_stock(1, "baranov")
    weight, mature = stock.ages / 2, np.clip(stock.ages / 4, 0, 1)
    inputs["weights"] = make_input("weight-at-age", {"age": stock.ages, "weight": weight})
    inputs["maturity"] = make_input(
        "maturity",
        {
            "age": stock.ages,
            "proportion": mature,
            "f_before_spawning": 0.2,
            "m_before_spawning": 0.6,
        },
    )
    outcome = run("vpa", inputs, f_bar_ages=[3, 5], **parameters)
    assert np.allclose(
        outcome.values("ssb"),
        (stock.n * np.exp(-0.2 * stock.f - 0.6 * stock.m)) @ (weight * mature),
    )
    assert np.allclose(outcome.values("f_bar"), stock.f[:, 2:5].mean(axis=1))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows[rows.year != 2005], "catch is missing for 2005"),
        (lambda rows: rows.drop(index=13), "missing for 2001 age 4"),
        (lambda rows: rows[rows.age == 4], "at least two years, and two ages"),
        (
            lambda rows: rows.assign(number=rows.number * (rows.year != 2005)),
            "F in 2005 at age 10.*Set oldest_f",
        ),
    ],
)
def test_holes_in_the_catch_are_refused(change, message):
    _, inputs, parameters = separable_stock(1, "pope")
    with pytest.raises(InputError, match=message):
        run(
            "vpa",
            inputs | {"catch": make_input("catch-at-age", change(inputs["catch"].rows))},
            **parameters,
        )


def test_a_year_with_no_fishing_runs_given_oldest_f():
    _, inputs, parameters = separable_stock(1, "pope")
    rows = inputs["catch"].rows
    rows.loc[rows.year == 2005, "number"] = 0.0
    outcome = run("vpa", inputs, oldest_f={"2005": 1e-5}, **parameters)
    assert (outcome.matrix("f").loc[2005, :9] == 0).all()
    assert "zero-catch" in outcome.codes


def test_a_moving_plus_group_asks_for_plus_age_and_is_then_pooled():
    rows = pd.DataFrame(
        {"year": [1] * 3 + [2] * 4, "age": [1, 2, 3, 1, 2, 3, 4], "number": [9.0, 8, 7, 6, 5, 4, 3]}
    )
    catch = {"catch": make_input("catch-at-age", rows.assign(is_plus=rows.index.isin([2, 6])))}
    with pytest.raises(InputError, match="not the same throughout") as raised:
        run("vpa", catch, terminal_f=0.5, m=0.2)
    assert raised.value.remedies == [{"parameters": {"plus_age": 3}}]
    outcome = run("vpa", catch, terminal_f=0.5, m=0.2, plus_age=3)
    assert outcome.matrix("n").loc[2, 3] == pytest.approx(7 * np.exp(0.1) / (1 - np.exp(-0.5)))


def test_a_year_with_no_fishing_names_the_cohorts_that_it_spoils():
    catch = file_input("catch-at-age", ROOT / "tests/cases/runs/no-fishing.csv")
    outcome = run("vpa", {"catch": catch}, m=0.2, terminal_f=0.6, oldest_f={"2006": 0.6})
    assert "cohorts born in 2001; and those born in 1996–2000" in outcome.messages
    assert "in doubt in 2001–2006. Nothing was caught in 2006" in outcome.messages


def test_more_ranges_of_ages_have_their_own_f_bar():
    published = pd.read_csv(SEED_DATA / "red-drum-south/published-vpa-f.csv", index_col=0)
    outcome = red_drum("south", more_f_bar_ages=[[4, 5]])
    assert np.allclose(
        outcome.values("f_bar", "4-5"), published[["4", "5"]].mean(axis=1), atol=6e-4
    )


def test_the_oldest_age_can_follow_another_age_than_the_last_years_ratios():
    f = red_drum("south", oldest_ratio=0.03, oldest_ratio_age=2, max_ratio=0.5).matrix("f")
    assert np.allclose(f[5], 0.03 * f[2])
    assert f.loc[2007, 4] == pytest.approx(0.1 * f.loc[2007, 3])
