import io
import sqlite3
import warnings
import zlib
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import fishdb
from fishdb.store.engine import schema
from fishdb.store.integrity import text_search
from fishdb.store.integrity.text_search import ValueSearch, decodings
from tests.jobs.runs.scripts.samples import run_script
from tests.support import behind_our_back, cli, everything, import_text, rows_of

TAGS = """tag,event,date,length,Angler,boat
A,release,2000-01-01,30,Åse Øverland,Ternen
A,recapture,2000-06-01,34,Kim O'Hara & Son,Måken
B,release,2000-01-02,31,,Ternen
"""
NAMES = ("Øverland", "O'Hara", "Zacharias")


@pytest.fixture
def tagged(archive):
    import_text(archive, "tag-events", TAGS, message="From Åse Øverland")
    archive.run("tag-summary", stock="cod", label="first")
    archive.edit(
        "tag-events", stock="cod", where={"tag": "B"}, values={"extra": '{"angler": "Zacharias"}'}
    )
    import_text(archive, "tag-events", "tag,event,date,length\nA,release,2000-01-01,29\n")
    archive.run("tag-summary", stock="cod", label="second")
    return archive


def purge(archive, **more):
    return archive.purge(**{"stock": "cod", "column": "Angler", "message": "Asked to"} | more)


def test_the_column_goes_from_all_history_and_the_others_stay(tagged, db):
    done = purge(tagged)
    assert (done.rows, done.still_in) == (4, [])
    assert not any(name in str(everything(db)) for name in NAMES)
    assert tagged.read("tag-events", stock="cod", at=1).extra.tolist() == [
        '{"boat":"Ternen"}',
        '{"boat":"Måken"}',
        '{"boat":"Ternen"}',
    ]


def test_runs_stay_as_fresh_as_they_were_and_replay(tagged):
    purge(tagged)
    assert tagged.runs().is_stale.tolist() == [True, False]
    assert tagged.replay(1).matches and tagged.replay(2).matches
    assert "fault" not in set(tagged.check().level)


def test_every_rewritten_hash_is_logged(tagged):
    query = "select sha256 from stored_dataset_version union all select sha256 from stored_run"
    before = rows_of(tagged, query)
    purge(tagged)
    logged = rows_of(
        tagged, "select old_value, new_value from stock_changes where action = 'rehashed'"
    )
    assert sorted((old,) for old, _ in logged) == sorted(before)
    assert sorted((new,) for _, new in logged) == sorted(rows_of(tagged, query))
    assert rows_of(
        tagged, "select old_value, reason from stock_changes where action = 'purged'"
    ) == [("Angler", "Asked to")]


def test_the_text_is_nowhere_in_the_files_bytes_or_in_a_kept_file(local):
    many = "".join(f"T{n},release,2000-01-01,30,Zacharias {n},Ternen\n" for n in range(3000))
    import_text(local, "tag-events", TAGS + many)
    import_text(local, "tag-events", "tag,event,date,length\nA,release,2000-01-01,29\n")
    with pd.ExcelWriter("all.xlsx") as book:
        pd.DataFrame({"age": [1], "m": [0.2]}).to_excel(book, sheet_name="m", index=False)
        pd.read_csv(io.StringIO(TAGS)).to_excel(book, sheet_name="tags", index=False)
    local.import_file("natural-mortality", "all.xlsx", stock="cod", sheet="m")
    assert b"Zacharias" in Path("fishdb.sqlite").read_bytes()

    assert sorted(purge(local).deleted_files) == ["all.xlsx", "table.csv"]
    assert not any(name.encode() in Path("fishdb.sqlite").read_bytes() for name in NAMES)
    with closing(sqlite3.connect("fishdb.sqlite")) as plain:
        kept = [zlib.decompress(row[0]) for row in plain.execute("select content from stored_file")]
    assert kept == [b"tag,event,date,length\nA,release,2000-01-01,29\n"]
    assert "fault" not in set(local.check().level)


def test_other_places_that_hold_the_text_and_backups_are_named(local):
    import_text(local, "tag-events", TAGS)
    local.add_stock("ling", notes="Ask Åse Øverland")
    import_text(local, "tag-events", TAGS + "C,release,2000-01-02,31,,\n", stock="ling")
    local.backup("before.sqlite")
    done = purge(local)
    assert {
        "a stock's details",
        "the tag-events 'default' of ling",
        "the kept file table.csv",
    } <= set(done.still_in)
    assert [path.name for path in done.backups] == ["before.sqlite"]


def test_a_purge_does_not_hide_damage(tagged, db):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_tag_events SET length = 1 WHERE length = 29")
        connection.exec_driver_sql("UPDATE stored_revision SET author = 'other' WHERE id = 1")
        connection.exec_driver_sql("UPDATE stored_estimate SET value = 7 WHERE run_id = 1")
    before = tagged.check().query("level == 'fault'")
    purge(tagged)
    assert len(before) == 3
    assert tagged.check().query("level == 'fault'").equals(before)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"column": "Anglr"}, "Did you mean 'Angler'"),
        ({"column": "length"}, "own columns"),
        ({"dataset": "other"}, "Unknown tag-events or fish-samples dataset"),
        ({"message": " "}, "needs its reason"),
    ],
)
def test_a_wrong_purge_changes_nothing(local, wrong, message):
    import_text(local, "tag-events", TAGS)
    before = everything("fishdb.sqlite")
    with pytest.raises(fishdb.FishdbError, match=message):
        purge(local, **wrong)
    assert everything("fishdb.sqlite") == before


def test_the_command_asks_first(local):
    import_text(local, "tag-events", TAGS)
    before = everything("fishdb.sqlite")
    command = ("purge", "--stock", "cod", "--column", "Angler", "-m", "Asked to")
    for answer in ("n\n", ""):
        assert cli(*command, stdin=answer).returncode == 1
    assert everything("fishdb.sqlite") == before
    assert "from 2 rows," in cli(*command, stdin="y\n").stdout
    assert "from 0 rows," in cli(*command, "--yes").stdout


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16", "utf-16-be"])
def test_a_value_is_found_in_a_file_of_any_usual_encoding(encoding):
    assert any(map(ValueSearch(["Åse Øverland"]).is_in, decodings(TAGS.encode(encoding))))


def test_short_values_are_not_erased_from_messages():
    assert (
        ValueSearch(["F", "2019", "Ola"]).erased_from("F of 2019, Ola, Olaf")
        == "F of 2019, [purged], Olaf"
    )


def test_a_value_is_erased_from_a_message_in_any_case():
    assert ValueSearch(["Søren Müller"]).erased_from("From SØREN MÜLLER") == "From [purged]"


def test_a_column_that_only_the_kept_file_still_holds_is_purged_there(local):
    import_text(local, "tag-events", TAGS)
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_tag_events SET extra = NULL")
    assert purge(local).deleted_files == ["table.csv"]


BY_ANGLER = """import csv
names = {row['Angler'] for row in csv.DictReader(open('inputs/tags.csv', encoding='utf-8-sig'))}
lines = [f'tags,{name},1' for name in sorted(names) if name]
open('results.csv', 'w', encoding='utf-8').write('\\n'.join(['quantity,series,value', *lines]))
"""


def test_a_run_that_grouped_by_the_column_is_named(archive):
    import_text(archive, "tag-events", TAGS)
    archive.run("tag-summary", stock="cod")
    assert not run_script(archive, BY_ANGLER, inputs={"tags": "tag-events:default"}).error
    assert purge(archive).still_in == ["the estimates of run 2", "the kept file results.csv"]


@pytest.mark.parametrize(
    ("table", "column", "place"),
    [
        (schema.estimate, "fleet", "the estimates of run 1"),
        (schema.estimate, "sex", "the estimates of run 1"),
        (schema.run_warning, "message", "the warnings or notes of run 1"),
        (schema.run_warning, "remedies", "the warnings or notes of run 1"),
        (schema.run, "parameters", "the label, author, error or parameters of run 1"),
        (schema.run_population, "content", "the population of run 1"),
        (schema.revision_note, "remedies", "a revision's notes"),
        (schema.file_use, "name", "a file's name"),
        (schema.ROWS["tag-events"], "area", "the tag-events 'default' of cod"),
    ],
)
def test_each_place_that_holds_the_text_is_named(local, table, column, place):
    import_text(local, "tag-events", TAGS)
    local.run("tag-summary", stock="cod")
    with behind_our_back("fishdb.sqlite") as connection:
        note = {"position": 99, "code": "c", "message": "m", "level": "note"}
        connection.execute(schema.run_warning.insert().values(run_id=1, **note))
        connection.execute(schema.run_population.insert().values(run_id=1, content="{}"))
        connection.execute(table.update().values({column: r'["\u00c5se \u00d8verland"]'}))
    assert place in purge(local).still_in


def test_every_table_is_searched_unless_it_repeats_another():
    searched = {*text_search.PLACES, *text_search.PARTS_OF_RUNS, *schema.ROWS.values(), schema.file}
    repeating = {schema.dataset, schema.run_parameter, schema.run_wildcard, schema.quantity}
    assert set(schema.metadata.tables.values()) - searched == {*repeating, schema.seal}


def test_values_that_overlap_or_are_punctuated_otherwise_are_erased_whole():
    values = ValueSearch(["Ola Nord", "Nord Vik", "Ola", "555-123456"])
    assert values.erased_from("Ola Nord Vik, Nord, (555 123456)") == "[purged], Nord, ([purged])"


@pytest.mark.parametrize("holding", ["snapshot", "table", "write elsewhere"])
def test_an_older_transaction_is_warned_of_and_purging_again_clears(server, monkeypatch, holding):
    import psycopg

    def is_in_the_file():
        with psycopg.connect(server.url(url.rpartition("/")[2], "admin"), autocommit=True) as plain:
            plain.execute("CHECKPOINT")
            query = "SELECT pg_read_binary_file(pg_relation_filepath('stored_tag_events'))"
            return b"O'Hara" in plain.execute(query).fetchone()[0]

    url = server.new_database()
    statement = {
        "snapshot": "SELECT 1",
        "table": "SELECT count(*) FROM tag_events",
        "write elsewhere": "SELECT txid_current()",
    }[holding]
    with fishdb.init(url) as archive:
        archive.add_stock("cod")
        import_text(archive, "tag-events", TAGS)
        with psycopg.connect(server.new_database() if "else" in holding else url) as other:
            other.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            other.execute(statement)
            monkeypatch.setenv("FISHDB_LOCK_TIMEOUT", "1")
            with pytest.warns(UserWarning, match="Purge the column again when that has ended"):
                assert purge(archive).rows == 2
            assert is_in_the_file()
        monkeypatch.delenv("FISHDB_LOCK_TIMEOUT")
        with warnings.catch_warnings(action="error", category=UserWarning):
            assert purge(archive).rows == 0
    assert not is_in_the_file()
