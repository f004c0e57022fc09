"""Tag events, recovery tables and tagging F in, the forms that the estimators use out."""
