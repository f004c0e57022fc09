"""Summaries of how well an assessment stands up to being fitted again."""
