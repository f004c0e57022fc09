import os
import time
from pathlib import Path

import pytest

from fishdb.jobs.demo.partner import Partner
from fishdb.jobs.runs.workers import local_pool


def with_partner(function, folder):
    """Our first item waits until the partner has reached the last."""
    parent, reached = os.getpid(), Path(folder) / "reached"

    def work(item):
        if os.getpid() != parent:
            reached.touch()
        deadline = time.monotonic() + 120
        while not reached.exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return function(item, os.getpid() == parent)

    with local_pool(1) as pool:
        return list(Partner(pool).map(work, range(4)))


def test_outcomes_come_in_order_from_both_processes(tmp_path):
    outcomes = with_partner(lambda item, is_here: (item, is_here), tmp_path)
    assert [item for item, _ in outcomes] == [0, 1, 2, 3]
    assert outcomes[-1] == (3, False)


def test_the_work_of_a_partner_that_dies_is_done_here(tmp_path):
    outcomes = with_partner(lambda item, is_here: item if is_here else os._exit(1), tmp_path)
    assert outcomes == [0, 1, 2, 3]


def test_an_items_error_is_raised(tmp_path):
    with pytest.raises(ZeroDivisionError):
        with_partner(lambda item, _: 1 / (3 - item), tmp_path)


def test_with_no_partner_all_is_done_here():
    assert list(Partner().map(abs, [-1, -2])) == [1, 2]
