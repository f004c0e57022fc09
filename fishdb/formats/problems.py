"""Gathers what is wrong with a file, so that one message can list it all."""

from collections.abc import Iterable
from itertools import product
from typing import TYPE_CHECKING, Any, Self

from fishdb.errors import MAX_LISTED, FishdbError, InvalidInputError, Place, listed, unknown
from fishdb.formats.source import FileError
from fishdb.messages import Message, Option, Part, Placeholder, Remedy, WarningMessage

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


class Example(str):
    """One of a few values for an option. A message shows this one, and a page all the `choices`."""

    choices: tuple[Any, ...]

    def __new__(cls, name: str, choices: Iterable[Any] = ()) -> Self:
        value = super().__new__(cls, name)
        value.choices = tuple(dict.fromkeys(choices))
        return value


class OneOf(Example, Placeholder):
    """A placeholder, such as HEADER, whose `choices` are known."""


def spelt_out(remedy: Remedy) -> list[Remedy]:
    """A remedy for each choice that it leaves open, or itself if they are many or not known."""
    ways = _ways(remedy.options)
    is_few = type(remedy) is Remedy and len(ways) <= MAX_LISTED
    return [Remedy(**options) for options in ways] if is_few else [remedy]


def _ways(value: Any) -> list[Any]:
    if isinstance(value, Example):
        return list(value.choices) or [value]
    if isinstance(value, list):
        return list(map(list, product(*map(_ways, value))))
    if isinstance(value, dict):
        pairs = (product(_ways(name), _ways(each)) for name, each in value.items())
        ways = list(map(dict, product(*pairs)))
        if all(isinstance(each, Example) and each.choices for each in value.values()):
            # One header does not fill two columns.
            return [way for way in ways if len({*way.values()}) == len(way)] or [value]
        return ways
    return [value]


class SeveralProblems(FileError):
    """An error that lists problems on several `lines`."""

    lines: tuple[int, ...] = ()


def lines_of(error: FishdbError | None) -> list[int]:
    """The lines of a file that an error names."""
    if isinstance(error, SeveralProblems):
        return sorted(set(error.lines))
    return [error.place.line] if error and error.place.line else []


class Problems:
    """Counts what is wrong on a file's lines, and keeps the first few for one error."""

    def __init__(self, file_name: str) -> None:
        self.file_name = file_name
        self.count = 0
        self._first: list[tuple[int, str]] = []

    def add(self, line: int, *cause: Part) -> None:
        self.add_many([(line, Message(*cause))], 1)

    def add_many(self, problems: Iterable[tuple[int, str]], count: int) -> None:
        """Adds `count` problems, of which `problems` need hold only the first few."""
        self.count += count
        self._first = sorted([*self._first, *problems])[:MAX_LISTED]

    def add_each(self, lines: "np.ndarray | pd.Index", *cause: Part) -> None:
        """Adds one cause on each of many lines."""
        self.add_many(((int(line), Message(*cause)) for line in lines[:MAX_LISTED]), len(lines))

    def at(self, line: int, *cause: Part) -> InvalidInputError:
        """An error for a cause that ends the reading there and then."""
        return InvalidInputError(*cause, place=Place(self.file_name, line))

    def raise_any(self) -> None:
        if self.count == 1:
            raise self.at(*self._first[0])
        if self.count:
            lines = listed((f"line {n}: " + cause for n, cause in self._first), "\n  ", self.count)
            error = SeveralProblems(self.file_name, f"has {self.count:,} problems:\n  ", lines)
            error.lines = tuple(line for line, _ in self._first)
            raise error


def warn(notes: list[str], *parts: Part) -> None:
    """Adds a warning to the notes on a file."""
    notes.append(WarningMessage(*parts))


def reworded(error: InvalidInputError, cause: str) -> InvalidInputError:
    """The same error, at the same place, in other words."""
    if isinstance(error, FileError):
        name, (first, *rest) = str(error.place.file), [p for p in Message(cause).parts if p != ""]
        return FileError(name, str(first).removeprefix(f"{name} "), *rest)
    return InvalidInputError(cause, place=error.place)


def unknown_for(
    option: str, what: str, name: str, valid: Iterable[str], how: str = ""
) -> InvalidInputError:
    """The error for a wrong name in an option's value, with the nearest valid one."""
    rest = unknown("", name, valid).removeprefix("Unknown ")
    parts = (f"Unknown {what} for ", Option(option), how, rest)
    return InvalidInputError(*parts, place=Place(option=option))


def quoted(cell: object) -> str:
    """A cell's text in quotation marks, cut short if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")
