"""Whether there is overfishing, and whether the stock is overfished, as its status has them."""

from dataclasses import dataclass

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.equations import Biology
from estimators.advice.projection.limits import Points, first_named
from estimators.advice.projection.parameters import CURRENT, NAMED_F, Projection
from estimators.common.parameters import warn_if_set
from estimators.errors import InputError
from estimators.result import Result, listed

F_LIMITS = ("MFMT", "Fofl", "Fmsy", "Flim")
BIOMASS_LIMITS = ("MSST", "Blim")
LEAST_MSST = 0.5


@dataclass(frozen=True)
class NamedFs:
    """The F's that a setting may name: the reference points, and the current F."""

    points: Points
    current: float
    status_years: int

    def level(self, setting: str, value: float | str) -> float:
        """A setting's F, which may be a number or such as 0.75*Fmsy."""
        if not isinstance(value, str):
            return value
        factor, name = _factor_and_name(value)
        known = {CURRENT: self.current, **self.points.f}
        if (found := first_named([name], known)) is None:
            raise InputError(
                f"{setting} names {name}, but the F's that have a name here are {listed(known)}.",
                remedies=[{"inputs": {"reference_points": "run:RUN"}}],
            )
        return factor * known[found]


def _factor_and_name(text: str) -> tuple[float, str]:
    match = NAMED_F.fullmatch(text)
    assert match is not None
    return float(match[1] or 1), match[2].strip()


def _geometric_mean(values: np.ndarray) -> float:
    return float(np.prod(values ** (1 / len(values))))


def named_fs(assessment: Assessment, points: Points, given: Projection, result: Result) -> NamedFs:
    count = given.status_years or points.status_years
    levels = assessment.level(assessment.f[-count:], assessment.n[-count:])
    if len(levels) < count or np.isnan(levels).any():
        raise InputError(
            f"The current F is a mean of the last {count} years, and '{assessment.name}' lacks "
            "the F of some. Set status_years."
        )
    result.resolve(status_years=count)
    return NamedFs(points, _geometric_mean(levels), count)


def _limit(points: Points, given: Projection) -> float | str | None:
    """The F that marks overfishing, as a number or by name."""
    if given.f_limit is not None:
        return given.f_limit
    return first_named(F_LIMITS, {**points.stated_f, **points.f})


def f_limit_of(
    assessment: Assessment, biology: Biology, fs: NamedFs, given: Projection
) -> float | None:
    """The level of fishing that gives the OFL. None where there is none, and none is needed."""
    limit = _limit(fs.points, given)
    if isinstance(limit, int | float):
        return assessment.level_that_settles_at(biology, limit)
    if limit is not None and (given.f_limit is not None or limit in fs.points.f):
        return fs.level("f_limit", limit)
    if given.p_star is not None:
        raise InputError(
            f"An ABC needs an OFL, but no reference point here is one of {listed(F_LIMITS)}.",
            remedies=[
                {"parameters": {"f_limit": "F"}},
                {"inputs": {"reference_points": "run:RUN"}},
            ],
        )
    return None


def _ratio_as_stated(assessment: Assessment, fs: NamedFs, limit: float | str) -> float | None:
    """The assessment's own yearly F over a named limit, where the two share a basis."""
    own, stated = assessment.population.yearly_f, fs.points.stated_f
    if own is None or not isinstance(limit, str):
        return None
    factor, wanted = _factor_and_name(limit)
    name, divisor = first_named([wanted], stated), stated.get(own.relative_to or "", 0.0)
    if name is None or not factor * stated[name] or (own.relative_to and not divisor):
        return None
    count = fs.status_years if own.years_averaged == 1 else 1
    f = _geometric_mean(assessment.yearly_totals(own.quantity)[-count:])
    return None if np.isnan(f) else f * (divisor or 1.0) / (factor * stated[name])


def _f_over_limit(
    assessment: Assessment, fs: NamedFs, limit: float | str, level: float | None, result: Result
) -> float | None:
    """The current F over the limit, whose level of fishing is `level`. None where not known."""
    if not isinstance(limit, str):
        return fs.current / limit if limit else None
    if (ratio := _ratio_as_stated(assessment, fs, limit)) is not None:
        return ratio
    name = _factor_and_name(limit)[1]
    if assessment.mean_by is not None and not first_named([name], [CURRENT, *fs.points.stated_f]):
        result.note(
            "f-basis",
            f"Whether there is overfishing is not known, as {name} is not stated to be on the "
            f"basis of the assessment's F ({assessment.basis}).",
        )
        return None
    return fs.current / level if level else None


def _msst(points: Points, biology: Biology, given: Projection, result: Result) -> float | None:
    if given.msst != "1-M":
        warn_if_set(given, ["msst_m"], "msst is not 1-M", result)
    if given.msst is None:
        name = first_named(BIOMASS_LIMITS, points.ssb)
        return points.ssb[name] if name else None
    if "SSBmsy" not in points.ssb:
        raise InputError(
            "msst is a share of SSBmsy, which the reference points lack.",
            remedies=[{"inputs": {"reference_points": "run:RUN"}}],
        )
    if given.msst != "1-M":
        return given.msst * points.ssb["SSBmsy"]
    if given.msst_m is None and not np.allclose(biology.m, biology.m[0]):
        raise InputError(
            "msst=1-M needs one M, and this stock's varies by age.",
            remedies=[{"parameters": {"msst_m": "M"}}],
        )
    m = float(biology.m[0]) if given.msst_m is None else given.msst_m
    return max(LEAST_MSST, 1 - m) * points.ssb["SSBmsy"]


def add_status(
    assessment: Assessment,
    biology: Biology,
    last_ssb: float,
    fs: NamedFs,
    f_limit: float | None,
    given: Projection,
    result: Result,
) -> float | None:
    """Add the last assessed year's F and SSB against any limits, and give back the MSST."""
    year, limit = assessment.last_year, _limit(fs.points, given)
    result.add("f_current", fs.current, year=year)
    ratio = None if limit is None else _f_over_limit(assessment, fs, limit, f_limit, result)
    if f_limit is not None:
        result.add("f_limit", f_limit)
    if ratio is not None:
        result.add("f_over_limit", ratio, year=year)
        result.add("overfishing", float(ratio > 1), year=year)
    if msst := _msst(fs.points, biology, given, result):
        result.add("msst", msst)
        result.add("ssb_over_msst", last_ssb / msst, year=year)
        result.add("overfished", float(last_ssb < msst), year=year)
    return msst
