"""Schema, transactions, revisions, runs and read-only SQL. All SQL lives here."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishdb.store import changes, listings, revisions, runs, stocks, stored_runs, transfer

__all__ = ["changes", "listings", "revisions", "runs", "stocks", "stored_runs", "transfer"]


def __getattr__(name: str) -> Any:
    """These load on first use, so that a plain query need not wait for the schema to be built."""
    if name not in __all__:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return import_module(f"{__name__}.{name}")
