"""Reference points from a dataset or a run, put on the forecast's F basis and in its unit."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology
from estimators.advice.forecast.parameters import USUAL_TARGET, Forecast
from estimators.advice.roles import APICAL, WEIGHT_BASES, facts_of, ssb_basis
from estimators.contract import Input, Inputs
from estimators.errors import InputError
from estimators.registry import ADVICE
from estimators.result import Result, listed
from estimators.units import ages_basis, ages_in
from measures import factor_between

SSB_POINTS = ("Blim", "Bpa", "Btrigger", "SSBmsy")
RATES = ("f_bar", "f_full", "f_reported")
WEIGHTED_MEAN = re.compile(r"ages ([0-9]+)–([0-9]+), weighted by (numbers|biomass)")


@dataclass
class ReferencePoints:
    """The reference points of F and of SSB, by name.

    `lacks_trigger` is set where there is a Btrigger that cannot be compared with the SSB.
    """

    f: dict[str, float] = field(default_factory=dict)
    ssb: dict[str, float] = field(default_factory=dict)
    lacks_trigger: bool = False


class StatedPoint(NamedTuple):
    """A point as its source has it. `measure` is an F's basis, or an SSB's unit."""

    name: str
    value: float
    is_f: bool
    measure: str | None


def _unstated_basis(assessment: Assessment) -> str | None:
    """The basis of adopted F's that state none: the assessment's own, as in a stock's status.

    It is None where that is this run's basis too, or is not known.
    """
    own = assessment.population.yearly_f
    if assessment.mean_by is not None:
        return assessment.basis
    if own is None or assessment.averages_f_alike:
        return None
    if own.mean_ages:
        return ages_basis(*own.mean_ages)
    if own.summary == "apical":
        return APICAL
    return assessment.run.units.get(own.quantity, (None, None))[1] if assessment.run else None


def _adopted_basis(source: Input, assessment: Assessment) -> str | None:
    """The basis of a dataset's points of f_bar. What it does not state is the assessment's."""
    first, last, weighting = map(
        source.attributes.get, ("first_age", "last_age", "f_bar_weighting")
    )
    if first is None or last is None:
        own = assessment.population.yearly_f
        if weighting is None or own is None or own.ages is None:
            is_weighted = weighting not in (None, "none")
            return f"weighted by {weighting}" if is_weighted else _unstated_basis(assessment)
        first, last = own.ages
    if weighting in (None, "none") or first == last:
        return ages_basis(first, last)
    return f"ages {first}–{last}, weighted by {weighting}"


def _warn_of_unstated_weighting(source: Input, assessment: Assessment, result: Result) -> None:
    own, basis = assessment.population.yearly_f, _adopted_basis(source, assessment)
    if source.attributes.get("f_bar_weighting") or not (source.rows["quantity"] == "f_bar").any():
        return
    ages = ages_in(basis)
    if own and own.summary in ("by numbers", "by biomass") and ages and ages[0] < ages[1]:
        result.warn(
            "f-basis",
            f"The F's of '{source.name}' were taken as plain means, but the F of "
            f"'{assessment.name}' is weighted {own.summary}. If they are weighted too, every catch "
            "at them is wrong. Set that dataset's attribute f_bar_weighting, to "
            f"{own.summary.removeprefix('by ')} or to none.",
        )


def _of_dataset(source: Input, assessment: Assessment, result: Result) -> list[StatedPoint]:
    units = assessment.run.units if assessment.run else {}
    measures = {
        "f_bar": _adopted_basis(source, assessment),
        "f_full": APICAL,
        "f_reported": units.get("f_reported", (None, None))[1] or "the assessment's f_reported",
        "ssb": source.attributes.get("unit"),
    }
    rows, own = source.rows, assessment.population.yearly_f
    if own and not own.relative_to and units.get(own.quantity, (None, None))[0] == "":
        shares = rows["quantity"] == own.quantity
        reason = "they are shares of the stock that is caught, and no rates. Adopt them as F's"
        result.drop("reference points", reason, rows.loc[shares, "name"], warn=True)
        rows = rows[~shares]
    is_used = rows["quantity"].isin(RATES) | (rows["quantity"] == "ssb")
    unused = rows.loc[~is_used, "name"]
    result.drop(
        "reference points",
        "they are compared with neither F nor ssb",
        unused,
        warn=unused.isin([USUAL_TARGET, *SSB_POINTS]).any(),
    )
    return [
        StatedPoint(name, value, quantity in RATES, measures[quantity])
        for name, quantity, value in rows.loc[is_used, ["name", "quantity", "value"]].to_numpy()
    ]


def _of_run(source: Input, our_basis: str | None) -> list[StatedPoint]:
    assert source.run is not None
    rows, units = source.rows, source.run.units
    rows = rows[(rows["quantity"] == "reference_point") & rows["series"].notna()]
    found = []
    for name, value in rows.drop_duplicates("series", keep="last")[["series", "value"]].to_numpy():
        unit, basis = units.get(f"reference_point:{name}", (None, None))
        if name in SSB_POINTS:
            if {basis, our_basis} == set(WEIGHT_BASES.values()):
                raise InputError(
                    f"{name} of '{source.name}' is in {basis}, and the SSB here in {our_basis}. "
                    "Give both runs the same weights."
                )
            found.append(StatedPoint(name, value, False, unit))
        elif unit == "per year" or (unit is None and name.startswith("F")):
            found.append(StatedPoint(name, value, True, basis))
    if not found:
        raise InputError(
            f"The run '{source.name}' ({source.run.estimator}) has no reference_point of F or "
            "SSB. Bind an msy or eqsim run, or a reference-points dataset."
        )
    return found


def _level_on(basis: str | None, assessment: Assessment, biology: Biology) -> float | None:
    """The forecast's F of 1 on another basis. None where that cannot be worked out."""
    if ages := ages_in(basis):
        columns = assessment.span.columns_of(ages, "The reference points' mean F")
        if not biology.selectivity[columns].any():
            raise InputError(f"The reference points ({basis}) are of ages with no fishing.")
        return float(biology.selectivity[columns].mean())
    is_apical = re.match(r"apical|(the )?largest", basis or "")
    return float(biology.selectivity.max()) if is_apical else None


def _weighted_as(basis: str | None, assessment: Assessment) -> Assessment | None:
    """The assessment with its mean F on this basis, if that is a weighted one."""
    if basis == assessment.basis and assessment.mean_by is not None:
        return assessment
    if match := WEIGHTED_MEAN.fullmatch(basis or ""):
        return assessment.weighted((int(match[1]), int(match[2])), match[3])
    return None


def _f_points(
    stated: list[StatedPoint],
    source: Input,
    assessment: Assessment,
    biology: Biology,
    result: Result,
) -> dict[str, float]:
    ages, ours = assessment.f_bar_ages, assessment.basis
    found: dict[str, float] = {}
    for basis in dict.fromkeys(point.measure for point in stated):
        if weighted := _weighted_as(basis, assessment):
            own = {p.name: p.value for p in stated if p.measure == basis}
            found |= {k: weighted.level_that_settles_at(biology, v) for k, v in own.items()}
            result.note(
                "f-basis",
                f"The F's of '{source.name}' ({basis}) are weighted by the stock that each leaves. "
                "For the same F at age on this run's basis, "
                f"{listed(f'{k} of {v:.4g} is {found[k]:.4g}' for k, v in own.items())}.",
            )
            continue
        level = _level_on(basis, assessment, biology)
        if level is None:
            # Adopted points usually share the assessment's ages, but they are seldom apical.
            is_likely = basis is None and ages is not None and source.run is None
            (result.note if is_likely else result.warn)(
                "f-basis",
                f"The F's of '{source.name}' ({basis or 'ages not stated'}) were taken to be on "
                f"this run's basis ({ours}). If they are not, the options are wrong. Give a "
                "reference-points dataset with the attributes first_age and last_age.",
            )
        elif np.isclose(level, 1, rtol=1e-12, atol=0):
            level = 1.0
        else:
            result.note(
                "f-basis",
                f"The F's of '{source.name}' ({basis}) were multiplied by {1 / level:.4g}, which "
                f"puts them on this run's basis ({ours}) at the recent selectivity.",
            )
        found |= {p.name: p.value / (level or 1.0) for p in stated if p.measure == basis}
    return found


def _ssb_points(
    stated: list[StatedPoint], source: Input, unit: str | None, result: Result
) -> dict[str, float]:
    found: dict[str, float] = {}
    for theirs in dict.fromkeys(point.measure for point in stated):
        factor = factor_between(theirs, unit)
        if factor is None and theirs and unit:
            result.warn(
                "mixed-units",
                f"The SSB points of '{source.name}' are in {theirs}, which does not convert to "
                f"the SSB's {unit}. They were left out, and so is any advice that rests on them.",
            )
            continue
        # Points that we worked out from the same unitless weights are in the same terms.
        is_ours = not theirs and not unit and source.run and source.run.estimator in ADVICE
        if factor is None and not is_ours:
            result.warn(
                "mixed-units",
                f"The SSB points of '{source.name}' ({theirs or 'unit not stated'}) were compared "
                f"as they are with the SSB ({unit or 'unit not stated'}). State the unit of the "
                "points, of the weights and of the assessment's n.",
            )
        found |= {p.name: p.value * (factor or 1.0) for p in stated if p.measure == theirs}
    return found


def _stated_points(inputs: Inputs, assessment: Assessment, result: Result) -> list[StatedPoint]:
    source, basis = inputs["reference_points"], ssb_basis(facts_of(inputs))
    stated = _of_run(source, basis) if source.run else _of_dataset(source, assessment, result)
    if wrong := [p.name for p in stated if p.value < 0 or (p.value == 0 and not p.is_f)]:
        raise InputError(f"{listed(wrong)} of '{source.name}' must be above zero.")
    return stated


def ssb_points_of(
    inputs: Inputs, names: list[str], assessment: Assessment, ssb_unit: str | None, result: Result
) -> dict[str, float]:
    """Those of these points of SSB that the bound reference points have, in this unit."""
    if not names or "reference_points" not in inputs:
        return {}
    stated = [p for p in _stated_points(inputs, assessment, result) if not p.is_f]
    sizes = [p for p in stated if p.name in names]
    return _ssb_points(sizes, inputs["reference_points"], ssb_unit, result)


def reference_points_of(
    inputs: Inputs,
    given: Forecast,
    assessment: Assessment,
    biology: Biology,
    ssb_unit: str | None,
    result: Result,
) -> ReferencePoints:
    """The reference points that are bound or set, on the forecast's basis and in its unit."""
    points = ReferencePoints()
    own = {"Blim": given.blim, "Btrigger": given.btrigger}
    if source := inputs.get("reference_points"):
        stated = _stated_points(inputs, assessment, result)
        rates = [p for p in stated if p.is_f]
        sizes = [p for p in stated if not p.is_f and own.get(p.name) is None]
        if source.run is None:
            _warn_of_unstated_weighting(source, assessment, result)
        points.f = _f_points(rates, source, assessment, biology, result)
        points.ssb = _ssb_points(sizes, source, ssb_unit, result)
        points.lacks_trigger = "Btrigger" in {p.name for p in sizes} - points.ssb.keys()
    points.ssb |= {name: value for name, value in own.items() if value is not None}
    if given.f_target not in (USUAL_TARGET, *points.f):
        raise InputError(
            f"f_target is {given.f_target}, but the reference points of F are "
            f"{listed(points.f) or 'not bound'}."
        )
    return points
