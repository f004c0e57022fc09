import shutil
from pathlib import Path

import pandas as pd
import pytest

from tests.formats import samples
from tests.support import CASES, behind_our_back, import_text, outside_file

STOCK_CASES = CASES / "stocks"


def load(archive, path, stock="cod", **options):
    return archive.import_file("lowestoft", path, stock=stock, **options)


def contents(archive, stock):
    found = {}
    for each in archive.datasets(stock=stock).itertuples():
        rows = archive.read(each.kind, stock=stock, dataset=each.dataset)
        found[each.kind, each.dataset] = rows.to_csv(index=False), rows.attrs
    return found


def herring(year):
    return outside_file(f"real/stocks/baltic-herring-{year}")


def test_an_update_warns_of_the_datasets_years_and_ages_that_it_lacks(local):
    load(local, herring(2016))
    warnings = " ".join(load(local, herring(2021)).warnings)
    assert "lack index 'IBTS Q1', index 'IBTS Q3'" in warnings
    assert "ages 1–2, 7–8 of index 'HERAS'" in warnings


def test_a_replaced_stock_and_its_refreshed_run_equal_fresh_ones(local):
    def fit(stock):
        inputs = {"index": "*", "weights": "stock", "maturity": "default"}
        return local.run("scca", stock=stock, inputs=inputs, parameters={"flat_from": 6})

    load(local, herring(2016))
    fit("cod")
    load(local, herring(2021), replace=True)
    local.refresh()
    local.add_stock("fresh")
    load(local, herring(2021), stock="fresh")
    assert contents(local, "cod") == contents(local, "fresh")
    refreshed, fresh = (
        run.estimates.query("quantity == 'ssb'").value.tolist()
        for run in (local.get_run("cod/scca"), fit("fresh"))
    )
    assert refreshed == pytest.approx(fresh, rel=1e-4)


def test_replace_retires_only_what_whole_stocks_brought(local):
    import_text(local, "tag-events", "tag,event,date\nA,release,2000-01-01\n")
    import_text(local, "lowestoft", samples.LOWESTOFT_SURVEYS)
    load(local, STOCK_CASES / "with-discards")
    load(local, STOCK_CASES / "notes-below", replace=True)
    assert set(local.datasets().kind) == {"tag-events", "index", "catch-at-age"}


def test_replacing_one_table_retires_nothing_else(local):
    load(local, STOCK_CASES / "with-discards")
    before = len(local.datasets())
    load(local, STOCK_CASES / "notes-below/cn.dat", replace=True)
    assert len(local.datasets()) == before


def test_a_dataset_that_the_user_has_since_imported_stays_with_a_warning(local):
    load(local, STOCK_CASES / "with-discards")
    import_text(local, "natural-mortality", "age,m\n1,0.3\n", replace=True)
    change = load(local, STOCK_CASES / "no-m-file", replace=True)
    assert "natural-mortality 'default', kept" in " ".join(change.warnings)
    assert list(local.read("natural-mortality", stock="cod").m) == [0.3]


def test_replace_clears_what_files_stated_and_keeps_what_the_user_did(local):
    import_text(local, "lowestoft", samples.LOWESTOFT_TABLE)
    folder = Path(shutil.copytree(STOCK_CASES / "notes-below", "stock"))
    (folder / "survey.dat").write_text("t\n101\nS\n2020 2020\n1 1 0 0\n-1 -1\n1 5\n")
    load(local, folder, replace=True, attributes={"multiplier": 1000})
    (folder / "survey.dat").write_text("t\n101\nS\n2020 2020\n1 1 0 0\n1 1\n1 5\n")
    load(local, folder, replace=True)
    assert "measures" not in local.read("index", stock="cod").attrs
    assert local.read("catch-at-age", stock="cod").attrs["multiplier"] == 1000


def test_an_import_by_the_first_release_is_known_without_its_notes(local):
    load(local, STOCK_CASES / "with-discards", message="Data call")
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("delete from stored_revision_note")
    assert "natural-mortality 'default'" in " ".join(
        load(local, STOCK_CASES / "no-m-file").warnings
    )
    load(local, STOCK_CASES / "no-m-file", replace=True)
    assert local.datasets(kind="natural-mortality").empty


def test_a_frame_with_no_multiplier_is_noted(local):
    frame = pd.DataFrame({"year": [2000], "age": [1], "number": [5.0]})
    change = local.import_file("catch-at-age", frame, stock="cod")
    assert "no multiplier, so 1 was taken" in " ".join(change.notes)
