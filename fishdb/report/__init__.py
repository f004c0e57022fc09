"""Figures and HTML from stored runs. Nothing here estimates anything."""
