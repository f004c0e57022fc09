"""Tagging F and selectivity as data, each compared with the matching part of the catch."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.common.fitting import SMALLEST_RATE, MaybeTraced
from estimators.common.fitting.derivatives import joined
from estimators.common.observations.observed import (
    Observed,
    ages_covered,
    cell_names,
    estimate_keys,
)
from estimators.common.population.year_age import Span, covering_rows, note_unused_years
from estimators.common.tagging.tagging_f import TaggingF, tagging_f
from estimators.contract import Input, Inputs
from estimators.declarations import optional_role
from estimators.errors import InputError
from estimators.result import Result, listed

TAGGING_ROLES = (
    optional_role("tagging_f", "a dataset, or a tag-return run", "tagging-f"),
    optional_role("selectivity", "of the model that gave a tagging_f dataset", "selectivity"),
)
SHARES = {"harvest": (1, 0), "release-deaths": (0, 1), "total": (1, 1)}
"""How much of the kept catch's F, and of the F of deaths after release, each component has."""

LEAST_VARIANCE = 1e-4


@dataclass(frozen=True)
class Component:
    """A part of the catch, and the cells of year and age in which the model gives it an F."""

    name: str
    is_fished: np.ndarray


@dataclass(frozen=True)
class TaggingErrors:
    """How a model weighs tagging data.

    default_cv: where a dataset has none. min_cv: the least that a selectivity is given.
    """

    default_cv: float
    min_cv: float
    is_log: bool = True


@dataclass(frozen=True, kw_only=True)
class TaggingCells(Observed):
    """The values of a tagging F or selectivity that are fitted.

    `terms` has, for each component in turn, its values' weights on the cells that it fishes.
    An F is a weighted sum of the model's F. A selectivity (`is_ratio`) is one of ln F.
    """

    terms: Sequence[tuple[Component, np.ndarray]]
    is_ratio: bool = False

    def predict(self, f_by_component: Mapping[str, MaybeTraced]) -> MaybeTraced:
        parts = []
        for component, weights in self.terms:
            f = f_by_component[component.name][component.is_fished]
            parts.append(np.exp(weights @ np.log(f)) if self.is_ratio else weights @ f)
        return joined(parts)


def component_names(catches: Sequence[Input]) -> list[str]:
    """The component that each catch counts towards."""
    if unstated := [c.name for c in catches if c.attributes.get("component") is None]:
        raise InputError(
            "Tagging data must be compared with the matching part of the catch, but "
            f"{listed(unstated)} has no component. Set it to harvest, release-deaths or total "
            "with 'fishdb dataset set'."
        )
    names = [catch.attributes["component"] for catch in catches]
    return ["total"] * len(names) if "total" in names else names


def is_plus_tagged(inputs: Inputs, span: Span) -> bool:
    """Whether tagging gives the plus group a rate that no younger age shares."""
    for role, column, first in (
        ("tagging_f", "f", "year"),
        ("selectivity", "selectivity", "first_year"),
    ):
        if source := inputs.get(role):
            rows = source.rows[source.rows["age"] == span.ages[-1]]
            last = rows[first.replace("first", "last")].fillna(span.years[-1])
            is_within = (rows[first] <= span.years[-1]) & (last >= span.years[0])
            if (rows[column][is_within] > 10 * SMALLEST_RATE).any():
                return True
    return False


def tagging_cells(
    inputs: Inputs, components: list[Component], span: Span, errors: TaggingErrors, result: Result
) -> Iterator[TaggingCells]:
    """The tagging F and selectivity that can be fitted, matched to the catch's components."""
    rates, selectivity = inputs.get("tagging_f"), inputs.get("selectivity")
    if rates and rates.run and selectivity:
        raise InputError(
            "A tag-return run brings its own selectivity. Leave the role selectivity unbound."
        )
    if selectivity:
        yield _selectivity(selectivity, components, span, errors, result)
    if rates is None:
        return
    note_unused_years(rates, span.years, result)
    tagging = tagging_f(rates, None, Result())
    matched = _rows_by_component(rates, tagging, components, span, result)
    if selectivity:
        matched = {name: _fully_selected(rows, selectivity, span) for name, rows in matched.items()}
    elif tagging.covariance is None:
        result.warn(
            "correlated",
            "Each tagging F was taken as independent. If they come from a separable model, the "
            "intervals are too narrow: bind its selectivity, or use a tag-return run.",
        )
    parts = [
        _fishing_mortality(matched[c.name], c, span, errors)
        for c in components
        if c.name in matched
    ]
    if tagging.covariance is not None:
        yield _correlated(parts, matched, tagging)
        return
    if not all((rows["cv"] > 0).all() for rows in matched.values()):
        result.note("no-cv", f"Where tagging F has no cv, it was given {errors.default_cv:g}.")
    yield from parts


def _rows_by_component(
    rates: Input, tagging: TaggingF, components: list[Component], span: Span, result: Result
) -> dict[str, pd.DataFrame]:
    years = rates.rows["year"].dropna()
    if len(years) and not years.isin(span.years).any():
        raise InputError(
            f"'{rates.name}' covers {years.min()}–{years.max()}, so it has no F in the model's "
            f"years, {span.years[0]}–{span.years[-1]}. Change those, or do not bind it."
        )
    found = {c.name: _matching_rows(rates, tagging, c, span, result) for c in components}
    matched = {name: rows for name, rows in found.items() if len(rows)}
    if not matched:
        raise InputError(
            f"'{rates.name}' has no F to match the catch's {listed(c.name for c in components)} in "
            "the model's years. Only a harvest matches f; the other components need f_adjusted."
        )
    unmatched = [name for name in found if name not in matched]
    result.drop("tagging F for components", "it has none to match", unmatched)
    return matched


def _matching_rows(
    source: Input, tagging: TaggingF, component: Component, span: Span, result: Result
) -> pd.DataFrame:
    kept, released = SHARES[component.name]
    rows = source.rows.assign(
        value=kept * tagging.kept + (tagging.after_release if released else 0)
    )
    rows = rows[rows["year"].isin(span.years) & rows["value"].notna()]
    in_year = component.is_fished[rows["year"] - span.years[0]]
    is_fished = (in_year & ages_covered(rows, span)).any(axis=1)
    # A rate on its lower bound in a tag model stands for zero.
    is_zero = rows["value"] < (10 * SMALLEST_RATE if source.run else 1e-12)
    for is_out, reason in (
        (is_zero, "they are zero"),
        (~is_fished & ~is_zero, "the model has no such F"),
    ):
        result.drop(f"cells of tagging F for {component.name}", reason, cell_names(rows[is_out]))
    return rows[is_fished & ~is_zero]


def _reference_rows(selectivity: pd.DataFrame) -> pd.Series:
    """For each row, the row of its period's reference age: the one at 1, or else the highest."""
    closeness = selectivity["selectivity"].mask(selectivity["selectivity"] == 1, np.inf)
    return closeness.groupby(selectivity["first_year"]).transform("idxmax")


def _fully_selected(rows: pd.DataFrame, selectivity: Input, span: Span) -> pd.DataFrame:
    cells = (rows["year"] - span.years[0], np.maximum(rows["age"] - span.ages[0], 0))
    places = covering_rows(selectivity, span)[cells]
    if (places < 0).any():
        years = sorted(set(rows["year"][places < 0]))
        raise InputError(
            f"Selectivity '{selectivity.name}' does not cover the tagging F of {listed(years)}."
        )
    return rows[_reference_rows(selectivity.rows).to_numpy()[places] == places]


def _fishing_mortality(
    rows: pd.DataFrame, component: Component, span: Span, errors: TaggingErrors
) -> TaggingCells:
    """One component's tagging F. One of pooled ages is set beside the model's plain mean."""
    covers, series = ages_covered(rows, span), f"tagging_f:{component.name}"
    weights = np.zeros((len(rows), *span.shape))
    years = rows["year"].to_numpy() - span.years[0]
    weights[np.arange(len(rows)), years] = covers / covers.sum(axis=1, keepdims=True)
    return TaggingCells(
        series=series,
        place=estimate_keys(rows) | {"series": np.full(len(rows), series)},
        values=rows["value"].to_numpy(),
        cv=np.where(rows["cv"] > 0, rows["cv"], errors.default_cv),
        is_log=errors.is_log,
        terms=[(component, weights[:, component.is_fished])],
    )


def _correlated(
    parts: list[TaggingCells], matched: dict[str, pd.DataFrame], tagging: TaggingF
) -> TaggingCells:
    """A tag model's F's as one correlated source.

    A tag model's F's vary in as many directions as it has parameters. Only those are fitted.
    """
    assert tagging.kept_by_parameter is not None and tagging.after_release_by_parameter is not None
    slopes = []
    for name, rows in matched.items():
        kept, released = SHARES[name]
        whole = kept * tagging.kept_by_parameter + (
            tagging.after_release_by_parameter if released else 0
        )
        slopes.append(whole[rows.index] / rows["value"].to_numpy()[:, None])
    relative = np.vstack(slopes)
    covariance = relative @ tagging.covariance @ relative.T
    return TaggingCells(
        series=parts[0].series if len(parts) == 1 else "tagging_f",
        place={
            name: np.concatenate([part.place[name] for part in parts]) for name in parts[0].place
        },
        values=np.concatenate([part.values for part in parts]),
        cv=np.sqrt(np.maximum(np.diag(covariance), LEAST_VARIANCE)),
        terms=[term for part in parts for term in part.terms],
        is_log=parts[0].is_log,
        whitening=_whitening(covariance),
    )


def _whitening(covariance: np.ndarray) -> np.ndarray:
    variances, directions = np.linalg.eigh(covariance)
    is_real = variances > 1e-9 * variances.max()
    # A sum of two separable F's has some directions that are nearly fixed, and no one
    # separable fleet could follow it in them.
    return (directions[:, is_real] / np.sqrt(np.maximum(variances[is_real], LEAST_VARIANCE))).T


def _selectivity(
    source: Input, components: list[Component], span: Span, errors: TaggingErrors, result: Result
) -> TaggingCells:
    is_of_releases = source.attributes.get("component") == "releases"
    wanted = ("release-deaths",) if is_of_releases else ("harvest", "total")
    component = next((c for c in components if c.name in wanted), None)
    if component is None:
        raise InputError(
            f"No catch has the component {' or '.join(wanted)}, to match selectivity "
            f"'{source.name}'."
        )
    reference = _reference_rows(source.rows)
    rows = source.rows.assign(
        value=source.rows["selectivity"] / source.rows["selectivity"][reference].to_numpy()
    )
    cells = (
        covering_rows(source, span) == rows.index.to_numpy()[:, None, None]
    ) & component.is_fished
    cells &= cells[reference].any(axis=2, keepdims=True)
    is_other = rows.index.to_numpy() != reference.to_numpy()
    is_used = is_other & (rows["value"] > 0).to_numpy() & cells.any(axis=(1, 2))
    names = np.array([f"{row.first_year} age {row.age}" for row in rows.itertuples()])
    result.drop(
        "cells of selectivity",
        "they are zero, or the model has no such F",
        names[is_other & ~is_used],
    )
    if not is_used.any():
        raise InputError(
            f"Selectivity '{source.name}' has nothing to fit in the model's years and ages."
        )
    cv = rows["cv"].fillna(errors.default_cv).to_numpy()
    if (is_raised := is_used & (cv < errors.min_cv)).any():
        result.note(
            "min-cv",
            f"The CV of selectivity was raised to {errors.min_cv:g} at {listed(names[is_raised])}.",
        )

    def mean_over(chosen: np.ndarray) -> np.ndarray:
        weights = chosen[is_used][:, component.is_fished]
        return weights / weights.sum(axis=1, keepdims=True)

    contrast = mean_over(cells) - mean_over(cells[reference] & cells.any(axis=2, keepdims=True))
    return TaggingCells(
        series=f"selectivity:{source.name}",
        place=estimate_keys(rows[is_used], "first_year"),
        values=rows["value"].to_numpy()[is_used],
        cv=np.maximum(cv, errors.min_cv)[is_used],
        terms=[(component, contrast)],
        is_ratio=True,
        is_log=errors.is_log,
    )
