"""An estimator's parameters as the fields of a form."""

from typing import Any, NamedTuple

from estimators.contract import Estimator
from fishdb.jobs.runs import catalogue
from fishdb.jobs.runs.settings import parameters, short_forms
from fishdb.store.runs.run_reader import StoredRun
from fishdb.wording import setting_text


class ParameterField(NamedTuple):
    """One parameter. Its values are texts, as they would be typed in a command.

    takes: its type, in words.
    choices: every value that it can have, if they are few.
    start: the value that the past run was given, or else "".
    anchors: the parameters that gave that value its meaning, and that may since have moved.
    """

    name: str
    description: str
    takes: str
    default: str
    choices: tuple[str, ...]
    is_required: bool
    is_common: bool
    start: str
    anchors: tuple[str, ...]


def fields_of(estimator: Estimator[Any], past: StoredRun | None) -> list[ParameterField]:
    """The required parameters, then the common ones, then the rest."""
    declared, common = estimator.parameters.model_fields, estimator.common_parameters
    required = [name for name, field in declared.items() if field.is_required()]
    own = vars(estimator.parameters).get("__annotations__", ())
    given = past.given if past else {}
    fields = []
    for name in dict.fromkeys(n for n in (*required, *common, *own, *declared) if n in declared):
        schema = parameters.schema_of(estimator, name)
        anchors = [a.parameter for a in estimator.anchors if name in a.settings and not a.is_held]
        fields.append(
            ParameterField(
                name=name,
                description=declared[name].description or "",
                takes=_takes(schema),
                default=_text(schema.get("default")),
                choices=_choices(schema),
                is_required=name in required,
                is_common=not common or name in (*required, *common),
                start=_text(given.get(name)),
                anchors=tuple(anchors) if name in given else (),
            )
        )
    return fields


def _text(value: Any) -> str:
    return "" if value is None else setting_text(value)


def _takes(schema: short_forms.Schema) -> str:
    def words(form: short_forms.Schema) -> str:
        if len(form.get("prefixItems", ())) == 2:
            return "as first-last"
        if form.get("type") == "object":
            return "key:value,key:value"
        return catalogue.type_name(form) + " with commas" * (form.get("type") == "array")

    return " or ".join(dict.fromkeys(words(form) for form in short_forms.forms_of(schema) if form))


def _choices(schema: short_forms.Schema) -> tuple[str, ...]:
    values: list[Any] = []
    for form in short_forms.forms_of(schema):
        if form.get("type") == "boolean":
            values += [True, False]
        elif "enum" in form or "const" in form:
            values += form.get("enum") or [form["const"]]
        else:
            return ()
    return tuple(_text(value) for value in values if value is not None)
