"""Schemas, session settings and encodings that are not the default."""

from urllib.parse import quote

import pytest

import fishdb
from tests.store.engine.old_archives import execute, faults, first_format, old_views
from tests.support import behind_our_back, everything, import_text, rows_of


def with_path(url, path):
    return f"{url}?options={quote(f'-csearch_path={path}')}"


@pytest.fixture
def url(server):
    """An archive with the stock `cod` in `public`, beside an empty schema."""
    with fishdb.init(url := server.new_database()) as archive:
        archive.add_stock("cod")
    execute(url, 'CREATE SCHEMA "Second"')
    return url


@pytest.fixture
def second(url):
    with pytest.warns(UserWarning, match="holds another archive"):
        fishdb.init(second := with_path(url, '"Second",public')).close()
    return second


def test_two_archives_live_side_by_side(url, second, monkeypatch):
    monkeypatch.setenv("FISHDB_LOCK_TIMEOUT", "0.2")
    with fishdb.connect(url) as one, fishdb.connect(second) as other:
        with behind_our_back(url):
            other.add_stock("hake")
        assert (list(one.stocks().stock), list(other.stocks().stock)) == (["cod"], ["hake"])
        assert faults(one) == faults(other) == []


def test_a_missing_view_is_not_taken_from_another_schema(url, second):
    execute(second, "DROP VIEW run_marks")
    assert fishdb.upgrade(second).rebuilt == ("run_marks",)
    assert fishdb.upgrade(url).rebuilt == ()


def test_an_upgrade_touches_one_schema(server):
    url = server.new_database()
    execute(url, "CREATE SCHEMA old; CREATE VIEW public.files AS SELECT 7 AS mine")
    first_format(with_path(url, "old"))
    fishdb.upgrade(both := with_path(url, "old,public"))
    with fishdb.connect(both) as archive:
        assert rows_of(archive, "select mine from public.files") == [(7,)]


def test_an_archive_in_a_later_schema_is_found_and_users_sql_sees_the_whole_path(url):
    execute(url, 'CREATE TABLE "Second".quotas AS SELECT 7 AS tonnes')
    with fishdb.connect(with_path(url, '"Second",public')) as archive:
        archive.add_stock("hake")
        assert rows_of(archive, "select sum(tonnes) from stocks, quotas") == [(14,)]


def test_a_path_with_no_schema_gets_a_plain_message(url):
    with pytest.raises(fishdb.DatabaseError, match="no schema of the search_path"):
        fishdb.init(with_path(url, "absent"))


def test_odd_session_settings_change_nothing(server, url):
    for setting in (
        "extra_float_digits = -3",
        "DateStyle = 'SQL, DMY'",
        "IntervalStyle = iso_8601",
        "bytea_output = escape",
        "standard_conforming_strings = off",
        "client_encoding = LATIN1",
        "default_transaction_isolation = serializable",
    ):
        server.as_admin(f"ALTER DATABASE {url.rpartition('/')[2]} SET {setting}")
    with fishdb.connect(f"{url}?client_encoding=latin1") as archive:
        import_text(archive, "natural-mortality", f"m\n{0.1 + 0.2}\n", message="θ \\n")
        import_text(archive, "tag-events", "tag,event,date\nA,release,2001-02-03\n")
        assert rows_of(archive, r"select '\n'") == [(r"\n",)]
        assert str(archive.sql("select interval '1 day' as gap").gap[0]).startswith("1 day")
        archive.backup("backup.sqlite")
        with fishdb.connect("backup.sqlite") as backup:
            assert rows_of(backup, "select m, date from natural_mortality, tag_events") == [
                (0.1 + 0.2, "2001-02-03")
            ]
            assert backup.log().created_at.equals(archive.log().created_at)
            assert faults(backup) == faults(archive) == []


def test_a_new_archive_needs_utf8(server, local):
    url = server.new_database(encoding="WIN1252")
    for make in (fishdb.init, local.copy):
        with pytest.raises(fishdb.DatabaseError, match=r"WIN1252.*needs UTF8"):
            make(url)


def test_an_old_archive_in_another_encoding_upgrades_and_is_copied_out(server):
    before = old_views(url := first_format(server.new_database(encoding="WIN1252"), "cp1252"))
    fishdb.upgrade(url)
    with fishdb.connect(url) as archive:
        stored = everything(url)
        with pytest.raises(fishdb.DatabaseError, match=r"not in UTF8.*fishdb copy"):
            archive.add_stock("hake", name="θ")
        assert everything(url) == stored
        archive.copy(moved := server.new_database())
    assert old_views(moved) == before
