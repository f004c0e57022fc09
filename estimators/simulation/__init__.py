"""Seeded simulators with known truth. They share no code with the estimators that they test."""
