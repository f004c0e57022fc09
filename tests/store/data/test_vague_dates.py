"""Undated and partly dated tag events can be edited, listed, reverted and checked."""

import pytest

from fishdb.errors import InvalidInputError
from tests.store.data.stated_rows import recapture, release, store
from tests.support import rows_of


@pytest.fixture
def undated(archive, db):
    store(db, [release("A"), recapture("A", None), recapture("B", None)])
    return archive


def set_date(archive, old, new, event="recapture"):
    where = {"tag": "A", "event": event, "date": old}
    return archive.edit("tag-events", stock="cod", where=where, values={"date": new})


def date_of_a(archive):
    query = "select cast(date as text), date_precision from tag_events where tag = 'A'"
    return rows_of(archive, query + " and event = 'recapture'")


def test_an_edit_gives_an_undated_recapture_its_month(undated):
    set_date(undated, "", "2016-05")
    assert date_of_a(undated) == [("2016-05-16", "month")]


@pytest.mark.parametrize("day", ["2016-05-16", "2016-05-03", None])
def test_an_edit_to_a_day_or_to_no_date_clears_the_precision(undated, day):
    set_date(undated, "", "2016-05")
    set_date(undated, "2016-05", day)
    assert date_of_a(undated) == [(day, None)]


def test_a_release_cannot_lose_its_date(undated):
    with pytest.raises(InvalidInputError, match="A release needs a date"):
        set_date(undated, "2015-04-18", "", "release")


@pytest.mark.parametrize("event", ["release", "recapture"])
def test_a_precision_cannot_be_set_apart_from_its_date(undated, event):
    where = {"tag": "A", "event": event}
    with pytest.raises(InvalidInputError, match="follows from the date"):
        undated.edit("tag-events", stock="cod", where=where, values={"date_precision": "month"})


def test_dating_a_recapture_is_listed_and_can_be_reverted(undated):
    change = set_date(undated, "", "2016")
    listed = undated.changes(change.revision)
    assert sorted(zip(listed["change"], listed["key"], strict=True)) == [
        ("added", "tag=A, event=recapture, date=2016-07-02, occurrence=1"),
        ("retired", "tag=A, event=recapture, occurrence=1"),
    ]
    undated.revert(change.revision)
    assert date_of_a(undated) == [(None, None)]


def test_read_gives_an_undated_recapture_after_its_release(undated):
    assert undated.read("tag-events", stock="cod")["date"].isna().tolist() == [False, True, True]


def test_check_gives_a_date_only_as_far_as_it_is_known(undated, db):
    store(db, [recapture("C", "2016-05-16", date_precision="month")], "next.csv")
    notes = undated.check().iloc[:, -1].tolist()
    assert "Tag B, recapture with no date: the tag has no release." in notes
    assert "Tag C, recapture in 2016-05: the tag has no release." in notes
