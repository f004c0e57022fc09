import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.contract import Input
from estimators.errors import InputError
from estimators.simulation.tags import Programme, by_year_and_age, constant, simulate_tags
from estimators.tagging.tag_ages.tables import as_recoveries, as_releases
from fishdb.testing import faults_of
from tests.estimators.helpers import run
from tests.support import cli, import_text, make_input, outside_file

FORK_CM = {"length_unit": "cm", "length_type": "fork"}
SELECTIVITY = np.array([0.5, 1.0, 1.0])
F, M = 0.4, 0.2
FIT = {"reporting_rate": 1, "m": M, "reference_age": 2, "f_periods": [2000], "plus_age": 3}


def samples(rows, **attributes):
    rows = pd.DataFrame(rows)
    rows = rows.assign(fish=[f"f{n}" for n in range(len(rows))])
    return make_input("fish-samples", rows, **FORK_CM | attributes)


def tags(rows, **attributes):
    return make_input("tag-events", rows, **FORK_CM | attributes)


def events(*rows):
    frame = pd.DataFrame(rows, columns=["tag", "event", "date", "length", "age"])
    return frame.assign(date=pd.to_datetime(frame["date"]))


def simulated(seed, n=6000, sd=3.0, end="2003-12-31"):
    """Tag events with their true ages, and aged fish from the same population."""
    rng = np.random.default_rng(seed)

    def lengths(ages, dates):
        return 20 * (ages + dates.dt.day_of_year / 365) + rng.normal(0, sd, len(ages))

    harvest = by_year_and_age(np.tile(F * SELECTIVITY, (4, 1)), 2000)
    programme = Programme("2000-01-01", "2002-12-31", end, harvest, constant(M))
    rows = simulate_tags(rng, programme, rng.integers(1, 4, n)).drop(columns="exact_age")
    rows["length"] = lengths(rows["age"].astype(float), rows["date"])
    dates = pd.Series(
        pd.Timestamp("2000-01-01") + pd.to_timedelta(rng.integers(0, 1096, 3000), "D")
    )
    ages = rng.integers(1, 4, 3000)
    aged = {"year": dates.dt.year, "date": dates, "age": ages, "length": lengths(ages, dates)}
    return rows, samples(aged)


def shared(rows, aged, **parameters):
    return run("tag-ages", {"tags": tags(rows.assign(age=None)), "ages": aged}, **parameters)


def tables(outcome):
    return {
        "releases": as_releases("t", outcome.past),
        "recoveries": as_recoveries("t", outcome.past),
    }


def as_run(outcome):
    past = replace(outcome.past, units={"release_length": ("cm", "fork length")})
    return Input("t", "run", past.estimates, run=past)


@pytest.mark.parametrize("case", ["rock_bass", "snapper"])
def test_numbers_at_age_are_those_that_fsa_assigns_on_average(case):
    expected = json.loads(outside_file("peers/samples/expected.json").read_text())
    expected = expected["ages_from_lengths"][case]
    fish = pd.read_csv(outside_file(f"peers/samples/{expected['file']}"))
    fish = pd.DataFrame({"length": fish.filter(like="length").iloc[:, 0], "age": fish["age"]})
    unaged = fish["length"][fish["age"].isna()]
    rows = events(*((f"t{n}", "release", "2000-06-01", cm, None) for n, cm in unaged.items()))
    found = shared(rows, samples(fish.assign(year=2000)), bin_width=expected["width"])
    assert list(found.values("released", column="age")) == expected["ages"]
    assert found.values("released") == pytest.approx(expected["expected_number"], rel=1e-4)


SMALL_KEY = {
    "year": 2000,
    "season": ["Q1"] * 4 + ["Q3"] * 2,
    "length": 31.0,
    "age": [1, 2, 2, 2, 1, 1],
}
SMALL_STUDY = events(
    ("a", "release", "2000-02-01", 30.0, None),
    ("a", "recapture", "2001-05-01", 55.0, None),
    ("a", "recapture", "2001-06-01", 55.0, None),
    ("b", "release", "2000-08-01", 39.0, None),
    ("c", "release", "2000-08-01", 39.0, 4),
    ("d", "release", "2000-08-01", None, None),
    ("d", "recapture", "2001-05-01", 55.0, None),
    ("e", "recapture", "2001-05-01", 55.0, None),
)


def small(key=SMALL_KEY, study=None, **parameters):
    inputs = {"tags": study or tags(SMALL_STUDY), "ages": samples(key)}
    return run("tag-ages", inputs, bin_width=10, **parameters)


def test_a_fish_and_its_recapture_share_the_key_of_its_season_and_every_event_is_counted():
    found = small()
    assert found.matrix("released").loc[2000].to_dict() == {1: 1.25, 2: 0.75, 4: 1}
    assert found.matrix("recovered", "no fate").loc[2001].to_dict() == {1: 0.25, 2: 0.75}
    assert (found.one("releases_used"), found.one("recaptures_used")) == (3, 1)
    assert "tag-sum" not in found.codes
    for words in ("neither an age nor a length at release: d", "no release: e", "first is used: a"):
        assert words in found.messages
    assert list(small(key_by="year").values("released")) == [1, 1, 1]
    assert list(small(plus_age=2).values("released")) == [1.25, 1.75]


def test_seasons_of_other_names_need_their_months():
    key = SMALL_KEY | {"season": ["spring"] * 4 + ["fall"] * 2}
    assert "unknown-season" in small(key).warned
    assert list(small(key, seasons={"spring": 1, "fall": 7}).values("released")) == [1.25, 0.75, 1]
    with pytest.raises(ValueError, match="January"):
        small(key, seasons={"spring": 3, "fall": 9})


def test_units_and_types_of_length_are_reconciled_or_refused():
    key = {name: [*np.broadcast_to(cells, 6)] * 2 for name, cells in SMALL_KEY.items()}
    key |= {"length": [31.0] * 6 + [45.0] * 6, "age": SMALL_KEY["age"] + [3] * 6}
    total_mm = SMALL_STUDY.assign(length=(SMALL_STUDY["length"] + 1) / 0.8 * 10)
    other = tags(total_mm, length_unit="mm", length_type="total")
    with pytest.raises(InputError, match="total lengths"):
        small(key, other)
    converted = small(key, other, length_type="fork", length_line=(-1, 0.8))
    assert list(converted.values("released")) == [1.25, 0.75, 1]
    with pytest.raises(InputError, match="cannot be converted"):
        small(key, make_input("tag-events", SMALL_STUDY, length_type="fork"))
    assert "beyond-key" in small(key, tags(total_mm)).warned


def test_tag_return_finds_the_simulated_f_and_selectivity():
    shares = [shared(*simulated(seed), replay=False) for seed in range(1, 11)]
    fits = [run("tag-return", tables(each), replay=False, **FIT) for each in shares]
    assert np.mean([fit.values("f_full") for fit in fits]) == pytest.approx(F, rel=0.03)
    selectivity = np.mean([fit.values("selectivity", "harvest") for fit in fits], axis=0)
    assert selectivity == pytest.approx(SELECTIVITY, abs=0.04)
    assert not any(each.warned for each in shares + fits)


def test_the_tables_keep_times_of_release_types_of_tag_undated_returns_and_the_end():
    rows, aged = simulated(2, sd=0.5, end="2003-06-30")
    number = rows["tag"].str[3:].astype(int)
    is_return = rows["event"] == "recapture"
    rows["tag_type"] = np.where(number % 2, "standard", "reward: high")
    rows.loc[is_return & (number % 50 == 0), "date"] = pd.NaT
    rows = rows[~(is_return & (number % 4 == 1))]
    fit = FIT | {"reporting_rate": {"reward: high": 1, "standard": "estimate"}}
    known = run("tag-return", {"tags": tags(rows)}, **fit)
    ages = shared(rows, aged)
    found = run("tag-return", tables(ages), **fit)
    assert found.parameters["end"] == known.parameters["end"]
    for quantity in (("f_full",), ("selectivity", "harvest"), ("reporting_rate", "standard")):
        assert found.values(*quantity) == pytest.approx(known.values(*quantity), rel=0.01)

    index = run("recapture-mortality", {"recoveries": tables(ages)["recoveries"]}, m=M)
    assert index.parameters["end"] == known.parameters["end"]
    assert "they have no date" in index.messages
    for end, words in (("2003-12-31", "For a later end"), ("2002-12-31", "cannot be shortened")):
        with pytest.raises(InputError, match=words):
            run("tag-return", tables(ages), end=end, **fit)
    other = tables(shared(rows, aged, key_by="year"))
    with pytest.raises(InputError, match="must give both"):
        run("tag-return", tables(ages) | {"releases": other["releases"]}, **fit)


def test_recovery_rates_by_a_sharp_key_are_those_by_known_ages():
    rows, aged = simulated(3, n=1500, sd=0.5)
    known = run("recovery-rates", {"tags": tags(rows)}, replay=False, by="age", m=M)
    inputs = {"tags": tags(rows.assign(age=None)), "ages": as_run(shared(rows, aged))}
    found = run("recovery-rates", inputs, replay=False, by="age", m=M)
    for quantity in ("released", "recovered", "t", "f_corrected", "f_reference"):
        assert found.values(quantity) == pytest.approx(known.values(quantity), rel=1e-3)
    inputs["ages"] = as_run(shared(rows, aged, end="2001-12-31"))
    with pytest.raises(InputError, match="has no key for"):
        run("recovery-rates", inputs, by="age", m=M)


def test_recovery_rates_counts_half_a_fish_as_a_half():
    rows, _ = simulated(4, n=1000)
    rows = rows.assign(age=None, length=30.0)
    halves = samples({"year": np.repeat([2000, 2001, 2002], 2), "length": 30.0, "age": [1, 2] * 3})
    inputs = {"tags": tags(rows), "ages": as_run(shared(rows, halves))}
    found = run("recovery-rates", inputs, replay=False, by="age", m=M)
    whole = run("recovery-rates", {"tags": tags(rows)}, m=M)
    assert list(found.values("released")) == [500, 500]
    for quantity in ("r", "t", "f_corrected"):
        assert found.values(quantity) == pytest.approx(whole.one(quantity))
        se = whole.values(quantity, column="se")[0] * 2**0.5
        assert found.values(quantity, column="se") == pytest.approx(se, rel=0.01)


def test_no_fish_is_lost_or_made_whatever_the_order_of_the_rows():
    rows, aged = simulated(5, n=500, sd=6)
    found = shared(rows, aged)
    assert found.values("released").sum() == pytest.approx(500)
    assert found.values("recovered", "harvested").sum() == pytest.approx(len(rows) - 500)
    shuffled = shared(rows.sample(frac=1, random_state=1), replace(aged, rows=aged.rows[::-1]))
    pd.testing.assert_frame_equal(shuffled.estimates, found.estimates)


def test_a_stored_run_serves_the_other_methods_and_is_refreshed(local):
    rows, aged = simulated(6, n=1500)
    sheet = aged.rows[["year", "fish", "date", "length", "age"]].round({"length": 1})
    columns = ["tag", "event", "date", "fate", "length"]
    import_text(
        local,
        "tag-events",
        rows[columns].round({"length": 1}).to_csv(index=False),
        attributes=FORK_CM,
    )
    import_text(local, "fish-samples", sheet.to_csv(index=False), attributes=FORK_CM)
    assert faults_of(local, local.run("tag-ages", stock="cod")) == []
    both = {"releases": "run:tag-ages", "recoveries": "run:tag-ages"}
    fit = local.run("tag-return", stock="cod", inputs=both, parameters=FIT)
    by_age = {"by": "age", "m": M}
    rates = local.run(
        "recovery-rates", stock="cod", inputs={"ages": "run:tag-ages"}, parameters=by_age
    )
    assert faults_of(local, fit) == faults_of(local, rates) == []
    assert rates.estimates.query("quantity == 'released'")["value"].sum() == pytest.approx(1500)

    sheet.loc[:99, "age"] = 2
    import_text(local, "fish-samples", sheet.to_csv(index=False), attributes=FORK_CM)
    assert cli("refresh", "--stock", "cod").returncode == 0
    before, after = (
        each.estimates.query("quantity == 'selectivity'")["value"].iloc[0]
        for each in (fit, local.get_run("cod/tag-return"))
    )
    assert 0 < abs(after - before) < 0.1
