"""Tag files as field programmes keep them. Each refusal's advice is followed as it is printed."""

import re
import shlex
from pathlib import Path

import pytest

import fishdb
from fishdb.formats.grids import delimited
from fishdb.formats.tables import body
from fishdb.requests import pairs
from fishdb.requests.value_types import CODES_BY_COLUMN
from tests.support import CASES, rows_of

pytestmark = pytest.mark.usefixtures("flag_wording")

TAG_CASES = CASES / "tags"
EVENTS = "tag,event,date\n"
RELEASE = "A,release,2015-04-18\n"


def load(archive, file, **options):
    path = TAG_CASES / file if "\n" not in file else Path("tags.csv")
    if "\n" in file:
        path.write_text(file, encoding="utf-8")
    return archive.import_file("tag-events", path, stock="cod", **options)


def stored(archive, columns, event="%"):
    order = "order by tag, event desc, date is null, date, occurrence"
    return rows_of(archive, f"select {columns} from tag_events where event like '{event}' {order}")


def refusal(archive, file, **options):
    with pytest.raises(fishdb.InvalidInputError) as caught:
        load(archive, file, **options)
    return str(caught.value)


def advice(message, *picks):
    """The options that a message prints at these places, cut up as a shell would."""
    found = re.findall(r"""--(code|map|skip|unit) ("[^"]*"|'[^']*'|\S*[^\s.,])""", message)
    parsers = {"code": CODES_BY_COLUMN.convert, "skip": pairs.lists}
    typed = {}
    for flag, value in (found[at] for at in picks):
        typed.setdefault(flag, []).extend(shlex.split(value))
    return {flag: parsers.get(flag, pairs.table)(values) for flag, values in typed.items()}


def test_an_undated_recapture_in_mapped_columns_is_stored(local):
    names = {"release_date": "ReDate", "recapture_date": "RcDate", "recapture_length": "RcLenCM"}
    load(local, "undated-recapture.csv", map=names)
    assert stored(local, "tag, date, length", "recapture") == [
        ("A1", "2016-04-18", 60),
        ("A2", None, 65),
    ]


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [
        ("Recapture Gear", "net", ""),
        ("Recaptured", "Y", "N"),
        ("rec_length", "50", "0"),
        ("Fate", "kept", "released"),
        ("rec_fate", "released", ""),
        ("new_tag", "Z", ""),
        ("RcBoat", "Ann", "none"),
    ],
)
def test_any_sign_of_a_recapture_counts(local, header, yes, no):
    text = f"tag,rel_date,RcDate,{header}\nA,2015-04-18,,{yes}\nB,2015-04-18,,{no}\n"
    load(local, text, map={"recapture_date": "RcDate"})
    assert stored(local, "tag, date", "recapture") == [("A", None)]


def test_a_column_that_every_fish_fills_is_no_sign(local):
    rows = "".join(f"{tag},2015-04-18,,Hull\n" for tag in "ABC")
    change = load(local, "tag,rel_date,rec_date,Return address\n" + rows)
    assert stored(local, "tag", "recapture") == []
    assert "'Return address' is filled for every fish" in " ".join(change.warnings)


def test_a_lone_fate_of_released_warns(local):
    text = "tag,rel_date,rec_date,Fate\nA,2015-04-18,,released\nB,2015-04-18,,\n"
    load(local, text, **advice(" ".join(load(local, text).warnings), 0))
    assert stored(local, "tag, fate", "recapture") == [("A", "released")]


def test_a_date_coded_as_blank_is_no_recapture_but_an_unknown_one_is(local):
    text = "tag,rel_date,rec_date\nA,2015-04-18,never\nB,2015-04-18,unknown\n"
    load(local, text, code={"date": {"never": ""}})
    assert stored(local, "tag", "recapture") == [("B",)]


def test_partial_dates(local):
    load(local, "partial-dates.csv")
    assert stored(local, "date, date_precision", "recapture") == [
        ("2016-05-16", "month"),
        ("2016-07-02", "year"),
        (None, None),
    ]


@pytest.mark.parametrize("text", ["May 2016", "05/2016", "2016/5", "00/05/2016", "2016-05-00"])
def test_spellings_of_a_month(local, text):
    load(local, f"{EVENTS}A,release,{text}\n")
    assert stored(local, "date, date_precision") == [("2016-05-16", "month")]


def test_a_date_learnt_later_loses_its_precision(local):
    load(local, f"{EVENTS}A,release,2016-05\n")
    load(local, f"{EVENTS}A,release,2016-05-16\n")
    assert stored(local, "date, date_precision") == [("2016-05-16", None)]


def test_a_year_in_a_date_cell_asks(local):
    load(local, "excel-partial-dates.xlsx", **advice(refusal(local, "excel-partial-dates.xlsx"), 0))
    assert stored(local, "date, date_precision", "recapture") == [
        ("2016-07-02", "year"),
        ("2016-05-16", "month"),
    ]


@pytest.mark.parametrize(("pick", "dates"), [(0, [("2116-04-18",)]), (1, [(None,)]), (2, [])])
def test_a_far_date_is_confirmed_or_called_unknown_or_blank(local, pick, dates):
    text = "tag,rel_date,rec_date\nA,2015-04-18,2116-04-18 09:00\n"
    load(local, text, **advice(refusal(local, text), pick))
    assert stored(local, "date", "recapture") == dates


def test_a_recapture_date_in_words_can_be_called_unknown(local):
    text = f"{EVENTS}{RELEASE}A,recapture,last summer\n"
    load(local, text, **advice(refusal(local, text), 0))
    assert stored(local, "date", "recapture") == [(None,)]


def test_dates_that_may_begin_with_the_year_warn(local):
    assert "--year-first --replace" in " ".join(load(local, "yy-mm-dd.csv").warnings)
    load(local, "yy-mm-dd.csv", year_first=True, replace=True)
    assert stored(local, "date") == [("2015-04-18",), ("2016-05-20",)]


def test_a_given_order_does_not_warn(local):
    assert not load(local, "yy-mm-dd.csv", day_first=True).warnings


def test_day_numbers_from_1904(local):
    load(local, "days-from-1904.xlsx")
    assert stored(local, "date", "recapture") == [("2020-03-01",)]


def test_a_date_in_three_columns(local):
    load(local, "date-in-three-columns.csv")
    assert stored(local, "date, extra") == [("2015-04-18", None)]


def test_three_mapped_columns_give_as_much_of_a_date_as_they_hold(local):
    text = "tag,event,J,M,T\nA,release,98,Apr,18\nB,release,1998,4,\nC,release,1998,,\n"
    assert "--map date=YEAR+MONTH+DAY" in refusal(local, text)
    load(local, text, map={"date": "J+M+T"})
    assert stored(local, "date, date_precision") == [
        ("1998-04-18", None),
        ("1998-04-16", "month"),
        ("1998-07-02", "year"),
    ]


def test_a_header_with_a_plus_is_taken_whole(local):
    load(local, "tag,event,Day+Hour\n" + RELEASE, map={"date": "Day+Hour"})
    assert stored(local, "date") == [("2015-04-18",)]


@pytest.mark.parametrize(
    "file",
    [
        "same-day.csv",
        "tag,event,date,Time,fate\nA,recapture,2015-06-01,1:00 PM,kept\nA,recapture,2015-06-01,9:00 AM,released\n",
        "tag,rel_date,rec_date,fate\nA,2015-03-01,42156.7,kept\nA,2015-03-01,42156.3,released\n",
    ],
)
def test_events_of_one_day_go_by_their_times(local, file):
    load(local, file)
    assert stored(local, "occurrence, fate", "recapture") == [(1, "released"), (2, "harvested")]


def test_times_order_events_across_chunks(local, monkeypatch):
    monkeypatch.setattr(body, "CHUNK_CELLS", 100)
    monkeypatch.setattr(delimited, "BLOCK_ROWS", 20)
    rows = [
        f"T{n},recapture,2015-06-01 {hour}:00,{hour}\n" for hour in (17, 9, 12) for n in range(90)
    ]
    load(local, "tag,event,date,length\n" + "".join(rows))
    assert set(stored(local, "occurrence, length")) == {(1, 9), (2, 12), (3, 17)}


def test_vessels_named_like_totals_are_events(local):
    load(local, "vessel-names.csv")
    assert stored(local, "tag, event") == [
        ("A1", "release"),
        ("A1", "recapture"),
        ("A2", "recapture"),
    ]


def test_a_merged_fate_is_both_fishes(local):
    load(local, "merged-fate.xlsx")
    assert stored(local, "fate", "recapture") == [("released",), ("released",)]


def test_an_inch_mark(local):
    load(local, "inch-mark.csv")
    assert stored(local, "length") == [(52,), (60.96,)]


@pytest.mark.parametrize("header", ["SizeIn", "Size in inches", "inches_caught", "Size″"])
def test_a_mapped_header_gives_its_unit(local, header):
    text = f"tag,event,date,{header}\nA,release,2015-04-18,24\n"
    load(local, text, map={"length": header}, attributes={"length_unit": "cm"})
    assert stored(local, "length") == [(60.96,)]


def test_a_row_of_units_is_part_of_the_header(local):
    text = "tag,event,date,length,lon\n,,,(in),(W)\nA,release,2015-04-18,24,70\n"
    load(local, text, attributes={"length_unit": "cm"})
    assert stored(local, "length, longitude") == [(60.96, -70)]


def test_feet_ask(local):
    text = "tag,event,date,Length (ft)\nA,release,2015-04-18,6\n"
    load(local, text, **advice(refusal(local, text), 0))
    assert stored(local, "length, extra") == [(None, '{"Length (ft)":"6"}')]


@pytest.mark.parametrize(("header", "warns"), [("Length (pouces)", True), ("Length (FL)", False)])
def test_a_unit_that_is_not_known_warns(local, header, warns):
    assert bool(load(local, f"tag,event,date,{header}\nA,release,2015-04-18,6\n").warnings) == warns


@pytest.mark.parametrize(
    ("file", "positions"),
    [
        ("longitude-west.csv", [-41.5, -70.25]),
        ("degrees-minutes.csv", [-3.24457, 150.8874, 41.50833, -70.25333]),
        (
            "tag,event,date,Lat (N),Long (W)\nA,release,2015-04-18,41 30 30,-70.25\n",
            [41.50833, -70.25],
        ),
        ("tag,event,date,lat,NS,lon,EW\nA,release,2015-04-18,4,S,70,E\n", [-4, 70]),
    ],
)
def test_positions(local, file, positions):
    load(local, file)
    found = [value for row in stored(local, "latitude, longitude") for value in row]
    assert found == pytest.approx(positions, abs=1e-5)


@pytest.mark.parametrize("latitude", ["41°75'N", "41.5W", "-41.5N"])
def test_an_impossible_position_is_refused(local, latitude):
    assert "line 2: latitude" in refusal(
        local, f"tag,event,date,lat\nA,release,2015-04-18,{latitude}\n"
    )


@pytest.mark.parametrize(("pick", "length"), [(0, 19), (1, None)])
def test_a_fraction_is_read_and_a_range_asks(local, pick, length):
    load(local, "fraction-lengths.csv", **advice(refusal(local, "fraction-lengths.csv"), pick))
    assert stored(local, "length") == [(18.5,), (length,)]


def test_a_fish_id_is_the_tag(local):
    load(local, "fish-id.csv")
    assert stored(local, "tag", "release") == [("A1",), ("A3",)]


@pytest.mark.parametrize(("pick", "fish"), [(0, 1), (1, 2)])
def test_inventing_tags_beside_what_looks_like_one_asks(local, pick, fish):
    text = "PIT,rel_date,rec_date\nA,2015-04-18,2016-04-18\nA,2015-04-18,2017-04-18\n"
    load(local, text, **advice(refusal(local, text), pick))
    assert len(stored(local, "tag", "release")) == fish


def test_a_second_recapture(local):
    load(local, "second-recapture.csv")
    assert stored(local, "date, extra", "recapture") == [("2016-04-18", None), ("2017-04-18", None)]


def test_each_recapture_has_its_own_details_and_the_tag_that_it_came_with(local):
    load(
        local,
        "tag,rel_date,Rec1 Date,Rec1 Length,Fate 1,new_tag,Rec2 Date,Rec2 Length,Fate 2\n"
        "A,2015-04-18,2016-04-18,50,released,B,,60,kept\nC,2015-04-18,,,,,,,\n",
    )
    assert stored(local, "tag, date, length, fate", "recapture") == [
        ("A", "2016-04-18", 50, "released"),
        ("B", None, 60, "harvested"),
    ]


def test_double_tags(local):
    load(local, "double-tags.csv")
    assert stored(local, "tag, second_tag") == [("A1", "A2"), ("A2", None)]
    assert rows_of(local, "select days from tag_pairs") == [(366,)]


def test_tags_with_exponents_ask(local):
    load(local, "rounded-tags.csv", **advice(refusal(local, "rounded-tags.csv"), 0, 1))
    assert stored(local, "tag") == [("100000",), ("100000",), ("900000000000000",)]


def test_tags_are_read_as_a_workbook_shows_them(local):
    load(local, "excel-tags.xlsx", **advice(refusal(local, "excel-tags.xlsx"), 0))
    assert stored(local, "tag") == [("00123",), ("00123",), ("384000000000000",)]


def test_tags_that_differ_in_leading_zeros_warn(local):
    change = load(local, f"{EVENTS}0123,release,2015-04-18\n{RELEASE}123,release,2016-04-18\n")
    assert "leading zeros, as on lines 2 and 4" in " ".join(change.warnings)


@pytest.mark.parametrize(("pick", "events"), [(0, ["release", "recapture"]), (1, ["release"])])
def test_detections_become_recaptures_or_are_skipped(local, pick, events):
    load(local, "detections.csv", **advice(refusal(local, "detections.csv"), pick))
    assert [event for (event,) in stored(local, "event")] == events


def test_two_date_columns_are_named_as_the_file_has_them(local):
    message = refusal(local, "two-date-columns.csv")
    assert "'Event Date MMDDYYYY' and 'Event Date Time Value'" in message
    load(local, "two-date-columns.csv", map={"date": "Event Date Time Value"})
    assert stored(local, "date") == [("2022-04-27",)]


def test_spaces_in_headers(local):
    load(local, "spaces-in-headers.csv")
    assert stored(local, "event, date") == [("release", "2019-05-14"), ("recapture", "2020-06-20")]


def test_an_ignored_column_does_not_reach_extra(local):
    load(local, "tag,event,date,Angler,Boat\nA,release,2015-04-18,Jo,Ann\n", ignore=["Angler"])
    assert stored(local, "extra") == [('{"Boat":"Ann"}',)]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_incomplete_records_survive_export(local, name):
    text = (
        "Tag1,Tag2,event,date\nA,B,release,2015-04\nA,,recapture,2016\nA,,recapture,\n"
        "A,,recapture,\n1e+05,,release,1950-01-01\n"
    )
    load(local, text, code={"tag": {"1e+05": "1e+05"}, "date": {"1950-01-01": "1950-01-01"}})
    local.export("tag-events", name, stock="cod")
    assert local.import_file("tag-events", name, stock="cod", replace=True).revision is None


def test_an_export_of_the_first_release_is_taken_as_it_stands(local):
    header = "tag,event,date,occurrence,fate,length,age,new_tag,tag_type,fleet,area,latitude,longitude,Tag2\n"
    load(
        local,
        header + f"9E+14,release,2003-04-18,1{',' * 10}B\n9E+14,recapture,1905-07-08,1{',' * 10}\n",
    )
    assert stored(local, "tag, date, extra") == [
        ("9E+14", "2003-04-18", '{"Tag2":"B"}'),
        ("9E+14", "1905-07-08", None),
    ]


def test_a_dataset_with_no_date_at_all_survives_export(local):
    load(local, f"{EVENTS}A,recapture,\n")
    local.export("tag-events", "out.csv", stock="cod")
    assert local.import_file("tag-events", "out.csv", stock="cod").revision is None
