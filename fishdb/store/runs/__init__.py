"""Finished runs and marks in, stored runs out."""
