"""Catch at age by fleet, after Legault and Restrepo (1998)."""
