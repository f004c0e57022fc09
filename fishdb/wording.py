"""Words options and commands as a user would type them: in a shell, in Python or in a plan.

Nothing else outside the command line spells a flag. An option is always known by its keyword in
the Python API.
"""

import json
import os
import re
import shlex
from collections.abc import Iterable, Mapping
from typing import Any

FLAGS = {
    "attributes": "--attr",
    "parameters": "--set",
    "values": "--set",
    "elements": "--set",
    "inputs": "--input",
    "units": "--unit",
    "every": "--all",
    "quantities": "--quantity",
    "output": "-o",
}
"""The keywords whose flag is not simply the keyword with dashes."""

KEYWORDS = {"param": "parameters"}
"""An option known by its flag, as another command has its keyword with another flag."""

FLAGS_FOR_FALSE = {"day_first": "--month-first"}


def flag(keyword: str) -> str:
    """The command line's flag for a keyword of the Python API."""
    return FLAGS.get(keyword, "--" + keyword.replace("_", "-"))


def flag_for_false(keyword: str) -> str:
    """The flag that gives a yes-or-no keyword the value False."""
    return FLAGS_FOR_FALSE.get(keyword, "--no-" + keyword.replace("_", "-"))


def as_flags(options: Mapping[str, Any]) -> str:
    """Options as they are typed in a shell. None is left out, and `...` gives the flag alone."""
    return command_line(word for each in options.items() for word in option_words(*each))


def as_keywords(options: Mapping[str, Any]) -> str:
    """Options as they are written in a Python call."""
    given = {KEYWORDS.get(k, k): value for k, value in options.items() if value is not None}
    return ", ".join(k if value is ... else f"{k}={value!r}" for k, value in given.items())


def plan_key(keyword: str) -> str:
    """A plan's key for a keyword of the Python API."""
    return flag(keyword).lstrip("-")


def as_plan_keys(options: Mapping[str, Any]) -> str:
    """Options as they are written in a plan's entry, where each has a line of its own."""

    def line(keyword: str, value: Any) -> str:
        if value is False:
            return f"{flag_for_false(keyword).lstrip('-')} = true"
        if isinstance(value, Mapping) and None in value.values():  # TOML has no null
            value = option_words(keyword, value)[1::2]
        return plan_key(keyword) + ("" if value is ... else f" = {_toml(value)}")

    return " and ".join(line(*each) for each in options.items() if each[1] is not None)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_toml_key(str(key))} = {_toml(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if hasattr(value, "tolist"):  # numpy's numbers
        return _toml(value.tolist())
    return json.dumps(value, ensure_ascii=False, default=str)


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _toml(key)


def option_words(keyword: str, value: Any) -> list[str]:
    """One option's words on the command line, before they are quoted."""
    if value is None:
        return []
    if value is ... or isinstance(value, bool):
        return [flag_for_false(keyword) if value is False else flag(keyword)]
    if keyword == "parameters" and isinstance(value, Mapping):
        value = {name: setting_text(setting) for name, setting in value.items()}
    if keyword == "sweep":
        value = {name: ",".join(map(_swept_text, values)) for name, values in value.items()}
    return [word for text in _texts(value) for word in (flag(keyword), text)]


def _texts(value: Any) -> list[str]:
    """A list repeats its flag, and a table gives NAME=VALUE, or NAME:KEY=VALUE if nested."""
    if isinstance(value, Mapping):
        return [
            f"{name}{':' if isinstance(item, Mapping) else '='}{text}"
            for name, item in value.items()
            for text in _texts(item) or [""] * isinstance(item, list)
        ]
    if isinstance(value, list | tuple):
        return [text for item in value for text in _texts(item)]
    return ["" if value is None else str(value)]


def json_or_text(text: str) -> Any:
    """The value of a parameter that was typed: what it says as JSON, or else the text itself."""

    def refuse(constant: str) -> None:
        raise ValueError(constant)

    try:
        return json.loads(text, parse_constant=refuse)
    except (ValueError, RecursionError):
        return text


def json_text(value: Any) -> str:
    """The text that `json_or_text` reads as this very value."""
    if isinstance(value, str) and json_or_text(value) == value:
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), default=str)


def _swept_text(value: Any) -> str:
    is_unclear = isinstance(value, str) and re.search(r'[][{},"]|^\s|\s$|^$', value)
    return json.dumps(value, ensure_ascii=False) if is_unclear else json_text(value)


def setting_text(value: Any) -> str:
    """A parameter's value for --set, without the inner quotes that shells treat differently."""
    text = json_text(value)
    if isinstance(value, str):
        return text
    bare = re.sub(r'"([\w+–-]+(?: [\w+–-]+)*)"', r"\1", text)
    # A list of digits alone would read back as numbers.
    is_clear = '"' not in bare and (bare == text or json_or_text(bare) == bare)
    return bare if is_clear else text


def command_line(words: Iterable[str]) -> str:
    """Join words, quoted so that bash, cmd and PowerShell read them alike where they can."""
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w./=:+-]+(?:[,@][\w./=:+-]+)*", word):
        return word
    if not re.search(r'["“”$%`!\n]|\\(\\|$)', word):
        return f'"{word}"'
    if os.name != "nt":
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda m: m[1] * 2 + '\\"' * len(m[2]), word) + '"'
