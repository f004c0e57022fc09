"""Stores finished runs and their marks, and reads them back."""
