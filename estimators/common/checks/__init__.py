"""The checks that every run passes through, whichever estimator makes it."""

from estimators.common.checks.checked_run import checked_estimate

__all__ = ["checked_estimate"]
