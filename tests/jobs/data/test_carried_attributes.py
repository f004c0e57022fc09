import pandas as pd
import pytest
import xlsxwriter

from fishdb.errors import ConflictError, InvalidInputError
from tests.support import import_text, rows_of

ATTRIBUTES = {
    "fleet": "a; multiplier=5",
    "multiplier": 1000,
    "source": "=x; notes=y",
    "notes": "NA",
}


@pytest.fixture
def stocked(local):
    import_text(local, "catch-at-age", "year,1,2+\n2001,5,6\n2002,7,8\n", attributes=ATTRIBUTES)
    weights = "age,weight\n1,0.30000000000000004\n"
    import_text(local, "weight-at-age", weights, dataset="w" * 40, attributes={"unit": "kg"})
    import_text(
        local, "tag-events", "tag,event,date,Length (mm),who\n007,release,2001-01-01,3,me\n"
    )
    local.add_stock("ling")
    return local


def attributes(archive, kind="catch-at-age"):
    return archive.read(kind, stock="ling").attrs


def released_workbook(summary, sheet="catch-at-age default"):
    """As release 0.1 wrote it, with all attributes in one cell."""
    with xlsxwriter.Workbook("old.xlsx") as book:
        page, about = book.add_worksheet(sheet), book.add_worksheet("about")
        page.write_row(0, 0, ["year", "age", "number"])
        page.write_row(1, 0, [2001, 1, 5])
        about.write_row(0, 0, ["sheet", "stock", "kind", "dataset", "revision", "attributes"])
        about.write_row(
            1, 0, ["catch-at-age default", "cod", "catch-at-age", "default", 1, summary]
        )
    return "old.xlsx"


@pytest.mark.parametrize("wide", [False, True])
def test_import_all_gives_back_a_whole_stock_in_one_revision(stocked, wide):
    stocked.export("all", "all.xlsx", stock="cod", wide=wide)
    change = stocked.import_file("all", "all.xlsx", stock="ling")
    assert (change.revision, change.warnings, len(change.datasets)) == (4, [], 3)
    for each in change.datasets:
        ours, theirs = (
            stocked.read(each.kind, stock=s, dataset=each.dataset) for s in ("cod", "ling")
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
        assert ours.attrs == theirs.attrs
    assert rows_of(stocked, "select is_whole from stored_file_use where revision = 4") == [(1,)]
    assert stocked.import_file("all", "all.xlsx", stock="cod").revision is None


def test_import_all_refuses_another_file(stocked):
    with pytest.raises(InvalidInputError, match="not a workbook from 'export all'"):
        stocked.import_file("all", "table.csv", stock="ling")


def test_a_released_workbook_keeps_its_attributes(stocked):
    file = released_workbook("fleet=a;b=c; multiplier=1000.0; notes=one; two=2")
    stocked.import_file("all", file, stock="ling")
    assert attributes(stocked) == {"fleet": "a;b=c", "multiplier": 1000, "notes": "one; two=2"}


def test_a_renamed_sheet_keeps_its_attributes(stocked):
    stocked.import_file("catch-at-age", released_workbook("multiplier=1000.0", "x"), stock="ling")
    assert attributes(stocked) == {"multiplier": 1000}


@pytest.mark.parametrize(
    ("kind", "sheet"), [("catch-at-age", None), ("all", "catch-at-age default")]
)
def test_one_sheet_keeps_its_attributes(stocked, kind, sheet):
    stocked.export(kind, "out.xlsx", stock="cod")
    stocked.import_file("catch-at-age", "out.xlsx", stock="ling", sheet=sheet)
    assert attributes(stocked) == ATTRIBUTES


def test_a_frame_keeps_its_attributes_but_for_those_given(stocked):
    frame = stocked.read("catch-at-age", stock="cod")
    stocked.import_file("catch-at-age", frame, stock="ling", attributes={"fleet": "b"})
    assert attributes(stocked) == ATTRIBUTES | {"fleet": "b"}


def test_a_frame_cannot_add_rows_of_another_scale(stocked):
    import_text(stocked, "catch-at-age", "year,1,2+\n1999,5,6\n", stock="ling")
    with pytest.raises(ConflictError, match="multiplier=1"):
        stocked.import_file("catch-at-age", stocked.read("catch-at-age", stock="cod"), stock="ling")


def test_a_frame_that_lost_its_attributes_is_warned_of(stocked):
    frame = stocked.read("catch-at-age", stock="cod")
    frame.attrs = {}
    assert "no multiplier" in stocked.import_file("catch-at-age", frame, stock="ling").warnings[0]


def test_a_multiplier_that_the_kind_cannot_hold_is_warned_of(stocked):
    frame = stocked.read("catch-at-age", stock="cod")
    change = stocked.import_file("tag-releases", frame, stock="ling")
    assert any("multiplier=1000" in text for text in change.warnings)


def test_a_carried_unit_does_not_relabel_converted_values(stocked):
    import_text(
        stocked, "weight-at-age", "age,weight\n2,9\n", stock="ling", attributes={"unit": "g"}
    )
    frame = stocked.read("weight-at-age", stock="cod")
    stocked.import_file("weight-at-age", frame, stock="ling", unit={"weight": "kg"})
    rows = stocked.read("weight-at-age", stock="ling")
    assert (list(rows["weight"]), rows.attrs) == ([300, 9], {"unit": "g"})


def test_a_retired_dataset_converts_into_the_unit_that_it_keeps(stocked):
    stocked.retire_dataset("tag-events", stock="cod")
    import_text(stocked, "tag-events", "tag,event,date,Length (cm)\nA,release,2001-01-01,3\n")
    rows = stocked.read("tag-events", stock="cod")
    assert (list(rows["length"]), rows.attrs) == ([30], {"length_unit": "mm"})
