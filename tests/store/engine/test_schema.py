import re
import shutil
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

import fishdb
from fishdb.kinds import KINDS
from fishdb.store.engine import migrate
from fishdb.store.engine.schema import metadata
from tests.support import ROOT, behind_our_back, everything, rows_of, unavailable

PROMISED = {
    "stocks": "stock name species region notes",
    "datasets": "stock kind dataset row_count revision source notes fleet component multiplier unit",
    "revisions": "revision created_at author message file_name file_sha256",
    "runs": "run_id stock label version estimator estimator_version status error mark revision "
    "is_stale batch_id author started_at seconds parameters software",
    "run_parameters": "run_id name value number is_default",
    "run_inputs": "run_id role kind dataset source_run_id sha256",
    "run_warnings": "run_id code message",
    "estimates": "run_id stock label version estimator quantity series year cohort age is_plus value se lower upper",
    "latest_estimates": "run_id stock label version estimator quantity series year cohort age is_plus value se lower upper",
    "run_covariances": "run_id first_parameter second_parameter covariance",
    "quantities": "estimator quantity unit description",
    "tag_pairs": "stock dataset tag from_date to_date days from_length to_length growth",
    "catch_at_age": "stock dataset year age is_plus number cv multiplier",
    "annual_catch_history": "stock dataset year number weight cv multiplier added_in removed_in",
}

ALTERING = """
import sqlalchemy as sa
from alembic import op

revision, down_revision = "next", "{last}"


def upgrade():
    for table, column in (("stored_dataset_version", "row_count"), ("stored_catch_at_age", "year"), ("stored_run", "batch_id")):
        with op.batch_alter_table(table) as batch:
            batch.alter_column(column, type_=sa.BigInteger)
    {more}
"""


def test_every_promised_view_has_its_columns(archive):
    by_kind = {
        kind.view + suffix: " ".join(kind.names)
        for kind in KINDS.values()
        for suffix in ("", "_history")
    }
    for view, columns in (by_kind | PROMISED).items():
        assert set(columns.split()) <= set(archive.sql(f"select * from {view}").columns), view


def described(connection):
    if connection.dialect.name == "sqlite":
        query = "SELECT sql FROM sqlite_master WHERE tbl_name LIKE 'stored%' AND sql IS NOT NULL"
        texts = connection.exec_driver_sql(query).scalars()
        return sorted(
            sorted(
                part.strip() for part in re.split(r"[,\n]", text.replace('"', "")) if part.strip()
            )
            for text in texts
        )
    queries = (
        "SELECT table_name, column_name, data_type, is_nullable, column_default FROM information_schema.columns WHERE table_name ~ '^stored'",
        "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conname ~ '_stored'",
        "SELECT indexdef FROM pg_indexes WHERE tablename ~ '^stored'",
    )
    return [sorted(map(tuple, connection.exec_driver_sql(query))) for query in queries]


def test_the_migrations_and_the_declared_schema_agree(db, new_location):
    declared = new_location()
    if not declared.startswith("postgresql"):
        Path(declared).touch()
    with behind_our_back(db) as migrated, behind_our_back(declared) as created:
        metadata.create_all(created)
        assert all(described(migrated))
        assert described(migrated) == described(created)


def test_the_listed_formats_are_the_migrations():
    scripts = ScriptDirectory(str(ROOT / "migrations")).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == migrate.FORMATS


@pytest.mark.parametrize(
    "change",
    [
        "number = -1",
        "number = 'NaN'",
        "number = 'many'",
        "number = 1e200",
        "number = NULL",
        "age = 251",
        "age = 1",
        "dataset_id = 9",
        "added_in = 2",
        "removed_in = 1",
    ],
)
def test_the_database_itself_refuses_bad_rows(red_drum, db, change):
    with pytest.raises(fishdb.DatabaseError), behind_our_back(db) as connection:
        connection.exec_driver_sql(
            f"UPDATE stored_catch_at_age SET {change} WHERE year = 1990 AND age = 2"
        )


def test_an_empty_optional_key_is_still_unique(red_drum, db):
    with (
        pytest.raises(fishdb.DatabaseError, match=r"(?i)unique"),
        behind_our_back(db) as connection,
    ):
        connection.exec_driver_sql("UPDATE stored_natural_mortality SET age = 1")


@pytest.fixture
def next_release(tmp_path, monkeypatch):
    """Installs one more migration, which alters tables under the views."""

    def install(more=""):
        folder = shutil.copytree(ROOT / "migrations", tmp_path / "migrations")
        (folder / "versions/next.py").write_text(
            ALTERING.format(last=migrate.FORMATS[-1], more=more)
        )
        monkeypatch.setattr(migrate, "shipped_folder", lambda name: folder)
        monkeypatch.setattr(migrate, "FORMATS", (*migrate.FORMATS, "next"))

    return install


def indexes(db):
    query = (
        "SELECT indexname FROM pg_indexes"
        if db.startswith("postgresql")
        else "SELECT name FROM sqlite_master"
    )
    with behind_our_back(db) as connection:
        return sorted(
            name for name in connection.exec_driver_sql(query).scalars() if name.startswith("ix_")
        )


def test_a_migration_that_alters_tables_under_the_views_keeps_every_row(red_drum, db, next_release):
    red_drum.run("tagging-abundance", stock="cod")
    before, indexed = everything(db), indexes(db)
    next_release()
    with pytest.raises(fishdb.SchemaVersionError, match=r"older format.*fishdb upgrade"):
        fishdb.connect(db)
    done = fishdb.upgrade(db)
    assert (everything(db), indexes(db)) == (before, indexed)
    assert db.startswith("postgresql") or everything(done.backup) == before
    with fishdb.connect(db) as archive:
        assert rows_of(archive, "select count(*) from catch_at_age") == [(88,)]
        assert archive.replay(1).matches
    with pytest.raises(fishdb.DatabaseError), behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_catch_at_age SET number = -1")


def test_a_migration_that_fails_changes_nothing(red_drum, db, next_release, monkeypatch):
    before = everything(db)
    next_release('op.execute("SELECT nothing FROM nowhere")')
    with pytest.raises(fishdb.DatabaseError):
        fishdb.upgrade(db)
    monkeypatch.undo()
    assert everything(db) == before
    assert rows_of(red_drum, "select count(*) from catch_at_age") == [(88,)]


def test_newer_and_foreign_databases_say_which_they_are(db):
    with pytest.raises(fishdb.ConflictError, match="already a fishdb archive"):
        fishdb.init(db)
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE fishdb_format SET version_num = '9999'")
    for call in (fishdb.connect, fishdb.upgrade):
        with pytest.raises(
            fishdb.SchemaVersionError, match=r"newer fishdb.*Upgrade the fishdb package"
        ):
            call(db)
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("DROP TABLE fishdb_format")
    for call in (fishdb.connect, fishdb.upgrade, fishdb.init):
        with pytest.raises(fishdb.FishdbError, match="not a fishdb archive"):
            call(db)


def test_opening_creates_and_changes_no_file(local):
    with pytest.raises(fishdb.NotFoundError, match="fishdb init"):
        fishdb.connect("absent.sqlite")
    Path("catch.csv").write_text("year,1,2\n" * 40)
    with pytest.raises(fishdb.DatabaseError, match="not a fishdb archive"):
        fishdb.init("catch.csv")
    before = Path("fishdb.sqlite").read_bytes()
    fishdb.connect().close()
    assert Path("fishdb.sqlite").read_bytes() == before
    assert sorted(path.name for path in Path().iterdir()) == ["catch.csv", "fishdb.sqlite"]


def test_a_path_may_hold_any_character():
    with fishdb.init("så 100% #1?.sqlite") as archive:
        archive.add_stock("cod")
    with closing(sqlite3.connect("så 100% #1?.sqlite")) as plain:
        assert plain.execute("select stock from stocks").fetchall() == [("cod",)]


def test_the_sqlite3_shell_reads_the_views(demo):
    if not shutil.which("sqlite3"):
        unavailable("the sqlite3 shell is not installed")
    query = """select cast(round(e.value) as integer), r.is_stale from runs r
        join run_parameters p using (run_id) join estimates e using (run_id)
        where r.stock = 'red-drum-north' and p.name = 'terminal_f' and p.number = 2
        and r.label like 'vpa:%' and quantity = 'n_total' and year = 1990"""
    assert subprocess.check_output(["sqlite3", demo.location, query], text=True) == "260039|0\n"


@pytest.mark.parametrize("new_location", ["postgresql"], indirect=True)
def test_a_users_view_that_blocks_a_migration_is_named(db, next_release):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("CREATE VIEW my_years AS SELECT year FROM catch_at_age")
    next_release()
    with pytest.raises(fishdb.ConflictError, match=r"my_years\. Drop yours"):
        fishdb.upgrade(db)
