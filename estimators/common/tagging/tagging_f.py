"""Tagging F, whether it comes from a dataset or from a tag-return run."""

from dataclasses import dataclass

import numpy as np

from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result, listed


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


def tagging_f(source: Input, release_mortality: float | None, result: Result) -> TaggingF:
    """`after_release` is NaN where the input does not give it."""
    rows, assumed = source.rows, source.attributes.get("release_mortality")
    kept = rows["f"].to_numpy()
    if source.run is not None:
        share = assumed if release_mortality is None else release_mortality
        share = 0.0 if not rows["f_release"].any() else np.nan if share is None else share
        if source.run.covariance is None:
            return TaggingF(kept, share * rows["f_release"].to_numpy())
        return TaggingF(
            kept=kept,
            after_release=share * rows["f_release"].to_numpy(),
            covariance=source.run.covariance.to_numpy(),
            kept_by_parameter=source.derivatives["f"],
            after_release_by_parameter=share * source.derivatives["f_release"],
        )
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
    elif assumed is not None:
        result.resolve(release_mortality=assumed or None)
    return TaggingF(kept, after_release)
