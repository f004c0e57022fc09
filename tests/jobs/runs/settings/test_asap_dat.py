"""`run multi-fleet --settings FILE.dat` takes settings from the file, and data from the archive."""

import json
from pathlib import Path

import numpy as np
import pytest

from fishdb.errors import InvalidInputError
from fishdb.jobs.runs import running
from fishdb.jobs.runs.running import RunRequest
from tests.formats.stocks.simulated_asap import sections, write
from tests.support import ROOT, everything, import_text


@pytest.fixture
def cod(local):
    local.import_file("asap", write(), stock="cod")
    return local


def fit(archive, file="simulated.dat", **options):
    return archive.run("multi-fleet", stock="cod", settings=file, **options)


def planned(archive, file="simulated.dat", **options):
    with archive._database.reading() as connection:
        request = RunRequest("multi-fleet", stock="cod", settings=file, **options)
        return running.plan(connection, request)[0]


def values(run, quantity):
    return run.estimates.query("quantity == @quantity").value.to_numpy()


def indices_of(run):
    return [each.name for each in run.inputs if each.role == "index"]


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {as_toml(v)}" for k, v in value.items()) + "}"
    return json.dumps(value)


def test_the_settings_become_parameters_by_name(cod):
    run = planned(cod)
    expected = {
        "f_bar_ages": [3, 4],
        "selectivity_blocks": {
            "Trawl": {"2001-2008": "block 1", "2009-2015": "block 2"},
            "Hooks": {"2001-2015": "block 3"},
        },
        "selectivity": {"block 1": "logistic", "block 2": "logistic", "block 3": "by-age"},
        "selectivity_fixed": {"block 3": {"4": 1, "5": 1}},
        "selectivity_penalty": {"block 1": {"midpoint": [1, 0.5]}},
        "index_selectivity": {"Spring": "logistic", "Winter": "logistic"},
        "index_month": {"Winter": 0},
        "recruit_cv": {"2001-2014": 0.5, "2015": 0.3},
        "unfished_recruits": 1000,
        "estimate_steepness": False,
    }
    assert {name: run.parameters[name] for name in expected} == expected
    (note,) = run.notes
    assert note.level == "note"
    assert "switches off Old" in note.message and "index_month does: Winter 0" in note.message


def test_the_first_age_moves_the_ages_and_not_the_fit(cod):
    cod.add_stock("young")
    cod.import_file("asap", "simulated.dat", stock="young", first_age=0)
    young = cod.run("multi-fleet", stock="young", settings="simulated.dat")
    assert young.given["f_bar_ages"] == [2, 3]
    assert young.given["selectivity_start"]["block 1"] == {"midpoint": 1, "width": 0.6}
    assert young.given["selectivity_fixed"] == {"block 3": {"3": 1, "4": 1}}
    assert values(young, "ssb") == pytest.approx(values(fit(cod), "ssb"), rel=1e-6)


def test_units_scale_the_numbers_and_not_the_fit(cod):
    """ASAP knows no units: with tonnes over kilograms, its numbers are thousands."""
    changed = {"last_guesses": [1, 1000, 1, 5, 0], "curve_penalties": [0, 1, 5, 0.1]}
    changed |= {"numbers_penalty": [1, 0.3], "q_penalties": [1, 1, 1, 0.2, 0.2, 0.2] * 2}
    plain = fit(cod, write(**changed))
    for kind, attributes in [
        ("annual-catch", {"unit": "t"}),
        ("weight-at-age", {"unit": "kg"}),
        ("catch-at-age", {"multiplier": 1000}),
    ]:
        for name in cod.datasets(kind=kind).dataset:
            cod.set_dataset(kind, attributes, stock="cod", dataset=name)
    cod.refresh()
    cod.add_stock("ling")
    attributes = {"multiplier": 1000, "unit": "kg"}
    cod.import_file("asap", "simulated.dat", stock="ling", attributes=attributes)
    imported = cod.run("multi-fleet", stock="ling", settings="simulated.dat")
    for scaled in (cod.get_run("cod/multi-fleet@2"), fit(cod), imported):
        for quantity, factor in (("f_bar", 1), ("recruitment", 1000)):
            assert values(scaled, quantity) == pytest.approx(factor * values(plain, quantity), 1e-5)


def test_a_run_that_lacks_data_of_the_files_fit_warns(cod):
    (note,) = planned(cod, inputs={"released": ""}).notes
    assert note.level == "warning" and "lacks the share released by Hooks" in note.message


def test_an_edited_catch_changes_the_refreshed_fit_and_the_first_run_replays(cod):
    first = fit(cod)
    Path("simulated.dat").unlink()
    weight = cod.read("annual-catch", stock="cod", dataset="Trawl").weight.iloc[-1]
    edit = {"where": {"year": 2015}, "values": {"weight": 2 * weight}, "message": "late reports"}
    cod.edit("annual-catch", stock="cod", dataset="Trawl", **edit)
    cod.refresh()
    second = cod.get_run("cod/multi-fleet@2")
    assert values(second, "f_bar")[-1] > 1.3 * values(first, "f_bar")[-1]
    assert second.given == first.given
    assert cod.replay(first.run_id).matches


def test_the_data_in_the_settings_file_change_nothing(cod):
    data = sections()
    doubled = (
        "m",
        "weights",
        "catch",
        "discards",
        "catch cv",
        "discard cv",
        "catch n",
        "discard n",
    )
    halved = ("maturity", "spawning time", "released", "release mortality")
    changed = {name: 2 * np.array(data[name]) for name in doubled}
    changed |= {name: np.array(data[name]) / 2 for name in halved}
    data["indices"][:, 1:] *= 3
    first = fit(cod)
    write(indices=data["indices"], is_fecundity=[1], **changed)
    assert fit(cod).sha256 == first.sha256


def test_the_stored_parameters_as_toml_give_the_same_run(cod):
    first = fit(cod)
    for parameters in (first.given, first.parameters):
        lines = [f"{k} = {as_toml(v)}\n" for k, v in parameters.items() if v is not None]
        Path("same.toml").write_text("".join(lines))
        assert fit(cod, "same.toml").estimates.equals(first.estimates)


def test_an_index_that_the_file_switches_off_stays_out_after_a_refresh(cod):
    first = fit(cod, write(used=[1, 0, 0]))
    assert indices_of(first) == ["Spring"]
    cod.edit(
        "index",
        stock="cod",
        dataset="Spring",
        where={"year": 2015},
        values={"cv": 0.4},
        message="x",
    )
    cod.refresh()
    assert indices_of(cod.get_run("cod/multi-fleet@2")) == ["Spring"]


def test_set_wins_over_the_file_and_the_file_over_a_past_run(cod):
    past = fit(cod, parameters={"steepness": 0.8, "first_f_penalty": [1, 0.5]})
    assert past.parameters["steepness"] == 0.8
    again = planned(cod, like=past.run_id).parameters
    assert again["steepness"] == 1 and "first_f_penalty" not in again


def test_only_the_years_with_no_cv_get_asaps_100(local):
    cvs = sections()["catch cv"]
    cvs[[0, 1, 5], 1] = 0
    local.import_file("asap", write(catch_cv=cvs), stock="cod")
    assert planned(local).parameters["catch_cv"] == {"Hooks": {"2001-2002": 100, "2006": 100}}


def test_a_month_that_is_not_the_stored_timing_is_a_warning(cod):
    (warning,) = planned(cod, write(months=[7, -1, 1])).notes
    assert warning.level == "warning"
    assert "Spring (month 7, timing 0.25)" in warning.message


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (
            {"names": ["Nets", "Hooks", "Spring", "Winter", "Old"]},
            "its fleets are Nets.*of .*Trawl",
        ),
        ({"names": ["Trawl", "Hooks", "May", "Winter", "Old"]}, "it fits May.*run's Spring"),
        ({"used": [1, 1, 1]}, "it fits Old, which the run does not have.*Spring,Winter,Old"),
        ({"forms": [2, 2, 4]}, "the selectivity of block 3 is 4"),
        ({"blocks": [[1] * 15, [4] * 15]}, "the block of Hooks in 2001 is 4"),
        ({"links": [3, -1, -1]}, "the fleet of Spring is 3"),
        ({"mean_F": [3, 6, 1]}, "an age of the mean F is 6"),
        ({"last_guesses": [1, 1000, 1.5, 5, 0]}, "steepness cannot be 1.5"),
        ({"last_guesses": [1, 1000]}, r"line \d+: the file ends before the settings"),
    ],
)
def test_a_file_that_does_not_suit_is_refused(cod, changed, fault):
    before = everything("fishdb.sqlite")
    with pytest.raises(InvalidInputError, match=f"^other.dat.*{fault}"):
        fit(cod, write("other.dat", **changed))
    assert everything("fishdb.sqlite") == before


def test_other_years_are_refused_unless_the_run_says_which(cod):
    import_text(cod, "annual-catch", "year,weight\n2016,300\n", dataset="Trawl")
    with pytest.raises(InvalidInputError, match=r"years are 2001–2015, but.*2001–2016.*last_year"):
        fit(cod)
    assert len(values(fit(cod, parameters={"last_year": 2015}), "ssb")) == 15


def test_other_ages_are_refused(cod):
    for kind in ("catch-at-age", "weight-at-age", "maturity"):
        for name in cod.datasets(kind=kind).dataset:
            options = {"where": {"age": 1}, "delete": True, "every": True, "message": "too young"}
            cod.edit(kind, stock="cod", dataset=name, **options)
    with pytest.raises(InvalidInputError, match=r"it has 5 ages, but the run's data have 4 \(2–5"):
        fit(cod)


def test_a_fleet_without_its_cvs_is_not_fitted_as_if_it_had_them(cod):
    cod.retire_dataset("catch-precision", stock="cod", dataset="Trawl", message="as in 0.2")
    with pytest.raises(InvalidInputError, match=r"no catch-precision dataset for Trawl. Import"):
        fit(cod)
    own = {"catch_cv": 0.05, "catch_sample_size": 80}
    assert planned(cod, parameters=own).parameters["catch_cv"] == 0.05


def test_each_programs_file_suits_one_estimator(cod):
    with pytest.raises(InvalidInputError, match="ASAP, which suits multi-fleet, not scca"):
        cod.run("scca", stock="cod", settings="simulated.dat")
    with pytest.raises(InvalidInputError, match="SAM, which suits state-space, not multi-fleet"):
        fit(cod, ROOT / "tests/cases/fits/survey-year/model.cfg")
