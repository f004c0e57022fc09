"""The past years from which each simulated year draws its biology and selectivity."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.advice.assessment import Assessment
from estimators.advice.biology import require_part, warn_of_lost_fish
from estimators.advice.eqsim.parameters import Eqsim
from estimators.advice.equations import Biology
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result, listed

PICKED_TOGETHER = (
    ("m", "maturity", "weight"),
    ("selectivity",),
    ("landings_weight",),
    ("landed_share",),
)
OF_SELECTIVITY_YEARS = ("selectivity", "landed_share")
ALWAYS_MEANS = ("f_before_spawning", "m_before_spawning")


@dataclass(frozen=True)
class PastYears:
    """The mean biology, and by year and age each of its parts that is drawn."""

    mean: Biology
    varying: dict[str, np.ndarray]

    def drawn(self, count: int, rng: np.random.Generator) -> Biology:
        """One year's biology for each of so many draws."""
        parts = {}
        for names, chance in zip(PICKED_TOGETHER, rng.random((4, count)), strict=True):
            for name in self.varying.keys() & names:
                years = self.varying[name]
                parts[name] = years.take((chance * len(years)).astype(int), axis=0)
        return replace(self.mean, **parts)


def _rows(name: str, assessment: Assessment, given: Eqsim, result: Result) -> np.ndarray:
    """The rows of the assessment that a parameter's first and last year span."""
    years = assessment.span.years
    first, last = getattr(given, name) or assessment.recent_years
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(
            f"{name} is {first}–{last}, but it takes a first and a last year within "
            f"{years[0]}–{years[-1]}."
        )
    result.resolve(**{name: (first, last)})
    return np.flatnonzero((years >= first) & (years <= last))


def _fished(rows: np.ndarray, assessment: Assessment, result: Result) -> np.ndarray:
    """Those of the rows that have a selectivity."""
    years, is_closed = assessment.span.years[rows], assessment.level(assessment.f[rows]) <= 0
    if is_closed.all():
        raise InputError(
            f"'{assessment.name}' has no fishing at the ages of the mean F in {listed(years)}, so "
            "it gives no selectivity. Change selectivity_years, or f_bar_ages."
        )
    result.drop("selectivity_years", "they have no fishing", years[is_closed])
    return rows[~is_closed]


def past_years(
    assessment: Assessment, yearly: Biology, inputs: Inputs, given: Eqsim, result: Result
) -> PastYears:
    """The biology of `biology_years`, with the selectivity of `selectivity_years`."""
    usual = _rows("biology_years", assessment, given, result)
    fished = _fished(_rows("selectivity_years", assessment, given, result), assessment, result)
    parts = {}
    for name in (*(name for names in PICKED_TOGETHER for name in names), *ALWAYS_MEANS):
        rows = fished if name in OF_SELECTIVITY_YEARS else usual
        parts[name] = getattr(yearly, name)[rows]
        span = replace(assessment.span, years=assessment.span.years[rows])
        require_part(name, parts[name], span, assessment, inputs)
    # Files give a weight of 0 in a year with no such fish, but a draw may have some.
    for name in ("weight", "landings_weight"):
        is_known = parts[name] > 0
        known_mean = parts[name].sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
        parts[name] = np.where(is_known, parts[name], known_mean)
    means = {name: values.mean(axis=0) for name, values in parts.items()}
    for scaled in (means, parts):
        f = scaled["selectivity"]
        scaled["selectivity"] = f / assessment.level(f)[..., None]
    # Only landings are yield here, so the discards need no weights.
    mean = replace(yearly, **means, discard_weight=means["landings_weight"])
    warn_of_lost_fish(mean, given, result)
    varying = {name: values for name, values in parts.items() if np.ptp(values, axis=0).any()}
    return PastYears(mean, {} if given.constant else varying)
