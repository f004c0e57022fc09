"""A stock's biology by year, and its mean over the last years."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from estimators.advice.assessment import Assessment, warn_of_f_basis
from estimators.advice.equations import Biology, ssb_per_recruit
from estimators.advice.roles import USUAL_AVERAGE_YEARS, AdviceParameters
from estimators.advice.weights import catch_weights, has_only_fecundity, weight_and_maturity
from estimators.common.parameters import warn_if_set
from estimators.common.population.mortality import GivenM, natural_mortality
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from measures.population import Removal

BY_AGE = tuple(field.name for field in fields(Biology) if field.name not in ("ages", "has_plus"))
WEIGHTS = ("weight", "landings_weight", "discard_weight")
AVERAGED_OVER = {
    "m": "m_years",
    **dict.fromkeys(WEIGHTS, "weight_years"),
    **dict.fromkeys(("maturity", "f_before_spawning", "m_before_spawning"), "maturity_years"),
    **dict.fromkeys(("selectivity", "landed_share"), "selectivity_years"),
}
GIVEN_BY = {
    "m": ("natural_mortality",),
    "weight": ("weights",),
    "landed_share": ("landed_share",),
    "landings_weight": ("landings_weights", "catch_weights", "weights"),
    "discard_weight": ("discard_weights", "catch_weights", "landings_weights", "weights"),
}
"""The roles that may give each part of the biology. The other parts are the maturity's."""
TRUNCATED_SHARE = 0.1


def years_of_mean(assessment: Assessment, given: AdviceParameters, setting: str) -> Span:
    """The years that a setting such as weight_years names, or else the last `average_years`."""
    years = assessment.span.years
    first, last = getattr(given, setting, None) or assessment.recent_years
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(
            f"{setting} is {first}–{last}, but it takes a first and a last year within "
            f"{years[0]}–{years[-1]}."
        )
    return replace(assessment.span, years=np.arange(first, last + 1))


def mean_f(assessment: Assessment, given: AdviceParameters, removal: Removal) -> np.ndarray:
    """The mean F at age of one fleet's landings or discards, over selectivity_years."""
    own, span = assessment.population, years_of_mean(assessment, given, "selectivity_years")
    f, how = assessment.within(removal.f, span), getattr(given, "selectivity_mean", None)
    if how == "geometric":
        apical = f.max(axis=1)
        return f[-1] / (apical[-1] or 1) * np.prod(apical ** (1 / len(f)))
    is_like_benchmark = any(p.years == (span.years[0], span.years[-1]) for p in own.benchmarks)
    if how is None and is_like_benchmark and own.f_averaging == "geometric":
        return f.prod(axis=0) ** (1 / len(f))
    return f.mean(axis=0)


def mean_weight(weights: np.ndarray) -> np.ndarray:
    """The mean over years, but for the 0 that files give in a year with no such fish."""
    return weights.sum(axis=0) / np.maximum((weights > 0).sum(axis=0), 1)


def _means(
    assessment: Assessment, inputs: Inputs, given: AdviceParameters, result: Result
) -> Biology:
    """Each part of the biology as a mean over its own years."""
    spans = {name: years_of_mean(assessment, given, AVERAGED_OVER[name]) for name in BY_AGE}
    if has_only_fecundity(inputs):
        spans["maturity"] = spans["weight"]
        if getattr(given, "maturity_years", None):
            reason = f"'{assessment.name}' gives maturity and weight as one, over weight_years"
            warn_if_set(given, ["maturity_years"], reason, result)
    years = np.unique(np.concatenate([span.years for span in spans.values()]))
    yearly = yearly_biology(assessment, inputs, given, result, years - assessment.span.years[0])
    means: dict[str, Any] = {}
    for name, span in spans.items():
        values = getattr(yearly, name)[np.isin(years, span.years)]
        require_part(name, values, span, assessment, inputs)
        means[name] = mean_weight(values) if name in WEIGHTS else values.mean(axis=0)
    return replace(yearly, **means)


def recent_biology(
    assessment: Assessment, inputs: Inputs, given: AdviceParameters, result: Result
) -> Biology:
    """The mean biology, with the selectivity scaled to a level of 1."""
    warn_of_f_basis(assessment, given, result)
    years = assessment.span.years
    if (count := -assessment.recent.start) > len(years):
        say = result.warn if count > USUAL_AVERAGE_YEARS else result.note
        say("dropped", f"average_years is {count}, but there is F for {len(years)}.")
    biology = _means(assessment, inputs, given, result)
    total, share = biology.selectivity, biology.landed_share
    if assessment.declares_f or getattr(given, "selectivity_mean", None) == "geometric":
        removals = assessment.population.removals
        parts = [(each.fate, mean_f(assessment, given, each)) for each in removals]
        total = sum((f for _, f in parts), np.zeros_like(total))
        if "landed_share" not in inputs:
            landed = sum(f for fate, f in parts if fate == "landed")
            share = np.divide(landed, total, out=np.ones_like(total), where=total > 0)
    level = float(assessment.level(total))
    if level <= 0:
        setting = "selectivity_years"
        remedy = f"Change {setting}" if getattr(given, setting, None) else "Raise average_years"
        raise InputError(
            f"'{assessment.name}' has no fishing at the ages of the mean F in "
            f"{listed(years_of_mean(assessment, given, setting).years)}, so it gives no "
            f"selectivity. {remedy}, or change f_bar_ages."
        )
    biology = replace(biology, selectivity=total / level, landed_share=share)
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
    is_earlier = span.years < assessment.last_year
    span.require(values, what, "" if np.isnan(values[is_earlier]).any() else remedy)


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
    rows: slice | np.ndarray = slice(None),
) -> Biology:
    """The biology of each year.

    Matrices of year by age, NaN where missing. At a level of 1, F is each year's own.
    """
    span = replace(assessment.span, years=assessment.span.years[rows])
    f = assessment.f[rows]
    if "landed_share" in inputs:
        lost = assessment.released[rows]
        share = rate_matrix(inputs["landed_share"], "share", span, lookups := Result())
        _pass_on_warnings(lookups, result)
    else:
        lost = assessment.within(assessment.population.f_of("discarded"), span)
        share = np.ones(span.shape)
    share = share * (1 - np.nan_to_num(lost) / np.where(f > 0, f, 1))
    return biology_in(span, f, share, assessment, inputs, given, result)


def _pass_on_warnings(lookups: Result, result: Result) -> None:
    """Pass on no notes, as the datasets' other years are no loss here."""
    for warning in lookups.warnings:
        if warning.level == "warning":
            result.warn(*warning, lookups.remedies.get(warning, ()))


def biology_in(
    span: Span,
    f: np.ndarray,
    share: np.ndarray,
    assessment: Assessment,
    inputs: Inputs,
    given: AdviceParameters,
    result: Result,
) -> Biology:
    """The biology of any years, whose F and landed share are given. NaN where missing."""
    own = assessment.population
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
    _pass_on_warnings(lookups, result)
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
