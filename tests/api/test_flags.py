"""Every yes-or-no keyword of the API, found from the signatures and the reading options."""

import inspect
from pathlib import Path

import numpy as np
import pytest

import fishdb
from fishdb.requests.base import Request
from fishdb.requests.data import HowToRead
from tests.support import everything, import_text

NEEDED = {
    **dict.fromkeys(("run", "first", "second"), 1),
    **dict.fromkeys(("stock", "code"), "cod"),
    "kind": "catch-at-age",
    "mark": "accepted",
    "sweep": {},
}
READING_FLAGS = {each.keyword: each.default for each in HowToRead.fields() if each.switches}


def flags():
    functions = [
        *inspect.getmembers(fishdb.Archive, inspect.isfunction),
        *((name, getattr(fishdb, name)) for name in ("connect", "init", "upgrade", "demo")),
    ]
    for name, function in (each for each in functions if each[0][0] != "_"):
        for each in inspect.signature(function).parameters.values():
            if "bool" in str(each.annotation):
                yield name, each.name, each.default
            elif each.kind == each.VAR_KEYWORD:
                yield from ((name, *flag) for flag in READING_FLAGS.items())


def call(archive, name, **keywords):
    function = getattr(archive, name, None) or getattr(fishdb, name)
    needed = {
        each.name: NEEDED.get(each.name, "x")
        for each in inspect.signature(function).parameters.values()
        if each.default is each.empty and each.kind != each.VAR_KEYWORD
    }
    if name in ("export", "run", "sweep"):
        needed["stock"] = "cod"
    if name == "edit" and keywords.get("add") != 1:
        needed["where"] = {"year": 2019, "age": 1}
    if name == "edit" and keywords.get("delete") != 1:
        needed["values"] = {"number": 1}
    return function(**needed | keywords)


@pytest.fixture
def caught(local):
    import_text(local, "catch-at-age", "year,age,number\n2019,1,50\n2020,1,45\n")
    return local


def test_text_for_any_flag_is_refused_by_name_before_any_change(caught):
    before, files = everything("fishdb.sqlite"), set(Path().iterdir())
    assert len(list(flags())) > 30
    for name, keyword, _ in flags():
        for wrong in ("no", "False", "", "1", np.str_("yes"), 2, np.nan, [False]):
            with pytest.raises(fishdb.InvalidInputError, match=f"^{keyword} must be True") as error:
                call(caught, name, **{keyword: wrong})
            assert error.value.place.option == keyword
    assert (everything("fishdb.sqlite"), set(Path().iterdir())) == (before, files)


def test_every_flag_takes_numbers_and_numpy_and_none_for_its_default(caught, monkeypatch):
    class MadeError(Exception):
        """Stops a method as soon as it has made its request."""

    def check_and_stop(request, check=Request.__post_init__):
        check(request)
        raise MadeError(request)

    monkeypatch.setattr(Request, "__post_init__", check_and_stop)
    for name, keyword, default in flags():
        for given in (True, False, 0, 1, np.True_, np.False_, None):
            with pytest.raises(MadeError) as made:
                call(caught, name, **{keyword: given})
            wanted = default if given is None else bool(given)
            assert getattr(made.value.args[0], keyword) is wanted, (name, keyword, given)


def test_none_for_delete_deletes_nothing(caught):
    cell = {"stock": "cod", "where": {"year": 2019}}
    with pytest.raises(fishdb.InvalidInputError, match="Give either"):
        caught.edit("catch-at-age", **cell, delete=None)
    assert caught.edit("catch-at-age", **cell, delete=np.True_).retired == 1
