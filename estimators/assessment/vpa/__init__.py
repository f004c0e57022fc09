"""Virtual population analysis."""

from estimators.assessment.vpa.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
