"""`record`: what is stored with another program's results, and how they stand beside ours."""

import re
from pathlib import Path

import pandas as pd
import pytest

from fishdb import InvalidInputError
from measures import Measure
from tests.formats.results import output_samples as samples
from tests.jobs.runs.test_run_units import panels, vpa
from tests.support import ROOT, cli, outside_file, rows_of


def record(archive, text, name="fit.txt", stock="cod", **options):
    Path(name).write_bytes(text.encode())
    return archive.record(name, stock=stock, **options)


def levels(archive):
    return set(rows_of(archive, "select code, level from run_warnings"))


def test_the_command_needs_no_model_for_a_programs_own_files(local):
    Path("fit").mkdir()
    Path("fit/a.rdat").write_text(samples.ASAP)
    assert cli("record", "fit", "--stock", "cod", "--first-age", "0").returncode == 0
    assert local.get_run("cod/ASAP").estimates.age.min() == 0


def test_a_plain_table_needs_a_model(local):
    with pytest.raises(InvalidInputError, match="Give model="):
        record(local, "year,ssb\n2000,5\n")


def test_a_data_frame_is_refused_with_what_to_do(local):
    with pytest.raises(InvalidInputError, match=r"not a DataFrame.*to_csv"):
        local.record(pd.DataFrame({"year": [2000], "ssb": [5]}), stock="cod", model="other")


def test_the_files_come_back_byte_for_byte(local):
    files = {
        "a.rdat": samples.ASAP.encode(),
        "a.std": samples.ASAP_STD.replace("\n", "\r\n").encode(),
    }
    for name, content in files.items():
        Path(name).write_bytes(content)
    local.record("a.rdat", stock="cod")
    assert cli("export", "file", "--run", "cod/ASAP", "-o", "back").returncode == 0
    assert {path.name: path.read_bytes() for path in Path("back").iterdir()} == files


def test_how_a_file_was_read_is_only_noted(local):
    record(local, "Title\nyear;ssb;ssb_log_sd\n2000;5,5;0,1\n2001;-999;\n", model="other")
    assert levels(local) == {("as-read", "note")}


def test_a_fit_that_did_not_converge_is_stored_with_a_warning(local):
    record(local, samples.REPORT.replace("0.0001", "0.2"))
    assert ("not-converged", "warning") in levels(local)


def test_units_left_to_convention_are_not_guessed(local):
    run = record(local, samples.ASAP, units={"ssb": "t"})
    assert (run.units["ssb"], run.units["n"]) == (Measure("t"), Measure())
    assert any(
        "--unit n=thousands" in text
        for (text,) in rows_of(local, "select message from run_warnings")
    )


def test_a_unit_that_gainsays_the_file_is_refused(local):
    with pytest.raises(InvalidInputError, match="gives ssb in t, but units says kg"):
        record(local, "year,SSB (t)\n2000,5\n", model="other", units={"ssb": "kg"})
    assert local.runs().empty


def test_a_unit_may_repeat_the_files_in_another_spelling(local):
    assert record(local, samples.BEAUFORT, units={"ssb": "tonnes"}).units["ssb"] == Measure("t")


@pytest.mark.parametrize("ages", [[1, 4], [1.0, 4.0], (1, 4), "1-4", "1:4", "1,4"])
def test_the_ages_of_f_bar_become_its_basis_however_they_are_typed(local, ages):
    run = record(local, "year,fbar\n2000,0.3\n", model="other", parameters={"f_bar_ages": ages})
    assert run.units["f_bar"] == Measure("per year", "mean of ages 1–4")


def test_ages_that_gainsay_the_file_are_refused(local):
    with pytest.raises(InvalidInputError, match="but f_bar_ages says"):
        record(local, samples.SAM, parameters={"f_bar_ages": "3-5"})


def test_exported_estimates_are_recorded_with_their_units_and_bases(local):
    run = vpa(local, "ours", "kg", more_f_bar_ages=[[1, 2]])
    local.export("estimates", "out.csv", run=run.run_id)
    copy = local.record("out.csv", stock="cod", model="copy")
    for name in ("ssb", "n", "f_bar"):
        assert copy.units[name] == run.units[name]
    assert copy.units["f_bar"].basis == "mean of ages 2–3"


def test_the_two_vermilion_snappers_have_an_axis_each(local):
    runs = [
        local.record(outside_file(f"real/outputs/{name}"), stock="cod")
        for name in ("ss3/gulf-vermilion-snapper", "bam/vermilion-snapper")
    ]
    assert list(panels(*runs, of="SSB")) == [
        "SSB ÷ 1,000,000,000 (unit not stated, spawning output)",
        "SSB (1e12 eggs)",
    ]


def test_a_recorded_run_in_tonnes_joins_ours_in_kg(local):
    ours, theirs = vpa(local, "ours", "kg"), record(local, samples.BEAUFORT)
    drawn = panels(ours, theirs, of="SSB")
    assert list(drawn) == ["SSB (t)"]
    assert drawn["SSB (t)"][1] == 500_000


def test_the_cookbook_lists_each_stocks_last_accepted_ssb(archive):
    archive.mark(ours := vpa(archive, "ours", "kg"), "accepted")
    fits = {"bam": samples.BEAUFORT, "sag": samples.STANDARD_GRAPHS, "ss3": samples.REPORT}
    for stock, text in fits.items():
        archive.add_stock(stock)
        archive.mark(record(archive, samples.SAM, stock=stock), "accepted")
        archive.mark(record(archive, text, stock=stock), "accepted")
        record(archive, samples.ASAP, stock=stock)
    page = (ROOT / "docs" / "sql.md").read_text(encoding="utf-8")
    query = re.search(r"(?s)last SSB.*?```sql\n(.*?)```", page)[1]
    last = ours.estimates.query("quantity == 'ssb' and year == 2007").value.item()
    assert [row[:1] + row[3:6] for row in rows_of(archive, query)] == [
        ("bam", 2001, 400, "t"),
        ("cod", 2007, last, "kg"),
        ("sag", 2000, 500, "t"),
        ("ss3", 2001, 400, None),
    ]


def test_a_reference_point_has_the_measure_of_its_quantity(local):
    run = record(
        local,
        samples.ASAP.replace("M.age", "SR.parms = list(SR.S0 = 9), M.age"),
        units={"ssb": "t"},
    )
    assert run.units["reference_point:F40"] == Measure("per year", "mean of ages 2–3")
    assert run.units["reference_point:SSB0"] == Measure("t")


def test_beauforts_msy_is_in_the_unit_of_its_landings(local):
    run = record(local, samples.BEAUFORT.replace("Fmsy =", "msy.klb = 7, Fmsy ="))
    assert run.units["reference_point:MSY"] == Measure("1000 lb")


def test_ss3s_fmsy_is_no_ratio_where_its_yearly_f_is(local):
    run = record(local, samples.REPORT.replace("_abs_F", "(F)/(Fmsy)"))
    assert run.units["reference_point:Fmsy"] == Measure("", "share of biomass caught")


def test_a_table_gives_each_reference_point_its_own_unit(local):
    text = (
        "quantity,series,value,unit\nreference_point,Fmsy,0.3,per year\nreference_point,Blim,5,t\n"
    )
    run = record(local, text, model="other")
    assert [run.units[f"reference_point:{name}"].unit for name in ("Fmsy", "Blim")] == [
        "per year",
        "t",
    ]


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("year,Fbar (%)\n2000,23\n", {}),
        ("year,Fbar %\n2000,23\n", {}),
        ("quantity,year,value,unit\nFbar,2000,23,percent\n", {}),
        ("year,Fbar\n2000,23\n", {"f_bar": "%"}),
    ],
)
def test_an_f_in_percent_is_refused(local, text, units):
    with pytest.raises(InvalidInputError, match=r"fit\.txt: .* is a rate per year"):
        record(local, text, model="other", units=units)


def test_a_refusal_advises_only_options_that_record_has(local):
    with pytest.raises(InvalidInputError, match="stands among the rows") as refusal:
        record(local, "year,ssb,n\n2000,5,1\nnew survey\n2001,6,1\n", model="other")
    assert "--" not in str(refusal.value)


def differences(archive, *texts):
    runs = [record(archive, text, model="other") for text in texts]
    return archive.diff(*runs).query("part in ('unit', 'estimate')")


def test_diff_compares_each_reference_point_in_its_own_unit(local):
    table = "quantity,series,value,unit\nreference_point,R0,{}\nreference_point,MSY,{}\n"
    rows = differences(local, table.format("27,", "2,kt"), table.format("7000,fish", "3000,t"))
    assert rows[["part", "name", "where"]].to_numpy().tolist() == [
        ["unit", "reference_point:MSY", "converted to kt"],
        ["estimate", "reference_point:MSY", "1 of 1 moved, most at MSY"],
        ["unit", "reference_point:R0", "not compared"],
    ]
    assert rows["relative_change"].dropna().tolist() == [0.5]


def test_diff_compares_a_quantity_however_it_is_spelled(local):
    rows = differences(local, "year,Catch\n2000,4\n", "year,catch\n2000,5\n")
    assert rows[["name", "relative_change"]].to_numpy().tolist() == [["Catch", 0.25]]


def test_recruits_of_different_ages_are_not_compared(local):
    rows = differences(local, "year,R(age 0)\n2000,9\n", "year,R(age 1)\n2000,5\n")
    assert rows["where"].tolist() == ["not compared"]


def test_recruits_of_our_models_age_are_compared_with_its_own(local):
    ours = vpa(local, "ours", "kg")
    theirs = record(
        local, "year,rec (fish)\n2000,5\n", model="other", parameters={"recruitment_age": 1}
    )
    assert ours.units["recruitment"] == theirs.units["recruitment"] == Measure("fish", "age 1")


def test_a_recruitment_age_that_gainsays_the_file_is_refused(local):
    with pytest.raises(InvalidInputError, match="of age 1, but recruitment_age says 2"):
        record(local, samples.SAM, parameters={"recruitment_age": 2})


@pytest.mark.parametrize(("fmsy", "point"), [("0.3", Measure()), ("1", Measure("", "F/FMSY"))])
def test_fmsy_is_a_ratio_to_itself_only_if_it_is_one(local, fmsy, point):
    text = samples.STANDARD_GRAPHS.replace(">F<", ">F/FMSY<").replace("<Fage>2-4</Fage>", "")
    run = record(local, text.replace(">0.3<", f">{fmsy}<"))
    assert run.units["f_reported"] == Measure("", "F/FMSY")
    assert run.units.get("reference_point:Fmsy", Measure()) == point


def test_a_female_ssb_of_standard_graphs_is_ssb_on_that_basis(local):
    run = record(local, samples.STANDARD_GRAPHS.replace(">SSB<", ">Female SSB<"))
    assert run.units["ssb"] == Measure("t", "females")


def test_standard_graphs_y_is_per_year(local):
    unit = "<FishingPressureUnits>y</FishingPressureUnits><Fage>"
    text = samples.STANDARD_GRAPHS.replace(">F<", ">Weighted F<").replace("<Fage>", unit)
    assert record(local, text).units["f_reported"].unit == "per year"


def test_diff_counts_the_points_of_one_run_alone_in_one_row(local):
    table = "quantity,series,value,unit\nreference_point,MSY,2,t\n"
    rows = differences(local, table, table + "reference_point,B0,9,t\nreference_point,R0,3,fish\n")
    assert rows[["name", "first", "second"]].to_numpy().tolist() == [["reference_point", 0, 2]]
