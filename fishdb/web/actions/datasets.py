"""Pages that write: datasets."""

from flask import Blueprint

routes = Blueprint("open_datasets", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
