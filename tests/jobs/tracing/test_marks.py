import pytest

import fishdb
from tests.support import SEED_DATA, behind_our_back, cli, everything

pytestmark = pytest.mark.filterwarnings("error:.*changed outside fishdb")


@pytest.fixture
def swept(local):
    """Run 1 failed, 2 and 3 are the rest of its batch, and 4 stands alone."""
    local.import_file("catch-at-age", SEED_DATA / "red-drum-north/harvest-at-age.csv", stock="cod")
    settings = {"terminal_f": 0.5, "m": 0.2}
    local.sweep("vpa", {"reference_age": [9, 2, 3]}, stock="cod", parameters=settings)
    local.run("vpa", stock="cod", parameters=settings)
    return local


def marks(archive):
    return archive.runs().mark.fillna("").tolist()


def test_a_mark_keeps_its_reason(swept):
    swept.mark(4, "accepted", reason="Agreed")
    swept.mark(4, "withdrawn")
    given = swept.show(4, "marks").fillna("")
    assert given[["mark", "reason"]].values.tolist() == [["accepted", "Agreed"], ["withdrawn", ""]]


def test_a_whole_batch_is_accepted_without_its_failed_runs(swept):
    swept.mark(2, "accepted", whole_batch=True)
    assert marks(swept) == ["", "accepted", "accepted", ""]


def test_a_whole_batch_is_withdrawn(swept):
    swept.mark(2, "withdrawn", whole_batch=True)
    assert marks(swept) == ["withdrawn", "withdrawn", "withdrawn", ""]


def test_a_run_in_no_batch_refuses_whole_batch(swept):
    before = everything("fishdb.sqlite")
    with pytest.raises(fishdb.InvalidInputError, match="in no batch"):
        swept.mark(4, "accepted", whole_batch=True)
    assert everything("fishdb.sqlite") == before


def test_show_gives_a_marks_reason_author_and_time(swept, monkeypatch):
    monkeypatch.setenv("FISHDB_AUTHOR", "ana")
    assert "2 of 3 runs" in cli("mark", 2, "accepted", "-m", "Agreed", "--whole-batch").stdout
    when = cli("show", 3, "--part", "marks", "--format", "csv").stdout.split(",")[-1].strip()
    assert f"Marked accepted by ana at {when}: Agreed" in cli("show", 3).stdout


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE stored_estimate SET value = value * 2 WHERE run_id = 4",
        "UPDATE stored_run SET author = 'another' WHERE id = 4",
        "UPDATE stored_run SET mark = 'accepted' WHERE id = 4",
    ],
)
def test_whatever_reads_an_altered_run_warns(swept, change):
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql(change)
    for read in (swept.get_run, swept.show, swept.replay, lambda run: swept.diff(3, run)):
        read(2)
        with pytest.warns(UserWarning, match=r"Run 4 \(cod/vpa@1\) was changed outside"):
            read(4)


def test_the_command_warns_once_of_an_altered_run(swept):
    with behind_our_back("fishdb.sqlite") as connection:
        connection.exec_driver_sql("UPDATE stored_run SET author = 'another'")
    assert cli("show", 4).stderr.count("changed outside fishdb") == 1
