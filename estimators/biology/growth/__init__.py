"""Von Bertalanffy growth, from aged fish or from tagged ones."""

from estimators.biology.growth.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
