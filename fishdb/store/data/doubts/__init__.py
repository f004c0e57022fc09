"""Doubts about data that are valid: implausible values, and rows that double stored ones."""
