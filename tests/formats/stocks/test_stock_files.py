import json
from pathlib import Path

import pytest

import fishdb
from tests.formats import samples
from tests.support import cli, import_text, outside_file, rows_of


def facts_of(folder):
    path = outside_file(f"real/{folder}")
    return path, json.loads((path / "facts.json").read_text())


@pytest.mark.parametrize("stock", ["her_irlw", "mackerel", "nscod", "nshaddock", "nsher"])
def test_real_lowestoft_folders_agree_with_their_facts(local, stock):
    folder, facts = facts_of(f"lowestoft/{stock}")
    assert local.import_file("lowestoft", folder, stock="cod").revision == 1
    catch = local.read("catch-at-age", stock="cod").set_index(["year", "age"])
    assert [*zip(catch.index.min(), catch.index.max(), strict=True)] == [
        tuple(facts["years"]),
        tuple(facts["ages"]),
    ]
    assert (catch.number.sum(), (catch.number == 0).sum()) == (
        pytest.approx(facts["catch_sum"]),
        facts["catch_zero_cells"],
    )
    assert all(
        catch.number[cell["year"], cell["age"]] == cell["catch"] for cell in facts["spot_cells"]
    )
    assert (
        local.read("natural-mortality", stock="cod").iloc[0][["year", "age", "m"]].to_dict()
        == facts["m_first_age"]
    )
    assert local.read("maturity", stock="cod").iloc[0].notna().all()
    fleets = facts["surveys"]["fleets"] if facts["surveys"] else []
    assert len(local.datasets(kind="index")) == len(fleets)
    for fleet in fleets:
        index = local.read("index", stock="cod", dataset=fleet["name"])
        effort, *cells = fleet["first_row"][: fleet["expected_per_row"]]
        assert index.value[index.year == fleet["years"][0]].tolist() == [
            cell / effort for cell in cells if cell >= 0
        ]
        assert (
            len(index)
            == (fleet["years"][1] - fleet["years"][0] + 1) * len(cells) - fleet["negative_cells"]
        )
        assert index.attrs["timing"] == pytest.approx(sum(fleet["timing"]) / 2)
        assert index.age.isna().all() == (fleet["ages"] == [-1, -1])
    if "index_file" in facts:
        assert (
            local.import_file(
                "lowestoft", folder / facts["index_file"]["file"], stock="cod"
            ).revision
            is None
        )
    local.export("lowestoft", "out", stock="cod")
    assert local.import_file("lowestoft", "out", stock="cod", replace=True).revision is None


@pytest.mark.parametrize("name", ["ex1_SNEMAYT", "ex5_summerflounder"])
def test_real_asap_files_agree_with_their_facts(local, name):
    folder, facts = facts_of(f"asap/{name}")
    local.import_file("asap", folder / facts["file"], stock="cod")
    for fleet in facts["fleets"]:
        assert local.read(
            "catch-at-age", stock="cod", dataset=fleet["name"]
        ).number.sum() == pytest.approx(fleet["catch_at_age_sum"])
        assert local.read(
            "annual-catch", stock="cod", dataset=fleet["name"]
        ).weight.sum() == pytest.approx(fleet["total_catch_weight"])
    for index in facts["indices"]:
        rows = local.read("index", stock="cod", dataset=index["name"])
        assert (len(rows), rows.attrs["timing"]) == (
            index["years_with_positive_value"],
            (index["month"] - 1) / 12,
        )
        assert index["last_row"][1] in (-999, rows.value.iloc[-1])
    spot = facts["spot_cell"]
    assert (
        local.read("catch-at-age", stock="cod", dataset=facts["fleets"][0]["name"])
        .set_index(["year", "age"])
        .number[spot["year"], spot["age"]]
        == spot["catch"]
    )
    assert local.read("natural-mortality", stock="cod").m[0] == facts["m_first_year_first_age"]
    assert local.read("maturity", stock="cod").f_before_spawning[0] == facts["spawn_fraction"]


def test_the_real_stock_synthesis_file_agrees_with_its_facts(local):
    folder, facts = facts_of("ss3/vermilion")
    local.import_file("ss3", folder / facts["file"], stock="cod")
    for fleet in facts["fleets"]:
        column = "weight" if fleet["catch_units"] == "biomass" else "number"
        is_bycatch = fleet["type"] == 2
        query = f"""select (select coalesce(sum({column}), 0) from annual_catch where dataset = :name),
            (select count(*) from indices where dataset = :name),
            (select count(distinct year) from age_composition where dataset = :name)"""
        assert rows_of(local, query, name=fleet["name"]) == [
            (
                pytest.approx(0 if is_bycatch else fleet["total_catch"]),
                fleet["index_rows"],
                fleet["age_comp_rows"],
            )
        ]
    query = "select frequency, sample_size from age_composition where dataset = 'CM_E' and year = 1995 and age = 3"
    assert rows_of(local, query) == [(facts["spot_cell"]["value"], facts["spot_cell"]["nsamp"])]


def test_real_age_compositions_import_unchanged(local):
    folder = outside_file("real/age-compositions")
    for fleet in ("general_rec", "handline", "headboat", "trap_survey"):
        local.import_file(
            "age-composition", folder / f"vermilion_snapper_{fleet}.csv", stock="cod", dataset=fleet
        )
    totals = local.sql(
        "select sum(frequency) as total, min(sample_size) as fish from age_composition group by dataset, year"
    )
    assert totals.total.between(0.99, 1.01).all()
    assert totals.fish.notna().all()
    assert (
        local.import_file(
            "natural-mortality", folder / "vermilion_snapper_natural_mortality.csv", stock="cod"
        ).added
        == 12
    )


def test_four_commands_take_cod_to_a_fit_with_ssb():
    folder = outside_file("real/lowestoft/nscod")
    inputs = ["--input", "index=*", "--input", "weights=stock", "--input", "maturity=default"]
    for arguments in (
        ["init"],
        ["stock", "add", "cod"],
        ["import", "lowestoft", folder, "--stock", "cod"],
    ):
        assert cli(*arguments).returncode == 0
    (run,) = json.loads(
        cli(
            "run", "scca", "--stock", "cod", *inputs, "--set", "flat_from=5", "--format", "json"
        ).stdout
    )
    assert {warning["code"] for warning in run["warnings"]} == {
        "dropped",
        "survey-year",
        "catch-misfit",
    }
    with fishdb.connect() as archive:
        assert (
            archive.get_run(1).estimates.query("quantity == 'ssb'").value.between(2e4, 4e5).sum()
            == 52
        )


def test_an_index_file_finds_its_files_only_beside_it(local):
    Path("CANUM.DAT").write_text(samples.LOWESTOFT_TABLE)
    Path("tuning.dat").write_text(samples.LOWESTOFT_SURVEYS)
    names = ["****", r"C:\Users\someone\canum.dat", "/etc/hostname", *["****"] * 7, "tuning.dat"]
    change = import_text(local, "lowestoft", "\n".join(["Index", "1", *names]), plus_group=False)
    assert "hostname is not beside the index file" in " ".join(change.notes)
    assert rows_of(local, "select year, age, is_plus, number from catch_at_age order by 1, 2") == [
        (2000, 1, 0, 10),
        (2000, 2, 0, 20),
        (2001, 2, 0, 40),
    ]
    assert rows_of(local, "select dataset, year, age, value from indices order by 1") == [
        ("Eggs", 2000, None, 300),
        ("Spring trawl", 2000, 1, 5),
    ]
    assert rows_of(
        local, "select timing, measures from datasets where kind = 'index' order by 1"
    ) == [(0, "ssb"), (0.3, None)]


def test_asap_with_discards_and_a_first_age_of_zero(local):
    import_text(local, "asap", samples.ASAP, first_age=0)
    query = "select dataset, year, age, number from catch_at_age where number > 0 order by 1, 3"
    assert rows_of(local, query) == [
        ("Nets", 2000, 0, 10),
        ("Nets", 2000, 1, 20),
        ("Nets-discards", 2000, 0, 1),
        ("Nets-discards", 2000, 1, 2),
    ]
    assert rows_of(
        local, "select dataset, weight from weight_at_age where year = 2000 and age = 0 order by 1"
    ) == [("Nets", 1), ("Nets-discards", 1), ("catch", 1), ("spawning", 3), ("stock", 1)]
    assert rows_of(local, "select dataset, year, value, cv from indices") == [
        ("Spring survey", 2001, 8, 0.3)
    ]


def test_stock_synthesis_with_seasons_sexes_and_rows_left_out(local):
    notes = " ".join(import_text(local, "ss3", samples.SS3).notes)
    assert rows_of(local, "select year, number, multiplier from annual_catch order by 1") == [
        (2000, 10, 1000),
        (2001, 7, 1000),
    ]
    assert rows_of(local, "select year, value from indices") == [(2000, 100)]
    assert rows_of(local, "select age, frequency, sample_size from age_composition order by 1") == [
        (1, 40, 12.5),
        (2, 60, 12.5),
    ]
    assert all(
        words in notes
        for words in ("equilibrium catches (1)", "ages at length (1)", "negative fleet")
    )


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (
            "lowestoft",
            samples.LOWESTOFT_TABLE.replace("-1 40", "-1"),
            "line 7: a row of the table has 1 number, not 2",
        ),
        (
            "lowestoft",
            samples.LOWESTOFT_TABLE.replace("-1 40", "-5 40"),
            "line 7: number -5 must be",
        ),
        (
            "lowestoft",
            samples.LOWESTOFT_TABLE.replace("10 20", "10,5 20,5"),
            "'10,5' in a row of the table is not a number",
        ),
        (
            "lowestoft",
            samples.LOWESTOFT_TABLE.replace("2001", "2005"),
            "has 2 rows, where its heading calls for 6",
        ),
        (
            "lowestoft",
            samples.LOWESTOFT_TABLE.replace("Catch numbers", "Data"),
            "do not say of what",
        ),
        ("asap", samples.ASAP.replace("10 20 5.5", "10 20"), "should begin with 2000|file ends"),
        ("asap", samples.ASAP.replace("3.0", "2.0"), "ASAP 2.0"),
        ("ss3", samples.SS3.replace("3.30.20", "3.24f"), "Stock Synthesis 3.24"),
        ("ss3", samples.SS3[:200], "the file ends before"),
    ],
    ids=range(9),
)
def test_refusals(local, kind, text, message):
    with pytest.raises(fishdb.InvalidInputError, match=message):
        import_text(local, kind, text)
    assert local.log().empty
