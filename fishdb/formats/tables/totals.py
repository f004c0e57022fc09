"""The rule for totals: a row or column is one if it adds up, whatever it is called."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from fishdb.errors import listed
from fishdb.formats.cells import numbers
from fishdb.formats.cells.headers import SUM_LABEL, TOTAL_LABEL
from fishdb.formats.grids.footnote_marks import without_marks
from fishdb.formats.tables.annotations import Annotation, marks_data_row
from fishdb.messages import WarningMessage

ROUNDING = 0.001
"""A total may differ by this share of itself, beside the rounding of its last digits."""


def rough_numbers(texts: np.ndarray, decimal: str) -> np.ndarray:
    """Cells as numbers or NaN, for checks only: stored values are read with more care."""
    values = {}
    for text in set(texts.ravel()):
        value = numbers.parse(bare := without_marks(text), decimal)
        value = numbers.parse(bare, numbers.OTHER[decimal]) if value is None else value
        values[text] = np.nan if value is None or value < 0 else value
    return np.array([values[text] for text in texts.ravel()], float).reshape(texts.shape)


def _half_digit(values: np.ndarray) -> np.ndarray:
    half = np.zeros(values.shape)
    for digits in range(6, -1, -1):
        half[np.isclose(values, values.round(digits), rtol=1e-12, atol=0)] = 0.5 / 10**digits
    return half


def differs_from_sum(parts: np.ndarray, totals: np.ndarray, *, exactly: bool = False) -> np.ndarray:
    """For each total, whether it differs from the sum of its column of `parts`."""
    slack = 1e-9 * totals
    if exactly:
        # Whole numbers must agree to the last fish, or a small plus group could pass for a total.
        halves = _half_digit(parts)
        slack = slack + np.where(halves < 0.5, halves, 0).sum(axis=0)
    else:
        slack = ROUNDING * totals + _half_digit(parts).sum(axis=0) + _half_digit(totals)
    return np.asarray(np.abs(np.nansum(parts, axis=0) - totals) > slack)


def is_sum(parts: np.ndarray, totals: np.ndarray) -> bool:
    """Whether numbers under an unknown name are shown to be the total of two or more others."""
    is_exact = not differs_from_sum(parts, totals, exactly=True).any()
    # Many large totals that all agree within rounding are no accident either.
    is_rounded = (totals > 50 * len(parts)).sum() > 2 and not differs_from_sum(parts, totals).any()
    return len(parts) > 1 and bool(np.nansum(totals) > 0) and (is_exact or bool(is_rounded))


def total_rows(texts: np.ndarray, keys: Sequence[int], amounts: np.ndarray) -> np.ndarray:
    """Which rows are totals: by a label in a key's column, or as the last row that adds up."""
    is_total = np.zeros(len(texts), bool)
    for at in keys:
        labels = {text for text in set(texts[:, at]) if TOTAL_LABEL.match(text)}
        is_total |= np.array([text in labels for text in texts[:, at]], bool)
    if len(texts) and any(text and not marks_data_row(text) for text in texts[-1, list(keys)]):
        is_total[-1] |= is_sum(amounts[:-1][~is_total[:-1]], amounts[-1])
    return is_total


def total_parts(amounts: pd.Series, cells: pd.Series, labels: pd.Series) -> list[tuple[str, bool]]:
    """The labels whose amount is mostly the sum of two or more others in its cell, and whether
    each is so in several cells and fails in none."""
    values = amounts.fillna(0)
    others = values.groupby(cells).transform("sum") - values
    count = (values > 0).groupby(cells).transform("sum")
    halves = pd.Series(_half_digit(values.to_numpy()))
    # Small whole numbers must agree to the last fish, as they often come near by chance.
    halves = halves.where((halves < 0.5) | (values.groupby(cells).transform("max") > 50 * count), 0)
    agrees = (values - others).abs() <= halves.groupby(cells).transform("sum") + 1e-9 * values
    hits = (agrees & (values > 0) & (count > 2)).groupby(labels, sort=False).sum()
    fails = (~agrees & amounts.notna() & (others > 0)).groupby(labels, sort=False).sum()
    return [
        (str(label), bool(hits[label] > 1 and not fails[label]))
        for label in hits.index[(hits > 0) & (hits >= fails)]
    ]


def total_warnings(
    totals: Sequence[Annotation],
    lines: np.ndarray,
    texts: np.ndarray,
    places: list[int],
    parse: Callable[[np.ndarray], np.ndarray],
) -> list[str]:
    """Warns of rows of totals that are not the sum of the rows which were read.

    A total may be of all rows, of those since the last total or up to the next, or of those
    that share its other labels.
    """
    amounts, wrong = parse(texts[:, places]), []
    edges = [0, *sorted(total.line for total in totals), np.inf]
    for _, line, cells in totals:
        labels = [text for text in cells if TOTAL_LABEL.match(text)]
        if len(cells) < texts.shape[1] or not labels or not SUM_LABEL.match(labels[0]):
            continue
        is_alike = np.ones(len(lines), bool)
        for at, text in enumerate(cells[: min(places)]):
            if text and text not in labels:
                is_alike &= texts[:, at] == text
        before, _, after = edges[edges.index(line) - 1 :][:3]
        spans = (
            lines > 0,
            is_alike,
            (lines > before) & (lines < line),
            (lines > line) & (lines < after),
        )
        stated = parse(np.array(cells, dtype=object)[places])
        if all(differs_from_sum(amounts[span], stated).any() for span in spans):
            wrong.append(line)
    return [mismatch("The total", wrong)] if wrong else []


def mismatch(what: str, lines: Sequence[int]) -> WarningMessage:
    """The warning for totals that do not add up."""
    return WarningMessage(
        f"{what} on line {listed(lines)} is not the sum of the cells that were read. A cell may "
        "be mistyped, or an age or a year missing."
    )
