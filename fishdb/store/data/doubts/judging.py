from fishdb.store.data.checks.plausibility import breaches as doubts

__all__ = ["doubts"]
