"""The state-space assessment model."""

from estimators.assessment.state_space.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
