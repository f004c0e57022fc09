"""Former names of the modules in `checks`."""

from fishdb.store.data.checks import duplicate_pairs as twins

__all__ = ["twins"]
