"""Pages that write: archives."""

from flask import Blueprint

routes = Blueprint("open_archives", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
