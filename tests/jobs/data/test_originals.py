import os
from pathlib import Path

import pytest
import xlsxwriter

from fishdb.errors import InvalidInputError, NotFoundError
from fishdb.files import safe_names
from fishdb.jobs.plans.plan_files import read_plan
from fishdb.store.data import kept_files
from fishdb.store.data.revisions import NewRevision
from tests.support import behind_our_back, cli, import_text, rows_of

CATCH = "year,1,2\r\n2001,5,6\r\n2002,7,8\r\n".encode("utf-16")


def imported(archive, **options):
    return import_text(archive, "catch-at-age", CATCH, **options)


def is_whole(archive):
    return [
        bool(row[0]) for row in rows_of(archive, "select is_whole from stored_file_use order by id")
    ]


def workbook(**sheets):
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for at, row in enumerate(rows):
                page.write_row(at, 0, row)
    return "book.xlsx"


def test_a_file_comes_back_byte_for_byte(archive):
    imported(archive)
    done = archive.export("file", "back", revision=1)
    assert [(path, path.read_bytes()) for path in done.files] == [(Path("back/table.csv"), CATCH)]


def test_the_options_notes_and_warnings_are_kept(local):
    imported(local)
    change = import_text(
        local,
        "catch-at-age",
        "Fishing season,age,number\n2001,1,5000\n",
        map={"year": "Fishing season"},
        attributes={"fleet": "trawl"},
    )
    notes = rows_of(local, "select level, message from revision_notes where revision = 2")
    options = 'Options: catch-at-age --stock cod --attr fleet=trawl --map "year=Fishing season"'
    assert change.warnings
    assert set(notes) == {
        ("note", options),
        *(("note", text) for text in change.notes),
        *(("warning", text) for text in change.warnings),
    }


@pytest.mark.parametrize("entry", ["out", "index"])
def test_every_file_of_a_lowestoft_stock_is_kept(local, entry):
    imported(local)
    import_text(local, "natural-mortality", "year,1,2\n2001,.2,.2\n2002,.2,.2\n")
    written = {path.name: path for path in local.export("lowestoft", "out", stock="cod").files}
    (index,) = written.keys() - {"cn.dat", "nm.dat"}
    local.add_stock("ling")
    change = local.import_file(
        "lowestoft", "out" if entry == "out" else written[index], stock="ling"
    )
    back = local.export("file", "back", revision=change.revision).files
    assert {path.name for path in back} == written.keys() - ({index} if entry == "out" else set())
    assert all(path.read_bytes() == written[path.name].read_bytes() for path in back)


def test_standard_input_is_kept(local):
    cli("import", "natural-mortality", "-", "--stock", "cod", stdin="age,m\n1,0.2\n")
    assert cli("export", "file", "--revision", 1, "-o", "back").returncode == 0
    assert Path("back/standard input").read_text() == "age,m\n1,0.2\n"


def test_a_large_file_is_kept_only_on_request(local, monkeypatch):
    monkeypatch.setattr(kept_files, "KEPT_BYTES", len(CATCH) - 1)
    assert "keep_file=True would keep it" in imported(local).notes[-1]
    with pytest.raises(NotFoundError, match="no copy was kept"):
        local.export("file", "back", revision=1)
    imported(local, dataset="again", keep_file=True)
    assert local.export("file", "back", revision=2).files[0].read_bytes() == CATCH


def test_a_plan_can_decline_to_keep_a_file(local):
    entry = '[[import]]\nkind = "index"\nfile = "i.csv"\nstock = "cod"\n'
    Path("plan.toml").write_text(f"{entry}no-keep-file = true\n{entry}keep-file = true\n{entry}")
    assert [each.keep_file for each in read_plan("plan.toml").imports] == [False, True, None]


def test_a_file_that_changes_while_it_is_read_is_refused(local):
    def touch(*_):
        os.utime("table.csv", (1, 1))

    with pytest.raises(InvalidInputError, match="changed while it was read"):
        imported(local, progress=touch)
    assert rows_of(local, "select * from files") == []


@pytest.mark.parametrize("sheet", [None, "m"])
@pytest.mark.parametrize(("other", "whole"), [([], True), ([["haddock", 3]], False)])
def test_a_workbook_is_whole_unless_a_sheet_with_data_was_left(local, sheet, other, whole):
    file = workbook(m=[["age", "m"], [1, 0.2]], other=other)
    local.import_file("natural-mortality", file, stock="cod", sheet=sheet)
    assert is_whole(local) == [whole]


def test_a_table_with_a_column_left_unread_is_not_whole(local):
    import_text(local, "index", "year,cod,haddock\n2001,3,4\n", map={"value": "cod"})
    import_text(local, "catch-at-age", "year,1,2,Total\n2001,3,4,7\n")
    assert is_whole(local) == [False, True]


def test_stored_names_stay_in_the_folder_and_suit_windows():
    names = ["../../a.csv", "/A.csv", "C:\\x\\b?.csv", "NUL.txt", "..", "d", "d/e. ", "é" * 300]
    assert [path.as_posix() for path in safe_names(names)] == [
        *("a.csv", "A-2.csv", "C_/x/b_.csv", "_NUL.txt", "file", "d-2", "d/e", "é" * 75)
    ]


def test_two_files_of_one_name_both_come_back_and_one_not_kept_is_named(local):
    files = [kept_files.packed("a.csv", [content], keep=True) for content in (b"1", b"2")]
    files.append(kept_files.packed("b.csv", [b"3"], keep=False))
    with (
        behind_our_back("fishdb.sqlite") as connection,
        NewRevision(connection, "me", "three files", files=files) as revision,
    ):
        revision.open()
    done = local.export("file", "back", revision=1)
    assert {path.name: path.read_bytes() for path in done.files} == {"a.csv": b"1", "a-2.csv": b"2"}
    assert "b.csv" in done.warnings[0]


def test_an_original_does_not_replace_later_work(local):
    imported(local)
    Path("table.csv").write_text("later work")
    with pytest.raises(InvalidInputError, match="exists, and differs"):
        local.export("file", ".", revision=1)
    local.export("file", ".", revision=1, overwrite=True)
    assert Path("table.csv").read_bytes() == CATCH
