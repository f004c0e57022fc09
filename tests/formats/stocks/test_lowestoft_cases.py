import re
import shlex
import shutil
from pathlib import Path

import pytest

import fishdb
from fishdb.requests import pairs
from tests.formats import samples
from tests.support import CASES, import_text, outside_file, rows_of

pytestmark = pytest.mark.usefixtures("flag_wording")

STOCK_CASES = CASES / "stocks"
SAM_FILES = {
    f"{name}.dat" for name in ["cn", "cw", "dw", "lf", "lw", "mo", "nm", "pf", "pm", "survey", "sw"]
}
FOLDERS = [
    "arctic-haddock",
    "baltic-herring-2016",
    "baltic-herring-2021",
    "cape-cod-yellowtail",
    "coastal-cod",
    "gulf-of-maine-cod",
    "gulf-of-maine-haddock",
    "us-herring",
]


def load(archive, path, **options):
    return archive.import_file("lowestoft", path, stock="cod", **options)


def but_unit(warnings):
    """The warnings other than the one that asks for the weights' unit, which these files lack."""
    return [text for text in warnings if "--attr unit=kg" not in text]


def column(archive, view, name, where="1 = 1"):
    return [v for (v,) in rows_of(archive, f"select {name} from {view} where {where} order by age")]


def copied(case):
    return Path(shutil.copytree(STOCK_CASES / case, "stock"))


def advice(error):
    options = re.findall(r'--map ("[^"]*"|\S+?)\.?(?=\s|$)', str(error.value))
    return [pairs.table(shlex.split(option)) for option in options]


@pytest.mark.parametrize("entry", ["index.txt", "."])
def test_maturity_in_the_place_of_m_is_maturity(local, entry):
    change = load(local, STOCK_CASES / "no-m-file" / entry)
    assert column(local, "maturity", "proportion", "year = 2020") == [0, 0.55, 1]
    assert local.datasets(kind="natural-mortality").empty
    assert "maturity 'default', from matprop.txt, fprop.txt, mprop.txt" in " ".join(change.notes)


def test_type_codes_decide_where_names_and_titles_say_nothing(local):
    for name, code, value in (("a", 6, 0.5), ("b", 2, 70), ("c", 5, 0.2)):
        Path(f"{name}.txt").write_text(f"Cod\n1 {code}\n2020 2020\n1 1\n1\n{value}\n")
    Path("index.txt").write_text("Cod\n1\na.txt\nb.txt\nc.txt\n")
    load(local, "index.txt")
    query = "select number, m, proportion from catch_at_age, natural_mortality, maturity"
    assert rows_of(local, query) == [(70, 0.2, 0.5)]


def test_a_code_copied_from_another_file_yields_to_name_and_place(local):
    west = copied("no-m-file") / "west.txt"
    west.write_text(west.read_text().replace("1 4", "1 3", 1))
    load(local, "stock/index.txt")
    assert set(local.datasets(kind="weight-at-age").dataset) == {"catch", "stock"}


@pytest.mark.parametrize("has_index", [True, False])
def test_landings_and_discards_add_up_to_the_catch(local, has_index):
    folder = copied("with-discards")
    if not has_index:
        (folder / "index.txt").unlink()
    assert not but_unit(load(local, folder / "index.txt" if has_index else folder).file_warnings)
    assert column(local, "catch_at_age", "number", "year = 2020") == [400, 55, 22]
    shares = column(local, "landed_share", "share", "year = 2020")
    assert shares == pytest.approx([0.25, 50 / 55, 20 / 22])
    names = set(local.datasets(kind="weight-at-age").dataset)
    assert names == {"catch", "stock", "landings", "discards"}


def test_the_catch_weight_is_the_mean_of_landed_and_discarded_fish(local):
    wedis = copied("with-discards") / "wedis.txt"
    wedis.write_text(wedis.read_text().replace(".1 .2", ".02 .2"))
    load(local, "stock")
    weights = column(local, "weight_at_age", "weight", "year = 2020 and dataset = 'catch'")
    assert weights == pytest.approx([0.25 * 0.1 + 0.75 * 0.02, 0.2, 0.3])


def test_discards_of_other_years_are_refused_with_a_way_on(local):
    disnum = copied("with-discards") / "disnum.txt"
    disnum.write_text(disnum.read_text().replace("2020 2021", "2019 2020"))
    with pytest.raises(fishdb.InvalidInputError, match="cannot be added") as error:
        load(local, "stock")
    change = load(local, "stock", map=advice(error)[0])
    assert column(local, "catch_at_age", "number", "year = 2020") == [100, 50, 20]
    assert "landings alone" in " ".join(change.warnings)


def test_bluefin_asks_which_catch_and_reads_the_rest(local):
    folder = outside_file("real/stocks/bluefin")
    with pytest.raises(fishdb.InvalidInputError, match="2 files could hold") as error:
        load(local, folder)
    inflated, reported = advice(error)
    assert not but_unit(load(local, folder, map=reported).file_warnings)
    assert len(local.datasets(kind="index")) == 7
    assert rows_of(local, "select distinct age from indices where is_plus") == [(10,)]
    assert column(local, "catch_at_age", "number", "year = 1950")[0] == 227221
    assert "is not the sum" in " ".join(load(local, folder, map=inflated).warnings)


@pytest.mark.parametrize("name", FOLDERS)
def test_real_folders_import_as_they_lie_and_survive_export(local, name):
    folder = outside_file(f"real/stocks/{name}")
    assert all(
        "--attr multiplier=1000" in text for text in but_unit(load(local, folder).file_warnings)
    )
    written = {path.name: path for path in local.export("lowestoft", "out", stock="cod").files}
    given = {path.name.rpartition("_")[2]: path for path in folder.glob("*.dat")}
    assert written.keys() - {"index.txt"} == given.keys() & SAM_FILES
    for table in given.keys() & SAM_FILES - {"survey.dat"}:
        ours, theirs = (
            files[table].read_text("latin-1").splitlines() for files in (written, given)
        )
        assert float(ours[5].split()[0]) == float(theirs[5].split()[0])
    assert load(local, "out", replace=True).revision is None


def test_spawning_shares_without_maturity_are_left_out_by_name(local):
    (warning,) = but_unit(load(local, STOCK_CASES / "no-maturity").warnings)
    assert warning.startswith("Left out pf.dat")
    assert list(local.datasets().kind) == ["catch-at-age"]


def test_notes_below_a_table_are_left_out(local):
    change = load(local, STOCK_CASES / "notes-below")
    assert (change.added, change.warnings) == (6, [])
    assert "cn.dat: left out the notes from line 9." in change.notes


def test_numbers_below_a_whole_table_are_warned_of(local):
    change = import_text(local, "lowestoft", samples.LOWESTOFT_TABLE + "Old series\n1 2\n3 4\n")
    assert "more numbers follow from line 9" in " ".join(change.warnings)


def test_any_negative_survey_value_is_missing(local):
    load(local, STOCK_CASES / "negative-code/survey.dat")
    assert sorted(column(local, "indices", "value")) == [20, 40, 50]


def test_a_faulty_file_is_refused_with_a_way_to_the_rest(local):
    (copied("notes-below") / "nm.dat").write_text("M\n1 5\n2020 2021\n1 3\n2\n0.2\n")
    with pytest.raises(fishdb.InvalidInputError, match=r"nm\.dat, line 6") as error:
        load(local, "stock")
    assert load(local, "stock", map=advice(error)[0]).added == 6


def test_a_faulty_landed_share_does_not_stop_the_rest(local):
    (copied("notes-below") / "lf.dat").write_text("Landed\n1 1\n2020 2021\n1 3\n3\n100\n")
    change = load(local, "stock")
    assert (change.added, len(change.warnings)) == (6, 1)


@pytest.mark.parametrize(("ages", "plus"), [("2 3", [0, 1]), ("1 2", [0, 0])])
def test_a_survey_that_reaches_the_plus_age_has_a_plus_group(local, ages, plus):
    load(local, STOCK_CASES / "notes-below")
    import_text(local, "lowestoft", f"t\n101\nS\n2020 2020\n1 1 0 0\n{ages}\n1 5 6\n")
    assert column(local, "indices", "is_plus") == plus


@pytest.mark.parametrize(
    "text",
    [
        "HI,NO,2020,Quarter,1,Trawl,Div,27.4.a,NA,NA,-9,NA\nSI,NO,2020,Quarter,1\n",
        "Catch category: Landings\nCatch numbers\n1 2\n2020 2020\n1 2\n1\n5 6\n",
    ],
)
def test_an_intercatch_file_is_named_as_one(local, text):
    with pytest.raises(fishdb.InvalidInputError, match="is an InterCatch file"):
        import_text(local, "lowestoft", text)


def test_a_missing_weight_is_exported_as_na(local):
    import_text(local, "weight-at-age", "year,1,2\n2000,0.5,\n2001,0.5,1\n")
    local.export("lowestoft", "out", stock="cod")
    assert Path("out/sw.dat").read_text().splitlines()[5] == "0.5 NA"


@pytest.mark.parametrize(("measures", "count"), [("numbers", 1), ("ssb", 0)])
def test_exporting_an_index_of_numbers_warns(local, measures, count):
    import_text(local, "index", "year,value\n2001,9\n", attributes={"measures": measures})
    assert len(local.export("lowestoft", "out", stock="cod").warnings) == count


def test_thousands_in_a_title_warn_until_the_multiplier_is_given(local):
    Path("stock").mkdir()
    Path("stock/cn.dat").write_text("Catch in thousands\n1 2\n2000 2001\n1 2\n1\n9 5\n8 4\n")
    assert "multiplier=1000" in load(local, "stock").warnings[0]
    assert load(local, "stock", attributes={"multiplier": 1000}, replace=True).warnings == []
    assert load(local, "stock").warnings == []
