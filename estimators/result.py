"""What an estimator returns: estimates, warnings, worked-out defaults and a covariance matrix."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from measures.estimates import BREAKDOWN_DTYPES, RESULT_DTYPES, series_name
from measures.estimates import ESTIMATE_DTYPES as ESTIMATE_DTYPES
from measures.estimates import ESTIMATE_KEY as ESTIMATE_KEY
from measures.population import Population

MAX_LISTED = 20


class RunWarning(NamedTuple):
    """A reason not to trust a run yet."""

    code: str
    message: str

    @property
    def level(self) -> str:
        return "warning"


class RunNote(RunWarning):
    """What a run says merely for the record."""

    __slots__ = ()

    @property
    def level(self) -> str:
        return "note"


class Result:
    """Collects a run's output. `covariance` is square, labelled by parameter on both axes.

    `warnings` holds the notes too: each has its `level`. `remedies` has those of each warning.
    An assessment declares its `population`, which stock status and advice then read.
    """

    def __init__(self) -> None:
        self.warnings: list[RunWarning] = []
        self.remedies: dict[RunWarning, Sequence[Mapping[str, Any]]] = {}
        self.resolved: dict[str, Any] = {}
        self.overruled: dict[str, Any] = {}
        self.covariance: pd.DataFrame | None = None
        self.population: Population | None = None
        self._blocks: list[dict[str, np.ndarray]] = []

    def add(
        self,
        quantity: str,
        value: ArrayLike,
        *,
        series: ArrayLike | None = None,
        year: ArrayLike | None = None,
        cohort: ArrayLike | None = None,
        age: ArrayLike | None = None,
        is_plus: ArrayLike = False,
        se: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        fleet: ArrayLike | None = None,
        sex: ArrayLike | None = None,
        length: ArrayLike | None = None,
        coordinate: ArrayLike | None = None,
    ) -> None:
        """Add estimates. Arguments broadcast, so a matrix takes `year=years[:, None], age=ages`.

        `coordinate` is a place on a curve, such as its F. The stored series goes on to spell out
        any fleet, sex, length or coordinate.

        A value that is not finite is left out, with a warning. An estimator that knows why should
        leave it out itself and say so. An error or limit that is not finite is stored as missing.
        """
        plus = None if age is None else is_plus
        given = (quantity, series, year, cohort, age, plus, value, se, lower, upper)
        breakdown = (fleet, sex, length, coordinate)
        block = _flattened(dict(zip(RESULT_DTYPES, (*given, *breakdown), strict=True)))
        if any(part is not None for part in breakdown):
            parts = (block[name] for name in ("series", *BREAKDOWN_DTYPES))
            cells = ([None if pd.isna(cell) else cell for cell in part] for part in parts)
            block["series"] = np.array(list(map(series_name, *cells)), dtype=object)
        self._add_block(quantity, block)

    def add_curve(
        self,
        quantity: str,
        value: ArrayLike,
        *,
        series: ArrayLike,
        coordinate: ArrayLike,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Add the points of a curve, each with a `series` that names it in full, such as Fmax."""
        given = {"quantity": quantity, "value": value, "series": series, "coordinate": coordinate}
        limits = {"lower": lower, "upper": upper}
        self._add_block(quantity, _flattened(dict.fromkeys(RESULT_DTYPES) | given | limits))

    def _add_block(self, quantity: str, block: dict[str, np.ndarray]) -> None:
        is_finite = np.isfinite(block["value"].astype(float))
        if not is_finite.all():
            places = zip(*(block[name][~is_finite] for name in ESTIMATE_KEY[1:]), strict=True)
            lost = (describe_cell(*at) for at in places)
            self.drop(quantity, "it has no finite value", lost, warn=True)
        self._blocks.append({name: column[is_finite] for name, column in block.items()})

    def warn(self, code: str, message: str, remedies: Sequence[Mapping[str, Any]] = ()) -> None:
        """Say "do not trust this yet". A sound run on ordinary data has no warning.

        Each remedy is what a new run might be given, as in `{"parameters": {"first_year": 1980}}`
        or `{"inputs": {"index": "spring"}}`. fishdb words it after the message.
        """
        self._add_once(RunWarning(code, message), remedies)

    def note(self, code: str, message: str, remedies: Sequence[Mapping[str, Any]] = ()) -> None:
        """Say what is merely for the record. `remedies` are as for `warn`."""
        self._add_once(RunNote(code, message), remedies)

    def _add_once(self, warning: RunWarning, remedies: Sequence[Mapping[str, Any]]) -> None:
        if remedies:
            self.remedies[warning] = remedies
        if warning not in self.warnings:
            self.warnings.append(warning)

    def drop(self, what: str, reason: str, which: Iterable[object], warn: bool = False) -> None:
        """Count and list what was left out, and why. An empty `which` says nothing.

        It is a note, unless the loss puts the other estimates in doubt: then give `warn`.
        """
        if items := list(which):
            message = f"Left out {what} ({len(items):,}), as {reason}: {listed(items)}."
            (self.warn if warn else self.note)("dropped", message)

    def resolve(self, **defaults: Any) -> None:
        """Report the values that data-dependent defaults took.

        Passing them back as parameters must give the same estimates: that is how a run replays.
        """
        self.resolved.update(defaults)

    def overrule(self, **values: Any) -> None:
        """Report the values that were used in place of those given, so that the run stores them."""
        self.overruled.update(values)

    @property
    def estimates(self) -> pd.DataFrame:
        """One row an estimate, in the order added."""
        columns = {}
        for name, dtype in RESULT_DTYPES.items():
            cells = np.concatenate([np.empty(0, object), *(block[name] for block in self._blocks)])
            if dtype == "float64":
                cells = cells.astype(float)
                cells[~np.isfinite(cells)] = np.nan
            columns[name] = pd.Series(cells, dtype=dtype)
        return pd.DataFrame(columns)


def _flattened(columns: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The columns, broadcast against each other and made flat."""
    arrays = np.broadcast_arrays(*(np.array(cells, dtype=object) for cells in columns.values()))
    return {name: array.ravel() for name, array in zip(columns, arrays, strict=True)}


def describe_cell(series: object, year: object, cohort: object, age: object) -> str:
    """Name an estimate's place, as in 'harvest 1994 age 2'."""
    parts = (("", series), ("", year), ("cohort ", cohort), ("age ", age))
    return " ".join(f"{word}{part}" for word, part in parts if not pd.isna(part)) or "the total"


def listed(items: Iterable[object]) -> str:
    """Join the first few items and count the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - MAX_LISTED:,} more" if len(texts) > MAX_LISTED else ""
    return ", ".join(texts[:MAX_LISTED]) + rest
