"""A short-term forecast with its catch options."""

from estimators.advice.forecast.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
