import warnings
from pathlib import Path

import pandas as pd
import pytest

import fishdb
from tests.support import everything, rows_of

WRITING = [
    "delete from stored_catch_at_age",
    "update stored_stock set name = 'x' returning id",
    "with gone as (delete from stored_run_mark returning id) select * from gone",
    "with t as (select 1) insert into stored_stock (id, code) select 9, 'x' from t",
    "select 1; delete from stored_catch_at_age",
    "commit; insert into stored_stock (id, code) values (9, 'x')",
    "select 1; commit; insert into stored_stock (id, code) values (9, 'x')",
    "create table mine (a int)",
    "create temp table mine as select 1",
    "select 1 as a into mine",
    "drop view runs",
    "vacuum",
    "analyze",
    "vacuum into '{folder}/copy.db'",
    "attach '{folder}/other.db' as other",
    "pragma user_version = 5",
    "pragma journal_mode = wal",
    "pragma query_only = off",
    "update sqlite_master set sql = ''",
    "copy (select 1) to '{folder}/out.txt'",
    "select lo_export(1, '{folder}/out.txt')",
    "do $$ begin delete from stored_catch_at_age; end $$",
    "set transaction read write",
    "select set_config('transaction_read_only', 'off', false)",
    "select * from stored_stock for update",
    "",
]


def test_no_statement_changes_anything_or_writes_a_file(red_drum, db, tmp_path):
    before, files = everything(db), {path: path.read_bytes() for path in tmp_path.iterdir()}
    for statement in WRITING:
        with pytest.raises(fishdb.InvalidInputError):
            red_drum.sql(statement.format(folder=tmp_path))
    assert everything(db) == before
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == files
    red_drum.add_stock("still-writable")


def test_queries_with_parameters_ctes_and_awkward_text(red_drum):
    recursive = "with recursive n(i) as (select 1 union all select i + 1 from n where i < :most) select count(*) from n;"
    assert rows_of(red_drum, recursive, most=12_000) == [(12_000,)]
    query = "select ':no 100%', :text, stock -- :neither\nfrom stocks where stock like 'c%'"
    assert rows_of(red_drum, query, text="'; drop table x; --") == [
        (":no 100%", "'; drop table x; --", "cod")
    ]
    with pytest.raises(fishdb.InvalidInputError, match=r"parameters={'year': 'VALUE'}"):
        red_drum.sql("select :year")
    with pytest.raises(fishdb.InvalidInputError, match="Did you mean 'estimates'"):
        red_drum.sql("select * from estimate")


def test_json_each_and_pragmas_that_describe_work_on_sqlite(local):
    assert rows_of(local, "select sum(value) from json_each('[1, 2]')") == [(3,)]
    assert ("stock",) in rows_of(local, "select name from pragma_table_info('stocks')")


def test_a_role_that_can_write_server_files_is_warned_of(server):
    url = server.new_database()
    with fishdb.init(url) as archive, warnings.catch_warnings(action="error"):
        assert rows_of(archive, "select 1::int") == [(1,)]
    with (
        fishdb.connect(url.replace("owner", "admin")) as archive,
        pytest.warns(UserWarning, match="write files"),
    ):
        archive.sql("select 1")
    assert not list(Path().iterdir())


def test_a_time_with_a_zone_finds_its_row(red_drum):
    stored = red_drum.sql("select created_at from revisions where revision = 2").created_at[0]
    moment = pd.to_datetime(stored, utc=True).tz_convert("Etc/GMT-5").to_pydatetime()
    found = red_drum.sql("select revision from revisions where created_at = :t", {"t": moment})
    assert list(found.revision) == [2]
