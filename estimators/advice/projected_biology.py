"""The biology of each projected year: supplied weights, the datasets' own values, or the means."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.biology import AVERAGED_OVER, BY_AGE, WEIGHTS, biology_in, years_of_mean
from estimators.advice.equations import Biology
from estimators.advice.roles import BIOLOGY_ROLES, PROJECTED_ROLES, WithProjectedBiology
from estimators.advice.weights import projected_weights
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Inputs
from estimators.result import Result, listed


def projected_biology(
    mean: Biology,
    years: Sequence[int],
    assessment: Assessment,
    inputs: Inputs,
    given: WithProjectedBiology,
    result: Result,
) -> list[Biology]:
    """Each year's biology, from that of `recent_biology` and in its units."""
    span = replace(assessment.span, years=np.array(years))
    parts = {name: np.broadcast_to(getattr(mean, name), span.shape) for name in BY_AGE}
    if given.own_biology:
        parts |= _own_values(mean, span, assessment, inputs, given)
    else:
        _note_unused_values(years[0], assessment, inputs, given, result)
    stock, catch = (_supplied(role.name, inputs, given, span, result) for role in PROJECTED_ROLES)
    parts["weight"] = np.where(stock > 0, stock, parts["weight"])
    # Landings and discards keep their ratio of weights, and together weigh what was supplied.
    share = parts["landed_share"]
    whole = share * parts["landings_weight"] + (1 - share) * parts["discard_weight"]
    for name in ("landings_weight", "discard_weight"):
        ratio = np.divide(parts[name], whole, out=np.ones(span.shape), where=whole > 0)
        parts[name] = np.where(catch > 0, catch * ratio, parts[name])
    return [
        replace(mean, **{name: values[row] for name, values in parts.items()})
        for row in range(len(years))
    ]


def _own_values(
    mean: Biology, span: Span, assessment: Assessment, inputs: Inputs, given: WithProjectedBiology
) -> dict[str, np.ndarray]:
    """The usual inputs' values in these years, with the mean in each cell that has none."""
    said_before = Result()
    share = np.broadcast_to(mean.landed_share, span.shape)
    if "landed_share" in inputs:
        averaged = years_of_mean(assessment, given, "selectivity_years").years
        rows = averaged - assessment.span.years[0]
        f, released = assessment.f[rows], assessment.released[rows]
        kept = 1 - (released / np.where(f > 0, f, 1)).mean(axis=0)
        stated = rate_matrix(inputs["landed_share"], "share", span, said_before)
        share = np.where(np.isnan(stated), share, stated * kept)
    selectivity = np.broadcast_to(mean.selectivity, span.shape)
    own = biology_in(span, selectivity, share, assessment, inputs, given, said_before)
    parts = {}
    for name in BY_AGE:
        values = getattr(own, name)
        is_given = values > 0 if name in WEIGHTS else ~np.isnan(values)
        parts[name] = np.where(is_given, values, getattr(mean, name))
    return parts


def _supplied(
    role: str, inputs: Inputs, given: WithProjectedBiology, span: Span, result: Result
) -> np.ndarray:
    weights = projected_weights(role, inputs, given, span, result)
    if role not in inputs:
        return weights
    is_given, name = weights > 0, inputs[role].name
    if not is_given.any():
        result.warn(
            "unused",
            f"The weights '{name}' were not used, as they have none of the projected years, "
            f"{span.years[0]}–{span.years[-1]}.",
        )
    elif gaps := span.names(~is_given & is_given.any(axis=1, keepdims=True)):
        result.note(
            "dropped", f"'{name}' has no weight for {listed(gaps)}, so the usual one holds."
        )
    return weights


def _note_unused_values(
    year: int, assessment: Assessment, inputs: Inputs, given: WithProjectedBiology, result: Result
) -> None:
    periods = {getattr(given, name) or assessment.recent_years for name in AVERAGED_OVER.values()}
    averaged = listed(f"{first}–{last}" for first, last in sorted(periods))
    sources = (source for role in BIOLOGY_ROLES for source in inputs.all(role.name))
    result.drop(
        f"datasets' values for {year}",
        f"every projected year takes the means of {averaged} unless own_biology is true, so the "
        f"SSB of {year} can differ from the assessment's",
        dict.fromkeys(f"{s.kind} '{s.name}'" for s in sources if s.rows["year"].eq(year).any()),
    )
