"""Seasons, fleets and samples that are part of a table's key: as headers, and beside totals."""

import re

import numpy as np
import pandas as pd

from fishdb.errors import listed
from fishdb.formats.cells.headers import TOTAL_LABEL
from fishdb.formats.cells.unit_words import BRACKETS, header_unit, scale_in
from fishdb.formats.problems import quoted, warn
from fishdb.formats.tables import totals
from fishdb.kinds import Kind

SEASON = re.compile(
    r"(?i)(?:q|qtr|quarter|season|semester|half|month|wave)[ _.]?\d\d?"
    r"|[1-4](?:st|nd|rd|th)? ?(?:q|qtr|quarter)|spring|summer|autumn|fall|winter"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?"
)
LAST_WORD = re.compile(r"[ _.]+(?:[A-Za-z]{2,}|t)$")
"""A unit may end a name, but the G of 'Fleet G' is none."""
PLAIN = str.maketrans("\uff08\uff09\u00a0", "() ")
"""Wide brackets and no-break spaces, which look like plain ones."""
WHOLE_WORDS = ("both", "annual", "both sexes", "whole year")


def named_keys(kind: Kind) -> list[str]:
    """The columns of a kind's key that name a part of the year's data."""
    return [
        c.name
        for c in kind.columns
        if c.is_key and c.is_optional and c.type == "text" and not c.choices
    ]


def is_whole(label: str) -> bool:
    """Whether a label, such as 'All' or 'Annual', stands for all the parts together."""
    return bool(TOTAL_LABEL.match(label)) or label.lower() in WHOLE_WORDS


def part_name(header: str) -> str:
    """A header such as 'Trawl (t)' or 'Q1_kg' without its unit."""
    header = header.translate(PLAIN)
    for match in (*BRACKETS.finditer(header), *LAST_WORD.finditer(header)):
        said = f"({match[0].strip(' _.()[]')})"
        if header_unit(said) or scale_in(said):
            return header[: match.start()].strip() or header
    return header


def total_rows(texts: np.ndarray, named: list[int], others: list[int]) -> np.ndarray:
    """Which rows are totals of parts that the table has too.

    A year that has only a row for 'All' fleets has no other record of its fish.
    named: the positions of the `named_keys`. others: those of the rest of the key.
    """
    is_total = np.zeros(len(texts), bool)
    cells = pd.DataFrame(texts)
    wholes = {at: cells[at].map(is_whole).to_numpy(bool) for at in named}
    for at in named:
        beside = [cells[other] for other in (*named, *others) if other != at]
        has_parts = pd.Series(~wholes[at]).groupby(beside or np.zeros(len(texts))).transform("any")
        is_total |= wholes[at] & has_parts.to_numpy(bool)
    if len(named) > 1:
        is_grand = np.all(list(wholes.values()), axis=0)
        beside = [cells[other] for other in others]
        has_parts = pd.Series(~is_grand).groupby(beside or np.zeros(len(texts))).transform("any")
        is_total |= is_grand & has_parts.to_numpy(bool)
    return is_total


def warn_of_hidden_totals(kind: Kind, frame: pd.DataFrame, notes: list[str]) -> None:
    """Warns of a fleet or season that is always the sum of the others, whatever its name."""
    rows, key = frame.reset_index(drop=True), [name for name in kind.key if name in frame]
    amounts = [c.name for c in kind.columns if c.is_additive and c.name in rows]
    for name in (name for name in named_keys(kind) if name in rows and amounts):
        cells = rows.groupby([other for other in key if other != name], dropna=False).ngroup()
        found = totals.total_parts(rows[amounts[-1]].astype(float), cells, rows[name].fillna(""))
        if sure := [quoted(label) for label, is_sure in found if is_sure]:
            warn(
                notes,
                f"The {name} {listed(sure)} equals the sum of the others. If it is their total, "
                "its fish count twice: leave it out, and import the table again.",
            )
