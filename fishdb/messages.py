"""Errors' and warnings' messages, which carry their remedies as data.

    Message("If its year comes first, give ", Remedy(year_first=True), ".")

is text that ends in "give --year-first.". Python is shown `year_first=True` in that place, and a
web page can offer the remedy as a choice. A message keeps its remedies when it is added to other
text or made part of another message, but not when it is put into an f-string.
"""

from collections.abc import Collection, Iterable
from typing import Any, Self

from fishdb import wording


class Placeholder(str):
    """A value in a remedy that the user must supply, such as HEADER."""


class Option:
    """An option that a message merely names, as in '--sum does not apply'."""

    def __init__(self, keyword: str) -> None:
        self.keyword = keyword

    def __str__(self) -> str:
        return wording.flag(self.keyword)

    def in_python(self) -> str:
        return self.keyword


class Remedy:
    """Options to add to the call that gave the message, by their keywords in the Python API.

    The value `...` advises an option and leaves its value to the user.
    """

    def __init__(self, **options: Any) -> None:
        self.options = options

    def __str__(self) -> str:
        return wording.as_flags(self.options)

    def in_python(self) -> str:
        return wording.as_keywords(self.options)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __repr__(self) -> str:
        return f"<remedy {self}>"


class Command(Remedy):
    """A remedy that is another command, such as `Command("dataset set", "index", stock="cod")`."""

    def __init__(self, name: str, /, *arguments: object, **options: Any) -> None:
        super().__init__(**options)
        self.name, self.arguments = name, arguments

    def __str__(self) -> str:
        return f"fishdb {self.after_program}"

    @property
    def after_program(self) -> str:
        """All that is typed after 'fishdb'."""
        start = wording.command_line([*self.name.split(), *map(str, self.arguments)])
        return f"{start} {super().__str__()}".rstrip()

    def in_python(self) -> str:
        return str(self)


class PlanOption(Option):
    """An option that is named as a plan's key, whoever carries the plan out."""

    def __str__(self) -> str:
        return wording.plan_key(self.keyword)

    in_python = __str__


class PlanRemedy(Remedy):
    """Keys to add to a plan's entry."""

    def __str__(self) -> str:
        return wording.as_plan_keys(self.options)

    in_python = __str__


Part = str | Option | Remedy


class Message(str):
    """Text made of words, options and remedies. It reads as the command line words them."""

    parts: tuple[Part, ...]

    def __new__(cls, *parts: Part) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(
            each for part in parts for each in (part.parts if isinstance(part, Message) else [part])
        )
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts

    def __add__(self, other: Part) -> Self:
        return type(self)(self, other)

    def __radd__(self, other: Part) -> Self:
        return type(self)(other, self)

    @property
    def remedies(self) -> list[Remedy]:
        return [part for part in self.parts if isinstance(part, Remedy)]

    def in_python(self) -> str:
        """The same text, with keywords in place of flags."""
        return "".join(part if isinstance(part, str) else part.in_python() for part in self.parts)

    def in_plan(self, keywords: Collection[str]) -> Self:
        """The same message, with a plan's keys in place of the flags of these options."""

        def reworded(part: Part) -> Part:
            if type(part) is Option and part.keyword in keywords:
                return PlanOption(part.keyword)
            if type(part) is Remedy and all(keyword in keywords for keyword in part.options):
                return PlanRemedy(**part.options)
            return part

        return type(self)(*map(reworded, self.parts))


class WarningMessage(Message):
    """A note that is a warning: what was stored should not be trusted yet."""


def joined(separator: str, parts: Iterable[Part]) -> Message:
    """Like `str.join`, but the parts keep their remedies."""
    return Message(*[each for part in parts for each in (separator, part)][1:])
