"""Stored datasets in, sheets, workbooks and Lowestoft files out."""
