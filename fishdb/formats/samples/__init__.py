"""A sheet of measured fish in, fish samples out, a chunk at a time."""
