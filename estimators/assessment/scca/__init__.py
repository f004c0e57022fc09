"""A statistical catch-at-age model."""

from estimators.assessment.scca.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
