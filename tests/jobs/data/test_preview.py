"""A preview stores nothing, and its marks agree with what the import then stores."""

import json
import shutil
from collections import Counter
from contextlib import closing
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from fishdb.formats.grids import shown_sheet
from fishdb.jobs.data.preview import preview
from fishdb.jobs.data.watching import SAMPLE_ROWS
from fishdb.kinds import KINDS
from fishdb.messages import Remedy
from fishdb.requests.data import ImportRequest
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from tests.support import CASES, everything, import_text, outside_file

ARCHIVE = "fishdb.sqlite"
SIGNS = {"stored": "S", "header": "H", "left out": "x", None: "."}


@pytest.fixture
def look(local):
    def look(kind, file, **options):
        if isinstance(file, str):
            Path("table.csv").write_text(file)
            file = Path("table.csv")
        with closing(Database(Location.parse(ARCHIVE))) as database:
            return preview(database, ImportRequest(kind=kind, file=file, stock="cod", **options))

    return look


def picture(seen):
    assert seen.error is None
    return {
        row.line: "".join(SIGNS[cell.mark and cell.mark.state] for cell in row.cells)
        for row in seen.sheet.rows
    }


def mark_at(seen, address):
    at = [column.letters for column in seen.sheet.columns].index(address[0])
    return next(row for row in seen.sheet.rows if row.line == int(address[1:])).cells[at].mark


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet = book.create_sheet(name)
        for first, values in cells.items():
            for step, value in enumerate(values):
                sheet[first].offset(0, step).value = value
    book.save("book.xlsx")
    return Path("book.xlsx")


def test_each_cell_of_an_untidy_wide_table_is_marked_and_nothing_is_stored(look):
    before = everything(ARCHIVE)
    seen = look(
        "catch-at-age",
        "Catch of cod\n\nYear,1,2,3+,Total,Notes\n2001,5,6,7,18,ok\n2002,1,NA,2,3,\n"
        "2002,1,NA,2,3,\n2003,,,,,\nTotal,6,6,9,21,\nSource: ICES\n",
    )
    assert picture(seen) == {
        1: "x.....",
        3: "HHHHHH",
        4: "SSSSxx",
        5: "SSxSx.",
        6: "xxxxx.",
        7: "x.....",
        8: "xxxxx.",
        9: "x.....",
    }
    assert [mark_at(seen, cell).fills for cell in ("A4", "B4", "B3")] == ["year", "number", "age"]
    assert [mark_at(seen, cell).reason for cell in ("E4", "F4", "C5", "B6", "A7", "B8")] == [
        "a total",
        "the column is not read",
        "taken as missing",
        "repeats an earlier row",
        "the row has no value",
        "a total",
    ]
    assert (seen.change.added, seen.change.revision, seen.change.is_dry_run) == (5, None, True)
    assert everything(ARCHIVE) == before


LONG = "year,age,number,fleet\n2001,1,5,A\n2001,1,7,B\n"
FISH = "tag,release date,length,recapture date,recapture length\n"
PICTURES = {
    "where": ("catch-at-age", LONG, {"where": {"fleet": ["B"]}}, "HHHH xxxx SSSx"),
    "split": ("catch-at-age", LONG, {"split": "fleet"}, "HHHH SSSS SSSS"),
    "sum": ("catch-at-age", LONG + "2001,1,7,B\n", {"sum": ["fleet"]}, "HHHH SSSx SSSx xxxx"),
    "range": ("catch-at-age", LONG, {"range": "A1:C2"}, "HHHx SSSx xxxx"),
    "two header rows": ("catch-at-age", "Year,Age,\n,1,2\n2001,5,6\n", {}, "HH. .HH SSS"),
    "from R": ("catch-at-age", "1 2\n2001 5 6\n2002 7 8\n", {}, ".HH SSS SSS"),
    "a cv alone": ("annual-catch", "year,weight,cv\n2001,5,.1\n2002,NA,.2\n", {}, "HHH SSS xxx"),
    "triangle": ("tag-recoveries", "year,2001,2002\n2001,5,6\n2002,0,8\n", {}, "HHH SSS SxS"),
    "points down": ("reference-points", "name,value\nFmsy,.3\nBlim,NA\n", {}, "HH SS xx"),
    "points across": ("reference-points", "Fmsy,Blim,year\n.3,NA,2020\n", {}, "HHH Sxx"),
    "events": (
        "tag-events",
        "tag,event,date,length,boat,who\nA,release,2016-01-01,NA,NA,me\n",
        {"ignore": ["who"]},
        "HHHHHH SSSxxx",
    ),
    "fish": (
        "tag-events",
        FISH + "A,2016-01-01,30,2017-01-01,40\nA,2016-01-01,30,2018-01-01,50\n"
        "B,2016-01-01,31,NA,\nB,2016-01-01,31,NA,\n",
        {},
        "HHHHH SSSSS SxxSS SSSx. xxxx.",
    ),
}


@pytest.mark.parametrize(("kind", "text", "options", "drawn"), PICTURES.values(), ids=PICTURES)
def test_marks_follow_the_layout_and_the_options(look, kind, text, options, drawn):
    assert " ".join(picture(look(kind, text, **options)).values()) == drawn


def test_a_workbook_keeps_its_own_rows_and_letters(look):
    cells = {"C4": ["year", 1, 2, None, "beside"], "C5": [2001, 5, 6.5], "C9": ["below"]}
    seen = look("catch-at-age", workbook(notes={"A1": ["hello"]}, catch=cells), range="C4:E5")
    assert picture(seen) == {4: "..HHH.x", 5: "..SSS..", 9: "..x...."}
    assert (seen.sheet.sheet, seen.sheet.sheet_names) == ("catch", ["notes", "catch"])
    assert mark_at(seen, "D5").fills == seen.sheet.columns[3].mark.fills == "number"


def test_a_long_file_shows_its_top_its_end_and_the_rows_left_out(look):
    rows = [f"T{n},release,2016-01-01,{'lost' if n == 700 else 'ok'}" for n in range(2, 1001)]
    seen = look("tag-events", "\n".join(["tag,event,date,qc", *rows]), skip={"qc": ["lost"]})
    drawn = picture(seen)
    assert list(drawn) == [*range(1, 101), 700, *range(996, 1001)]
    assert (drawn[700], drawn[1000]) == ("xxxx", "SSSS")
    assert len(seen.sheet.rows) + sum(row.lines_before for row in seen.sheet.rows) == 1000
    assert seen.sheet.rows_left_out == {"skipped by its qc": 1}
    assert (seen.change.added, len({c.key for c in seen.samples[0].added})) == (998, SAMPLE_ROWS)


def test_the_sample_has_old_and_new_values(local, look):
    import_text(local, "catch-at-age", "year,1,2\n2000,1,\n2001,5,6\n")
    seen = look("catch-at-age", "year,1,2\n2001,5,60\n2002,7,\n", replace=True)
    [sample] = seen.samples
    assert sample.added == [("year=2002, age=1", "number", None, 7)]
    assert sample.revised == [("year=2001, age=2", "number", 6, 60)]
    assert sample.removed == [("year=2000, age=1", "number", 1, None)]
    assert (sample.is_new, sample.change.unchanged) == (False, 1)


def test_a_question_comes_with_the_unmarked_sheet_and_its_lines(look):
    rows = [f"{year},1,{'x' if year in (1902, 2010) else 5}" for year in range(1900, 2020)]
    seen = look("catch-at-age", "\n".join(["year,age,number", *rows]))
    assert (seen.change, seen.error_lines, seen.sheet.is_marked) == (None, [4, 112], False)
    assert [row.line for row in seen.sheet.rows] == [*range(1, 101), *range(110, 115)]
    assert not any(cell.mark for row in seen.sheet.rows for cell in row.cells)
    assert seen.sheet.has_more_rows


ANSWERS = {
    "a header": ("index", "Year,Number,PSE\n2019,5,24\n", Remedy(map={"value": "Number"})),
    "a tie": (
        "annual-catch",
        "Year,Weight (kg),Weight (lb)\n2019,5,11\n",
        Remedy(map={"weight": "Weight (lb)"}),
    ),
    "the second fleet": ("catch-at-age", LONG, Remedy(where={"fleet": ["B"]})),
    "two dates": (
        "tag-events",
        "tag,Out,Back\nA1,2015-04-18,2016-04-18\n",
        Remedy(map={"release_date": "Out", "recapture_date": "Back"}),
    ),
    "the event": (
        "tag-events",
        "tag,date,what\nA1,2015-04-18,release\n",
        Remedy(map={"event": "what"}),
    ),
    "a point's value": ("reference-points", "name,F\nFmsy,.3\n", Remedy(map={"value": "F"})),
    "a quantity": (
        "reference-points",
        "name,value\nOdd,5\n",
        Remedy(code={"quantity": {"Odd": "catch"}}),
    ),
}


@pytest.mark.parametrize(("kind", "text", "answer"), ANSWERS.values(), ids=ANSWERS)
def test_a_question_with_few_answers_offers_each(look, kind, text, answer):
    answers = look(kind, text).answers
    assert answer in answers
    assert look(kind, text, **answer.options).change.added > 0


def test_a_folder_with_no_known_names_offers_its_tables_as_the_catch(look):
    Path("uploads").mkdir()
    for name in ("a.txt", "b.txt"):
        Path("uploads", name).write_text("Cod\n1 99\n2001 2002\n1 2\n1\n5 6\n7 8\n")
    first, second = look("lowestoft", Path("uploads")).answers
    assert (first, second) == tuple(Remedy(map={"catch-at-age": n}) for n in ("a.txt", "b.txt"))
    assert look("lowestoft", Path("uploads"), **second.options).change.added == 4


@pytest.mark.parametrize("sheet", [None, "mistyped"])
def test_a_question_about_sheets_comes_with_their_names(look, sheet):
    cells = {"A1": ["year", 1, 2], "A2": [2001, 5, 6]}
    seen = look("catch-at-age", workbook(north=cells, south=cells), sheet=sheet)
    assert (seen.sheet.sheet_names, len(seen.sheet.rows)) == (["north", "south"], 2)
    assert Remedy(sheet="south") in seen.error.remedies


def test_a_file_that_cannot_be_opened_has_an_error_and_no_sheet(look):
    seen = look("catch-at-age", "")
    assert (seen.sheet, str(seen.error)) == (None, "table.csv is empty.")


def test_a_folder_of_lowestoft_files_gives_each_dataset(local, look):
    folder = shutil.copytree(CASES / "stocks" / "with-discards", Path("uploads"))
    seen = look("lowestoft", folder)
    change = local.import_file("lowestoft", folder, stock="cod")
    assert [sample.change for sample in seen.samples] == list(change.datasets)
    assert len(seen.samples) > 1 and all(s.added and s.is_new for s in seen.samples)
    assert (seen.sheet, len(seen.change.notes)) == (None, len(change.notes))


def test_a_refused_stock_shows_the_file_at_fault(look):
    Path("uploads").mkdir()
    Path("uploads", "cn.dat").write_text("Catch\n1 2\n2001 2002\n1 2\n1\n5 6\n7 x\n")
    seen = look("lowestoft", Path("uploads"))
    assert (seen.sheet.name, seen.error_lines) == ("cn.dat", [7])
    assert seen.sheet.rows[-1].cells[0].text == "7 x"


def previewed_whole(look, monkeypatch, kind, path):
    """The preview of every row, after taking the reader's advice where it asks."""
    monkeypatch.setattr(shown_sheet, "LAST_ROWS", 10**6)
    monkeypatch.setattr(shown_sheet, "COLUMNS", 10**3)
    options = {}
    for _ in range(6):
        seen = look(kind, path, **options)
        if not seen.answers:
            break
        for name, value in seen.answers[0].options.items():
            options[name] = options.get(name, {}) | value if isinstance(value, dict) else value
    return seen, options


def cells_by_column(seen):
    cells = [cell for row in seen.sheet.rows for cell in row.cells if cell.text]
    assert all(cell.mark for cell in cells)
    assert all(cell.mark.reason for cell in cells if cell.mark.state == "left out")
    return Counter(cell.mark.fills for cell in cells if cell.mark.state == "stored")


def path_of(name):
    return outside_file(name) if name.startswith("real/") else CASES / name


TABLES = {
    "catch-at-age": """tables/fishing-years.csv tables/foreign-total-row.csv tables/plus-row.csv
        tables/merged-total.xlsx tables/several-fleets.csv tables/side-by-side.csv
        tables/plus-column.csv tables/fishing-years-across.csv""",
    "annual-catch": "tables/catch-in-kg.csv tables/landings-gutted.csv",
    "maturity": "tables/percent-maturity.csv",
    "index": "tables/two-surveys.csv tables/percent-standard-error.csv",
    "natural-mortality": "real/age-compositions/vermilion_snapper_natural_mortality.csv",
    "age-composition": """real/age-compositions/vermilion_snapper_handline.csv
        real/age-compositions/vermilion_snapper_trap_survey.csv""",
}


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, name) for kind, names in TABLES.items() for name in names.split()]
)
def test_a_tables_stored_cells_are_the_values_imported(local, look, monkeypatch, kind, name):
    seen, options = previewed_whole(look, monkeypatch, kind, path_of(name))
    change = local.import_file(kind, path_of(name), stock="cod", **options)
    rows = pd.concat(local.read(kind, stock="cod", dataset=d.dataset) for d in change.datasets)
    marked = cells_by_column(seen)
    for value in {KINDS[kind].main_value, *KINDS[kind].needs_one_of}:
        assert marked[value] == rows[value].count(), value
    assert seen.change.added == len(rows) > 0


TAGS = """tags/blank-tags.csv tags/double-tags.csv tags/excel-tags.xlsx tags/merged-fate.xlsx
    tags/second-recapture.csv tags/vessel-names.csv
    tags/date-in-three-columns.csv real/tags/iotc_yellowfin_2005.csv"""


@pytest.mark.parametrize("name", TAGS.split())
def test_a_tag_files_stored_cells_are_the_values_imported(local, look, monkeypatch, name):
    seen, options = previewed_whole(look, monkeypatch, "tag-events", path_of(name))
    local.import_file("tag-events", path_of(name), stock="cod", **options)
    rows, marked = local.read("tag-events", stock="cod"), cells_by_column(seen)
    for column in ("length", "latitude", "fate", "area", "new_tag"):
        cells = sum(n for fills, n in marked.items() if fills.endswith(column))
        assert cells == rows[column].count(), column
    assert marked["extra"] == sum(len(json.loads(text)) for text in rows["extra"].dropna())
    assert seen.change.added == len(rows) > 0


def test_the_cells_of_a_sample_sheet_are_marked(look):
    text = (
        "Port samples\nYear,Spp,FL,Age,Sex\n2020,cod,50,NA,U\n2020,ling,70,4,F\n2020,cod,60,3,M\n"
    )
    seen = look("fish-samples", text, where={"Spp": ["cod"]})
    assert picture(seen) == {1: "x....", 2: "HHHHH", 3: "SSSxx", 4: "xxxxx", 5: "SSSSS"}
    assert [mark_at(seen, cell).fills for cell in ("B5", "C5")] == ["extra", "length"]
