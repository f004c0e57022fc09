"""A stock's biology by year, and its mean over the last years."""

from dataclasses import fields, replace

import numpy as np

from estimators.advice.assessment import Assessment, warn_of_f_basis
from estimators.advice.equations import Biology, ssb_per_recruit
from estimators.advice.roles import USUAL_AVERAGE_YEARS, AdviceParameters
from estimators.advice.weights import catch_weights, weight_and_maturity
from estimators.common.population.mortality import GivenM, natural_mortality
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

BY_AGE = tuple(field.name for field in fields(Biology) if field.name not in ("ages", "has_plus"))
GIVEN_BY = {
    "m": ("natural_mortality",),
    "weight": ("weights",),
    "landed_share": ("landed_share",),
    "landings_weight": ("landings_weights", "catch_weights", "weights"),
    "discard_weight": ("discard_weights", "catch_weights", "landings_weights", "weights"),
}
"""The roles that may give each part of the biology. The other parts are the maturity's."""
TRUNCATED_SHARE = 0.1


def recent_biology(
    assessment: Assessment, inputs: Inputs, given: AdviceParameters, result: Result
) -> Biology:
    """The mean biology of the last `average_years`, with the selectivity scaled to a level of 1."""
    warn_of_f_basis(assessment, given, result)
    rows, years = assessment.recent, assessment.span.years
    if (count := -rows.start) > len(years):
        say = result.warn if count > USUAL_AVERAGE_YEARS else result.note
        say("dropped", f"average_years is {count}, but there is F for {len(years)}.")
    span = replace(assessment.span, years=years[rows])
    yearly = yearly_biology(assessment, inputs, given, result, rows)
    for name in BY_AGE:
        require_part(name, getattr(yearly, name), span, assessment, inputs)
    means = {name: getattr(yearly, name).mean(axis=0) for name in BY_AGE}
    # Files give a weight of 0 in a year with no such fish.
    for name in ("weight", "landings_weight", "discard_weight"):
        weights = getattr(yearly, name)
        means[name] = weights.sum(axis=0) / np.maximum((weights > 0).sum(axis=0), 1)
    if assessment.declares_f:
        landed = assessment.recent_f("landed")
        means["selectivity"] = total = landed + assessment.recent_f("discarded")
        if "landed_share" not in inputs:
            share = np.divide(landed, total, out=np.ones_like(total), where=total > 0)
            means["landed_share"] = share
    level = float(assessment.level(means["selectivity"]))
    if level <= 0:
        raise InputError(
            f"'{assessment.name}' has no fishing at the ages of the mean F in "
            f"{listed(span.years)}, so it gives no selectivity. Raise average_years, or change "
            "f_bar_ages."
        )
    means["selectivity"] /= level
    biology = replace(yearly, **means)
    warn_of_lost_fish(biology, given, result)
    return biology


def warn_of_lost_fish(biology: Biology, given: AdviceParameters, result: Result) -> None:
    """Warn where a mean biology has caught fish that weigh nothing, or drops its oldest fish."""
    _warn_of_weightless_catch(biology, result)
    if not biology.has_plus and given.plus_group is None:
        _warn_of_truncation(biology, result)


def require_part(
    name: str, values: np.ndarray, span: Span, assessment: Assessment, inputs: Inputs
) -> None:
    """Refuse gaps in one part of the biology, with a remedy if only the last year has them."""
    what, remedy = f"F in '{assessment.name}'", "If the catch ends before that year, set last_year."
    if name != "selectivity":
        bound = [inputs[role].name for role in GIVEN_BY.get(name, ("maturity",)) if role in inputs]
        what = f"The {name.replace('_', ' ')}" + (f" in '{bound[0]}'" if bound else "")
        last_catch = assessment.population.last_catch_year
        has_catch = last_catch is not None and last_catch >= assessment.last_year
        remedy = f"Import its values for {assessment.last_year}. {'' if has_catch else remedy}"
    span.require(values, what, "" if np.isnan(values[:-1]).any() else remedy)


def _warn_of_truncation(biology: Biology, result: Result) -> None:
    if (unfished := ssb_per_recruit(biology, 0)) <= 0:
        return
    pooled = replace(biology, has_plus=True)
    lost = 1 if pooled.is_immortal else 1 - unfished / ssb_per_recruit(pooled, 0)
    if lost > TRUNCATED_SHARE:
        result.warn(
            "truncated",
            f"Age {biology.ages[-1]} is not marked as a plus group, so every fish dies after it. "
            f"That leaves out {lost:.0%} of the unfished spawners.",
            [{"parameters": {"plus_group": choice}} for choice in (True, False)],
        )


def yearly_biology(
    assessment: Assessment,
    inputs: Inputs,
    given: AdviceParameters,
    result: Result,
    rows: slice = slice(None),
) -> Biology:
    """The biology of each year.

    Matrices of year by age, NaN where missing. At a level of 1, F is each year's own.
    """
    span = replace(assessment.span, years=assessment.span.years[rows])
    own = assessment.population
    # The datasets' other years are no loss here, so only the lookups' warnings pass on.
    lookups = Result()
    weight, maturity = weight_and_maturity(assessment, inputs, span, lookups)
    timing = {}
    for name in ("f_before_spawning", "m_before_spawning"):
        if "maturity" in inputs and inputs["maturity"].rows[name].notna().any():
            timing[name] = rate_matrix(inputs["maturity"], name, span, lookups)
        elif (declared := getattr(own, name)) is not None:
            timing[name] = assessment.within(declared, span)
        else:
            timing[name] = np.zeros(span.shape)
    f = assessment.f[rows]
    if "landed_share" in inputs:
        lost = assessment.released[rows]
        share = rate_matrix(inputs["landed_share"], "share", span, lookups)
    else:
        lost, share = assessment.within(own.f_of("discarded"), span), np.ones(span.shape)
    share = share * (1 - np.nan_to_num(lost) / np.where(f > 0, f, 1))
    landings, discards = catch_weights(assessment, inputs, given, span, share, lookups, result)
    if given.m is None and "natural_mortality" not in inputs and own.m is not None:
        m = assessment.within(own.m, span)
    else:
        stated = _given_m(assessment, inputs, given)
        m = natural_mortality(inputs, stated, span, lookups, needed=np.zeros(span.shape, bool))
    biology = Biology(
        ages=span.ages,
        has_plus=span.has_plus,
        selectivity=f,
        m=m,
        weight=weight,
        maturity=maturity,
        **timing,
        landed_share=share,
        landings_weight=landings,
        discard_weight=discards,
    )
    for warning in lookups.warnings:
        if warning.level == "warning":
            result.warn(*warning, lookups.remedies.get(warning, ()))
    return _without_needless_gaps(biology)


def _without_needless_gaps(biology: Biology) -> Biology:
    """Fill the missing shares and weights of fish that are not caught, or not mature."""

    def filled(values: np.ndarray, is_needless: np.ndarray, value: float = 0.0) -> np.ndarray:
        return np.where(np.isnan(values) & is_needless, value, values)

    is_unfished = biology.selectivity == 0
    share = filled(biology.landed_share, is_unfished, 1.0)
    return replace(
        biology,
        weight=filled(biology.weight, biology.maturity == 0),
        landed_share=share,
        landings_weight=filled(biology.landings_weight, is_unfished | (share == 0)),
        discard_weight=filled(biology.discard_weight, is_unfished | (share == 1)),
    )


def _given_m(assessment: Assessment, inputs: Inputs, given: AdviceParameters) -> GivenM:
    """The parameter m, or where the advice has no M, the one that the assessment used."""
    run = assessment.run
    if given.m is not None or "natural_mortality" in inputs or run is None:
        return given.m
    m = run.parameters.get("m")
    if isinstance(m, str):
        fitted = run.estimates.loc[run.estimates["quantity"] == "m", "value"]
        return float(fitted.item()) if len(fitted) == 1 else None
    return m


def _warn_of_weightless_catch(biology: Biology, result: Result) -> None:
    share = biology.landed_share
    is_weightless = ((share > 0) & (biology.landings_weight == 0)) | (
        (share < 1) & (biology.discard_weight == 0)
    )
    if (is_lost := is_weightless & (biology.selectivity > 0)).any():
        is_slight = biology.selectivity[is_lost].max() < 0.05 * biology.selectivity.max()
        (result.note if is_slight else result.warn)(
            "catch-weights",
            f"Fish of age {listed(biology.ages[is_lost])} are caught, but weigh 0 in all the "
            "years averaged, so they add nothing to the catch. Raise average_years, or mend the "
            "weights.",
        )
