import io
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

import fishdb
from fishdb.store.engine.database import Database
from tests.support import rows_of


@pytest.fixture
def at_once(db, monkeypatch):
    """Imports files so that each is read before any is stored. Gives the errors."""

    def imports(kind, files, attributes=None):
        barrier, writing = Barrier(len(files)), Database.writing

        def when_all_have_read(*arguments, **more):
            barrier.wait(300)
            return writing(*arguments, **more)

        def one(file, given):
            with fishdb.connect(db) as archive:
                archive.import_file(kind, file, stock="cod", attributes=given)

        monkeypatch.setattr(Database, "writing", when_all_have_read)
        with ThreadPoolExecutor(len(files)) as pool:
            pairs = zip(files, attributes or [{}] * len(files), strict=True)
            started = [pool.submit(one, *pair) for pair in pairs]
        return [str(each.exception()) for each in started if each.exception()]

    return imports


def written(*texts):
    for at, text in enumerate(texts):
        Path(f"{at}.csv").write_text(text)
    return [f"{at}.csv" for at in range(len(texts))]


def test_eight_imports_into_one_new_dataset_all_land(archive, at_once):
    files = written(*(f"year,age,number\n{2000 + n},1,5\n" for n in range(8)))
    assert at_once("catch-at-age", files) == []
    assert archive.read("catch-at-age", stock="cod").year.tolist() == list(range(2000, 2008))


def test_the_later_one_is_converted_to_the_unit_of_the_first(archive, at_once):
    files = written("year,age,weight (kg)\n2000,1,2\n", "year,age,weight (g)\n2001,1,2000\n")
    assert at_once("weight-at-age", files) == []
    stored = archive.read("weight-at-age", stock="cod")
    assert stored.weight.tolist() == [{"kg": 2, "g": 2000}[stored.attrs["unit"]]] * 2


def test_a_real_conflict_of_units_is_refused(archive, at_once):
    files = written("year,age,number\n2000,1,5\n", "year,age,number\n2001,1,5\n")
    [error] = at_once("catch-at-age", files, [{"multiplier": 10}, {"multiplier": 1000}])
    assert "The stored rows have multiplier=" in error
    assert len(archive.read("catch-at-age", stock="cod")) == 1


def test_standard_input_can_be_read_again(archive, db, monkeypatch):
    class Typing(io.BytesIO):
        def read(self, size):
            with fishdb.connect(db) as other:
                other.import_file("catch-at-age", first, stock="cod")
            return super().read(size)

    [first] = written("year,age,number\n2000,1,5\n")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(Typing(b"year,age,number\n2001,1,5\n")))
    archive.import_file("catch-at-age", "-", stock="cod")
    assert archive.read("catch-at-age", stock="cod").year.tolist() == [2000, 2001]
    assert rows_of(archive, "select name from files where revision = 2") == [("standard input",)]
