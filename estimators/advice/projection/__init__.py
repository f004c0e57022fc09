"""The estimator projection."""

from estimators.advice.projection.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
