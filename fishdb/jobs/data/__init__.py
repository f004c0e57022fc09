"""Files and corrections in, revisions out; and stored data back to files."""
