"""`edit --add`, and `--expect-revision` on every correction."""

import threading

import pytest

import fishdb
from fishdb import ConflictError, InvalidInputError, NotFoundError
from tests.support import cli, everything, import_text, rows_of

CATCH = "year,age,number\n2000,1,10\n2000,2+,20\n2001,1,30\n2001,2+,40\n"
FIRST, OTHER = {"year": 2000, "age": 1}, {"year": 2001, "age": 1}


@pytest.fixture
def cod(archive):
    import_text(archive, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    return archive


def edit(archive, **options):
    return archive.edit("catch-at-age", stock="cod", **options)


def test_an_added_row_is_stored_as_an_import_would_store_it(cod):
    change = edit(cod, add=True, values={"year": 2002, "age": "2+", "number": 12.5})
    assert (change.revision, change.added, change.revised, change.retired) == (2, 1, 0, 0)
    assert cod.log()["message"][0] == "Add year=2002, age=2+, number=12.5"
    options = {"dataset": "whole", "attributes": {"multiplier": 1000}}
    import_text(cod, "catch-at-age", CATCH + "2002,2+,12.5\n", **options)
    assert cod.datasets()["sha256"].nunique() == 1
    assert cod.revert(2).retired == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"values": FIRST | {"number": 1}}, "already a row with year=2000, age=1"),
        ({"values": {"year": 2002, "number": ""}}, "needs its age, number"),
        ({"values": {"year": 2000, "age": 3, "number": 1}}, "above their year's plus group"),
        ({"values": {"year": 2002, "age": 1, "number": "1,5"}}, "number cannot be '1,5'"),
        ({"values": {"number": 1}, "where": FIRST}, "key and values in values alone"),
    ],
)
def test_a_bad_new_row_is_refused(cod, db, options, cause):
    before = everything(db)
    with pytest.raises((ConflictError, InvalidInputError), match=cause):
        edit(cod, add=True, **options)
    assert everything(db) == before


def test_an_implausible_new_row_is_warned_of(cod):
    change = edit(cod, add=True, values={"year": 2002, "age": 1, "number": 30, "cv": 25})
    assert "percentage" in change.warnings[0]


def test_a_tag_event_is_added_with_as_much_of_its_date_as_is_known(local):
    import_text(local, "tag-events", "tag,event,date\nA1,release,2015-04-01\n")
    words = ["edit", "tag-events", "--stock", "cod", "--add", "--set", "tag=A1"]
    assert "needs a date" in cli(*words, "--set", "event=release").stderr
    assert cli(*words, "--set", "event=recapture", "--set", "date=2016-05").returncode == 0
    query = "select date, date_precision, occurrence from tag_events where event = 'recapture'"
    assert rows_of(local, query) == [("2016-05-16", "month", 1)]


@pytest.mark.parametrize(
    ("meanwhile", "shown"),
    [
        (
            lambda a: edit(a, where=FIRST, values={"number": 11}, message="Recount"),
            r"year=2000, age=1: number was 10, and is now 11\n.* revision 2 by .+ \(Recount\)",
        ),
        (lambda a: edit(a, where=FIRST, delete=True), "age=1 was removed, with number 10"),
        (lambda a: edit(a, where=FIRST, values={"age": 0}), "year=2000, age=1 was removed"),
        (
            lambda a: a.set_dataset("catch-at-age", {"multiplier": 1}, stock="cod"),
            "multiplier was 1000, and is now 1\n",
        ),
    ],
)
def test_an_edit_of_rows_that_have_changed_is_refused(cod, db, meanwhile, shown):
    meanwhile(cod)
    before = everything(db)
    for change in ({"values": {"number": 12}}, {"delete": True}):
        with pytest.raises(ConflictError, match=shown) as refused:
            edit(cod, where=FIRST, expect_revision=1, **change)
        assert refused.value.remedies[0].options == {"expect_revision": 2}
    assert everything(db) == before


def test_other_rows_and_notes_may_change_meanwhile(cod):
    edit(cod, where=OTHER, values={"number": 31})
    cod.set_dataset("catch-at-age", {"notes": "Checked"}, stock="cod")
    assert edit(cod, where=FIRST, values={"number": 12}, expect_revision=1).revised == 1


def test_rows_that_have_come_to_match_are_a_change(cod):
    edit(cod, add=True, values={"year": 2000, "age": 0, "number": 5})
    with pytest.raises(ConflictError, match="year=2000, age=0 was added, with number 5"):
        edit(cod, where={"year": 2000}, delete=True, every=True, expect_revision=1)


def test_a_new_row_is_refused_after_a_change_of_multiplier(cod):
    cod.set_dataset("catch-at-age", {"multiplier": 1}, stock="cod")
    with pytest.raises(ConflictError, match="multiplier was 1000"):
        edit(cod, add=True, values={"year": 2002, "age": 1, "number": 5}, expect_revision=1)


def test_another_dataset_that_took_the_name_is_not_edited(cod):
    cod.rename_dataset("catch-at-age", "old", stock="cod")
    import_text(cod, "catch-at-age", CATCH)
    with pytest.raises(ConflictError, match="the dataset was added"):
        edit(cod, dataset="default", where=FIRST, delete=True, expect_revision=1)
    with pytest.raises(NotFoundError, match="no revision 9"):
        edit(cod, dataset="default", where=FIRST, delete=True, expect_revision=9)


@pytest.mark.parametrize(
    "words",
    [
        "dataset set catch-at-age --stock cod --attr multiplier=1",
        "dataset rename catch-at-age --stock cod landings",
        "dataset retire catch-at-age --stock cod",
        "revert 2",
    ],
)
def test_a_change_to_a_whole_dataset_expects_all_of_it(local, words):
    import_text(local, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    edit(local, where=FIRST, values={"number": 11})
    edit(local, where=OTHER, values={"number": 31})
    refused = cli(*words.split(), "--expect-revision", 2)
    assert refused.returncode == 1
    assert "number was 30, and is now 31" in refused.stderr
    assert "Revision 4" in cli(*words.split(), "--expect-revision", 3).stdout


def test_of_writers_who_saw_the_same_revision_one_wins(cod, db):
    start, outcomes = threading.Barrier(4), []

    def write(number):
        with fishdb.connect(db) as own:
            start.wait()
            try:
                edit(own, where=FIRST, values={"number": number}, expect_revision=1)
                outcomes.append("stored")
            except ConflictError:
                outcomes.append("refused")

    threads = [threading.Thread(target=write, args=[number]) for number in range(11, 15)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(outcomes) == ["refused", "refused", "refused", "stored"]
