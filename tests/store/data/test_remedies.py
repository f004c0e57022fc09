"""The store's remedies can be followed as they are given."""

import pytest

import fishdb
from fishdb.messages import Remedy
from tests.support import import_text


def test_a_retired_dataset_is_read_with_its_remedy(local):
    import_text(local, "catch-at-age", "year,1\n2000,5\n")
    local.retire_dataset("catch-at-age", stock="cod")
    with pytest.raises(fishdb.NotFoundError) as refused:
        local.read("catch-at-age", stock="cod")
    read_earlier, revert = refused.value.remedies
    assert (read_earlier, str(revert)) == (Remedy(at=1), "fishdb revert 2")
    assert local.read("catch-at-age", stock="cod", **read_earlier.options).number.tolist() == [5]
