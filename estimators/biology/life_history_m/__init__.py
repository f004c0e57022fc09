"""Natural mortality from longevity, growth and size."""

from estimators.biology.life_history_m.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
