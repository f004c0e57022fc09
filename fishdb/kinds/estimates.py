"""The columns of a run's estimates, whether they are read from a file or from the archive."""

ESTIMATE_KEY = ["quantity", "series", "year", "cohort", "age"]
ESTIMATE_DTYPES = {
    "quantity": "object",
    "series": "object",
    "year": "Int64",
    "cohort": "Int64",
    "age": "Int64",
    "is_plus": "boolean",
    "value": "float64",
    "se": "float64",
    "lower": "float64",
    "upper": "float64",
}
