"""A kind that does not exist yet is read and laid out from its declaration alone."""

from pathlib import Path

import pytest

from fishdb.errors import InvalidInputError
from fishdb.formats import dispatch
from fishdb.formats.contract import DatasetToWrite, ReadOptions
from fishdb.formats.export.sheet_layout import long_sheet, wide_sheet
from fishdb.kinds import KINDS, YEAR, Column, Kind
from fishdb.kinds.declarations import FISH, LENGTH, LENGTH_UNIT, UNIT, WEIGHT
from fishdb.kinds.description import Axes

SAMPLES = Kind(
    "samples", "samples", "One row a fish",
    (
        Column("fish", "text", "", is_key=True),
        Column("size", "number", "", measure=LENGTH),
        Column("mass", "number", "", measure=WEIGHT),
    ),
    None, (LENGTH_UNIT, UNIT), shape="records", axes=Axes(),
)  # fmt: skip
BY_LENGTH = Kind(
    "by-length", "by_length", "Fish by year and length",
    (
        YEAR,
        Column("length", "number", "", is_key=True, measure=LENGTH),
        Column("caught", "number", "", measure=FISH, is_additive=True),
    ),
    "caught", (LENGTH_UNIT,), axes=Axes("year"),
)  # fmt: skip


@pytest.fixture
def read(monkeypatch):
    def read(kind, text, **options):
        monkeypatch.setitem(KINDS, kind.name, kind)
        Path("a.csv").write_text(text)
        with dispatch.read(kind.name, "a.csv", ReadOptions(**options)) as reading:
            [dataset] = reading.datasets
            return DatasetToWrite(kind, "default", dataset.attributes, lambda: dataset.chunks)

    return read


def test_one_row_a_fish(read):
    text = "Fish,Size (mm),Mass (g)\nA1,305,450\nA2,410,900\n"
    dataset = read(SAMPLES, text, stored_unit={"length": "cm"})
    assert dataset.attributes == {"unit": "g"}
    assert list(long_sheet(dataset, "").rows) == [("A1", 30.5, 450), ("A2", 41, 900)]
    with pytest.raises(InvalidInputError, match="no ages to lay across"):
        wide_sheet(dataset, "")


def test_a_grid_by_length_is_added_over_fleets(read):
    text = "year,length (cm),caught,fleet\n2001,30,5,A\n2001,30,7,B\n2001,32,1,A\n"
    dataset = read(BY_LENGTH, text, sum=["fleet"])
    assert dataset.attributes == {"length_unit": "cm"}
    assert list(long_sheet(dataset, "").rows) == [(2001, 30, 12), (2001, 32, 1)]
