"""The ages of released fish, from those of the harvest and the two selectivities.

Cadigan (2009), Semi-separable untuned VPA for red drum, equation 4.
"""

from dataclasses import replace

import numpy as np

from estimators.common.parameters import Share, WithYearsAndAges, described
from estimators.common.population.year_age import (
    Span,
    catch_numbers,
    note_unused_years,
    rate_matrix,
    span_of,
)
from estimators.common.tagging.tagging_f import selectivity_of
from estimators.contract import Estimator, Input, Inputs, PastRun, Role
from estimators.declarations import fish_count, optional_role, pure_number
from estimators.errors import InputError
from estimators.figures import StandardFigure
from estimators.registry import VERSIONS
from estimators.result import Result, listed

TAG_SERIES = {"harvest_selectivity": "harvest", "release_selectivity": "releases"}


class ReleaseAges(WithYearsAndAges):
    """The parameters of release-ages."""

    release_mortality: Share = described("the share of released fish that die", ...)


def _releases(
    source: Input, years: np.ndarray, is_needed: np.ndarray, result: Result
) -> np.ndarray:
    note_unused_years(source, years, result)
    numbers = source.rows.set_index("year")["number"].reindex(years).to_numpy()
    if len(missing := years[np.isnan(numbers) & is_needed]):
        raise InputError(
            f"The number of releases in '{source.name}' is missing for {listed(missing)}."
        )
    return numbers * source.attributes.get("multiplier", 1.0)


def _selectivity(inputs: Inputs, role: str) -> Input:
    """The selectivity of the harvest or of the releases.

    A tag-return run has both. On a bound it is no estimate, though next to zero it says that no tag
    came back: as a divisor, that would give one age all of the releases.
    """
    source = selectivity_of(inputs[role], TAG_SERIES[role])
    if source.run is None:
        return source
    values = source.rows["selectivity"]
    values = values.mask(source.rows["is_on_bound"], np.where(values < 1, 0, np.nan))
    return replace(source, rows=source.rows.assign(selectivity=values))


def _relative_releases(
    inputs: Inputs, harvest: np.ndarray, span: Span, result: Result
) -> np.ndarray:
    """The numerator of equation 4."""

    def selectivity(role: str) -> np.ndarray:
        matrix = rate_matrix(_selectivity(inputs, role), "selectivity", span, result)
        return span.require(np.where(harvest >= 0, matrix, 1), role)

    kept, released = map(selectivity, TAG_SERIES)
    if (is_blind := (kept == 0) & ((released > 0) | (harvest > 0))).any():
        raise InputError(
            "The harvest cannot show the releases where its selectivity is zero: "
            f"{listed(span.names(is_blind))}."
        )
    return harvest * released / np.where(kept > 0, kept, 1)


def estimate(inputs: Inputs, given: ReleaseAges) -> Result:
    result, others = Result(), inputs.all("other_catch")
    years = span_of([inputs["catch"]], given, result).years
    same_years = given.model_copy(update={"first_year": int(years[0]), "last_year": int(years[-1])})
    span = span_of([inputs["catch"], *others], same_years, result)
    harvest = catch_numbers(inputs["catch"], span, result)
    is_whole = ~np.isnan(harvest).any(axis=1)
    result.drop("years", "the harvest lacks an age", years[~is_whole])
    releases = _releases(inputs["releases"], years, is_whole, result)

    relative = _relative_releases(inputs, harvest, span, result)
    totals = relative.sum(axis=1)
    has_ages = totals > 0
    proportion = relative / np.where(has_ages, totals, 1)[:, None]
    is_known = has_ages | (is_whole & (releases == 0))
    result.drop(
        "years", "there is no harvest to give the ages of the releases", years[is_whole & ~is_known]
    )
    result.drop("proportions", "nothing was caught", years[is_known & ~has_ages])
    if not is_known.any():
        raise InputError("No year has a whole harvest at age to give the ages of its releases.")

    deaths = given.release_mortality * proportion * releases[:, None]
    removals = harvest + deaths
    advice = "Import it, with zeros where nothing was caught, or set first_year or last_year."
    for other in others:
        catch = np.where(is_known[:, None], catch_numbers(other, span, result), 0)
        removals += span.require(catch, f"The catch in '{other.name}'", advice)
    for name, values, in_years in (
        ("proportion", proportion, has_ages),
        ("release_deaths", deaths, is_known),
        ("removals", removals, is_known),
    ):
        chosen = np.broadcast_to(in_years[:, None], span.shape)
        result.add(name, values[chosen], **span.cells(chosen))
    result.add("removals_total", removals.sum(axis=1)[is_known], year=years[is_known])
    return result


def as_catch(name: str, run: PastRun) -> Input:
    """A stored run's removals as a catch at age."""
    rows = run.estimates[run.estimates["quantity"] == "removals"].reset_index(drop=True)
    rows = rows[["year", "age", "is_plus"]].assign(number=rows["value"], cv=np.nan)
    rows = rows.astype({"year": "int64", "age": "int64", "is_plus": bool})
    return Input(name, "catch-at-age", rows, {"component": "total", "multiplier": 1.0}, run)


ESTIMATOR = Estimator(
    name="release-ages",
    version=VERSIONS["release-ages"],
    summary="Ages of released fish, and total removals at age",
    citation="Cadigan (2009), equation 4",
    roles=(
        Role("catch", "the releasing fleet's harvest", ("catch-at-age",), components=("harvest",)),
        Role(
            "releases",
            "fish released each year",
            ("annual-catch",),
            components=("releases",),
            unused_columns=("weight",),
        ),
        *(
            Role(role, f"of the {part}", ("selectivity",), ("tag-return",), components=(part,))
            for role, part in TAG_SERIES.items()
        ),
        optional_role("other_catch", "the other fleets' catch", "catch-at-age", takes_several=True),
    ),
    parameters=ReleaseAges,
    common_parameters=("release_mortality", "plus_age"),
    quantities=(
        pure_number("proportion", "Proportion", "share of the year's releases at each age"),
        fish_count("release_deaths", "Release deaths", "released fish that die"),
        fish_count("removals", "Removals at age", "harvest + release_deaths + other_catch"),
        fish_count("removals_total", "Removals", "removals, all ages"),
    ),
    estimate=estimate,
    serves_as={"catch-at-age": as_catch},
    headline=("removals_total",),
    category="catch",
    figures=(
        StandardFigure("by-shape", ("removals_total", "release_deaths")),
        StandardFigure("given-selectivity", roles=tuple(TAG_SERIES), name="selectivity"),
    ),
)
