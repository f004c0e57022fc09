"""A grid in, a dataset's rows out: finds the table, tells its layout, and reads it."""
