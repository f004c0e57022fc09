"""A location in, transactions on a current schema out. It knows tables, but not their meaning."""
