"""A header read whole: its name, and what it says beside the name."""

import re
from typing import NamedTuple

from fishdb.formats.cells.units import SIZES, standard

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


class Heading(NamedTuple):
    """`beside` is all that stands in brackets or was taken off the name, known or not.
    `unit` is the standard name of a unit of length or weight."""

    name: str
    beside: str = ""
    unit: str | None = None
    is_percent: bool = False


def read_heading(header: str, measure: str) -> Heading:
    """'Length (")', 'LenCM', 'Weight in g' and 'CV %' each give a name and what is said of it.
    `measure` is "length" or "weight"."""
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
    elif len(words) > 1 and _is_unit(words[-1][0], measure) and not name[-1].isdigit():
        said.append(words[-1][0])
        name = re.sub(r"(?i)[ _.]in[ _.]+$", "", name[: words[-1].start()])
    unit = next(filter(None, (unit_in(text, measure) for text in said)), None)
    beside = " ".join(said)
    return Heading(name.strip(" _.,/-"), beside, unit, bool(PERCENT.search(beside)))


def _is_unit(word: str, measure: str) -> bool:
    return standard(word) in SIZES[measure]


def unit_in(text: str, measure: str) -> str | None:
    """The unit that a few words name, as in 'kg', 'in mm' or 'FL, cm'."""
    if measure == "length" and INCH_MARK.search(text.strip()):
        return "in"
    words = re.findall(r"[^\W\d_]+", text)
    # Before another word, 'in' is no inch.
    found = [w for at, w in enumerate(words, 1) if w.lower() != "in" or at == len(words)]
    unit = next((standard(word) for word in found if _is_unit(word, measure)), None)
    is_thousands = (scale := scale_in(f"({text})")) and scale[0] == 1e3
    return "kt" if unit == "t" and is_thousands else unit


def scale_in(text: str) -> tuple[float, str] | None:
    """The multiplier that a text states, and its words for it."""
    found = ((size, words.search(text)) for size, words in SCALE_WORDS)
    return next(((size, match[0]) for size, match in found if match), None)
