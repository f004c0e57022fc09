"""Inputs in, observations out: what was seen, its error, and the cells of N and F that it sees.

They are plain arrays that know no model's parameters, so every fitted population model can use
them. Each has a `predict` for matrices of year by age, plain or traced.
"""
