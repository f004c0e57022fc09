import pytest

from fishdb.jobs.runs import catalogue
from fishdb.jobs.runs.binding import Binder
from tests.formats import samples
from tests.support import CASES, import_text, outside_file, rows_of

STOCK_CASES = CASES / "stocks"


@pytest.mark.parametrize("first_age", [0, 1])
def test_an_asap_index_keeps_its_ages(local, first_age):
    local.import_file("asap", STOCK_CASES / "simulated-asap.dat", stock="cod", first_age=first_age)
    attributes = local.read("index", stock="cod").attrs
    assert (attributes["first_age"], attributes["last_age"]) == (first_age, first_age)


def test_the_wildcard_passes_by_indices_that_asap_switches_off(local):
    file = outside_file("real/stocks/gulf-of-maine-cod/GOMCOD_ASAP.dat")
    change = local.import_file("asap", file, stock="cod")
    (role,) = (role for role in catalogue.load("scca").roles if role.name == "index")
    with local._database.reading() as connection:
        bound = {d.name for d in Binder(connection, "cod", 1).wildcard_matches(role)}
    assert set(local.datasets(kind="index").dataset) - bound == {"ComLPUE", "MAfall"}
    youngest, oldest = file.read_text().partition("Age Range for Average F")[2].split()[:2]
    assert f"mean F is over ages {youngest}–{oldest}" in " ".join(change.notes)


def test_a_centred_index_is_left_out_with_the_reason(local):
    change = local.import_file("ss3", STOCK_CASES / "centred-index.ss", stock="cod")
    assert "negative values" in " ".join(change.warnings)
    assert local.datasets(kind="index").empty


@pytest.mark.parametrize(
    ("month", "fleet", "timing"), [(1004, 1, 0.25), (1, 1, 0.25), (7, 1, 0.75), (1, 2, 0)]
)
def test_a_fishing_fleet_samples_mid_season_unless_the_month_overrules(local, month, fleet, timing):
    import_text(local, "ss3", samples.SS3.replace("2000 4 2 100", f"2000 {month} {fleet} 100"))
    assert rows_of(local, "select timing from datasets where kind = 'index'") == [(timing,)]
