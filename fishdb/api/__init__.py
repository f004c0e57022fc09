"""The methods of `Archive`, by subject.

A method makes its command's request of its arguments, and hands that to a job.
Jobs are imported where they are used, so that a query need not wait for pandas and scipy.
"""
