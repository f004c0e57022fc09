"""length-weight, growth and maturity-ogive on simulated fish."""

import numpy as np
import pandas as pd
import pytest

from estimators import registry
from estimators.errors import FitError, InputError
from tests.estimators.biology import simulated_fish as truth
from tests.estimators.biology.simulated_fish import fish, run_as_input, samples
from tests.estimators.helpers import covered, run, tags_input

SETTINGS = {"length-weight": {}, "growth": {}, "maturity-ogive": {"mature": "ripe"}}


def fit(name, rows, **parameters):
    sources = samples(rows) if isinstance(rows, pd.DataFrame) else rows
    return run(name, {"samples": sources}, **SETTINGS[name] | parameters)


def weighed(rows, relation=None, **parameters):
    relation = run_as_input("length-weight", {"samples": relation or samples(rows)})
    inputs = {"samples": samples(rows), "length_weight": relation}
    return run_as_input("growth", inputs, **parameters)


def served(source, kind="weight-at-age"):
    return registry.load(source.run.estimator).serves_as[kind](source.name, source.run)


@pytest.mark.parametrize("name", SETTINGS)
def test_order_counts_and_units_change_nothing(name):
    rows = fish(300)
    twice = pd.concat([rows, rows[:100]])
    plain = fit(name, twice).estimates
    pd.testing.assert_frame_equal(
        fit(name, twice.sample(frac=1, random_state=1)).estimates, plain, check_exact=True
    )
    counted = rows.assign(count=np.where(rows.index < 100, 2, 1))
    pd.testing.assert_frame_equal(fit(name, counted).estimates, plain)
    small = rows[:100].assign(length=rows["length"] * 10, weight=rows["weight"] * 1000)
    both = [samples(rows), samples(small, "mm", length_unit="mm", unit="g")]
    np.testing.assert_allclose(fit(name, both).estimates["value"], plain["value"], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "quantity", "value"),
    [("length-weight", "b", truth.B), ("growth", "k", truth.K), ("maturity-ogive", "at_50", 3)],
)
def test_sound_fish_give_the_truth_and_no_warning(name, quantity, value):
    # The simulated lengths have a constant CV, which is the lognormal model.
    errors = {"errors": "lognormal"} if name == "growth" else {}
    outcomes = [fit(name, fish(seed=seed), replay=False, **errors) for seed in range(40)]
    assert not any(each.warned for each in outcomes)
    assert np.mean([each.one(quantity) for each in outcomes]) == pytest.approx(value, rel=0.03)
    assert sum(covered(each.rows(quantity), value).item() for each in outcomes) >= 34


def test_unlike_lengths_need_a_line():
    rows = fish()
    total = rows[250:].assign(length=(rows["length"] - 1) / 0.9 * 10)
    both = [samples(rows[:250]), samples(total, "other", length_type="total", length_unit="mm")]
    with pytest.raises(InputError, match="total lengths in fish-samples 'other'"):
        fit("growth", both)
    joined = fit("growth", both, length_type="fork", length_line=(1, 0.9))
    assert joined.one("l_inf") == pytest.approx(fit("growth", rows).one("l_inf"))


def test_what_is_not_stated_matters_where_datasets_meet():
    rows = fish()
    untyped = samples(rows, "other", length_type=None)
    assert not fit("growth", untyped).warned
    assert fit("growth", [samples(rows), untyped]).warned == {"type-not-stated"}
    with pytest.raises(InputError, match="State the unit"):
        fit("growth", [samples(rows), samples(rows, "other", length_unit=None)])
    with pytest.raises(InputError, match="gutted"):
        fit("length-weight", [samples(rows), samples(rows, "other", weight_type="gutted")])


def test_lost_fish_are_counted_and_a_weight_in_grams_is_named():
    rows = fish().assign(count=1)
    rows.loc[:2, ["weight", "count"]] = np.nan, 4
    rows.loc[3, "length"] = 0
    rows.loc[7, "weight"] *= 1000
    outcome = fit("length-weight", rows)
    for words in ("(12), as they have no weight", "(1), as their length is not", "0000007 of 2021"):
        assert words in outcome.messages
    assert (outcome.one("fish"), outcome.warned) == (496, {"outlying-fish"})


def test_dates_give_ages_their_fractions_once():
    rows = fish(cv=0)
    exact = rows.assign(age=rows["age"] + (rows["date"].dt.day_of_year - 1) / 365)
    for each in (rows, exact, exact.drop(columns="date")):
        outcome = fit("growth", each)
        found = [outcome.one(name) for name in ("l_inf", "k", "t0", "fish")]
        assert found == pytest.approx([truth.L_INF, truth.K, truth.T0, 500])
    assert "dropped" in fit("growth", rows.assign(date=rows["date"][100:])).warned
    whole = fit("growth", rows.drop(columns="date"), weight_time=0.5)
    assert whole.warned == {"unused-setting"}
    assert whole.values("mean_length")[0] == pytest.approx(truth.true_length(1.5), rel=0.02)


@pytest.mark.parametrize(("power", "words"), [(1.2, "does not slow"), (-1, "do not grow")])
def test_fish_with_no_growth_curve_fail(power, words):
    rows = fish().drop(columns="date")
    with pytest.raises(FitError, match=words):
        fit("growth", rows.assign(length=10 * rows["age"] ** power))


def test_fish_chosen_by_length_are_warned_of():
    for name in ("growth", "maturity-ogive"):
        assert fit(name, samples(fish(), sampling="by-length")).warned == {"chosen-by-length"}


def test_a_plus_group_in_the_sheet_can_be_left_out():
    rows = fish(cv=0)
    outcome = fit("growth", rows.assign(age=rows["age"].clip(upper=6)), last_fitted_age=5)
    assert outcome.one("l_inf") == pytest.approx(truth.L_INF)


def test_tags_give_each_fish_one_dated_pair():
    def grown(length, days):
        return truth.L_INF - (truth.L_INF - length) * np.exp(-truth.K * days / 365.25)

    start, events = np.datetime64("2020-01-01"), []
    for tag, (length, days) in enumerate([(30, 100), (40, 700), (55, 300), (60, 50), (20, 900)]):
        events.append((str(tag), "release", start, length, None))
        events.append((str(tag), "recapture", start + days, grown(length, days), "released"))
    events += [("0", "recapture", start + 400, 10, "harvested"), ("9", "release", start, 30, None)]
    events += [("8", "release", start, 30, None), ("8", "recapture", start + 9, None, None)]
    events.append(("7", "recapture", start, 30, None))
    table = pd.DataFrame(events, columns=["tag", "event", "date", "length", "fate"])
    outcome = run("growth", {"tags": tags_input(table)})
    found = [outcome.one(name) for name in ("l_inf", "k", "fish")]
    assert found == pytest.approx([truth.L_INF, truth.K, 5])
    assert not outcome.warned
    assert outcome.messages.count("Left out") == 3


@pytest.mark.parametrize("errors", ["additive", "lognormal"])
def test_weights_at_age_are_the_means_of_the_fish(errors):
    source = weighed(fish(20_000, cv=0.12), weight_time=0.5, errors=errors)
    weights = served(source)
    mean = truth.A * truth.true_length(np.arange(1, 7) + 0.5) ** 3 * (1 + 3 * 0.12**2)
    np.testing.assert_allclose(weights.rows["weight"][:6], mean, rtol=0.015)
    assert weights.attributes == {"unit": "kg", "weight_type": "whole"}
    assert source.run.units["weight"] == ("kg", "whole weight at 0.5 of the year")


def test_a_length_weight_run_is_converted_or_refused():
    rows = fish()
    small = rows.assign(length=rows["length"] * 10, weight=rows["weight"] * 1000)
    grams = served(weighed(rows, samples(small, length_unit="mm", unit="g", weight_type="gutted")))
    np.testing.assert_allclose(grams.rows["weight"], served(weighed(rows)).rows["weight"])
    assert grams.attributes == {"unit": "kg", "weight_type": "gutted"}
    with pytest.raises(InputError, match="is of total lengths"):
        weighed(rows, samples(rows, length_type="total"))
    with pytest.raises(InputError, match="State the unit"):
        weighed(rows, samples(rows, length_unit=None))
    with pytest.raises(InputError, match="has no weights"):
        served(run_as_input("growth", {"samples": samples(rows)}))


def test_a_run_by_sex_serves_all_its_fish_together():
    rows = fish()
    rows.loc[rows["sex"] == "female", "length"] *= 1.2
    pd.testing.assert_frame_equal(
        served(weighed(rows, by_sex=True)).rows, served(weighed(rows)).rows
    )


def test_the_table_keeps_to_the_data_and_a_plus_group_is_their_mean():
    rows = fish().query("age <= 9")
    table = served(weighed(rows, last_age=4)).rows.set_index("age")["weight"]
    assert list(table.index) == list(range(1, 10))
    assert list(served(weighed(rows, first_age=0, last_age=12)).rows["age"]) == list(range(13))
    pooled = served(weighed(rows, plus_age=5)).rows
    assert list(pooled["age"]) == [1, 2, 3, 4, 5]
    assert pooled["weight"].iloc[-1] == pytest.approx(table[rows["age"][rows["age"] >= 5]].mean())


def test_stages_are_named_by_the_user_and_unknown_is_not_immature():
    rows = fish()
    plain = fit("maturity-ogive", rows[50:]).one("at_50")
    rows["maturity"] = rows["maturity"].map({"ripe": "3", "immature": "1"})
    rows.loc[:49, "maturity"] = "Unknown"
    for settings in ({"mature": None}, {"mature": 3}):
        with pytest.raises(InputError, match=r"found are '1' \(\d+\), '3' \(\d+\), 'unknown'"):
            fit("maturity-ogive", rows, **settings)
    named = fit("maturity-ogive", rows, mature=[3], immature=[1])
    assert (named.one("at_50"), named.warned) == (plain, set())
    assert fit("maturity-ogive", rows, mature="3, 4", immature=1).warned == {"absent-stage"}
    assert fit("maturity-ogive", rows, mature=1, immature=3).warned == {"falling-ogive"}


def test_an_ogive_needs_overlap_and_serves_only_by_age():
    rows = fish()
    with pytest.raises(InputError, match="do not overlap"):
        fit("maturity-ogive", rows.assign(maturity=np.where(rows["age"] > 2, "ripe", "young")))
    inputs = {"samples": samples(rows)}
    with pytest.raises(InputError, match="is by length"):
        served(run_as_input("maturity-ogive", inputs, mature="ripe", by="length"), "maturity")


def test_one_mistyped_length_is_judged_at_both_ends_of_the_lengths():
    rows = fish(7000)
    rows.loc[longest := rows["length"].idxmax(), "length"] /= 10
    sound = rows.drop(longest)
    outcome, clean = fit("length-weight", rows), fit("length-weight", sound)
    low, high = (
        outcome.one("a_mean") / clean.one("a_mean") * end ** (outcome.one("b") - clean.one("b")) - 1
        for end in (sound["length"].min(), sound["length"].max())
    )
    assert low > 0.01 > 0 > high
    assert f"by {low:+.1%} at a length of" in outcome.messages
    assert f"and by {high:+.1%} at" in outcome.messages
    assert (outcome.warned, clean.warned) == ({"outlying-fish"}, set())


@pytest.mark.parametrize(
    ("name", "quantity", "given"),
    [("growth", "l_inf", {}), ("maturity-ogive", "at_50", {"mature": ["ripe"]})],
)
def test_a_plus_group_is_never_fitted_as_a_true_age(name, quantity, given):
    rows = fish()
    pooled = {"samples": truth.samples(rows.assign(age=rows["age"].clip(upper=6)), last_age=6)}
    outcome, young = run(name, pooled, **given), fit(name, rows[rows["age"] < 6], **given)
    assert outcome.one(quantity) == pytest.approx(young.one(quantity))
    assert "they are in a plus group" in outcome.messages and not outcome.warned
    assert run(name, pooled, plus_age=6, **given).warned == {"plus-group"}
    with pytest.raises(InputError, match="plus_age must be 6 or less"):
        run(name, pooled, plus_age=7, **given)
