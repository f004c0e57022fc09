"""Reads options that are typed as NAME=VALUE, on the command line or in a plan."""

import re
from collections.abc import Iterable
from typing import Any

from fishdb.errors import InvalidInputError
from fishdb.wording import json_or_text


def _split(texts: Iterable[str]) -> list[tuple[str, str]]:
    found = []
    for text in texts:
        # cmd passes on the single quotes that other shells take off.
        is_quoted = re.fullmatch(r"'[^'=]+=.*'", text)
        name, equals, value = (text[1:-1] if is_quoted else text).partition("=")
        if not equals or not name.strip():
            raise InvalidInputError(f"'{text}' must have the form NAME=VALUE.")
        found.append((name.strip(), value))
    return found


def table(texts: Iterable[str]) -> dict[str, str]:
    """Each name's one value, as text."""
    found: dict[str, str] = {}
    for name, value in _split(texts):
        if found.setdefault(name, value) != value:
            raise InvalidInputError(f"{name} is given twice, as '{found[name]}' and '{value}'.")
    return found


def settings(texts: Iterable[str]) -> dict[str, Any]:
    """Each name's one value, read as JSON where it is that."""
    return {name: json_or_text(value) for name, value in table(texts).items()}


def lists(texts: Iterable[str]) -> dict[str, list[str]]:
    """Each name's values, where a name may be repeated."""
    found: dict[str, list[str]] = {}
    for name, value in _split(texts):
        found.setdefault(name, []).append(value)
    return found


def sweeps(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Each name's values, from NAME=V1,V2. A comma inside brackets or quotes parts nothing."""
    grid: dict[str, list[Any]] = {}
    for name, text in table(texts).items():
        parts, depth, is_quoted = [""], 0, False
        for character in re.findall(r'\\[\\"]|.', text, re.DOTALL):
            is_quoted ^= character == '"'
            depth += 0 if is_quoted else (character in "[{") - (character in "]}")
            if character == "," and not depth and not is_quoted:
                parts.append("")
            else:
                parts[-1] += character
        grid[name] = [json_or_text(part.strip()) for part in parts if part.strip()]
    return grid
