"""Reads the pairs, lists and tables that need no quotes: 2-4, 1983,1992 and 4:0.1,5:0.2.

Shells on Windows take the double quotes out of JSON, and cmd passes single quotes on, so what is
left of JSON is read too. The parameter's JSON schema says which form is meant.
"""

import re
from collections.abc import Mapping
from typing import Any

Schema = Mapping[str, Any]

NUMBER = r"[-+−]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?"
PAIR = re.compile(rf"({NUMBER})\s*[-–—−:]\s*({NUMBER})")
DECIMAL_COMMA = re.compile(r"(?:^|[,:])\s*[-+−]?[0-9]+,\s*[0-9]+(?:[eE][-+−]?[0-9]+)?\s*(?:,|$)")
GROUP_OF_THREE = re.compile(r"(?<![0-9.])[0-9]{1,3},(?=([0-9]{3})(?![0-9]))")
QUOTES = ("''", '""', "‘’", "“”")


class UnclearError(Exception):
    """The text could mean two things. The message says how to write each."""


class _OtherFormError(Exception):
    """The text is not of this form."""


def read(value: Any, schema: Schema) -> Any:
    """What a value that its type refused stands for; or else the value itself."""
    forms = forms_of(schema)
    try:
        if isinstance(value, str):
            return _any_form(value, schema)
        if type(value) in (int, float) and not any(map(_is_number, forms)):
            # The digits of a float are no longer as they were typed, so it cannot become text.
            lists = [f for f in forms if _is_list(f) and (type(value) is int or _of_numbers(f))]
            return _any_form(repr(value), {"anyOf": lists})
    except _OtherFormError:
        pass
    return value


def forms_of(schema: Schema) -> list[Schema]:
    """The schemas of the types that a value may have, but for null."""
    if "anyOf" in schema:
        return [form for each in schema["anyOf"] for form in forms_of(each)]
    return [] if schema.get("type") == "null" else [schema]


def _is_number(form: Schema) -> bool:
    return form.get("type") in ("number", "integer")


def _is_list(form: Schema) -> bool:
    return form.get("type") == "array" and "prefixItems" not in form


def _of_numbers(form: Schema) -> bool:
    return any(map(_is_number, forms_of(form.get("items", {}))))


def _inside(text: str, *marks: str) -> str | None:
    """What a pair of quotes or brackets holds, if it goes round the whole text."""
    for opening, closing in map(tuple, marks):
        if len(text) > 1 and text[0] == opening and text[-1] == closing:
            depth = 0
            for character in text[1:-1]:
                depth += -1 if character == closing else character == opening
                if depth < 0:
                    return None
            return text[1:-1].strip()
    return None


def _unquoted(text: str) -> str:
    inner = _inside(text.strip(), *QUOTES)
    return text.strip() if inner is None else inner


def _items(text: str) -> list[str]:
    items, depth = [""], 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            items.append("")
        else:
            items[-1] += character
    if depth or not all(item.strip() for item in items):
        raise _OtherFormError
    return items


def _any_form(text: str, schema: Schema) -> Any:
    text, forms = _unquoted(text), forms_of(schema)
    if any(map(_is_number, forms)):
        if re.fullmatch(NUMBER, text):
            text = text.replace("−", "-")
            return int(text) if re.fullmatch(r"[-+]?[0-9]{1,18}", text) else float(text)
        if ":" not in text and _inside(text, "[]") is None and DECIMAL_COMMA.search(text):
            as_list = ", or a point in each number of a list, as in 1.0,2.0"
            raise UnclearError(
                "its comma could be a decimal mark. Write a point, as in 0.2"
                + as_list * any(map(_is_list, forms))
            )
    for form in sorted(forms, key=lambda form: form.get("type") in ("array", "object")):
        try:
            return _one_form(text, form)
        except _OtherFormError:
            continue
    raise _OtherFormError


def _one_form(text: str, form: Schema) -> Any:
    kind = form.get("type")
    if kind == "string" and text in form.get("enum", [form.get("const", text)]):
        return text
    if kind == "boolean" and text in ("true", "false"):
        return text == "true"
    if kind == "object" and isinstance(values := form.get("additionalProperties"), Mapping):
        return _table(_inside(text, "{}") or text, values)
    if kind != "array":
        raise _OtherFormError
    if _is_list(form):
        if _of_numbers(form) and _may_mark_thousands(text):
            raise UnclearError(
                "a comma could mark thousands. Write nothing between thousands, and part all the "
                "numbers alike, as in 12500,15000"
            )
        return [_any_form(item, form.get("items", {})) for item in _listed(text)]
    pair = PAIR.fullmatch(text)
    items = list(pair.groups()) if pair else _listed(text)
    if len(items) != len(form["prefixItems"]):
        raise _OtherFormError
    return list(map(_any_form, items, form["prefixItems"]))


def _may_mark_thousands(text: str) -> bool:
    """Whether a list has a part such as the 000 of 15,000, or mixes commas as 1,500, 2,500 does."""
    groups = GROUP_OF_THREE.findall(text)
    return any(group[0] == "0" for group in groups) or bool(groups and re.search(r",\s", text))


def _listed(text: str) -> list[str]:
    inner = _inside(text, "[]")
    return [] if inner == "" else _items(inner or text)


def _table(text: str, values: Schema) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for item in _items(text):
        key, colon, value = item.rpartition(":")
        if table and not colon and DECIMAL_COMMA.search(text):
            raise UnclearError("a comma could be a decimal mark. Write points, as in 4:0.1,5:0.2")
        # A second colon, or a space for a comma, would hide an entry inside a key.
        if not (key := _unquoted(key)) or ":" in key:
            raise _OtherFormError
        if key in table:
            raise UnclearError(f"it gives {key} twice")
        table[key] = _any_form(value, values)
    return table
