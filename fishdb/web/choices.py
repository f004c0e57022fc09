"""Offers a reader's remedies as choices. To take one is to type it into the form's own inputs."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count, pairwise
from typing import Any, NamedTuple

from werkzeug.datastructures import MultiDict

from fishdb import wording
from fishdb.errors import InvalidInputError
from fishdb.messages import Message, Placeholder, Remedy
from fishdb.web.forms import Input

ATTRIBUTE = "attribute-"
"""Begins the name of the input for one of a dataset's attributes."""
BLANK = re.compile("\0([^\0]*)\0")
"""Stands, with its hint, where the user must supply a value."""
MANY_FOR_A_NAME = ("where", "skip", "inputs")
EITHER_OR = ({"day_first", "year_first"}, {"replace", "replace_years"})
PHRASES = {
    "map": "Read {name} from {value}",
    "map=": "Leave {name} unread",
    "constant": "Give every row the {name} {value}",
    "code": "Read {name} as {value}",
    "unit": "The file gives {name} in {value}",
    "units": "The files give {name} in {value}",
    "where": "Keep the rows whose {name} is {value}",
    "where=": "Keep the rows whose {name} is blank",
    "skip": "Leave out the rows whose {name} is {value}",
    "skip=": "Leave out the rows whose {name} is blank",
    "attributes": "Set {name} to {value}",
    "attributes=": "Clear {name}",
    "parameters": "Set {name} to {value}",
    "sum": "Add the rows over {text}",
    "split": "Fill one dataset for each {text}",
    "ignore": "Leave the column {text} unread",
    "sheet": "Read the sheet {text}",
    "range": "Read only the cells {text}",
    "value": "The cells hold {text}",
    "decimal:point": "The decimal mark is a point, so 1,000 is a thousand",
    "decimal:comma": "The decimal mark is a comma, so 1.000 is a thousand",
    "first_age": "The true first age is {text}",
    "model": "The program is {text}",
    "plus_group": "The last age is no plus group",
    "replace_years": "Make the dataset equal to the file in the file's years",
    "day_first:yes": "Dates begin with the day",
    "day_first:no": "Dates begin with the month",
    "keep_file:yes": "Keep a copy of the file",
    "keep_file:no": "Keep no copy of the file",
    "edits:keep": "Keep the corrections",
    "edits:overwrite": "Overwrite the corrections",
}
"""Plain words for an option: for one of its values, for NAME= with no value, or for any."""


class Setting(NamedTuple):
    """The text of one input, or one line of it."""

    name: str
    text: str

    def phrase(self, inputs: Mapping[str, Input]) -> str:
        """What it does, in words."""
        shown = inputs[self.name]
        name, _, value = self.text.partition("=")
        if self.name == "code":
            column, _, theirs = name.partition(":")
            name = f"the {column} {theirs}" if theirs else f"a blank {column}"
        keys = (f"{self.name}:{self.text}", self.name + "=" * (not value), self.name)
        usual = "{help}" if shown.widget == "checkbox" else "{label}: {text}"
        words = next((PHRASES[key] for key in keys if key in PHRASES), usual)
        help = shown.help.removesuffix(".")
        return words.format(label=shown.label, help=help, text=self.text, name=name, value=value)


@dataclass(frozen=True)
class Choice:
    """Settings that a button adds to the form. `words` has text and blanks' hints by turns."""

    number: int
    settings: list[Setting]
    words: list[str]

    @property
    def as_json(self) -> str:
        return json.dumps(self.settings)


class Question(NamedTuple):
    """An error, a warning or a note, with the choices that answer it."""

    text: Message
    choices: list[Choice]


class Questions:
    """Makes the questions of one page, so that each choice has a number of its own."""

    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self._inputs, self._numbers = inputs, count()

    def of(self, text: str, is_error: bool = False) -> Question:
        parts = Message(getattr(text, "message", text)).parts
        message = Message(*(part if is_error else _before_storing(part) for part in parts))
        offered: list[list[Setting]] = []
        for before, part in pairwise(("", *message.parts)):
            if type(part) is Remedy and part.options.keys() <= self._inputs.keys():
                is_example = str(before).endswith("as in ")
                if (settings := list(self._settings(part, is_example))) not in offered:
                    offered.append(settings)
        return Question(message, [self._choice(each) for each in offered if each])

    def _choice(self, settings: list[Setting]) -> Choice:
        first, *others = (each.phrase(self._inputs) for each in settings)
        words = "; ".join([first, *(text[0].lower() + text[1:] for text in others)])
        return Choice(next(self._numbers), settings, BLANK.split(words))

    def _settings(self, remedy: Remedy, is_example: bool) -> Iterator[Setting]:
        for keyword, value in remedy.options.items():
            if isinstance(value, bool):
                is_box = self._inputs[keyword].widget == "checkbox"
                yield Setting(keyword, "yes" if value or is_box else "no")
                continue
            for text in wording.option_words(keyword, _with_blanks(value, is_example))[1::2]:
                name, _, own = text.partition("=")
                if keyword == "attributes" and own and ATTRIBUTE + name in self._inputs:
                    yield Setting(ATTRIBUTE + name, own)
                else:
                    yield Setting(keyword, text)


def _before_storing(part: Any) -> Any:
    """A warning's remedy without `replace`, which it has only to mend what is already stored."""
    if type(part) is Remedy and len(part.options) > 1:
        return Remedy(**{name: value for name, value in part.options.items() if name != "replace"})
    return part


def _with_blanks(value: Any, is_example: bool) -> Any:
    """A remedy's value, with a blank for each part that the user must supply."""
    if isinstance(value, Mapping):
        return {_with_blanks(k, False): _with_blanks(v, is_example) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_with_blanks(item, is_example) for item in value]
    if value is ... or isinstance(value, Placeholder):
        return f"\0{'' if value is ... else value}\0"
    return f"\0such as {value}\0" if is_example and value else value


def made(sent: MultiDict[str, str], inputs: Mapping[str, Input]) -> list[Setting]:
    """The settings that these inputs hold."""
    return [Setting(name, line) for name in inputs for line in _lines(sent, name)]


def apply(sent: MultiDict[str, str], inputs: Mapping[str, Input]) -> bool:
    """Change a form's values as its buttons ask. False if a choice lacks what it asks for.

    A choice whose blanks are filled counts as chosen, as Enter presses no button of its own.
    """
    if "take-back" in sent:
        name, _, line = sent["take-back"].partition(" ")
        sent[name] = "\n".join(each for each in _lines(sent, name) if each != line)
        return True
    for key in [key for key in sent if re.fullmatch("choice-[0-9]+", key)]:
        typed = [text.strip() for text in sent.getlist(f"{key}-blank")]
        if sent.get("choose") == key or any(typed):
            if not all(typed):
                return False
            for setting in _filled(sent[key], typed):
                if setting.name in inputs:
                    _add(sent, setting, inputs[setting.name].widget == "lines")
    return True


def _filled(as_json: str, typed: list[str]) -> list[Setting]:
    answers = iter(typed)
    try:
        return [
            Setting(str(name), BLANK.sub(lambda _: next(answers, ""), text))
            for name, text in json.loads(as_json)
        ]
    except (ValueError, TypeError):
        raise InvalidInputError("That is not one of this page's choices.") from None


def _lines(sent: MultiDict[str, str], name: str) -> list[str]:
    return [line.strip() for line in sent.get(name, "").splitlines() if line.strip()]


def _add(sent: MultiDict[str, str], new: Setting, has_lines: bool) -> None:
    """Put a setting in its input, in place of any that it contradicts."""

    def subject(line: str) -> str:
        return line if new.name in MANY_FOR_A_NAME else line.partition("=")[0].strip()

    for group in (group for group in EITHER_OR if new.name in group):
        for name in group - {new.name}:
            sent.pop(name, None)
    others = [line for line in _lines(sent, new.name) if subject(line) != subject(new.text)]
    sent[new.name] = "\n".join([*others, new.text]) if has_lines else new.text
