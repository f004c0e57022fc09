"""How many fish an age composition rests on."""

import numpy as np

from estimators.common.population.year_age import Span
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import listed


def sample_sizes(source: Input, frequency: np.ndarray, span: Span) -> np.ndarray:
    """As given, or else the sum of whole counts. Percentages are not counts."""
    by_year = source.rows.groupby("year")["sample_size"]
    if len(unclear := by_year.nunique().loc[lambda count: count > 1].index):
        raise InputError(
            f"sample_size is one number a year, but differs between ages in {listed(unclear)}."
        )
    totals = np.nansum(frequency, axis=1)
    sampled = totals[totals > 0]
    are_percentages = len(sampled) > 1 and np.allclose(sampled, 100, atol=2)
    are_counts = not np.nansum(frequency % 1) and not are_percentages and (sampled > 1).any()
    given = by_year.first().reindex(span.years).to_numpy(float)
    return np.where(np.isnan(given) & are_counts, totals, given)
