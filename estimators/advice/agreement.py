"""What advice must share with its assessment: the reference points, the catch and the SSB."""

import numpy as np

from estimators.advice import points, roles
from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology, ssb, yields
from estimators.advice.population import stated_unit
from estimators.advice.roles import AdviceParameters
from estimators.contract import Inputs
from estimators.result import Result, listed
from measures.closing import sized

TOLERANCE = 0.02
CATCH_TOLERANCE = 0.1
"""Weights of landings and of discards seldom average exactly to those of the whole catch."""

PER_RECRUIT_POINTS = {"Fmax": points.f_max, "F0.1": points.f_tenth}


def compare_benchmarks(assessment: Assessment, biology: Biology, result: Result) -> None:
    """Warn unless this biology gives the assessment's own F's, where they are defined alike.

    An Fmsy never is, as it rests on the assessment's own curve of recruits.
    """
    own = assessment.population
    if not own.yearly_f or not assessment.averages_f_alike:
        return
    years = assessment.recent_years
    differing = []
    for point in own.benchmarks:
        if point.quantity != own.yearly_f.quantity or point.years != years:
            continue
        if point.spr:
            f = points.f_at_spr(biology, point.spr)
        else:
            f = PER_RECRUIT_POINTS.get(point.name, lambda biology: None)(biology)
        if f is None:
            continue
        ours = float(assessment.level_at_equilibrium(biology, f))
        if abs(ours - point.value) > max(TOLERANCE, own.tolerance) * point.value:
            differing.append(f"{point.name} is {ours:.4g} here and {point.value:.4g} there")
    if differing:
        result.warn(
            "benchmark-differs",
            f"With the selectivity and biology of {years[0]}–{years[1]}, which '{assessment.name}' "
            f"also uses, {listed(differing)}. Check M, the weights and the maturity. If that "
            "model holds sexes or areas apart, prefer its own points: here they are pooled.",
        )


def _factor(ours: str | None, theirs: str | None) -> float | None:
    """What takes our unit to the assessment's, which may be such as '1000 lb whole'."""
    if not ours or not theirs or sized(ours).base_unit != sized(theirs).base_unit:
        return None
    return float(sized(ours).factor / sized(theirs).factor)


def _yearly_totals(assessment: Assessment, quantity: str) -> np.ndarray:
    assert assessment.run is not None
    rows = assessment.run.estimates.query("series.isna() and age.isna() and year.notna()")
    totals = rows[rows["quantity"] == quantity].set_index("year")["value"]
    return totals.where(totals > 0).reindex(assessment.span.years).to_numpy(float)


def compare_assessed_years(
    assessment: Assessment, yearly: Biology, inputs: Inputs, given: AdviceParameters, result: Result
) -> None:
    """Warn unless these equations give the assessment's own SSB, and its last year's catch."""
    facts, run, own = roles.facts_of(inputs), assessment.run, assessment.population
    spawners, theirs = ssb(yearly, assessment.n, 1), _yearly_totals(assessment, "ssb")
    factor = _factor(roles.ssb_unit(facts), stated_unit(run, "ssb"))
    known = np.flatnonzero(spawners / theirs > 0)
    if len(known) and (factor or "weights" in inputs or "maturity" in inputs):
        # With no units to go by, only the course of the two can be compared.
        size = np.log10(np.median((spawners / theirs)[known]))
        spawners = spawners * (factor or 1000 ** -np.round(size / 3))
        gaps = np.abs(spawners / theirs - 1)[known]
        tolerance = max(TOLERANCE, own.tolerance)
        if max(gaps[-1], np.median(gaps)) > tolerance:
            at = known[-1 if gaps[-1] > tolerance else np.argmax(gaps)]
            result.warn(
                "ssb-differs",
                f"With this biology the SSB of {assessment.span.years[at]} is {spawners[at]:,.7g}, "
                f"but '{assessment.name}' has {theirs[at]:,.7g} "
                f"({stated_unit(run, 'ssb') or 'unit not stated'}), so the two cannot be compared. "
                "Check the years and units of the weights and maturity, the time of spawning, and "
                "whether that run counts only females.",
            )
    # A table's catch may be the observed one, which no equation need give. Nor is it comparable
    # once gutted weights are made whole, or deaths after release are added.
    if not assessment.declares_f or given.whole_per_gutted or assessment.released[-1].any():
        return
    caught = yields(yearly, assessment.n, 1)
    for quantity, ours in (("catch", caught.catch), ("landings", caught.landings)):
        unit, stated = stated_unit(run, quantity), _yearly_totals(assessment, quantity)[-1]
        last = ours[-1] * (_factor(roles.catch_unit(facts), unit) or np.nan)
        if abs(last / stated - 1) > max(CATCH_TOLERANCE, own.tolerance):
            result.warn(
                "catch-differs",
                f"With this biology the {quantity} of {assessment.last_year} would be {last:,.7g} "
                f"{unit}, but '{assessment.name}' has {stated:,.7g} {unit}. Check the weights of "
                "the catch, their unit, and the landed share.",
            )
