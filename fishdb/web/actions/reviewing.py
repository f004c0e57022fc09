"""Pages that write: reviewing."""

from flask import Blueprint

routes = Blueprint("open_reviewing", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
