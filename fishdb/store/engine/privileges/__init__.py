"""What each role may do to a PostgreSQL archive. Each migration ends by setting it up again."""
