"""Forms: made from a request's fields, read back into that request, and shown with its errors."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from flask import make_response, render_template, request
from werkzeug import Response

from fishdb import wording
from fishdb.errors import ConflictError, FishdbError, InvalidInputError, Place, without_passwords
from fishdb.messages import Command, Message, Option, Placeholder, Remedy
from fishdb.requests.base import Field, Request

R = TypeVar("R", bound=Request)
Widget = Literal["text", "lines", "checkbox", "checkboxes", "select", "file", "files", "hidden"]
REMEDY = "remedy"
"""The name of the button that sends a form again with one of its error's remedies."""


@dataclass
class Input:
    """One field of a form. An error stands beside the input that its `Place.option` names.

    value: what it holds before anything is typed; for checkboxes, the values that are ticked.
    choices: each as (value, text).
    """

    name: str
    label: str
    widget: Widget = "text"
    help: str = ""
    value: Any = ""
    choices: Sequence[tuple[str, str]] = ()
    placeholder: str = ""
    is_required: bool = False

    @property
    def shown(self) -> Any:
        """What was typed into it, if the form has been sent, or else its first value."""
        if request.method != "POST":
            return "" if self.value is None else self.value
        if self.widget == "checkboxes":
            return request.form.getlist(self.name)
        return request.form.get(self.name, "")


@dataclass
class Form:
    """A page's form. `folded` holds the rarer inputs, under the headings that open them."""

    title: str
    button: str
    inputs: Sequence[Input]
    folded: Mapping[str, Sequence[Input]] = field(default_factory=dict)
    cancel: str = "/"
    error: FishdbError | None = None

    @property
    def visible(self) -> dict[str, Input]:
        every = [*self.inputs, *(each for group in self.folded.values() for each in group)]
        return {each.name: each for each in every if each.widget != "hidden"}

    @property
    def faulty(self) -> str | None:
        """The name of the input that the error is about, if the form has it."""
        option = self.error.place.option if self.error else None
        return option if option in self.visible else None

    @property
    def error_text(self) -> str:
        return worded(self.error.message if self.error else "", self.visible)

    @property
    def remedies(self) -> list[tuple[str, str]]:
        """The error's remedies that only tick boxes of this form, as (value to send, text)."""
        boxes = {name: each for name, each in self.visible.items() if each.widget == "checkbox"}
        return [
            (" ".join(each.options), ", ".join(boxes[name].label for name in each.options))
            for each in (self.error.remedies if self.error else ())
            if type(each) is Remedy
            and all(name in boxes and value is True for name, value in each.options.items())
        ]


def worded(text: str, inputs: Mapping[str, Input] | None = None) -> str:
    """A message for a page, which names a form's inputs where a shell is told its flags."""
    inputs = inputs or {}
    labels = {name: each.label for name, each in inputs.items()}

    def setting(name: str, value: Any) -> str:
        # The box of a flag that is on by default is labelled with its negative.
        is_ticked = value is True or (value is False and inputs[name].widget == "checkbox")
        if value is ... or is_ticked or isinstance(value, Placeholder):
            return f"“{labels[name]}”"
        typed = "no" if value is False else "; ".join(wording.option_words(name, value)[1::2])
        return f"“{labels[name]}: {typed}”"

    def words(part: Any) -> str:
        if isinstance(part, Option) and part.keyword in labels:
            return setting(part.keyword, ...)
        if isinstance(part, Remedy) and not isinstance(part, Command):
            given = {name: value for name, value in part.options.items() if value is not None}
            if given.keys() <= labels.keys():
                return " and ".join(setting(*each) for each in given.items())
        return str(part)

    parts = Message(getattr(text, "message", text)).parts
    return without_passwords("".join(map(words, parts)))


def input_of(declared: Field, value: Any = None) -> Input:
    """The input for one field of a request. A form never takes a path on the server."""
    kind = declared.type
    if kind.name == "path":
        raise TypeError(f"{declared.keyword} is a path, which must come as an upload.")
    made = Input(declared.keyword, declared.label, help=declared.help, value=value)
    made.is_required = declared.is_required
    if declared.keyword in ("message", "reason"):
        made.label = "Reason"
    if kind.name == "flag":
        # A flag that is on by default is known, and described, by its negative.
        if declared.default is None:
            made.widget, made.choices = "select", [("", ""), ("yes", "yes"), ("no", "no")]
        else:
            made.widget, made.value = "checkbox", value not in (None, declared.default)
            if declared.default:
                made.label = f"No {made.label.lower()}"
    elif kind.choices:
        blank = [] if declared.is_required or declared.default else [("", "")]
        made.widget, made.choices = "select", blank + [(each, each) for each in kind.choices]
        made.value = value or declared.default
    elif kind.repeats:
        made.widget, made.placeholder = "lines", f"{declared.metavar or 'One'} on each line"
        made.value = "\n".join(wording.option_words(declared.keyword, value or None)[1::2])
    elif declared.default is not None:
        made.placeholder = str(declared.default)
    return made


def inputs_of(request_type: type[Request], *keywords: str, **values: Any) -> list[Input]:
    """The inputs for these fields of a request, each holding its `values` at first."""
    declared = {each.keyword: each for each in request_type.command_fields()}
    return [input_of(declared[keyword], values.get(keyword)) for keyword in keywords]


def typed_value(declared: Field) -> Any:
    """What the form that was sent holds for one field of a request. None is its default."""
    text = request.form.get(declared.keyword, "").strip()
    if declared.type.name == "flag":
        if declared.default is None:
            return {"yes": True, "no": False}.get(text)
        is_ticked = bool(text) or declared.keyword in request.form.get(REMEDY, "").split()
        return is_ticked != declared.default
    if not text:
        if declared.is_required:
            raise InvalidInputError("Fill this in.", place=Place(option=declared.keyword))
        return None
    if declared.type.repeats:
        return [line.strip() for line in text.splitlines() if line.strip()]
    is_whole = declared.type.name == "integer" and re.fullmatch(r"-?[0-9]{1,18}", text)
    return int(text) if is_whole else text


def request_of(request_type: type[R], form: Form, **fixed: Any) -> R:
    """The request that the form was sent with.

    Only the form's own inputs are read, so a sender cannot add an option that was not offered.
    """
    for each in form.visible.values():
        is_blank = not request.form.get(each.name, "").strip() and not request.files.get(each.name)
        if each.is_required and is_blank:
            raise InvalidInputError("Fill this in.", place=Place(option=each.name))
    offered = form.visible.keys() | {each.name for each in form.inputs}
    values = {
        each.keyword: typed_value(each)
        for each in request_type.command_fields()
        if each.keyword in offered and each.keyword not in fixed and each.type.name != "path"
    }
    return request_type.of(values | fixed)


def respond(
    form: Form, act: Callable[[], Response], template: str = "form.html", **context: Any
) -> Response:
    """Show a form; or, once it is sent, call `act`, and show the form again if that is refused."""
    if request.method == "POST":
        try:
            return act()
        except FishdbError as error:
            form.error = error
    status = 200 if form.error is None else 409 if isinstance(form.error, ConflictError) else 400
    return make_response(render_template(template, title=form.title, form=form, **context), status)
