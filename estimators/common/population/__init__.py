"""Inputs by year and age in, a model's matrices out; and its yearly summaries."""
