"""The store's remedies can be followed as they are given."""

import pytest

import fishdb
from fishdb.messages import Remedy
from tests.support import import_text, rows_of


@pytest.mark.parametrize(
    ("stored", "text", "options"),
    [
        ("year,1,2+\n2000,1,2\n", "year,3\n2000,5\n", {}),
        ("year,1\n2000,1\n", "year,1\n2000,5\n", {"attributes": {"multiplier": 1000}}),
    ],
)
def test_an_import_that_was_refused_succeeds_with_its_remedy(local, stored, text, options):
    import_text(local, "catch-at-age", stored)
    with pytest.raises(fishdb.ConflictError) as refused:
        import_text(local, "catch-at-age", text, **options)
    [remedy] = refused.value.remedies
    import_text(local, "catch-at-age", text, **options, **remedy.options)
    assert rows_of(local, "select number from catch_at_age") == [(5,)]


def test_a_retired_dataset_is_read_with_its_remedy(local):
    import_text(local, "catch-at-age", "year,1\n2000,5\n")
    local.retire_dataset("catch-at-age", stock="cod")
    with pytest.raises(fishdb.NotFoundError) as refused:
        local.read("catch-at-age", stock="cod")
    read_earlier, revert = refused.value.remedies
    assert (read_earlier, str(revert)) == (Remedy(at=1), "fishdb revert 2")
    assert local.read("catch-at-age", stock="cod", **read_earlier.options).number.tolist() == [5]
