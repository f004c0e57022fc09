"""The methods of `Archive`, by subject.

Jobs are imported where they are used, so that a query need not wait for pandas and scipy.
"""
