"""Sheets of measured fish: how they are read, and what is asked."""

from pathlib import Path

import pytest

import fishdb
from tests.support import outside_file, rows_of


def load(archive, file, kind="fish-samples", **options):
    if isinstance(file, str):
        Path("fish.csv").write_text(file, encoding="utf-8")
        file = "fish.csv"
    return archive.import_file(kind, file, stock="cod", **options)


def stored(archive, columns):
    return rows_of(archive, f"select {columns} from fish_samples order by {columns}")


def typed(archive, name):
    rows = archive.read("fish-samples", stock="cod")
    return sorted(rows[name]), rows.attrs[f"{name}_type"]


def refusal(archive, file, **options):
    with pytest.raises((fishdb.InvalidInputError, fishdb.ConflictError)) as caught:
        load(archive, file, **options)
    return caught.value


def remedies(archive, file, **options):
    return [remedy.options for remedy in refusal(archive, file, **options).remedies]


def sums(archive, name):
    [(count, total)] = rows_of(archive, f"select count({name}), sum({name}) from fish_samples")
    return count, round(total, 6)


def tally(archive, name):
    query = f"select coalesce({name}, '?'), count(*) from fish_samples group by {name}"
    return dict(rows_of(archive, query))


def test_a_database_dump_asks_for_its_date_and_its_codes_for_sex(local):
    file = outside_file("real/samples/llsrv_bio_2019.csv")
    right, decoy, _ = remedies(local, file)
    assert right == {"map": {"date": "TIME_FIRST_BUOY_ONBOARD"}}
    assert "the date is in 1985" in str(refusal(local, file, **decoy))
    codes, _ = remedies(local, file, **right)
    load(local, file, map=right["map"] | {"sample": "TRIP_NO+EFFORT_NO"}, **codes)
    assert stored(local, "date")[0] == ("2019-07-24",)
    assert len(tally(local, "sample")) == 28
    assert sums(local, "length") == (719, 44871)
    assert (sums(local, "weight"), sums(local, "age")) == ((361, 962.1), (350, 3565))
    assert tally(local, "sex") == {"female": 217, "male": 141, "?": 361}
    assert (tally(local, "maturity")["07"], tally(local, "maturity")["01"]) == (257, 102)


@pytest.mark.parametrize(
    ("at", "lengths", "weights", "ages"),
    [
        (0, (698, 304133), (483, 387230), (201, 1501)),
        (1, (1665, 651742), (760, 667419.6), (679, 2003)),
    ],
)
def test_two_species_are_asked_about_and_back_calculated_ages_are_not(
    local, at, lengths, weights, ages
):
    file = outside_file("real/samples/JFWM-20-027.S1.csv")
    load(local, file, **remedies(local, file)[at])
    assert [sums(local, name) for name in ("length", "weight", "age")] == [lengths, weights, ages]


def test_two_lengths_and_two_ages_are_asked_about_at_once(local):
    file = outside_file("real/samples/PygmyWFBC.csv")
    fork, _, _, otolith = (remedy["map"] for remedy in remedies(local, file))
    load(local, file, map=fork | otolith, where={"USE": ["TRUE"]})
    assert sums(local, "length") == (669, 6333.2)
    assert (sums(local, "weight"), sums(local, "age")) == ((651, 6527.3), (291, 673))
    assert tally(local, "sex") == {"female": 368, "male": 195, "?": 106}
    assert tally(local, "maturity") == {"IMM": 147, "MG": 263, "MT": 220, "?": 39}


@pytest.mark.parametrize(
    ("species", "expected"),
    [
        ("122", (130, 158, 21243, 8050)),
        ("118", (126, 128, 36899, 48610)),
        ("116", (10, 10, 2869, 5010)),
    ],
)
def test_counts_and_numbers_that_start_again_in_each_sample(local, species, expected):
    file = outside_file("real/samples/BGHRfish.csv")
    options = {"constant": {"year": "2014"}, "where": {"specCode": [species]}}
    assert "UID" in remedies(local, file, **options)[0]["map"]["sample"].choices
    load(local, file, map={"sample": "UID"}, **options)
    query = 'select count(*), sum("count"), sum("count" * length), sum(weight) from fish_samples'
    assert rows_of(local, query) == [expected]


def test_units_in_headers_are_converted_and_missing_ones_warned_of(local):
    assert not load(local, "year,FL (cm),Wt_kg,Landed weight (t)\n2020,50,1.5,2\n").warnings
    load(local, "year,fork_length_mm,WEIGHTG\n2021,612,2300\n")
    assert stored(local, "length, weight, sample_weight") == [(50, 1.5, 2000), (61.2, 2.3, None)]
    warnings = load(local, "year,length,weight\n2020,50,1.5\n", dataset="bare").warnings
    assert [warning[:22] for warning in warnings] == [
        "'length' names no unit",
        "'weight' names no unit",
    ]


def test_a_column_of_units_converts_each_row(local):
    load(local, "year,length,length unit,weight,weight unit\n2020,50,cm,1,kg\n2020,600,mm,2500,g\n")
    assert stored(local, "length, weight, extra") == [(50, 1, None), (60, 2.5, None)]


@pytest.mark.parametrize(
    "text",
    [
        "year,weight_kg,presentation\n2020,1,whole\n2020,2,Gutted\n",
        "year,whole_wt_kg,gutted_wt_g\n2020,1,900\n2020,,2000\n",
    ],
)
def test_whole_and_gutted_fish_need_a_factor(local, text):
    assert {"code": {"weight": {"whole": "FACTOR*gutted"}}} in remedies(local, text)
    load(local, text, code={"weight": {"whole": "1.2*gutted"}})
    assert typed(local, "weight") == ([1, 2.4], "whole")


def test_a_code_for_gutted_is_not_taken_for_whole(local):
    text = "year,weight_kg,presentation\n2020,1,GUT\n"
    load(local, text, **remedies(local, text)[1])
    assert typed(local, "weight") == ([1], "gutted")


def test_lengths_of_two_types_need_a_line(local):
    text = "year,length_cm,length type\n2020,50,FL\n2020,60,TL\n"
    assert "cannot be stored as one" in str(refusal(local, text))
    load(local, text, code={"length": {"FL": "0.9*TL"}})
    assert typed(local, "length") == ([50, 54], "fork")


def test_a_month_is_its_middle_and_a_year_alone_is_no_date(local):
    load(local, "Year,Month,Length\n2020,May,50\n2020,,60\n")
    load(local, "date,length\n2021-03-02,70\n2022,80\n")
    assert stored(local, "length, year, date") == [
        (50, 2020, "2020-05-16"),
        (60, 2020, None),
        (70, 2021, "2021-03-02"),
        (80, 2022, None),
    ]


def test_a_blank_count_is_one_fish_and_an_immature_fish_has_no_sex(local):
    load(local, "year,length,age,sex,count\n2020,50,0,I,\n2020,60,2.5,f,3\n")
    assert stored(local, 'length, age, sex, "count"') == [(50, 0, None, 1), (60, 2.5, "female", 3)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,length,Age (months)\n2020,50,30\n", "not in years"),
        ("year,length,Number\n2020,50,30\n", "how many fish a row stands for"),
        ("year,length (ft)\n2020,2\n", "in feet"),
        ("year,length\n2020,50\n,60\n2020,55\n", "line 3"),
        ("length,age\n50,3\n", "no column for year"),
        ("year,fish,length\n2020,A,50\n2020,A,60\n", "line 3: fish 'A' comes twice"),
        ("year,length,sex\n2020,50,W\n", "does not guess"),
    ],
)
def test_what_cannot_be_known_is_refused(local, text, cause):
    assert cause in str(refusal(local, text))


@pytest.mark.parametrize("kind", ["catch-at-age", "weight-at-age", "tag-events", "landings"])
def test_single_fish_offered_as_another_kind_are_pointed_to_theirs(local, kind):
    text = "year,length,weight,age\n2020,50,1.2,3\n2020,52,1.4,3\n"
    message = str(refusal(local, text, kind=kind))
    assert "import it as fish-samples" in message
    assert message.count("fish.csv") == 1


def test_a_code_that_a_program_wrote_with_a_point_is_the_same_code(local):
    load(local, "year,haul,length,maturity\n2020,7.0,50,2.0\n2020,7,60,2.1\n")
    assert stored(local, "sample, maturity") == [("7", "2"), ("7", "2.1")]


def test_a_plus_group_is_one_question_and_is_stored_as_one(local):
    text = "year,FL (cm),age\n2020,30,2\n2020,50,\n" + "2020,70,8+\n" * 30
    assert remedies(local, text) == [{"attributes": {"last_age": "8"}}]
    assert not load(local, text, attributes={"last_age": "8"}).warnings
    assert sums(local, "age") == (31, 242)
    assert rows_of(local, "select last_age from datasets") == [(8,)]
    assert not load(local, "year,FL (cm),age\n2021,71,8+\n").warnings
    assert remedies(local, "year,FL (cm),age\n2022,71,7+\n") == [{"attributes": {"last_age": "7"}}]
    (warning,) = load(local, text, code={"age": {"8+": "8"}}, dataset="coded").warnings
    assert "stored as a true age" in warning


def test_a_plus_after_several_ages_may_be_growth_past_the_last_ring(local):
    text = "year,FL (cm),age\n2020,20,1+\n2020,30,2+\n2020,35,3\n"
    _, whole = remedies(local, text)
    assert not load(local, text, **whole).warnings
    assert stored(local, "age") == [(1,), (2,), (3,)]
