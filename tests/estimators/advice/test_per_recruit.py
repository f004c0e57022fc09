"""per-recruit, and how it reads its source of F."""

import numpy as np
import pandas as pd
import pytest

from estimators.errors import InputError
from estimators.tagging.tag_return.as_input import as_tagging_f
from tests.estimators.advice import known_stock as known
from tests.estimators.advice.known_stock import assessment, by_age, history, points_of, stock
from tests.estimators.helpers import run
from tests.estimators.tagging.test_tag_return_as_input import exact_run
from tests.support import make_input

F = np.array(known.SELECTIVITY)
TAGS = make_input(
    "tagging-f",
    {
        "year": 2000,
        "age": [1, 2, 3],
        "is_plus": [False, False, True],
        "f": [0.1, 0.4, 0.2],
        "f_adjusted": [0.15, 0.45, 0.2],
    },
)


def per_recruit(inputs=None, **parameters):
    return run("per-recruit", inputs or stock(), **parameters)


def settled(f):
    """The spawners and landings of one recruit a year."""
    return np.array(known.project(lambda s: 1, [f] * 400)[-1][1:])


def with_f(*parts):
    estimates = history()
    return pd.concat([estimates[estimates["quantity"] != "f"], *parts], ignore_index=True)


def rows_of(quantity, times=1.0, **changed):
    rows = history().query("quantity == @quantity")
    return rows.assign(value=rows["value"] * times, **changed)


@pytest.fixture(scope="module")
def usual():
    return per_recruit()


def test_an_ordinary_stock_has_no_warning(usual):
    assert not usual.warned


def test_the_points_meet_their_definitions_in_a_projection(usual):
    def slope(f):
        return (settled(f + 1e-6)[1] - settled(f)[1]) / 1e-6

    found = points_of(usual)
    assert settled(found["F30"])[0] / settled(0)[0] == pytest.approx(0.3)
    assert slope(found["F0.1"]) / slope(0) == pytest.approx(0.1, rel=1e-4)
    assert slope(found["Fmax"]) == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("series", ["0.2", "Fmax"])
def test_the_stored_curves_are_those_of_a_projection(usual, series):
    found = [usual.one(name, series) for name in ("ssb_per_recruit", "yield_per_recruit")]
    assert found == pytest.approx(settled(usual.one("curve_f", series)))
    assert usual.values("spr", series, "coordinate") == usual.one("curve_f", series)


def test_static_spr_is_that_of_each_years_f(usual):
    expected = [settled(f)[0] / settled(0)[0] for f in known.HISTORY[::13]]
    assert usual.values("static_spr")[::13] == pytest.approx(expected)


def test_a_yield_with_no_peak_has_no_fmax():
    outcome = per_recruit(stock(landed_share=None, catch_weights=known.weights([1] * 6)))
    assert outcome.warned == {"no-reference-point"}
    assert set(points_of(outcome)) == {"F0.1", "F20", "F30", "F40"}


def test_a_plus_group_that_never_dies_has_no_points():
    outcome = per_recruit(stock(natural_mortality=None), m=[0.4, 0.3, 0.2, 0.2, 0.2, 0])
    assert (outcome.warned, points_of(outcome)) == ({"no-equilibrium"}, {})


def test_discards_in_grams_are_converted(usual):
    grams = known.weights(np.multiply(known.DISCARD_WEIGHT, 1000), unit="g")
    outcome = per_recruit(stock(discard_weights=grams))
    assert outcome.one("discards_per_recruit", "F30") == pytest.approx(
        usual.one("discards_per_recruit", "F30")
    )


def test_weights_that_do_not_convert_warn():
    unstated = known.weights(known.DISCARD_WEIGHT, unit=None)
    assert per_recruit(stock(discard_weights=unstated)).warned == {"mixed-units"}


def test_a_catch_weighed_as_the_stock_warns():
    assert per_recruit(stock(landings_weights=None)).warned == {"stock-weights"}


def test_a_year_with_no_discards_does_not_lower_their_weight(usual):
    years = [
        by_age(year=y, weight=np.multiply(known.DISCARD_WEIGHT, y != 2019))
        for y in range(2018, 2021)
    ]
    yearly = make_input("weight-at-age", pd.concat(years), unit="kg")
    assert per_recruit(stock(discard_weights=yearly)).one(
        "discards_per_recruit", "F30"
    ) == pytest.approx(usual.one("discards_per_recruit", "F30"))


def test_a_missing_weight_is_named():
    short = make_input("weight-at-age", by_age(year=2020, weight=known.WEIGHT), "short")
    with pytest.raises(InputError, match="The weight in 'short' is missing for 2018 age 2"):
        per_recruit(stock(weights=short))


@pytest.mark.parametrize(("series", "stated"), [(None, {"last_year": 2020}), ("forecast", {})])
def test_years_past_the_catch_give_no_selectivity(series, stated):
    later = rows_of("f", series=series).query("year == 2020").assign(year=2021, value=5.0)
    outcome = per_recruit(stock(assessment(with_f(rows_of("f"), later), **stated)))
    assert outcome.values("selectivity") == pytest.approx(F)


def test_deaths_after_release_are_no_yield():
    whole = stock(landed_share=None, discard_weights=None)
    released = with_f(rows_of("f"), rows_of("f", 0.25, series="after release"))
    part = per_recruit(whole | {"assessment": assessment(released)})
    assert part.one("yield_per_recruit", "F30") == pytest.approx(
        0.75 * per_recruit(whole).one("yield_per_recruit", "F30")
    )


def test_sexes_are_pooled_so_that_as_many_survive():
    females, males = rows_of("f", series="female"), rows_of("f", 3, series="male")
    numbers = rows_of("n", 0.75, series="female"), rows_of("n", 0.25, series="male")
    outcome = per_recruit(
        stock(assessment(with_f(females, males, *numbers))), escapement_ages=(3, 3)
    )
    assert outcome.values("escapement")[-1] == pytest.approx(
        0.75 * np.exp(-0.3) + 0.25 * np.exp(-0.9)
    )
    assert outcome.warned == {"pooled-groups"}


def test_fleets_with_no_total_are_refused():
    fleets = with_f(rows_of("f", series="trawl"), rows_of("f", series="line"))
    with pytest.raises(InputError, match="f only for trawl, line"):
        per_recruit(stock(assessment(fleets)))


@pytest.mark.parametrize(
    ("basis", "warned"), [("apical", set()), ("exploitation rate", {"f-basis"})]
)
def test_with_no_ages_f_is_apical(usual, basis, warned):
    source = assessment(units={"f_reported": ("per year", basis)}, f_bar_ages=None)
    outcome = per_recruit(stock(source))
    assert points_of(outcome)["F30"] == pytest.approx(1.3 * points_of(usual)["F30"])
    assert outcome.warned == warned


def test_a_recorded_spawning_time_serves_a_maturity_with_none():
    untimed = make_input("maturity", by_age(proportion=known.MATURITY))
    shares = {"f_before_spawning": 0.85, "m_before_spawning": 0.85}
    timed = make_input("maturity", by_age(proportion=known.MATURITY, **shares))
    found = per_recruit(stock(assessment(spawning_time=0.85), maturity=untimed))
    assert points_of(found) == points_of(per_recruit(stock(maturity=timed)))


def test_an_unmarked_oldest_age_warns():
    inputs = stock(assessment(history().assign(is_plus=False)))
    inputs["weights"].rows["is_plus"] = False
    assert "truncated" in per_recruit(inputs).warned


def test_a_selectivity_gives_the_assessments_points(usual):
    rows = by_age(first_year=2000, last_year=2010, selectivity=F / 1.3)
    inputs = stock(assessment=None, selectivity=make_input("selectivity", rows))
    outcome = per_recruit(inputs, f_bar_ages=(2, 4))
    assert points_of(outcome) == pytest.approx(points_of(usual))
    assert outcome.rows("escapement").empty


def test_a_tagging_f_alone_gives_escapement():
    outcome = per_recruit({"tagging_f": TAGS})
    assert set(outcome.estimates["quantity"]) == {"escapement"}
    assert (outcome.one("escapement"), outcome.warned) == (pytest.approx(np.exp(-0.6)), set())


def test_a_tagging_plus_group_is_spread_over_the_older_ages():
    outcome = per_recruit(stock(assessment=None, tagging_f=TAGS))
    assert outcome.values("selectivity") * 0.45 == pytest.approx([0.15, 0.45, 0.2, 0.2, 0.2, 0.2])
    assert "pooled-f" in outcome.warned


def test_a_tag_return_run_gives_escapement():
    past = exact_run((0.5, 1, 0.8))
    outcome = per_recruit({"tagging_f": as_tagging_f("tags", past)}, escapement_ages=(1, 2))
    f = past.estimates.query("quantity == 'f' and series.isna() and age <= 2")
    assert outcome.values("escapement") == pytest.approx(np.exp(-f.groupby("year")["value"].sum()))


@pytest.mark.parametrize(
    ("changed", "message"),
    [({"assessment": None}, "Name the source of F"), ({"tagging_f": TAGS}, "only one of")],
)
def test_there_is_one_source_of_f(changed, message):
    with pytest.raises(InputError, match=message):
        per_recruit(stock(**changed))
