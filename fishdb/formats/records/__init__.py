"""What the readers of tags and of samples share: files with a row a fish, read in chunks."""
