"""What an action did, and the command that does the same, for the top of the next page."""

import secrets
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from urllib.parse import urlsplit

from flask import current_app, redirect, request
from werkzeug import Response

from fishdb import wording
from fishdb.messages import Command
from fishdb.requests.base import Request
from fishdb.web.forms import worded


@dataclass(frozen=True)
class Outcome:
    summary: str
    commands: Sequence[str]
    notes: Sequence[str]
    warnings: Sequence[str]


def command_text(asked: Request | Command) -> str:
    """The command that does the same to this archive. It holds no password."""
    command = asked.as_command() if isinstance(asked, Request) else asked
    db = current_app.extensions["fishdb.db_option"]
    return f"{wording.command_line(['fishdb', *db])} {command.after_program}"


def _kept() -> dict[str, Outcome]:
    return current_app.extensions.setdefault("fishdb.outcomes", {})


def done(
    address: str,
    summary: str,
    *asked: Request | Command,
    notes: Iterable[str] = (),
    warnings: Iterable[str] = (),
) -> Response:
    """Send the browser on to a page that begins with the outcome, so a reload repeats nothing."""
    name = secrets.token_hex(6)
    _kept()[name] = Outcome(
        summary,
        [command_text(each) for each in asked],
        [worded(each) for each in notes],
        [worded(each) for each in warnings],
    )
    parts = urlsplit(address)
    query = f"{parts.query}&done={name}".lstrip("&")
    return redirect(parts._replace(query=query).geturl(), 303)


def shown_outcome() -> Outcome | None:
    """The outcome that this page's address names."""
    return _kept().get(request.args.get("done", ""))
