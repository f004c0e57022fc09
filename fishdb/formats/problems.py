"""Gathers what is wrong with a file, so that one message can list it all."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from fishdb.errors import MAX_LISTED, InvalidInputError, listed

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


class Problems:
    def __init__(self, file_name: str) -> None:
        self.file_name = file_name
        self.count = 0
        self._first: list[tuple[int, str]] = []

    def add(self, line: int, cause: str) -> None:
        self.add_many([(line, cause)], 1)

    def add_many(self, problems: Iterable[tuple[int, str]], count: int) -> None:
        """`problems` need hold only the first few of the `count`."""
        self.count += count
        self._first = sorted([*self._first, *problems])[:MAX_LISTED]

    def add_each(self, lines: "np.ndarray | pd.Index", cause: str) -> None:
        """One cause on many lines."""
        self.add_many(((int(line), cause) for line in lines[:MAX_LISTED]), len(lines))

    def at(self, line: int, cause: str) -> InvalidInputError:
        """An error for a cause that ends the reading there and then."""
        return InvalidInputError(f"{self.file_name}, line {line}: {cause}")

    def raise_any(self) -> None:
        if self.count == 1:
            raise self.at(*self._first[0])
        if self.count:
            lines = listed((f"line {n}: {cause}" for n, cause in self._first), "\n  ", self.count)
            raise InvalidInputError(f"{self.file_name} has {self.count:,} problems:\n  {lines}")


def quoted(cell: object) -> str:
    """A cell as it can stand in a message."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:40] + "…")
