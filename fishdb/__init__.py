"""A versioned archive of fish stock assessment data, estimators and runs."""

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

if TYPE_CHECKING:
    from fishdb.archive import Archive, Run, connect, demo, init, upgrade

__version__ = "0.1.0"
__all__ = [
    "Archive", "ConflictError", "DatabaseError", "FishdbError", "InvalidInputError",
    "NotFoundError", "Run", "RunFailedError", "SchemaVersionError", "connect", "demo", "init",
    "upgrade",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that `fishdb --help` need not wait for SQLAlchemy."""
    if name not in __all__:
        raise AttributeError(f"module 'fishdb' has no attribute '{name}'")
    import fishdb.archive

    return getattr(fishdb.archive, name)
