"""A catch that lacks some of the deaths by fishing, or hides a plus group in its oldest age."""

from typing import Any

import pandas as pd

from estimators.common.checks.overlap import AFTER_RELEASE, ALL_DEATHS, added_catches, parts_of
from estimators.contract import Estimator, Inputs, Parameters, Part, StockCatch
from estimators.result import Result, listed

MINOR_SHARE = 0.05
"""Unbound catches below this share of the bound ones, in every year, are only noted."""

CLEARLY_LARGER = 1.25
"""A catch with no fleet may be the bound fleets' own sum, unless it is this many times theirs."""

AMOUNTS = {"catch-at-age": "number", "age-composition": "frequency"}
PLUS_JUMP, PLUS_LEAST, MOST_YEARS, FEWEST_YEARS = 1.5, 0.8, 0.75, 3


def check_whole_catch(inputs: Inputs, estimates: pd.DataFrame, result: Result) -> None:
    """Warn where `n` was inferred from a catch that lacks some of the stock's catches."""
    catches, years = added_catches(inputs), estimates.loc[estimates["quantity"] == "n", "year"]
    if not catches or years.empty:
        return
    # A model that fits yearly totals has some fleets in that role alone.
    parts = [part for catch in (*catches, *inputs.all("totals")) for part in parts_of(catch)]
    names = listed(f"'{catch.name}'" for catch in catches)
    if all(part.component in AFTER_RELEASE for part in parts):
        result.warn(
            "partial-catch",
            f"The catch ({names}) holds only deaths after release, so N is too low. Bind the "
            "harvest too.",
        )
        return
    fish = pd.concat(
        c.rows.groupby("year")["number"].sum() * c.attributes.get("multiplier", 1) for c in catches
    )
    bound = fish[fish.index.isin(years)].groupby(level=0).sum()
    # A tagging F is matched to the harvest, and brings the deaths after release itself.
    needs_releases = "tagging_f" not in inputs
    lacking = [
        other
        for other in catches[0].context.stock_catches
        if (needs_releases or _is_comparable(other.part, parts))
        and (other.fish[other.fish.index.isin(bound.index)] != 0).any()
        and _is_lacking(other, parts, bound)
    ]
    if lacking:
        unbound = pd.concat(other.fish for other in lacking).groupby(level=0).sum(skipna=False)
        is_minor = (unbound.reindex(bound.index, fill_value=0) <= MINOR_SHARE * bound).all()
        others = listed(dict.fromkeys(f"'{other.part.name}'" for other in lacking))
        (result.note if is_minor else result.warn)(
            "partial-catch",
            f"The catch ({names}) is only a part: the stock also has {others}. N is too low "
            "without all deaths by fishing. Bind the whole catch, or if this is all of it, give "
            "it no fleet and the component total.",
        )
    elif needs_releases and all(part.component == "harvest" for part in parts):
        result.note(
            "partial-catch",
            f"The catch ({names}) is only a part, the harvest, if any fish die after release.",
        )


def _deaths(part: Part) -> set[str]:
    if part.component in (None, ALL_DEATHS):
        return {"kept", "released"}
    return {"released" if part.component in AFTER_RELEASE else "kept"}


def _is_comparable(other: Part, parts: list[Part]) -> bool:
    """Whether a catch that is not bound should have been, in a run with a tagging F.

    Beside a tagging F. A whole stock's total passes its harvest with no fleet left out.
    """
    if other.component == ALL_DEATHS and not other.fleet:
        return any(part.component != "harvest" for part in parts)
    return other.component not in AFTER_RELEASE


def _is_lacking(other: StockCatch, parts: list[Part], bound: pd.Series) -> bool:
    """Whether another catch of the stock holds fish that the bound ones do not.

    A bound catch with no fleet is taken to be that of all fleets.
    """
    fleet = other.part.fleet
    if any(part.dataset_id == other.part.dataset_id for part in parts):
        return False
    own = [part for part in parts if not fleet or part.fleet in (None, fleet)]
    held = set().union(*map(_deaths, own))
    if not held & _deaths(other.part):
        return True
    if fleet or other.part.component in AFTER_RELEASE or not all(part.fleet for part in parts):
        return False
    return bool((other.fish / bound).median() > CLEARLY_LARGER)


def check_oldest_age(
    estimator: Estimator[Any], inputs: Inputs, given: Parameters, result: Result
) -> None:
    """Warn where the oldest age looks like a plus group that is not marked.

    A plus group breaks the decline of catch with age in most years, and a strong year class in only
    one.
    """
    settings = given.model_dump()
    gives_f = "f" in {each.name for each in estimator.quantities}
    if not gives_f or settings.get("plus_age", 0) is not None:
        return
    for source in inputs.all("catch"):
        if source.kind not in AMOUNTS or source.rows["is_plus"].any():
            continue
        table = source.rows.pivot(index="year", columns="age", values=AMOUNTS[source.kind])
        oldest = table.columns.max()
        if (settings.get("last_age") or oldest) < oldest:
            continue
        table = table.reindex(columns=range(oldest - 2, oldest + 1)).dropna()
        table = table[table.iloc[:, 1:].sum(axis=1) > 0]
        earlier, before, last = table.to_numpy(float).T
        if len(last) < FEWEST_YEARS or not 0 < before.sum() < earlier.sum():
            continue
        is_high = last > PLUS_JUMP * before * before.sum() / earlier.sum()
        if is_high.mean() >= MOST_YEARS and last.sum() > PLUS_LEAST * before.sum():
            result.warn(
                "unmarked-plus",
                f"Age {oldest} of '{source.name}' looks like a plus group: in {is_high.sum()} of "
                f"{len(last)} years it is far above the decline of the ages before it. It was "
                "taken as one age, which makes mortality too low and N too high. If it holds "
                f"older fish, it must be pooled here, or imported as {oldest}+.",
                [{"parameters": {"plus_age": int(oldest)}}],
            )
