"""The population that one of our assessments declares, for stock status and advice to read."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from estimators.common.checks.overlap import AFTER_RELEASE
from estimators.common.fitting import Fit, MaybeTraced
from estimators.common.fitting.derivatives import joined
from estimators.common.observations.indices import IndexCells
from estimators.common.population.summaries import F_BAR, Summaries
from estimators.common.population.year_age import Span
from estimators.contract import Input, Inputs
from measures import look_up
from measures.population import Population, Removal, YearlyF


def declared_population(
    inputs: Inputs,
    span: Span,
    *,
    n: np.ndarray,
    m: np.ndarray,
    f_by_catch: Sequence[np.ndarray],
    is_caught: np.ndarray,
    release_f: np.ndarray | None = None,
    indices: Sequence[IndexCells] = (),
    biology: Summaries | None = None,
    catch_weights: np.ndarray | None = None,
) -> Population:
    """A fitted stock, from its matrices over the span.

    f_by_catch: the F of each input of the role `catch`.
    is_caught: the cells whose catch informed the fit. It ends with the last year of catch.
    release_f: the F of the deaths after release that no catch counts.
    """
    removals = [
        Removal(catch.name, "discarded" if _is_discarded(catch) else "landed", f, catch_weights)
        for catch, f in zip(inputs.all("catch"), f_by_catch, strict=True)
    ]
    if release_f is not None:
        removals.append(Removal(None, "discarded", release_f))
    yearly_f = weight = fecundity = f_before = m_before = None
    unit = _unit(inputs.get("weights"))
    if biology:
        ages = span.ages[biology.f_bar_ages]
        yearly_f = YearlyF(F_BAR.name, "mean", (int(ages[0]), int(ages[-1])))
        # The role weights may hold eggs, which make an SSB but no biomass.
        weight = biology.weight if not unit or look_up(unit).dimension == "weight" else None
    if biology and biology.weight is not None and biology.maturity is not None:
        fecundity = biology.weight * biology.maturity
        f_before = np.full(span.shape, biology.f_before_spawning)
        m_before = np.full(span.shape, biology.m_before_spawning)
    weighed_by = inputs.get("catch_weights")
    return Population(
        last_catch_year=int(span.years[len(is_caught) - 1]),
        yearly_f=yearly_f,
        years=tuple(span.years.tolist()),
        ages=tuple(span.ages.tolist()),
        has_plus=bool(span.has_plus),
        n=n,
        removals=tuple(removals),
        m=np.array(m),
        fecundity=fecundity,
        weight=weight,
        f_before_spawning=f_before,
        m_before_spawning=m_before,
        number_unit="fish",
        fecundity_unit=None if fecundity is None else unit,
        weight_unit=None if weight is None else unit,
        catch_unit=_unit(weighed_by),
        catch_weight_type=weighed_by.attributes.get("weight_type") if weighed_by else None,
        unseen_recruits=_unseen_recruits(span, is_caught, indices),
    )


def last_covariance(
    fit: Fit, ages: np.ndarray, n: MaybeTraced, f: MaybeTraced
) -> pd.DataFrame | None:
    """That of the last year's log N and log F, unless the data leave one of them open."""
    is_fished = f.value > 0
    logs = np.log(joined([n, f[is_fished]]))
    if (np.isnan(fit.se(logs)) & logs.jacobian[:, ~fit.is_at_bound].any(axis=1)).any():
        return None
    names = [*(f"log_n[{age}]" for age in ages), *(f"log_f[{age}]" for age in ages[is_fished])]
    return pd.DataFrame(logs.jacobian @ fit.covariance @ logs.jacobian.T, names, names)


def _is_discarded(catch: Input) -> bool:
    return catch.attributes.get("component") in AFTER_RELEASE


def _unit(weights: Input | None) -> str | None:
    return weights.attributes.get("unit") if weights else None


def _unseen_recruits(
    span: Span, is_caught: np.ndarray, indices: Sequence[IndexCells]
) -> tuple[int, ...]:
    """The years whose recruits no catch or index ever counted apart from other cohorts."""
    is_seen = np.zeros(span.shape, bool)
    is_seen[: len(is_caught)] = is_caught
    for index in indices:
        is_one_age = np.count_nonzero(index.weights, axis=1) == 1
        is_seen[index.years[is_one_age], index.weights[is_one_age].argmax(axis=1)] = True
    apart = is_seen[:, ~span.is_plus]
    return tuple(int(year) for at, year in enumerate(span.years) if not apart.diagonal(-at).any())
