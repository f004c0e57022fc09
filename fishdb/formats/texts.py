"""Keeps text as text on its way through a spreadsheet, and tells it from a missing value."""

import re

MISSING_WORDS = frozenset(
    ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", ".", "-", "--", "–", "—"]
)
PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def _is_hazard(text: str) -> bool:
    core = text.lstrip("'")
    is_formula = core.startswith(("=", "+", "-", "@", "\t", "\r"))
    return bool(core) and (
        core in MISSING_WORDS or (is_formula and not PLAIN_NUMBER.fullmatch(core))
    )


def escaped(text: str) -> str:
    """An apostrophe goes before text that would be taken for a formula, or for missing."""
    return f"'{text}" if _is_hazard(text) else text


def unescaped(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_hazard(text) else text
