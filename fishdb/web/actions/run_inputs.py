"""The inputs of the form that runs an estimator, and what was typed into them.

They are named `inputs.ROLE` and `parameters.NAME`, as the places of errors are. An address may
fill them in by the same names.
"""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode

from werkzeug.datastructures import MultiDict

from fishdb.jobs.runs.role_fields import Choice, RoleField
from fishdb.jobs.runs.run_form import RunForm
from fishdb.jobs.runs.settings.parameter_fields import ParameterField
from fishdb.messages import Message, Placeholder, Remedy
from fishdb.requests.runs import RunRequest
from fishdb.web.forms import Form, Input, worded
from fishdb.wording import setting_text

NOTHING = "none"
"""The value by which an optional role goes without. A dataset's value begins with its kind."""
WHOLE = "whole"
"""Is sent with a whole form, where a list with no ticks is empty rather than left out."""
SET_ANEW = "anew"
TO_SUPPLY = re.compile(r"(run:)?[A-Z]{3,}")
"""Estimators have no `Placeholder`, and write in capitals what the user must supply."""

Typed = MultiDict[str, str]


class FilledInput(Input):
    """An input whose value already takes in what was typed."""

    @property
    def shown(self) -> Any:
        return self.value


class EstimatorForm(Form):
    """A form whose errors name its roles and parameters, and whose remedies fill them in."""

    @property
    def error_text(self) -> str:
        parts = Message(self.error.message if self.error else "").parts
        return worded(Message(*(remedy_text(part) or part for part in parts)), self.visible)

    @property
    def remedies(self) -> list[tuple[str, str]]:
        return [
            (urlencode(changes), changes_text(changes))
            for each in (self.error.remedies if self.error else ())
            if (changes := changes_of(each)) and changes.keys() <= self.visible.keys()
        ]


def _named_in(remedy: object) -> dict[str, Any]:
    """A remedy's values by the names of their inputs, if it gives only roles and parameters."""
    if type(remedy) is not Remedy or not remedy.options.keys() <= {"inputs", "parameters"}:
        return {}
    tables = {key: table for key, table in remedy.options.items() if isinstance(table, Mapping)}
    return {f"{key}.{name}": item for key, table in tables.items() for name, item in table.items()}


def changes_of(remedy: Remedy) -> dict[str, str]:
    """What a remedy types into the form. It is empty if the user must supply a value."""
    changes = {}
    for name, value in _named_in(remedy).items():
        texts = (name.partition(".")[2], str(value))
        if value is ... or isinstance(value, Placeholder) or any(map(TO_SUPPLY.fullmatch, texts)):
            return {}
        if name.startswith("inputs."):
            changes[name] = ",".join(value) if isinstance(value, list) else value or NOTHING
        else:
            changes[name] = "" if value is None else setting_text(value)
    return changes


def changes_text(changes: Mapping[str, str]) -> str:
    return ", ".join(f"{k.partition('.')[2]}: {text or 'default'}" for k, text in changes.items())


def remedy_text(part: Any) -> str:
    """A remedy in the form's words, or nothing for any other part of a message."""
    if not (named := _named_in(part)):
        return ""
    if changes := changes_of(part):
        return f"“{changes_text(changes)}”"
    names = [name.partition(".")[2] for name in named]
    return " and ".join("its field" if name.isupper() else f"the field {name}" for name in names)


def request_of(form: RunForm, typed: Typed) -> RunRequest:
    """The request that a filled form stands for. It reads nothing that the form did not offer."""
    inputs = {}
    for field in form.roles:
        names = [name for name in typed.getlist(f"inputs.{field.role.name}") if name]
        if names or (field.role.takes_several and WHOLE in typed):
            inputs[field.role.name] = [name for name in names if name != NOTHING]
    texts = {f.name: typed.get(f"parameters.{f.name}", f.start) for f in form.parameters}
    return form.request(inputs, texts, typed.get("label", form.label), typed.getlist(SET_ANEW))


def role_input(field: RoleField, typed: Typed) -> Input:
    role, name = field.role, f"inputs.{field.role.name}"
    choices = [(each.name, _choice_text(each)) for each in field.choices]
    chosen = [each for each in typed.getlist(name) if each]
    choices += [(each, each) for each in chosen if each not in (NOTHING, *dict(choices))]
    about = role.description + (f". Or set {role.replaced_by}" if role.replaced_by else "")
    if role.takes_several:
        if not chosen and WHOLE not in typed:
            chosen = field.default if field.start is None else field.start
        about += "" if choices else ". The stock has none"
        return FilledInput(name, role.name, "checkboxes", about, chosen, choices)
    # Like the command, a run that is like another has no way back to a role's default.
    first = [("", _default_text(field))] if field.start is None else []
    has_default = field.default or role.inherits_from or role.default is not None
    if role.is_optional and (field.start is not None or (has_default and choices)):
        choices.append((NOTHING, "None"))
    start = "" if field.start is None else next(iter(field.start), NOTHING)
    return FilledInput(name, role.name, "select", about, typed.get(name, start), first + choices)


def _choice_text(choice: Choice) -> str:
    return choice.text + "".join(f" · {mark}" for mark in choice.marks)


def _default_text(field: RoleField) -> str:
    role = field.role
    default = ", ".join(each.text for each in field.choices if each.name in field.default)
    if role.inherits_from:
        return "Default: as the chosen run has it" + (f", or else {default}" if default else "")
    if default:
        return f"Default: {default}"
    if not field.choices:
        return "None: the stock has nothing that fits"
    return "None" if role.is_optional and role.default is None else "Choose…"


def parameter_input(field: ParameterField, typed: Typed) -> Input:
    name = f"parameters.{field.name}"
    value = typed.get(name, field.start)
    if not field.choices:
        about = field.description + (f" ({field.takes})" if field.takes else "")
        blank = "needed" if field.is_required else field.default and f"Default: {field.default}"
        return FilledInput(name, field.name, "text", about, value, placeholder=blank)
    blank = "Choose…" if field.is_required else f"Default: {field.default}".removesuffix(": ")
    choices = [(each, each) for each in dict.fromkeys([*field.choices, value]) if each]
    return FilledInput(
        name, field.name, "select", field.description, value, [("", blank), *choices]
    )


def set_anew_inputs(form: RunForm, typed: Typed) -> list[Input]:
    """Boxes for settings that were of one year, and are refused for another unless set anew."""
    anchored = [field for field in form.parameters if field.anchors]
    anchors = " or ".join(dict.fromkeys(name for field in anchored for name in field.anchors))
    about = f"Tick each setting that still holds, unchanged, if {anchors} has moved since that run"
    choices = [(field.name, field.name) for field in anchored]
    boxes = FilledInput(
        SET_ANEW, "Still holds", "checkboxes", about, typed.getlist(SET_ANEW), choices
    )
    return [boxes] if anchored else []
