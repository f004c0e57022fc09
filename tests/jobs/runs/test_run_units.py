import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import fishdb
from estimators.contract import Quantity
from estimators.units import InputFacts, RunFacts, basis_in, unit_in
from fishdb.cli.run_output import print_estimates
from fishdb.errors import InvalidInputError
from fishdb.report.figures import generic_charts
from fishdb.report.shown_run import ShownRun
from tests.fixtures.freeze import FOLDER
from tests.support import behind_our_back, cli, import_text, rows_of

CATCH = "year,1,2,3,4\n" + "".join(f"{2000 + n},{90 + n},70,{40 - n},20\n" for n in range(8))


def add_catch(archive):
    import_text(archive, "catch-at-age", CATCH, attributes={"multiplier": 1000, "fleet": "trawl"})


def vpa(archive, label, unit, per_kg=1, **parameters):
    if archive.datasets().empty:
        add_catch(archive)
        import_text(archive, "maturity", "age,proportion\n1,0\n2,0.5\n3,1\n4,1\n")
    weights = "age,weight\n" + "".join(f"{age},{0.7 * age * per_kg}\n" for age in range(1, 5))
    attributes = {"unit": unit} if unit else {}
    import_text(archive, "weight-at-age", weights, dataset=label, attributes=attributes)
    return archive.run(
        "vpa",
        stock="cod",
        label=label,
        inputs={"weights": label, "maturity": "default"},
        parameters={"terminal_f": 0.5, "m": 0.2, "f_bar_ages": [2, 3]} | parameters,
    )


def record(archive, text="year,SSB,Fbar,n_total\n2000,5,0.3,7\n2001,6,0.4,8\n", **options):
    Path("sam.csv").write_bytes(text.encode())
    return archive.record("sam.csv", stock="cod", model="sam", **options)


def panels(*runs, of):
    """Each axis label that starts with `of`, and the first value of each of its lines."""
    with behind_our_back("fishdb.sqlite") as connection:
        charts = list(
            generic_charts.of_several([ShownRun.find(connection, r.run_id) for r in runs])
        )
    labelled = (
        (" ".join(axes.get_ylabel().split()), axes)
        for chart in charts
        if chart.name.endswith("by-year")
        for axes in chart.draw().axes
    )
    return {
        label: [line.get_ydata()[0] for line in axes.lines]
        for label, axes in labelled
        if label.startswith(of)
    }


def test_every_quantity_of_a_run_has_its_unit_and_basis(archive):
    run = vpa(archive, "a", "Grams")
    found = {
        row[0]: row[1:]
        for row in rows_of(archive, "select quantity, unit, basis from run_quantities")
    }
    assert found == run.units
    assert set(found) == set(run.estimates["quantity"])
    assert found["ssb"] == ("g", None)
    assert found["n"] == ("fish", None)
    assert found["f_bar"] == ("per year", "mean of ages 2–3")
    assert found["convergence"] == ("", None)


def test_weights_with_no_unit_give_biomass_none(local):
    assert vpa(local, "a", None).units["ssb"] == (None, None)


def test_lengths_take_the_unit_of_the_tags(local):
    text = "tag,event,date,length\nA,release,2000-01-01,300\nA,recapture,2001-01-01,350\n"
    import_text(local, "tag-events", text, attributes={"length_unit": "mm"})
    units = local.run("tag-summary", stock="cod").units
    assert (units["growth"].unit, units["growth_rate"].unit) == ("mm", "mm per year")


def test_a_quantity_with_no_rule_has_its_declared_unit():
    assert Quantity("mean_age", "years", "").measure(RunFacts({}, {})) == ("years", None)


def test_a_rule_carries_a_source_runs_unit_and_basis():
    quantity = Quantity("blim", "", "", unit_in("base", "ssb"), basis_in("base", "ssb"))
    facts = RunFacts({}, {"base": [InputFacts("run", units={"ssb": ("t", "females")})]})
    assert quantity.measure(facts) == ("t", "females")


def test_rho_refuses_a_peel_in_another_unit(local):
    inputs = {"base": vpa(local, "a", "kg"), "peels": vpa(local, "b", "g", 1000, last_year=2006)}
    with pytest.raises(InvalidInputError, match="unit or basis of ssb"):
        local.run("retro", stock="cod", inputs=inputs)


def test_record_states_units_and_converts_nothing(local):
    run = record(local, units={"SSB": "tonnes"}, parameters={"f_bar_ages": [2, 4]})
    assert run.units == {
        "ssb": ("t", None),
        "f_bar": ("per year", "mean of ages 2–4"),
        "n_total": (None, None),
    }
    assert list(run.estimates.query("quantity == 'ssb'")["value"]) == [5, 6]


def test_record_refuses_a_unit_for_a_quantity_that_it_lacks(local):
    with pytest.raises(InvalidInputError, match="biomass"):
        record(local, units={"biomass": "t"})
    assert local.runs().empty


def test_record_keeps_its_file(local):
    run = record(local)
    query = "select name, bytes, run_id, is_kept from files"
    assert rows_of(local, query) == [("sam.csv", Path("sam.csv").stat().st_size, run.run_id, 1)]


def test_accepted_estimates_are_those_of_the_newest_accepted_version(archive):
    runs = [record(archive, units={"ssb": unit}) for unit in ("kg", "t", "lb")]
    for run in runs[:2]:
        archive.mark(run, "accepted")
    query = "select version, value, unit from accepted_estimates where quantity = 'ssb' order by 2"
    assert rows_of(archive, query) == [(2, 5, "t"), (2, 6, "t")]


def test_catches_are_in_fish_after_an_edit(archive):
    add_catch(archive)
    archive.edit("catch-at-age", stock="cod", where={"year": 2000, "age": 1}, values={"number": 5})
    query = "select fleet, fish from catches where year = 2000 and age < 3 order by age"
    assert rows_of(archive, query) == [("trawl", 5000), ("trawl", 70000)]


def test_the_cookbooks_form_of_a_time_is_right_to_the_second(archive):
    printed = record(archive).started_at
    hour_later = f"{printed[:11]}{int(printed[11:13]) + 1:02}:00:00Z"
    for time, count in ((printed, 1), (hour_later, 0)):
        written = time.replace("T", " ").replace("Z", "+00")
        assert len(archive.sql(f"select run_id from runs where started_at >= '{written}'")) == count


def test_diff_finds_no_move_between_grams_and_kilograms(local):
    rows = local.diff(vpa(local, "a", "kg"), vpa(local, "b", "g", 1000))
    assert rows.query("name == 'ssb'")[["part", "where"]].to_numpy().tolist() == [
        ["unit", "converted to kg"]
    ]
    assert rows.query("part == 'cell'")["relative_change"].abs().max() == 0


def test_diff_does_not_compare_what_it_cannot_convert(local):
    rows = local.diff(vpa(local, "a", "kg"), vpa(local, "b", None, 1000, f_bar_ages=[1, 3]))
    assert "estimate" not in set(rows["part"])
    assert list(rows.query("where == 'not compared'")["name"]) == ["f_bar", "ssb"]


def test_a_column_holds_one_unit(local):
    runs = [vpa(local, "a", "kg"), vpa(local, "b", "g", 1000), vpa(local, "c", None)]
    table = local.side_by_side(runs)
    assert table["ssb 2000 (kg)"][1] == pytest.approx(table["ssb 2000 (kg)"][0])
    assert list(table["ssb 2000 (unit not stated)"].notna()) == [False, False, True]
    assert table["n_total 2000"].notna().all()


def test_an_axis_holds_one_unit(local):
    runs = [vpa(local, "a", "t", 0.001), vpa(local, "b", "g", 1000), vpa(local, "c", None, 0.001)]
    tonnes = pytest.approx(runs[0].estimates.query("quantity == 'ssb'")["value"].iloc[0])
    assert panels(*runs, of="SSB") == {"SSB (t)": [tonnes] * 2, "SSB (unit not stated)": [tonnes]}


def test_mean_f_over_other_ages_is_drawn_apart(local):
    runs = [vpa(local, "a", "kg"), vpa(local, "b", "kg", f_bar_ages=[1, 3])]
    assert list(panels(*runs, of="Mean F")) == [
        "Mean F (per year, mean of ages 2–3)",
        "Mean F (per year, mean of ages 1–3)",
    ]


def test_printed_estimates_name_their_unit(local, capsys):
    run = record(local, units={"ssb": "t"})
    rows = run.estimates.astype(object)
    print_estimates(
        rows.where(rows.notna(), None).to_dict("records"), lambda name, _: run.units[name]
    )
    assert {"ssb: t", "n_total: unit not stated"} <= set(capsys.readouterr().out.splitlines())


def test_a_new_runs_results_are_printed_with_their_units(local):
    first = vpa(local, "tonnes", "t")
    lines = cli("run", "vpa", "--like", str(first.run_id)).stdout.splitlines()
    assert next(line for line in lines if line.startswith("ssb 2007")).endswith(" t")
    assert next(line for line in lines if line.startswith("f_bar 2007")).endswith("ages 2–3")


def upgraded_units(*damage):
    path = shutil.copy(FOLDER / "format-0001.sqlite", "old.sqlite")
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(";".join(damage))
    fishdb.upgrade(path)
    with fishdb.connect(path) as archive:
        query = """select distinct quantity, q.unit, q.basis, q.run_id is null
            from estimates left join run_quantities q using (run_id, quantity)"""
        rows = rows_of(archive, query)
    assert not any(row[3] for row in rows)
    return {row[:3] for row in rows}


def test_the_upgrade_states_the_units_of_old_runs():
    rows = upgraded_units()
    assert ("n", "fish", None) in rows
    assert any(name == "f_bar" and "mean of ages" in (basis or "") for name, _, basis in rows)
    assert ("recruitment", "fish", "age 1") in rows


def test_the_upgrade_remembers_the_units_of_an_estimator_that_is_gone():
    rename = "update {} set estimator = 'gone-' || estimator"
    assert ("n", "fish", None) in upgraded_units(
        *map(rename.format, ("stored_run", "stored_quantity"))
    )


def test_the_upgrade_survives_damaged_runs():
    rows = upgraded_units(
        "update stored_run set parameters = '{'",
        "update stored_run_input set dataset_id = 999 where dataset_id is not null",
    )
    assert ("f_bar", "per year", None) in rows
