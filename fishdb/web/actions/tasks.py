"""Pages that write: tasks."""

from flask import Blueprint

routes = Blueprint("open_tasks", __name__)


def buttons(page: str) -> list[tuple[str, str]]:
    return []
