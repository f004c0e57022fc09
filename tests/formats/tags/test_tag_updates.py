"""Placeholders, units and next year's file: no fish is joined, doubled or mismeasured unsaid."""

import openpyxl
import pytest

from fishdb.errors import ConflictError
from tests.formats.tags.test_field_records import advice, load, refusal, stored

pytestmark = pytest.mark.usefixtures("flag_wording")

FISH = "Tag,Release Date,Recapture Date\n"
DOUBLE = "Tag1,Tag2,Release Date,Recapture Date\n"
CM = {"attributes": {"length_unit": "cm"}}


@pytest.mark.parametrize("word", ["0", "none", "N", "-", "No tag", "?", "Y"])
@pytest.mark.parametrize(("header", "name"), [("Tag2", "second_tag"), ("New Tag", "new_tag")])
def test_a_placeholder_is_no_tag(local, header, name, word):
    rows = "".join(f"{tag},2015-05-01,2016-01-01,{word}\n" for tag in "AB")
    load(local, f"{FISH.strip()},{header}\n{rows}")
    assert stored(local, name) == [(None,)] * 4


def test_a_fish_whose_first_tag_is_a_placeholder_goes_by_its_second(local):
    load(local, DOUBLE + "none,B1,2015-05-01,\nnone,B2,2015-05-01,\n")
    assert stored(local, "tag, second_tag") == [("B1", None), ("B2", None)]


@pytest.mark.parametrize(("pick", "second"), [(0, None), (1, None), (2, "red")])
def test_a_shared_second_tag_asks_and_each_answer_works(local, pick, second):
    file = DOUBLE + "A,red,2015-05-01,\nB,red,2015-05-01,\n"
    message = refusal(local, file).replace("second_tag=. ", "second_tag= ")
    load(local, file, **advice(message, pick))
    assert stored(local, "tag, second_tag") == [("A", second), ("B", second)]


@pytest.mark.parametrize(
    ("old", "new"), [("00123", "123"), ("0123", "00123"), ("A", "a"), ("900.12", "900.120")]
)
def test_a_respelt_tag_does_not_double_its_fish(archive, old, new):
    load(archive, f"{FISH}{old},2015-05-01,\n")
    with pytest.raises(ConflictError, match="zeros or case"):
        load(archive, f"{FISH}{new},2015-05-01,\n")


def test_a_respelt_tag_on_another_day_warns_and_is_noted_by_check(archive):
    load(archive, FISH + "00123,2015-05-01,\n")
    (warning,) = load(archive, "tag,event,date\n123,recapture,2016-01-01\n").warnings
    assert "stored with tag=00123" in warning
    assert "00123 and 123" in archive.check().to_csv()


@pytest.mark.parametrize("header", ["Length Units", "Unit"])
def test_a_column_of_units_converts_each_row(local, header):
    rows = "A,release,2015-01-01,50,cm\nB,release,2015-01-01,24,in\nC,release,2015-01-01,500,mm\n"
    load(local, f"tag,event,date,length,{header}\n{rows}")
    assert stored(local, "length") == [(50,), (60.96,), (50,)]


def test_one_column_of_units_serves_release_and_recapture(local):
    header = "Release Length,Recapture Length,Length Units"
    load(local, f"{FISH.strip()},{header}\nA,2015-01-01,2016-01-01,500,600,mm\n", **CM)
    assert stored(local, "length") == [(50,), (60,)]


def test_a_column_of_units_that_contradicts_the_header_asks(local):
    file = "tag,event,date,Length (cm),Length Unit\nA,release,2015-01-01,500,mm\n"
    assert "'Length Unit' says 'mm'" in refusal(local, file)


def test_a_management_unit_is_no_unit_of_length(local):
    load(local, "tag,event,date,length,Unit\nA,release,2015-01-01,50,M\n", **CM)
    assert stored(local, "length") == [(50,)]


def test_a_corrected_recapture_date_warns(archive):
    load(archive, FISH + "A,2015-05-01,2016-01-10\n")
    (warning,) = load(archive, FISH + "A,2015-05-01,2016-01-17\n").warnings
    assert "stored with date=2016-01-10" in warning


@pytest.mark.parametrize("update", ["2015-05-01,,50,\n", "2015-05-01,,,N\n"])
def test_an_untagged_fish_with_a_blank_filled_warns(local, update):
    load(local, "rel_date,rec_date,rel_length\n2015-05-01,,\n", **CM)
    (warning,) = load(local, f"rel_date,rec_date,rel_length,rel_area\n{update}").warnings
    assert "untagged fish may be stored already" in warning


def test_a_status_of_recaptured_is_a_recapture(local):
    load(local, f"{FISH.strip()},Status\nA,2015-06-01,,Recaptured\nB,2015-06-01,,At large\n")
    assert stored(local, "tag, date", "recapture") == [("A", None)]


def test_a_second_recapture_takes_the_unit_of_the_first(local):
    header = "Recapture Length (in),Recapture Date 2,Recapture Length 2"
    load(local, f"{FISH.strip()},{header}\nA,2015-01-01,2016-01-01,22,2017-01-01,24\n", **CM)
    assert stored(local, "length", "recapture") == [(55.88,), (60.96,)]


def test_a_tag_keeps_the_last_zero_that_its_cell_shows(local, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["tag", "event", "date", "length"])
    book.active.append([900.22600012345, "release", "2015-05-01", 50.5])
    book.active["A2"].number_format = book.active["D2"].number_format = "0.000000000000"
    book.save(tmp_path / "pit.xlsx")
    load(local, str(tmp_path / "pit.xlsx"))
    assert stored(local, "tag, length") == [("900.226000123450", 50.5)]


def test_lengths_in_two_units_are_named_as_the_file_has_them(local):
    file = "tag,event,date,Length (cm),Length (in)\nA,release,2015-01-01,50.8,20\n"
    load(local, file, **advice(refusal(local, file), 1), **CM)
    assert stored(local, "length") == [(50.8,)]


def test_equal_headers_are_told_apart_by_place(local):
    file = f"{FISH.strip()},Recapture Date\nA,2015-01-01,2016-01-01,2017-01-01\n"
    load(local, file, **advice(refusal(local, file), 0, 2))
    assert stored(local, "date", "recapture") == [("2016-01-01",), ("2017-01-01",)]


def test_a_length_with_its_unit_gets_advice(local):
    file = "tag,event,date,length\nA,release,2015-01-01,24 in\n"
    assert "Write 24 alone, and 'in' in a column headed 'Length Unit'" in refusal(local, file)
