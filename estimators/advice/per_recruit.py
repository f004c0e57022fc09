"""Yield and spawners per recruit, their reference points, static SPR and escapement.

Beverton and Holt (1957); Gabriel, Sissenwine and Overholtz (1989).
"""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from estimators.advice import figures, points
from estimators.advice.agreement import compare_benchmarks
from estimators.advice.assessment import Assessment, assessment_or_substitute
from estimators.advice.biology import recent_biology, yearly_biology
from estimators.advice.equations import Biology, ssb_per_recruit, yields_per_recruit
from estimators.advice.roles import (
    ASSESSMENT,
    BIOLOGY_ROLES,
    AdviceParameters,
    catch_basis,
    catch_weight_unit,
    f_basis,
    spawner_weight_unit,
    ssb_basis,
)
from estimators.common.parameters import Age, Number, described
from estimators.contract import Estimator, Inputs, Quantity
from estimators.declarations import optional_role, pure_number, yearly_rate
from estimators.errors import InputError
from estimators.registry import VERSIONS
from estimators.result import Result, listed
from estimators.units import Rule, RunFacts


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


Percentage = Annotated[Number, Field(ge=1, lt=100)]


class PerRecruit(AdviceParameters):
    """The parameters of per-recruit."""

    spr: Annotated[list[Percentage], BeforeValidator(_as_list)] = described(
        "percentages of the unfished spawners per recruit to find F for", [20, 30, 40]
    )
    escapement_ages: tuple[Age, Age] | None = described(
        "first and last age of escapement; by default all below the plus group"
    )


def _oldest_described(inputs: Inputs, given: PerRecruit) -> int:
    """The oldest age that the biology or the escapement holds apart."""
    ages = [inputs[role].rows["age"].max() for role in ("weights", "maturity") if role in inputs]
    return int(max([0, *ages, *(given.escapement_ages or ())]))


def _add_escapement(fishing: Assessment, ages: tuple[int, int], result: Result) -> None:
    escapement = np.exp(-fishing.f[:, fishing.span.columns_of(ages, "escapement_ages")].sum(axis=1))
    result.resolve(escapement_ages=ages)
    _add_known("escapement", escapement, fishing.span.years, "they lack an F", result)


def _young_ages(fishing: Assessment, inputs: Inputs) -> tuple[int, int]:
    ages = fishing.span.true_ages
    if (tags := inputs.get("tagging_f")) and tags.rows["is_plus"].any():
        ages = ages[ages < tags.rows.loc[tags.rows["is_plus"], "age"].max()]
    ages = ages if len(ages) else fishing.span.ages[:1]
    return int(ages[0]), int(ages[-1])


def _add_known(
    quantity: str, values: np.ndarray, years: np.ndarray, cause: str, result: Result
) -> None:
    is_known = np.isfinite(values)
    result.add(quantity, values[is_known], year=years[is_known])
    result.drop(f"years of {quantity}", cause, years[~is_known])


def static_spr(yearly: Biology) -> np.ndarray:
    """Each year's spawners per recruit, as a share of those with its biology and no fishing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        fished, unfished = ssb_per_recruit(yearly, 1), ssb_per_recruit(yearly, 0)
        return np.where(np.isfinite(unfished), fished / unfished, np.nan)


def _reference_points(biology: Biology, given: PerRecruit, result: Result) -> dict[str, float]:
    sought = {
        "Fmax": (points.f_max(biology), "the yield per recruit has no peak"),
        "F0.1": (points.f_tenth(biology), "the yield's slope does not fall to a tenth"),
    }
    for percent in given.spr:
        cause = f"the spawners per recruit stay above {percent:g}%"
        sought[f"F{percent:g}"] = points.f_at_spr(biology, percent), cause
    for name, (f, cause) in sought.items():
        if f is None:
            points.warn_of_no_point(name, cause, biology, result)
    return {name: f for name, (f, _) in sought.items() if f is not None}


def _add_curves(
    biology: Biology,
    found: dict[str, float],
    recent: float,
    reported: points.Function,
    result: Result,
) -> None:
    # A flat top puts Fmax far out, and the curve should still show where it bends.
    usual = max([recent, *(f for name, f in found.items() if name != "Fmax")])
    end = points.search_end(biology)
    series, f = points.curve_levels(min(2 * usual, end) or end, found, reported)
    yields, spawners = yields_per_recruit(biology, f), ssb_per_recruit(biology, f)
    f = reported(f)
    result.add_curve("curve_f", f, series=series, coordinate=f)
    result.add_curve("yield_per_recruit", yields.landings, series=series, coordinate=f)
    if (biology.landed_share < 1).any():
        result.add_curve("discards_per_recruit", yields.discards, series=series, coordinate=f)
    result.add_curve("ssb_per_recruit", spawners, series=series, coordinate=f)
    result.add_curve("spr", spawners / spawners[0], series=series, coordinate=f)


def estimate(inputs: Inputs, given: PerRecruit) -> Result:
    result = Result()
    fishing = assessment_or_substitute(inputs, given, _oldest_described(inputs, given), result)
    has_rates = "selectivity" not in inputs
    if has_rates:
        _add_escapement(fishing, given.escapement_ages or _young_ages(fishing, inputs), result)
    elif given.escapement_ages:
        raise InputError("A selectivity has no F by year, so it gives no escapement.")
    lacking = [role for role in ("maturity", "weights") if role not in inputs]
    if has_rates and lacking and fishing.population.fecundity is None:
        (result.note if given.spr == PerRecruit().spr else result.warn)(
            "dropped", f"There is only escapement, as nothing is bound to {listed(lacking)}."
        )
        return result
    biology = recent_biology(fishing, inputs, given, result)
    points.add_selectivity(biology, result)
    if not points.has_equilibrium(biology, result):
        return result
    found = _reference_points(biology, given, result)
    reported = partial(fishing.level_at_equilibrium, biology)
    result.add("reference_point", reported(list(found.values())), series=list(found))
    compare_benchmarks(fishing, biology, result)
    recent = fishing.level(fishing.f[fishing.recent].mean(axis=0))
    _add_curves(biology, found, float(recent) if has_rates else 0.0, reported, result)
    if has_rates:
        spr = static_spr(yearly_biology(fishing, inputs, given, result))
        cause = "they lack an F, an M, a weight or any spawners"
        _add_known("static_spr", spr, fishing.span.years, cause, result)
    return result


def _escapement_basis(run: RunFacts) -> str | None:
    ages = run.parameters.get("escapement_ages")
    return f"ages {ages[0]}–{ages[1]}" if ages else None


def _weight(name: str, label: str, description: str, unit: Rule, basis: Rule) -> Quantity:
    return Quantity(
        name, "unit of weight", description, unit, basis, label=label, dimension="weight"
    )


ESTIMATOR = Estimator(
    name="per-recruit",
    version=VERSIONS["per-recruit"],
    summary="Yield and spawners per recruit, Fmax, F0.1 and F at an SPR, static SPR and escapement",
    citation="Beverton and Holt (1957); Gabriel et al. (1989)",
    roles=(
        replace(ASSESSMENT, is_optional=True),
        optional_role("tagging_f", "in place of the assessment", "tagging-f"),
        optional_role("selectivity", "in place of the assessment", "selectivity"),
        *BIOLOGY_ROLES,
    ),
    parameters=PerRecruit,
    common_parameters=("spr", "average_years", "f_bar_ages"),
    quantities=(
        yearly_rate(
            "reference_point",
            "Reference point",
            "Fmax, F0.1, and F30 and the like (series)",
            basis_from=f_basis,
            series_measured_as=lambda name: "curve_f",
        ),
        pure_number(
            "static_spr",
            "Static SPR",
            "share of the unfished spawners per recruit, at each year's F",
        ),
        pure_number(
            "escapement",
            "Escapement",
            "survival through escapement_ages at each year's F, as a share of that with no fishing",
            basis_from=_escapement_basis,
        ),
        points.SELECTIVITY,
        points.CURVE_F,
        _weight(
            "yield_per_recruit",
            "Yield per recruit",
            "landings, at curve_f",
            catch_weight_unit,
            catch_basis,
        ),
        _weight(
            "discards_per_recruit",
            "Discards per recruit",
            "dead, at curve_f",
            catch_weight_unit,
            catch_basis,
        ),
        _weight("ssb_per_recruit", "SSB per recruit", "at curve_f", spawner_weight_unit, ssb_basis),
        pure_number(
            "spr",
            "SPR: share of unfished spawners",
            "ssb_per_recruit as a share of the unfished, at curve_f",
        ),
    ),
    estimate=estimate,
    headline=("reference_point", "static_spr", "escapement"),
    corrections={
        2: "It takes the biology and the dead discards that a recorded assessment declares."
    },
    category="advice",
    figures=figures.PER_RECRUIT,
)
