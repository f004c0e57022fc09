"""Stored runs in, and out what has changed: differences, replays, staleness and refreshes."""
