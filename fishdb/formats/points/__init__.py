"""Reference points: from a table of names and values to a dataset."""
