"""Pages that write: importing."""

from flask import Blueprint

routes = Blueprint("open_importing", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
