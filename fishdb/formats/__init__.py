"""Files to frames and back. One format a file, and no database."""
