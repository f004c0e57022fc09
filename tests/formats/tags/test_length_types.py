"""Fork, total and standard lengths are declared, and never mixed without a stated line."""

import pytest

from fishdb.errors import ConflictError, InvalidInputError
from tests.formats.tags.test_field_records import load, refusal, stored
from tests.support import rows_of

BOTH = "fork-and-total-length.csv"
BY_ROW = (
    "tag,event,date,length,Length Type\n"
    "A,release,2015-01-01,50,FL\nA,recapture,2016-01-01,60.5,total\n"
)


def declared(archive):
    return rows_of(archive, "select length_type from datasets")[0][0]


def remedies(archive, file, **options):
    with pytest.raises(InvalidInputError) as caught:
        load(archive, file, **options)
    return [remedy.options for remedy in caught.value.message.remedies]


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("RelFL", "fork"),
        ("RecFLIn", "fork"),
        ("forklength", "fork"),
        ("TL_mm", "total"),
        ("TLMM", "total"),
        ("Length (total, cm)", "total"),
        ("Standard Length", "standard"),
        ("Curved fork length", None),
        ("length", None),
        ("Flesh", None),
    ],
)
def test_a_header_declares_its_type(local, header, expected):
    load(local, f'tag,event,date,"{header}"\nA,release,2015-01-01,50\n', map={"length": header})
    assert declared(local) == expected


def test_fork_and_total_length_ask_and_one_can_be_left_unread(local):
    assert "gives fork length (FL), and 'Recapture TL (cm)' gives total" in refusal(local, BOTH)
    line, unread = remedies(local, BOTH)
    assert "is no line" in refusal(local, BOTH, **line)
    load(local, BOTH, **unread)
    assert rows_of(local, "select growth from tag_pairs") == [(None,)] * 3
    assert declared(local) == "fork"


@pytest.mark.parametrize(
    ("target", "line", "growths", "name"),
    [
        ("FL", "TL/1.1", [5, 5, 5], "fork"),
        ("total", "1.1*FL", [5.5, 5.5, 5.5], "total"),
        ("FL", "-0.5 + 0.9*TL", [3.95, 3.85, 3.75], "fork"),
        ("FL", "0.9 TL - 0.5", [3.95, 3.85, 3.75], "fork"),
    ],
)
def test_a_stated_line_converts_and_the_summary_names_the_type(local, target, line, growths, name):
    assert not load(local, BOTH, code={"length": {target: line}}).warnings
    found = rows_of(local, "select growth from tag_pairs order by tag")
    assert [growth for (growth,) in found] == pytest.approx(growths)
    local.run("tag-summary", stock="cod")
    bases = dict(rows_of(local, "select quantity, basis from results where basis is not null"))
    lengths = ("release_length", "recapture_length", "growth", "growth_rate")
    assert bases == dict.fromkeys(lengths, f"{name} length")


@pytest.mark.parametrize(("pick", "second"), [(1, None), (2, 60.5)])
def test_a_column_of_types_asks_and_each_answer_works(local, pick, second):
    load(local, BY_ROW, **remedies(local, BY_ROW)[pick])
    assert stored(local, "length") == [(50,), (second,)]


def test_several_types_convert_row_by_row(local):
    file = BY_ROW + "A,recapture,2017-01-01,50,SL\nA,recapture,2018-01-01,70,\n"
    assert "standard length" in refusal(local, file, code={"length": {"FL": "TL/1.1"}})
    (warning,) = load(local, file, code={"length": {"FL": "TL/1.1; 2+1.2*SL"}}).warnings
    assert "name no type" in warning
    assert stored(local, "length") == [(50,), (55,), (62,), (70,)]


def test_a_measure_that_we_do_not_know_is_not_taken_for_fork_length(local):
    assert "the measure CL" in refusal(local, BY_ROW.replace("total", "CL"))


def test_a_line_that_leaves_no_length_is_refused(local):
    assert "line 2" in refusal(local, BOTH, code={"length": {"FL": "TL-65"}})


def test_an_empty_column_of_another_type_is_no_obstacle(local):
    load(local, "Tag,Release Date,Release FL,Recapture Date,Recapture TL\nA,2019-05-01,50,,\n")
    assert declared(local) == "fork"


def test_a_column_of_types_may_belong_to_other_lengths(local):
    header = "rel_date,rel_length_fl,rec_date,rec_length,rec_length_type,rec_length_fl"
    assert not load(local, f"{header}\n2005-06-01,70,2006-06-01,30,FDL,95\n").warnings
    assert (stored(local, "length"), declared(local)) == ([(70,), (95,)], "fork")


def test_recognising_the_type_of_stored_rows_makes_no_revision(local):
    file = "tag,event,date,FL\nA,release,2015-01-01,50\n"
    load(local, file.replace("FL", "length"))
    for replace in (False, True):
        change = load(local, file, replace=replace)
        assert (change.revision, list(change.warnings), declared(local)) == (None, [], None)


def test_returns_of_another_type_than_the_stored_releases_are_refused(local):
    load(local, "tag,event,date,FL\nA,release,2015-01-01,50\n")
    with pytest.raises(ConflictError, match="length_type=total"):
        load(local, "tag,event,date,TL\nA,recapture,2016-01-01,60.5\n")
