"""Surveys and other indices as observations."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.common.fitting import MaybeTraced
from estimators.common.observations.observed import (
    Observed,
    ages_covered,
    cell_names,
    estimate_keys,
)
from estimators.common.parameters import UNUSED_SETTING
from estimators.common.population.summaries import Summaries
from estimators.common.population.year_age import (
    Span,
    amount_cv_matrix,
    amount_matrix,
    note_unused_years,
)
from estimators.contract import Input
from estimators.errors import InputError
from estimators.result import Result

NEAR_SPAWNING = 0.25
"""Within this fraction of a year, a survey of spawners is as good as one at spawning time."""
TIME_SPAWNING = (
    " Give the maturity its f_before_spawning and m_before_spawning, or else set the index to "
    "measure biomass, with a first_age."
)


@dataclass(frozen=True, kw_only=True)
class IndexCells(Observed):
    """The values of an index that are fitted.

    Each value follows Σ weight · N · exp(−f_share · F − m_share · M) over its year's ages.
    years: each value's row in the model's matrices.
    weights, f_share, m_share: by value and age. A weight is zero at an age that is not seen.
    """

    name: str
    years: np.ndarray
    weights: np.ndarray
    f_share: np.ndarray
    m_share: np.ndarray

    @property
    def ages(self) -> np.ndarray | None:
        return self.place.get("age")

    def only(self, chosen: np.ndarray) -> "IndexCells":
        arrays: dict[str, Any] = {
            name: part[chosen] for name, part in vars(self).items() if isinstance(part, np.ndarray)
        }
        return replace(self, place={k: part[chosen] for k, part in self.place.items()}, **arrays)

    def predict(self, n: MaybeTraced, f: MaybeTraced, m: np.ndarray) -> MaybeTraced:
        """The values that the stock would give at a catchability of 1."""
        # Most values see one age, so only the cells that are seen are worked out.
        value, age = np.nonzero(self.weights)
        cells, seen = (self.years[value], age), (value, age)
        survival = np.exp(-(f[cells] * self.f_share[seen] + m[cells] * self.m_share[seen]))
        sums = np.zeros((len(self.values), len(value)))
        sums[value, np.arange(len(value))] = self.weights[seen]
        return sums @ (n[cells] * survival)


def has_year(source: Input, year: int) -> bool:
    return bool(((source.rows["year"] == year) & (source.rows["value"] > 0)).any())


def report_survey_years(wanted: int | None, found: int, last: int, result: Result) -> None:
    """Store how many years the indices add after the `last` catch, and warn if more were asked."""
    result.resolve(survey_years_after=found)
    if wanted is not None and found < wanted:
        result.overrule(survey_years_after=found)
        result.warn(
            UNUSED_SETTING,
            f"survey_years_after was set to {wanted}, but no index has {last + wanted}, so the "
            f"model ends in {last + found}.",
        )


def index_cells(source: Input, span: Span, biology: Summaries, result: Result) -> IndexCells | None:
    """The values of an index that can be fitted. None if it has none, as the result then says."""
    name = source.name
    if not source.rows["year"].isin(span.years).any():
        result.drop("indices", "they have no value in the model's years", [f"'{name}'"])
        return None
    note_unused_years(source, span.years, result)
    weight, f_share, m_share = _what_is_measured(source, span, biology, result)
    rows = source.rows[source.rows["year"].isin(span.years)]
    if source.rows["age"].notna().any():
        rows = _at_model_ages(source, rows, span, result)
    what = f"cells of the index '{name}'"
    result.drop(what, "they are zero", cell_names(rows[rows["value"] == 0]))
    rows = rows[rows["value"] > 0]
    weights = ages_covered(rows, span) * weight[rows["year"].to_numpy(int) - span.years[0]]
    weights[rows["age"].isna().to_numpy()] *= age_range(source, span, result)
    is_seen = weights.any(axis=1)
    result.drop(what, "their ages have no weight or no spawners", cell_names(rows[~is_seen]), True)
    rows = rows[is_seen]
    if rows.empty:
        reason = "they have no value above zero in the model's years and ages"
        result.drop("indices", reason, [f"'{name}'"], warn=True)
        return None
    years = rows["year"].to_numpy(int) - span.years[0]
    return IndexCells(
        series=f"index:{name}",
        place=estimate_keys(rows),
        values=rows["value"].to_numpy(),
        cv=rows["cv"].to_numpy(),
        name=name,
        years=years,
        weights=weights[is_seen],
        f_share=f_share[years],
        m_share=m_share[years],
    )


def _what_is_measured(
    source: Input, span: Span, biology: Summaries, result: Result
) -> list[np.ndarray]:
    """By year and age: what one fish counts for, and the shares of F and M that come first."""
    name, measures = source.name, source.attributes.get("measures", "numbers")
    timing = source.attributes.get("timing")
    if measures == "effort":
        raise InputError(f"The index '{name}' measures effort, which this model does not fit.")
    if measures == "ssb":
        if biology.weight is None or biology.maturity is None:
            raise InputError(
                f"The index '{name}' measures ssb, which needs the roles weights and maturity."
            )
        if timing is not None:
            spawning = float(np.mean(biology.m_before_spawning))
            # Lowestoft files must give such an index a timing, and often give 0 for none.
            is_far = bool(timing != 0 and abs(timing - spawning) > NEAR_SPAWNING)
            (result.warn if is_far else result.note)(
                "ssb-timing",
                f"The index '{name}' measures ssb, so it is taken at spawning time ({spawning:.2g} "
                f"of the year), not at its timing of {timing:g}.{TIME_SPAWNING * is_far}",
            )
        spawners = biology.weight * biology.maturity
        parts = [spawners, biology.f_before_spawning, biology.m_before_spawning]
        return [np.broadcast_to(part, span.shape) for part in parts]
    weight = biology.weight if measures == "biomass" else np.ones(span.shape)
    if weight is None:
        raise InputError(f"The index '{name}' measures biomass, which needs the role weights.")
    share = np.full(span.shape, timing_of(source, result))
    return [weight, share, share]


def timing_of(source: Input, result: Result) -> float:
    """The share of the year that has gone when an index is taken."""
    if (timing := source.attributes.get("timing")) is not None:
        return float(timing)
    result.warn(
        "no-timing",
        f"The index '{source.name}' has no timing, and was taken at mid-year. Set its timing with "
        "'fishdb dataset set'.",
    )
    return 0.5


def age_range(source: Input, span: Span, result: Result) -> np.ndarray:
    """The ages that a value with no age covers."""
    if source.rows["age"].notna().all():
        return np.ones(len(span.ages), bool)
    first, last = source.attributes.get("first_age"), source.attributes.get("last_age")
    youngest, oldest = span.ages[0], span.ages[-1]
    covers = (span.ages >= (first or 0)) & (span.ages <= (oldest if last is None else last))
    stated = (
        f"The index '{source.name}' covers ages {youngest if first is None else first}–"
        f"{oldest if last is None else last}, but the model has {youngest}–{oldest}"
        f"{'+' * span.has_plus}."
    )
    if not covers.any():
        raise InputError(f"{stated} Leave it out, or mend its first_age and last_age.")
    if (first is not None and first < youngest) or (not span.has_plus and (last or 0) > oldest):
        result.warn("index-ages", f"{stated} It was fitted to the ages that they share.")
    return covers


def _at_model_ages(source: Input, rows: pd.DataFrame, span: Span, result: Result) -> pd.DataFrame:
    """An index's rows at the model's ages, with those past its plus group summed into it."""
    is_pooled = (rows["age"] >= span.ages[-1]) & span.has_plus
    is_outside = ~rows["age"].isin(span.ages) & ~is_pooled
    what = f"of the index '{source.name}'"
    result.drop(f"cells {what}", "the model lacks their age", cell_names(rows[is_outside]))
    compare_plus_groups(source.name, rows[~is_outside], span, result)
    plus = pd.DataFrame(
        {
            "year": span.years,
            "age": span.ages[-1],
            "is_plus": True,
            "value": amount_matrix(source, source.rows["value"], span)[:, -1],
            "cv": amount_cv_matrix(source, "value", span)[:, -1],
        }
    )
    plus = plus[plus["year"].isin(rows.loc[is_pooled, "year"])]
    result.drop(f"plus groups {what}", "they lack an age", plus["year"][plus["value"].isna()])
    return pd.concat([rows[~is_outside & ~is_pooled], plus])


def compare_plus_groups(name: str, rows: pd.DataFrame, span: Span, result: Result) -> None:
    """Say where an index's oldest age and the model's differ in being a plus group."""
    age, is_marked = span.ages[-1], rows["is_plus"].any()
    if is_marked and not span.has_plus:
        result.warn(
            "index-ages",
            f"The index '{name}' has a plus group, but the model has no fish older than {age}. "
            "Set plus_age, or leave that group out of the index.",
        )
    if is_marked or not span.has_plus or not (rows["age"] >= age).any():
        return
    if (oldest := rows["age"].max()) > age:
        result.note("index-ages", f"Ages {age}–{oldest} of the index '{name}' stand for {age}+.")
    else:
        result.warn(
            "index-ages",
            f"Age {age} of the index '{name}' is not marked as a plus group, but was fitted to the "
            f"model's {age}+. If it holds the older fish too, import it as {age}+. If not, leave "
            "that age out of the index.",
        )
