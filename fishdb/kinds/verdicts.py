"""A stock's status in words."""

from collections.abc import Iterable, Mapping
from typing import Any

from fishdb.kinds.point_names import BIOMASS_LIMITS, F_LIMITS

OVERFISHING = ("overfishing", "no overfishing")
OVERFISHED = ("overfished", "not overfished")
"""The verdicts beyond a limit, and within it."""

Row = Mapping[str, Any]


def ratio_text(ratio: float) -> str:
    """A ratio with enough digits to show which side of 1 it is."""
    texts = (f"{ratio:.{digits}f}" for digits in range(2, 18))
    return next(text for text in texts if ratio == 1 or float(text) != 1)


def years_of(row: Row) -> int | str | None:
    """The year of a row's value, or the years that it is a mean of."""
    last, count = row["year"], row["years_averaged"] or 1
    return last if count == 1 else f"{last - count + 1} to {last}"


def _sentence(rows: list[Row], verdicts: tuple[str, str], limits: tuple[str, ...]) -> str:
    for row in rows:
        if row["verdict"] in verdicts:
            size = f"{ratio_text(row['ratio'])} times {row['reference']}"
            return f"{row['verdict'].capitalize()} in {years_of(row)} ({size})."
    names = {row["reference"].lower(): row for row in rows if row["why_no_ratio"]}
    limit = next(filter(None, (names.get(name.lower()) for name in limits)), None)
    why = (
        limit["why_no_ratio"] if limit else f"no point is {', '.join(limits[:-1])} or {limits[-1]}"
    )
    question = "there is overfishing" if verdicts is OVERFISHING else "it is overfished"
    return f"Whether {question} is not known: {why}."


def by_stock(status: Iterable[Row]) -> dict[str, str]:
    """Each stock's verdict, from rows of `stock_status`. Each set of points gives its own."""
    stocks: dict[str, dict[str | None, list[Row]]] = {}
    for row in status:
        stocks.setdefault(row["stock"], {}).setdefault(row["dataset"], []).append(row)
    return {
        stock: " ".join(
            f"By the points '{dataset}': " * (len(sets) > 1)
            + "By the run's own benchmarks: " * (dataset is None)
            + f"{_sentence(rows, OVERFISHING, F_LIMITS)} "
            + _sentence(rows, OVERFISHED, BIOMASS_LIMITS)
            for dataset, rows in sets.items()
        )
        for stock, sets in stocks.items()
    }
