import datetime
import io
import subprocess
import sys
from pathlib import Path

import pytest

from fishdb.errors import InvalidInputError
from tests.support import behind_our_back, cli, import_text

CATCH = "year,1,2\n2001,5,6\n2002,7,8\n"


def export(archive, output, **options):
    return archive.export("catch-at-age", output, stock="cod", **options)


def test_an_imported_file_that_is_not_kept_is_not_overwritten(local):
    import_text(local, "catch-at-age", CATCH, keep_file=False)
    moved = Path("table.csv").rename("moved.csv")
    with pytest.raises(InvalidInputError, match="keeps no copy"):
        export(local, moved)
    assert moved.read_text() == CATCH
    export(local, moved, overwrite=True)
    assert moved.read_text().startswith("year,age,number")


def test_an_imported_file_that_is_kept_may_be_overwritten(local):
    import_text(local, "catch-at-age", CATCH)
    export(local, "table.csv")
    assert Path("table.csv").read_text().startswith("year,age,number")


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_read_only_file_is_refused_unless_nothing_would_change(local, name):
    import_text(local, "catch-at-age", CATCH)
    export(local, name)
    Path(name).chmod(0o444)
    before = Path(name).read_bytes()
    export(local, name)
    with pytest.raises(InvalidInputError, match="read-only"):
        export(local, name, wide=True)
    assert Path(name).read_bytes() == before


def test_one_protected_lowestoft_file_stops_them_all(local):
    import_text(local, "catch-at-age", CATCH)
    import_text(local, "natural-mortality", "year,1,2\n2001,.2,.2\n2002,.2,.2\n")
    Path("nm.dat").touch(0o444)
    with pytest.raises(InvalidInputError, match="read-only"):
        local.export("lowestoft", ".", stock="cod")
    assert not Path("cn.dat").exists()


@pytest.fixture
def damaged(local):
    import_text(local, "catch-at-age", CATCH)
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("update stored_catch_at_age set number = 99")
    return local


@pytest.mark.parametrize(
    ("kind", "output"), [("catch-at-age", "a.csv"), ("all", "a.xlsx"), ("lowestoft", "a")]
)
def test_a_damaged_dataset_is_exported_with_a_warning(damaged, kind, output):
    (warning,) = damaged.export(kind, output, stock="cod").warnings
    assert "changed outside fishdb" in warning
    assert Path(output).exists()


def test_a_damaged_dataset_is_read_with_a_warning(damaged):
    with pytest.warns(UserWarning, match="changed outside fishdb"):
        assert set(damaged.read("catch-at-age", stock="cod")["number"]) == {99}


def test_a_damaged_run_is_exported_with_a_warning(local):
    import_text(local, "catch-at-age", "year,1,2,3,4,5\n2001,900,500,260,120,70\n")
    local.run("catch-curve", stock="cod")
    assert not local.export("estimates", "a.csv", run=1).warnings
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("update stored_estimate set value = value + 1")
    assert "Run 1 was changed" in local.export("estimates", "a.csv", run=1).warnings[0]


def test_an_export_at_a_day_names_its_revision(local):
    import_text(local, "catch-at-age", CATCH)
    done = export(local, io.StringIO(), at=datetime.date(2199, 1, 1))
    assert done.notes == ["At 2199-01-01, revision 1 stood."]


def test_csv_says_that_it_cannot_hold_a_multiplier(local):
    import_text(local, "catch-at-age", CATCH, attributes={"multiplier": 1000})
    assert "--attr multiplier=1000" in export(local, "a.csv").notes[-1].message


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on the size of files")
@pytest.mark.parametrize("most_bytes", [100, 3000, 40_000])
def test_a_workbook_on_a_full_disk_gets_a_message(local, most_bytes):
    import resource

    import_text(
        local, "index", "year,value\n" + "".join(f"{y},{y}.5\n" for y in range(most_bytes // 40))
    )

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    done = cli("export", "index", "--stock", "cod", "-o", "a.xlsx", preexec_fn=limit)
    assert "a.xlsx cannot be written: File too large" in done.stderr
    assert not list(Path().glob("*.xlsx"))


def test_standard_output_keeps_a_newline_in_a_cell_as_it_is(local):
    import_text(local, "tag-events", 'tag,event,date,remark\nA,release,2001-01-01,"a\nb"\n')
    as_on_windows = (
        "import runpy, sys; sys.stdout.reconfigure(newline='\\r\\n');"
        "runpy.run_module('fishdb', run_name='__main__')"
    )
    arguments = [sys.executable, "-c", as_on_windows, "export", "tag-events", "--stock", "cod"]
    assert b'"a\nb"' in subprocess.run(arguments, capture_output=True).stdout


def test_exported_estimates_end_with_their_unit_and_basis(local):
    Path("fit.csv").write_text("quantity,year,value\nssb,2000,5\n")
    run = local.record("fit.csv", stock="cod", model="other")
    local.export("estimates", "out.csv", run=run.run_id)
    header, row = Path("out.csv").read_text().splitlines()
    assert header.endswith(",unit,basis")
    assert row.count(",") == header.count(",")
