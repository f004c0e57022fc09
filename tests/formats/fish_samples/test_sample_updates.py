"""A sheet of fish comes again: sorted anew, with its ages, corrected, or as our own export."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from fishdb.formats.tables import body
from tests.formats.fish_samples.test_sample_sheets import load, refusal, remedies, stored
from tests.support import outside_file, rows_of

HEADER = "year,sample,length_cm,age\n"
SHEET = HEADER + "2020,A,50,5\n2020,A,50,6\n2020,A,50,6\n2020,A,60,7\n2020,B,70,\n"


def counts(change):
    [own] = change.datasets
    return own.added, own.revised, own.retired


def simulated(seed, size=300):
    """Few lengths and weights, so that many fish are alike."""
    rng = np.random.default_rng(seed)
    choices = {
        "year": [2020, 2021],
        "sample": ["A", "B", None],
        "length_cm": [50, 51, 52, None],
        "weight_kg": [1, 2, None],
        "sex": ["F", "M", None],
        "age": [3, 4, 5, None],
        "boat": ["Anna", "Berta"],
    }
    return pd.DataFrame({name: rng.choice(own, size) for name, own in choices.items()})


def read(archive, dataset="default"):
    return archive.read("fish-samples", stock="cod", dataset=dataset)


def edit(archive, age, **how):
    fish = rows_of(archive, f"select min(fish) from fish_samples where age = {age}")[0][0]
    archive.edit("fish-samples", stock="cod", where={"year": 2020, "fish": fish}, **how)


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_rows_and_the_size_of_chunks_change_nothing(local, seed, monkeypatch):
    fish = simulated(seed)
    load(local, fish)
    monkeypatch.setattr(body, "CHUNK_CELLS", 50)
    monkeypatch.setattr("fishdb.formats.grids.grid.BLOCK_ROWS", 40)
    shuffled = fish.sample(frac=1, random_state=seed)
    assert load(local, shuffled).revision is None
    assert load(local, shuffled, replace=True).revision is None
    load(local, shuffled, dataset="other")
    assert len(read(local)) == len(fish)
    pd.testing.assert_frame_equal(read(local), read(local, "other"))
    assert local.datasets()["sha256"].nunique() == 1


@pytest.mark.parametrize("seed", range(3))
def test_late_ages_are_revised_cells(archive, seed):
    fish = simulated(seed)
    early = fish.assign(age=fish["age"].where(fish.index % 3 == 0, None))
    load(archive, early.sample(frac=1, random_state=seed))
    before = read(archive)
    late = int(fish["age"].count() - early["age"].count())
    assert counts(load(archive, fish)) == (0, late, 0)
    pd.testing.assert_frame_equal(read(archive).drop(columns="age"), before.drop(columns="age"))
    assert load(archive, fish, replace=True).revision is None


def test_a_year_of_sablefish_gains_its_ages(local):
    fish = pd.read_csv(outside_file("peers/samples/sablefish_fish.csv"))
    load(local, fish.assign(age=fish["age"].mask(fish["year"] == 2018)))
    assert counts(load(local, fish.sample(frac=1, random_state=1))) == (0, 1064, 0)


def test_a_longer_file_adds_fish_under_free_names(local):
    load(local, SHEET)
    assert counts(load(local, SHEET + "2020,A,50,6\n2020,A,50,2\n")) == (2, 0, 0)
    assert counts(load(local, HEADER + "2020,C,50,6\n")) == (1, 0, 0)
    assert len(set(stored(local, "fish"))) == 8


def test_a_corrected_length_asks(archive):
    load(archive, SHEET)
    corrected = SHEET.replace(",60,", ",66,")
    message = str(refusal(archive, corrected))
    assert "lacks 1 stored fish" in message
    assert "sample=A" in message
    assert counts(load(archive, corrected, **remedies(archive, corrected)[0])) == (1, 0, 1)


def test_a_renamed_sample_is_warned_of(local):
    text = HEADER + "".join(f"2020,A,{length},\n" for length in range(50, 56))
    load(local, text)
    assert not load(local, text.replace(",A,5", ",C,6")).warnings
    load(local, text, replace=True)
    assert any("count twice" in each for each in load(local, text.replace(",A,", ",B,")).warnings)


@pytest.mark.parametrize(
    "how", [{"values": {"age": 6}}, {"values": {"length": 55}}, {"delete": True}]
)
def test_an_edit_survives_the_old_file(archive, how):
    load(archive, SHEET)
    edit(archive, 5, **how)
    change = load(archive, SHEET)
    assert change.revision is None
    assert "corrections were kept" in change.warnings[0]
    assert counts(load(archive, SHEET.replace("70,", "70,9"))) == (0, 1, 0)
    load(archive, SHEET, edits="overwrite")
    assert stored(archive, "length, age") == [(50, 5), (50, 6), (50, 6), (60, 7), (70, 9)]


def test_a_file_that_agrees_with_an_edit_or_lacks_an_added_fish_changes_nothing(local):
    load(local, SHEET)
    edit(local, 5, values={"length": 55})
    new = {"year": 2020, "fish": "late", "sample": "A", "length": 44}
    local.edit("fish-samples", stock="cod", add=True, values=new)
    change = load(local, SHEET.replace("50,5", "55,5"))
    assert (change.revision, list(change.warnings)) == (None, [])


def test_ages_join_numbered_fish_and_numbers_that_start_again_ask(local):
    load(local, "year,haul,fish_no,length_cm\n2020,A,1,50\n2020,A,2,60\n")
    assert counts(load(local, "year,fish_no,age\n2020,2,7\n")) == (0, 1, 0)
    other = "year,haul,fish_no,length_cm\n2020,B,1,44\n"
    assert "another sample and length" in str(refusal(local, other))
    load(local, other, map={"fish": "haul+fish_no"})
    assert stored(local, "fish, length, age") == [("1", 50, None), ("2", 60, 7), ("B_1", 44, None)]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_has_the_names_and_imports_back_unchanged(local, name):
    fish = simulated(1, 40).assign(month=5, weight_type="gutted", fl=1, added_in="x")
    load(local, fish, map={"length": "length_cm"}, code={"weight": {"whole": "1.2*gutted"}})
    local.export("fish-samples", name, stock="cod")
    assert load(local, Path(name)).revision is None
    assert load(local, read(local)).revision is None
    load(local, Path(name), dataset="copy")
    pd.testing.assert_frame_equal(read(local), read(local, "copy"))


def test_purge_erases_a_column_of_extra(local):
    load(local, "year,length_cm,skipper\n2020,50,Ottoline Marsh\n")
    assert local.purge(column="skipper", stock="cod", message="privacy").rows == 1
    assert b"Ottoline" not in Path("fishdb.sqlite").read_bytes()
    assert stored(local, "length, extra") == [(50, None)]
    assert local.check().empty


def test_ages_with_no_length_or_name_are_given_to_no_fish(local):
    load(local, HEADER + "2020,A,50,\n2020,A,60,\n")
    assert "lacks 2 stored fish" in str(refusal(local, "year,sample,age\n2020,A,7\n2020,A,5\n"))


def test_values_that_may_have_gone_to_other_fish_are_warned_of(local):
    load(local, HEADER + "2020,A,50,\n2020,B,50,\n")
    [warning] = load(local, "year,length_cm,age\n2020,50,4\n2020,50,5\n").warnings
    assert "The file has no sample" in warning
    load(local, HEADER + "2021,C,50,3\n" * 5)
    [warning] = load(local, HEADER + "2021,C,50,4\n" * 9).warnings
    assert warning.startswith("5 stored fish took the weight or age")


def test_an_edit_takes_a_month_or_a_year_as_an_import_does(local):
    load(local, HEADER + "2020,A,50,5\n")
    for typed, date in (("2020-05", "2020-05-16"), ("2020", None)):
        edit(local, 5, values={"date": typed})
        assert stored(local, "date") == [(date,)]
