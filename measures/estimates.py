"""The columns of a run's estimates, wherever they are made, read or stored."""

from typing import Any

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
"""The columns of the view `estimates`."""

BREAKDOWN_DTYPES = {
    "fleet": "object",
    "sex": "object",
    "length": "float64",
    "coordinate": "float64",
}
"""What else an estimate may be broken down by. `coordinate` is a place on a curve, such as F."""

RESULT_DTYPES = ESTIMATE_DTYPES | BREAKDOWN_DTYPES
"""All that is stored of an estimate."""


def series_name(series: Any, fleet: Any, sex: Any, length: Any, coordinate: Any) -> str | None:
    """A series that spells out an estimate's breakdown, as in 'trawl, female, length 30'.

    So the five columns of `ESTIMATE_KEY` tell all estimates apart, and only a total has no series.
    """
    numbers = (("length", length), ("at", coordinate))
    parts = [
        *(str(part) for part in (series, fleet, sex) if part is not None and part != ""),
        *(f"{word} {number:.12g}" for word, number in numbers if number is not None),
    ]
    return ", ".join(dict.fromkeys(parts)) or None
