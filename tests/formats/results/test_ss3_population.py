"""What Stock Synthesis's Report.sso declares. The files in cases/ss3 are simulated."""

import gzip
import math
import re

import numpy as np
import pytest

from fishdb import InvalidInputError
from fishdb.formats.results.admb_files import Text
from fishdb.formats.results.ss3_report import read_report
from fishdb.jobs.runs.recorded_population import closing_warnings
from measures.population import YearlyF
from tests.support import CASES, outside_file

GULF, VENDACE, HAKE = "gulf-vermilion-snapper", "vendace", "southern-hake"
REAL = [GULF, VENDACE, HAKE, "platoons", "two-sex-season-area-test"]


def text_of(name):
    if name not in REAL:
        return (CASES / "ss3" / f"{name}.sso").read_text(encoding="utf-8")
    path = next(outside_file(f"real/outputs/ss3/{name}").glob("Report.sso*"))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt", encoding="latin-1") as file:
        return file.read()


def read(name, old="", new=""):
    text = text_of(name)
    assert old in text
    return read_report(Text("Report.sso", text.replace(old, new)))


def value(results, quantity, year, age=None, series=None, column="value"):
    rows = results.estimates
    rows = rows[(rows.quantity == quantity) & (rows.year == year)]
    rows = rows[rows.series.isna() if series is None else rows.series == series]
    return (rows if age is None else rows[rows.age == age])[column].item()


def at(population, matrix, year, age):
    return matrix[population.years.index(year), population.ages.index(age)]


def open_sums(results):
    """The messages of the sums that do not close."""
    found = closing_warnings(results.population, results.estimates, {})
    return [each.message for each in found if each.code == "sum-differs"]


@pytest.mark.parametrize(
    ("name", "year", "age", "expected"),
    [("live-discards", 2001, 1, 0.2), ("pope", 2001, 1, math.log(2)), (GULF, 2016, 3, 0.1063)],
)
def test_f_is_the_rate_at_which_fish_died(name, year, age, expected):
    results = read(name)
    population = results.population
    assert value(results, "f", year, age) == pytest.approx(expected, abs=1e-4)
    assert at(population, population.f, year, age) == pytest.approx(expected, abs=1e-4)
    assert not results.warnings


def test_f_with_live_discards_is_the_files_own_z_less_m():
    population, text = read(GULF).population, text_of(GULF)
    z, m = (
        np.loadtxt(text.split(f"Z_AT_AGE_Annual_{n}")[1].split("\n")[2:70], usecols=range(3, 16))
        for n in (2, 1)
    )
    assert population.f[:-1, :13] == pytest.approx(z - m, abs=2e-6)
    fates = {(each.fleet, each.fate) for each in population.removals}
    assert {("REC", "landed"), ("REC", "discarded"), ("SMP_BYC", "discarded")} < fates
    assert ("SMP_BYC", "landed") not in fates


def test_live_discards_that_nothing_counts_are_warned_of():
    results = read("live-discards", "Z-M;_for_ages_unweighted_1_1", "Exploit(bio)")
    assert [each.code for each in results.warnings] == ["live-discards"]


def test_a_harvest_of_every_fish_is_refused():
    with pytest.raises(InvalidInputError, match="harvests all the fish"):
        read("pope", "0 0.5 0.5", "0 1 1")


def test_a_log_is_turned_back_with_its_error():
    assert value(read("log-f"), "f_bar", 2002) == pytest.approx(0.2, rel=1e-5)
    results = read("log-ratio")
    assert value(results, "f_reported", 2002) == pytest.approx(2.5, rel=1e-5)
    assert value(results, "f_reported", 2002, column="se") == pytest.approx(0.05, rel=1e-5)
    assert results.population.yearly_f == YearlyF("f_reported", "mean", (1, 1), "Fmsy")
    assert results.units["reference_point:Fmsy"] == "per year"


@pytest.mark.parametrize(("scale", "point"), [("F40%", "Fspr"), ("F_at_B40%", "Fbtgt")])
def test_a_ratio_names_the_benchmark_that_divides_it(scale, point):
    assert read("log-ratio", "Fmsy", scale).population.yearly_f.relative_to == point


def test_a_mean_of_years_says_so():
    results = read("multi-year")
    assert results.bases["f_reported"] == "age 1, mean of 3 years"
    assert results.population.yearly_f.years_averaged == 3
    assert "years" not in results.bases["reference_point:Fmsy"]


def test_years_without_errors_are_no_sign_of_a_cut_file():
    assert value(read("min-sd-year"), "ssb", 2002) == 500
    whole, short = read(VENDACE), read(VENDACE, "SSB_1995 ", "Other_1995 ")
    assert value(short, "ssb", 1995) == value(whole, "ssb", 1995)


def test_headings_may_be_indented():
    assert value(read("indented-headings"), "ssb", 2006) == 9860.05
    assert value(read(VENDACE), "ssb", 2019) == 8128.04


@pytest.mark.parametrize("label", ["Spawn_timing_in_season", "Spawn_timing_in_year"])
def test_the_spawning_time_is_read(label):
    results = read("july-spawning", "Spawn_timing_in_season", label)
    assert results.settings["spawning_time"] == 0.5
    assert results.population.f_before_spawning == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("name", "year", "age", "recruits"),
    [
        ("late-settlement", 2007, 0, 983.822),
        ("settlement-at-age-1", 2008, 1, 983.822),
        (HAKE, 2019, 0, 240.451),
    ],
)
def test_the_first_age_has_all_recruits_wherever_they_settle(name, year, age, recruits):
    results = read(name)
    population = results.population
    assert population.ages[0] == results.settings["recruitment_age"] == age
    assert at(population, population.n, year, age) == pytest.approx(recruits, rel=1e-5)
    assert value(results, "recruitment", year) == recruits


def test_recruits_that_settle_within_a_season_are_spared_the_m_before_it():
    """The model writes 1000 recruits of July as 1000 exp(0.4 / 2) on 1 January."""
    m = "Natural_Mortality report:43\nBio_Pattern Sex Settlement Seas 0 1 2 3 4 5 6\n1 1 1 1 0.4"
    text = text_of("july-spawning").replace("B TIME 1000 ", f"B TIME {1000 * math.exp(0.2)} ")
    population = read_report(Text("Report.sso", text + m + " 0.25" * 6 + "\n")).population
    assert (population.n[0, 0], population.m[0, 0]) == pytest.approx((1000, 0.2))


def test_each_area_and_morph_has_its_numbers():
    results = read("two-sex-season-area-test")
    assert value(results, "n", 2000, 2, "area 1 female morph 2") == 1.70275
    assert value(results, "n", 2000, 2, "female", "sex") == "female"


def test_the_files_own_benchmarks_and_unseen_recruits_are_declared():
    population = read(GULF).population
    points = {each.name: (each.value, each.quantity, each.spr) for each in population.benchmarks}
    assert points["Fspr"] == (0.138614, "f_reported", 37.3)
    assert points["SSBmsy"] == (1.62585e11, "ssb", None)
    assert (population.last_catch_year, population.unseen_recruits) == (2017, (2018,))
    fixed = read(GULF, " -0.154316 ", " 0 ").population
    assert fixed.unseen_recruits == (2017, 2018)


@pytest.mark.parametrize("name", REAL)
def test_every_sum_of_a_real_model_closes(name):
    results = read(name)
    (note,) = closing_warnings(results.population, results.estimates, {})
    assert note.code == "sums-checked"
    assert note.message.count("under 0.001%") == 4


def spoilt(name, table, start):
    """The file with every value at age 10% higher in some rows of one table."""
    before, heading, after = re.split(rf"(?m)^( *{table} report:.*)", text_of(name))
    end = re.search(r"(?m)^ *\S+ report:", after).start()
    count = len(read(name).population.ages)

    def raised(row):
        cells = row[0].split()
        return " ".join([*cells[:-count], *(str(1.1 * float(cell)) for cell in cells[-count:])])

    changed = re.sub(rf"(?m)^{start} .*", raised, after[:end])
    return read_report(Text("Report.sso", before + heading + changed + after[end:]))


@pytest.mark.parametrize("name", [GULF, VENDACE])
@pytest.mark.parametrize(
    ("table", "start", "sign"),
    [
        ("F_AT_AGE", "1", "exp("),
        ("Natural_Mortality", "1", "exp("),
        ("AGE_SELEX", "Fecund", "SSB"),
        ("AGE_SELEX", "bodywt", "landings"),
    ],
)
def test_a_spoilt_table_opens_a_sum(name, table, start, sign):
    assert any(sign in message for message in open_sums(spoilt(name, table, start)))


def test_pooled_seasons_and_morphs_give_the_files_own_mean_f():
    """The file's F of 2020 is 0.408227 times an Fmsy of 0.29645."""
    population = read(HAKE).population
    assert population.yearly_f == YearlyF("f_reported", "mean", (1, 7), "Fmsy")
    mean = population.f[population.years.index(2020), 1:8].mean()
    assert mean == pytest.approx(0.408227 * 0.29645, rel=5e-3)


def test_benchmark_years_are_declared_only_where_the_file_bears_them_out():
    assert {each.years for each in read(VENDACE).population.benchmarks} == {(2019, 2019)}
    other = read(VENDACE, "From: 2019 - 2019", "From: 2015 - 2019")
    assert {each.years for each in other.population.benchmarks} == {None}
