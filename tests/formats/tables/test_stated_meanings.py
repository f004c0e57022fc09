"""What a table says beside its numbers is understood or asked about, and never dropped."""

import random

import pandas as pd
import pytest

from fishdb import InvalidInputError
from fishdb.formats import dispatch
from fishdb.formats.contract import ReadOptions
from fishdb.messages import WarningMessage

KG = {"g": 0.001, "kg": 1, "t": 1000, "kt": 1e6, "lb": 0.45359237}
SPELLED = {
    "g": 0.001,
    "kg": 1,
    "tonnes": 1000,
    "1000 lbs": 453.59237,
    "1,000 lbs": 453.59237,
    "1000 kg": 1000,
    "100 t": 1e5,
    "miles de t": 1e6,
    "Tsd. t": 1e6,
    "'000 t": 1e6,
    "1000 tonnes": 1e6,
    "million lbs": 453592.37,
    "kg, live weight": 1,
    "10³ t": 1e6,
}


@pytest.fixture
def read(tmp_path):
    def read(kind, text, **options):
        path = tmp_path / "simulated.csv"
        path.write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        with dispatch.read(kind, path, ReadOptions(**options)) as reading:
            frame = pd.concat(reading.datasets[0].chunks)
        if "weight" in frame:
            frame["kg"] = frame["weight"] * KG[reading.datasets[0].attributes["unit"]]
        return frame, " ".join(note for note in reading.notes if isinstance(note, WarningMessage))

    return read


@pytest.mark.parametrize("unit", SPELLED)
def test_a_multiplier_in_a_weights_header_is_applied(read, unit):
    frame, warnings = read("annual-catch", f"Year;Catch ({unit})|2010;12.5")
    assert (list(frame["kg"]), warnings) == (pytest.approx([12.5 * SPELLED[unit]]), "")


@pytest.mark.parametrize(
    "text",
    ["year,1,2,multiplier|2000,5,4,{}", "year,age,number,multiplier|2000,1,5,{0}|2000,2,4,{0}"],
)
def test_a_column_of_multipliers_warns_until_the_dataset_has_it(read, text):
    frame, warnings = read("catch-at-age", text.format(1000))
    assert list(frame["number"]) == [5, 4]
    assert "--attr multiplier=1000" in warnings
    assert read("catch-at-age", text.format(1000), multiplier=1000)[1] == ""
    assert read("catch-at-age", text.format(1))[1] == ""


@pytest.mark.parametrize("unit", ["mil t", "500 kg", "M lbs"])
def test_an_unclear_multiplier_is_asked_about_and_the_answer_works(read, unit):
    text = f"Year,Catch ({unit})|2010,2"
    with pytest.raises(InvalidInputError, match="weight=1000 "):
        read("annual-catch", text)
    assert list(read("annual-catch", text, unit={"weight": "1000 kg"})[0]["kg"]) == [2000]


@pytest.mark.parametrize(
    ("kind", "text", "warning"),
    [
        ("annual-catch", "Year,Catch (bin t)|2010,2", "'bin'"),
        ("annual-catch", "Landings (1000 lbs)|Year,weight|2010,2", "weight=1000 lb"),
        ("catch-at-age", "Captura en número (miles)|Año;1;2|2010;12;4", "multiplier=1000"),
        ("catch-at-age", "year,age,number,unit|2010,1,5,thousands", "multiplier=1000"),
        ("catch-at-age", "Year,Age 1 ('000),Age 2+ ('000)|2010,5,6", "multiplier=1000"),
    ],
)
def test_what_is_not_applied_is_a_warning(read, kind, text, warning):
    assert warning in read(kind, text)[1]


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("catch-at-age", "Year class,1,2|2010,5,6", "year classes"),
        ("catch-at-age", "Årsklasse,1,2|2010,5,6", "year classes"),
        ("catch-at-age", "Age / Year class,2010,2011|1,5,6|2,7,8", "year classes"),
        ("catch-at-age", "Year,1,2,3+,4|2011,1,2,3,9", "take its plus mark away"),
        ("catch-at-age", "Year,0-1,2,3,4+|2010,10,20,30,9", "--code"),
        ("catch-at-age", "year,age,number,unit|2010,1,5,thousands|2010,2,5,fish", "differ in unit"),
        ("annual-catch", "year,weight,unit|2010,5,t|2011,5,boxes", "--skip unit=boxes"),
    ],
)
def test_what_cannot_be_stored_rightly_is_asked_about(read, kind, text, cause):
    with pytest.raises(InvalidInputError, match=cause):
        read(kind, text)


def test_map_overrules_a_header_of_year_classes(read):
    frame, _ = read("catch-at-age", "Cohorte,1,2|2010,5,6", map={"year": "Cohorte"})
    assert list(frame["year"]) == [2010, 2010]


def test_percentages_under_age_headers_become_fractions(read):
    frame, _ = read("maturity", "Year,Age 1 (%),Age 2 (%)|2010,10,50")
    assert list(frame.iloc[:, -1]) == [0.1, 0.5]


def test_an_age_header_may_have_an_exponent(read):
    assert list(read("catch-at-age", "Year,1E+00,2E+00|2010,5,6")[0]["age"]) == [1, 2]


@pytest.mark.parametrize("ignore", [(), ("Remark",)])
def test_a_footnote_may_have_words_in_an_unread_column(read, ignore):
    text = "Year,1,2,Remark|2010,5,6,ok|Kilde: rapport,,,se side fem"
    assert list(read("catch-at-age", text, ignore=ignore)[0]["number"]) == [5, 6]


@pytest.mark.parametrize("option", ["where", "skip"])
def test_blanks_below_a_chosen_label_are_a_warning(read, option):
    text = "Fleet,Year,1,2|Trawl,2010,1,2|,2011,3,4|Net,2010,5,6"
    assert "fill it down" in read("catch-at-age", text, **{option: {"Fleet": ["Trawl"]}})[1]


def test_a_part_named_by_where_is_no_total(read):
    text = "year,q,number|2010,a,1|2010,b,2|2010,c,3|2011,a,2|2011,b,2|2011,c,4"
    frame, _ = read("annual-catch", text, sum=("q",), where={"q": ["a", "b", "c"]})
    assert list(frame["number"]) == [6, 8]


@pytest.mark.parametrize("seed", range(30))
def test_a_long_table_is_summed_without_its_total(read, seed):
    rng = random.Random(seed)
    label, rows, clean = rng.choice(["Year", "1-4", "M+F", "", "Toplam"]), [], {}
    for key in ((year, age) for year in (2010, 2011) for age in range(rng.randint(1, 4))):
        parts = {f"p{at}": rng.randrange(1, 5000) for at in range(rng.randint(2, 4))}
        clean[key] = sum(parts.values())
        rows += [f"{key[0]},{p},{key[1]},{n}" for p, n in {**parts, label: clean[key]}.items()]
    rng.shuffle(rows)
    text = "|".join(["year,part,age,number", *rows])
    with pytest.raises(InvalidInputError, match="count twice"):
        read("catch-at-age", text, sum=("part",))
    frame, _ = read("catch-at-age", text, sum=("part",), skip={"part": [label]})
    assert frame.set_index(["year", "age"])["number"].to_dict() == clean


@pytest.mark.parametrize("seed", range(40))
def test_weights_keep_their_size_wherever_their_units_stand(read, seed):
    rng = random.Random(seed)
    cells = [(age, rng.randrange(1, 900), rng.choice(list(SPELLED))) for age in range(1, 5)]
    long = "|".join(["year;age;weight;unit", *(f"2010;{a};{n};{unit}" for a, n, unit in cells)])
    headers = ";".join(f"Age {age} ({unit})" for age, _, unit in cells)
    wide = f"Year;{headers}|2010;{';'.join(str(n) for _, n, _ in cells)}"
    frame, warnings = read("weight-at-age", long if seed % 2 else wide)
    assert list(frame["kg"]) == pytest.approx([n * SPELLED[unit] for _, n, unit in cells])
    assert not warnings


def test_weights_are_converted_before_they_are_summed(read):
    text = "year,fleet,weight,unit|2010,a,150,t|2010,b,3000,kg"
    assert list(read("annual-catch", text, sum=("fleet",))[0]["kg"]) == [153_000]


def test_a_lowestoft_row_may_begin_with_its_year(read):
    frame, _ = read("catch-at-age", "Catch|1 2|2010 2011|1 2|1|2010 5 6|2011 7 8")
    assert list(frame["number"]) == [5, 6, 7, 8]


def test_a_survey_with_years_for_effort_is_refused(tmp_path):
    (tmp_path / "cn.dat").write_text("Catch\n1 2\n2010 2011\n1 2\n1\n5 6\n7 8\n")
    survey = "Surveys\n101\nQ1\n2010 2011\n1 1 0 0.25\n1 2\n2010 5 6\n2011 7 8\n"
    (tmp_path / "survey.dat").write_text(survey)
    with (
        pytest.raises(InvalidInputError, match="where the format has effort"),
        dispatch.read("lowestoft", tmp_path, ReadOptions()),
    ):
        pass


@pytest.mark.parametrize("header", ["Fang (Tsd. t)", "Captura (miles de t)"])
def test_a_catch_in_another_language_is_the_weight(read, header):
    assert list(read("annual-catch", f"Year,{header}|2010,2")[0]["kg"]) == [2e6]
