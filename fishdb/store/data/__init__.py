"""Frames and edits in, revisions out, and any dataset as it stood at any of them."""
