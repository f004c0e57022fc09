"""A program written against a release keeps working. Never change a release's listing."""

import pytest

from tests.promises.listing import FOLDER, broken, declared_facts, observed_facts

RELEASES = sorted(FOLDER.glob("release-*.txt"))


@pytest.mark.parametrize("listing", RELEASES, ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_offered(listing, demo):
    released = set(listing.read_text("utf-8").splitlines())
    assert len(released) > 1000
    assert broken(released, declared_facts() | observed_facts(demo)) == []


def test_a_lost_name_and_a_new_demand_are_breaks():
    released = {"f exists", "f takes a", "f needs a", "f takes b"}
    today = {"f exists", "f takes a", "f takes c", "f needs c"}
    assert broken(released, today) == ["lost: f takes b", "new: f needs c"]


def test_additions_and_lifted_demands_are_no_breaks():
    released = {"f exists", "f takes a", "f needs a"}
    assert broken(released, {"f exists", "f takes a", "f takes b", "g exists", "g needs a"}) == []
