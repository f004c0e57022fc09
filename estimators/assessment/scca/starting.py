"""Other starting values than the model's own: a past fit's, or jittered ones."""

import numpy as np
import pandas as pd

from estimators.assessment.scca.population import Population
from estimators.contract import Start


def move_start(population: Population, start: Start) -> None:
    """Call it before the catchabilities are added, as they start where they then fit best."""
    unknowns = population.unknowns
    logs = np.array(unknowns.start)
    if start.base:
        known = _values_by_name(population, start.base.estimates)
        for at, name in enumerate(unknowns.names):
            if known.get(name, 0) > 0:
                logs[at] = np.log(known[name])
    # Independent shifts would average out, so the level of F moves too, and N against it.
    level, *shifts = start.jittered(np.zeros(1 + len(logs)))
    logs += shifts
    for fleet in population.fleets:
        logs[fleet.full_f[fleet.full_f >= 0]] += level
    logs[population.entering] -= level
    unknowns.start = list(np.clip(logs, unknowns.lower, unknowns.upper))


def _values_by_name(population: Population, estimates: pd.DataFrame) -> dict[str, float]:
    values = {}
    rows = estimates[estimates["quantity"].isin(["n", "f", "selectivity"])]
    columns = ["quantity", "series", "year", "age", "value"]
    for quantity, series, year, age, value in rows[columns].itertuples(index=False):
        if quantity == "n":
            is_recruit = age == population.span.ages[0]
            values[f"recruitment[{year}]" if is_recruit else f"n[{year},{age}]"] = value
        elif quantity == "selectivity":
            values[f"selectivity[{series},{year},{age}]"] = value
        elif isinstance(series, str) and age == population.reference_ages.get(series):
            values[f"f[{series},{year}]"] = value
    return values
