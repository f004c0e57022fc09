"""Deaths after release, where tagging gives their F and no catch counts them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.common.fitting import MaybeTraced
from estimators.common.population.year_age import Span, covering_rows
from estimators.common.tagging.tagging_f import tagging_f
from estimators.contract import Input
from estimators.result import Result, listed

MINOR_SHARE = 0.1
"""Below this share of fishing deaths, a guess at the deaths after release moves little."""


@dataclass(frozen=True)
class ReleaseDeaths:
    """The F of deaths after release.

    By year and age, their F is `known` + `ratio` × that year's harvest F at `top_age`.
    """

    known: np.ndarray
    ratio: np.ndarray
    top_age: np.ndarray

    def f(self, harvest_f: MaybeTraced) -> MaybeTraced:
        top = harvest_f[np.arange(len(self.top_age)), self.top_age]
        return top[:, None] * self.ratio + self.known


def _warn_of_unknown_deaths(rates: Input, result: Result) -> None:
    if rates.run:
        released = rates.rows["f_release"].sum()
        share = released / (released + rates.rows["f"].sum())
        (result.warn if share > MINOR_SHARE else result.note)(
            "no-release-deaths",
            f"By the run '{rates.name}', {share:.0%} of the fish caught are released, but it has "
            "no release_mortality and no catch counts their deaths. If some die, N is too low. "
            "Run it again with release_mortality, which may be 0.",
        )
    elif rates.attributes.get("release_mortality"):
        result.warn(
            "no-release-deaths",
            f"'{rates.name}' states a release mortality but has no f_adjusted, and no catch counts "
            "the deaths after release, so N is too low.",
        )


def _tagging_rates(rates: Input, span: Span, result: Result) -> list[np.ndarray] | None:
    """By year and age, the F of the kept catch and that after release. None if that has no F."""
    tagging, places = tagging_f(rates, None, Result()), covering_rows(rates, span)
    kept, released = (np.append(f, np.nan)[places] for f in (tagging.kept, tagging.after_release))
    if np.isnan(released).all():
        _warn_of_unknown_deaths(rates, result)
    return [kept, released] if (released > 0).any() else None


def _share_after_release(kept: np.ndarray, released: np.ndarray) -> tuple[float, str]:
    is_known = ~np.isnan(released)
    share = released[is_known].sum() / (released + kept)[is_known].sum()
    return share, (
        f"By the tagging F, {share:.0%} of fishing deaths follow release, and no catch counts them."
    )


def warn_of_uncounted_deaths(rates: Input, span: Span, result: Result) -> None:
    """Say what a model of the harvest alone lacks, where it cannot add the deaths after release."""
    if found := _tagging_rates(rates, span, result):
        share, said = _share_after_release(*found)
        (result.warn if share > MINOR_SHARE else result.note)(
            "release-deaths",
            f"{said} So N is too low. Bind the dead discards, or the shares released.",
        )


def uncounted_release_deaths(
    catches: Sequence[Input], rates: Input | None, span: Span, is_wanted: bool, result: Result
) -> ReleaseDeaths | None:
    """The deaths after release that a model must add to its F.

    None unless every catch is a harvest, and tagging says that more fish die of fishing.
    """
    if rates is None or any(c.attributes.get("component") != "harvest" for c in catches):
        return None
    if not (found := _tagging_rates(rates, span, result)):
        return None
    kept, released = found
    is_known = ~np.isnan(released)
    share, said = _share_after_release(kept, released)
    say = result.warn if share > MINOR_SHARE else result.note
    if not is_wanted:
        say("release-deaths", f"{said} They were left out, as add_release_deaths is false.")
        return None
    message = f"{said} They were added to F, as known without error."
    is_tagged = is_known.any(axis=1)
    if not is_tagged.all():
        message += (
            f" In {listed(span.years[~is_tagged])}, they keep the nearest tagged year's "
            "proportion to the harvest."
        )
    if (is_unknown := ~is_known & is_tagged[:, None]).any():
        message += f" They are taken as zero in {listed(span.names(is_unknown))}."
    if is_known.all():
        result.note("release-deaths", message)
    else:
        say("release-deaths", f"{message} Bind a catch of release deaths, if there is one.")
    kept, released = np.nan_to_num(kept), np.nan_to_num(released)
    tagged = np.flatnonzero(is_tagged)
    nearest = tagged[np.abs(np.arange(len(span.years))[:, None] - tagged).argmin(axis=1)]
    top = kept[nearest].max(axis=1, keepdims=True)
    ratio = released[nearest] / np.where(top > 0, top, np.inf) * ~is_tagged[:, None]
    return ReleaseDeaths(released, ratio, kept[nearest].argmax(axis=1))
