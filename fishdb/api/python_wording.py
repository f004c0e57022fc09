"""Gives a caller in Python its remedies as keywords, where the command line has flags."""

import functools
from collections.abc import Callable
from typing import ParamSpec, Self, TypeVar

from fishdb.errors import FishdbError
from fishdb.jobs.outcomes import Change, Export
from fishdb.messages import Message, Remedy

P = ParamSpec("P")
T = TypeVar("T")


class PythonText(str):
    """A note or warning with keywords in it. Like an error, it keeps its `message`."""

    message: Message
    remedies: list[Remedy]

    @classmethod
    def of(cls, text: str) -> Self:
        message = Message(getattr(text, "message", text))
        worded = cls(message.in_python())
        worded.message, worded.remedies = message, message.remedies
        return worded


def worded_for_python(function: Callable[P, T]) -> Callable[P, T]:
    """Reword the errors that a function of the API raises, and the notes that it gives back."""

    @functools.wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        try:
            result = function(*arguments, **keywords)
        except FishdbError as error:
            error.args = (error.message.in_python(),)
            raise
        if isinstance(result, Change | Export):
            return result._reworded(PythonText.of)  # type: ignore[return-value]
        return result

    return call
