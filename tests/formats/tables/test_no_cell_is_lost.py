"""Every filled cell is stored, or left out by an option or a checked rule, or the import asks."""

import re
import shlex

import pytest

import fishdb
from fishdb.requests import pairs
from fishdb.requests.value_types import CODES_BY_COLUMN
from tests.support import CASES, import_text, rows_of

pytestmark = pytest.mark.usefixtures("flag_wording")

TABLE_CASES = CASES / "tables"
CATCH, INDEX, WEIGHT = "catch-at-age", "index", "weight-at-age"
ROWS = {
    CATCH: "year, age, is_plus, number from catch_at_age",
    INDEX: "year, age, value, cv from indices",
    WEIGHT: "age, weight from weight_at_age",
    "maturity": "age, proportion from maturity",
    "annual-catch": "year, number, weight from annual_catch",
    "age-composition": "age, frequency, sample_size from age_composition",
    "selectivity": "first_year, last_year, age, selectivity from selectivity",
}


def imported(archive, kind, file, **options):
    if file.endswith((".csv", ".xlsx")):
        return archive.import_file(kind, TABLE_CASES / file, stock="cod", **options)
    return import_text(archive, kind, file, **options)


def stored(archive, kind):
    return sorted(rows_of(archive, f"select {ROWS[kind]}"), key=repr)


def at_age(first_age, years):
    """Rows of catch whose last age is the plus group."""
    return [
        (year, age, int(age == first_age + len(numbers) - 1), number)
        for year, numbers in years.items()
        for age, number in enumerate(numbers, first_age)
    ]


def advised(message, flag):
    """The option as the message prints it, read as the command line would."""
    (value,) = shlex.split(re.search(rf"""{flag} ("[^"]*"|'[^']*'|\S*[^\s.,])""", message)[1])
    readers = {
        **dict.fromkeys(["--where", "--skip"], pairs.lists),
        **dict.fromkeys(["--map", "--unit"], pairs.table),
        **dict.fromkeys(["--sum", "--ignore"], list),
        "--code": CODES_BY_COLUMN.convert,
    }
    return {flag[2:]: readers[flag]([value]) if flag in readers else value}


ONE_YEAR = at_age(1, {2019: [10, 20]})
FISHING = at_age(1, {1990: [10, 20], 1991: [11, 21]})
READ = [
    (CATCH, "plus-column.csv", at_age(0, {2018: [5, 10, 20, 30], 2019: [6, 11, 21, 31]})),
    (CATCH, "plus-row.csv", at_age(1, {2018: [10, 11, 5], 2019: [20, 21, 6]})),
    (CATCH, "starred-year.csv", at_age(1, {2017: [9, 19], 2018: [10, 20], 2019: [11, 21]})),
    (CATCH, "starred-header.csv", [(2000 + n, a, 0, 10 * n) for n in (1, 2, 3) for a in (1, 2)]),
    (CATCH, "two-digit-years.csv", at_age(1, {1998: [10, 20], 1999: [11, 21], 2000: [1, 2]})),
    (CATCH, "fishing-years.csv", FISHING),
    (CATCH, "fishing-years-across.csv", at_age(1, {1990: [10, 11], 1991: [20, 21]})),
    (CATCH, "foreign-age-headers.csv", at_age(1, {2019: [10, 20, 30]})),
    (CATCH, "foreign-total-row.csv", at_age(1, {2019: [10, 11], 2020: [20, 21]})),
    (CATCH, "merged-total.xlsx", ONE_YEAR),
    (CATCH, "Year,1,plus\n2019,10,20\n", ONE_YEAR),
    (CATCH, "Year,1 yr,2 and older\n2019,10,20\n", ONE_YEAR),
    (CATCH, "Year,1,2+,Toplam\n2019,10,20,30\n", ONE_YEAR),
    (CATCH, "Year,1,2+,Effort\n2019,10,20,7\n", ONE_YEAR),
    (CATCH, "Year,Age,N\n2019,1,10\n2019,+gp,20\n2019,Total,30\n", ONE_YEAR),
    (CATCH, "Year,1,2+\n1990-1991,10,20\n1991†,11,21\nToplam,21,41\n", FISHING),
    (CATCH, "Age,99,00\n1,10,11\n2+,20,21\n", at_age(1, {1999: [10, 20], 2000: [11, 21]})),
    (CATCH, "year,1,2+\n1,10,20\n2,1,2\n", at_age(1, {1: [10, 20], 2: [1, 2]})),
    (CATCH, "year,1,2+\n10,10,20\n11,1,2\n", at_age(1, {10: [10, 20], 11: [1, 2]})),
    (INDEX, "cv-percent.csv", [(2018, None, 10.5, 0.25), (2019, None, 11.2, 0.31)]),
    (INDEX, "Year,Index,CV\n2018,10.5,25%\n", [(2018, None, 10.5, 0.25)]),
    (INDEX, "Year,Index,CV\n,,%\n2018,10.5,25\n", [(2018, None, 10.5, 0.25)]),
    (INDEX, "se-for-cv.csv", [(2018, None, 10.5, 2.5 / 10.5)]),
    (INDEX, "index-row-number.csv", [(1991, None, 1719, None), (1992, None, 1602, None)]),
    ("maturity", "percent-maturity.csv", [(1, 0), (2, 0.35), (3, 1)]),
    ("annual-catch", "catch-in-tonnes.csv", [(2018, None, 10.5)]),
    ("age-composition", "merged-sample-size.xlsx", [(1, 0.1, 150), (2, 0.2, 150), (3, 0.7, 150)]),
    ("selectivity", "Age,1983-1984\n1,1\n", [(1983, 1984, 1, 1)]),
]


@pytest.mark.parametrize(("kind", "file", "rows"), READ)
def test_a_table_is_read_with_no_option_and_no_warning(local, kind, file, rows):
    assert imported(local, kind, file).warnings == []
    assert stored(local, kind) == sorted(rows, key=repr)


FLEETS = "fleet,year,age,number\ntrawl,2019,1,10\nline,2019,1,3\n"
ASKED = [
    (CATCH, "several-fleets.csv", "--sum", [(2019, 1, 0, 13)]),
    (CATCH, "several-fleets.csv", "--where", [(2019, 1, 0, 10)]),
    (CATCH, "several-fleets.csv", "--split", [(2019, 1, 0, 10), (2019, 1, 0, 3)]),
    (CATCH, "Boat type,Year,1,2+\nA b,2019,10,20\nC,2019,1,2\n", "--where", ONE_YEAR),
    (INDEX, "two-surveys.csv", "--where", [(2017, None, 10, None), (2018, None, 20, None)]),
    (
        INDEX,
        "gear,year,index\na,2017,1\nb,2018,2\n",
        "--ignore",
        [(2017, None, 1, None), (2018, None, 2, None)],
    ),
    (CATCH, "side-by-side.csv", "--range", at_age(1, {2017: [10, 20]})),
    (CATCH, "Year,1,2+,1,2+\n2019,10,20,10,20\n", "--range", ONE_YEAR),
    (CATCH, "Year,1,2+,Unaged\n2019,10,20,4\n", "--ignore", ONE_YEAR),
    (CATCH, "Year,n/a,1,2+\n2019,4,10,20\n", "--ignore", ONE_YEAR),
    (CATCH, "Year,1,,2+\n2019,10,4,20\n", "--ignore", ONE_YEAR),
    (CATCH, "Year,1,2+\n1990,10,20\nNew gear,,\n1991,11,21\n", "--skip", FISHING),
    (CATCH, "catch-in-kg.csv", "--unit", [(2018, 1, 0, 10.5), (2018, 2, 0, 11.2)]),
    (CATCH, "Size,2019\n1,10\n2+,20\n", "--map", ONE_YEAR),
    (WEIGHT, "mixed-decimal.csv", "--code", [(1, 0.25), (2, 0.85), (3, 1.125), (4, 2.4)]),
    (WEIGHT, "mixed-decimal.csv", "--decimal", [(1, 0.25), (2, 0.85), (3, 1125), (4, 2.4)]),
    ("maturity", "Age,Mature\n1,0\n2,35\n", "--unit", [(1, 0), (2, 0.35)]),
]


@pytest.mark.parametrize(("kind", "file", "flag", "rows"), ASKED)
def test_the_advice_of_a_refusal_gives_the_right_rows(local, kind, file, flag, rows):
    with pytest.raises(fishdb.InvalidInputError) as refusal:
        imported(local, kind, file)
    assert local.log().empty
    imported(local, kind, file, **advised(str(refusal.value), flag))
    assert stored(local, kind) == sorted(rows, key=repr)


@pytest.mark.parametrize(
    ("kind", "file", "options", "message"),
    [
        (CATCH, "lengths.csv", {}, "lengths, not ages"),
        (CATCH, "catch-in-kg.csv", {}, "weights are not numbers"),
        ("annual-catch", "catch-in-tonnes.csv", {"map": {"number": "Catch (t)"}}, "--map .weight="),
        (INDEX, "two-surveys.csv", {"sum": ["survey"]}, "do not add up.*--split survey"),
        (CATCH, FLEETS + "Total,2019,1,13\n", {"sum": ["fleet"]}, "twice. Add --skip fleet=Total"),
        (CATCH, FLEETS + "line,2019,2+,1\ntrawl,2019,2,1\n", {"sum": ["fleet"]}, "plus groups"),
        (CATCH, FLEETS + ",2019,1,1\n", {"split": "fleet"}, "line 4.*--skip fleet="),
        (CATCH, FLEETS, {"where": {"fleet": ["Trawl"]}}, "Did you mean 'trawl'"),
        (CATCH, "Year,Fleet,CATON,CANUM,AgeOrLength\n2019,a,1,2,3\n", {}, "an InterCatch file"),
        (CATCH, "Catch category: Landings\nCanum\n1 2\n", {}, "an InterCatch file"),
        (CATCH, "Year,1,2\n2018,1,2\n*last year,4,5\n", {}, "line 3: year"),
        (CATCH, "year,1,2,3\n198A,1,2,3\n", {}, "^table.csv, line 2: year '198A'"),
    ],
)
def test_a_refusal_names_its_cause(local, kind, file, options, message):
    with pytest.raises(fishdb.InvalidInputError, match=message):
        imported(local, kind, file, **options)


@pytest.mark.parametrize(
    ("file", "warning"),
    [
        ("thousands.csv", "multiplier=1000"),
        ("Numbers*10**-3\nYear,1,2+\n2019,10,20\n", "multiplier=1000"),
        ("Year,Age,Number ('000)\n2019,1,20\n", "multiplier=1000"),
        ("Year,1,2+\n,millions,millions\n2019,10,20\n", "multiplier=1000000"),
        ("Year,1,2+\n2019,10,20\nNote: in thousands\n", "multiplier=1000"),
        ("Year,1,2+,Total\n2019,10,20,45\n", "'Total' on line 2 is not the sum"),
        ("Year,1,2+\n2018,1,2\n2019,10,20\nTotal,11,32\n", "total on line 4 is not the sum"),
        ("Catch (tonnes)\nYear,1,2+\n2019,10,20\n", "stored as numbers of fish"),
        ("Year,Length,\n,20,21\n2019,10,20\n", "speaks of lengths"),
        ("2018,1,2\nYear,1,2+\n2019,10,20\n", "above the header were not read: line 1"),
        ("Year,1,2+\n99,10,20\n0,1,2\n", "lack their century"),
    ],
)
def test_a_doubt_is_a_warning(local, file, warning):
    assert warning in " ".join(imported(local, CATCH, file).warnings)


def test_a_stated_or_stored_multiplier_settles_thousands(local):
    assert not imported(local, CATCH, "thousands.csv", attributes={"multiplier": 1000}).warnings
    assert not imported(local, CATCH, "thousands.csv").warnings
    assert stored(local, CATCH) == [(2019, 1, 0, 20), (2019, 2, 0, 21)]


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("Age,Mass in g\n1,250\n", {"map": {"weight": "Mass in g"}}),
        ("Age,Weight\n,g\n1,250\n", {}),
        ("Mean weight (g)\nYear,1\n2019,250\n", {"unit": {"weight": "g"}}),
    ],
)
def test_a_unit_is_converted_wherever_it_stands(local, file, options):
    imported(local, WEIGHT, file, attributes={"unit": "kg"}, **options)
    assert stored(local, WEIGHT) == [(1, 0.25)]


def test_a_header_that_is_only_a_unit_is_converted(local):
    imported(local, "annual-catch", "Year,tonnes\n2019,2\n", attributes={"unit": "kg"})
    assert stored(local, "annual-catch") == [(2019, None, 2000)]


def test_an_ignored_cell_does_not_make_a_note_a_row(local):
    imported(local, CATCH, "Year,1,2+,By\n2019,10,20,a\nchecked,,,b\n", ignore=["By"])
    assert stored(local, CATCH) == ONE_YEAR


def test_code_names_an_age_that_heads_a_column(local):
    imported(local, CATCH, "Year,1,Adults\n2019,10,20\n", code={"age": {"Adults": "2+"}})
    assert stored(local, CATCH) == ONE_YEAR


def test_split_fills_a_dataset_for_each_value_in_one_revision(local):
    imported(local, INDEX, "two-surveys.csv", split="survey")
    found = rows_of(local, "select dataset, count(*) from indices group by 1 order by 1")
    assert (found, len(local.log())) == ([("Acoustic", 1), ("Spring", 2)], 1)


def test_sum_combines_cvs_and_warns_of_blanks(local):
    text = "sex,year,age,n,cv\nf,2019,1,30,0.1\nm,2019,1,40,0.1\nf,2019,2,5,\nm,2019,2,,\n"
    change = imported(local, CATCH, text, sum=["sex"])
    found = rows_of(local, "select number, cv from catch_at_age order by age")
    assert found == [(70, pytest.approx(5 / 70)), (5, None)]
    assert "line 5" in change.warnings[0]
