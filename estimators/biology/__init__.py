"""Estimators of growth, weight, maturity and natural mortality."""
