"""Schema, transactions, revisions, runs and read-only SQL. All SQL lives here."""
