"""Tagging F and selectivity, whether they come from a dataset or from a tag-return run."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.common.fitting import SMALLEST_RATE
from estimators.contract import Input, PastRun
from estimators.errors import InputError
from estimators.result import Result, listed

LARGEST_SELECTIVITY = 1000.0


@dataclass(frozen=True)
class TaggingF:
    """For each of the input's rows: F of the kept catch, and F of deaths after release.

    The `_by_parameter` matrices are their derivatives, and come with a run's `covariance`.
    """

    kept: np.ndarray
    after_release: np.ndarray
    covariance: np.ndarray | None = None
    kept_by_parameter: np.ndarray | None = None
    after_release_by_parameter: np.ndarray | None = None


def is_on_bound(values: np.ndarray, largest: float) -> np.ndarray:
    """Whether each rate ended on a bound of its fit.

    The likelihood is so flat near zero that a search may stop just short of the bound.
    """
    return (values < 10 * SMALLEST_RATE) | (values > 0.999 * largest)


def selectivity_of(source: Input, component: str) -> Input:
    """A tag-return run's selectivity of the "harvest" or the "releases". A dataset has only one."""
    return source if source.run is None else run_selectivity(source.name, source.run, component)


def run_selectivity(name: str, run: PastRun, component: str) -> Input:
    """A stored tag-return run's selectivity of one component, as a dataset."""
    estimates = run.estimates
    own = estimates[estimates["quantity"] == "selectivity"]
    if own.empty:
        raise InputError(f"The run '{name}' has no ages, so it gives no selectivity.")
    own = own[own["series"] == component].sort_values(["year", "age"], ignore_index=True)
    if own.empty:
        raise InputError(
            f"No tagged fish was released alive in the run '{name}', so it gives no selectivity "
            "of the releases."
        )
    starts = np.unique(own["year"].to_numpy(int))
    ends = np.append(starts[1:] - 1, estimates["year"].max())
    rows = pd.DataFrame(
        {
            "first_year": own["year"].astype("int64"),
            "last_year": ends[np.searchsorted(starts, own["year"].to_numpy(int))],
            "age": own["age"].astype("int64"),
            "is_plus": own["is_plus"].astype(bool),
            "selectivity": own["value"],
            "cv": (own["se"] / own["value"]).mask(own["age"] == run.parameters["reference_age"], 0),
            "is_on_bound": is_on_bound(own["value"].to_numpy(), LARGEST_SELECTIVITY),
        }
    )
    return Input(name, "selectivity", rows, {"component": component}, run)


def tagging_f(source: Input, release_mortality: float | None, result: Result) -> TaggingF:
    """Split a tagging F into the kept catch's and that after release, NaN where it is not given."""
    rows, assumed = source.rows, source.attributes.get("release_mortality")
    kept = rows["f"].to_numpy()
    if source.run is not None:
        share = assumed if release_mortality is None else release_mortality
        share = 0.0 if not rows["f_release"].any() else np.nan if share is None else share
        after_release = share * rows["f_release"].to_numpy()
        if source.run.covariance is None:
            return TaggingF(kept, after_release)
        slopes = source.derivatives["f"], share * source.derivatives["f_release"]
        return TaggingF(kept, after_release, source.run.covariance.to_numpy(), *slopes)
    after_release = rows["f_adjusted"].to_numpy() - kept
    if (is_below := after_release < 0).any():
        cells = (f"{row.year} age {row.age}" for row in rows[is_below].itertuples())
        raise InputError(
            f"f_adjusted includes f, but in '{source.name}' it is less at {listed(cells)}."
        )
    if release_mortality is not None:
        if not assumed or np.isnan(after_release).all():
            raise InputError(
                f"release_mortality rescales f_adjusted, so tagging-f '{source.name}' needs that "
                "column, and the attribute release_mortality that it assumed."
            )
        after_release *= release_mortality / assumed
    elif assumed is not None and not np.isnan(after_release).all():
        result.resolve(release_mortality=assumed or None)
    return TaggingF(kept, after_release)
