"""Pages that write: stocks."""

from flask import Blueprint

routes = Blueprint("open_stocks", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
