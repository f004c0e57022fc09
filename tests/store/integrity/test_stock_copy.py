import os
import sqlite3
import zlib
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import fishdb
from fishdb.store.engine import schema
from tests.jobs.runs.scripts.samples import run_script
from tests.support import behind_our_back, cli, everything, import_text, rows_of

CATCH = "year,1,2,3+\n2000,90,50,20\n2001,80,55,22\n2002,95,45,25\n"
VPA = {"terminal_f": 0.5, "m": 0.2}


@pytest.fixture
def two_stocks(archive):
    """Their revisions and runs alternate. Ling's numbers all hold 777."""
    archive.add_stock("ling", name="Molva")
    for stock, text in (("ling", CATCH.replace("90", "777")), ("cod", CATCH)):
        import_text(archive, "catch-at-age", text, stock=stock, attributes={"multiplier": 10})
    for stock, number in (("cod", 56), ("ling", 7771)):
        archive.edit(
            "catch-at-age", stock=stock, where={"year": 2001, "age": 2}, values={"number": number}
        )
    for stock in ("ling", "cod"):
        archive.mark(archive.run("vpa", stock=stock, parameters=VPA), "accepted")
    Path("other.csv").write_text("quantity,year,value\nmolva_ssb,2003,777\n")
    archive.record("other.csv", stock="ling", model="other")
    return archive


def copied(archive, location, stock="cod"):
    archive.copy(location, stock=stock)
    return fishdb.connect(location)


def test_a_stock_has_equal_data_history_and_estimates(two_stocks, new_location):
    with copied(two_stocks, new_location()) as copy:
        for view in ("catch_at_age_history", "datasets_history", "estimates", "stock_changes"):
            query = f"select * from {view} where stock = 'cod'"
            assert (
                sorted(rows_of(copy, query), key=repr)
                == sorted(rows_of(two_stocks, query), key=repr)
                != []
            )
        assert copy.log().equals(two_stocks.log(stock="cod"))
        assert copy.runs()[["run_id", "mark", "revision", "is_stale"]].values.tolist() == [
            [2, "accepted", 3, False]
        ]
        assert copy.check().empty
        assert copy.replay(2).matches


def test_nothing_of_another_stock_comes_along(two_stocks):
    with copied(two_stocks, "cod.sqlite") as copy:
        assert rows_of(copy, "select revision, is_kept from files") == [(2, 1)]
        assert rows_of(copy, "select count(*) from stored_file") == [(1,)]
        assert rows_of(copy, "select count(*) from stored_catch_at_age where number > 700") == [
            (0,)
        ]
    assert not any(text in str(everything("cod.sqlite")).lower() for text in ("'ling'", "molva"))


def test_work_goes_on_in_the_copy_across_the_gaps(two_stocks):
    with copied(two_stocks, "ling.sqlite", "ling") as copy:
        assert copy.read("catch-at-age", stock="ling", at=3).number.max() == 777
        with pytest.raises(fishdb.NotFoundError, match="no revision 3"):
            copy.revert(3)
        assert copy.revert(4).revision == 5
        assert copy.refresh().outcome.tolist() == ["done"]
        assert copy.check().empty


def test_a_file_that_was_read_in_part_stays_behind(local):
    local.add_stock("ling")
    with pd.ExcelWriter("all.xlsx") as book:
        for name in ("cod", "ling"):
            pd.DataFrame({"age": [1, 2], "m": [0.2, 0.1]}).to_excel(
                book, sheet_name=name, index=False
            )
    local.import_file("natural-mortality", "all.xlsx", stock="cod", sheet="cod")
    with (
        pytest.warns(UserWarning, match=r"only a part.*all\.xlsx"),
        copied(local, "cod.sqlite") as copy,
    ):
        assert rows_of(copy, "select name, is_kept from files") == [("all.xlsx", 0)]
        assert copy.check().empty
    assert everything("cod.sqlite")["stored_file"] == []


def test_a_run_that_is_built_on_another_stock_stays_behind(two_stocks):
    two_stocks.run(
        "retro",
        stock="cod",
        inputs={
            "base": "run:2",
            "peels": two_stocks.run("vpa", stock="ling", parameters=VPA | {"last_year": 2001}),
        },
    )
    with (
        pytest.warns(UserWarning, match="another stock: run 5"),
        copied(two_stocks, "cod.sqlite") as copy,
    ):
        assert copy.runs().run_id.tolist() == [2]
    with copied(two_stocks, "both.sqlite", ["cod", "ling"]) as copy:
        assert len(copy.runs()) == 5


def test_damage_is_copied_as_damage(two_stocks, db):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_revision SET author = 'other' WHERE id = 3")
    with pytest.warns(UserWarning, match="damaged"), copied(two_stocks, "cod.sqlite") as copy:
        assert copy.check().subject.tolist() == ["revision 3"]


def test_an_unknown_stock_leaves_no_file(local):
    with pytest.raises(fishdb.NotFoundError):
        local.copy("none.sqlite", stock="cdo")
    assert not Path("none.sqlite").exists()


def write_book(**sheets):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, columns in sheets.items():
            pd.DataFrame(columns).to_excel(book, sheet_name=name, index=False)
    return "book.xlsx"


def kept_in_copy(archive):
    """The names of the files that a sound copy of cod holds. It has no word of ling."""
    with copied(archive, "cod.sqlite") as copy:
        assert "fault" not in set(copy.check().level)
    assert not any(word in str(everything("cod.sqlite")) for word in ("'ling", "ling_", "molva"))
    assert b"ling_" not in Path("cod.sqlite").read_bytes()
    with closing(sqlite3.connect("cod.sqlite")) as plain:
        query = "select name, content from stored_file join stored_file_use using (sha256)"
        kept = {name: zlib.decompress(content) for name, content in plain.execute(query)}
    assert not any(b"7777" in content for content in kept.values())
    return sorted(kept)


SSB = {"year": [2000, 2001], "ssb": [10, 11]}
LONG = "quantity,year,value,ling_value\nssb,2000,10,7777\n"
LOWESTOFT = "Catch\n1 2\n2000 2001\n1 2\n1\n{0} 5\n6 7\n"
ROWS = "stock,age,m\ncod,1,0.2\nling,2,0.7777\n"


@pytest.mark.parametrize("sheet", ["cod", None])
def test_a_recorded_workbook_with_another_sheet_stays_behind(archive, sheet):
    book = write_book(cod=SSB, ling=SSB if sheet else {"x": [7777]})
    archive.record(book, stock="cod", model="other", sheet=sheet)
    with pytest.warns(UserWarning, match=r"Left behind.*book\.xlsx"):
        assert kept_in_copy(archive) == []


def test_recorded_files_that_were_read_whole_go_along(local):
    Path("f.csv").write_text("year,f_bar\n2000,0.3\n")
    local.record([write_book(cod=SSB), "f.csv"], stock="cod", model="other")
    assert kept_in_copy(local) == ["book.xlsx", "f.csv"]


def test_a_recorded_folder_tells_nothing_of_its_unread_files_and_columns(archive):
    archive.add_stock("ling")
    Path("fit").mkdir()
    Path("fit/results.csv").write_text(LONG)
    Path("fit/ling_2020.csv").write_text(LONG)
    archive.record("fit", stock="cod", model="other")
    assert "ling_2020" in str(rows_of(archive, "select message from stored_run_warning"))
    with pytest.warns(UserWarning, match=r"Left behind.*results\.csv"):
        assert kept_in_copy(archive) == []


@pytest.mark.filterwarnings("ignore:Left behind")
@pytest.mark.parametrize(
    ("kind", "text", "options"),
    [
        ("natural-mortality", ROWS, {"where": {"stock": ["cod"]}}),
        ("natural-mortality", ROWS, {"skip": {"stock": ["ling"]}}),
        ("natural-mortality", ROWS, {"range": "B1:C2"}),
        ("natural-mortality", ROWS, {"split": "stock", "skip": {"stock": ["ling"]}}),
        ("natural-mortality", "age,m,ling\n1,0.2,0.7777\n", {}),
        ("catch-at-age", LOWESTOFT.format(4) + LOWESTOFT.format(7777), {}),
    ],
)
def test_an_import_that_passed_something_by_leaves_its_file_behind(local, kind, text, options):
    local.add_stock("ling")
    import_text(local, kind, text, **options)
    assert kept_in_copy(local) == []


def test_a_whole_stock_tells_nothing_of_the_other_files_in_its_folder(local):
    local.add_stock("ling")
    Path("data").mkdir()
    Path("data/cn.dat").write_text(LOWESTOFT.format(4))
    Path("data/ling_cn.dat").write_text(LOWESTOFT.format(7777))
    local.import_file("lowestoft", "data", stock="cod")
    assert kept_in_copy(local) == ["cn.dat"]


def test_an_export_with_a_sheet_added_stays_behind(local):
    import_text(local, "catch-at-age", CATCH)
    local.export("all", "book.xlsx", stock="cod")
    with pd.ExcelWriter("book.xlsx", mode="a", engine="openpyxl") as book:
        pd.DataFrame(SSB).to_excel(book, sheet_name="other")
    import_text(local, "catch-at-age", CATCH.replace("90", "91"))
    local.import_file("all", "book.xlsx", stock="cod")
    with pytest.warns(UserWarning, match=r"Left behind.*book\.xlsx"):
        assert kept_in_copy(local) == ["table.csv"]


def test_scripts_bring_neither_another_stocks_quantities_nor_unread_results(archive):
    archive.add_stock("ling")
    writes = "open('results.csv', 'w').write({!r})"
    run_script(archive, writes.format("quantity,value\nmolva,1\n"), stock="ling", inputs={})
    run_script(archive, writes.format("quantity,value\nx,1\n"), "sound.py", inputs={})
    failed = run_script(archive, "open('other.csv', 'w').write('7' * 4)", "failed.py", inputs={})
    assert failed.error
    with pytest.warns(UserWarning, match=r"kept copy of other\.csv\.$"):
        assert kept_in_copy(archive) == ["failed.py", "results.csv", "script.log", "sound.py"]


def test_a_run_that_was_filed_under_the_wrong_stock_stays_behind(two_stocks, db):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_run SET stock_id = 1, label = 'x' WHERE id = 1")
    with pytest.warns(UserWarning, match="another stock: run 1"):
        assert kept_in_copy(two_stocks) == ["table.csv"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a file's size")
@pytest.mark.parametrize("words", [("copy", "--stock", "cod"), ("backup",)])
def test_a_full_disk_names_the_target_and_leaves_nothing(archive, db, words):
    import resource

    # More than SQLite's cache holds, so that the write fails before the commit.
    import_text(archive, "catch-at-age", CATCH)
    with behind_our_back(db) as connection:
        connection.execute(schema.file.update().values(content=bytes(40_000_000)))
    Path("out").mkdir()
    done = cli(
        *("--db", db, *words, "out/new.sqlite"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, 2**20)),
    )
    assert done.returncode == 1 and "out/new.sqlite could not be written" in done.stderr
    assert os.listdir("out") == []
