"""Which rows are tagged fish, which are the same fish, and which is its release."""

import random

import pytest

from fishdb import InvalidInputError
from fishdb.formats.grids import delimited
from fishdb.formats.tables import body
from tests.formats.tags.test_field_records import EVENTS, TAG_CASES, load, refusal, stored
from tests.formats.tags.test_length_types import remedies
from tests.support import import_text, rows_of

FIRST = {"first_is_release": True}


@pytest.mark.parametrize(("pick", "f"), [(0, 0.194), (1, 0.131)])
def test_blank_tags_among_numbers_ask_and_each_answer_works(local, pick, f):
    assert "120 such" in refusal(local, "blank-tags.csv")
    assert not load(local, "blank-tags.csv", **remedies(local, "blank-tags.csv")[pick]).warnings
    settings = {"m": 0.2, "reporting_rate": 1, "end": "2018-12-31", "f_periods": [2016]}
    local.run("tag-return", stock="cod", parameters=settings)
    [(found,)] = rows_of(local, "select max(value) from results where quantity = 'f_full'")
    assert found == pytest.approx(f, abs=5e-4)


def test_blank_tags_in_a_mapped_column_warn(local):
    file = "No,event,date\nNA,release,2015-01-01\nA,release,2015-01-01\n"
    (warning,) = load(local, file, map={"tag": "No"}).warnings
    assert warning.remedies[0].options == {"skip": {"No": ["NA"]}}


def test_a_tag_with_a_point_zero_is_the_same_tag(local):
    assert not load(local, "tag-with-point-zero.csv").warnings
    assert rows_of(local, "select tag, days from tag_pairs") == [("100001", 397)]


def test_a_tag_with_a_thousands_mark_is_the_same_tag(local):
    load(local, EVENTS + '"1,001",release,2015-01-01\n1001,recapture,2016-01-01\n')
    assert stored(local, "tag") == [("1001",)] * 2


def test_a_point_zero_stays_where_no_tag_is_spelt_both_ways(local):
    load(local, EVENTS + "150.0,release,2015-01-01\n150.1,release,2015-01-01\n")
    assert stored(local, "tag") == [("150.0",), ("150.1",)]


def test_one_row_a_capture_is_offered_its_remedy(local):
    assert FIRST in remedies(local, "one-row-a-capture.csv")
    load(local, "one-row-a-capture.csv", **FIRST)
    assert stored(local, "tag, length", "release") == [("A1", 50), ("A2", 60)]
    assert stored(local, "tag, length", "recapture") == [("A1", 58), ("A1", 64)]


def test_the_order_of_captures_does_not_matter(local, monkeypatch):
    monkeypatch.setattr(body, "CHUNK_CELLS", 3)
    monkeypatch.setattr(delimited, "BLOCK_ROWS", 1)
    load(local, "one-row-a-capture.csv", **FIRST)
    header, *rows = (TAG_CASES / "one-row-a-capture.csv").read_text().splitlines()
    for seed in range(4):
        random.Random(seed).shuffle(rows)
        assert load(local, "\n".join([header, *rows]), **FIRST).revision is None


def test_a_fish_is_followed_through_its_other_tags_and_by_the_clock(local):
    rows = (
        "C,2017-01-01,,,4\nB,2016-01-01,,C,3\nA,2015-01-01 16:00,,,2\n"
        "A,2015-01-01 09:00,B,,1\nA,,,,5\n"
    )
    load(local, f"tag,date,second_tag,new_tag,age\n{rows}", **FIRST)
    assert stored(local, "age", "release") == [(1,)]
    assert len(stored(local, "age", "recapture")) == 4


def test_a_fish_harvested_at_its_first_capture_warns(local):
    (warning,) = load(local, "tag,date,fate\nA,2015-01-01,kept\n", **FIRST).warnings
    assert "line 2" in warning


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("tag,date,age\nA,2015-01-01,1\nB,,2\n", "line 3: a release's date is missing"),
        ("date,length\n2015-01-01,50\n", "no column for tag"),
        (EVENTS + "A,release,2015-01-01\n", "is for one row a capture"),
        ("Tag,Release Date,Recapture Date\nA,2015-01-01,\n", "is for one row a capture"),
    ],
)
def test_first_is_release_is_refused_where_it_cannot_tell(local, file, cause):
    assert cause in refusal(local, file, **FIRST)


def test_next_years_captures_of_stored_tags_are_recaptures(archive):
    load(archive, "one-row-a-capture.csv", **FIRST)
    later = "tag,date,length\nA2,2022-05-01,75\nA3,2022-06-01,44\nA3,2022-05-01,43\nA1,,70\n"
    assert load(archive, later, **FIRST).revision
    assert stored(archive, "tag, length", "release") == [("A1", 50), ("A2", 60), ("A3", 43)]
    assert len(stored(archive, "tag", "recapture")) == 5
    for file in (later, "one-row-a-capture.csv"):
        assert load(archive, file, **FIRST).revision is None


def test_a_capture_before_the_stored_release_asks_for_the_whole_file(local):
    load(local, "tag,date,length\nA1,2020-06-01,58\n", **FIRST)
    [remedy] = remedies(local, "one-row-a-capture.csv", **FIRST)
    load(local, "one-row-a-capture.csv", **FIRST, **remedy)
    assert stored(local, "tag, length", "release") == [("A1", 50), ("A2", 60)]


@pytest.mark.parametrize("kind", ["catch-at-age", "lowestoft"])
def test_other_kinds_refuse_first_is_release(local, kind):
    with pytest.raises(InvalidInputError, match=f"does not apply to {kind}"):
        import_text(local, kind, "year,age,number\n2000,1,5\n", **FIRST)


@pytest.mark.parametrize("respelt", ["100001.0", '"100,001"'])
def test_a_return_spelt_as_a_number_in_another_file_warns(archive, respelt):
    load(archive, EVENTS + "100001,release,2015-01-01\n")
    (warning,) = load(archive, f"{EVENTS}{respelt},recapture,2016-01-01\n").warnings
    assert "stored with tag=100001" in warning
