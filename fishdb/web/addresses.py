"""Every page's address. Templates have this module as `to`.

Numbers go in the path. Names go after the `?`, where no browser takes `/` or `..` for a folder.
"""

import re
from functools import cache
from typing import Any
from urllib.parse import quote, urlencode

from flask import request

from fishdb.resources import shipped_folder


def address(path: str, /, **values: Any) -> str:
    """A path with its query. A list repeats its name, and None is left out."""
    given = {name: value for name, value in values.items() if value is not None}
    query = urlencode(given, doseq=True, quote_via=quote)
    return f"{path}?{query}" if query else path


def here(**changes: Any) -> str:
    """The address of the page being served, with some values changed."""
    values = request.args.to_dict(flat=False) | {"token": None, "done": None} | changes
    # Two slashes at the start would name another host.
    return address(quote("/" + request.path.lstrip("/")), **values)


def stock(code: str) -> str:
    return address("/stock", stock=code)


def dataset(code: str, kind: str, name: str, at: int | None = None, **more: Any) -> str:
    """A dataset's address. `name` is its name today, whatever it was at that revision."""
    return address("/dataset", stock=code, kind=kind, dataset=name, at=at, **more)


def cell(code: str, kind: str, name: str, at: int | None = None, /, **key: Any) -> str:
    """The address of the history of the row that has this `key`."""
    return address("/cell", stock=code, kind=kind, dataset=name, **key, at=at)


def fish(code: str, name: str, tag: str, at: int | None = None) -> str:
    """The address of a tagged fish's history."""
    return address("/fish", stock=code, dataset=name, tag=tag, at=at)


def revision(number: int) -> str:
    return f"/revisions/{number}"


def kept_file(sha256: str, name: str) -> str:
    return address(f"/files/{quote(sha256, safe='')}", name=name)


def run(run_id: int) -> str:
    return f"/runs/{run_id}"


def run_year(run_id: int, year: int) -> str:
    return f"{run(run_id)}/years/{year}"


def runs(**filters: Any) -> str:
    return address("/runs", **filters)


def sql(query: str | None = None) -> str:
    return address("/sql", query=query)


def manual(page: str = "", anchor: str = "") -> str:
    """A page of the manual, such as "estimators/vpa", or with none its table of contents."""
    return "/manual" + (page and f"/{quote(page)}") + (anchor and f"#{quote(anchor)}")


@cache
def warning_codes() -> frozenset[str]:
    """The codes that have a row in the manual's page on warnings."""
    page = (shipped_folder("docs") / "warnings.md").read_text(encoding="utf-8")
    return frozenset(re.findall(r"(?m)^\| `([a-z0-9-]+)` \| (?:note|warning|either) \|", page))


def warning(code: str) -> str | None:
    """Where the manual explains a warning or note. Another package's code has no such place."""
    return manual("warnings", code) if code in warning_codes() else None
