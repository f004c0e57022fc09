"""Parses the text that R's `dput` and ADMB2R write. Nothing in it is ever evaluated."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

from fishdb.errors import InvalidInputError, Place
from fishdb.formats import limits
from fishdb.formats.problems import quoted

GAP = re.compile(r"(?:\s+|#[^\n]*)*+")
NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
TEXT = r""""(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*`"""
WORD = r"[A-Za-z.][\w.]*+"
NAME = re.compile(rf"({TEXT}|{WORD})\s*=")
VALUE = re.compile(
    rf"(?P<first>-?[0-9]{{1,9}}):(?P<last>-?[0-9]{{1,9}})|(?P<number>(?>{NUMBER}))L?"
    rf"|(?P<text>{TEXT})|(?P<word>-?{WORD})(?P<call>\s*\()?"
)
PLAIN_NUMBERS = re.compile(rf"(?:\s*+(?>{NUMBER})\s*+,)++")
MISSING = {"na", "na_real_", "na_integer_", "na_character_", "nan", "inf"}
CONSTANTS = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
EMPTY_VECTORS = ("numeric", "integer", "character", "logical")
OLD_ATTRIBUTES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}


@dataclass
class RValue:
    """A vector of numbers and text, or a list of other values, as R has them. NA is NaN."""

    items: list[Any] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "RValue":
        """The part with this name, or an empty value if there is none."""
        for own, item in zip(self.names, self.items, strict=False):
            if own == name:
                return item if isinstance(item, RValue) else RValue([item])
        return RValue()

    def __bool__(self) -> bool:
        return bool(self.items)

    @property
    def numbers(self) -> list[float]:
        return [item if isinstance(item, float) else math.nan for item in self.items]

    @property
    def number(self) -> float:
        return self.numbers[0] if len(self.items) == 1 else math.nan

    @property
    def text(self) -> str:
        return self.items[0] if len(self.items) == 1 and isinstance(self.items[0], str) else ""


def parse(text: str, file_name: str) -> RValue:
    parser = _Parser(text, file_name)
    value = parser.value(depth=0)
    if parser.skip_gap():
        raise parser.error("there is more text after the end of the list.")
    return value


class _Parser:
    def __init__(self, text: str, file_name: str) -> None:
        self.text, self.file_name = text, file_name
        self.at = 0
        self.values_in_ranges = 0

    def error(self, cause: str) -> InvalidInputError:
        line = self.text.count("\n", 0, self.at) + 1
        return InvalidInputError(cause, place=Place(self.file_name, line))

    def unexpected(self) -> InvalidInputError:
        rest = self.text[self.at :]
        if ")" not in rest or (rest.startswith('"') and rest.count('"') == 1):
            return self.error("the file is cut off, as its list never ends. Copy it again.")
        return self.error(f"{quoted(rest[:41].splitlines()[0])} is not part of an R list.")

    def skip_gap(self) -> str:
        """The next character, or nothing at the end."""
        if gap := GAP.match(self.text, self.at):
            self.at = gap.end()
        return self.text[self.at : self.at + 1]

    def value(self, depth: int) -> RValue:
        self.skip_gap()
        if not (found := VALUE.match(self.text, self.at)):
            raise self.unexpected()
        word = found["word"]
        if word and not found["call"] and (constant := _constant(word)) is None:
            raise self.unexpected()
        self.at = found.end()
        if found["call"]:
            return self.call(word, depth + 1)
        if found["first"]:
            return self.range(int(found["first"]), int(found["last"]))
        if word:
            return constant or RValue()
        return RValue([float(found["number"]) if found["number"] else _unquoted(found["text"])])

    def range(self, first: int, last: int) -> RValue:
        self.values_in_ranges += abs(last - first) + 1
        if self.values_in_ranges > limits.CELLS_IN_MEMORY:
            raise self.error(f"ranges hold more than {limits.CELLS_IN_MEMORY:,} values, the limit.")
        step = 1 if last >= first else -1
        return RValue([float(number) for number in range(first, last + step, step)])

    def call(self, function: str, depth: int) -> RValue:
        if depth > limits.NESTING:
            raise self.error(limits.TOO_DEEP + ".")
        if function not in ("c", "list", "structure", *EMPTY_VECTORS):
            raise self.error(f"{quoted(function)} is R code. Only data are read, and none is run.")
        joined = RValue()
        if function == "c" and (run := PLAIN_NUMBERS.match(self.text, self.at)):
            joined.items, self.at = list(map(float, run[0].split(",")[:-1])), run.end()
        arguments = self.arguments(depth)
        if function == "list":
            return RValue([value for _, value in arguments], [name for name, _ in arguments])
        if function == "structure":
            return self.with_attributes(arguments)
        if function == "c":
            joined.names = [""] * len(joined.items)
            for name, value in arguments:
                joined.items += value.items
                joined.names += [name] * len(value.items)
        return joined

    def arguments(self, depth: int) -> list[tuple[str, RValue]]:
        found = []
        while self.skip_gap() != ")":
            if name := NAME.match(self.text, self.at):
                self.at = name.end()
            found.append((_unquoted(name[1]) if name else "", self.value(depth)))
            if (following := self.skip_gap()) == ",":
                self.at += 1
            elif following != ")":
                raise self.unexpected()
        self.at += 1
        return found

    def with_attributes(self, arguments: list[tuple[str, RValue]]) -> RValue:
        value = arguments[0][1] if arguments else RValue()
        value.attributes = {OLD_ATTRIBUTES.get(name, name): each for name, each in arguments[1:]}
        if names := value.attributes.get("names"):
            if len(names.items) != len(value.items):
                raise self.error(f"{len(names.items)} names stand for {len(value.items)} values.")
            value.names = [str(name) for name in names.items]
        return value


def _constant(word: str) -> RValue | None:
    if word == "NULL":
        return RValue()
    if word.lstrip("-").lower() in MISSING:
        return RValue([math.nan])
    return RValue([CONSTANTS[word]]) if word in CONSTANTS else None


def _unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1]) if text[0] in "\"'`" else text
