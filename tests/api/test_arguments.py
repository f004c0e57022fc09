"""Values from our own frames, and arguments of a wrong type."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fishdb
from tests.support import SEED_DATA, import_text

CATCH = SEED_DATA / "red-drum-north/removals-at-age.csv"


@pytest.fixture
def swept(local):
    local.import_file("catch-at-age", CATCH, stock="cod")
    local.sweep("vpa", {"terminal_f": np.array([0.4, 0.5])}, stock="cod", parameters={"m": 0.2})
    return local


@pytest.mark.parametrize("number", [np.int64, np.int32, np.float64])
def test_an_id_from_a_frame_works_as_an_int(swept, number):
    one = number(1)
    assert len(swept.changes(one)) == len(swept.changes(1)) > 0
    assert len(swept.runs(batch=one)) == 2
    assert len(swept.sql("select * from runs where run_id = :id", {"id": one})) == 1
    assert len(swept.read("catch-at-age", stock=np.str_("cod"), at=one)) == 26 * 6
    assert swept.mark(one, "accepted").run_id == 1
    assert swept.run("vpa", like=one, at=one).label == "vpa:at=1"


def test_a_column_works_as_a_list_and_a_row_as_parameters(swept):
    runs = swept.runs()
    assert swept.side_by_side(runs["run_id"].astype(float)).equals(
        swept.side_by_side(list(map(int, runs["run_id"])))
    )
    assert (
        len(swept.sql("select * from runs where run_id = :run_id", runs[["run_id"]].iloc[0])) == 1
    )


@pytest.mark.parametrize(
    "day", [pd.Timestamp("2020-01-02"), np.datetime64("2020-01-02T00:00:00.000000000")]
)
def test_a_day_from_a_frame_finds_its_rows(archive, day):
    import_text(archive, "tag-events", "tag,event,date\nA,release,2020-01-01\nB,release,2020-01-02")
    found = archive.sql("select tag from tag_events where date = :day", {"day": day})
    assert list(found["tag"]) == ["B"]


def test_numpy_flags_and_short_floats_are_what_they_show(archive):
    given = {"flag": np.True_, "share": np.float32(0.1)}
    assert list(archive.sql("select :flag as a, :share as b", given).iloc[0]) == [True, 0.1]


@pytest.mark.parametrize("missing", [np.nan, pd.NA, pd.NaT, 1.5])
def test_a_missing_revision_is_not_taken_for_the_newest(swept, missing):
    with pytest.raises(fishdb.FishdbError):
        swept.read("catch-at-age", stock="cod", at=missing)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda a: a.sql(5), "query must be text, not this int"),
        (lambda a: a.sql("select 1", [1]), "parameters must be a dictionary"),
        (lambda a: a.run("vpa", like=1, parameters=[0.2]), "parameters must be a dictionary"),
        (lambda a: a.import_file("catch-at-age", CATCH, stock="cod", map=5), "map must be a"),
        (lambda a: a.side_by_side(None), "runs must be a list"),
        (lambda a: fishdb.connect(5), "db must be a path"),
    ],
)
def test_a_wrong_type_is_named(swept, call, message):
    with pytest.raises(fishdb.InvalidInputError, match=message):
        call(swept)


def test_no_argument_of_any_method_lets_a_type_error_out(swept):
    usual = {
        **dict.fromkeys(("run", "first", "second", "revision"), 1),
        **dict.fromkeys(("stock", "code"), "cod"),
        "kind": "catch-at-age",
        "estimator": "vpa",
        "query": "select 1",
        "file": CATCH,
        "output": Path("out.csv"),
        "runs": [1],
        "where": {"year": 1990},
        "mark": "accepted",
        "sweep": {},
        "attributes": {},
    }
    escaped = []
    for name, method in inspect.getmembers(swept, inspect.ismethod):
        if name.startswith(("_", "retire", "rename")) or name in ("report", "retro", "serve"):
            continue
        named = [
            p for p in inspect.signature(method).parameters.values() if p.kind != p.VAR_KEYWORD
        ]
        needed = {p.name: usual.get(p.name, "x") for p in named if p.default is p.empty}
        for parameter in named:
            try:
                method(**needed | {parameter.name: object()})
            except fishdb.FishdbError:
                pass
            except Exception as error:
                escaped.append((name, parameter.name, repr(error)))
    assert escaped == []


def test_a_port_of_the_wrong_type_is_named(swept):
    with pytest.raises(fishdb.InvalidInputError, match="port must be"):
        swept.serve(port=object(), browser=False)


def test_a_fault_in_a_callback_is_not_blamed_on_an_argument(swept):
    with pytest.raises(TypeError):
        swept.sweep("vpa", {"terminal_f": [0.3]}, like=1, progress=lambda: None)


def test_a_time_from_a_frame_finds_its_row(archive):
    archive.import_file("catch-at-age", CATCH, stock="cod")
    time = pd.to_datetime(archive.sql("select created_at from revisions")["created_at"], utc=True)[
        0
    ]
    query = "select revision from revisions where created_at = :time"
    assert len(archive.sql(query, {"time": time.tz_convert("Europe/Oslo")})) == 1


def test_a_row_of_a_frame_gives_a_stocks_details(local):
    local.add_stock(**pd.Series({"code": "ling", "region": 4.5, "notes": np.nan}))
    found = local.sql("select region, notes from stocks where stock = 'ling'")
    assert list(found.iloc[0]) == ["4.5", None]
