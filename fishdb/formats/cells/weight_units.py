"""A unit of weight read whole: '1000 lbs' is a unit and a multiplier, and no word is dropped."""

import re
from typing import NamedTuple

from fishdb.formats.cells import units
from fishdb.formats.cells.heading import BRACKETS, SCALE_WORDS, read_heading

POWER_OF_TEN = re.compile(r"(?i)(?<![\w.,/])(?:[x×*] ?)?(10{0,2}(?:[,. ]?000)+|100?)(?![\d.,])")
PLAIN_WORDS = re.compile(
    r"(?i)in|of|de|en|i|x|metric|live|round|whole|gutted|wet|fresh|landed|mean|average|total"
    r"|weights?|wt|ww|catch|landings|per|fish|ind|individual|year|yr|units?"
)
MAYBE_MULTIPLIER = re.compile(r"(?i)(?!(?:19|20)\d\d$)\d+|mil+|mn|mm|m|k|hundreds?|tens|lakhs?")


class WeightUnit(NamedTuple):
    """`rest` holds the words beside the unit that were not understood. `is_doubtful` tells that
    the one before it may multiply it: 'mil' is a thousand in Spanish, and a million in English."""

    name: str
    times: float = 1
    rest: tuple[str, ...] = ()
    is_doubtful: bool = False

    def __str__(self) -> str:
        return self.name if self.times == 1 else f"{self.times:.0f} {self.name}"


def read_unit(phrase: str) -> WeightUnit | None:
    """From words that are all about the unit, such as those between brackets."""
    times, text = 1.0, f"({phrase})"
    for size, pattern in SCALE_WORDS:
        text, count = pattern.subn(" ", text)
        times *= size**count
    if match := POWER_OF_TEN.search(text):
        times *= float(re.sub(r"\D", "", match[1]))
        text = f"{text[: match.start()]} {text[match.end() :]}"
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?i)metric tons?", "t", text))
    name = next((w for w in map(units.standard, words) if w in units.SIZES["weight"]), None)
    if name is None:
        return None
    words = [word for word in words if not PLAIN_WORDS.fullmatch(word)]
    names = [units.standard(word) for word in words]
    rest = tuple(word for word, own in zip(words, names, strict=True) if own != name)
    at = names.index(name)
    is_doubtful = bool(at and MAYBE_MULTIPLIER.fullmatch(words[at - 1]))
    if (name, times) == ("t", 1e3):
        name, times = "kt", 1
    return WeightUnit(name, times, rest, is_doubtful)


def header_unit(header: str) -> WeightUnit | None:
    heading = read_heading(header, "weight")
    # A multiplier may also stand bare before the unit, as in 'Catch 1000 t'.
    bare = POWER_OF_TEN.search(BRACKETS.sub("", heading.name))
    return read_unit(f"{bare[0]} {heading.beside}" if bare else heading.beside)
