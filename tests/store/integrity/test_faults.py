import shutil
import sqlite3
from contextlib import chdir, closing
from pathlib import Path

import pytest
import sqlalchemy as sa

import fishdb
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.store.engine.schema import metadata
from fishdb.store.integrity.faults import faults
from tests.fixtures.freeze import add_samples_and_fleets, fill
from tests.support import behind_our_back, cli, import_text, rows_of

CASES = Path(__file__).parents[2] / "cases"
CATCH = "year,1,2+\n2000,10,20\n2001,11,21\n"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """An archive with rows in every table."""
    folder = tmp_path_factory.mktemp("full")
    with chdir(folder), fishdb.init("full.sqlite") as archive:
        fill(archive)
        archive.run("vpa", stock="cod", inputs={"catch": "*"}, parameters={"terminal_f": 0.4})
        archive.record(CASES / "status" / "bam.rdat", stock="cod")
        add_samples_and_fleets(archive)
    return folder / "full.sqlite"


def other_value(column):
    name = f'"{column.name}"'
    if isinstance(column.type, sa.DateTime):
        return "'2001-02-03 04:05:06.000000'"
    if isinstance(column.type, sa.Date):
        return "'1999-09-09'"
    if isinstance(column.type, sa.Boolean):
        return f"NOT coalesce({name}, 0)"
    if isinstance(column.type, sa.LargeBinary):
        return f"substr({name}, 2)"
    if isinstance(column.type, sa.Text):
        return f"coalesce({name}, '') || 'x'"
    return f"coalesce({name}, 0) + {1000 if isinstance(column.type, sa.Integer) else 0.001}"


def faults_after(path, statement):
    """SQLite's own checks of constraints and references do not count: ours must notice."""
    with (
        closing(Database(Location.parse(path))) as database,
        database.writing(keep=False, altering=True) as connection,
    ):
        assert connection.exec_driver_sql(statement).rowcount, statement
        return next((f for f in faults(connection) if f.code != "damaged"), None)


@pytest.mark.parametrize("table", metadata.tables.values(), ids=lambda table: table.name)
def test_check_notices_a_change_to_any_column_and_a_deleted_row(full, table):
    path = shutil.copy(full, "altered.sqlite")
    assert faults_after(path, "UPDATE stored_stock SET code = code") is None
    last = f"WHERE rowid = (SELECT max(rowid) FROM {table.name})"
    statements = [
        *(f'UPDATE {table.name} SET "{c.name}" = {other_value(c)} {last}' for c in table.columns),
        f"DELETE FROM {table.name} {last}",
    ]
    assert [text for text in statements if faults_after(path, text) is None] == []


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE stored_run SET mark = 'accepted'",
        "UPDATE stored_run SET stock_id = 2",
        "UPDATE stored_run SET revision = 1",
        "UPDATE stored_revision SET author = 'someone else' WHERE id = 2",
        "UPDATE stored_revision SET created_at = '2001-02-03 04:05:06' WHERE id = 2",
        "UPDATE stored_dataset SET stock_id = 2",
        "DROP VIEW run_marks",
    ],
)
def test_rewritten_history_is_a_fault_on_both_databases(red_drum, db, edit):
    red_drum.add_stock("ling")
    red_drum.run("tagging-abundance", stock="cod")
    assert red_drum.check().empty
    with behind_our_back(db) as connection:
        connection.exec_driver_sql(edit)
    assert "fault" in set(red_drum.check().level)


def test_deleting_the_newest_run_whole_is_a_fault(red_drum, db):
    red_drum.run("tagging-abundance", stock="cod")
    with behind_our_back(db) as connection:
        for table in reversed(metadata.sorted_tables):
            if table.name.startswith(("stored_run", "stored_estimate")):
                connection.execute(table.delete())
    assert red_drum.check().message.tolist() == ["Run 1 is gone."]


def test_later_work_does_not_hide_a_fault(local):
    import_text(local, "catch-at-age", CATCH)
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_stock SET name = 'Ling'")
        connection.exec_driver_sql("UPDATE stored_dataset_version SET source = 'elsewhere'")
    local.edit_stock("cod", region="north")
    local.set_dataset("catch-at-age", {"notes": "seen"}, stock="cod")
    assert set(local.check().subject) == {"stock", "revision 1"}


def test_a_view_that_was_given_another_meaning_is_a_fault_until_upgrade(local):
    with closing(sqlite3.connect("fishdb.sqlite")) as plain:
        plain.executescript("DROP VIEW maturity; CREATE VIEW maturity AS SELECT 1 AS proportion")
    assert "maturity" in local.check().message[0]
    assert fishdb.upgrade().rebuilt == ("maturity",)
    assert local.check().empty


@pytest.fixture
def damaged(archive, db):
    import_text(archive, "catch-at-age", CATCH, attributes={"multiplier": 1000, "fleet": "rod"})
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_catch_at_age SET number = 99 WHERE number = 10")
    return archive


def test_a_damaged_dataset_refuses_every_write(damaged):
    target = {"kind": "catch-at-age", "stock": "cod"}
    for write in (
        lambda: damaged.edit(**target, where={"year": 2000, "age": 1}, values={"number": 10}),
        lambda: damaged.set_dataset(**target, attributes={"notes": "seen"}),
        lambda: damaged.rename_dataset(**target, new_name="other"),
        lambda: damaged.retire_dataset(**target),
        lambda: damaged.revert(1),
        lambda: import_text(damaged, "catch-at-age", CATCH),
    ):
        with pytest.raises(fishdb.DatabaseError, match=r"changed outside fishdb.*with replace"):
            write()
    assert len(damaged.log()) == 1


def test_replacing_a_damaged_dataset_keeps_its_attributes(damaged):
    change = import_text(damaged, "catch-at-age", CATCH, replace=True)
    assert "multiplier=1000" in change.warnings[0]
    query = "select sum(number * multiplier), min(fleet) from catch_at_age join (select fleet from datasets) d on true"
    assert rows_of(damaged, query) == [(62_000, "rod")]
    damaged.set_dataset("catch-at-age", {"notes": "mended"}, stock="cod")
    assert "at revision 1 does not match" in damaged.check().message.item()


def test_replacing_damaged_tags_leaves_no_event_of_the_old(local):
    releases = "tag,event,date\nA,release,2000-01-01\n"
    import_text(local, "tag-events", releases + "A,recapture,2000-06-01\n")
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_tag_events SET length = 9 WHERE id = 2")
    assert (
        "import any other file"
        in import_text(local, "tag-events", releases, replace=True).warnings[0]
    )
    assert rows_of(local, "select event from tag_events") == [("release",)]


def test_a_backup_of_a_damaged_archive_is_written_names_the_faults_and_exits_1(damaged, db):
    done = cli("--db", db, "backup", "copy.sqlite")
    assert (done.returncode, Path("copy.sqlite").exists()) == (1, True)
    assert "catch-at-age:default" in done.stderr


def test_a_repair_cannot_be_reverted_to_the_altered_rows(damaged):
    repair = import_text(damaged, "catch-at-age", CATCH, replace=True).revision
    with pytest.raises(fishdb.DatabaseError, match="cannot be reverted"):
        damaged.revert(repair)


def test_a_repair_names_a_multiplier_that_may_itself_have_been_altered(local):
    import_text(local, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_dataset_version SET multiplier = 1")
    assert "multiplier=1.0" in import_text(local, "catch-at-age", CATCH, replace=True).warnings[0]


def test_damage_that_a_replacement_cannot_mend_does_not_advise_one(local):
    import_text(local, "catch-at-age", CATCH)
    with closing(sqlite3.connect("fishdb.sqlite")) as plain, plain:
        plain.execute("UPDATE stored_catch_at_age SET removed_in = 99 WHERE id = 3")
    assert "--replace" not in " ".join(local.check().message)
    with pytest.raises(fishdb.DatabaseError, match="another name"):
        import_text(local, "catch-at-age", CATCH, replace=True)


def test_a_copy_names_the_users_own_tables_that_stay_behind(local):
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("CREATE TABLE mine (x)")
    with pytest.warns(UserWarning, match="not copied: mine"):
        local.copy("copy.sqlite")


def test_a_report_says_that_its_run_was_altered(local):
    import_text(local, "catch-at-age", "year,1,2,3+\n2000,90,50,20\n2001,80,55,22\n")
    local.run("vpa", stock="cod", parameters={"terminal_f": 0.5, "m": 0.2})
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_estimate SET value = 2 * value")
    with pytest.warns(UserWarning, match="changed outside fishdb"):
        local.report("vpa.html", [1])
    assert "changed outside fishdb" in Path("vpa.html").read_text("utf-8")
