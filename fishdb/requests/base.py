"""What every request is made of: fields that are declared once, and checked when it is made."""

import dataclasses
import os
from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, Self, dataclass_transform

from fishdb import wording
from fishdb.errors import InvalidInputError
from fishdb.messages import Command
from fishdb.requests.value_types import FLAG, FREE_TEXT, FUNCTION, PARAMETERS, TEXT, ValueType

File = str | os.PathLike[str]


class MissingOptionError(InvalidInputError):
    """A request lacks an option that its others call for. In a shell, that is wrong usage."""


@dataclasses.dataclass(frozen=True)
class Field:
    """One argument or option of a command.

    keyword: its name in the request and in Python.
    is_argument: on the command line it is known by its place, and has no flag.
    aliases: other flags for it, such as -m.
    flag_keyword: the keyword that gives its flag, where its own would give another.
    """

    type: ValueType
    help: str
    metavar: str | None = None
    default: Any = None
    is_required: bool = False
    is_argument: bool = False
    is_python_only: bool = False
    is_plan_key: bool = True
    aliases: tuple[str, ...] = ()
    flag_keyword: str | None = None
    keyword: str = ""

    @property
    def label(self) -> str:
        """Its name for people, as on a form."""
        return self.keyword.replace("_", " ").capitalize()

    @property
    def flag(self) -> str:
        return wording.flag(self.flag_keyword or self.keyword)

    @property
    def switches(self) -> dict[str, bool]:
        """The flags of a yes-or-no field, each with the value that it gives."""
        both = {self.flag: True, wording.flag_for_false(self.keyword): False}
        return {flag: v for flag, v in both.items() if self.type is FLAG and v is not self.default}

    def checked(self, value: Any) -> Any:
        """The value as jobs take it. None means the default."""
        if value is None and not self.is_required:
            return None if self.default is None else self.checked(self.default)
        return self.type.checked(self.keyword, value)


def option(type: ValueType, help: str, metavar: str | None = None, **more: Any) -> Any:
    """Declare a field of a request. `more` takes any other attribute of `Field`."""
    declared = Field(type, help, metavar, **more)
    metadata = {"field": declared}
    if declared.is_required:
        return dataclasses.field(metadata=metadata)
    if isinstance(declared.default, dict):
        return dataclasses.field(default_factory=dict, metadata=metadata)
    return dataclasses.field(default=declared.default, metadata=metadata)


def argument(type: ValueType, help: str, metavar: str | None = None, **more: Any) -> Any:
    """Declare a field that has no flag. It is required unless it is given a default."""
    return option(type, help, metavar, is_argument=True, is_required="default" not in more, **more)


def flag(help: str, default: bool | None = False, **more: Any) -> Any:
    """Declare a yes-or-no field."""
    return option(FLAG, help, default=default, **more)


def table(type: ValueType, help: str, metavar: str, **more: Any) -> Any:
    """Declare a field of names and values, which is empty unless it is given."""
    return option(type, help, metavar, default={}, **more)


def stock_option(help: str = "The stock.", *, is_required: bool = True) -> Any:
    return option(TEXT, help, "CODE", is_required=is_required)


def message_option(*, is_required: bool = False) -> Any:
    return option(FREE_TEXT, "Why, for the log.", aliases=("-m",), is_required=is_required)


def progress_option() -> Any:
    return option(FUNCTION, "Called with how much is done, and of how much.", is_python_only=True)


@dataclass_transform(frozen_default=True)
@dataclasses.dataclass(frozen=True)
class Request:
    """What a user asks of one command. Each subclass is a frozen dataclass, valid once made.

    A subclass names its `command`, or is `kw_only` if it holds options that commands share.
    """

    command: ClassVar[str] = ""

    def __init_subclass__(cls, command: str = "", kw_only: bool = False) -> None:
        cls.command = command
        dataclasses.dataclass(cls, frozen=True, kw_only=kw_only)  # type: ignore[call-overload]

    def __post_init__(self) -> None:
        for each in self.fields():
            object.__setattr__(self, each.keyword, each.checked(getattr(self, each.keyword)))
        self.check()

    def check(self) -> None:
        """Refuse values that do not go together."""

    @classmethod
    @cache
    def fields(cls) -> tuple[Field, ...]:
        """Its fields: its own first, and then those that it shares with other commands."""
        return tuple(
            dataclasses.replace(each.metadata["field"], keyword=each.name)
            for each in sorted(dataclasses.fields(cls), key=lambda each: bool(each.kw_only))
            if each.metadata
        )

    @classmethod
    def command_fields(cls) -> list[Field]:
        """The fields that the command line has, and that a form could offer."""
        return [each for each in cls.fields() if not each.is_python_only]

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        """The request made of those values that are its fields, such as a method's `locals()`."""
        return cls(**{each.keyword: values.get(each.keyword) for each in cls.fields()})

    def keywords(self, **changed: Any) -> dict[str, Any]:
        """The keywords with which the Python API does what the command would."""
        return {
            each.keyword: getattr(self, each.keyword) for each in self.command_fields()
        } | changed

    def as_command(self) -> Command:
        """The command that does the same, without the options that are at their defaults."""
        arguments: list[Any] = []
        options = {}
        for each in self.command_fields():
            value = getattr(self, each.keyword)
            if each.is_argument and value is not None:
                arguments += value if each.type.repeats else [value]
            elif value != each.default:
                if each.type is PARAMETERS:
                    value = [f"{name}={wording.json_text(item)}" for name, item in value.items()]
                options[each.flag_keyword or each.keyword] = value
        return Command(self.command, *arguments, **options)


class StockFilter(Request):
    """The option of commands that cover every stock unless one is named."""

    stock: str | None = stock_option("Only this stock.", is_required=False)
