"""Stores datasets as revisions, and reads them back as they stood at any revision."""
