"""Checks a run's parameters against its estimator's declaration, in plain words."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic import PydanticUserError, ValidationError

from estimators.contract import Estimator, Parameters
from fishdb.errors import InvalidInputError, Place, listed, unknown
from fishdb.jobs.runs.settings import short_forms
from fishdb.messages import Placeholder, Remedy

Problem = Mapping[str, Any]

PLAIN_WORDS = {
    "Value error, ": "",
    "Input should": "it must",
    "a valid dictionary": "a table, as in 4:0.1,5:0.2",
    "a valid tuple": "a pair, as in 2-4",
    "a valid list": "a list, with commas between its values",
    "a valid integer": "a whole number",
    "a valid ": "a ",
}


def setting_anew(*names: str) -> Remedy:
    """The remedy of giving each of these parameters a value."""
    return Remedy(parameters=dict.fromkeys(names, Placeholder("VALUE")))


def _key_text(key: object) -> str:
    """A table's key as text. pandas gives ages as 3.0 once one of them is missing."""
    return str(int(key)) if isinstance(key, float) and key.is_integer() else str(key)


def _named_json(name: object, value: Any) -> Any:
    try:
        return as_json(value)
    except InvalidInputError as error:
        raise InvalidInputError(f"{name}: ", error.message) from None


def as_json(value: Any) -> Any:
    """Plain data, from whatever numpy, pandas or TOML gave."""

    def plain(other: Any) -> Any:
        if hasattr(other, "to_dict"):
            return {_key_text(key): item for key, item in other.to_dict().items()}
        if isinstance(other, range | set):
            return sorted(other)
        return other.tolist() if hasattr(other, "tolist") else str(other).removesuffix(" 00:00:00")

    if isinstance(value, Mapping):
        return {_key_text(key): _named_json(key, item) for key, item in value.items()}
    try:
        return json.loads(json.dumps(value, default=plain, allow_nan=False))
    except (ValueError, TypeError):
        raise InvalidInputError(
            f"{value!r} is not a finite number, nor other plain data."
        ) from None


def checked(estimator: Estimator[Any], given: Mapping[str, Any]) -> Parameters:
    """The estimator's parameters from the values given, or an error that names a wrong one."""
    outcome, given = _validated(estimator, given)
    if isinstance(outcome, ValidationError):
        raise _refusal(estimator, given, outcome.errors())
    return outcome


def checked_alone(estimator: Estimator[Any], name: str, value: Any) -> Any:
    """One parameter's value as its type reads it, checked without the other parameters."""
    outcome, given = _validated(estimator, {name: value})
    if isinstance(outcome, ValidationError) and (own := _about(name, outcome.errors())):
        raise _refusal(estimator, given, own)
    return given.get(name)


def _validated(
    estimator: Estimator[Any], given: Mapping[str, Any]
) -> tuple[Parameters | ValidationError, dict[str, Any]]:
    """The parameters or pydantic's error, and the values with short forms such as 2-4 read."""
    fields = estimator.parameters.model_fields
    for name in given:
        if name not in fields and estimator.parameters.model_config.get("extra") != "allow":
            if any(role.name == name for role in estimator.roles):
                raise InvalidInputError(
                    f"{name} is an input, not a parameter. Give it with ", Remedy(inputs=...), "."
                )
            raise InvalidInputError(unknown(f"{estimator.name} parameter", name, fields))
    values = {name: value for name, value in given.items() if value is not None}
    try:
        return estimator.parameters(**values), values
    except ValidationError as error:
        refused = [name for name in values if _about(name, error.errors())]
    for name in refused:
        try:
            values[name] = short_forms.read(values[name], schema_of(estimator, name))
        except short_forms.UnclearError as error:
            cause = f"{name} cannot be {values[name]}: {error}."
            raise InvalidInputError(cause, place=Place(option=f"parameters.{name}")) from None
    try:
        return estimator.parameters(**values), values
    except ValidationError as error:
        return error, values


def schema_of(estimator: Estimator[Any], name: str) -> short_forms.Schema:
    """A parameter's JSON schema."""
    try:
        return dict(estimator.parameters.model_json_schema()["properties"].get(name, {}))
    except PydanticUserError:  # a plug-in's type may have no schema, and so no short form
        return {}


def _about(name: str, problems: Sequence[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem["loc"][:1] == (name,)]


def _refusal(
    estimator: Estimator[Any], given: Mapping[str, Any], problems: Sequence[Problem]
) -> InvalidInputError:
    """The error for the first of pydantic's problems, in plain words."""
    first = problems[0]
    if not first["loc"]:
        return InvalidInputError(str(first["msg"]).removeprefix("Value error, "))
    name = str(first["loc"][0])
    field = estimator.parameters.model_fields[name]
    about, place = field.description, Place(option=f"parameters.{name}")
    if name not in given:
        choices = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        return InvalidInputError(
            f"{estimator.name} needs {name}{f' ({about})' if about else ''}. Give it with ",
            setting_anew(name),
            f". Choose from: {listed(choices)}." if choices else ".",
            place=place,
        )
    # Of a union's complaints, those about the value's type are the least telling.
    own = _about(name, problems)
    telling = [p for p in own if not p["type"].endswith(("_type", "_parsing"))]
    reasons = (_plain(p["msg"]) for p in (own if isinstance(given[name], str) else telling or own))
    value = json.dumps(given[name], ensure_ascii=False)
    return InvalidInputError(
        f"{name} cannot be {value}: {', or '.join(dict.fromkeys(reasons))}.", place=place
    )


def _plain(complaint: str) -> str:
    for theirs, ours in PLAIN_WORDS.items():
        complaint = complaint.replace(theirs, ours)
    return complaint.partition(", unable to parse")[0]
