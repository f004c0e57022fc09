from pathlib import Path

import pandas as pd
import pytest

import fishdb
from tests.support import behind_our_back, everything, import_text, rows_of

CATCH = "year,1,2,3+\n2000,90,50,20\n2001,80,55,22\n2002,95,45,25\n"
VPA = {"terminal_f": 0.5, "m": 0.2}


@pytest.fixture
def two_stocks(archive):
    """Their revisions and runs alternate. Ling's numbers all hold 777."""
    archive.add_stock("ling", name="Molva")
    for stock, text in (("ling", CATCH.replace("90", "777")), ("cod", CATCH)):
        import_text(archive, "catch-at-age", text, stock=stock, attributes={"multiplier": 10})
    for stock, number in (("cod", 56), ("ling", 7771)):
        archive.edit(
            "catch-at-age", stock=stock, where={"year": 2001, "age": 2}, values={"number": number}
        )
    for stock in ("ling", "cod"):
        archive.mark(archive.run("vpa", stock=stock, parameters=VPA), "accepted")
    Path("other.csv").write_text("quantity,year,value\nmolva_ssb,2003,777\n")
    archive.record("other.csv", stock="ling", model="other")
    return archive


def copied(archive, location, stock="cod"):
    archive.copy(location, stock=stock)
    return fishdb.connect(location)


def test_a_stock_has_equal_data_history_and_estimates(two_stocks, new_location):
    with copied(two_stocks, new_location()) as copy:
        for view in ("catch_at_age_history", "datasets_history", "estimates", "stock_changes"):
            query = f"select * from {view} where stock = 'cod'"
            assert (
                sorted(rows_of(copy, query), key=repr)
                == sorted(rows_of(two_stocks, query), key=repr)
                != []
            )
        assert copy.log().equals(two_stocks.log(stock="cod"))
        assert copy.runs()[["run_id", "mark", "revision", "is_stale"]].values.tolist() == [
            [2, "accepted", 3, False]
        ]
        assert copy.check().empty
        assert copy.replay(2).matches


def test_nothing_of_another_stock_comes_along(two_stocks):
    with copied(two_stocks, "cod.sqlite") as copy:
        assert rows_of(copy, "select revision, is_kept from files") == [(2, 1)]
        assert rows_of(copy, "select count(*) from stored_file") == [(1,)]
        assert rows_of(copy, "select count(*) from stored_catch_at_age where number > 700") == [
            (0,)
        ]
    assert not any(text in str(everything("cod.sqlite")).lower() for text in ("'ling'", "molva"))


def test_work_goes_on_in_the_copy_across_the_gaps(two_stocks):
    with copied(two_stocks, "ling.sqlite", "ling") as copy:
        assert copy.read("catch-at-age", stock="ling", at=3).number.max() == 777
        with pytest.raises(fishdb.NotFoundError, match="no revision 3"):
            copy.revert(3)
        assert copy.revert(4).revision == 5
        assert copy.refresh().outcome.tolist() == ["done"]
        assert copy.check().empty


def test_a_file_that_was_read_in_part_stays_behind(local):
    local.add_stock("ling")
    with pd.ExcelWriter("all.xlsx") as book:
        for name in ("cod", "ling"):
            pd.DataFrame({"age": [1, 2], "m": [0.2, 0.1]}).to_excel(
                book, sheet_name=name, index=False
            )
    local.import_file("natural-mortality", "all.xlsx", stock="cod", sheet="cod")
    with (
        pytest.warns(UserWarning, match=r"only a part.*all\.xlsx"),
        copied(local, "cod.sqlite") as copy,
    ):
        assert rows_of(copy, "select name, is_kept from files") == [("all.xlsx", 0)]
        assert copy.check().empty
    assert everything("cod.sqlite")["stored_file"] == []


def test_a_run_that_is_built_on_another_stock_stays_behind(two_stocks):
    two_stocks.run(
        "retro",
        stock="cod",
        inputs={
            "base": "run:2",
            "peels": two_stocks.run("vpa", stock="ling", parameters=VPA | {"last_year": 2001}),
        },
    )
    with (
        pytest.warns(UserWarning, match="another stock: run 5"),
        copied(two_stocks, "cod.sqlite") as copy,
    ):
        assert copy.runs().run_id.tolist() == [2]
    with copied(two_stocks, "both.sqlite", ["cod", "ling"]) as copy:
        assert len(copy.runs()) == 5


def test_damage_is_copied_as_damage(two_stocks, db):
    with behind_our_back(db) as connection:
        connection.exec_driver_sql("UPDATE stored_revision SET author = 'other' WHERE id = 3")
    with pytest.warns(UserWarning, match="damaged"), copied(two_stocks, "cod.sqlite") as copy:
        assert copy.check().subject.tolist() == ["revision 3"]


def test_an_unknown_stock_leaves_no_file(local):
    with pytest.raises(fishdb.NotFoundError):
        local.copy("none.sqlite", stock="cdo")
    assert not Path("none.sqlite").exists()
