"""Reads the options that the command line and plans spell alike: K=V, JSON values and lists."""

import json
import os
import re
import shlex
from collections.abc import Iterable
from typing import Any

from fishdb.errors import InvalidInputError


def _not_json(constant: str) -> None:
    raise ValueError(constant)


def json_or_text(text: str) -> Any:
    try:
        return json.loads(text, parse_constant=_not_json)
    except (ValueError, RecursionError):
        return text


def pairs(texts: Iterable[str]) -> list[tuple[str, str]]:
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
    found: dict[str, str] = {}
    for name, value in pairs(texts):
        if found.setdefault(name, value) != value:
            raise InvalidInputError(f"{name} is given twice, as '{found[name]}' and '{value}'.")
    return found


def settings(texts: Iterable[str]) -> dict[str, Any]:
    return {name: json_or_text(value) for name, value in table(texts).items()}


def lists(texts: Iterable[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name, value in pairs(texts):
        found.setdefault(name, []).append(value)
    return found


def sweeps(texts: Iterable[str]) -> dict[str, list[Any]]:
    """Values are parted by commas, but not by those inside brackets or quotes."""
    grid: dict[str, list[Any]] = {}
    for name, text in table(texts).items():
        parts, depth, is_quoted = [""], 0, False
        for character in text:
            is_quoted ^= character == '"'
            depth += 0 if is_quoted else (character in "[{") - (character in "]}")
            if character == "," and not depth and not is_quoted:
                parts.append("")
            else:
                parts[-1] += character
        grid[name] = [json_or_text(part.strip()) for part in parts if part.strip()]
    return grid


def codes(texts: Iterable[str]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    for name, ours in table(texts).items():
        column, colon, theirs = name.partition(":")
        if not colon:
            raise InvalidInputError(f"'{name}={ours}' must have the form COLUMN:THEIRS=OURS.")
        found.setdefault(column, {})[theirs.strip()] = ours
    return found


def setting_text(value: Any) -> str:
    """A parameter's value for --set, without the inner quotes that shells treat differently."""
    if isinstance(value, str):
        return value if json_or_text(value) == value else json.dumps(value, ensure_ascii=False)
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    bare = re.sub(r'"([\w+–-]+(?: [\w+–-]+)*)"', r"\1", text)
    # A list of digits alone would read back as numbers.
    is_clear = '"' not in bare and (bare == text or json_or_text(bare) == bare)
    return bare if is_clear else text


def command_line(words: Iterable[str]) -> str:
    """A command to print, quoted so that bash, cmd and PowerShell read it alike where they can."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./=:+-]+(?:[,@][\w./=:+-]+)*", word):
        return word
    if not re.search(r'["“”$%`!\n]|\\(\\|$)', word):
        return f'"{word}"'
    if os.name != "nt":
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda m: m[1] * 2 + '\\"' * len(m[2]), word) + '"'
