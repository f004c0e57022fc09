"""Checks of rows that are valid, but implausible or stored already under another key."""
