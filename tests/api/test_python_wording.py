"""Python is given its remedies as keywords, and the command line as flags."""

from pathlib import Path

import pytest

import fishdb
from fishdb.messages import Remedy
from tests.support import cli, import_text


@pytest.fixture
def caught(local):
    import_text(local, "catch-at-age", "year,age,number\n2019,1,50\n", dataset="landings")
    return local


def test_an_error_has_keywords_in_python_and_flags_in_a_shell(caught):
    with pytest.raises(fishdb.InvalidInputError, match=r"Add wide=True\.") as error:
        caught.export("catch-at-age", "out.csv", stock="cod", value="number")
    assert error.value.remedies == [Remedy(wide=True)]
    assert error.value.message.endswith("Add --wide.")
    assert "Add --wide." in cli("export", "catch-at-age", "--stock", "cod", "--value", "n").stderr


def test_a_note_has_keywords_in_python_and_flags_in_a_shell(caught):
    Path("new.csv").write_text("year,age,number\n2020,1,45\n")
    note = caught.import_file("catch-at-age", "new.csv", stock="cod", dry_run=True).notes[-1]
    assert "dataset='NAME' adds to one" in note
    assert note.remedies == [Remedy(dataset="NAME")]
    printed = cli("import", "catch-at-age", "new.csv", "--stock", "cod").stderr
    assert "--dataset NAME adds to one" in printed
