"""From a stored assessment to advice, with what the assessment itself declares."""

import re

import pytest

from tests.support import CASES, cli, import_text, outside_file

DISCARDS, SURVEYED = (CASES / "advice" / name for name in ("dead-discards", "survey-year"))
MSY = {"curve": "beverton-holt", "replicates": 0}


def advise(archive, estimator, inputs=(), **parameters):
    inputs = {"assessment": "run:1", **dict(inputs)}
    return archive.run(estimator, stock="cod", inputs=inputs, parameters=parameters)


def points(run):
    rows = run.estimates.query("quantity == 'reference_point'")
    return dict(zip(rows["series"], rows["value"], strict=True))


def warned(archive, run):
    query = f"select code from run_warnings where run_id = {run.run_id} and level = 'warning'"
    return set(archive.sql(query)["code"])


def import_biology(archive, folder):
    for name in ("stock", "catch"):
        archive.import_file("weight-at-age", folder / "weights.csv", stock="cod", dataset=name)
    archive.import_file("maturity", folder / "maturity.csv", stock="cod")


@pytest.mark.parametrize(
    ("file", "years", "names"),
    [
        ("asap/atlantic-herring/asap3.rdat", 1, ["F30", "F40"]),
        ("asap/georges-bank-haddock/asap3.rdat", 1, ["F30", "F40"]),
        ("bam/red-grouper/bam.rdat", 3, ["F20", "F30", "F40"]),
        ("bam/red-snapper/bam.rdat.gz", 3, ["F20", "F30", "F40"]),
        ("bam/vermilion-snapper/bam.rdat", 3, ["F30", "F40"]),
    ],
)
def test_a_file_alone_gives_its_own_f_at_each_spr(local, file, years, names):
    theirs = points(local.record(outside_file(f"real/outputs/{file}"), stock="cod"))
    found = advise(local, "per-recruit")
    ours = points(found)
    assert [ours[name] for name in names] == pytest.approx([theirs[n] for n in names], rel=1e-3)
    assert found.parameters["average_years"] == years
    assert warned(local, found) <= {"doubtful-input"}


def test_red_snapper_yields_its_landings_in_pounds_whatever_datasets_the_stock_has(local):
    local.record(outside_file("real/outputs/bam/red-snapper/bam.rdat.gz"), stock="cod")
    import_biology(local, DISCARDS)
    import_text(local, "natural-mortality", "age,m\n1+,0.9\n")
    # The file's recruitment is constant, so its Fmsy is Fmax.
    each = advise(local, "per-recruit")
    at_fmax = each.estimates.query("series == 'Fmax'").set_index("quantity")["value"]
    assert at_fmax["reference_point"] == pytest.approx(0.1893, abs=1e-4)
    yields = 436_868.5 * at_fmax[["yield_per_recruit", "discards_per_recruit"]]
    assert list(yields) == pytest.approx([405_948, 728_151], rel=0.01)
    found = advise(local, "msy", bias_correction=True, **MSY)
    assert found.measure("reference_point", "MSY").unit == "lb"
    assert found.measure("reference_point", "SSBmsy").unit == "eggs (1E8)"
    assert warned(local, found) == {"flat-recruitment"}
    assert local.status().empty
    assert "benchmark-differs" in warned(local, advise(local, "per-recruit", m=0.3))
    named = advise(local, "forecast", {"catch_weights": "catch"})
    assert "catch-differs" in warned(local, named)
    assert not warned(local, advise(local, "forecast"))


def test_dead_discards_kill_but_are_not_yield(local):
    local.record(DISCARDS / "bam.rdat", stock="cod")
    import_biology(local, DISCARDS)
    found = advise(local, "msy", m=0.2, **MSY)
    assert points(found)["Fmsy"] == pytest.approx(0.1531, abs=1e-4)
    assert points(found)["MSY"] == pytest.approx(135_885, rel=1e-5)
    assert found.measure("reference_point", "MSY").unit == "lb"
    assert not warned(local, found)


def test_the_type_of_weight_is_the_basis_of_a_yield(local):
    local.record(DISCARDS / "bam.rdat", stock="cod")
    import_biology(local, DISCARDS)
    gutted = {"dataset": "gutted", "attributes": {"weight_type": "gutted"}}
    local.import_file("weight-at-age", DISCARDS / "weights.csv", stock="cod", **gutted)
    inputs = {"catch_weights": "gutted"}
    assert str(advise(local, "forecast", inputs, m=0.2).measure("catch")) == "t, gutted weight"
    whole = advise(local, "forecast", inputs, m=0.2, whole_per_gutted=1.2)
    assert "catch 2022 (t, whole weight)" in whole.catch_options


def assess(archive, **inputs):
    archive.import_file("catch-at-age", SURVEYED / "catch.csv", stock="cod")
    archive.import_file("index", SURVEYED / "survey.csv", stock="cod", attributes={"timing": 0})
    archive.import_file("reference-points", SURVEYED / "points.csv", stock="cod")
    import_biology(archive, SURVEYED)
    parameters = {"m": 0.2, "f_bar_ages": "2-4"}
    archive.run("state-space", stock="cod", inputs=inputs, parameters=parameters)


def test_a_forecast_assumes_the_recruits_that_no_index_saw(local):
    assess(local)
    found = advise(local, "forecast", recruitment=100_000)
    values = found.estimates.groupby("quantity")["value"]
    assert list(values.get_group("recruits")) == [100_000] * 3
    assert values.get_group("advised_catch").item() == pytest.approx(152_236, rel=1e-4)
    assert not warned(local, found)


def test_the_options_state_an_ssb_in_eggs(local):
    eggs = {"dataset": "eggs", "attributes": {"unit": "eggs"}}
    local.import_file("weight-at-age", SURVEYED / "eggs.csv", stock="cod", **eggs)
    assess(local, weights="eggs")
    ran = cli("run", "forecast", "--stock", "cod", "--input", "assessment=run:1")
    assert re.search(r"Catch: kg. Mean F: .*\. SSB: eggs\.", ran.stdout)
