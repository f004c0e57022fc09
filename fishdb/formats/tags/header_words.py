"""What a tag file's header says beside its name: an event, a number or a hemisphere."""

import re

from fishdb.formats.cells.headers import folded, match_score
from fishdb.formats.records.headings import words
from fishdb.kinds import KINDS

KIND = KINDS["tag-events"]
SIDE_WORDS = {
    "release": "release released rel tagging tagged tag mark marked marking",
    "recapture": "recapture recaptured recap rec recov recovery recovered ret return returned",
}
SIDES = {word: side for side, spelt in SIDE_WORDS.items() for word in spelt.split()}
SIDED = [
    column for column in KIND.columns if column.name not in ("tag", "event", "occurrence", "extra")
]
ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "fifth": 5}
NUMBER = "(?:id|no|nr|num|number|code|serial)"
TAG = "(?:tag|(?:pit|floy|dart|spaghetti|anchor|tbar|acoustic|transmitter)(?:tag)?)"
LOOSE_NAMES = {
    "tag": (
        f"(?:first|primary)tag{NUMBER}?|tag{NUMBER}?1|tag1{NUMBER}",
        f"(?:fish|animal|individual){NUMBER}",
    ),
    "second_tag": (f"(?:second|secondary|2nd)tag{NUMBER}?|tag{NUMBER}?2|tag2{NUMBER}",),
    "event": ("event(?:type)?(?:name|code)",),
    "date": ("(?:event)?date(?:time)?(?:value|utc|gmt|local|[dmy]{6,8})?",),
}
"""Folded headers, best first, that are taken for a column which no header names outright."""

LIKE_A_TAG = re.compile(f"(?:rel|release|first|old|orig|original)?{TAG}s?{NUMBER}*[1ab]?")
LIKE_AN_ID = re.compile(f"(?:fish|animal|individual|specimen|shark){NUMBER}?|id|serial{NUMBER}?")


def split_side(header: str) -> tuple[str | None, str]:
    """The event that a header speaks of, and the rest of its name.

    'RelDate', 'rel_date' and 'Date released' all give ('release', 'date').
    """
    parts = words(header)
    for at in (0, -1) if len(parts) > 1 else ():
        if side := SIDES.get(parts[at].lower()):
            return side, folded("".join(parts[1:] if at == 0 else parts[:-1]))
    for word in sorted(SIDES, key=len, reverse=True):
        rest = folded(header).removeprefix(word)
        if rest != folded(header) and any(match_score(column, rest) for column in SIDED):
            return SIDES[word], rest
    return None, ""


def split_ordinal(header: str) -> tuple[int | None, str]:
    """A header's number, such as 2 in '2nd recapture date', and the header without it."""
    match = re.search(
        rf"(?i)(?<![\d.])([1-9])(?:st|nd|rd|th)?(?!\d)|(?<![a-z])({'|'.join(ORDINALS)})", header
    )
    if match:
        number = int(match[1]) if match[1] else ORDINALS[match[2].lower()]
        return number, f"{header[: match.start()]} {header[match.end() :]}".strip(" _.#")
    # R and pandas tell a repeated header from the first by adding .1
    match = re.fullmatch(r"(.*\D)\.([1-8])", header)
    return (int(match[2]) + 1, match[1]) if match else (None, header)


def is_south_or_west(name: str, header: str) -> bool:
    """Whether the header of a latitude says south, or that of a longitude west."""
    ours, other = ("south", "north") if name == "latitude" else ("west", "east")
    spelt = {word.lower() for word in words(header)}
    is_joined = re.fullmatch(f"(?:lat|latitude|lon|long|longitude){ours[0]}", folded(header))
    return bool(is_joined or spelt & {ours, ours[0]}) and not spelt & {other, other[0]}
