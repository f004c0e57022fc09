"""Schema, transactions, revisions, runs and read-only SQL. All SQL lives here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishdb.store import listings
    from fishdb.store.data import changes, revisions, stocks
    from fishdb.store.engine import copying
    from fishdb.store.runs import run_reader

__all__ = ["changes", "copying", "listings", "revisions", "run_reader", "stocks"]

_PACKAGE_OF = {
    "changes": "data.",
    "copying": "engine.",
    "listings": "",
    "revisions": "data.",
    "run_reader": "runs.",
    "stocks": "data.",
}


def __getattr__(name: str) -> Any:
    """These load on first use, so that a plain query need not wait for the schema to be built."""
    if name not in _PACKAGE_OF:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return import_module(f"{__name__}.{_PACKAGE_OF[name]}{name}")
