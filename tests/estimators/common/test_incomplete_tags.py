"""Undated, partly dated and double-tagged fish. All the large sets are simulated."""

import numpy as np
import pandas as pd
import pytest

from estimators.common.tagging import histories
from estimators.simulation import scenarios
from estimators.simulation.tags import Programme, constant, simulate_tags
from fishdb.kinds import partial_dates
from tests.estimators.helpers import run, tags_input

F, M = 0.3, 0.2


def events(story):
    """From words such as 'A/B+2015' (release with two tags), 'A^2016-05>C' and 'A!' (no date)."""
    rows = []
    for word in story.split():
        tags, sign, rest = word.partition(next(sign for sign in "+?!^" if sign in word))
        date, _, new_tag = rest.partition(">")
        date, precision = partial_dates.parsed(date) or (date or None, None)
        rows.append(
            {
                "tag": tags[0],
                "second_tag": tags[2:] or None,
                "event": "release" if sign == "+" else "recapture",
                "date": pd.Timestamp(date),
                "date_precision": precision,
                "new_tag": new_tag or None,
                "fate": {"!": "harvested", "^": "released"}.get(sign),
            }
        )
    return tags_input(pd.DataFrame(rows))


def sightings(story):
    found = histories.build(events(story).rows)
    released = [str(histories.date_of(day)) for day in found.fish.day]
    caught = [
        "undated" if pair.to_precision == "none" else str(histories.date_of(pair.to_day))
        for pair in found.pairs.itertuples()
    ]
    return " ".join([*released, ">", *caught, *found.odd.cause])


@pytest.mark.parametrize(
    ("story", "expected"),
    [
        ("A/B+2015-01-01 B!2016-01-01", "2015-01-01 > 2016-01-01"),
        ("A/B+2015-01-01 B/A!2016-01-01", "2015-01-01 > 2016-01-01"),
        ("A/B+2015-01-01 X/B!2016-01-01", "2015-01-01 > 2016-01-01"),
        ("A/B+2015-01-01 A!2016-01-01 B!2016-01-01", "2015-01-01 > 2016-01-01"),
        ("A/B+2015-01-01 A! B!", "2015-01-01 > undated"),
        ("A/B+2015-01-01 B/A+2015-01-01 B!2016-01-01", "2015-01-01 > 2016-01-01"),
        ("B/A+2015-01-01 A+2015-01-01 B!2016-01-01", "2015-01-01 > 2016-01-01"),
        ("A/B+2015-01-01 B^2016-01-01>C C^2017-01-01 A!2018-01-01",
         "2015-01-01 > 2016-01-01 2017-01-01 2018-01-01"),
        ("A/B+2015-01-01 A!2016-01-01 B?2017-01-01", "2015-01-01 > 2016-01-01 after-harvest"),
        ("A/B+2015-01-01 B?2014-01-01", "2015-01-01 > before-release"),
        ("A/B+2015-01-01 C/B+2015-02-01", "> two-live-fish two-live-fish"),
        ("A+2015-01-01 A!2016", "2015-01-01 > 2016-07-02"),
        ("A+2016-12-01 A!2016", "2016-12-01 > 2016-12-16"),
        ("A+2016-05-31 A!2016-05", "2016-05-31 > 2016-05-31"),
        ("A+2016-06-01 A!2016-05", "2016-06-01 > before-release"),
        ("A+2015-01-01 A^2016-12-01 A!2016", "2015-01-01 > 2016-12-01 2016-12-16"),
        ("A+2015-01-01 A^2016 A!2016-01-21", "2015-01-01 > 2016-01-11 2016-01-21"),
        ("A+2015-01-01 A^2016>B B^2016-01-21", "2015-01-01 > 2016-01-11 2016-01-21"),
        ("A+2016 A!2016-01-21", "2016-01-11 > 2016-01-21"),
        ("A+2016 A!2016", "2016-07-02 > 2016-10-01"),
        ("A+2015-01-01 A^2016-05 A+2016-05 A!2017-01-01", "2015-01-01 > 2016-05-16 2017-01-01"),
        ("A+2010-01-01 A!2011-01-01 A+2016 A!2016-01-21",
         "2010-01-01 2016-01-11 > 2011-01-01 2016-01-21"),
        ("A+2015-01-01 A!", "2015-01-01 > undated"),
        ("A+2015-01-01 A^ A!2016-01-01", "2015-01-01 > undated 2016-01-01"),
        ("A+2015-01-01 A^>B B!2016-01-01", "2015-01-01 > undated 2016-01-01"),
        ("A+2015-01-01 B!", "2015-01-01 > no-release"),
    ],
)  # fmt: skip
def test_stories(story, expected):
    assert sightings(story) == expected


def test_a_year_does_not_stretch_a_study_whose_dated_returns_end_within_it():
    found = histories.build(events("A+2015-01-01 B+2015-01-01 A!2016-01-21 B!2016").rows)
    assert str(histories.date_of(found.last_day)) == "2016-01-21"
    assert found.pairs_within(found.last_day).to_day.max() == found.last_day


def test_the_summary_counts_an_undated_recapture_in_no_year():
    tags = events("A+2015-01-01 B+2015-01-01 C+2015-01-01 A!2016-01-01 B!2016 C!")
    outcome = run("tag-summary", {"tags": tags})
    assert list(outcome.values("recaptured")) == [0, 2]
    assert (outcome.one("pairs"), outcome.one("days_at_large", "min")) == (3, 365)
    assert "days_at_large (1), as a recapture has no date" in outcome.messages


@pytest.fixture(scope="module")
def whole():
    programme = Programme(
        start="2001-01-01",
        last_release="2004-12-31",
        end="2006-12-31",
        harvest=constant(F),
        loss=constant(M),
        ceiling=1.0,
    )
    rng = np.random.default_rng(1)
    return simulate_tags(rng, programme, rng.integers(1, 4, 20_000))


def some_recaptures(rows, share=0.3):
    return (rows.event == "recapture") & (np.random.default_rng(2).random(len(rows)) < share)


def undated(rows):
    return rows.assign(date=rows.date.mask(some_recaptures(rows)))


def by_year(rows):
    is_own = some_recaptures(rows)
    middles = pd.to_datetime(rows.date.dt.year.map(partial_dates.middle_of))
    return rows.assign(
        date=rows.date.mask(is_own, middles), date_precision=np.where(is_own, "year", None)
    )


def double_tagged(rows):
    is_release = rows.event == "release"
    return rows.assign(
        second_tag=("x" + rows.tag).where(is_release),
        tag=rows.tag.mask(some_recaptures(rows), "x" + rows.tag),
    )


RETURNS = {"reporting_rate": 1.0, "ignore_ages": True, "f_periods": [2001]}
FITS = [
    ("recovery-rates", "f_corrected", {}),
    ("recovery-rates", "f_corrected", {"end": "2004-12-31"}),
    ("recovery-rates", "f_reference", {"by": "age"}),
    ("tag-return", "f_full", RETURNS),
    ("tag-return", "f_full", RETURNS | {"last_year": 2003}),
    ("recapture-mortality", "z_star", {"pool": ["2001-2006"]}),
]


@pytest.mark.parametrize(
    ("spoil", "name", "quantity", "given"),
    [(undated, *fit) for fit in FITS] + [(by_year, *fit) for fit in FITS[:-1]],
)
def test_f_is_recovered_when_three_returns_in_ten_lack_a_day(whole, spoil, name, quantity, given):
    outcome = run(name, {"tags": tags_input(spoil(whole))}, m=M, **given)
    found = outcome.rows(quantity).iloc[0]
    assert abs(found.value - F) < 3 * found.se < 0.12 * F
    assert ("no date" if spoil is undated else "only a month or a year") in outcome.messages


def test_years_in_place_of_days_make_z_star_a_little_low_as_the_run_warns(whole):
    name, quantity, given = FITS[-1]
    exact, rough = (
        run(name, {"tags": tags_input(rows)}, m=M, **given) for rows in (whole, by_year(whole))
    )
    assert 0.95 < rough.one(quantity) / exact.one(quantity) < 1
    assert "a little low" in rough.messages


def test_undated_returns_do_not_spoil_the_goodness_of_fit(whole):
    outcome = run("tag-return", {"tags": tags_input(undated(whole))}, m=M, **RETURNS)
    fitted, observed = (outcome.values(name, "harvested").sum() for name in ("fitted", "observed"))
    assert fitted == pytest.approx(observed, rel=0.01)
    assert outcome.one("c_hat") < 2


@pytest.mark.parametrize(("name", "quantity", "given"), FITS[::3] + FITS[-1:])
def test_it_does_not_matter_which_tag_comes_back(whole, name, quantity, given):
    single, double = (
        run(name, {"tags": tags_input(rows)}, m=M, **given).values(quantity)
        for rows in (whole, double_tagged(whole))
    )
    assert double == pytest.approx(single, rel=1e-9)


def test_a_rate_of_shedding_warns_of_double_tags(whole):
    tags = tags_input(double_tagged(whole))
    assert "double-tagged" in run("tag-return", {"tags": tags}, m=M, shedding=0.1, **RETURNS).codes


@pytest.mark.parametrize("spoil", [undated, by_year, double_tagged])
def test_no_fish_or_recapture_is_lost_among_repeats(spoil):
    rows = scenarios.recaptured_fish(np.random.default_rng(3), 1500, 0.6)
    found = histories.build(tags_input(spoil(rows)).rows)
    assert (len(found.fish) + len(found.pairs), len(found.odd)) == (len(rows), 0)
    assert (found.pairs.from_day <= found.pairs.to_day).all()
