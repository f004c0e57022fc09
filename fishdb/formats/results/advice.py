"""The table reader advises the options of `import`, which other commands may lack."""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from fishdb.errors import InvalidInputError

OPTION = re.compile(r"(?<= )--[a-z][a-z-]+")
SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


def with_only(options: Collection[str], message: str) -> str:
    """Without the sentences that advise another option. A line's first is the cause, and stays."""
    lines = []
    for cause, *advice in map(SENTENCE_END.split, message.split("\n")):
        usable = (text for text in advice if all(o in options for o in OPTION.findall(text)))
        lines.append(" ".join([cause, *usable]))
    return "\n".join(lines)


@contextmanager
def advising_only(options: Collection[str], instead: str) -> Iterator[None]:
    try:
        yield
    except InvalidInputError as error:
        if (message := with_only(options, str(error))) == str(error):
            raise
        raise InvalidInputError(f"{message}\n{instead}") from None
