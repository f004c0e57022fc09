"""Tag events used, plus those left out for a reason, are those stored. All data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from estimators.common.tagging import histories
from estimators.common.tagging.event_tally import events_of_fish
from estimators.result import Result
from tests.estimators.helpers import file_input, run, tags_input
from tests.support import CASES

RUNS = {
    "tag-summary": {},
    "tag-return": {"m": 0.2, "reporting_rate": 1, "end": "2013-06-30", "first_year": 2011},
    "recovery-rates": {"m": 0.2, "end": "2013-06-30", "by": "length", "classes": [30, 45, 60]},
    "recapture-mortality": {"m": 0.2, "end": "2013-06-30", "repeats": "first-last"},
}


def tangled(seed, count=400):
    """Events drawn at random, with reused, second and new tags, and dates partly known."""
    rng = np.random.default_rng(seed)

    def sometimes(share, values):
        return np.where(rng.random(count) < share, rng.choice(values, count).astype(object), None)

    numbers = np.arange(count // 2).astype(str)
    dates = pd.Series(
        pd.Timestamp("2010-07-02") + pd.to_timedelta(rng.integers(0, 16, count) * 91, "D")
    )
    is_release = rng.random(count) < 0.5
    is_dated = is_release | (rng.random(count) < 0.9)
    rows = {
        "tag": rng.choice(numbers, count).astype(object),
        "event": np.where(is_release, "release", "recapture"),
        "date": dates.where(is_dated),
        "date_precision": np.where(is_dated, sometimes(0.2, ["month", "year"]), None),
        "fate": np.where(is_release, None, sometimes(0.9, ["harvested", "released"])),
        "second_tag": sometimes(0.1, numbers),
        "new_tag": sometimes(0.05, numbers),
        "length": sometimes(0.9, np.arange(20.0, 70)).astype(float),
    }
    return tags_input(pd.DataFrame(rows).drop_duplicates(["tag", "event", "date"]))


@pytest.mark.parametrize("seed", range(20))
def test_the_sum_closes_on_tangled_records(seed):
    result, end = Result(), histories.day_number("2012-08-01")
    found, tally = histories.usable_histories(tangled(seed), result, end)
    tally.close(events_of_fish(found.with_first_recapture(end, tally)))
    assert {warning.code for warning in result.warnings} == {"dropped", "partly-dated"}


def test_fish_left_out_without_a_reason_warn_with_both_sides():
    result = Result()
    tags = file_input("tag-events", CASES / "tags/tag-with-point-zero.csv")
    found, tally = histories.usable_histories(tags, result)
    tally.close(events_of_fish(found.with_first_recapture(found.last_day, tally).head(1)))
    [warning] = result.warnings
    assert (warning.code, warning.level) == ("tag-sum", "warning")
    assert "holds 2 releases, but the run accounts for 1: 1 used, and 0 left out" in warning.message


@pytest.mark.parametrize("name", RUNS)
def test_each_estimator_closes_the_sum_and_warns_of_a_lost_recapture(name, monkeypatch):
    inputs, build = {"tags": tangled(1)}, histories.build
    assert "tag-sum" not in run(name, inputs, replay=False, **RUNS[name]).codes

    def losing_a_pair(rows):
        found = build(rows)
        return replace(found, pairs=found.pairs[1:])

    monkeypatch.setattr(histories, "build", losing_a_pair)
    assert "tag-sum" in run(name, inputs, replay=False, **RUNS[name]).warned


def test_releases_lost_to_reused_numbers_warn():
    tags = file_input("tag-events", CASES / "tags/reused-numbers.csv")
    settings = {"m": 0.2, "reporting_rate": 1, "f_periods": [2011]}
    outcome = run("tag-return", {"tags": tags}, end="2018-12-31", **settings)
    assert outcome.warned == {"dropped"}
    assert "F is too high" in outcome.messages
    assert not run("tag-return", {"tags": tags}, end="2017-12-31", **settings).warned
