"""What the screen says once a year of data has been added."""

import pytest

from fishdb.cli import _status
from tests.support import import_text

CATCH = "year,1,2,3,4\n" + "".join(
    f"{year},100,{year - 1930},40,20\n" for year in range(2000, 2007)
)


@pytest.fixture
def typed(local, capsys):
    import_text(local, "catch-at-age", CATCH)
    run = local.run("vpa", stock="cod", parameters={"m": 0.2, "terminal_f": 0.5})
    local.retro(run, peels=2)
    import_text(local, "catch-at-age", "year,1,2,3,4\n2007,100,70,40,20\n")

    def typed(line):
        capsys.readouterr()
        assert not _status(line.split())
        return capsys.readouterr().out

    return typed


def test_status_gives_a_runs_peels_one_line(typed):
    *_, assessment, peels = typed("status").splitlines()
    assert assessment.split()[:3] == ["1", "cod", "vpa"]
    assert peels == "The runs that test cod/vpa are out of date (3): run retro again."


def test_status_as_csv_lists_each_peel(typed):
    assert len(typed("status --format csv").splitlines()) == 1 + 4


def test_diff_counts_the_new_years_estimates_in_one_sentence(typed):
    typed("refresh")
    shown = typed("diff cod/vpa@1 cod/vpa@2")
    assert "Estimates that only the second run has: f_bar 1," in shown
    assert "only the first run" not in shown
