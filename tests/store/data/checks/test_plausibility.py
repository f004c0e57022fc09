"""Values that are possible but probably wrong are stored, with a warning."""

import numpy as np
import pandas as pd
import pytest

import fishdb
from fishdb.errors import ConflictError
from fishdb.kinds import KINDS
from tests.support import CASES, ROOT, cli, import_text, outside_file, rows_of

TABLE_CASES = CASES / "tables"
CODES = {rule.code for kind in KINDS.values() for rule in kind.plausible}
TAGS = "tag,event,date,length\n" + "".join(f"A{n},release,2015-04-18,5{n}\n" for n in range(6))
WEIGHTS = "year,1,2,3\n" + "".join(f"{year},1,2,3\n" for year in range(2001, 2006))

IMPLAUSIBLE = [
    ("index", "year,value,cv\n2001,5,0.2\n2002,6,25\n", "high-cv", "line 3 (25 at year=2002)"),
    ("natural-mortality", "age,m\n1,0.2\n2,0\n", "zero-m", "line 3 (0 at age=2)"),
    ("natural-mortality", "age,m\n1,20\n", "high-m", "line 2 (20 at age=1)"),
    ("maturity", "age,mat\n1,0.8\n2,0.4\n3,0.2\n", "falls-with-age", "line 4 (0.2 at age=3)"),
    ("maturity", "age,mat\n1,0\n2,0.5\n3,1\n4,0\n", "falls-with-age", "line 5 (0 at age=4)"),
    ("maturity", "age,mat\n1,0\n2,0\n3,0\n", "none-mature", "0 at every age: line 2"),
    ("tagging-f", "year,age,f\n2001,1,35\n", "high-f", "line 2 (35 at"),
    ("tagging-f", "year,age,f,f_adjusted\n2001,1,0.3,0.2\n", "low-adjusted-f", "line 2 (0.2 at"),
    (
        "selectivity",
        "first_year,last_year,age,selectivity\n2001,2002,1,80\n",
        "high-selectivity",
        "line 2 (80 at",
    ),
    ("annual-catch", "year,number,weight\n2001,7,7\n", "same-values", "number equals weight"),
    ("index", "year,value\n1901,5\n2002,6\n2003,6\n", "far-in-time", "line 2 (year=1901)"),
    ("index", "year,value\n2001,5\n2002,6000\n2003,6\n", "jump-between-years", "1,200 times"),
    ("weight-at-age", WEIGHTS + "2006,2.2,4.4,6.6\n", "jump-between-years", "2.2 times that in"),
    ("weight-at-age", WEIGHTS + "2006,1,2000,3\n", "far-from-its-like", "line 7 (2000 at"),
    ("weight-at-age", "age,weight\n1,3\n2,2\n3,1\n", "falls-with-age", "line 4"),
    ("weight-at-age", "age,weight (kg)\n1,300\n2,2000\n", "heavy-fish", "line 3"),
    ("reference-points", "name,value\nFmsy,30\n", "high-f", "line 2 (30 at name=Fmsy)"),
    ("reference-points", "name,value\nFpa,0\n", "zero-point", "line 2 (0 at name=Fpa)"),
    ("reference-points", "name,quantity,value\nGoal,spr,40\n", "high-share", "line 2 (40 at"),
    ("reference-points", "name,quantity,value\nBlim,F,2\n", "unlike-its-name", "line 2 (2 at"),
    ("reference-points", "Blim (t),Bpa (t)\n90,70\n", "points-out-of-order", "Blim is above Bpa"),
    ("tag-events", TAGS + "B,release,2015-04-18,540\n", "far-from-its-like", "line 8 (540 at"),
    ("landings", "year,season,weight\n2001,Q1,4\n2001,,9\n", "whole-beside-parts", "line 3"),
    (
        "landings",
        "year,fleet,weight\n2001,a,4\n2001,b,9\n2002,a,4800\n",
        "jump-between-years",
        "1,200",
    ),
    ("fish-samples", "year,fish,length\n2001,a,40\n2001,b,0\n", "zero-length", "line 3"),
]


def implausible(archive):
    found = archive.check()
    return [tuple(row) for row in found.iloc[:, -2:].to_numpy() if row[0] in CODES]


@pytest.mark.parametrize(("kind", "text", "code", "words"), IMPLAUSIBLE)
def test_an_import_warns_of_an_implausible_value_and_check_notes_it(local, kind, text, code, words):
    change = import_text(local, kind, text)
    (warning,) = change.datasets[0].warnings
    assert words in warning
    assert [found for found, _ in implausible(local)] == [code]


def test_new_years_in_thousands_are_judged_against_the_stored_ones(archive):
    def take(name):
        return archive.import_file("catch-at-age", TABLE_CASES / name, stock="cod", dataset="trawl")

    assert take("simulated-catch.csv").warnings == []
    (warning,) = take("new-years-in-thousands.csv").datasets[0].warnings
    assert "catch-at-age 'trawl', number in 2009 is about 1/" in warning
    assert "line 2 (1.15671 at year=2009, age=1)" in warning
    assert [code for code, _ in implausible(archive)] == ["jump-between-years"]


def test_a_long_series_that_arrives_beside_one_odd_year_warns(local):
    import_text(local, "index", "year,value\n2001,0.005\n")
    change = import_text(local, "index", "year,value\n2002,5\n2003,6\n")
    assert "value in 2001 is about 1/1,000 of that in 2002" in change.warnings[0]


def test_an_implausible_value_does_not_fail_check(local):
    import_text(local, "natural-mortality", "age,m\n1,0\n")
    done = cli("check")
    assert (done.returncode, "zero-m" in done.stdout) == (0, True)


def test_an_older_warning_is_not_repeated(local):
    import_text(local, "index", "year,value,cv\n2001,5,25\n")
    assert import_text(local, "index", "year,value,cv\n2001,5,25\n2002,6,0.2\n").warnings == []


def test_a_revised_value_is_judged_and_its_line_named(archive):
    import_text(archive, "index", "year,value,cv\n2001,5,0.2\n")
    change = import_text(archive, "index", "year,value,cv\n2001,5,25\n2002,6,30\n")
    assert "line 3 (30 at year=2002)" in change.warnings[0]
    assert "line 2 (25 at year=2001)" in change.warnings[0]


def test_an_edit_warns_and_the_revision_keeps_the_warning(archive):
    import_text(archive, "natural-mortality", "age,m\n1,0.2\n")
    change = archive.edit("natural-mortality", stock="cod", where={"age": 1}, values={"m": 0})
    assert "m is 0: 0 at age=1." in change.warnings[0]
    stored = rows_of(
        archive, "select message from revision_notes where level = 'warning' and revision = 2"
    )
    assert stored == [(change.warnings[0],)]


def test_a_unit_that_makes_fish_weigh_tonnes_warns(local):
    import_text(local, "weight-at-age", "age,weight\n1,300\n2,2000\n")
    change = local.set_dataset("weight-at-age", stock="cod", attributes={"unit": "kg"})
    assert "over 1,000 kg" in change.warnings[0]


def test_new_tag_events_are_held_against_the_stored_ones(archive):
    import_text(archive, "tag-events", TAGS)
    later = "tag,event,date,length\nB,release,1915-04-18,50\nC,release,2016-04-18,510\n"
    as_written = {"date": {"1915-04-18": "1915-04-18"}}
    far, long = import_text(archive, "tag-events", later, code=as_written).datasets[0].warnings
    assert "line 2 (tag=B, event=release, date=1915-04-18" in far
    assert "line 3 (510 at tag=C" in long


def test_fish_tagged_as_fry_may_come_back_ten_times_as_long(local):
    fry = "tag,event,date,length\n" + "".join(f"A{n},release,2015-04-18,6\n" for n in range(6))
    assert import_text(local, "tag-events", fry + "A1,recapture,2024-01-01,80\n").warnings == []


@pytest.mark.parametrize("seed", range(5))
def test_noisy_simulated_catches_warn_only_once_a_year_is_in_thousands(local, seed):
    random = np.random.default_rng(seed)
    rows = pd.MultiIndex.from_product([range(1990, 2020), range(1, 9)], names=["year", "age"])
    rows = rows.to_frame(index=False).assign(number=random.lognormal(8, 1, len(rows)))
    assert local.import_file("catch-at-age", rows, stock="cod").warnings == []
    year = random.integers(1990, 2020)
    rows.loc[rows["year"] == year, "number"] /= 1000
    change = local.import_file("catch-at-age", rows, stock="cod", dataset="other")
    assert [f"number in {year} is" in text for text in change.warnings] == [True]


def test_an_index_cannot_be_imported_with_its_ages_in_reverse(local):
    with pytest.raises(ConflictError, match=r"first_age \(4\) cannot be above last_age \(2\)"):
        import_text(
            local, "index", "year,value\n2001,5\n", attributes={"first_age": 4, "last_age": 2}
        )


def test_an_index_cannot_be_given_a_first_age_above_its_last(local):
    import_text(local, "index", "year,value\n2001,5\n", attributes={"last_age": 2})
    with pytest.raises(ConflictError, match="first_age"):
        local.set_dataset("index", stock="cod", attributes={"first_age": 4})


def test_the_manual_lists_every_rule():
    page = (ROOT / "docs" / "doubtful-values.md").read_text(encoding="utf-8")
    assert [code for code in sorted(CODES) if f"`{code}`" not in page] == []


@pytest.mark.parametrize("stock", ["arctic-haddock", "baltic-herring-2021", "coastal-cod"])
def test_real_stocks_are_plausible(local, stock):
    local.import_file("lowestoft", outside_file(f"real/stocks/{stock}"), stock="cod")
    assert implausible(local) == []


def test_the_seed_data_are_plausible(demo):
    with fishdb.connect(demo.location) as archive:
        assert implausible(archive) == []
