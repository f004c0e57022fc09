import re

import pandas as pd
import pytest

from fishdb.report.pages.named_figures import page_of_runs
from tests.report.test_advice_figures import page_of
from tests.support import SEED_DATA, behind_our_back
from tests.web.test_runs import addresses_in, downloaded, record, vpa

BAM = SEED_DATA.parent / "tests/cases/status/bam.rdat"
MEAN_F = pd.DataFrame({"quantity": ["f_bar"], "year": 2000, "value": 0.3})


def marked(site, address):
    return re.findall(r'title="differs">([^<]+)', site.get(address).text)


def differences(archive, location, *ids):
    """The parameters that differ, by `diff` and by the report."""
    with behind_our_back(location) as connection:
        table = page_of_runs(connection, ids).sections[0].blocks[0]
    of_run = {"run id", "run name", "estimator", "revision"}
    in_report = {name for name in table.columns if name not in of_run and " input" not in name}
    return set(archive.diff(*ids).query("part == 'parameter'")["name"]), in_report


@pytest.mark.parametrize("ages", ["2-4", "2:4", [2.0, 4.0], "[2, 4]"])
def test_one_range_of_ages_is_no_difference_however_it_is_written(site, red_drum, db, ages):
    vpa(red_drum, label="ours")
    red_drum.run("vpa", stock="cod", parameters={"terminal_f": 0.5, "f_bar_ages": [2, 4]})
    record(red_drum, MEAN_F, parameters={"f_bar_ages": ages})
    assert marked(site, "/compare?run=2&run=3")[:1] == ["terminal_f"]
    assert "f_bar_ages" not in marked(site, "/compare?run=2&run=3")
    assert differences(red_drum, db, 2, 3) == ({"terminal_f"},) * 2
    # Ours took its ages by default, and they are others.
    assert differences(red_drum, db, 1, 3) == ({"terminal_f", "f_bar_ages"},) * 2


def test_settings_from_a_file_are_compared_and_called_the_files(site, archive, db):
    archive.record(BAM, stock="cod", parameters={"note": "x"})
    record(archive, MEAN_F, parameters={"status_years": 1, "note": "x"})
    rows = {r["name"]: r for r in downloaded(site, "/compare?run=1&run=2&download=parameters.csv")}
    assert (rows["status_years"]["run 1"], rows["status_years"]["run 2"]) == ("3", "1")
    assert "status_years" in marked(site, "/compare?run=1&run=2")
    assert "note" not in marked(site, "/compare?run=1&run=2")
    set_by = {r["name"]: r["set_by"] for r in downloaded(site, "/runs/1?download=parameters.csv")}
    assert (set_by["status_years"], set_by["note"]) == ("the file", "the user")
    (section,) = (each for each in page_of(1, db).sections if each.anchor == "inputs")
    assert ["status_years", "3", "the file"] in section.blocks[0].rows


@pytest.mark.parametrize("order", ["run=1&run=2", "run=2&run=1"])
def test_the_link_to_the_data_marks_all_that_changed_between_the_runs(site, red_drum, order):
    def edit(year):
        where = {"year": year, "age": 2}
        red_drum.edit("catch-at-age", stock="cod", where=where, values={"number": year * 10})

    edit(1995)
    vpa(red_drum)
    for year in (1996, 1997, 1998):
        edit(year)
    vpa(red_drum)
    edit(1999)
    earlier, later = sorted(addresses_in(site.get(f"/compare?{order}"), "^/dataset.*catch-at-age"))
    changed = r'changed"[^>]*title="was[^>]*><a[^>]*>([0-9,]+)'
    assert re.findall(changed, site.get(later).text) == ["19,960", "19,970", "19,980"]
    assert re.findall(changed, site.get(earlier).text) == []


def test_estimates_are_shown_in_one_unit_with_their_differences(site, archive):
    for label, value, unit in (("a", 4000, "kg"), ("b", 5, "t"), ("c", 7, "eggs")):
        given = pd.DataFrame({"quantity": ["ssb"], "year": 2000, "value": value})
        record(archive, given, units={"ssb": unit}, label=label)
    address = "/compare?run=1&run=2&run=3"
    (row,) = downloaded(site, f"{address}&download=side-by-side.csv")
    assert {name: float(text) for name, text in row.items() if text} == {
        "year": 2000,
        "run 1 (kg)": 4000,
        "run 2 (t)": 5,
        "run 3 (eggs)": 7,
        "run 2 converted (kg)": 5000,
        "run 2 − run 1 (kg)": 1000,
        "run 2 − run 1 (%)": 25,
    }
    page = site.get(address).text
    assert ">run 2: b (kg)</th>" in page and "(t)</th>" not in page
    assert "Run 2 was converted from t to kg. Run 3 differs from run 1 in unit" in page


def test_a_line_by_age_has_its_runs_name_though_it_is_drawn_apart(site, archive):
    given = pd.DataFrame({"quantity": "n", "year": [2000, 2001], "age": 1, "value": 5})
    record(archive, given, units={"n": "thousands"}, label="stated")
    record(archive, given, label="bare")
    figures = addresses_in(site.get("/compare?run=1&run=2"), r"\.svg\?")
    names = [re.findall(">(stated|bare)<", site.get(each).text) for each in figures]
    assert names == [["stated"], ["bare"]]


def test_ticks_are_kept_on_turning_the_page(site, archive, monkeypatch):
    monkeypatch.setattr("fishdb.web.pages.runs.PAGE_ROWS", 2)
    for label in "abcde":
        record(archive, MEAN_F, label=label)
    assert 'form="chosen" name="runs_page" value="2">Next' in site.get("/runs").text
    page = site.get("/runs?run=5&run=2&runs_page=2").text
    boxes = re.findall(r'name="run" value="(\d)" form="chosen"[^>]*?( checked)?>', page)
    assert boxes == [("3", ""), ("2", " checked"), ("5", " checked")]
    assert 'value="1">Previous' in page and 'value="3">Next' in page
