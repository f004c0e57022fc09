"""Puts the site together: its guard, its pages, and what an error looks like."""

import math
import mimetypes
import sys
import traceback
from decimal import Decimal
from typing import Any

import jinja2
from flask import Flask, g, render_template, request
from flask_wtf.csrf import CSRFError, CSRFProtect
from werkzeug.exceptions import HTTPException

from fishdb.csv_text import number_text
from fishdb.errors import DatabaseError, FishdbError, NotFoundError, without_passwords
from fishdb.store.engine.database import Database
from fishdb.store.engine.location import Location
from fishdb.version import __version__
from fishdb.web import addresses
from fishdb.web.guard import HOST, Guard, new_token
from fishdb.web.pages import compare, console, datasets, manual, revisions, rows, run, runs, stocks
from fishdb.web.tables import Unrounded
from fishdb.wording import option_words

PAGES = (stocks, datasets, rows, revisions, runs, run, compare, console, manual)
STATIC_TYPES = {".css": "text/css", ".svg": "image/svg+xml"}
MAX_UPLOAD_BYTES = 2**32
"""Above the limits of files, so that a file which passes one is refused by its name."""
MAX_PASTED_BYTES = 2**25
HTTP_MESSAGES = {
    404: "There is no page at this address.",
    405: "This page only reads.",
    413: "That is too large to send. Nothing was changed.",
}
STALE_FORM = "The form is not from this start of fishdb. Nothing was changed. Load its page again."


def create_app(database: Database, guard: Guard, writable: Database | None = None) -> Flask:
    """The site for an open archive. With `writable`, the same archive, it has forms that write."""
    # Windows' registry can give a wrong type, and a browser would then refuse the file.
    for suffix, media_type in STATIC_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app = Flask(__name__)
    app.extensions["fishdb"] = database
    app.jinja_options = {
        "autoescape": True,
        "trim_blocks": True,
        "lstrip_blocks": True,
        "undefined": jinja2.StrictUndefined,
    }
    location = database.location
    name = location.url.database if location.url else location.path and location.path.name
    app.jinja_env.globals |= {
        "to": addresses,
        "location": str(location),
        "archive_name": name or "PostgreSQL",
        "version": __version__,
        "can_write": False,
    }
    app.jinja_env.filters |= {"cell": cell_text}
    app.before_request(guard.check)
    app.after_request(guard.finish)
    app.register_error_handler(Exception, _error_page)
    for module in PAGES:
        app.register_blueprint(module.routes)
    if writable:
        _add_actions(app, guard, writable)
    return app


def _add_actions(app: Flask, guard: Guard, writable: Database) -> None:
    """Add the pages that write, and the secret that each of their forms must send."""
    from fishdb.web.actions import ACTIONS
    from fishdb.web.outcomes import shown_outcome

    def buttons() -> list[tuple[str, str]]:
        if "failed" in g or not guard.is_let_in():
            return []
        return [each for module in ACTIONS for each in module.buttons(request.endpoint or "")]

    guard.can_write = True
    is_default = writable.location == Location.parse(None)
    app.extensions["fishdb.writable"] = writable
    app.extensions["fishdb.db_option"] = option_words(
        "db", None if is_default else str(writable.location)
    )
    app.config.update(
        SECRET_KEY=new_token(),
        SESSION_COOKIE_NAME=f"{guard.cookie}-forms",
        SESSION_COOKIE_SAMESITE="Strict",
        WTF_CSRF_TIME_LIMIT=None,  # a form may stay open over lunch
        MAX_CONTENT_LENGTH=MAX_UPLOAD_BYTES,
        MAX_FORM_MEMORY_SIZE=MAX_PASTED_BYTES,
    )
    CSRFProtect(app)
    app.jinja_env.globals |= {
        "can_write": True,
        "author": writable.author,
        "buttons": buttons,
        "shown_outcome": shown_outcome,
    }
    for module in ACTIONS:
        app.register_blueprint(module.routes)


def prepare(app: Flask, guard: Guard) -> None:
    """Load the templates and the slowest pages once, so that no visitor waits for them."""
    for name in app.jinja_env.list_templates():
        app.jinja_env.get_template(name)
    client = app.test_client()
    site = f"http://{HOST}:{guard.port}"
    for path, state in (("/", None), ("/runs", "latest"), ("/runs", "stale")):
        client.get(addresses.address(path, state=state, token=guard.token), site)


def cell_text(value: Any) -> Any:
    """A value as a page shows it: a number to six digits. Downloads give them all."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float | Decimal):
        number = float(value)
        if not math.isfinite(number):
            return number_text(number)
        if isinstance(value, Unrounded):
            return f"{number:,}".removesuffix(".0")
        return f"{number:,.0f}" if 1e5 <= abs(number) < 1e15 else f"{number:,.6g}"
    return value.hex() if isinstance(value, bytes) else value


def _error_page(error: Exception) -> tuple[str, int]:
    """The page and HTTP status for any error that a request raises."""
    g.failed = True
    if isinstance(error, CSRFError):
        status, title, message = 400, "The form is out of date", STALE_FORM
    elif isinstance(error, HTTPException):
        status, title = error.code or 500, error.name.capitalize()
        message = HTTP_MESSAGES.get(status, error.description or "")
    elif isinstance(error, NotFoundError):
        status, title, message = 404, "Not found", error.message
    elif isinstance(error, DatabaseError):
        status, title, message = 503, "The archive cannot be read", error.message
    elif isinstance(error, FishdbError):
        status, title, message = 400, "That cannot be shown", error.message
    else:
        sys.stderr.write(without_passwords("".join(traceback.format_exception(error))))
        status, title = 500, "Something went wrong"
        message = "This is a fault in fishdb. The window that runs fishdb has the details."
    return render_template("error.html", title=title, message=without_passwords(message)), status
