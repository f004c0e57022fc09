"""Catch at age by fleet, after Legault and Restrepo (1998)."""

from estimators.assessment.multi_fleet.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
