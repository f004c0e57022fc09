"""Asks for the unit of weight, which Lowestoft files do not state, and checks it by their sums."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from fishdb.errors import listed
from fishdb.formats.contract import DatasetInFile
from fishdb.formats.stocks.lowestoft_file_types import CATCH, CATCH_WEIGHTS, LANDINGS, WEIGHT
from fishdb.messages import Remedy, WarningMessage

AttributesByDataset = Mapping[tuple[str, str], Mapping[str, Any]]
"""By the names of the kind and of the dataset."""


def warnings_of(
    datasets: Sequence[DatasetInFile], stored: AttributesByDataset, given: Mapping[str, Any]
) -> list[WarningMessage]:
    """Warn of weights that would have no unit, and of a total catch that would get a wrong one."""
    found = {(d.kind.name, str(d.name)): d for d in datasets}
    attributes = {key: {**stored.get(key, {}), **d.attributes, **given} for key, d in found.items()}
    bare = [
        repr(key[1]) for key, own in attributes.items() if key[0] == WEIGHT and not own.get("unit")
    ]
    if bare:
        kg, g = (Remedy(attributes={"unit": unit}) for unit in ("kg", "g"))
        cause = (
            f"The files do not say what unit the weights {listed(bare)} are in. Without it, SSB "
            "and advice have no unit, and cannot be set against reference points. Give "
        )
        return [WarningMessage(cause, kg, " or ", g, ".")]
    keys = [(each.kind, each.dataset) for each in (CATCH, CATCH_WEIGHTS, LANDINGS)]
    if not given.get("unit") or not all(key in found for key in keys):
        return []
    numbers, weights, totals = (next(iter(found[key].chunks)) for key in keys)
    if not all("year" in rows for rows in (numbers, weights, totals)):
        return []
    both = numbers.merge(weights, on=["year", "age"])
    products = (both["number"] * both["weight"]).groupby(both["year"]).sum()
    ratios = (products / totals.set_index("year")["weight"]).astype(float)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)] * float(
        attributes[keys[0]].get("multiplier") or 1
    )
    # Units of weight lie a thousandfold apart.
    if ratios.empty or not (steps := round(np.log10(ratios.median()) / 3)):
        return []
    return [
        WarningMessage(
            f"The total catch takes unit={given['unit']} too, but numbers times weights come to "
            f"about {1000.0**steps:.10g} times as much. If the multiplier is right, set the unit "
            f"of {LANDINGS.kind} '{LANDINGS.dataset}' on its page, or with 'fishdb dataset set'."
        )
    ]
