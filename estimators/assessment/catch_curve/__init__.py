"""Total mortality from the decline of catch with age."""

from estimators.assessment.catch_curve.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
