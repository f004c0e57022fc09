"""A grid of tag records in, tag events out, a chunk at a time."""
