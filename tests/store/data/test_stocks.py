from pathlib import Path

import pytest

import fishdb
from tests.support import import_text, rows_of


def test_each_change_to_a_stock_is_logged_and_none_is_a_revision(archive):
    archive.edit_stock("cod", name="Cod")
    archive.rename_stock("cod", "torsk")
    archive.retire_stock("torsk", message="Split")
    query = "select stock, action, detail, old_value, new_value, reason from stock_changes order by change_id"
    assert rows_of(archive, query) == [
        ("torsk", "added", "code", None, "cod", None),
        ("torsk", "edited", "name", None, "Cod", None),
        ("torsk", "renamed", "code", "cod", "torsk", None),
        ("torsk", "retired", None, None, None, "Split"),
    ]
    assert rows_of(archive, "select * from revisions") == []
    assert archive.check().empty


def test_a_retired_stock_is_hidden_until_it_is_named_or_restored(archive):
    import_text(archive, "natural-mortality", "m\n0.2\n")
    archive.retire_stock("cod")
    assert archive.stocks().empty and archive.datasets().empty
    assert archive.stocks(retired=True).is_active.tolist() == [False]
    assert len(archive.datasets(stock="cod")) == 1
    archive.restore_stock("cod")
    assert len(archive.stocks()) == len(archive.datasets()) == 1


def test_a_code_that_differs_only_in_case_asks(local):
    with pytest.raises(fishdb.ConflictError, match=r"'cod' is there already.*anyway=True"):
        local.add_stock("Cod")
    local.add_stock("Cod", anyway=True)
    assert local.stocks().stock.tolist() == ["Cod", "cod"]


def test_a_stock_may_take_back_its_own_code_or_change_its_case(local):
    for old, new in (("cod", "COD"), ("COD", "torsk"), ("torsk", "cod")):
        local.rename_stock(old, new)
    assert local.stocks().stock.tolist() == ["cod"]


def test_an_old_plan_does_not_make_a_second_stock_of_a_renamed_one(local):
    local.rename_stock("cod", "torsk")
    Path("plan.toml").write_text('[[stock]]\ncode = "cod"\n')
    with pytest.raises(fishdb.ConflictError, match=r"renamed to 'torsk'.*anyway = true"):
        local.batch("plan.toml")
    Path("plan.toml").write_text('[[stock]]\ncode = "cod"\nanyway = true\n')
    assert local.batch("plan.toml").outcome.tolist() == ["done"]


def test_a_former_code_says_what_it_became(local):
    local.rename_stock("cod", "torsk")
    with pytest.raises(fishdb.NotFoundError, match="renamed to 'torsk'"):
        local.datasets(stock="cod")
