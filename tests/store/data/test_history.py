import io
import json
from itertools import count

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fishdb
from tests.support import SEED_DATA, behind_our_back, everything, import_text, rows_of

CATCH = "year,age,number,cv\n2000,1,10,0.1\n2000,2+,20,0.2\n"
CELLS = "select year, age, number, cv from catch_at_age order by 1, 2"
stock_numbers = count()


def cell(archive, number, year=2000, age=1):
    return archive.edit(
        "catch-at-age", stock="cod", where={"year": year, "age": age}, values={"number": number}
    )


def test_an_import_adds_revises_and_keeps_what_the_file_lacks(archive):
    import_text(archive, "catch-at-age", CATCH, attributes={"fleet": "nets"})
    change = import_text(archive, "catch-at-age", "year,1,2\n2000,11,\n2001,0,NA\n")
    assert (change.revision, change.added, change.revised, change.retired) == (2, 1, 1, 0)
    assert "line 2 (number at year=2000, age=2)" in change.warnings[0]
    assert rows_of(archive, CELLS) == [(2000, 1, 11, 0.1), (2000, 2, 20, 0.2), (2001, 1, 0, None)]
    assert archive.read("catch-at-age", stock="cod").is_plus.tolist() == [False, True, False]
    assert archive.datasets().fleet.item() == "nets"
    assert archive.changes(2)[["change", "key", "new"]].values.tolist() == [
        ["revised", "year=2000, age=1", 11],
        ["added", "year=2001, age=1", 0],
    ]


def test_replace_makes_the_dataset_equal_to_the_file(archive):
    import_text(archive, "catch-at-age", CATCH)
    change = import_text(archive, "catch-at-age", "year,1,2\n2000,10,\n", replace=True)
    assert (change.added, change.revised, change.retired) == (0, 1, 1)
    assert rows_of(archive, CELLS) == [(2000, 1, 10, None)]


def test_no_change_and_a_dry_run_write_nothing(archive, db):
    import_text(archive, "catch-at-age", CATCH)
    before = everything(db)
    assert import_text(archive, "catch-at-age", CATCH, replace=True).revision is None
    assert cell(archive, 10).revision is None
    assert import_text(archive, "catch-at-age", "year,1\n2001,5\n", dry_run=True).added == 1
    assert everything(db) == before


@pytest.mark.parametrize(
    ("kind", "text", "options", "message"),
    [
        (
            "catch-at-age",
            "year,age,number\n2001,1,5\n2000,3,5\n",
            {},
            r"above their year's plus group: line 3 \(year=2000, age=3\)",
        ),
        ("catch-at-age", CATCH, {"attributes": {"multiplier": 1000}}, "replace=True"),
        ("catch-at-age", CATCH, {"attributes": {"multiplyer": 1000}}, "Did you mean 'multiplier'"),
        (
            "catch-at-age",
            CATCH,
            {"attributes": {"component": "kept"}},
            "one of harvest, release-deaths, total",
        ),
        ("catch-at-age", "year,1\n2005,0.3\n", {"value": "cv"}, "no column for number"),
        ("catch-at-age", "year,1\n2005,NA\n", {"replace": True}, "Every value in it is missing"),
        (
            "catch-at-age",
            "year,1\n2005,-5\n",
            {},
            r"table.csv, line 2: number '-5' must be a number, 0 or more",
        ),
        ("catch-at-age", CATCH, {"stock": "codd"}, "Did you mean 'cod'"),
        (
            "natural-mortality",
            "year,age,m\n2000,1,0.2\n",
            {},
            "Every row of a dataset has its year, or none",
        ),
        ("selectivity", "period,1\n1990-1995,1\n1995-1999,1\n", {}, "may not overlap"),
    ],
)
def test_refusals_change_nothing(archive, db, kind, text, options, message):
    import_text(archive, "catch-at-age", CATCH)
    import_text(archive, "natural-mortality", "age,m\n1,0.2\n")
    before = everything(db)
    with pytest.raises(fishdb.FishdbError, match=message):
        import_text(archive, kind, text, **options)
    assert everything(db) == before


def test_a_revision_a_thousand_times_larger_warns_of_units(archive):
    import_text(archive, "catch-at-age", CATCH)
    assert (
        "about 1,000 times what was stored"
        in import_text(archive, "catch-at-age", "year,1\n2000,10000\n").warnings[0]
    )


def test_history_shows_each_row_with_the_multiplier_that_it_had(archive):
    import_text(archive, "catch-at-age", CATCH)
    archive.set_dataset("catch-at-age", {"multiplier": 1000}, stock="cod")
    query = (
        "select multiplier, added_in, removed_in from catch_at_age_history where age = 1 order by 2"
    )
    assert rows_of(archive, query) == [(1, 1, 2), (1000, 2, None)]
    assert archive.changes(2)[["column", "old", "new"]].values.tolist() == [["multiplier", 1, 1000]]
    archive.revert(2)
    assert rows_of(archive, "select distinct multiplier from catch_at_age") == [(1,)]


def test_export_at_gives_the_old_table_exactly(red_drum):
    cell(red_drum, 1, 1990, 2)
    old = io.StringIO()
    red_drum.export("catch-at-age", old, stock="cod", at=1, wide=True)
    assert old.getvalue() == (SEED_DATA / "red-drum-north/harvest-at-age.csv").read_text()


TABLES = st.dictionaries(
    st.tuples(st.integers(2000, 2002), st.integers(1, 3)),
    st.tuples(st.sampled_from([0.0, 0.1, 7.0, 1e9 / 3]), st.sampled_from([None, 0.2, 0.3])),
    min_size=1,
)


@settings(max_examples=15)
@given(st.lists(st.tuples(TABLES, st.booleans(), st.booleans()), min_size=1, max_size=5))
def test_after_any_imports_each_past_revision_reads_back_as_it_was(archive, imports):
    stock, model, past = f"stock-{next(stock_numbers)}", {}, {}
    archive.add_stock(stock)
    for table, replace, is_undone in imports:
        frame = pd.DataFrame(
            [(*key, *cells) for key, cells in table.items()],
            columns=["year", "age", "number", "cv"],
        )
        revision = archive.import_file("catch-at-age", frame, stock=stock, replace=replace).revision
        merged = {
            key: (number, cv or model.get(key, (0, None))[1]) for key, (number, cv) in table.items()
        }
        new = table if replace else model | merged
        assert (revision is None) == (new == model)
        if revision:
            past[revision] = new
        if revision and is_undone and model:
            past[archive.revert(revision).revision] = model
        else:
            model = new
    for revision, expected in past.items():
        rows = archive.read("catch-at-age", stock=stock, at=revision).itertuples()
        assert {
            (r.year, r.age): (r.number, None if pd.isna(r.cv) else r.cv) for r in rows
        } == expected
    assert "fault" not in set(archive.check().level)


def test_a_hash_depends_on_content_alone(archive):
    import_text(archive, "catch-at-age", CATCH, dataset="a", attributes={"source": "x"})
    import_text(
        archive, "catch-at-age", "age,cv,year,number\n2+,0.2,2000,5\n1,0.1,2000,10\n", dataset="b"
    )
    import_text(archive, "catch-at-age", "year,2\n2000,20.0\n", dataset="b")
    import_text(
        archive, "catch-at-age", "year,age,number,cv\n2000,1,20,0.1\n2000,2+,10,0.2\n", dataset="c"
    )
    import_text(archive, "catch-at-age", CATCH, dataset="d", attributes={"multiplier": 10})
    a, b, c, d = archive.datasets().sha256
    assert a == b
    assert len({a, c, d}) == 3


def test_edit_picks_one_row_and_can_move_or_delete_it(archive):
    import_text(archive, "catch-at-age", CATCH)
    for where, values, message in (
        ({"year": 2000}, {"number": 1}, "2 rows have year=2000"),
        ({"year": 1999}, {"number": 1}, "No row"),
        ({"age": 1}, {"age": 2}, "already a row with year=2000, age=2"),
        ({"age": 1}, {"number": -1}, "0 or more"),
        ({"age": 1}, {"numbr": 1}, "Did you mean 'number'"),
    ):
        with pytest.raises(fishdb.FishdbError, match=message):
            archive.edit("catch-at-age", stock="cod", where=where, values=values)
    archive.edit("catch-at-age", stock="cod", where={"age": 1}, values={"year": 2001, "cv": None})
    archive.edit("catch-at-age", stock="cod", where={"age": "2+"}, delete=True)
    assert rows_of(archive, CELLS) == [(2001, 1, 10, None)]


def test_revert_names_later_changes_and_works_once_they_are_undone(archive):
    import_text(archive, "catch-at-age", CATCH)
    cell(archive, 11), cell(archive, 21, age=2), cell(archive, 12)
    with pytest.raises(fishdb.ConflictError, match="changed in revision 4: year=2000, age=1"):
        archive.revert(2)
    archive.revert(4), archive.revert(2)
    assert [row[2] for row in rows_of(archive, CELLS)] == [10, 21]
    assert archive.revert(2).revision is None


def test_revert_refuses_to_put_old_numbers_under_a_new_multiplier(archive):
    import_text(archive, "catch-at-age", CATCH)
    cell(archive, 11)
    archive.set_dataset("catch-at-age", {"multiplier": 1000}, stock="cod")
    with pytest.raises(fishdb.ConflictError, match="multiplier is now 1000"):
        archive.revert(2)
    cell(archive, 5)
    with pytest.raises(fishdb.ConflictError, match="rows were written with multiplier=1000"):
        archive.revert(3)


def test_retiring_renaming_and_creating_can_be_reverted(archive):
    import_text(archive, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    before = archive.datasets().drop(columns="revision")
    archive.rename_dataset("catch-at-age", "landings", stock="cod")
    archive.retire_dataset("catch-at-age", stock="cod")
    assert archive.datasets().empty
    assert len(archive.read("catch-at-age", stock="cod", dataset="landings", at=1)) == 2
    archive.revert(3), archive.revert(2)
    assert archive.datasets().drop(columns="revision").equals(before)
    archive.revert(archive.revert(1).revision)
    assert archive.datasets().drop(columns="revision").equals(before)


@pytest.mark.parametrize(
    ("edit", "subject"),
    [
        (
            "UPDATE stored_catch_at_age SET number = 5 WHERE removed_in IS NOT NULL",
            "catch-at-age:default",
        ),
        ("DELETE FROM stored_tagging_f WHERE year = 1990", "tagging-f:default"),
        (
            "UPDATE stored_dataset_version SET multiplier = 1000 WHERE dataset_id = 1",
            "catch-at-age:default",
        ),
        ("UPDATE stored_estimate SET value = value * 1.0000001 WHERE year = 1990", "run 1"),
        ("DELETE FROM stored_run_warning", "run 1"),
        ("UPDATE stored_run SET parameters = '{}'", "run 1"),
    ],
)
def test_check_finds_an_edit_made_behind_our_back(red_drum, db, edit, subject):
    red_drum.run("tagging-abundance", stock="cod")
    cell(red_drum, 1, 1990, 2)
    assert red_drum.check().empty
    with behind_our_back(db) as connection:
        connection.exec_driver_sql(edit)
    subjects = (
        ["revision 1", "revision 4", subject] if "stored_dataset_version" in edit else [subject]
    )
    assert red_drum.check()[["level", "subject"]].values.tolist() == [
        ["fault", s] for s in subjects
    ]


def test_a_run_refuses_data_that_were_edited_behind_our_back(red_drum, db):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_catch_at_age SET number = 5")
    with pytest.raises(fishdb.DatabaseError, match="changed outside fishdb"):
        red_drum.run("tagging-abundance", stock="cod")


def test_check_notes_gaps_and_odd_tags(archive):
    import_text(archive, "catch-at-age", "year,1,2,3\n2000,1,,3\n2002,1,2,3\n")
    import_text(archive, "tag-events", "tag,event,date\n007,recapture,2001-02-03\n")
    assert archive.check()[["level", "code", "message"]].values.tolist() == [
        ["note", "gap-in-years", "There is nothing for 2001."],
        ["note", "gap-in-ages", "There is nothing for 2000 age 2."],
        ["note", "no-release", "Tag 007, recapture on 2001-02-03: the tag has no release."],
    ]


def test_tag_events_merge_and_replace_by_kind_of_event(archive):
    import_text(
        archive,
        "tag-events",
        "tag,date,length,sex\nA,2000-01-01,30,F\nB,2000-01-01,31,M\n",
        constant={"event": "release"},
    )
    returns = "tag,event,date,length\nA,recapture,2000-01-11,35\nA,release,2000-01-11,35\nA,recapture,2000-03-01,36\n"
    import_text(archive, "tag-events", returns)
    assert rows_of(archive, "select tag, days, growth from tag_pairs order by to_date") == [
        ("A", 10, 5),
        ("A", 50, 1),
    ]
    import_text(archive, "tag-events", "tag,event,date,boat\nA,release,2000-01-01,Ålen\n")
    assert json.loads(archive.read("tag-events", stock="cod").extra[0]) == {
        "boat": "Ålen",
        "sex": "F",
    }
    assert (
        import_text(
            archive, "tag-events", "tag,event,date\nB,recapture,2000-05-05\n", replace=True
        ).retired
        == 2
    )
    assert rows_of(archive, "select event, count(*) from tag_events group by 1 order by 1") == [
        ("recapture", 1),
        ("release", 3),
    ]


def test_a_retired_dataset_comes_back_with_its_attributes(archive):
    import_text(archive, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    archive.retire_dataset("catch-at-age", stock="cod")
    assert "keeps multiplier=1000" in import_text(archive, "catch-at-age", CATCH).warnings[0]
    assert archive.datasets().multiplier.tolist() == [1000]


def test_a_reverted_import_lends_no_attributes_to_the_next(archive):
    import_text(archive, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    archive.revert(1)
    assert import_text(archive, "catch-at-age", CATCH).warnings == []
    assert archive.datasets().multiplier.tolist() == [1]


def test_a_tag_too_long_for_postgresql_is_refused_on_both(archive):
    with pytest.raises(fishdb.FishdbError, match=r"Line 2.*4,000 characters"):
        import_text(archive, "tag-events", f"tag,event,date\n{'T' * 4000},release,2000-01-01\n")
