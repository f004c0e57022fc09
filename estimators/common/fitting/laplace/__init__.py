"""Maximum likelihood with the states integrated out by Laplace's approximation.

A model is a list of residuals, target − mean(states), that are jointly normal. `means` says what
a mean may be, and `noise` how residuals covary. `approximation` gives the marginal likelihood with
its exact gradient, `search` maximises it, and `prediction` gives one-step-ahead residuals.
"""
