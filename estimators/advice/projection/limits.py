"""The reference points of a projection: those that are bound, or else the assessment's own."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from estimators.advice import points
from estimators.advice.agreement import TOLERANCE
from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology, ssb_per_recruit
from estimators.advice.forecast.parameters import Forecast
from estimators.advice.forecast.reference_points import reference_points_of
from estimators.advice.population import stated_unit
from estimators.advice.projection.recruitment import StatedCurve
from estimators.contract import Input, Inputs
from estimators.result import Result
from measures.population import Benchmark, YearlyF

SPR_OF = {"Fmsy": "SPR_MSY", "Fbtgt": "SPR_Btgt"}
"""The benchmarks that give the share of the unfished spawners per recruit that an F leaves."""


@dataclass(frozen=True)
class Points:
    """Reference points by name.

    f, ssb: on the projection's basis, and in its unit.
    stated_f: as stated, where that is on the basis of the assessment's own yearly F.
    status_years: how many last years' F is set against them.
    """

    f: Mapping[str, float]
    ssb: Mapping[str, float]
    stated_f: Mapping[str, float]
    status_years: int


def first_named(wanted: Iterable[str], names: Iterable[str]) -> str | None:
    """The first of the wanted points that is among the names, in whatever case."""
    spelled = {name.lower(): name for name in names}
    return next((spelled[name.lower()] for name in wanted if name.lower() in spelled), None)


def points_of(
    inputs: Inputs,
    assessment: Assessment,
    biology: Biology,
    ssb_unit: str | None,
    ssb_factor: float,
    result: Result,
) -> Points:
    """The points in force. `ssb_factor` takes the assessment's own SSB to `ssb_unit`."""
    if (source := inputs.get("reference_points")) is None:
        return _own_points(assessment, biology, ssb_factor, result)
    found = reference_points_of(inputs, Forecast(), assessment, biology, ssb_unit, result)
    settled = {k: float(assessment.level_at_equilibrium(biology, f)) for k, f in found.f.items()}
    stated = settled if assessment.has_own_basis else {}
    if source.run is None:
        stated = _on_own_basis(source, assessment)
    return Points(found.f, found.ssb, stated, source.attributes.get("status_years") or 1)


def _is_averaged_as(own: YearlyF, source: Input) -> bool:
    """Whether all that a dataset states of its mean F holds for the assessment's."""
    first, last, weighting = map(
        source.attributes.get, ("first_age", "last_age", "f_bar_weighting")
    )
    has_ages = first is not None and last is not None
    if has_ages and (first, last) != own.ages:
        return False
    if weighting in ("numbers", "biomass") and not (has_ages and first == last):
        return own.summary == f"by {weighting}"
    if has_ages:
        return own.summary == "mean"
    return weighting is None or own.summary not in ("by numbers", "by biomass")


def _on_own_basis(source: Input, assessment: Assessment) -> dict[str, float]:
    """The adopted F's that a stock's status sets against the assessment's yearly F."""
    if (own := assessment.population.yearly_f) is None:
        return {}
    is_rate = own.relative_to or stated_unit(assessment.run, own.quantity) != ""
    quantities = {own.quantity} - {"f_bar"}
    if is_rate and _is_averaged_as(own, source):
        quantities.add("f_bar")
    rows = source.rows[source.rows["quantity"].isin(quantities)]
    return dict(zip(rows["name"], rows["value"], strict=True))


def _own_points(
    assessment: Assessment, biology: Biology, ssb_factor: float, result: Result
) -> Points:
    own, run = assessment.population, assessment.run
    assert run is not None

    def set_against(quantity: str) -> list[Benchmark]:
        return [each for each in own.benchmarks if each.quantity == quantity and each.value > 0]

    rates = set_against(own.yearly_f.quantity) if own.yearly_f else []
    levels = {each.name: _level_of(each, assessment, biology, result) for each in rates}
    result.drop(
        "benchmarks",
        f"they cannot be put on this run's basis of F ({assessment.basis})",
        (name for name, level in levels.items() if level is None),
    )
    years = run.parameters.get("status_years")
    return Points(
        f={name: level for name, level in levels.items() if level is not None},
        ssb={each.name: each.value * ssb_factor for each in set_against("ssb")},
        stated_f={each.name: each.value for each in rates},
        status_years=int(years) if isinstance(years, int | float) and 1 <= years <= 20 else 1,
    )


def _level_of(
    point: Benchmark, assessment: Assessment, biology: Biology, result: Result
) -> float | None:
    """One of the assessment's own F's as a level of fishing here, if that can be worked out."""
    own = assessment.population.yearly_f
    assert own is not None
    if assessment.averages_f_alike:
        return assessment.level_that_settles_at(biology, point.value)
    if own.summary == "apical":
        return float(point.value / biology.selectivity.max())
    if own.mean_ages:
        columns = assessment.span.columns_of(own.mean_ages, "The assessment's mean F")
        return float(point.value / np.mean(biology.selectivity[columns]))
    shares = {each.name: 100 * each.value for each in assessment.population.benchmarks}
    if not (spr := point.spr or shares.get(SPR_OF.get(point.name, ""))):
        return None
    result.note(
        "f-basis",
        f"The benchmarks of '{assessment.name}' are not on this run's basis of F "
        f"({assessment.basis}). Each was taken as the F that leaves the same spawners per recruit.",
    )
    return points.f_at_spr(biology, spr)


def compare_own_msy(
    assessment: Assessment, biology: Biology, own: Points, curve: StatedCurve, result: Result
) -> None:
    """Warn unless the assessment's Fmsy and curve hold this biology at its SSBmsy."""
    if "Fmsy" not in own.f or "SSBmsy" not in own.ssb or biology.is_immortal:
        return
    spawners = np.asarray(own.ssb["SSBmsy"])
    recruits = curve.recruits(spawners) * (curve.to_mean or 1.0)
    gap = float(recruits * ssb_per_recruit(biology, own.f["Fmsy"]) / spawners - 1)
    if abs(gap) > max(TOLERANCE, assessment.population.tolerance):
        result.warn(
            "benchmark-differs",
            f"At the Fmsy of '{assessment.name}', the recruits of its SSBmsy leave {abs(gap):.0%} "
            f"{'more' if gap > 0 else 'less'} SSB than that here, so the far years and any "
            "rebuilding F will differ from that model's. Check the years of the selectivity and "
            "biology. Any sexes, morphs or areas of that model are pooled here.",
        )
