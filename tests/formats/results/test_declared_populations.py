"""What ASAP, Beaufort, Standard Graphs and tables declare, and the sums that check it."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest

from fishdb import InvalidInputError
from fishdb.formats import limits
from fishdb.formats.results.result_files import read_results
from fishdb.jobs.runs import recording
from measures.population import Benchmark, YearlyF
from tests.formats.results import output_samples as samples
from tests.support import ROOT, outside_file

CASES = ROOT / "tests/cases/recorded"
HERRING = "asap/atlantic-herring/asap3.rdat"
VERMILION = "bam/vermilion-snapper/bam.rdat"


def run_of(path, units=None, **given):
    return recording.new_run(read_results([path]), "cod", "model", "label", units or {}, given)


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def warned(run):
    return [each for each in run.warnings if each.level == "warning"]


@pytest.mark.parametrize(
    "name",
    [
        "asap/atlantic-herring",
        "asap/georges-bank-haddock",
        "bam/vermilion-snapper",
        pytest.param("bam/red-grouper", marks=pytest.mark.long),
        "bam/red-snapper",
    ],
)
def test_all_four_sums_close_in_real_assessments(name):
    run = run_of(outside_file(f"real/outputs/{name}"))
    assert [each.code for each in warned(run)] == ["at-bound"] * ("haddock" in name)
    assert dict(run.warnings)["sums-checked"].count("under 0.001%") == 4
    if "red-snapper" in name:
        stock = run.population
        assert {each.fate for each in stock.removals} == {"landed", "discarded"}
        assert Benchmark("F30", 0.2057, "f_reported", 30, (2017, 2019)) in stock.benchmarks
        assert Benchmark("MSST", 476569.8, "ssb", None, (2017, 2019)) in stock.benchmarks
        assert stock.unseen_recruits == (*range(1950, 1978), 2020)


@pytest.mark.parametrize(
    ("file", "part", "open_sum"),
    [
        (HERRING, "FAA.directed.fleet1", "N at age"),
        (HERRING, "F.age", "its fleets' F add up"),
        (HERRING, "M.age", "N at age"),
        (HERRING, "WAA.ssb", "SSB in"),
        (HERRING, "WAA.catch.fleet2", "landings in"),
        (VERMILION, "F.age", "N at age"),
        (VERMILION, "M", "N at age"),
        (VERMILION, "reprod", "SSB in"),
        (VERMILION, "L.age.pred.klb", "landings in"),
    ],
)
def test_a_part_that_is_a_tenth_too_high_opens_a_sum(file, part, open_sum):
    text, count = re.subn(
        rf"((?<![\w.]){re.escape(part)}\s*=\s*(?:structure\(\s*)?c\()([^)]*)",
        lambda m: m[1] + ",".join(str(1.1 * float(each)) for each in m[2].split(",")),
        outside_file(f"real/outputs/{file}").read_text(encoding="utf-8"),
    )
    assert count == 1
    found = warned(run_of(written("spoilt.rdat", text)))
    assert {each.code for each in found} == {"sum-differs"}
    assert any(open_sum in each.message for each in found)


def test_a_spoilt_unit_opens_a_sum():
    text = outside_file(f"real/outputs/{VERMILION}").read_text(encoding="utf-8")
    text = re.sub(r'(units.naa\s*=\s*)"number fish"', r'\1"1000 fish"', text)
    found = " ".join(each.message for each in warned(run_of(written("spoilt.rdat", text))))
    assert "recruitment in" in found and "landings in" in found


@pytest.mark.parametrize(("ssb", "kg"), [("t", 0.213), ("kt", 213)])
def test_the_users_units_give_those_of_asaps_weights(ssb, kg):
    run = run_of(outside_file(f"real/outputs/{HERRING}"), {"n": "thousands", "ssb": ssb})
    stock = run.population
    assert (stock.fecundity[-1, -1], stock.fecundity_unit) == (pytest.approx(kg), "kg")
    assert stock.yearly_f == YearlyF("f_bar", "mean", (5, 5)) and not warned(run)


def test_dead_discards_are_told_from_landings():
    run = run_of(CASES / "dead-discards.rdat")
    stock = run.population
    landed, discarded = stock.removals
    assert (landed.fate, discarded.fate) == ("landed", "discarded")
    assert landed.f[-1] / stock.f[-1] == pytest.approx([0, 1 / 9, 0.6, 1, 1, 1], rel=1e-5)
    assert landed.weight[-1] == pytest.approx([1, 2.5, 4.5, 6.5, 8, 10], rel=1e-5)
    assert (stock.yearly_f, stock.last_catch_year) == (YearlyF("f_reported", "apical"), 2020)
    assert Benchmark("Fmsy", 0.1531, "f_reported", None, (2018, 2020)) in stock.benchmarks
    assert run.parameters["status_years"] == 3 and not warned(run)


def test_discards_that_are_not_given_at_age_are_warned_of():
    text = (CASES / "dead-discards.rdat").read_text(encoding="utf-8").replace("D.age.", "other.")
    assert [each.code for each in warned(run_of(written("a.rdat", text)))] == ["discards-unknown"]


def test_asap_limits_the_full_f_and_not_its_mean():
    run = run_of(path := CASES / "fmsy-on-its-limit.rdat")
    ((code, message),) = warned(run)
    assert code == "at-bound" and "Fmax is 9. That is a full F of 10" in message
    assert [each.name for each in run.population.benchmarks] == ["F40"]
    below = path.read_text(encoding="utf-8").replace("Fmax = 9.0", "Fmax = 8.9")
    assert not warned(run_of(written("a.rdat", below)))


def test_recruits_that_nothing_has_met_are_unseen():
    text = samples.ASAP.replace("c(0.1, 0.1, 0.2", "c(0, 0, 0.2")
    assert read_results([written("a.rdat", text)]).population.unseen_recruits == (2001,)


def test_a_relative_f_is_declared_and_bmsy_is_read():
    run = run_of(CASES / "relative-f.xml")
    assert run.population.yearly_f == YearlyF("f_reported", relative_to="Fmsy")
    assert run.population.benchmarks == (Benchmark("Fmsy", 0.25), Benchmark("Bmsy", 40000, "ssb"))
    assert ("reference_point:Bmsy", "t", None) in run.units


def test_an_escapement_point_is_read():
    points = read_results([CASES / "escapement-point.xml"]).population.benchmarks
    assert Benchmark("Bescapement", 125000, "ssb") in points and len(points) == 3


@pytest.mark.parametrize(
    ("text", "yearly_f", "last_year"),
    [
        ((CASES / "column-called-f.csv").read_text(encoding="utf-8"), YearlyF("f"), 2020),
        ("year,F/Fmsy\n2019,0.8\n", YearlyF("F/Fmsy", relative_to="Fmsy"), 2019),
        ("year,Fbar(2-4),Catch\n2019,0.3,5\n2020,0.3,\n", YearlyF("f_bar", "mean", (2, 4)), 2019),
        ("year,age,F\n2019,1,0.3\n", None, 2019),
        ("year,SSB\n2019,5\n", None, None),
    ],
)
def test_a_table_declares_its_yearly_f_and_no_biology(text, yearly_f, last_year):
    stock = run_of(written("a.csv", text)).population
    assert (stock.yearly_f, stock.last_catch_year, stock.n) == (yearly_f, last_year, None)


@pytest.mark.parametrize("name", ["lbnd-and-ubnd.csv", "bare-lbnd-and-ubnd.csv"])
def test_lbnd_and_ubnd_are_limits(name):
    rows = read_results([CASES / name]).estimates.query("year == 2019")
    assert rows[["quantity", "lower", "upper"]].to_numpy().tolist() == [
        ["ssb", 450, 650],
        ["f_bar", 0.36, 0.56],
    ]


@pytest.mark.parametrize(
    "limits_headed",
    [
        "SSB lower 90%,SSB upper 90%",
        "SSB lower (90% CI),SSB upper (90% CI)",
        "SSB.lower.90.,SSB.upper.90.",
        "SSB_lo90,SSB_hi90",
        "90% lower,90% upper",
        "Low (5%),High (95%)",
    ],
)
def test_limits_keep_their_level(limits_headed):
    text = (CASES / "ninety-percent.csv").read_text(encoding="utf-8")
    found = read_results(
        [written("a.csv", text.replace("SSB lower 90%,SSB upper 90%", limits_headed))]
    )
    assert np.array_equal(found.estimates[["lower", "upper"]], [[465, 627], [480, 701]])
    assert found.settings == {"confidence": 0.9}


def test_a_run_has_one_level():
    with pytest.raises(InvalidInputError, match="limits of 90% and 95%"):
        read_results([written("a.csv", "year,SSB,Low 90%,High 95%\n2019,5,4,6\n")])
    with pytest.raises(InvalidInputError, match=r"of 90%, but confidence says 0\.95"):
        run_of(CASES / "ninety-percent.csv", confidence=0.95)


def test_a_packed_report_is_read_within_the_limit(monkeypatch):
    Path("fit").mkdir()
    (path := Path("fit/Report.sso.gz")).write_bytes(
        packed := gzip.compress(samples.REPORT.encode())
    )
    plain = read_results([written("Report.sso", samples.REPORT)])
    for given in (path, path.parent):
        found = read_results([given])
        assert found.estimates.equals(plain.estimates) and found.files == plain.files
    monkeypatch.setattr(limits, "REPORT_BYTES", 100)
    with pytest.raises(InvalidInputError, match="unpacks to over"):
        read_results([path])
    path.write_bytes(packed[:-20])
    with pytest.raises(InvalidInputError, match="cannot be unpacked"):
        read_results([path])
