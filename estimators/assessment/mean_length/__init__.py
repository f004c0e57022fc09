"""Total mortality from the mean length of fully selected fish."""

from estimators.assessment.mean_length.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
