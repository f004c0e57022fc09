"""The length compositions of a Stock Synthesis data file."""

import pytest

from tests.formats import samples
from tests.support import import_text, outside_file, rows_of

QUERY = """select dataset, season, length, number, sample_size from length_frequency
    order by 1, 2, 3"""


def with_lengths(bins, *rows):
    end = "-9999" + " 0" * (5 + 2 * len(bins))
    head = ["1", "0 0 0 0 0 0 1", "0 0 0 0 0 0 1", f"{len(bins)} {' '.join(map(str, bins))}"]
    block = "\n".join([*head, *rows, end])
    return samples.SS3.replace("2 10 10 50\n0\n", f"2 10 10 50\n{block}\n")


def test_sexes_seasons_partitions_and_rows_left_out(local):
    text = with_lengths(
        (10, 20),
        "2000 1 1 3 2 50 1 2 3 4",
        "2000 7 1 1 2 30 1 0 9 9",
        "2000 8 1 2 2 10 9 9 0 1",
        "2000 7 1 0 1 5 6 7 9 9",
        "2000 7 -2 0 0 5 1 1 0 0",
        "2001 7 2 0 0 5 -1 1 0 0",
    )
    notes = " ".join(import_text(local, "ss3", text).notes)
    assert rows_of(local, QUERY) == [
        ("NETS-discards-lengths", "2", 10, 6, 5),
        ("NETS-discards-lengths", "2", 20, 7, 5),
        ("NETS-retained-lengths", "1", 10, 4, 50),
        ("NETS-retained-lengths", "1", 20, 6, 50),
        ("NETS-retained-lengths", "2", 10, 0.75, 40),
        ("NETS-retained-lengths", "2", 20, 0.25, 40),
    ]
    assert "length compositions with a negative fleet or outside the model's years (1)" in notes
    assert "negative or missing value (1)" in notes
    assert import_text(local, "ss3", text).revision is None


@pytest.mark.parametrize(
    ("bins", "expected"),
    [
        ((10, 11, 12, 14), [(10, 3), (12, 3), (14, 4)]),
        ((1, 5, 10, 15), [(0, 1), (5, 2), (10, 3), (15, 4)]),
        ((2, 20, 25, 30), [(15, 1), (20, 2), (25, 3), (30, 4)]),
        ((10, 12, 15, 17), []),
    ],
)
def test_bins_of_several_widths(local, bins, expected):
    change = import_text(local, "ss3", with_lengths(bins, "2000 1 1 0 0 9 1 2 3 4 0 0 0 0"))
    assert [row[2:4] for row in rows_of(local, QUERY)] == expected
    assert ("no classes of one width (1)" in " ".join(change.notes)) == (not expected)


def test_a_real_file(local):
    local.import_file("ss3", outside_file("real/ss3/vermilion/vermilion.dat"), stock="cod")
    query = """select year, length, number from length_frequency
        where sample_size = 35.7109 and season is null and length < 10 order by 2"""
    assert rows_of(local, query) == [(2009, 0, 0.108025), (2009, 5, 0.0648148)]
    query = "select distinct bin_width, length_unit from datasets where kind = 'length-frequency'"
    assert rows_of(local, query) == [(5, "cm")]
