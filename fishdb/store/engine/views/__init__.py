"""The public views: plain SQL, with no function of ours, so that any client can read them."""

from fishdb.store.engine.views.queries import ADDED_IN, DAYS_BETWEEN, definitions

__all__ = ["ADDED_IN", "DAYS_BETWEEN", "definitions"]
