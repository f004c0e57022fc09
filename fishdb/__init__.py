"""A versioned archive of fish stock assessment data, estimators and runs."""

__version__ = "0.1.0"
