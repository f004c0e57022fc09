"""The checks that every run passes through, on simulated stocks with exact data."""

from dataclasses import replace

import numpy as np
import pytest

from estimators import registry
from estimators.common.checks import checked_estimate
from estimators.common.parameters import WithMortality
from estimators.common.population.summaries import STOCK_QUANTITIES
from estimators.contract import Estimator, Input, Inputs, PastRun, Role
from estimators.errors import InputError
from estimators.result import Result
from estimators.simulation.stocks import simulate_stock
from tests.estimators.helpers import Outcome
from tests.support import make_input

FLAT, DOMED = np.array([0.3, 0.7, 1, 1, 1]), np.array([0.3, 1, 0.6, 0.2, 0.01])


def checked(estimator, inputs, **parameters):
    estimator = registry.load(estimator) if isinstance(estimator, str) else estimator
    given = estimator.parameters(**parameters)
    result = checked_estimate(estimator, Inputs.of(**inputs), given)
    outcome = Outcome(estimator.name, given, result)
    outcome.levels = {warning.code: warning.level for warning in result.warnings}
    return outcome


def stock_with(selectivity=FLAT):
    f = np.outer(np.linspace(0.3, 0.5, 6), selectivity)
    return simulate_stock(np.random.default_rng(1), 2001, {"fleet": f}, 0.2)


def catch_of(stock, name="default", **attributes):
    return make_input("catch-at-age", stock.table(number=stock.catch("fleet")), name, **attributes)


def tag_run(stock, plus_age=5, silent_age=None):
    """A tag-return fit to the expected returns of fish tagged at every age."""
    releases, returns = [], []
    for first, year in enumerate(stock.years):
        for age in stock.ages:
            releases.append({"year": year, "age": age, "is_plus": age == 5, "number": 1e5})
            alive = 1e5
            for later in range(first, len(stock.years)):
                now = min(age + later - first, 5)
                f = stock.f[later, now - 1] * (now != silent_age)
                caught = alive * f / (f + 0.2) * -np.expm1(-f - 0.2)
                alive *= np.exp(-f - 0.2)
                returns.append((year, age, age == 5, stock.years[later], caught))
    names = ("release_year", "release_age", "is_plus", "recapture_year", "number")
    inputs = {
        "releases": make_input("tag-releases", releases),
        "recoveries": make_input(
            "tag-recoveries", [dict(zip(names, r, strict=True)) for r in returns]
        ),
    }
    fit = checked("tag-return", inputs, reporting_rate=1, m=0.2, reference_age=2, plus_age=plus_age)
    return registry.load("tag-return").serves_as["tagging-f"]("tags", fit.past)


def abundance(stock, source, **parameters):
    inputs = {"catch": catch_of(stock), "tagging_f": source}
    return checked("tagging-abundance", inputs, m=0.2, **parameters)


def test_a_sound_chain_gives_the_truth_with_no_warning():
    stock = stock_with()
    outcome = abundance(stock, tag_run(stock))
    assert np.allclose(outcome.matrix("n"), stock.n, rtol=1e-4)
    assert not outcome.warned


@pytest.mark.parametrize("interval", ["normal", "covariance"])
def test_an_f_on_its_bound_is_left_out_and_the_other_cells_are_true(interval):
    stock = stock_with()
    outcome = abundance(stock, tag_run(stock, silent_age=4), interval=interval)
    assert list(outcome.matrix("n").columns) == [1, 2, 3, 5]
    assert np.allclose(outcome.matrix("n"), stock.n[:, [0, 1, 2, 4]], rtol=1e-3)
    assert outcome.rows("n_total").empty
    assert "on-bound" in outcome.warned


def test_a_pooled_f_that_is_spread_over_ages_warns():
    stock = stock_with(DOMED)
    outcome = abundance(stock, tag_run(stock, plus_age=3))
    assert "pooled-f" in outcome.warned
    assert "plus_age=5" in outcome.messages


def test_a_pooled_f_in_a_single_year_of_a_dataset_warns():
    stock = stock_with()
    rows = stock.table(f=stock.f).query("year > 2001 or age <= 3")
    rows["is_plus"] |= (rows.year == 2001) & (rows.age == 3)
    assert "pooled-f" in abundance(stock, make_input("tagging-f", rows)).warned


def test_a_pooled_f_beside_the_same_plus_group_does_not_warn():
    stock = stock_with()
    assert "pooled-f" not in abundance(stock, tag_run(stock, plus_age=3), plus_age=3).codes


@pytest.mark.parametrize("warned", [(), ("poor-fit",)])
def test_a_sources_warnings_pass_on_and_its_notes_do_not(warned):
    stock = stock_with()
    source = tag_run(stock)
    past = replace(source.run, warning_codes=("dropped", *warned), doubts=warned)
    outcome = abundance(stock, replace(source, run=past))
    assert outcome.warned == ({"doubtful-input"} if warned else set())


def plug_in(stock, n_factor=1.0):
    """It reads nothing, and gives the true stock with its numbers scaled."""

    def estimate(inputs, given):
        result, cells = Result(), {"year": stock.years[:, None], "age": stock.ages}
        result.add("n", stock.n * n_factor, **cells, is_plus=stock.ages == 5)
        result.add("ssb", stock.n[:, 2:].sum(axis=1), year=stock.years)
        return result

    roles = tuple(Role(name, "") for name in ("catch", "index", "weights", "maturity", "others"))
    return Estimator("own", 1, "", "", roles, WithMortality, STOCK_QUANTITIES, estimate)


@pytest.mark.parametrize(("n_factor", "warned"), [(1, set()), (0.1, {"catch-above-n"})])
def test_a_catch_above_n_warns_in_any_estimator(n_factor, warned):
    stock = stock_with()
    assert checked(plug_in(stock, n_factor), {"catch": catch_of(stock)}).warned == warned


@pytest.mark.parametrize(("selectivity", "warned"), [(FLAT, set()), (DOMED, {"unseen-ssb"})])
def test_ssb_in_ages_that_are_hardly_caught_warns(selectivity, warned):
    stock = stock_with(selectivity)
    inputs = {
        "catch": catch_of(stock),
        "weights": make_input("weight-at-age", stock.table(weight=stock.ages)),
        "maturity": make_input("maturity", stock.table(proportion=1.0 * (stock.ages > 2))),
    }
    assert checked(plug_in(stock), inputs).warned == warned


@pytest.mark.parametrize("m", [[0, 2, 0, 2], [1, 2, 1, 1], 20, 0, 3])
def test_an_absurd_m_warns(m):
    assert checked(plug_in(stock_with()), {}, m=m).warned == {"implausible-m"}


@pytest.mark.parametrize("m", [0.02, 1.2, [1.4, 0.8, 0.3, 0.2, 0.2]])
def test_the_m_of_real_stocks_passes(m):
    assert not checked(plug_in(stock_with()), {}, m=m).codes


def test_an_unused_attribute_or_cv_is_noted():
    index = make_input("index", {"year": [2001], "value": [1.0], "cv": [0.2]}, timing=0.3)
    outcome = checked(plug_in(stock_with()), {"index": index})
    assert outcome.levels == {"unused": "note"}
    assert "the attribute timing, the column cv of index 'default'" in outcome.messages


def test_an_unused_multiplier_warns_where_fish_are_counted():
    stock = stock_with()
    outcome = checked(plug_in(stock, 1000), {"catch": catch_of(stock, multiplier=1000)})
    assert outcome.warned == {"unused"}


def test_runs_of_one_role_in_different_units_warn():
    rows = Result().estimates
    others = [
        Input(unit, "run", rows, run=PastRun("vpa", {}, rows, units={"ssb": (unit, None)}))
        for unit in ("g", "kg")
    ]
    assert checked(plug_in(stock_with()), {"others": others}).warned == {"mixed-units"}


def two_catches(stock, first, second):
    a, b = (
        catch_of(stock, name, fleet=fleet, component=component)
        for name, (fleet, component) in (("a", first), ("b", second))
    )
    return [a, replace(b, rows=b.rows.assign(number=b.rows["number"] / 2))]


@pytest.mark.parametrize("fleets", [(None, None), (None, "nets"), ("nets", "nets")])
def test_a_total_beside_its_part_is_refused(fleets):
    catches = two_catches(stock_with(), (fleets[0], "total"), (fleets[1], "harvest"))
    with pytest.raises(InputError, match=r"'a' is a total, and 'b' \(harvest\) is a part"):
        checked("scca", {"catch": catches}, m=0.2)


@pytest.mark.parametrize(
    ("first", "second", "is_warned"),
    [
        (("nets", "total"), ("lines", "harvest"), False),
        (("nets", "harvest"), ("nets", "release-deaths"), False),
        ((None, "harvest"), (None, "harvest"), False),
        (("nets", "harvest"), ("nets", "harvest"), True),
        ((None, "total"), (None, "total"), True),
    ],
)
def test_catches_that_may_overlap_warn(first, second, is_warned):
    stock = stock_with()
    outcome = checked(plug_in(stock, 2), {"catch": two_catches(stock, first, second)})
    assert ("catch-overlap" in outcome.warned) == is_warned


def test_a_total_and_a_part_of_other_years_do_not_overlap():
    stock = stock_with()
    total, part = two_catches(stock, (None, "total"), (None, "harvest"))
    catches = [
        replace(total, rows=total.rows.query("year < 2004")),
        replace(part, rows=part.rows.query("year >= 2004")),
    ]
    assert not checked(plug_in(stock), {"catch": catches}).warned
