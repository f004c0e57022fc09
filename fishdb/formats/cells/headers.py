"""Recognises headers however they are spelled: columns by name, and ages and years."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fishdb.errors import InvalidInputError, listed, unknown
from fishdb.formats.grids.footnote_marks import without_marks
from fishdb.formats.problems import OneOf
from fishdb.kinds import Column
from fishdb.messages import Placeholder, Remedy

AGE_LABEL = re.compile(
    r"(?i)(?:(?:ages?|âge|edad|idade|età|alter|alder|ålder|aldur|ikä|wiek|leeftijd|возраст|[ax])"
    r"[ _.:-]*)?(?P<older>>=|≥)? ?(?P<age>[0-9]{1,3})(?:\.0+)?"
    r"(?:[ -]?(?:years?|yrs?|ans?|años?|år|jahre?|group|gp|歳|岁))?"
    r"(?P<plus>[ _.]*(?:\+|plus|p|(?:and|&|or) (?:older|over))(?:[ _.]*(?:gp|group))?|\.)?"
)
SCIENTIFIC_AGE = re.compile(r"[0-9](?:\.[0-9]+)?[eE]\+0{1,2}[01]")
YEAR_LABEL = re.compile(r"(?i)(?:(?:year|yr|[xy])[ _.]*)?([12][0-9]{3})(?:\.0+)?")
VALUE_WORDS = re.compile(
    r"(?i)ages?|plus|group|year|utc|gmt|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
)
SUM_WORDS = (
    r"(?:grand |sub-?)?(?:total[set]?|totaal|totaux|sum|suma|summa|summe|somme|soma|gesamt"
    r"|insgesamt|i alt|samtals|yhteensä|razem|итого|всего|合計|合计|总计)"
)
SUM_LABEL = re.compile(rf"(?i){SUM_WORDS}(?![^\W_])")
TOTAL_LABEL = re.compile(rf"(?i)(?:{SUM_WORDS}|mean|average|all|combined)(?![^\W_])")
FOOTNOTE_MARK = re.compile(r"^[*†‡]+ ?| ?(?:[*†‡]+\)?|\([a-z*]\))$")
FISHING_YEAR = re.compile(r"([12][0-9]{3}) ?[/–-] ?([0-9]{2}|[12][0-9]{3})")
YOUNG_OF_YEAR = re.compile(r"(?i)yoy|young[ -]of[ -](the[ -])?year")
UNNUMBERED_PLUS = re.compile(
    r"(?i)(?:age[ _]?)?(?:\+|plus|x\.)[ _.-]*(?:gp|grp|group|gr)?\.?|pg|older|(?:&|and) older"
)
ANY_HEADER = Placeholder("HEADER")
BRACKETED = re.compile(r"\([^)]*\)|\[[^\]]*\]")


class Age(NamedTuple):
    """An age in years, and whether it is a plus group."""

    years: int
    is_plus: bool

    def __str__(self) -> str:
        return f"{self.years}{'+' if self.is_plus else ''}"


def age_label(text: str) -> Age | None:
    """The age that a header or cell names, such as 'Age 4+', or None.

    R turns `4+` into `X4.`, so a last dot marks a plus group only after a letter.
    """
    text = without_footnote(text)
    if YOUNG_OF_YEAR.fullmatch(text):
        return Age(0, False)
    if SCIENTIFIC_AGE.fullmatch(text) and float(text).is_integer():
        return Age(int(float(text)), False)
    match = AGE_LABEL.fullmatch(text)
    if not match:
        return None
    is_bare_dot = match["plus"] == "." and text[0].isdigit()
    return Age(int(match["age"]), bool(match["older"] or match["plus"]) and not is_bare_dot)


def year_label(text: str) -> int | None:
    """The year that a header or cell names, such as 'X1990' or '1990/91', or None."""
    match = YEAR_LABEL.fullmatch(without_footnote(text))
    return int(match[1]) if match else fishing_year(text)


def fishing_year(text: str) -> int | None:
    """The first year of a label such as 1990/91, or None for any other text."""
    match = FISHING_YEAR.fullmatch(without_footnote(text))
    return int(match[1]) if match and str(int(match[1]) + 1).endswith(match[2]) else None


def without_footnote(text: str) -> str:
    """A text without the star, dagger or raised mark that points to a footnote."""
    return FOOTNOTE_MARK.sub("", without_marks(text))


def folded(header: str) -> str:
    """A header as lower-case letters and digits alone, without anything in brackets."""
    plain = BRACKETED.sub("", unicodedata.normalize("NFKC", without_marks(header)))
    return "".join(filter(str.isalnum, plain)).casefold()


def match_score(column: Column, header: str) -> int:
    """How well a header names a column: 3 exactly, 2 respelled, 1 by a synonym, else 0."""
    if header == column.name:
        return 3
    return 2 if folded(header) == folded(column.name) else int(folded(header) in column.synonyms)


def find_column(headers: Sequence[str], wanted: str) -> int:
    """The position of a header that an option names. Any also answers to 'column 3'."""
    found = [at for at, header in enumerate(headers) if header and header == wanted.strip()]
    found = found or [
        at for at, header in enumerate(headers) if folded(header) == (folded(wanted) or None)
    ]
    number = re.fullmatch(r"(?i)column ?(\d+)", wanted.strip())
    if not found and number and 0 < int(number[1]) <= len(headers):
        return int(number[1]) - 1
    if len(found) > 1:
        raise InvalidInputError(
            f"Several columns are headed '{wanted}'. Name one by its place, as in "
            f'"column {found[0] + 1}".'
        )
    if not found:
        raise InvalidInputError(unknown("header", wanted, filter(None, headers)))
    return found[0]


def option_name(headers: Sequence[str], at: int) -> str:
    """What to call a column in an option."""
    is_clear = headers[at] and headers.count(headers[at]) == 1
    return (
        headers[at] if is_clear and not re.search(r"^-|[=\n]", headers[at]) else f"column {at + 1}"
    )


def any_header(headers: Sequence[str], places: Iterable[int]) -> OneOf:
    """The placeholder HEADER, which may be any of the headers at these places."""
    return OneOf(ANY_HEADER, (option_name(headers, at) for at in places if headers[at]))


def mapped_places(headers: Sequence[str], mapping: Mapping[str, str]) -> dict[str, int | None]:
    """The position of each header that `map` names. None for a column mapped to nothing."""
    places: dict[str, int | None] = {}
    for name, wanted in mapping.items():
        places[name] = at = find_column(headers, wanted) if wanted else None
        # Any row has a 'column 2', but a row of data must not be lost as the header.
        if (
            at is not None
            and folded(headers[at]) != folded(wanted)
            and looks_like_value(headers[at])
        ):
            raise InvalidInputError(f"{wanted} holds a value. Put a row of headers above the data.")
    return places


def map_remedy(column: str, header: str = ANY_HEADER) -> Remedy:
    """The remedy that reads one of our columns from a header. An empty one leaves it unread."""
    return Remedy(map={column: header})


def best_place(column: Column, scores: Mapping[int, int], headers: Sequence[str]) -> int | None:
    """The position of the header with the best score for a column. A tie is refused."""
    best = [at for at, score in scores.items() if score and score == max(scores.values())]
    if len(best) > 1:
        raise InvalidInputError(
            f"{listed((repr(headers[at]) for at in best), ' and ')} could each be {column.name}. "
            "Choose with ",
            map_remedy(column.name, any_header(headers, best)),
            ".",
        )
    return best[0] if best else None


def match_columns(
    columns: Iterable[Column],
    headers: Sequence[str],
    mapping: Mapping[str, str],
    written: Sequence[str] = (),
) -> dict[str, int]:
    """Each column's place among the headers, for those that have one.

    written: the headers as the file has them, where `headers` are without their units.
    """
    places = mapped_places(headers, mapping)
    for column in columns:
        if column.name not in places:
            free = (at for at in range(len(headers)) if at not in places.values())
            scores = {at: match_score(column, headers[at]) for at in free}
            places[column.name] = best_place(column, scores, written or headers)
    return {name: at for name, at in places.items() if at is not None}


def looks_like_value(text: str) -> bool:
    """Whether a text is a number, age, year or date, and not words that hold a digit."""
    words = re.findall(r"[^\W\d_]{3,}", text)
    return bool(re.search(r"\d", text)) and (
        all(map(VALUE_WORDS.match, words)) or bool(AGE_LABEL.fullmatch(text))
    )
