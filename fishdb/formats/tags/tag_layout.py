"""Tells from a header whether a tag file has one row an event or one row a fish."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from fishdb.errors import listed
from fishdb.formats.cells import units
from fishdb.formats.cells.headers import (
    best_place,
    folded,
    likeness,
    mapped_places,
    match_columns,
)
from fishdb.formats.contract import ReadOptions
from fishdb.formats.tables.table_finder import NoHeader
from fishdb.formats.tables.table_layout import refuse_overriding, require_mapped
from fishdb.kinds import KINDS

KIND = KINDS["tag-events"]
SIDE_WORDS = {
    "release": [
        "release",
        "released",
        "rel",
        "tagging",
        "tagged",
        "tag",
        "mark",
        "marked",
        "marking",
    ],
    "recapture": [
        "recapture",
        "recaptured",
        "recap",
        "rec",
        "recov",
        "recovery",
        "recovered",
        "ret",
        "return",
        "returned",
    ],
}
SIDES = {word: side for side, words in SIDE_WORDS.items() for word in words}
SIDED = [
    column for column in KIND.columns if column.name not in ("tag", "event", "occurrence", "extra")
]
OF_RECAPTURE = ("fate", "new_tag")
EXTRA_PREFIX = "extra."
"""Marks, in our own exports, a kept column whose name is also one of ours."""

OPTION_NAMES = [*KIND.names, *(f"{side}_{c.name}" for side in SIDE_WORDS for c in SIDED)]


@dataclass(frozen=True)
class TagLayout:
    """`events` holds the columns' places under "event", or under "release" and "recapture".
    `extras` holds, in the same way, the places of the columns that we do not know."""

    events: Mapping[str, Mapping[str, int]]
    extras: Mapping[str, list[int]]

    @property
    def is_paired(self) -> bool:
        return "event" not in self.events


def split_side(header: str) -> tuple[str | None, str]:
    """'RelDate', 'rel_date' and 'Date released' all give ('release', 'date')."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", header)
    for at in (0, -1) if len(words) > 1 else ():
        if side := SIDES.get(words[at].lower()):
            return side, folded("".join(words[1:] if at == 0 else words[:-1]))
    for word in sorted(SIDES, key=len, reverse=True):
        rest = folded(header).removeprefix(word)
        if rest != folded(header) and any(likeness(column, rest) for column in SIDED):
            return SIDES[word], rest
    return None, ""


def recognise(options: ReadOptions, headers: list[str], below: list[list[str]]) -> TagLayout:
    require_mapped(headers, options)
    names = [
        ""
        if h.startswith(EXTRA_PREFIX)
        else h
        if h in options.map.values()
        else units.split_header("length", h)[0]
        for h in headers
    ]
    mapped = mapped_places(headers, options.map)
    taken = {at for name, at in mapped.items() if name not in KIND.names}
    plain_map = {name: header for name, header in options.map.items() if name in KIND.names}
    plain = match_columns(
        KIND.columns, ["" if at in taken else n for at, n in enumerate(names)], plain_map
    )
    refuse_overriding(plain, headers, options)
    sides = _sided_places(names, mapped, {*plain.values(), *taken})

    dated = [side for side in SIDE_WORDS if "date" in sides[side]]
    event = options.constant.get("event", "").lower()
    if "event" in plain or event:
        # A file of one kind of event may put that event's name before each header.
        own = SIDES.get(event) or (dated[0] if len(dated) == 1 and "date" not in plain else None)
        borrowed = {k: at for k, at in sides[own].items() if k not in mapped} if own else {}
        events = {"event": borrowed | plain}
    elif "recapture" in dated and ("release" in dated or "date" in plain):
        events = {
            side: {k: at for k, at in plain.items() if (k in OF_RECAPTURE) == (side == "recapture")}
            | sides[side]
            for side in SIDE_WORDS
        }
    else:
        raise _no_header("event", headers, len(plain) + len(dated))
    if not all("date" in places for places in events.values()) and "date" not in options.constant:
        raise _no_header("date", headers, len(plain) + 1)
    return TagLayout(events, _extras(headers, events))


def _sided_places(
    names: list[str], mapped: Mapping[str, int | None], taken: set[int | None]
) -> dict[str, dict[str, int]]:
    parts = {at: split_side(name) for at, name in enumerate(names) if at not in taken}
    sides: dict[str, dict[str, int]] = {side: {} for side in SIDE_WORDS}
    for side, places in sides.items():
        # Of rec_length and rec_length_fl, the one that rel_length_fl answers to is comparable.
        mirrored = {rest for other, rest in parts.values() if other not in (side, None)}
        for column in SIDED:
            likenesses = {
                at: likeness(column, rest) for at, (of, rest) in parts.items() if of == side
            }
            scores = {at: n + 4 * (parts[at][1] in mirrored) for at, n in likenesses.items() if n}
            name = f"{side}_{column.name}"
            if name in mapped:
                place = mapped[name]
            else:
                is_settled = column.name in mapped and len(scores) > 1
                place = (
                    None if is_settled else best_place(replace(column, name=name), scores, names)
                )
            if place is not None:
                places[column.name] = place
    return sides


def _extras(headers: list[str], events: Mapping[str, Mapping[str, int]]) -> dict[str, list[int]]:
    used = {at for places in events.values() for at in places.values()}
    extras: dict[str, list[int]] = {name: [] for name in events}
    for at, header in enumerate(headers):
        is_row_name = at == 0 and header in ("", "X", "...1", "Unnamed: 0")
        if at not in used and not is_row_name:
            extras["event" if "event" in events else split_side(header)[0] or "release"].append(at)
    return extras


def _no_header(lacking: str, headers: list[str], matches: int) -> NoHeader:
    advice = f"Name yours with --map {lacking}=HEADER."
    if lacking == "event":
        advice += (
            " For a file of one kind of event, give --constant event=release or event=recapture."
            " For one row a fish, name both dates: --map release_date=… --map recapture_date=…"
        )
    shown = listed(repr(header[:30]) for header in headers)
    return NoHeader(f"there is no column for {lacking} among {shown}. {advice}", matches)
