import json

import pandas as pd
import pytest

import fishdb
from fishdb.formats.grids import delimited
from fishdb.formats.tables import body
from tests.support import import_text, outside_file, rows_of

pytestmark = pytest.mark.usefixtures("flag_wording")

EVENTS = "select tag, event, date, length, fate from tag_events order by tag, date, event desc"
EXPECTED = [
    ("00123", "release", "2016-03-01", 40, None),
    ("00123", "recapture", "2016-12-25", 50.8, "harvested"),
    ("7", "release", "2016-03-02", None, None),
]


def tags(archive, text, **options):
    return import_text(archive, "tag-events", text, **options)


@pytest.mark.parametrize(
    "text",
    [
        "tag,event,date,length,fate\n00123,release,2016-03-01,40,\n00123,recapture,2016-12-25,50.8,harvested\n7,release,2016-03-02,,\n",
        "Tag ID;Event;Date;FL;Fate\n00123;Mark;1 Mar 2016;40;NA\n00123;Recovery;25-Dec-16;50,8;Kept\n7;Tagged;March 2, 2016;-9;\n",
        "tag,event,date,length,fate\n00123,release,3/1/2016 10:34:00 AM,40,\n00123,recapture,12/25/2016,50.8,kept\n7,release,3/2/16,.,\n",
        "tag,event,date,length,fate\n00123,release,01.03.2016,40,\n00123,recapture,25.12.2016,50.8,kept\n7,release,02.03.2016,,\n",
        "tag,event,date,length,fate\n00123,release,20160301,40,\n00123,recapture,42729,50.8,kept\n7,release,2016-03-02T23:00:00Z,,\n",
        "tag,release_date,recapture_date,release_length,recapture_length,fate\n00123,1/3/2016,25/12/2016,40,50.8,kept\n7,2/3/2016,NA,,,\n",
        "TagNo,Date tagged,RecDate,RelFL (cm),RecFL (in),Fate\n00123,2016-03-01,2016-12-25,40,20,kept\n7,2016-03-02,,,,\n",
    ],
    ids=range(7),
)
def test_the_same_events_and_nothing_new_the_second_time(local, text):
    tags(local, text)
    assert rows_of(local, EVENTS) == EXPECTED
    assert tags(local, text).revision is None


def test_releases_and_returns_in_two_files(archive):
    tags(
        archive,
        "tag,date,length\n00123,2016-03-01,40\n7,2016-03-02,\n",
        constant={"event": "release"},
    )
    returns, options = (
        "tag,when,length,fate\n00123,2016-12-25,20,K\n",
        {"constant": {"event": "recapture"}, "map": {"date": "when"}, "unit": {"length": "in"}},
    )
    with pytest.raises(fishdb.FishdbError, match="stored rows have no length_unit"):
        tags(archive, returns, code={"fate": {"K": "harvested"}}, **options)
    with pytest.raises(fishdb.FishdbError, match="--code fate:K=harvested"):
        tags(archive, returns, attributes={"length_unit": "cm"}, **options)
    tags(
        archive,
        returns,
        code={"fate": {"K": "harvested"}},
        attributes={"length_unit": "cm"},
        **options,
    )
    assert [(*row[:2], str(row[2]), *row[3:]) for row in rows_of(archive, EVENTS)] == EXPECTED


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,release,3/1/2016\nB,release,4/1/2016", "--day-first or --month-first"),
        ("A,release,16-03-01\nB,release,17-04-02", "--day-first or --month-first"),
        (
            "A,release,13/1/2016\nB,release,14/1/2016\nC,release,1/13/2016",
            "line 4: date '1/13/2016' is not a date with its day first",
        ),
        ("A,release,2016-02-30", "line 2: date '2016-02-30' is not a date"),
        ("A,release,2016-01-01\nB,release,NA", "line 3: a release's date is missing"),
        (",recapture,2016-01-01", "line 2: a recapture has no tag number"),
        ("9.85121E+14,release,2016-01-01", "rounded by a spreadsheet"),
        ("A,seen,2016-01-01", "--code event:seen=release"),
    ],
)
def test_refusals(local, rows, message):
    with pytest.raises(fishdb.InvalidInputError, match=message):
        tags(local, f"tag,event,date\n{rows}\n")


def test_a_recapture_without_its_date_is_not_dropped(local):
    tags(local, "tag,rel_date,rec_date,rec_length\nA,2016-01-01,,50\n")
    assert ("A", "recapture", None, 50, None) in rows_of(local, EVENTS)


def test_a_fish_without_a_number_keeps_its_name_in_next_years_file(local):
    header, fish = "rel_date,rel_length,rec_date,seen\n", "2016-03-01,40,{},{}\n"
    tags(local, header + fish.format("", 0) * 2)
    assert rows_of(local, "select tag from tag_events order by 1") == [
        ("20160301-19f0a13a0d-1",),
        ("20160301-19f0a13a0d-2",),
    ]
    change = tags(
        local,
        header
        + "2016-02-01,40,,0\n"
        + fish.format("", 0)
        + fish.format("2017-01-01", 1)
        + fish.format("", 0),
    )
    assert (change.added, change.revised) == (3, 1)


def test_a_fish_seen_twice_in_a_paired_file_is_released_once(local):
    tags(local, "tag,rel_date,rec_date\nA,2016-01-01,2016-02-01\nA,2016-01-01,2016-03-01\n")
    assert rows_of(local, "select days from tag_pairs order by to_date") == [(31,), (29,)]


def test_chunks_make_no_difference(local, monkeypatch):
    """Repeats, the decimal mark, the order in dates, and errors all reach across them."""
    rows = [f'T{n % 700};release;1/2/2016;1,234;"a\nb"' for n in range(2100)]
    text = "\n".join(["tag;event;date;length;note", *rows, "X;release;13/2/2016;2,5;\n"])
    tags(local, text)
    monkeypatch.setattr(body, "CHUNK_CELLS", 500)
    monkeypatch.setattr(delimited, "BLOCK_ROWS", 50)
    assert tags(local, text).revision is None
    assert rows_of(local, "select min(date), min(length), max(occurrence) from tag_events") == [
        ("2016-02-01", 1.234, 3)
    ]
    with pytest.raises(fishdb.InvalidInputError, match="line 4203: length 'x'"):
        tags(local, text + "Y;release;1/1/2016;x;\n", dataset="other")
    assert len(local.datasets()) == 1


def all_three_run(archive):
    summary = archive.run("tag-summary", stock="cod").estimates
    for estimator, quantity in (
        ("recapture-mortality", "z_star"),
        ("recovery-rates", "f_corrected"),
    ):
        assert quantity in set(
            archive.run(estimator, stock="cod", parameters={"m": 0.2}).estimates.quantity
        )
    return summary.groupby("quantity").value.sum()


def test_yellowfin(local):
    path = outside_file("real/tags/iotc_yellowfin_2005.csv")
    local.import_file("tag-events", path, stock="cod")
    theirs, ours = pd.read_csv(path), local.read("tag-events", stock="cod")
    assert ours.event.value_counts().to_dict() == {"release": 6399, "recapture": 657}
    assert ours.groupby("event").length.sum().tolist() == pytest.approx(
        [theirs.rec_length_fl.sum(), theirs.rel_length_fl.sum()]
    )
    assert json.loads(ours.extra[0]).keys() >= {"rel_species", "rel_gear"}
    assert all_three_run(local)[["released", "recaptured"]].tolist() == [6399, 657]
    assert local.import_file("tag-events", path, stock="cod").revision is None


def test_striped_bass(local):
    local.import_file(
        "tag-events",
        outside_file("real/tags/striped_bass_releases_2015_2017.csv"),
        stock="cod",
        map={"event": "TagAction"},
        code={"event": {1: "release", 2: "recapture"}},
        attributes={"length_unit": "cm"},
    )
    local.import_file(
        "tag-events",
        outside_file("real/tags/striped_bass_returns_2015_2017.csv"),
        stock="cod",
        constant={"event": "recapture"},
        map={"length": "RecFLIn"},
        unit={"length": "in"},
        code={"fate": {"K": "harvested", "R": "released"}},
    )
    assert rows_of(local, "select event, count(*) from tag_events group by 1") == [
        ("recapture", 63 + 191),
        ("release", 5282),
    ]
    assert rows_of(
        local, "select to_date, from_length, to_length from tag_pairs where tag = '291652'"
    ) == [("2018-10-12", 56, 78.74)]
    assert all_three_run(local)["released"] == 5282


@pytest.mark.parametrize(
    ("row", "cause"), [("B,release,2016-01-01", "3 cells"), ("B,release,2016-01-01,1,2", "5 cells")]
)
def test_a_row_of_the_wrong_width_is_found_among_many(local, row, cause):
    rows = [f'"A{n}",release,2016-01-01,{n}' for n in range(200)]
    with pytest.raises(fishdb.InvalidInputError, match=f"line 102: {cause}"):
        tags(
            local,
            "\n".join(
                [
                    "tag,event,date,length",
                    *rows[:100],
                    row,
                    '"C,D",release,2016-01-01,',
                    *rows[100:],
                ]
            ),
        )


def test_a_large_import_leaves_the_index_in_place(local):
    query = "select sql from sqlite_master where name = 'ix_tag_events'"
    before = rows_of(local, query)
    tags(local, "tag,event,date\n" + "".join(f"{n},release,2016-01-01\n" for n in range(12_000)))
    assert rows_of(local, query) == before != []
    assert local.check().empty
