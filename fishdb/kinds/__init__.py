"""The kinds of data. Tables, views, import, export and history all follow from them."""

from fishdb.kinds.declarations import (
    AGE,
    IS_PLUS,
    KINDS,
    SCALE_ATTRIBUTES,
    TYPE_ATTRIBUTES,
    UNIT_ATTRIBUTES,
    YEAR,
    get_kind,
    kinds_about,
)
from fishdb.kinds.description import DTYPES, LARGEST, TRUTH_WORDS, Column, Kind, extra_text

__all__ = [
    "AGE",
    "DTYPES",
    "IS_PLUS",
    "KINDS",
    "LARGEST",
    "SCALE_ATTRIBUTES",
    "TRUTH_WORDS",
    "TYPE_ATTRIBUTES",
    "UNIT_ATTRIBUTES",
    "YEAR",
    "Column",
    "Kind",
    "extra_text",
    "get_kind",
    "kinds_about",
]
