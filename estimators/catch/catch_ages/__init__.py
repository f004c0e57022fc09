"""Catch and weight at age, from landings and samples of measured and aged fish."""

from estimators.catch.catch_ages.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
