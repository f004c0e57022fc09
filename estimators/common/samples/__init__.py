"""Measured fish, and the curves fitted to them, as estimators read them."""
