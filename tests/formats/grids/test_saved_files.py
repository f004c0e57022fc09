import datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from fishdb.errors import InvalidInputError
from fishdb.formats.contract import ReadOptions
from fishdb.formats.grids import sources
from fishdb.formats.grids.file_grids import grids_of
from fishdb.formats.grids.grid import text_of
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("flag_wording")

CASES = ROOT / "tests/cases/workbooks"
LONG = [["year", "age", "number"], [2001, 1, 10], [2001, 2, 20]]


def book(rows, change=None):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    if change:
        change(workbook.active)
    workbook.save("a.xlsx")
    return "a.xlsx"


def first_grid(file, **options):
    with sources.opened(file) as source, grids_of(source, ReadOptions(**options), []) as grids:
        return next(iter(grids))


def cells(file, **options):
    return [[text_of(cell) for cell in row] for _, row in first_grid(file, **options).head]


def catch(archive, file, **options):
    change = archive.import_file("catch-at-age", file, stock="cod", **options)
    rows = archive.read("catch-at-age", stock="cod")[["year", "age", "number"]]
    return rows.to_numpy().tolist(), change


def blocks_file(suffix, last=20):
    rows = [["Two fleets"], [], *([None, *row, None, *row] for row in LONG), [None, 9, 9, 9]]
    rows[4][-1] = last
    if suffix == "xlsx":
        return book([[], *rows[1:]])
    lines = (",".join(str(cell or "") for cell in row) for row in rows)
    Path("a.csv").write_text("\n".join(lines))
    return "a.csv"


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_range_reads_one_block(local, suffix):
    rows, _ = catch(local, blocks_file(suffix, 77), range="$f$3:H5")
    assert rows == [[2001, 1, 10], [2001, 2, 77]]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_range_keeps_the_true_line_numbers(local, suffix):
    with pytest.raises(InvalidInputError, match="line 5: number 'x'"):
        catch(local, blocks_file(suffix, "x"), range="F3:H5")


@pytest.mark.parametrize("written", ["A3", "K40:A3", "A0:B2", "Sheet1!A1:B2", ":"])
def test_a_range_that_is_no_block_is_refused(local, written):
    with pytest.raises(InvalidInputError, match="as in A3:K40"):
        catch(local, blocks_file("csv"), range=written)


def test_a_formula_saved_as_zero_is_refused(local):
    with pytest.raises(InvalidInputError, match="never calculated, in C2"):
        catch(local, CASES / "uncalculated.xlsx")


def test_a_formula_with_no_value_is_refused(local):
    with pytest.raises(InvalidInputError, match="never calculated, in C4"):
        catch(local, book([*LONG, [2001, 3, "=C2*2"]]))


def test_an_uncalculated_total_is_passed_by(local):
    rows = [["year", 1, 2, "Total"], [2001, 10, 20, "=B2+C2"], ["Total", "=B2", "=C2", "=D2"]]
    assert catch(local, book(rows))[0] == LONG[1:]


def test_a_broken_formula_warns(local):
    with xlsxwriter.Workbook("a.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for at, row in enumerate([*LONG, [2001, 3]]):
            sheet.write_row(at, 0, row)
        sheet.write_formula("C4", "=Z1", None, "#REF!")
    assert any("#REF!" in w and "C4" in w for w in catch(local, "a.xlsx")[1].warnings)


def test_a_merged_heading_reaches_the_row_of_ages(local):
    assert catch(local, CASES / "merged-total.xlsx")[0] == [[2019, 1, 10], [2019, 2, 20]]


def test_a_heading_is_repeated_down_but_not_across():
    assert cells(CASES / "merged-sample-size.xlsx")[:2] == [
        ["Year", "N", "Age", "", ""],
        ["Year", "N", "1", "2", "3+"],
    ]


def test_a_merged_word_is_in_each_row():
    assert [row[3] for row in cells(CASES / "merged-fate.xlsx")[3:]] == ["released"] * 2


def test_a_merged_year_is_in_each_row(local):
    rows, change = catch(local, book(LONG, lambda sheet: sheet.merge_cells("A2:A3")))
    assert (rows, change.warnings) == (LONG[1:], [])


def test_a_merged_amount_is_counted_once_and_warns(local):
    rows, change = catch(local, book(LONG, lambda sheet: sheet.merge_cells("C2:C3")))
    assert rows == [[2001, 1, 10]]
    assert any("C2:C3" in warning for warning in change.warnings)


def test_an_amount_merged_over_two_seasons_is_not_repeated():
    file = book([["1990/91", 10, 20], ["1991/92", None, 30]], lambda s: s.merge_cells("B1:B2"))
    assert cells(file)[1] == ["1991/92", "", "30"]


def test_a_merged_title_is_not_data(local):
    file = book([["Catch 2001"], [], *LONG], lambda sheet: sheet.merge_cells("A1:C2"))
    rows, change = catch(local, file)
    assert (rows, change.warnings) == (LONG[1:], [])


def test_tags_are_as_the_sheet_shows_them():
    assert [row[0] for row in cells(CASES / "excel-tags.xlsx")[1:]] == [
        "00123",
        "00123",
        "3.84E+14",
    ]


def test_an_amount_shown_with_an_exponent_loses_no_digit(local):
    def shown(sheet):
        for cell in sheet[2]:
            cell.number_format = "0.0E+00"

    assert catch(local, book([LONG[0], [2001, 1, 123456789]], shown))[0] == [[2001, 1, 123456789]]


@pytest.mark.parametrize(("day", "read"), [(1, "2016-05"), (9, "2016-05-09")])
def test_a_date_shown_as_a_month_keeps_only_a_day_that_was_typed(day, read):
    file = book(
        [[datetime.date(2016, 5, day)]], lambda s: setattr(s["A1"], "number_format", "mmm-yy")
    )
    assert cells(file) == [[read]]


def test_the_1904_system_is_known():
    assert first_grid(CASES / "days-from-1904.xlsx").counts_from_1904
    assert not first_grid(CASES / "excel-tags.xlsx").counts_from_1904


@pytest.mark.parametrize("from_1904", [False, True])
def test_an_old_workbook_has_its_date_system_and_merges(from_1904):
    workbook = xlwt.Workbook()
    workbook.dates_1904 = from_1904
    sheet = workbook.add_sheet("a")
    sheet.write_merge(0, 1, 0, 0, "nets")
    sheet.write(0, 1, 1)
    sheet.write(1, 1, 2)
    workbook.save("a.xls")
    assert first_grid("a.xls").counts_from_1904 is from_1904
    assert cells("a.xls") == [["nets", "1"], ["nets", "2"]]


def test_a_column_shown_as_percentages_is_known():
    file = book([[None, 1, 0.25]], lambda sheet: setattr(sheet["C1"], "number_format", "0.0%"))
    assert first_grid(file).percent_columns == {1}


def with_hidden_sheet(sheet):
    old = sheet.parent.create_sheet("old")
    old.sheet_state = "hidden"
    for row in (LONG[0], [1999, 1, 5]):
        old.append(row)


def test_a_hidden_sheet_is_skipped(local):
    rows, change = catch(local, book(LONG, with_hidden_sheet))
    assert rows == LONG[1:]
    assert "A hidden sheet is read only with --sheet old." in change.notes


def test_a_hidden_sheet_is_offered_and_read_when_named(local):
    file = book([["Notes"]], with_hidden_sheet)
    with pytest.raises(InvalidInputError, match="only with --sheet old"):
        catch(local, file)
    assert catch(local, file, sheet="old")[0] == [[1999, 1, 5]]


def test_hidden_rows_and_columns_are_read_and_said(local):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True

    rows, change = catch(local, book(LONG, hide))
    assert rows == LONG[1:]
    assert "Hidden rows were read like the others: 3." in change.notes
    assert "Hidden columns were read like the others: B." in change.notes


def test_an_open_document_has_its_merges_and_zeros():
    def cell(value, shown, **more):
        made = table.TableCell(valuetype="float", value=value, **more)
        made.addElement(text.P(text=shown))
        return made

    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="a")
    for row in (
        [cell(123, "00123", numberrowsspanned=2), cell(1, "1")],
        [table.CoveredTableCell(), cell(2, "2")],
    ):
        sheet.addElement(line := table.TableRow())
        for each in row:
            line.addElement(each)
    document.spreadsheet.addElement(sheet)
    document.save("a.ods")
    assert cells("a.ods") == [["00123", "1"], ["00123", "2"]]


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "Мурманск"),
        ("cp1251", "Год"),
        ("gbk", "青岛"),
        ("gbk", "年"),
        ("cp932", "東京湾"),
        ("cp932", "マグロ"),
        ("cp949", "부산"),
        ("cp1253", "Πειραιάς"),
        ("cp1250", "Władysławowo"),
    ],
)
def test_another_code_page_asks_for_its_encoding(encoding, word):
    Path("a.csv").write_bytes(f"tag,place\nA1,{word}\n".encode(encoding))
    with pytest.raises(InvalidInputError, match=f"line 2: .*--encoding {encoding} "):
        cells("a.csv")
    assert cells("a.csv", encoding=encoding)[1] == ["A1", word]


@pytest.mark.parametrize(
    "words",
    [
        "Þórshöfn þá á",
        "Ålesund Ærø å",
        "été à « l’île »",
        "São João ações",
        "jäääär päällä",
        "12°C ±½ µm³ £5 ‰",
        "Größe „groß“",
        "¿Año? Nº 1ª",
        "41°30´N – … ––––",
    ],
)
def test_western_text_is_not_refused(words):
    Path("a.csv").write_bytes(f"tag,place\nA1,{words}\n".encode("cp1252"))
    assert cells("a.csv")[1] == ["A1", words]


def test_a_garbled_title_does_not_stop_the_rows(local):
    Path("a.csv").write_bytes("Улов трески\nyear,age,number\n2001,1,10\n".encode("cp1251"))
    assert catch(local, "a.csv")[0] == [[2001, 1, 10]]
