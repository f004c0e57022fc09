"""Checks a run's parameters against its estimator's declaration, in plain words."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from estimators.contract import Estimator, Parameters
from fishdb.errors import InvalidInputError, unknown

PLAIN_WORDS = {
    "Value error, ": "",
    "Input should": "it must",
    "a valid dictionary": 'a table, as in {"2": 0.5}',
    "a valid tuple": "a valid list",
    "a valid list": "a list, in square brackets",
    "a valid integer": "a whole number",
    "a valid ": "a ",
}


def as_json(value: Any) -> Any:
    """Plain data, from whatever numpy, pandas or TOML gave."""

    def plain(other: Any) -> Any:
        if hasattr(other, "to_dict"):
            return {str(key): item for key, item in other.to_dict().items()}
        if isinstance(other, range | set):
            return sorted(other)
        return other.tolist() if hasattr(other, "tolist") else str(other).removesuffix(" 00:00:00")

    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    try:
        return json.loads(json.dumps(value, default=plain, allow_nan=False))
    except (ValueError, TypeError):
        raise InvalidInputError(
            f"{value!r} is not a finite number, nor other plain data."
        ) from None


def checked(estimator: Estimator[Any], given: Mapping[str, Any]) -> Parameters:
    fields = estimator.parameters.model_fields
    for name in given:
        if name not in fields:
            if any(role.name == name for role in estimator.roles):
                raise InvalidInputError(
                    f"{name} is an input, not a parameter. Give it with --input."
                )
            raise InvalidInputError(unknown(f"{estimator.name} parameter", name, fields))
    given = {name: value for name, value in given.items() if value is not None}
    try:
        return estimator.parameters(**given)
    except ValidationError as error:
        raise InvalidInputError(_explained(estimator, given, error)) from None


def _explained(estimator: Estimator[Any], given: Mapping[str, Any], error: ValidationError) -> str:
    first = error.errors()[0]
    if not first["loc"]:
        return first["msg"].removeprefix("Value error, ")
    name = str(first["loc"][0])
    about = estimator.parameters.model_fields[name].description
    if name not in given:
        return (
            f"{estimator.name} needs {name}{f' ({about})' if about else ''}. Give it with "
            f"--set {name}=VALUE."
        )
    # Of a union's complaints, those about the value's type are the least telling.
    own = [problem for problem in error.errors() if problem["loc"][0] == name]
    telling = [p for p in own if not p["type"].endswith(("_type", "_parsing"))]
    reasons = (_plain(p["msg"]) for p in (own if isinstance(given[name], str) else telling or own))
    value = json.dumps(given[name], ensure_ascii=False)
    return f"{name} cannot be {value}: {', or '.join(dict.fromkeys(reasons))}."


def _plain(complaint: str) -> str:
    for theirs, ours in PLAIN_WORDS.items():
        complaint = complaint.replace(theirs, ours)
    return complaint.partition(", unable to parse")[0]
