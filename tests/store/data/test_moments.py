import datetime

import pytest

import fishdb
from fishdb.store.engine.schema import revision
from tests.support import behind_our_back, import_text

TIMES = ("2020-03-01 00:00:00", "2020-03-01 23:59:59.9", "2020-03-02 00:00:00")


@pytest.fixture
def dated(archive, db):
    for number, time in enumerate(TIMES, 1):
        import_text(archive, "natural-mortality", f"m\n0.{number}\n")
        with behind_our_back(db) as connection:
            moment = datetime.datetime.fromisoformat(f"{time}Z")
            connection.execute(revision.update().filter_by(id=number).values(created_at=moment))
    return lambda at: archive.read("natural-mortality", stock="cod", at=at).m.item()


def test_a_day_is_its_last_revision_in_utc(dated):
    days = ("2020-03-01", datetime.date(2020, 3, 1), "2020-03-02", "2031-01-01", "1")
    assert [dated(at) for at in days] == [0.2, 0.2, 0.3, 0.3, 0.1]


def test_what_is_no_revision_or_day_is_refused(dated):
    for at in ("2020-02-29", "20200301", "2020-02-30", "1/3/2020", 0):
        with pytest.raises(fishdb.FishdbError, match=r"no data by|no revision|neither"):
            dated(at)
