"""Takes from a message the advice of `import`'s options, for commands that lack them."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import groupby

from fishdb.errors import InvalidInputError
from fishdb.formats.problems import reworded
from fishdb.messages import Message, Option, Part

SENTENCE_START = re.compile(r"(?<=\.)(?= [A-Z])|(?=\n)")


def with_only(options: Collection[str], message: str) -> Message:
    """The message without the sentences that name an option other than these keywords.

    A line's first sentence is the cause, and stays.
    """
    allowed = {*options, *(option.lstrip("-").replace("-", "_") for option in options)}
    sentences: list[list[Part]] = [[""]]
    for is_text, group in groupby(Message(message).parts, lambda part: isinstance(part, str)):
        run = Message(*group)
        first, *others = SENTENCE_START.split(run) if is_text else [run]
        sentences[-1].append(first)
        sentences += [[text] for text in others]
    whole = [Message(*parts) for parts in sentences]
    kept = (s for s in whole[1:] if s.startswith("\n") or _keywords(s) <= allowed)
    return Message(whole[0], *kept)


def _keywords(message: Message) -> set[str]:
    named = {part.keyword for part in message.parts if isinstance(part, Option)}
    return named.union(*(remedy.options for remedy in message.remedies))


@contextmanager
def advising_only(options: Collection[str], instead: str) -> Iterator[None]:
    """Within the block, an error that advises another option ends with `instead`."""
    try:
        yield
    except InvalidInputError as error:
        if (cause := with_only(options, error.cause)) == error.cause:
            raise
        raise reworded(error, cause + "\n" + instead) from None
