"""A tagging F or a selectivity, in the place of an assessment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.advice.assessment import (
    Assessment,
    assessment_of,
    f_bar_ages_of,
    span_to_last_year,
)
from estimators.advice.roles import SOURCES_OF_F, WithAverages
from estimators.common.population.year_age import Span, row_places
from estimators.common.tagging.tagging_f import tagging_f
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed


def fishing_of(inputs: Inputs, given: WithAverages, oldest: int, result: Result) -> Assessment:
    """A stand-in's plus group is spread over the ages up to `oldest`."""
    bound = [role for role in SOURCES_OF_F if role in inputs]
    if len(bound) > 1:
        raise InputError(f"Bind only one of {listed(bound)}.")
    if not bound:
        choices = {"assessment": "run:RUN", "tagging_f": "DATASET", "selectivity": "DATASET"}
        remedies = [{"inputs": {role: name}} for role, name in choices.items()]
        raise InputError("Name the source of F.", remedies=remedies)
    if "assessment" in inputs:
        return assessment_of(inputs, given, result)
    source = inputs[bound[0]]
    rows = source.rows
    if "selectivity" in inputs:
        total = kept = rows["selectivity"].to_numpy()
        ends = (rows.assign(year=rows[end]) for end in ("first_year", "last_year"))
        rows = pd.concat(ends)
    else:
        kept, total = _kept_and_total(source, result)
    span = _spread(span_to_last_year(rows, None, inputs, given, result), oldest, source, result)
    places = row_places(source, span)
    f, f_kept = (np.append(values, np.nan)[places] for values in (total, kept))
    return Assessment(
        name=source.name,
        run=source.run,
        span=span,
        f=f,
        kept_share=np.divide(f_kept, f, out=np.ones(span.shape), where=f > 0),
        n=np.full(span.shape, np.nan),
        n_next=np.full(len(span.ages), np.nan),
        f_bar_ages=f_bar_ages_of(None, given, result),
    )


def _kept_and_total(source: Input, result: Result) -> tuple[np.ndarray, np.ndarray]:
    rates = tagging_f(source, None, Result())
    if (is_unknown := np.isnan(rates.after_release)).any():
        are_released = source.run or source.attributes.get("release_mortality")
        (result.warn if are_released or not is_unknown.all() else result.note)(
            "no-release-deaths",
            f"The tagging F '{source.name}' gives no deaths after release in {is_unknown.sum()} of "
            f"its {len(is_unknown)} cells, so F there is that of the kept catch alone.",
        )
    return rates.kept, rates.kept + np.nan_to_num(rates.after_release)


def _spread(span: Span, oldest: int, source: Input, result: Result) -> Span:
    """Tags pool ages early, while fish go on growing and maturing."""
    pooled = span.ages[-1]
    if oldest <= pooled or not source.rows.loc[source.rows["age"] == pooled, "is_plus"].any():
        return span
    (result.warn if source.kind == "tagging-f" or source.run else result.note)(
        "pooled-f",
        f"'{source.name}' has one value for ages {pooled} and older, which ages {pooled}–{oldest} "
        "all take here. If the older fish are fished less, their survival is too low.",
    )
    return replace(span, ages=np.arange(span.ages[0], oldest + 1))
