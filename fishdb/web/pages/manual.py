"""The manual, which needs no archive and no network."""

from flask import Blueprint, render_template

from fishdb.web import addresses, manual_pages

routes = Blueprint("manual", __name__)


@routes.get("/manual", strict_slashes=False)
def contents() -> str:
    return render_template("manual_contents.html", title="Manual", groups=manual_pages.contents())


@routes.get("/manual/<path:name>")
def page(name: str) -> str:
    found = manual_pages.page(name.removesuffix("/"))
    trail = [("Manual", addresses.manual())]
    if folder := name.removesuffix("/").rpartition("/")[0]:
        trail.append((manual_pages.page(folder).title, addresses.manual(folder)))
    return render_template("manual.html", title=found.title, page=found, trail=trail)
