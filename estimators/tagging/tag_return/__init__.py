"""Fishing mortality, selectivity and M from the tags that fishers report."""

from estimators.tagging.tag_return.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
