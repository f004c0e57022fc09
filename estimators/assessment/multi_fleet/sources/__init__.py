"""Turns the bound datasets and the parameters into a `Problem`."""

from estimators.assessment.multi_fleet.sources.stock import StockData, problem_of, stock_data

__all__ = ["StockData", "problem_of", "stock_data"]
