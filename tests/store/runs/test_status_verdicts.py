"""`stock_status` accounts for every point, obeys what a run declares, and gives a verdict."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import gmean

from fishdb.store.runs import run_writer
from measures.population import Benchmark, Population, YearlyF
from tests.store.runs.test_stock_status import accepted, adopt
from tests.support import behind_our_back, cli, outside_file, rows_of

CASES = Path(__file__).parents[2] / "cases" / "status"
APICAL = YearlyF("f_reported", "apical")
OWN = (Benchmark("Fmsy", 0.2, "f_reported"), Benchmark("MSST", 50, "ssb"), Benchmark("h", 0.8))


def declared(archive, f=(0.1, 0.2, 0.4), yearly_f=APICAL, own=(), units=(), **settings):
    """An accepted run whose catch ends in 2020, and whose F and SSB go on for a year."""
    series = {"f_reported": (*f, 9.0), "ssb": (40.0, 900.0)}
    estimates = [
        (name, None, year, None, None, None, float(value), None, None, None)
        for name, values in series.items()
        for year, value in enumerate(values, 2022 - len(values))
    ]
    measures = {"f_reported": ("per year", None), "ssb": ("t", None), **dict(units)}
    run = run_writer.NewRun(
        *("cod", "model", "model", None, None, settings, frozenset(), (), {}),
        origin="record",
        category="assessment",
        estimates=estimates,
        units=[(name, *measure) for name, measure in measures.items()],
        population=Population(2020, yearly_f, own),
    )
    with archive._database.writing() as connection:
        run_id = run_writer.record(connection, "tester", run)
    archive.mark(run_id, "accepted")


def by_point(archive, columns="ratio, verdict"):
    rows = rows_of(archive, f"select reference, {columns} from stock_status")
    return {row[0]: row[1:] if len(row) > 2 else row[1] for row in rows}


def recorded_case(archive, results, points, attributes=None, **options):
    archive.mark(archive.record(CASES / results, stock="cod", **options), "accepted")
    archive.import_file("reference-points", CASES / points, stock="cod", attributes=attributes)


@pytest.mark.parametrize(
    ("file", "options", "quantity", "f"),
    [
        ("bam.rdat", {}, "f_reported", 0.3),
        (
            "bam.rdat",
            {"attributes": {"status_years": 3}},
            "f_reported",
            gmean([0.3833333, 0.3416667, 0.3]),
        ),
        ("column-called-f.csv", {"model": "other"}, "f", 0.3),
    ],
)
def test_fmsy_finds_an_f_of_another_name(local, file, options, quantity, f):
    recorded_case(local, file, "points.csv", **options)
    found = by_point(local, "quantity, ratio, verdict")
    assert found["Fmsy"] == (quantity, pytest.approx(f / 0.1531), "overfishing")
    assert found["SSBmsy"][0] == "ssb"


@pytest.mark.parametrize(
    ("folder", "f_ratio", "ssb_ratio"),
    [("red-grouper", 1.535492, 0.3813630), ("vermilion-snapper", 1.283081, 0.9596523)],
)
def test_the_status_of_a_real_beaufort_fit_is_the_files_own(local, folder, f_ratio, ssb_ratio):
    file = outside_file(f"real/outputs/bam/{folder}/bam.rdat")
    local.mark(local.record(file, stock="cod"), "accepted")
    found = by_point(local)
    assert found["Fmsy"] == (pytest.approx(f_ratio, rel=1e-5), "overfishing")
    assert found["MSST"] == (pytest.approx(ssb_ratio, rel=1e-5), "overfished")


def test_a_recorded_ratio_is_not_divided_again(local):
    recorded_case(local, "relative-f.xml", "relative-f-points.csv")
    assert by_point(local) == {"Fmsy": (0.8, "no overfishing")}


def test_a_ratio_is_known_by_its_basis_where_nothing_is_declared(local):
    adopt(local, "Fmsy\n0.25\n")
    declared(local, [0.8], None, units={"f_reported": ("", "(F)/(Fmsy)")})
    assert by_point(local, "ratio") == {"Fmsy": 0.8}


@pytest.mark.parametrize(
    ("points", "own", "expected"),
    [
        ("Fmsy,Flim\n0.25,0.5\n", 0.25, {"Fmsy": (0.8, None), "Flim": (0.4, None)}),
        ("Fmsy,Flim\n1,2\n", 0.25, {"Fmsy": (0.8, None), "Flim": (0.4, None)}),
        ("Flim\n0.5\n", 1, {"Flim": (None, "F is already a ratio to Fmsy, which the points lack")}),
        (
            "Fmsy\n0.25\n",
            0.4,
            {"Fmsy": (None, "F is already a ratio to the run's own Fmsy, which differs")},
        ),
        (None, 0.25, {"Fmsy": (0.8, None)}),
    ],
)
def test_an_f_that_is_declared_a_ratio(local, points, own, expected):
    if points:
        adopt(local, points)
    relative = YearlyF("f_reported", relative_to="Fmsy")
    declared(local, [0.8], relative, [Benchmark("Fmsy", own)], {"f_reported": ("", None)})
    assert by_point(local, "ratio, why_no_ratio") == expected


def test_a_runs_own_benchmarks_serve_until_points_are_adopted(archive):
    declared(archive, own=OWN)
    assert by_point(archive, "dataset, year, ratio, verdict") == {
        "Fmsy": (None, 2020, 2, "overfishing"),
        "MSST": (None, 2020, 0.8, "overfished"),
    }
    adopt(archive, "name,value (t)\nBlim,20\n")
    assert by_point(archive) == {"Blim": (2, "not overfished")}


def test_an_older_runs_benchmarks_are_not_used(local):
    declared(local, own=OWN)
    declared(local)
    assert by_point(local) == {}


def test_only_the_first_limit_of_each_sort_gives_the_verdict(archive):
    adopt(archive, "mfmt,Fmsy,Flim,MSST (t),Blim (t),Bpa (t)\n0.4,0.2,0.8,40,50,80\n")
    declared(archive)
    assert by_point(archive, "verdict") == {
        "mfmt": "no overfishing",
        "Fmsy": "above Fmsy",
        "Flim": "below Flim",
        "MSST": "not overfished",
        "Blim": "below Blim",
        "Bpa": "below Bpa",
    }


def test_a_point_with_no_match_has_a_row_once_a_run_is_accepted(archive):
    adopt(archive, "Fmsy,MSY (t)\n0.2,70\n")
    assert by_point(archive) == {}
    accepted(archive, "year,ssb\n2002,4000\n")
    assert by_point(archive, "run_id, reference_value, why_no_ratio, verdict") == {
        "Fmsy": (1, 0.2, "no accepted run has an F by year", None),
        "MSY": (1, 70, "no accepted run has catch by year", None),
    }


@pytest.mark.parametrize(
    ("f", "attributes", "expected"),
    [
        ((0.1, 0.2, 0.4), {"status_years": 3}, (pytest.approx(0.2, rel=1e-12), 3, None)),
        ((0.1, 0.2, 0.4), {}, (0.4, 1, None)),
        ((0.1, 0, 0.4), {"status_years": 3}, (0, 3, None)),
        ((0.2, 0.4), {"status_years": 3}, (None, 3, "the run lacks an F in its last 3 years")),
    ],
)
def test_the_points_status_years_overrule_the_runs(archive, f, attributes, expected):
    adopt(archive, "Fmsy,Blim (t)\n0.2,20\n", attributes=attributes)
    declared(archive, f, status_years=3)
    found = by_point(archive, "value, years_averaged, why_no_ratio")
    assert found == {"Fmsy": expected, "Blim": (40, 1, None)}


def test_the_geometric_mean_needs_no_mathematical_functions(local):
    random = np.random.default_rng(1)

    def only_core_functions(action, _, name, *more):
        is_lacking = action == sqlite3.SQLITE_FUNCTION and name in ("ln", "log", "exp", "power")
        return sqlite3.SQLITE_DENY if is_lacking else sqlite3.SQLITE_OK

    for years in (2, 3, 5, 11, 20):
        f = np.exp(random.normal(-2, 3, 20))
        declared(local, f, own=OWN[:1], status_years=years)
        with closing(sqlite3.connect("fishdb.sqlite")) as plain:
            plain.set_authorizer(only_core_functions)
            [(value,)] = plain.execute("select value from stock_status")
        assert value == pytest.approx(gmean(f[-years:]), rel=1e-12)


@pytest.mark.parametrize(("years", "ratio"), [(3, 2), (2, None)])
def test_a_mean_over_years_is_not_averaged_again(local, years, ratio):
    adopt(local, "Fmsy\n0.2\n", attributes={"status_years": years})
    declared(local, yearly_f=YearlyF("f_reported", years_averaged=3))
    assert by_point(local, "ratio") == {"Fmsy": ratio}


@pytest.mark.parametrize(
    ("yearly_f", "unit", "why"),
    [
        (YearlyF("f_reported", "mean", (2, 4)), "per year", None),
        (YearlyF("f_reported", "mean", (2, 5)), "per year", "F is not the plain mean over"),
        (YearlyF("f_reported", "by numbers", (2, 4)), "per year", "F is weighted by numbers, and"),
        (APICAL, "per year", "F is not the plain mean over"),
        (YearlyF("f_reported"), "", "the run's F is not a rate per year"),
        (YearlyF("f_reported"), None, "the run states no unit"),
    ],
)
def test_an_f_on_another_basis_is_not_divided(local, yearly_f, unit, why):
    adopt(local, "Fmsy\n0.2\n", attributes={"first_age": 2, "last_age": 4})
    declared(local, yearly_f=yearly_f, units={"f_reported": (unit, None)})
    ratio, reason = by_point(local, "ratio, why_no_ratio")["Fmsy"]
    assert (ratio is None and reason.startswith(why)) if why else (ratio, reason) == (2, None)


def test_gutted_weight_is_not_set_against_whole(local):
    adopt(local, "name,value (t)\nBlim,20\n")
    declared(local, units={"ssb": ("t", "gutted weight")})
    why = "one weight is gutted, and the other is not"
    assert by_point(local, "ratio, why_no_ratio") == {"Blim": (None, why)}


def test_the_command_ends_with_the_stocks_verdict(local):
    declared(local, (0.2, 0.4, 0.8), own=OWN, status_years=3)
    assert cli("stock", "status").stdout.splitlines()[-1] == (
        "cod: By the run's own benchmarks: Overfishing in 2018 to 2020 (2.00 times Fmsy). "
        "Overfished in 2020 (0.80 times MSST)."
    )
    adopt(local, "Fmsy,SSBmsy (t)\n0.5,20\n", attributes={"status_years": 3})
    assert cli("stock", "status").stdout.splitlines()[-1] == (
        "cod: No overfishing in 2018 to 2020 (0.80 times Fmsy). "
        "Whether it is overfished is not known: no point is MSST or Blim."
    )


@pytest.mark.parametrize(
    "change",
    ["stored_run_benchmark SET value = 9", "stored_run_population SET last_catch_year = 2021"],
)
def test_what_the_status_reads_is_sealed(local, change):
    declared(local, own=OWN)
    assert "fault" not in set(local.check().level)
    with behind_our_back(None) as connection:
        connection.exec_driver_sql(f"UPDATE {change}")
    assert "fault" in set(local.check().level)
