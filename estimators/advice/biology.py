"""A stock's biology by year, and its mean over the last years."""

from dataclasses import fields, replace

import numpy as np

from estimators.advice.assessment import Assessment, last_catch_of, stated_unit, warn_of_f_basis
from estimators.advice.equations import Biology, ssb_per_recruit
from estimators.advice.roles import YIELD_WEIGHTS, AdviceParameters
from estimators.common.population.mortality import GivenM, natural_mortality
from estimators.common.population.year_age import Span, rate_matrix
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between

BY_AGE = tuple(field.name for field in fields(Biology) if field.name not in ("ages", "has_plus"))
GIVEN_BY = {
    "m": ("natural_mortality",),
    "weight": ("weights",),
    "landed_share": ("landed_share",),
    "landings_weight": ("landings_weights", *YIELD_WEIGHTS),
    "discard_weight": ("discard_weights", *YIELD_WEIGHTS),
}
"""The roles that may give each part of the biology. The other parts are the maturity's."""
SSB_TOLERANCE = 0.02
TRUNCATED_SHARE = 0.1


def recent_biology(
    assessment: Assessment, inputs: Inputs, given: AdviceParameters, result: Result
) -> Biology:
    """The mean biology of the last `average_years`, with the selectivity scaled to a level of 1."""
    warn_of_f_basis(assessment, given, result)
    count, years = given.average_years, assessment.span.years
    if count > len(years):
        result.note("dropped", f"average_years is {count}, but there is F for {len(years)}.")
    rows = slice(-count, None)
    span = replace(assessment.span, years=years[rows])
    yearly = yearly_biology(assessment, inputs, given, result, rows)
    for name in BY_AGE:
        _require(name, getattr(yearly, name), span, assessment, inputs)
    means = {name: getattr(yearly, name).mean(axis=0) for name in BY_AGE}
    # Files give a weight of 0 in a year with no such fish.
    for name in ("weight", "landings_weight", "discard_weight"):
        weights = getattr(yearly, name)
        means[name] = weights.sum(axis=0) / np.maximum((weights > 0).sum(axis=0), 1)
    level = float(assessment.level(means["selectivity"]))
    if level <= 0:
        raise InputError(
            f"'{assessment.name}' has no fishing at the ages of the mean F in "
            f"{listed(span.years)}, so it gives no selectivity. Raise average_years, or change "
            "f_bar_ages."
        )
    means["selectivity"] /= level
    biology = replace(yearly, **means)
    _warn_of_weightless_catch(biology, result)
    if not biology.has_plus and given.plus_group is None:
        _warn_of_truncation(biology, result)
    return biology


def _require(
    name: str, values: np.ndarray, span: Span, assessment: Assessment, inputs: Inputs
) -> None:
    """Refuse gaps in one part of the biology, with a remedy if only the last year has them."""
    what, remedy = f"F in '{assessment.name}'", "If the catch ends before that year, set last_year."
    if name != "selectivity":
        bound = [inputs[role].name for role in GIVEN_BY.get(name, ("maturity",)) if role in inputs]
        what = f"The {name.replace('_', ' ')}" + (f" in '{bound[0]}'" if bound else "")
        last_catch = last_catch_of(inputs["assessment"]) if "assessment" in inputs else None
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
    for role in ("maturity", "weights"):
        if role not in inputs:
            raise InputError(
                f"There is no dataset for the role {role}. Import one, or name it.",
                remedies=[{"inputs": {role: "DATASET"}}],
            )
    # The datasets' other years are no loss here, so only the lookups' warnings pass on.
    lookups = Result()
    m = _given_m(assessment, inputs, given)
    maturity = inputs["maturity"]
    timing = {
        column: np.full(span.shape, _spawning_time(assessment))
        if maturity.rows[column].isna().all()
        else rate_matrix(maturity, column, span, lookups)
        for column in ("f_before_spawning", "m_before_spawning")
    }
    share = assessment.kept_share[rows]
    if "landed_share" in inputs:
        share = share * rate_matrix(inputs["landed_share"], "share", span, lookups)
    landings, discards = _catch_weights(inputs, span, share, lookups, result)
    biology = Biology(
        ages=span.ages,
        has_plus=span.has_plus,
        selectivity=assessment.f[rows],
        m=natural_mortality(inputs, m, span, lookups, needed=np.zeros(span.shape, bool)),
        weight=rate_matrix(inputs["weights"], "weight", span, lookups),
        maturity=rate_matrix(maturity, "proportion", span, lookups),
        **timing,
        landed_share=share,
        landings_weight=landings,
        discard_weight=discards,
    )
    for warning in lookups.warnings:
        if warning.level == "warning":
            result.warn(*warning, lookups.remedies.get(warning, ()))
    return _without_needless_gaps(biology)


def compare_ssb(
    assessment: Assessment, inputs: Inputs, spawners: np.ndarray, result: Result
) -> None:
    """Warns unless the yearly `spawners`, from n and the bound biology, are the run's own ssb."""
    if (run := assessment.run) is None:
        return
    rows = run.estimates.query("quantity == 'ssb' and series.isna() and age.isna()")
    theirs = rows.dropna(subset="year").set_index("year")["value"].reindex(assessment.span.years)
    ratios = spawners / theirs.where(theirs > 0).to_numpy(float)
    if not len(ratios := ratios[ratios > 0]):
        return
    factor = factor_between(inputs["weights"].attributes.get("unit"), stated_unit(run, "ssb"))
    if factor and factor_between(stated_unit(run, "n"), "fish"):
        ratios *= factor
    else:
        ratios /= 1000 ** np.round(np.log10(np.median(ratios)) / 3)
    if np.median(np.abs(ratios - 1)) > SSB_TOLERANCE:
        result.warn(
            "ssb-differs",
            f"With these weights and maturity, the spawning stock is {ratios.min():.3g} to "
            f"{ratios.max():.3g} times that of '{assessment.name}', so the two cannot be compared. "
            "Check their years and units, the time of spawning, and whether that run counts only "
            "females.",
        )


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


def _spawning_time(assessment: Assessment) -> float:
    """The time of spawning that a recorded run states, as a share of the year, or else 0."""
    time = assessment.run.parameters.get("spawning_time") if assessment.run else None
    return float(time) if isinstance(time, int | float) and 0 <= time <= 1 else 0.0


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


def _catch_weights(
    inputs: Inputs, span: Span, share: np.ndarray, lookups: Result, result: Result
) -> tuple[np.ndarray, np.ndarray]:
    """The weights at age of the landings and of the discards."""

    def first_of(*roles: str) -> str:
        return next(role for role in roles if role in inputs)

    is_split = "landed_share" in inputs or bool((share < 1).any())
    landings = discards = whole = first_of(*YIELD_WEIGHTS)
    if is_split:
        landings, discards = first_of("landings_weights", whole), first_of("discard_weights", whole)
    if whole == "weights":
        result.warn(
            "stock-weights",
            f"The catch is weighed with the stock weights '{inputs[whole].name}'. Caught fish are "
            "often much heavier, so yields may be far too low. Bind catch_weights.",
        )
    elif (share < 1).any() and whole in {discards, landings} - {"landings_weights"}:
        result.note(
            "catch-weights",
            "With no weights of their own, landings or discards take those of "
            f"'{inputs[whole].name}'.",
        )
    if whole == "catch_weights" and whole not in (landings, discards):
        result.note(
            "catch-weights",
            f"The catch is weighed with '{inputs[landings].name}' and '{inputs[discards].name}', "
            f"so catch_weights ('{inputs[whole].name}') gives only the unit. It weighs the catch "
            "if those two roles are left empty.",
            [{"inputs": {"landings_weights": "", "discard_weights": ""}}],
        )
    if not is_split:
        result.note("catch-weights", "With no landed_share, the whole catch counts as landed.")
    first, second = (
        rate_matrix(inputs[role], "weight", span, lookups)
        * _weight_factor(inputs[role], inputs[whole], result)
        for role in (landings, discards)
    )
    return first, second


def _weight_factor(source: Input, target: Input, result: Result) -> float:
    own, wanted = (each.attributes.get("unit") for each in (source, target))
    if not own and not wanted:
        return 1.0
    if factor := factor_between(own, wanted):
        return factor
    result.warn(
        "mixed-units",
        f"The weights '{source.name}' ({own or 'unit not stated'}) cannot be converted to those "
        f"of '{target.name}' ({wanted or 'unit not stated'}), and were taken as they are. Give "
        "both a unit such as g or kg.",
    )
    return 1.0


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
