"""Stores a message's remedies as JSON beside its text, and puts the two together again.

The JSON is a list with each remedy's options. Another command is named under "$command", and a
value that the user must supply is {"$placeholder": its name or null}.
"""

import json
from collections.abc import Mapping
from typing import Any

from fishdb.messages import Command, Message, Part, Placeholder, Remedy


def to_json(message: str) -> str | None:
    """The remedies of a message, or None if it has none."""
    remedies = [
        {"$command": [each.name, *each.arguments], **each.options}
        if isinstance(each, Command)
        else each.options
        for each in (message.remedies if isinstance(message, Message) else ())
    ]
    return json.dumps(_plain(remedies), ensure_ascii=False, default=str) if remedies else None


def _plain(value: Any) -> Any:
    if value is ... or isinstance(value, Placeholder):
        return {"$placeholder": None if value is ... else value}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value  # numpy's numbers


def message_from(text: str, remedies: str | None) -> Message:
    """A stored text, with each of its stored remedies in the place where the text words it."""
    parts: list[Part] = []
    rest = str(text)
    try:
        for options in json.loads(remedies or "[]", object_hook=_placeholder_or_table):
            command = options.pop("$command", None)
            remedy = Command(*command, **options) if command else Remedy(**options)
            before, found, after = rest.partition(str(remedy))
            if found:
                parts, rest = [*parts, before, remedy], after
    except (AttributeError, TypeError, ValueError):  # `check` tells of the damage
        return Message(str(text))
    return Message(*parts, rest)


def _placeholder_or_table(table: dict[str, Any]) -> Any:
    if "$placeholder" not in table:
        return table
    return ... if table["$placeholder"] is None else Placeholder(table["$placeholder"])
