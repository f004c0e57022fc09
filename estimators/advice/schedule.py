"""A stock's biology by year, and its mean over the last years."""

from dataclasses import fields, replace

import numpy as np

from estimators.advice.assessment import Assessment, doubt_f_basis, last_catch_of, stated_unit
from estimators.advice.equations import Schedule, ssb_per_recruit
from estimators.advice.roles import YIELD_WEIGHTS, WithAverages
from estimators.common.population.mortality import GivenM, natural_mortality
from estimators.common.population.year_age import Span, looked_up
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.result import Result, listed
from measures import factor_between

BY_AGE = tuple(field.name for field in fields(Schedule) if field.name not in ("ages", "has_plus"))
SSB_TOLERANCE = 0.02
TRUNCATED_SHARE = 0.1


def recent_schedule(
    assessment: Assessment, inputs: Inputs, given: WithAverages, result: Result
) -> Schedule:
    """Means over `average_years`, with the selectivity scaled so that its level is 1."""
    doubt_f_basis(assessment, given, result)
    count, years = given.average_years, assessment.span.years
    if count > len(years):
        result.note("dropped", f"average_years is {count}, but there is F for {len(years)}.")
    rows = slice(-count, None)
    span = replace(assessment.span, years=years[rows])
    yearly = yearly_schedule(assessment, inputs, given, result, rows)
    for name in BY_AGE:
        remedy = _remedy_for_last_year(name, assessment, inputs)
        _require(getattr(yearly, name), _described(name, assessment, inputs), span, remedy)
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
    schedule = replace(yearly, **means)
    _doubt_weightless_catch(schedule, result)
    if not schedule.has_plus and given.plus_group is None:
        _doubt_truncation(schedule, result)
    return schedule


def _remedy_for_last_year(name: str, assessment: Assessment, inputs: Inputs) -> str:
    shorten = "If the catch ends before that year, set last_year."
    if name == "selectivity":
        return shorten
    source = inputs.get("assessment")
    last_catch = last_catch_of(source) if source else None
    has_catch = last_catch is not None and last_catch >= assessment.last_year
    return f"Import its values for {assessment.last_year}." + f" {shorten}" * (not has_catch)


def _require(values: np.ndarray, what: str, span: Span, remedy: str) -> None:
    try:
        span.require(values, what)
    except InputError as error:
        if np.isnan(values[:-1]).any():
            raise
        raise InputError(f"{error} {remedy}") from None


def _doubt_truncation(schedule: Schedule, result: Result) -> None:
    if (unfished := ssb_per_recruit(schedule, 0)) <= 0:
        return
    pooled = replace(schedule, has_plus=True)
    lost = 1 if pooled.is_immortal else 1 - unfished / ssb_per_recruit(pooled, 0)
    if lost > TRUNCATED_SHARE:
        result.warn(
            "truncated",
            f"Age {schedule.ages[-1]} is not marked as a plus group, so every fish dies after it. "
            f"That leaves out {lost:.0%} of the unfished spawners.",
            [{"parameters": {"plus_group": choice}} for choice in (True, False)],
        )


def yearly_schedule(
    assessment: Assessment,
    inputs: Inputs,
    given: WithAverages,
    result: Result,
    rows: slice = slice(None),
) -> Schedule:
    """Matrices of year by age, NaN where missing. At a level of 1, F is each year's own."""
    span = replace(assessment.span, years=assessment.span.years[rows])
    for role in ("maturity", "weights"):
        if role not in inputs:
            raise InputError(
                f"There is no dataset for the role {role}. Import one, or name it.",
                remedies=[{"inputs": {role: "DATASET"}}],
            )
    # The datasets' other years are no loss here, so of these remarks only the warnings pass on.
    remarks = Result()
    m = _given_m(assessment, inputs, given)
    maturity = inputs["maturity"]
    timing = {
        column: np.full(span.shape, _spawning_time(assessment))
        if maturity.rows[column].isna().all()
        else looked_up(maturity, column, span, remarks)
        for column in ("f_before_spawning", "m_before_spawning")
    }
    share = assessment.kept_share[rows]
    if "landed_share" in inputs:
        share = share * looked_up(inputs["landed_share"], "share", span, remarks)
    landings, discards = _catch_weights(inputs, span, share, remarks, result)
    schedule = Schedule(
        ages=span.ages,
        has_plus=span.has_plus,
        selectivity=assessment.f[rows],
        m=natural_mortality(inputs, m, span, remarks, needed=np.zeros(span.shape, bool)),
        weight=looked_up(inputs["weights"], "weight", span, remarks),
        maturity=looked_up(maturity, "proportion", span, remarks),
        **timing,
        landed_share=share,
        landings_weight=landings,
        discard_weight=discards,
    )
    for warning in remarks.warnings:
        if warning.level == "warning":
            result.warn(*warning, remarks.remedies.get(warning, ()))
    return _without_needless_gaps(schedule)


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


def _without_needless_gaps(schedule: Schedule) -> Schedule:
    """Fish that are not caught need no share or weight, nor do immature fish."""

    def filled(values: np.ndarray, is_needless: np.ndarray, value: float = 0.0) -> np.ndarray:
        return np.where(np.isnan(values) & is_needless, value, values)

    is_unfished = schedule.selectivity == 0
    share = filled(schedule.landed_share, is_unfished, 1.0)
    return replace(
        schedule,
        weight=filled(schedule.weight, schedule.maturity == 0),
        landed_share=share,
        landings_weight=filled(schedule.landings_weight, is_unfished | (share == 0)),
        discard_weight=filled(schedule.discard_weight, is_unfished | (share == 1)),
    )


def _spawning_time(assessment: Assessment) -> float:
    """Another program may state one time for the shares of both F and M."""
    time = assessment.run.parameters.get("spawning_time") if assessment.run else None
    return float(time) if isinstance(time, int | float) and 0 <= time <= 1 else 0.0


def _given_m(assessment: Assessment, inputs: Inputs, given: WithAverages) -> GivenM:
    """With no M of its own, the advice takes the one that the assessment was set or estimated."""
    run = assessment.run
    if given.m is not None or "natural_mortality" in inputs or run is None:
        return given.m
    m = run.parameters.get("m")
    if isinstance(m, str):
        fitted = run.estimates.loc[run.estimates["quantity"] == "m", "value"]
        return float(fitted.item()) if len(fitted) == 1 else None
    return m


def _catch_weights(
    inputs: Inputs, span: Span, share: np.ndarray, remarks: Result, result: Result
) -> tuple[np.ndarray, np.ndarray]:
    """Of the landings and of the discards."""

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
        looked_up(inputs[role], "weight", span, remarks)
        * _factor(inputs[role], inputs[whole], result)
        for role in (landings, discards)
    )
    return first, second


def _factor(source: Input, target: Input, result: Result) -> float:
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


def _described(name: str, assessment: Assessment, inputs: Inputs) -> str:
    if name == "selectivity":
        return f"F in '{assessment.name}'"
    roles = {
        "m": ("natural_mortality",),
        "weight": ("weights",),
        "landed_share": ("landed_share",),
        "landings_weight": ("landings_weights", *YIELD_WEIGHTS),
        "discard_weight": ("discard_weights", *YIELD_WEIGHTS),
    }.get(name, ("maturity",))
    bound = [inputs[role].name for role in roles if role in inputs]
    return f"The {name.replace('_', ' ')}" + (f" in '{bound[0]}'" if bound else "")


def _doubt_weightless_catch(schedule: Schedule, result: Result) -> None:
    share = schedule.landed_share
    is_weightless = ((share > 0) & (schedule.landings_weight == 0)) | (
        (share < 1) & (schedule.discard_weight == 0)
    )
    if (is_lost := is_weightless & (schedule.selectivity > 0)).any():
        is_slight = schedule.selectivity[is_lost].max() < 0.05 * schedule.selectivity.max()
        (result.note if is_slight else result.warn)(
            "catch-weights",
            f"Fish of age {listed(schedule.ages[is_lost])} are caught, but weigh 0 in all the "
            "years averaged, so they add nothing to the catch. Raise average_years, or mend the "
            "weights.",
        )
