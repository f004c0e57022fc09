"""Runs and their figures in, HTML out."""
