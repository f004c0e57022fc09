"""What the site asks of the archive: queries that can be read a page at a time, and shown."""
