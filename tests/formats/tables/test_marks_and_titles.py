"""Footnote marks, sheets' names, title blocks and the like change no number unseen."""

import zipfile
from pathlib import Path

import pytest

from fishdb import InvalidInputError
from tests.support import import_text, rows_of

CASES = Path(__file__).parents[2] / "cases" / "tables"
CATCH = "select number from catch_at_age order by year, age"


def load(archive, kind, name, **options):
    return archive.import_file(kind, CASES / name, stock="cod", **options)


def column(archive, query):
    return [value for (value,) in rows_of(archive, query)]


def test_a_raised_digit_is_a_mark_on_a_number_or_an_age(local):
    change = load(local, "catch-at-age", "raised-mark-on-number.xlsx")
    assert column(local, CATCH)[4:7] == [4800, 2900, 1600]
    assert any("'2900¹'" in note for note in change.notes)
    load(local, "catch-at-age", "raised-mark-on-age.xlsx", replace=True)
    assert column(local, "select max(age) from catch_at_age") == [4]


def test_a_raised_digit_among_excels_shared_texts(local):
    texts = (
        '<sst xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main">'
        "<si><t>unused</t></si><si><r><t>2900</t></r>"
        '<r><rPr><vertAlign val="superscript"/></rPr><t>1,2</t></r></si></sst>'
    )
    link = '<Relationship Id="s" Type="sharedStrings" Target="sharedStrings.xml"/></Relationships>'
    with (
        zipfile.ZipFile(CASES / "raised-mark-on-age.xlsx") as old,
        zipfile.ZipFile("shared.xlsx", "w") as new,
    ):
        for name in old.namelist():
            xml = old.read(name).decode().replace('t="n"><v>2900<', 't="s"><v>1<')
            is_links = name.endswith("workbook.xml.rels")
            new.writestr(name, xml.replace("</Relationships>", link) if is_links else xml)
        new.writestr("xl/sharedStrings.xml", texts)
    change = local.import_file("catch-at-age", "shared.xlsx", stock="cod")
    assert column(local, CATCH)[4:7] == [4800, 2900, 1600]
    assert any("'2900¹,²'" in note for note in change.notes)


def test_a_raised_digit_in_an_ods_file(local):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    mark = '<text:span text:style-name="T1">1</text:span>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>"
        for row in (["year", "1", f"2{mark}"], ["2020", "4800", f"2900{mark}"])
    )
    with zipfile.ZipFile("marked.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f'<office:document-content {spaces}><office:automatic-styles><style:style style:name="T1">'
            '<style:text-properties style:text-position="super 58%"/></style:style>'
            "</office:automatic-styles><office:body><office:spreadsheet>"
            f'<table:table table:name="a">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    local.import_file("catch-at-age", "marked.ods", stock="cod")
    assert sorted(rows_of(local, "select age, number from catch_at_age")) == [(1, 4800), (2, 2900)]


def test_raised_marks_in_a_text_file(local):
    text = "Year¹;1;2⁵+\n2019ᵃ;4,5⁷;2900 ¹⁾\n⁷ Provisional in 2019\n"
    assert not import_text(local, "catch-at-age", text).warnings
    assert column(local, CATCH) == [4.5, 2900]
    with pytest.raises(InvalidInputError, match="not a number"):
        import_text(local, "catch-at-age", "year,1,2\n2019,1.2×10³,4")


def test_a_multiplier_in_a_sheets_name_warns(local):
    [warning] = load(local, "catch-at-age", "unit-in-sheet-name.xlsx").warnings
    options = warning.remedies[0].options
    assert options == {"attributes": {"multiplier": 1000}, "replace": True}
    assert not load(local, "catch-at-age", "unit-in-sheet-name.xlsx", **options).warnings


def test_a_percent_standard_error_is_a_cv(local):
    assert not load(local, "annual-catch", "percent-standard-error.csv", map={"se": "PSE"}).warnings
    assert column(local, "select cv from annual_catch order by year") == [0.24, 0.30]


def test_a_tiny_derived_cv_warns(local):
    text = "Year,Number,SE\n2019,120000,24\n2020,150000,30"
    [warning] = import_text(local, "annual-catch", text).warnings
    as_cv, in_percent = (remedy.options for remedy in warning.remedies)
    import_text(local, "annual-catch", text, **as_cv, **in_percent)
    assert column(local, "select cv from annual_catch order by year") == [0.24, 0.30]


@pytest.mark.parametrize("options", [{"sum": "sex"}, {"ignore": "sex"}])
def test_fish_that_are_alike_all_count(local, options):
    assert not load(local, "age-composition", "one-row-a-fish.csv", **options).warnings
    assert column(local, "select frequency from age_composition order by age") == [5, 5, 2]


def test_a_title_block_is_asked_about(local):
    options = {"map": {"value": "Trap"}}
    with pytest.raises(InvalidInputError, match=r"line 1.*no column for year") as refusal:
        load(local, "index", "title-block.csv", **options)
    options["map"] |= refusal.value.message.remedies[0].options["map"]
    with pytest.raises(InvalidInputError, match=r"line 1.*taken for the header") as refusal:
        load(local, "index", "title-block.csv", **options)
    load(local, "index", "title-block.csv", **options, **refusal.value.message.remedies[0].options)
    assert column(local, "select value from indices order by year") == [0.8, 0.9, 1.0]


def test_columns_are_mapped_by_their_place_but_only_under_a_header(local):
    places = {"year": "column 1", "value": "Trap", "cv": "column 5"}
    load(local, "index", "unnamed-columns.csv", map=places)
    stored = rows_of(local, "select value, cv from indices order by year")
    assert stored == [(0.8, 0.31), (0.9, 0.32), (1.0, 0.33)]
    with pytest.raises(InvalidInputError, match="row of headers"):
        import_text(local, "index", "2018,1\n2019,2", map={"year": "column 1", "value": "column 2"})
