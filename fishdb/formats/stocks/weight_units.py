"""The units of weight, which Lowestoft and ASAP files do not state.

In both, a total catch is the sum of numbers times weights as the file holds them. So its unit is
the multiplier times the unit of the weights: thousands times kilograms are tonnes.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from fishdb.errors import listed
from fishdb.formats.contract import DatasetInFile
from fishdb.formats.stocks.lowestoft_file_types import CATCH, CATCH_WEIGHTS, LANDINGS, WEIGHT
from fishdb.messages import Remedy, WarningMessage
from measures import factor_between
from measures.units import UNITS

Key = tuple[str, str]
"""The names of a kind and of a dataset."""

SAME_UNIT = 5.0
"""Within this factor a total is in the unit of its sum, though it may leave out discards."""


class WeightUnits:
    """The units that a stock's datasets will have: as given, or else as read, or else as stored."""

    def __init__(
        self,
        datasets: Sequence[DatasetInFile],
        stored: Mapping[Key, Mapping[str, Any]],
        given: Mapping[str, Any],
    ) -> None:
        self.stored, self.given = stored, given
        self.found = {(d.kind.name, str(d.name)): d for d in datasets}
        self.totals = [key for key in self.found if key[0] == LANDINGS.kind]
        self.of_totals: dict[Key, str | None] = {}

    def warnings_of_none(self) -> list[str]:
        """Warn of weights that would have no unit."""
        bare = [repr(k[1]) for k in self.found if k[0] == WEIGHT and not self._value(k, "unit")]
        if not bare:
            return []
        kg, g = (Remedy(attributes={"unit": unit}) for unit in ("kg", "g"))
        cause = (
            f"The files do not say what unit the weights {listed(bare)} are in. Without it, SSB "
            "and advice have no unit, and cannot be set against reference points. Give "
        )
        return [WarningMessage(cause, kg, " or ", g, ".")]

    def derive_totals(self, must_close: bool, replacing: bool) -> list[str]:
        """Fill `of_totals`, where a unit or multiplier is given, and say what was done.

        must_close: whether the sums must first show that the totals follow the rule.
        replacing: whether the stored rows go. If they stay, so does their unit.
        """
        unit = self._value((WEIGHT, CATCH_WEIGHTS.dataset), "unit")
        if not (self.totals and unit and {"unit", "multiplier"} & self.given.keys()):
            return []
        counted = next((key for key in self.found if key[0] == CATCH.kind), self.totals[0])
        multiplier = self._multiplier(counted)
        if must_close and not 1 / SAME_UNIT < (ratio := self._sum_over_total()) < SAME_UNIT:
            return self._warnings_of_misfit(ratio * multiplier)
        derived = unit if multiplier == 1 else _unit_times(unit, multiplier)
        rule = f"The total catch is numbers times weights, so it is in {multiplier:.10g} × {unit}"
        stored = {key: self.stored.get(key, {}).get("unit") for key in self.totals}
        differing = {
            k: old for k, old in stored.items() if old and factor_between(old, derived) != 1
        }
        self.of_totals = dict.fromkeys(self.totals, derived) | ({} if replacing else differing)
        if differing:
            fate = f"now in {derived or 'no unit'}" if replacing else "and still is"
            names = listed(f"'{key[1]}' was stored in {old}" for key, old in differing.items())
            cause = f"{rule}, but {names}, {fate}. If that is wrong, use 'fishdb dataset set'."
            return [WarningMessage(cause)]
        if derived is None:
            cause = "which is no known unit. It was stored with none: convert it, and import it"
            return [WarningMessage(f"{rule}, {cause} as a table with its unit.")]
        return [] if multiplier == 1 else [f"{rule}, and was stored with unit={derived}."]

    def _value(self, key: Key, name: str) -> Any:
        read = self.found[key].attributes if key in self.found else {}
        return {**self.stored.get(key, {}), **read, **self.given}.get(name)

    def _multiplier(self, key: Key) -> float:
        attribute = self.found[key].kind.attribute("multiplier")
        return float(attribute.convert(self._value(key, "multiplier")) or 1)

    def _sum_over_total(self) -> float:
        """The typical ratio of numbers times weights to the total. NaN if it cannot be had."""
        keys = [(each.kind, each.dataset) for each in (CATCH, CATCH_WEIGHTS, LANDINGS)]
        frames = [next(iter(self.found[key].chunks)) for key in keys if key in self.found]
        if len(frames) < len(keys) or not all("year" in rows for rows in frames):
            return np.nan
        numbers, weights, totals = frames
        both = numbers.merge(weights, on=["year", "age"])
        products = (both["number"] * both["weight"]).groupby(both["year"]).sum()
        ratios: pd.Series = (products / totals.set_index("year")["weight"]).astype(float)
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        return float(ratios.median()) if len(ratios) else np.nan

    def _warnings_of_misfit(self, ratio: float) -> list[str]:
        # Units of weight lie a thousandfold apart.
        unit = self.given.get("unit")
        if not unit or np.isnan(ratio) or not (steps := round(np.log10(ratio) / 3)):
            return []
        return [
            WarningMessage(
                f"The total catch takes unit={unit} too, but numbers times weights come to about "
                f"{1000.0**steps:.10g} times as much. If the multiplier is right, set the unit of "
                f"{LANDINGS.kind} '{LANDINGS.dataset}' on its page, or with 'fishdb dataset set'."
            )
        ]


def _unit_times(unit: str, multiplier: float) -> str | None:
    """The name of the unit that is `multiplier` times as large, if there is one."""
    names = (each.name for each in UNITS.values())
    return next((name for name in names if factor_between(name, unit) == multiplier), None)
