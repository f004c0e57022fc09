"""Tables as people save them: the same rows, or a message that names the cause."""

import datetime
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import fishdb
from tests.support import SEED_DATA, import_text, outside_file, rows_of

pytestmark = pytest.mark.usefixtures("flag_wording")

EXPECTED = [(1983, 1, 0, 177636), (1983, 2, 1, 939.5), (1984, 1, 0, 0), (1984, 2, 1, 1200)]
CLEAN = "year,1,2+\n1983,177636,939.5\n1984,0,1200\n"
CATCH = "select year, age, is_plus, number from catch_at_age order by 1, 2"
TITLED = "Fangst på alder\n" + CLEAN

SAME_ROWS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": TITLED.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": TITLED.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": "sep=;\nyear;1;2+\n1983;177.636;939,5\n1984;0;1.200\n",
    "quoted thousands": 'year,1,2+\n1983,"177,636",939.5\n1984,0,"1,200"\n',
    "quoted decimal commas": 'year,1,2+\n1983,177.636,"939,5"\n1984,0,1.200\n',
    "spaced thousands": "year\t1\t2+\n1983\t177 636\t939,5\n1984\t0\t1\u00a0200\n",
    "spaces": "Catch by year and age\n  year   1   2+\n  1983 177636 939.5\n  1984 0 1.2e3\nSource: the 2009 report\n",
    "wide gaps": "Year  Age 1    Age 2+\n1983  177 636  939.5\n1984  0        1 200\n",
    "markdown": "| year | 1 | 2+ |\n|---|---:|---|\n| 1983 | 177636 | 939.5 |\n| 1984 | 0 | 1200 |\n",
    "title, totals, notes": "Table 2,,,\n\nYear,1,2+,Total\n1983,177636,939.5,9\n,,,\n1984,0,1200,9\nTotal,1,2,3\n\nNote: from 2009,,,\n",
    "two header rows": "Years\tAge\t\n\t1\t2+\n1983\t177,636\t939.5\n1984\t0\t1,200\n",
    "a total called 1+": "year,1,2+,1+\n1983,177636,939.5,9\n1984,0,1200,9\n",
    "R csv": '"","yr","X1","X2."\n"1",1983,177636,939.5\n"2",1984,0,1200\n',
    "R row names": '"","a1","2plus"\n"1983",177636,939.5\n"1984",0,1200\n',
    "R table": '"year" "age_1" "age_2+"\n"1" 1983 177636 939.5\n"2" 1984 0 1200\n',
    "transposed": "age,X1983,X1984\n1,177636,0\n2+,939.5,1200\n",
    "long": " YEAR , Age ,Catch (n),remark\n1984.0,2+,1200,x\n1983,1,177636,\n1983,2+,939.5,\n1984,1,0,\n1984,1,0,\n",
    "missing codes": CLEAN + "1985,NA,.\n1986,-,-1\n1987,-999,\n1988,-9,-99.0\n",
    "lowestoft": "Catch\n1 2\n1983 1984\n1 2\n1\n177636 939.5\n0 1200\n",
}


@pytest.mark.parametrize("form", SAME_ROWS)
def test_the_same_rows(local, form):
    import_text(local, "catch-at-age", SAME_ROWS[form])
    assert rows_of(local, CATCH) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "year;1;2\n1983;1,234;17\n",
            "line 2: number '1,234' could have a decimal mark or a thousands mark",
        ),
        ("year\t1\t2\n1983\t1.234\t17\n", "--decimal point or --decimal comma"),
        ("year;1;2;3\n1983;1,5;2,5;1.25\n", "'1.25' does not use the decimal mark"),
        (
            "year,1,2\n1983,<0.001,x\n1984,-5,inf\n",
            r"(?s)4 problems.*line 2: number '<0.001'.*line 3: number '-5'",
        ),
        ("year,1\n" + "".join(f"{1900 + n},x\n" for n in range(30)), r"line 21: .*\n  and 10 more"),
        ("year,age,number\n1983,1,5\n1983,1,6\n", "line 3: year=1983, age=1 is also on line 2"),
        (
            "year,age,fleet,number\n1983,1,a,5\n1983,1,b,5\n",
            "line 1: the column 'fleet' parts the rows into 'a', 'b'",
        ),
        ("year,1,2\n1983,177,636,939\n", "line 2: 4 cells, where the header has 3"),
        ("year 1 2\n1982 1 2\n1983 177 636 939\n", "line 3: 4 cells"),
        ("year,1,2\n1983,1,2\n1984,1", "line 3: 2 cells"),
        ("year,1,2\n1983,1,2\n198A,1,2\n", "line 3: year '198A' is not a number"),
        ("year,1,2\n1983,1,2\n,1,2\n", "line 3: year '' is missing"),
        ("year,1,2\n1983,1,2\nFemales,,\n1984,1,2\n", "line 3: 'Females' stands among the rows"),
        (
            "year,age,number\n2201,1.5,1\n",
            r"(?s)age '1.5' must be a whole number from 0 to 250.*year '2201'",
        ),
        ('year,1\n1983,"5\n1984,6\n', "line 2: a quotation mark is not closed"),
        ("year,age,landed\n1983,1,5\n", "no column for number.*--map number=HEADER"),
        ("1983,177636,939\n1984,0,1200\n", "no column for year"),
        ("year,1,2\n", "no rows"),
        ("year,about 1,2\n1983,5,6\n", "line 1: column 2 holds numbers, but its header 'about 1'"),
        ("year,1,,3\n1983,5,6,7\n", "line 1: column 3 holds numbers"),
        ("year;1;2\n1983;177.636;64786\n", "could have a decimal mark or a thousands mark"),
        (
            b"\xeb title\n" + "å\nyear,1\n1983,5\n".encode(),
            "line 2: its encoding is unknown, or mixed",
        ),
        ("", "is empty"),
        ("year,1\n1983,é\n".encode() + b"1984,\xe9\n", "line 3: its encoding is unknown, or mixed"),
        (b"\x00\x00\x01\x02" * 9, "not a text file"),
        ("year," + ",".join(["1"] * 1000) + "\n1,2\n", "more than 1,000 columns"),
        ("year,1\n1983," + "9" * 70_000 + "\n", "line 2: a cell of more than 64 KB"),
    ],
    ids=range(27),
)
def test_refusals_name_the_file_line_and_cause(local, text, message):
    with pytest.raises(fishdb.InvalidInputError, match=message) as refusal:
        import_text(local, "catch-at-age", text)
    assert str(refusal.value).startswith("table.csv")
    assert local.log().empty


def test_options_settle_what_a_file_does_not(local):
    import_text(
        local,
        "catch-at-age",
        "alder;landed\n1;1,234\n",
        map={"number": "landed"},
        constant={"year": 1990},
        decimal="comma",
    )
    import_text(local, "catch-at-age", "year,1\n1990,0.3\n", value="cv")
    assert rows_of(local, "select year, age, number, cv from catch_at_age") == [
        (1990, 1, 1.234, 0.3)
    ]


@pytest.mark.parametrize("text", ["year,1\n1990,5\n", "age,1990\n1,5\n"])
def test_a_constant_may_not_hide_a_column(local, text):
    with pytest.raises(fishdb.InvalidInputError, match="--constant year would hide"):
        import_text(local, "catch-at-age", text, constant={"year": 2000})


def test_the_notes_say_how_a_file_was_read(local):
    change = import_text(
        local, "catch-at-age", "Catch in thousands\nyear,1,2+,Total\n1983,NA,5,5\nTotal,0,5,5\n"
    )
    assert change.notes == [
        "Read a table, separated by commas: wide, age across, filling number; 2 rows; years 1983–1983; ages 1–2; plus group 2+.",
        "Skipped: title (line 1); total (line 4).",
        "Columns not read: 'Total'.",
        "Taken as missing: 'NA' 1×.",
    ]
    assert "says 'thousands', but values are stored as given" in change.warnings[0]


def test_a_garbled_triangle_is_refused(local):
    with pytest.raises(fishdb.InvalidInputError):
        import_text(local, "tag-recoveries", "\t90\t91\n90\t90\t1\t\n91\t91\t\t\nx\t47\n")


def test_data_under_an_unknown_header_are_not_taken_for_ages(local):
    with pytest.raises(fishdb.InvalidInputError, match="--map weight=HEADER"):
        import_text(local, "weight-at-age", "age,mass\n1,20\n2,45\n")


def test_a_plus_group_may_move(local):
    import_text(local, "catch-at-age", "year,1,2,2+,3+\n1983,1,,2,\n1984,1,2,,3\n")
    assert rows_of(local, "select year, age from catch_at_age where is_plus order by 1") == [
        (1983, 2),
        (1984, 3),
    ]


def test_other_kinds_in_their_own_shapes(local):
    import_text(local, "natural-mortality", "1,2,3+\n0.3,0.2,0.1\n")
    import_text(local, "selectivity", "period,1,2\n1983-1991,0.5,1\n")
    import_text(local, "age-composition", "year,n_fish,1,2\n1990,80,0.25,0.75\n")
    import_text(local, "weight-at-age", "age,weight (g)\n1,250\n", attributes={"unit": "kg"})
    assert rows_of(local, "select year, age, m from natural_mortality where is_plus") == [
        (None, 3, 0.1)
    ]
    assert rows_of(local, "select distinct first_year, last_year from selectivity") == [
        (1983, 1991)
    ]
    assert rows_of(local, "select frequency, sample_size from age_composition where age = 2") == [
        (0.75, 80)
    ]
    assert rows_of(local, "select weight from weight_at_age") == [(0.25,)]


@pytest.mark.parametrize(
    ("paper", "caption", "kind", "seed_table"),
    [
        (
            "cadigan-paramore-tagging-abundance",
            "Table 2. Total",
            "catch-at-age",
            "red-drum-north/harvest-at-age",
        ),
        (
            "cadigan-paramore-tagging-abundance",
            "Table 1a. Fishing",
            "tagging-f",
            "red-drum-north/tagging-f",
        ),
        (
            "cadigan-semi-separable-vpa",
            "Table 4. Southern",
            "catch-at-age",
            "red-drum-south/removals-at-age",
        ),
        (
            "cadigan-semi-separable-vpa",
            "Table 3. Northern",
            "index",
            "red-drum-north/published-vpa-n",
        ),
        (
            "legault-red-grouper-mortality",
            "Table 1. Red",
            "tag-recoveries",
            "red-grouper/recoveries",
        ),
    ],
)
def test_tables_pasted_from_the_papers(local, paper, caption, kind, seed_table):
    text = outside_file(f"papers/{paper}.txt").read_text()
    pasted = import_text(local, kind, re.search(rf"(?s){caption}.*?\n\n.*?\n\n", text)[0])
    change = local.import_file(kind, SEED_DATA / f"{seed_table}.csv", stock="cod", dataset="seed")
    ours, seed = (local.read(kind, stock="cod", dataset=name) for name in ("default", "seed"))
    assert pasted.added == change.added
    pd.testing.assert_frame_equal(ours.dropna(axis=1), seed[ours.dropna(axis=1).columns])


def write_workbook(name, sheets):
    if name.endswith(".xls"):
        import xlwt

        book = xlwt.Workbook()
        for title, rows in sheets.items():
            sheet = book.add_sheet(title)
            for y, row in enumerate(rows):
                for x, cell in enumerate(row):
                    sheet.write(
                        y,
                        x,
                        cell,
                        xlwt.easyxf(
                            num_format_str="yyyy-mm-dd"
                            if isinstance(cell, datetime.date)
                            else "General"
                        ),
                    )
        book.save(name)
        return name
    with pd.ExcelWriter(name, engine="odf" if name.endswith(".ods") else "openpyxl") as book:
        for title, rows in sheets.items():
            pd.DataFrame([dict(enumerate(row)) for row in rows], dtype=object).to_excel(
                book, sheet_name=title, header=False, index=False
            )
    return name


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks(local, suffix):
    catch = [
        [None],
        [None, "Catch"],
        [None, "year", 1, "2+"],
        [None, 1983, "177 636", 939.5],
        [None, 1984, 0, 1200],
    ]
    tags = [
        ["tag", "event", "date", "length"],
        ["007", "Mark", datetime.date(2016, 3, 1), 1.234],
        [12, "Mark", datetime.date(2016, 3, 2), 50],
    ]
    book = write_workbook(
        f"book.{suffix}", {"Read me": [["Made in 2016"]], "Empty": [], "Catch": catch, "Tags": tags}
    )
    local.import_file("catch-at-age", book, stock="cod")
    local.import_file("tag-events", book, stock="cod")
    assert rows_of(local, CATCH) == EXPECTED
    assert rows_of(local, "select tag, date, length from tag_events order by 1") == [
        ("007", "2016-03-01", 1.234),
        ("12", "2016-03-02", 50),
    ]

    book = write_workbook(
        f"two.{suffix}", {"North": catch, "South": [*catch, [None, 1985, "x", 1]]}
    )
    for options, message in (
        ({}, "Give --sheet North or --sheet South"),
        ({"sheet": "Sout"}, "Did you mean 'South'"),
        ({"sheet": "South"}, "sheet 'South', line 6: number 'x'"),
    ):
        with pytest.raises(fishdb.InvalidInputError, match=message):
            local.import_file("catch-at-age", book, stock="cod", **options)


def test_files_past_a_limit_are_refused_unread(local):
    import openpyxl

    with Path("huge.csv").open("wb") as sparse:
        sparse.truncate(2 * 1024**3 + 1)
    Path("line.csv").write_bytes(b"9" * 6_000_000)
    with (
        zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bomb,
        bomb.open("xl/sheet.xml", "w") as part,
    ):
        for _ in range(1025):
            part.write(bytes(1024**2))
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "year", 1
    book.save("stray.xlsx")
    Path("cut.xlsx").write_bytes(Path("stray.xlsx").read_bytes()[:900])
    for name, message in (
        ("huge.csv", "larger than 2 GB"),
        ("line.csv", "over 4 MB long"),
        ("bomb.xlsx", "more than 1 GB"),
        ("stray.xlsx", "too many cells|1,000 columns"),
        ("cut.xlsx", "cannot be read as a workbook"),
    ):
        with pytest.raises(fishdb.InvalidInputError, match=message):
            local.import_file("catch-at-age", name, stock="cod")
