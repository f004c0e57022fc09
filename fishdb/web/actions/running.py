"""Pages that write: running."""

from flask import Blueprint

routes = Blueprint("open_running", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
