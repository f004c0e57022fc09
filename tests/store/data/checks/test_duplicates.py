"""A record that is stored under another key is not stored a second time in silence."""

import shlex

import pytest

from fishdb.errors import ConflictError
from tests.store.data.stated_rows import recapture, release, store
from tests.support import cli, everything, rows_of

EVENTS = "select tag, event, cast(date as text) from tag_events order by 1, 2, 3"


MADE_UP, OTHER = "20150418-a60de0fd2a-1", "20150418-0123456789-1"
MENDED = {
    "made-up tag": ([release(MADE_UP, extra='{"Fish ID":"A1"}')], [release("A1")]),
    "zeros": ([release("123")], [release("00123")]),
    "exponent": ([release("9E+14")], [release("900012345678901")]),
    "exponent coded as text": ([release("1e+05")], [release("X7")]),
    "rounded": ([release("384000000000000")], [release("384000000000123")]),
    "1904": ([recapture("A", "2016-02-29")], [recapture("A", "2020-03-01")]),
    "year first": ([release("A", "2018-04-15")], [release("A", "2015-04-18")]),
    "1905": ([recapture("A", "1905-07-08")], [recapture("A", "2016-07-02", date_precision="year")]),
    "1905 undated": ([recapture("A", "1905-07-08")], [recapture("A", None)]),
    "month": (
        [recapture("A", "2016-05-01")],
        [recapture("A", "2016-05-16", date_precision="month")],
    ),
    "untagged in inches": ([release(MADE_UP, length=24)], [release(OTHER, length=60.96)]),
    "untagged in the west": ([release(MADE_UP, longitude=70)], [release(OTHER, longitude=-70)]),
}
SOUND = {
    "a sheet of releases, then of recaptures": ([release("A")], [recapture("A", "2016-01-05")]),
    "a sheet a year": ([recapture("A", "2016-04-18")], [recapture("A", "2017-04-18")]),
    "other fish": ([release("A")], [release("B")]),
    "untagged by area": ([release(MADE_UP, area="N")], [release(OTHER, area="S")]),
    "let go again": (
        [release("A"), recapture("A", "2016-01-05")],
        [release("A", "2016-01-05")],
    ),
}


@pytest.mark.parametrize(("old", "new"), MENDED.values(), ids=MENDED)
def test_a_file_that_is_now_read_otherwise_asks_for_replace(archive, db, old, new):
    store(db, old)
    before = everything(db)
    with pytest.raises(ConflictError, match=r"line 2 .*--replace"):
        store(db, new)
    assert everything(db) == before
    store(db, new, replace=True)
    assert rows_of(archive, EVENTS) == [(row["tag"], row["event"], row["date"]) for row in new]


@pytest.mark.parametrize(("first", "second"), SOUND.values(), ids=SOUND)
def test_two_parts_of_one_file_go_into_one_dataset(db, first, second):
    store(db, first)
    change = store(db, second)
    assert (change.added, change.warnings) == (len(second), [])


def test_years_of_two_digits_are_not_doubled_by_their_full_years(archive, db):
    def table(*years):
        return [{"year": year, "age": 1, "number": 5} for year in years]

    store(db, table(98, 99, 0), kind="catch-at-age")
    with pytest.raises(ConflictError, match=r"year=1998, age=1, stored with year=98\).*--replace"):
        store(db, table(1998, 1999, 2000), "saved again.csv", kind="catch-at-age")


def test_many_shifted_dates_are_refused_from_another_file_too(db):
    store(db, [recapture(tag, "2016-02-29") for tag in "ABC"])
    with pytest.raises(ConflictError, match="3 of its rows"):
        store(db, [recapture(tag, "2020-03-01") for tag in "ABC"], "next year.csv")


def test_one_shifted_date_in_another_file_may_be_chance(db):
    store(db, [recapture("A", "2016-03-04")])
    (warning,) = store(db, [recapture("A", "2016-04-03")], "next year.csv").warnings
    assert "read another way" in warning


@pytest.mark.parametrize(
    "vague",
    [
        recapture("A", None),
        recapture("A", "2016-05-16", date_precision="month"),
        recapture("A", "2016-07-02", date_precision="year"),
    ],
)
def test_the_day_of_a_vague_recapture_warns_and_the_advice_leaves_one(archive, db, vague):
    store(db, [release("A"), vague])
    change = store(db, [release("A"), recapture("A", "2016-05-03")], "next year.csv")
    (warning,) = change.warnings
    assert "line 3 (tag=A, event=recapture, date=2016-05-03" in warning
    assert cli("--db", db, *shlex.split(warning.partition("as in: fishdb ")[2])).returncode == 0
    assert rows_of(archive, EVENTS) == [
        ("A", "recapture", "2016-05-03"),
        ("A", "release", "2015-04-18"),
    ]


def test_a_file_that_holds_both_recaptures_gets_no_warning(db):
    store(db, [recapture("A", None)])
    assert (
        store(db, [recapture("A", None), recapture("A", "2016-05-03")], "next.csv").warnings == []
    )


def test_a_recapture_outside_the_stored_month_is_another(db):
    store(db, [recapture("A", "2016-05-16", date_precision="month")])
    assert store(db, [recapture("A", "2016-06-03")], "next.csv").warnings == []


def test_a_release_with_a_corrected_date_warns(db):
    store(db, [release("A")])
    (warning,) = store(db, [release("A", "2015-04-19")], "next.csv").warnings
    assert "stored with date=2015-04-18" in warning


def test_a_full_date_clears_the_precision_of_the_same_day(archive, db):
    store(db, [recapture("A", "2016-05-16", date_precision="month")])
    change = store(db, [recapture("A", "2016-05-16")], "next.csv")
    assert (change.revised, change.warnings) == (1, [])
    assert rows_of(archive, "select date_precision from tag_events") == [(None,)]
