"""The ages of tagged fish, from their lengths and an age-length key."""

from estimators.tagging.tag_ages.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
