"""Reference points from a long stochastic simulation, as ICES's EqSim finds them."""

from estimators.advice.eqsim.estimator import ESTIMATOR

__all__ = ["ESTIMATOR"]
