"""The installed estimators, described from their declarations."""

import json
from collections.abc import Mapping
from typing import Any

from estimators import registry
from estimators.contract import Estimator, Role
from estimators.errors import InputError
from fishdb.errors import InvalidInputError, NotFoundError, unknown
from fishdb.jobs.runs.scripts import declaration
from fishdb.messages import Command
from fishdb.store.engine.query_rows import Rows
from fishdb.store.runs.run_reader import SCRIPT, StoredRun


def load(name: str) -> Estimator[Any]:
    """The installed estimator of this name."""
    if not registry.is_installed(name):
        raise NotFoundError(unknown("estimator", name, registry.names()))
    try:
        return registry.load(name)
    except InputError as error:
        raise InvalidInputError(str(error)) from None


def of_run(run: StoredRun) -> Estimator[Any]:
    """The estimator that made a run which was not recorded."""
    if run.is_script:
        return declaration.estimator(declaration.input_names_of(run))
    return load(run.estimator)


def is_known(run: StoredRun) -> bool:
    """Whether a run is of a script or an installed estimator, so that `of_run` has an answer."""
    return run.is_script or (run.origin != "record" and registry.is_installed(run.estimator))


def list_estimators() -> Rows:
    rows: list[tuple[Any, ...]] = []
    for name in registry.names():
        try:
            estimator = load(name)
        except InvalidInputError as error:  # another package's fault must not hide the rest
            rows.append((name, None, error.message, None))
        else:
            rows.append((name, estimator.version, estimator.summary, estimator.citation))
    return Rows(("estimator", "version", "summary", "citation"), rows)


def describe(name: str) -> Rows:
    """An estimator's roles, parameters and quantities. `takes` is their kinds, type or unit."""
    if name == SCRIPT and not registry.is_installed(name):
        raise NotFoundError(
            "A script takes the inputs and parameters that you name. See '",
            Command("run", help=True),
            "'.",
        )
    estimator = load(name)
    rows: list[tuple[Any, ...]] = [
        ("estimator", name, f"version {estimator.version}", None, estimator.summary),
        ("citation", name, None, None, estimator.citation),
    ]
    rows += [("role", r.name, takes(r), _need(r), r.description) for r in estimator.roles]
    schema = estimator.parameters.model_json_schema()
    own = list(vars(estimator.parameters).get("__annotations__", ()))
    for key, field in sorted(schema["properties"].items(), key=lambda item: item[0] not in own):
        default = "required" if key in schema.get("required", ()) else field.get("default")
        shown = default if default is None or isinstance(default, str) else json.dumps(default)
        rows.append(("parameter", key, type_name(field), shown, field.get("description")))
    rows += [
        ("quantity", q.name, q.unit or None, None, q.description) for q in estimator.quantities
    ]
    return Rows(("part", "name", "takes", "default", "description"), rows)


def takes(role: Role) -> str:
    """The kinds and runs that a role takes, in words."""
    runs = [("any run" if name == "*" else f"a {name} run") for name in role.runs]
    return " or ".join([*role.kinds, *runs]) + (", several" if role.takes_several else "")


def _need(role: Role) -> str:
    if role.is_optional:
        return "optional"
    return f"for {role.alternative} data" if role.alternative else "required"


def type_name(field: Mapping[str, Any]) -> str:
    """What a parameter takes, in words, from its JSON schema."""
    if "anyOf" in field:
        return " or ".join(type_name(one) for one in field["anyOf"] if one.get("type") != "null")
    if "enum" in field or "const" in field:
        return " or ".join(map(str, field.get("enum") or [field["const"]]))
    names = {
        "integer": "whole number",
        "array": "list",
        "object": "table",
        "boolean": "true or false",
        "string": "text",
    }
    return str(field.get("format") or names.get(field.get("type", ""), field.get("type", "any")))
