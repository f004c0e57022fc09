"""An import over stored rows undoes no correction unseen, and counts no plus group twice."""

from pathlib import Path

import pytest

from fishdb import ConflictError, InvalidInputError
from fishdb.store.data import corrections
from tests.support import cli, import_text, rows_of

CASES = Path(__file__).parents[2] / "cases" / "tables"
CELL = {"year": 2020, "age": 2}
TAGS = "tag,event,date,length\nA,release,2015-03-01,40\nB,release,2016-03-01,50\n"


def load(archive, name, **options):
    return archive.import_file("catch-at-age", CASES / f"{name}.csv", stock="cod", **options)


def catch(archive, year=2020):
    query = "select age, number from catch_at_age where year = :year"
    return dict(rows_of(archive, query, year=year))


def correct(archive, number=320, **more):
    archive.edit("catch-at-age", stock="cod", where=CELL, values={"number": number}, **more)


def events(archive):
    rows = rows_of(archive, "select tag, date from tag_events")
    return sorted((tag, str(date)[:10]) for tag, date in rows)


@pytest.fixture(params=["marked", "as in release 0.2"])
def history(request, monkeypatch):
    """Release 0.2 left no note on an edit or a revert."""

    def done():
        if request.param != "marked":
            monkeypatch.setattr(corrections, "BY_EDIT", "a note that no revision has")
            monkeypatch.setattr(corrections, "BY_REVERT", "a note that no revision has")

    return done


@pytest.mark.parametrize(
    ("options", "number", "warns"),
    [
        ({}, 320, True),
        ({"edits": "keep"}, 320, False),
        ({"edits": "overwrite"}, 3200, False),
        ({"replace": True}, 3200, True),
        ({"replace_years": True}, 3200, True),
        ({"replace": True, "edits": "keep"}, 320, False),
    ],
)
def test_a_file_that_brings_back_a_corrected_value(archive, options, number, warns):
    load(archive, "catch-to-2020")
    correct(archive)
    change = load(archive, "catch-to-2021", **options)
    assert (catch(archive)[2], catch(archive, 2021)[2]) == (number, 290)
    assert len(change.warnings) == warns
    told = " ".join(change.warnings if warns else change.notes)
    assert "line 3 (year=2020, age=2: number 3200, corrected to 320 in revision 2)" in told


def test_a_correction_of_a_correction_stands_until_a_file_has_a_new_value(local, history):
    load(local, "catch-to-2020")
    correct(local, 32, message="Recount")
    correct(local, message="Again")
    history()
    assert load(local, "catch-to-2020").revision is None
    assert catch(local)[2] == 320
    assert not import_text(local, "catch-at-age", "year,age,number\n2020,2,330").warnings
    assert not load(local, "catch-to-2020").warnings
    assert catch(local)[2] == 3200


@pytest.mark.parametrize("message", [None, "Wrong file"])
def test_a_revert_is_no_correction(local, history, message):
    load(local, "catch-to-2020")
    local.revert(load(local, "catch-to-2021").revision, message=message)
    history()
    change = load(local, "catch-to-2021")
    assert (change.added, list(change.warnings)) == (3, [])


def test_a_deleted_row_stays_out_until_its_dataset_starts_afresh(local, history):
    load(local, "catch-to-2020")
    local.edit("catch-at-age", stock="cod", where=CELL, delete=True, message="Bad sample")
    history()
    [warning] = load(local, "catch-to-2021").warnings
    assert "year=2020, age=2, deleted in revision 2" in warning
    assert 2 not in catch(local)
    local.retire_dataset("catch-at-age", stock="cod")
    load(local, "catch-to-2021")
    assert catch(local)[2] == 3200


@pytest.mark.parametrize(
    ("options", "date"),
    [
        ({}, "2015-01-03"),
        ({"replace": True, "edits": "keep"}, "2015-01-03"),
        ({"edits": "overwrite"}, "2015-03-01"),
        ({"replace": True}, "2015-03-01"),
    ],
)
def test_an_event_whose_date_was_corrected_is_never_doubled(archive, options, date):
    import_text(archive, "tag-events", TAGS)
    for day in ("2015-01-02", "2015-01-03"):
        archive.edit("tag-events", stock="cod", where={"tag": "A"}, values={"date": day})
    import_text(archive, "tag-events", TAGS, **options)
    assert events(archive) == [("A", date), ("B", "2016-03-01")]


def test_replacing_years_of_tags_leaves_other_years_and_events(archive):
    import_text(archive, "tag-events", TAGS + "A,recapture,2016-08-01,45\n")
    import_text(archive, "tag-events", "tag,event,date\nC,release,2016-05-01", replace_years=True)
    assert events(archive) == [("A", "2015-03-01"), ("A", "2016-08-01"), ("C", "2016-05-01")]


def test_a_plus_group_is_lowered_in_the_files_years_alone(archive):
    import_text(archive, "catch-at-age", "year,1,2,3,4,5+\n2018,5,4,3,2,1")
    load(archive, "plus-group-5")
    with pytest.raises(ConflictError) as refusal:
        load(archive, "plus-group-4")
    assert not load(archive, "plus-group-4", **refusal.value.message.remedies[0].options).warnings
    assert catch(archive, 2019) == {1: 500, 2: 300, 3: 100, 4: 60}
    assert catch(archive, 2018)[5] == 1


def test_a_last_age_below_the_stored_plus_group_warns(local):
    load(local, "plus-group-5")
    assert not import_text(local, "catch-at-age", "year,age,number\n2019,4,41").warnings
    [warning] = load(local, "plus-group-4-unmarked").warnings
    assert "ends at age 4, below the plus group 5+" in warning
    load(local, "plus-group-4-unmarked", **warning.remedies[0].options)
    assert catch(local, 2019) == {1: 500, 2: 300, 3: 100, 4: 60}
    assert rows_of(local, "select distinct age from catch_at_age where is_plus") == [(4,)]


def test_replacing_years_changes_no_multiplier_under_other_years(local):
    load(local, "catch-to-2021")
    with pytest.raises(ConflictError, match="multiplier=1"):
        load(local, "catch-to-2020", replace_years=True, attributes={"multiplier": 1000})
    with pytest.raises(InvalidInputError, match="only one of"):
        load(local, "catch-to-2020", replace_years=True, replace=True)


def test_a_whole_stock_keeps_corrections_and_replaces_years(local):
    def lowestoft(years, ages, rows, **options):
        Path("stock").mkdir(exist_ok=True)
        Path("stock/cn.dat").write_text(f"Simulated catch\n1 2\n{years}\n{ages}\n1\n{rows}\n")
        Path("stock/nm.dat").write_text("Simulated M\n1 5\n2019 2020\n1 3\n3\n0.2\n")
        return local.import_file("lowestoft", "stock", stock="cod", **options)

    lowestoft("2019 2020", "1 4", "50 30 10 5\n45 3200 11 6")
    correct(local)
    assert not lowestoft(
        "2020 2020", "1 3", "45 3200 17", replace_years=True, edits="keep"
    ).warnings
    assert (catch(local), catch(local, 2019)[4]) == ({1: 45, 2: 320, 3: 17}, 5)


def test_the_options_in_a_plan_and_a_shell(local):
    load(local, "catch-to-2020")
    correct(local)
    file = CASES / "catch-to-2020.csv"
    entry = f'[[import]]\nkind = "catch-at-age"\nstock = "cod"\nfile = "{file.as_posix()}"\n'
    Path("plan.toml").write_text(entry)
    assert "corrected to 320" in cli("batch", "plan.toml", "--format", "csv").stdout
    Path("plan.toml").write_text(entry + 'replace-years = true\nedits = "keep"\n')
    assert (cli("batch", "plan.toml").returncode, catch(local)[2]) == (0, 320)
    cli("import", "catch-at-age", file, "--stock", "cod", "--replace-years", "--edits", "overwrite")
    assert catch(local)[2] == 3200
