"""Stored runs in, matplotlib figures out."""
