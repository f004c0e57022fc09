"""A versioned archive of fish stock assessment data, estimators and runs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fishdb.errors import (
    ConflictError,
    DatabaseError,
    FishdbError,
    InvalidInputError,
    NotFoundError,
    RunFailedError,
    SchemaVersionError,
)
from fishdb.version import __version__

if TYPE_CHECKING:
    from fishdb.archive import Archive, connect, demo, init, open_site, upgrade
    from fishdb.run import Run

__all__ = [
    "Archive",
    "ConflictError",
    "DatabaseError",
    "FishdbError",
    "InvalidInputError",
    "NotFoundError",
    "Run",
    "RunFailedError",
    "SchemaVersionError",
    "__version__",
    "connect",
    "demo",
    "init",
    "open_site",
    "upgrade",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that `fishdb --help` need not wait for SQLAlchemy."""
    if name not in __all__:
        raise AttributeError(f"module 'fishdb' has no attribute '{name}'")
    return getattr(import_module("fishdb.run" if name == "Run" else "fishdb.archive"), name)
