"""Years and ages as people write them: +gp, 98, 1990/91, 2019*, 1983-1991."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fishdb.formats.cells import dates
from fishdb.formats.cells.headers import (
    UNNUMBERED_PLUS,
    age_label,
    fishing_year,
    without_footnote,
    year_label,
)
from fishdb.formats.grids.grid import text_of
from fishdb.formats.problems import quoted, warn
from fishdb.messages import Remedy

PERIOD = re.compile(r"(\d{4}) ?(?:[-–—]|to) ?(\d{4})")


def texts_of(cells: Iterable[str | float]) -> np.ndarray:
    return np.array([text_of(cell) for cell in cells], dtype=object)


def numbered_ages(texts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The ages, with a number for each plus group that lacks one, such as '+gp'.

    A plus group with no number begins one above the oldest true age of its group of rows.
    """
    is_bare = np.array([bool(UNNUMBERED_PLUS.fullmatch(text)) for text in texts], bool)
    if not is_bare.any():
        return texts
    ages = [age.years if age and not age.is_plus else np.nan for age in map(age_label, texts)]
    oldest = pd.Series(ages).groupby(groups).transform("max")
    mended = texts.copy()
    for at in np.flatnonzero(is_bare & oldest.notna()):
        mended[at] = f"{oldest[at] + 1:.0f}+"
    return mended


def full_years(texts: np.ndarray, notes: list[str], *, may_be_exported: bool) -> np.ndarray:
    """The years, with a century for those of two digits. A simulation's 1, 2, 3 stay."""
    written = {without_footnote(text) for text in set(texts)} - {""}
    if not written or not all(re.fullmatch("[0-9]{1,2}", text) for text in written):
        return texts
    has_zero = any(len(text) == 2 and text[0] == "0" for text in written)
    if all(len(text) == 2 for text in written) and (has_zero or not may_be_exported):
        full = {text: str(dates.full_year(text)) for text in written}
        first = min(written, key=full.__getitem__)
        notes.append(f"Two-digit years were given their century: {first} is {full[first]}.")
        return np.array([full.get(without_footnote(text), text) for text in texts], dtype=object)
    years = sorted(map(int, written))
    if max(np.diff([0, *years])) > 50:
        warn(
            notes,
            f"Years such as {years[-1]} are stored as written. If they lack their century, "
            "write them with four digits, and import again with ",
            Remedy(replace=True),
            ".",
        )
    return texts


def period_ends(texts: np.ndarray, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The first and last years of periods that each stand in one cell."""
    periods = [PERIOD.fullmatch(text) for text in texts]
    if not all(periods):
        notes.append("There is no last_year, so each period is one year long.")
    first, last = (
        np.array([p[end] if p else t for p, t in zip(periods, texts, strict=True)], dtype=object)
        for end in (1, 2)
    )
    return first, last


def spelling_notes(texts: Iterable[str]) -> list[str]:
    """Notes on how the labels that are not plain numbers were read."""
    notes: dict[str, str] = {}
    for text in dict.fromkeys(texts):
        label = year_label(text) or age_label(text)
        if fishing_year(text):
            notes.setdefault("/", f"A year such as {text} is stored as its first, {label}.")
        elif label is not None and (without_footnote(text) != text or not re.search(r"\d", text)):
            mark = ", without its mark" if without_footnote(text) != text else ""
            notes[text] = f"{quoted(text)} was read as {label}{mark}."
    return list(notes.values())
