"""Export and import again gives no new revision, and the same content in a new dataset."""

import csv
import datetime
import json
from itertools import count, product
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fishdb.csv_text import escaped
from fishdb.kinds import KINDS
from tests.support import import_text

numbers = count()
HAZARDS = [
    "=1+1",
    "+x",
    "-x",
    "@x",
    "'=x",
    "NA",
    "-",
    "007",
    "1e5",
    "-4.5",
    "Total",
    "#1",
    'a "b", c;\nd',
    "på",
    "1,234",
    "TRUE",
    "_x0041_",
]
TEXTS = st.sampled_from(HAZARDS) | st.text("ab'=, 0\t\"é", min_size=1, max_size=5).map(
    str.strip
).filter(bool)


def cells(column):
    if column.choices:
        return st.sampled_from(column.choices)
    if column.type == "number":
        most = min(column.maximum, 1e18)
        return st.floats(column.minimum, most) | st.sampled_from([0.0, 1.0, min(1.234, most)])
    return {
        "text": TEXTS,
        "integer": st.integers(1, 3),
        "date": st.dates(datetime.date(1890, 1, 1), datetime.date(2030, 1, 1)),
    }[column.type]


@st.composite
def tables(draw, kind):
    if kind.name == "tag-events":
        row = {c.name: cells(c) | st.none() if c.is_optional else cells(c) for c in kind.columns}
        row["extra"] = st.dictionaries(
            st.sampled_from(["length", "Date", "=h", "rel_date", "x y", "extra.x"]), TEXTS
        ).map(json.dumps)
        rows = draw(
            st.lists(
                st.fixed_dictionaries(row), min_size=1, max_size=4, unique_by=lambda r: r["tag"]
            )
        )
        for drawn in rows:
            if drawn["date"] is None:
                drawn["event"] = "recapture"
        return pd.DataFrame(rows, dtype=object).map(
            lambda cell: escaped(cell) if isinstance(cell, str) else cell
        )
    levels = {
        "fate": ["harvested", "released"],
        "recapture_year": [2003, 2004],
        "age": [0, 1, 2],
        "release_age": [1, 2],
        "name": ["Fmsy", "Blim", "F0.1", "MSST"],
        "length": [0, 0.1, 0.3, 1000.5],
        "season": ["Q1", "2"],
        "fleet": ["trawl", "=nets"],
        "sample": ["007", "b"],
    }
    key = [c.name for c in kind.columns if c.is_key and (not c.is_optional or draw(st.booleans()))]
    keys = list(product(*(levels.get(name, [2000, 2001, 2003]) for name in key)))
    frame = pd.DataFrame(
        draw(st.lists(st.sampled_from(keys), min_size=1, max_size=8, unique=True)), columns=key
    )
    for column in kind.values:
        may_lack = column.is_optional and column.name not in kind.needs_one_of[:1]
        frame[column.name] = draw(
            st.lists(
                cells(column) | st.none() if may_lack else cells(column),
                min_size=len(frame),
                max_size=len(frame),
            )
        )
    if "quantity" in frame:
        frame["quantity"] = ["f_bar" if name[0] == "F" else "ssb" for name in frame["name"]]
    if "last_year" in frame:
        frame["last_year"] = frame["first_year"]
    if kind.axes.age in frame and draw(st.booleans()):
        ages = frame[kind.axes.age]
        frame["is_plus"] = ages == (
            ages.groupby(frame[kind.axes.year]).transform("max")
            if kind.axes.year in frame
            else ages.max()
        )
    return frame


@pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)
@pytest.mark.parametrize("examples", [2, pytest.param(6, marks=pytest.mark.long)])
def test_every_kind_and_format(local, kind, examples):
    @settings(max_examples=examples)
    @given(st.data())
    def check(data):
        check_round_trips(local, kind, data)

    check()


def check_round_trips(local, kind, data):
    frame, stock = data.draw(tables(kind)), f"stock-{next(numbers)}"
    local.add_stock(stock)
    classes = {"length": {"classes": "lower-edges", "width": "0.1"}} if kind.axes.length else {}
    local.import_file(kind.name, frame, stock=stock, code=classes)
    has_ages = kind.axes.age in frame or kind.axes.length or kind.name == "tag-recoveries"
    for file, wide in product(("out.csv", "out.xlsx"), {False, bool(has_ages)}):
        export = local.export(kind.name, file, stock=stock, dataset="default", wide=wide)
        revision = local.import_file(kind.name, file, stock=stock).revision
        assert revision is None, str(local.changes(revision)[["old", "new"]].values.tolist())
        if not export.notes:
            local.import_file(kind.name, file, stock=stock, dataset=f"{file}-{wide}")
    assert local.datasets(stock=stock).sha256.nunique() == 1

    moves = (
        "is_plus" in frame
        and (frame.is_plus != (frame[kind.axes.age] == frame[kind.axes.age].max())).any()
    )
    if (
        kind.name in ("catch-at-age", "natural-mortality", "weight-at-age", "maturity", "index")
        and not moves
    ):
        local.export("lowestoft", stock, stock=stock, dataset="default")
        assert local.import_file("lowestoft", stock, stock=stock).revision is None


def test_formulas_stay_text_in_a_spreadsheet(local):
    import_text(
        local, "tag-events", "tag,event,date,latitude,=cmd\n=1+1,release,2000-01-01,-4.5,@SUM(A1)\n"
    )
    local.export("tag-events", "out.csv", stock="cod")
    local.export("tag-events", "out.xlsx", stock="cod")
    (row,) = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (row["tag"], row["'=cmd"], row["latitude"]) == ("'=1+1", "'@SUM(A1)", "-4.5")
    cell = openpyxl.load_workbook("out.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_whole_stock_and_a_run_as_workbooks(red_drum):
    red_drum.export("all", "stock.xlsx", stock="cod", wide=True)
    for kind in red_drum.datasets().kind:
        assert (
            red_drum.import_file(
                kind, "stock.xlsx", stock="cod", sheet=f"{kind} default", replace=True
            ).revision
            is None
        )
    run = red_drum.run("tagging-abundance", stock="cod")
    red_drum.export("estimates", "run.xlsx", run=run)
    assert openpyxl.load_workbook("run.xlsx").sheetnames == [
        "estimates",
        "parameters",
        "inputs",
        "warnings",
        "run",
    ]
    pd.testing.assert_frame_equal(
        red_drum.record("run.xlsx", stock="cod", model="copy", sheet="estimates").estimates,
        run.estimates,
    )


def test_lowestoft_files_are_laid_out_as_sam_reads_them(local):
    import_text(local, "catch-at-age", "year,1,2+\n2000,5,6.5\n2002,7,8\n")
    import_text(local, "natural-mortality", "age,m\n1,0.3\n2+,0.2\n")
    import_text(
        local, "index", "year,value\n2001,9\n", dataset="1st #survey", attributes={"timing": 0.25}
    )
    local.export("lowestoft", "out", stock="cod")
    lines = {path.name: path.read_text().splitlines()[1:] for path in Path("out").iterdir()}
    assert lines["cn.dat"] == ["1 2", "2000 2002", "1 2", "1", "5 6.5", "-1 -1", "7 8"]
    assert lines["nm.dat"] == ["1 5", "2000 2002", "1 2", "2", "0.3 0.2"]
    assert lines["survey.dat"] == [
        "101",
        "Survey_1_1st _survey",
        "2001 2001",
        "1 1 0.25 0.25",
        "-1 -1",
        "1 9",
    ]
    assert [lines["index.txt"][place] for place in (2, 5, 11)] == ["cn.dat", "nm.dat", "survey.dat"]
    assert local.import_file("lowestoft", "out/index.txt", stock="cod").revision is None
