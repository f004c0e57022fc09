"""A question that a reader asks carries its answers as data, which the Python API takes back."""

import pytest

import fishdb
from fishdb.errors import Place
from fishdb.formats.results.advice import with_only
from fishdb.messages import Message, Option, Remedy
from tests.support import import_text, rows_of

CATCH = ("catch-at-age", "select year, age, number from catch_at_age order by 1, 2, 3")
TAGS = ("tag-events", "select tag, event, substr(date, 1, 10) from tag_events order by 3")
MATURITY = ("maturity", "select age, proportion from maturity order by 1")
POINTS = ("reference-points", "select name, quantity, value from reference_points")
FLEETS = "year,age,number,fleet\n2001,1,5,North sea\n2001,1,7,South\n"
DATES = "tag,event,date\nA1,release,01/02/2016\n"
SEEN = "tag,event,date\nA1,release,2016-01-01\nA1,seen,2017-01-01\n"
RELEASE = ("A1", "release", "2016-01-01")

QUESTIONS = {
    "split": (CATCH, FLEETS, 0, [(2001, 1, 5), (2001, 1, 7)]),
    "where": (CATCH, FLEETS, 1, [(2001, 1, 5)]),
    "sum": (CATCH, FLEETS, 2, [(2001, 1, 12)]),
    "point": (CATCH, "year;age;number\n2001;1;1.234\n", 0, [(2001, 1, 1.234)]),
    "comma": (CATCH, "year;age;number\n2001;1;1.234\n", 1, [(2001, 1, 1234)]),
    "range": (CATCH, "year,1,2,,year,1,2\n2001,5,6,,2001,7,8\n", 0, [(2001, 1, 5), (2001, 2, 6)]),
    "ignore": (CATCH, "year,1,odd,2\n2001,5,9,6\n", 0, [(2001, 1, 5), (2001, 2, 6)]),
    "map": (CATCH, "cohort,1,2\n2001,5,6\n", 0, [(2001, 1, 5), (2001, 2, 6)]),
    "percent": (MATURITY, "age,proportion\n1,20\n2,100\n", 0, [(1, 0.2), (2, 1)]),
    "day first": (TAGS, DATES, 0, [("A1", "release", "2016-02-01")]),
    "month first": (TAGS, DATES, 1, [("A1", "release", "2016-01-02")]),
    "code": (TAGS, SEEN, 0, [RELEASE, ("A1", "recapture", "2017-01-01")]),
    "skip": (TAGS, SEEN, 1, [RELEASE]),
    "quantity": (POINTS, "name,value\nOdd,5\n", 0, [("Odd", "ssb", 5)]),
}


@pytest.mark.parametrize(("data", "text", "chosen", "rows"), QUESTIONS.values(), ids=QUESTIONS)
def test_a_remedy_given_back_stores_the_right_rows(local, data, text, chosen, rows):
    kind, query = data
    with pytest.raises(fishdb.InvalidInputError) as refusal:
        import_text(local, kind, text)
    assert refusal.value.place.file == "table.csv"
    import_text(local, kind, text, **refusal.value.remedies[chosen].options)
    assert rows_of(local, query) == rows


def test_each_of_several_problems_keeps_its_remedies(local):
    with pytest.raises(fishdb.InvalidInputError, match="has 2 problems") as refusal:
        import_text(local, "tag-events", SEEN + "A1,found,2018-01-01\n")
    assert refusal.value.place == Place("table.csv")
    for word in ("seen", "found"):
        assert Remedy(skip={"event": [word]}) in refusal.value.remedies


def test_an_error_gives_its_line_apart_from_its_cause(local):
    with pytest.raises(fishdb.InvalidInputError) as refusal:
        import_text(local, "catch-at-age", "year,age,number\n2001,1,5\n2001,2,x\n")
    assert refusal.value.place == Place("table.csv", 3)
    assert refusal.value.cause == "number 'x' is not a number."


def test_advice_of_an_option_that_a_command_lacks_is_dropped():
    usable = Remedy(sheet="A")
    message = Message("Bad ", Option("sum"), ". ", "Give ", Remedy(split="x"), ". Or ", usable, ".")
    kept = with_only(["sheet"], message)
    assert (kept, kept.remedies) == ("Bad --sum. Or --sheet A.", [usable])


def test_a_column_of_whole_numbers_is_first_offered_as_the_ages(local):
    text = "year,Alder gr,value\n2001,1,5\n2001,2+,3\n2002,1,6\n2002,2+,4\n"
    with pytest.raises(fishdb.InvalidInputError) as refusal:
        import_text(local, "index", text)
    import_text(local, "index", text, **refusal.value.remedies[0].options)
    assert local.read("index", stock="cod")["age"].tolist() == [1, 2, 1, 2]


def test_the_remedy_for_thousands_works_on_the_rows_that_were_just_stored(local):
    text = "Catch in thousands\nyear,1,2\n2001,5,3\n"
    (warning,) = import_text(local, "catch-at-age", text).warnings
    import_text(local, "catch-at-age", text, **warning.remedies[0].options)
    assert local.sql("select fish from catches order by age")["fish"].tolist() == [5000, 3000]
    later = import_text(local, "catch-at-age", "Catch in millions\nyear,1,2\n2002,1,1\n")
    assert "replace" not in later.warnings[0]


def test_a_starred_number_has_a_remedy(local):
    text = "year,1,2\n2001,81.5*,3\n"
    with pytest.raises(fishdb.InvalidInputError) as refusal:
        import_text(local, "catch-at-age", text)
    import_text(local, "catch-at-age", text, **refusal.value.remedies[0].options)
    assert local.read("catch-at-age", stock="cod")["number"].tolist() == [81.5, 3]


def test_discards_that_are_split_off_do_not_pass_silently_as_landings(local):
    text = "year,Type,1,2\n2001,Kept,8,3\n2001,Dead discards,2,1\n"
    notes = import_text(local, "catch-at-age", text, split="Type").notes
    assert [note.split("'")[1] for note in notes if "counts as landed" in note] == ["Dead discards"]
