"""Finds the unit, multiplier or per cent that a header or a title states, as in '1000 lbs'."""

import re
from typing import NamedTuple

from fishdb.formats.cells import units
from fishdb.formats.cells.units import is_unit_of, standard

BRACKETS = re.compile(r"\(([^)]*)\)|\[([^\]]*)\]")
WORDS = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*")
INCH_MARK = re.compile(r"(\"|″|”|'')$")
PERCENT = re.compile(r"(?i)%|(?<![a-z])(per ?cent(age)?|pct)(?![a-z])")
SCALES = (
    (1e9, r"billions?|(?:10 ?(?:\*\*|\^) ?|1e)[-+]?9|10⁻?⁹"),
    (
        1e6,
        r"million\w*|millones|milhões|mio|(?:10 ?(?:\*\*|\^) ?|1e)[-+]?6|10⁻?⁶|[x×] ?1,?000,?000",
    ),
    (
        1e3,
        r"thousands?|milliers|millares|milhares|en miles|miles(?= de\b)|(?<=[(\[])miles(?=[)\]])"
        r"|tsd|tausend|tuse?n[d]?(?:er)?|тыс\w*"
        r"|(?:10 ?(?:\*\*|\^) ?|1e)[-+]?3|10⁻?³|['‘’]000s?|000['’]?s|1,?000['’]?s"
        r"|(?<![\d] )000|(?:[x×*]|in) ?1[, ]?000|(?<=[(\[])1[, ]?000(?=[)\]]| fish| t\b)",
    ),
)
SCALE_WORDS = [
    (size, re.compile(rf"(?i)(?<![\d.,])(?:{words})(?![^\W_])")) for size, words in SCALES
]


class HeaderParts(NamedTuple):
    """A header, split into its name and what it says of the unit.

    beside: all that stands in brackets or was taken off the name, known or not.
    unit: the standard name of a unit of length or weight.
    """

    name: str
    beside: str = ""
    unit: str | None = None
    is_percent: bool = False


def split_header(header: str, dimension: str) -> HeaderParts:
    """Splits a header such as 'LenCM', 'Weight in g' or 'CV %' into its name and unit.

    `dimension` is "length" or "weight".
    """
    said = [round_ or square for round_, square in BRACKETS.findall(header)]
    name = BRACKETS.sub(" ", header).strip()
    for pattern in (PERCENT, *(words for _, words in SCALE_WORDS)):
        if match := pattern.search(name):
            said.append(match[0])
            name = re.sub(r"(?i)[ _.]in[ _.]*$", "", name[: match.start()]) + name[match.end() :]
    words = list(WORDS.finditer(name))
    if mark := INCH_MARK.search(name):
        said.append(mark[0])
        name = name[: mark.start()]
    elif len(words) > 1 and is_unit_of(dimension, words[-1][0]) and not name[-1].isdigit():
        said.append(words[-1][0])
        name = re.sub(r"(?i)[ _.]in[ _.]+$", "", name[: words[-1].start()])
    unit = next(filter(None, (unit_in(text, dimension) for text in said)), None)
    beside = " ".join(said)
    return HeaderParts(name.strip(" _.,/-"), beside, unit, bool(PERCENT.search(beside)))


def unit_in(text: str, dimension: str) -> str | None:
    """The unit that a few words name, as in 'kg', 'in mm' or 'FL, cm'."""
    if dimension == "length" and INCH_MARK.search(text.strip()):
        return "in"
    words = re.findall(r"[^\W\d_]+", text)
    # Before another word, 'in' is no inch.
    found = [w for at, w in enumerate(words, 1) if w.lower() != "in" or at == len(words)]
    unit = next((standard(word) for word in found if is_unit_of(dimension, word)), None)
    is_thousands = (scale := scale_in(f"({text})")) and scale[0] == 1e3
    return "kt" if unit == "t" and is_thousands else unit


def scale_in(text: str) -> tuple[float, str] | None:
    """The multiplier that a text states, and its words for it."""
    found = ((size, words.search(text)) for size, words in SCALE_WORDS)
    return next(((size, match[0]) for size, match in found if match), None)


POWER_OF_TEN = re.compile(r"(?i)(?<![\w.,/])(?:[x×*] ?)?(10{0,2}(?:[,. ]?000)+|100?)(?![\d.,])")
PLAIN_WORDS = re.compile(
    r"(?i)in|of|de|en|i|x|metric|live|round|whole|gutted|wet|fresh|landed|mean|average|total"
    r"|weights?|wt|ww|gw|ungutted|eviscerated|catch|landings|per|fish|ind|individual|year|yr|units?"
)
MAYBE_MULTIPLIER = re.compile(r"(?i)(?!(?:19|20)\d\d$)\d+|mil+|mn|mm|m|k|hundreds?|tens|lakhs?")


class WeightUnit(NamedTuple):
    """A unit of weight with its multiplier, as in '1000 lbs'.

    rest: the words beside the unit that were not understood.
    is_size_unclear: a word may multiply it, as 'mil' does by a thousand or by a million.
    """

    name: str
    times: float = 1
    rest: tuple[str, ...] = ()
    is_size_unclear: bool = False

    def __str__(self) -> str:
        return self.name if self.times == 1 else f"{self.times:.0f} {self.name}"


def read_unit(phrase: str) -> WeightUnit | None:
    """The unit of weight in words that are all about it, such as those between brackets."""
    times, text = 1.0, f"({phrase})"
    for size, pattern in SCALE_WORDS:
        text, count = pattern.subn(" ", text)
        times *= size**count
    if match := POWER_OF_TEN.search(text):
        times *= float(re.sub(r"\D", "", match[1]))
        text = f"{text[: match.start()]} {text[match.end() :]}"
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?i)metric tons?", "t", text))
    name = next((w for w in map(units.standard, words) if units.is_unit_of("weight", w)), None)
    if name is None:
        return None
    words = [word for word in words if not PLAIN_WORDS.fullmatch(word)]
    names = [units.standard(word) for word in words]
    rest = tuple(word for word, own in zip(words, names, strict=True) if own != name)
    at = names.index(name)
    is_size_unclear = bool(at and MAYBE_MULTIPLIER.fullmatch(words[at - 1]))
    if (name, times) == ("t", 1e3):
        name, times = "kt", 1
    return WeightUnit(name, times, rest, is_size_unclear)


def header_unit(header: str) -> WeightUnit | None:
    """The unit of weight that a whole header states, or None."""
    heading = split_header(header, "weight")
    # A multiplier may also stand bare before the unit, as in 'Catch 1000 t'.
    bare = POWER_OF_TEN.search(BRACKETS.sub("", heading.name))
    return read_unit(f"{bare[0]} {heading.beside}" if bare else heading.beside)
