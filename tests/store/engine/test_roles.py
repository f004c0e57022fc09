"""The writer that the manual sets up, and other roles' rights through an upgrade."""

import re
from itertools import count

import pytest

import fishdb
from fishdb.store.engine.schema import metadata
from fishdb.store.engine.views import definitions
from tests import postgres
from tests.fixtures.freeze import fill
from tests.store.engine.old_archives import execute, faults, first_format
from tests.support import ROOT, behind_our_back, everything, import_text, rows_of

psycopg = pytest.importorskip("psycopg")
NUMBERS = count()


def new_role(server, url):
    """Its name, and the address by which it connects."""
    name = f"role{next(NUMBERS)}"
    server.as_admin(f"CREATE ROLE {name} LOGIN PASSWORD '{postgres.PASSWORD}'")
    return name, url.replace("//owner:", f"//{name}:")


def documented_writer(server, url):
    name, address = new_role(server, url)
    page = (ROOT / "docs/teams.md").read_text("utf-8")
    grants = re.findall(r"^(?:GRANT|ALTER DEFAULT).* TO writer;$", page, re.MULTILINE)
    execute(url, "".join(grants).replace("writer", name).replace("assessor", "owner"))
    return name, address


@pytest.fixture(scope="module")
def team(server):
    """The writer's name and address, and the owner's address, of an upgraded archive."""
    url = first_format(server.new_database())
    name, address = documented_writer(server, url)
    execute(url, f"GRANT DELETE, TRUNCATE ON ALL TABLES IN SCHEMA public TO {name}")
    fishdb.upgrade(url)
    return name, address, url


def test_a_writer_does_every_ordinary_job_and_is_logged(server):
    name, address = documented_writer(server, url := server.new_database())
    fishdb.init(url).close()
    with fishdb.connect(address, author="Ann") as archive:
        fill(archive)
        import_text(archive, "natural-mortality", "m\n0.3\n", replace=True)
        archive.refresh()
        archive.edit_stock("cod", region="North", notes="")
        archive.rename_stock("cod", "torsk")
        archive.retire_stock("torsk")
        archive.restore_stock("torsk")
        archive.backup("backup.sqlite")
        assert faults(archive) == []
        query = "select distinct author, database_role from revisions"
        assert rows_of(archive, query) == [("Ann", name)]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE revisions SET author = 'another'",
        "UPDATE run_marks SET author = 'another'",
        "UPDATE stocks SET name = 'another'",
        "UPDATE stocks SET region = NULL",
        "UPDATE stored_dataset SET name = 'another' WHERE id = 1",
        "UPDATE stored_run SET mark = 'accepted' WHERE id = 1",
        "UPDATE stored_run SET label = 'another' WHERE id = 1",
        "UPDATE stored_catch_at_age SET number = 1",
        "UPDATE stored_catch_at_age SET removed_in = 13 WHERE id = 1",
        "UPDATE stored_catch_at_age SET removed_in = 13 WHERE removed_in = 13",
        "UPDATE stored_dataset_version SET multiplier = 5 WHERE removed_in IS NULL",
        "UPDATE stored_dataset_version SET removed_in = 17 WHERE added_in = 2",
        "UPDATE fishdb_format SET version_num = '0001'",
        "INSERT INTO stored_revision_note VALUES (1, 99, 'note', 'late')",
        "INSERT INTO stored_estimate (run_id, quantity, value) VALUES (1, 'late', 1)",
        "INSERT INTO stored_catch_at_age (id, dataset_id, added_in, year, age, is_plus, number) VALUES (999, 1, 1, 1990, 1, FALSE, 1)",
        "INSERT INTO stored_seal VALUES (9999, 'revision', '999', 'x', 'owner', 'x')",
        "INSERT INTO stored_seal VALUES (9999, 'revision', '999', 'x', NULL, 'x')",
        "INSERT INTO stored_seal VALUES (0, 'revision', '1', 'x', session_user, 'x')",
        "TRUNCATE stored_estimate",
    ],
)
def test_a_writer_cannot_rewrite_history(team, statement):
    _, address, url = team
    before = everything(url)
    with pytest.raises(psycopg.errors.InsufficientPrivilege, match="Only the archive's owner"):
        execute(address, statement)
    assert everything(url) == before


def test_a_writer_deletes_from_no_table(team):
    for table in metadata.tables:
        with (
            pytest.raises(fishdb.DatabaseError, match="Ask its owner"),
            behind_our_back(team[1]) as connection,
        ):
            connection.exec_driver_sql(f"DELETE FROM {table}")


def test_the_owner_is_not_hindered(server):
    fishdb.upgrade(url := first_format(server.new_database()))
    execute(url, "UPDATE revisions SET author = 'another'; UPDATE stocks SET name = 'Torsk'")
    with fishdb.connect(url) as archive:
        assert set(archive.log().author) == {"another"}


def test_rights_outlive_an_upgrade_by_an_administrator(server):
    url = first_format(server.new_database())
    (writer, writing), (reader, reading), (guest, visiting) = (
        new_role(server, url) for _ in range(3)
    )
    execute(
        url,
        f"""GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO {writer};
        GRANT SELECT ON ALL TABLES IN SCHEMA public TO {reader};
        GRANT SELECT ON stored_revision TO {guest};
        GRANT SELECT (tag) ON tag_events TO {guest}""",
    )
    with pytest.raises(fishdb.DatabaseError, match="owner, the role owner, can upgrade"):
        fishdb.upgrade(writing)
    fishdb.upgrade(url.replace("//owner:", "//admin:"))
    for address, m in ((url, 0.3), (writing, 0.4)):
        with fishdb.connect(address) as archive:
            assert import_text(archive, "natural-mortality", f"m\n{m}\n").revision
    execute(
        reading,
        ";".join(f"TABLE {name}" for name in [*definitions("postgresql"), *metadata.tables]),
    )
    execute(visiting, "SELECT tag FROM tag_events")
    for hidden in ("tag_events", "files", "stored_file"):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            execute(visiting, f"TABLE {hidden}")


def test_an_upgrade_does_not_give_back_a_right_that_was_taken_away(server):
    reader, reading = new_role(server, url := server.new_database())
    execute(url, f"ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {reader}")
    execute(first_format(url), f"REVOKE SELECT ON tag_events FROM {reader}")
    fishdb.upgrade(url)
    execute(reading, "TABLE runs; TABLE files")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        execute(reading, "TABLE tag_events")
