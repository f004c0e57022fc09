"""Tagging F, set beside the F of all fleets, or of the one that its dataset names."""

from collections.abc import Sequence

import numpy as np

from estimators.assessment.multi_fleet.parameters import MultiFleet
from estimators.assessment.multi_fleet.problem import Tagging
from estimators.assessment.multi_fleet.sources.fleets import FleetData
from estimators.common.observations.release_deaths import warn_of_uncounted_deaths
from estimators.common.observations.tagging_rates import (
    Component,
    TaggingErrors,
    component_names,
    tagging_cells,
)
from estimators.common.parameters import warn_if_set
from estimators.common.population.year_age import Span
from estimators.contract import Inputs
from estimators.errors import InputError
from estimators.result import Result, listed


def tagging_of(
    inputs: Inputs, fleets: Sequence[FleetData], given: MultiFleet, span: Span, result: Result
) -> tuple[Tagging, ...]:
    rates, curves = inputs.get("tagging_f"), inputs.all("tagging_selectivity")
    if rates is None and not curves:
        settings = ["tagging_cv", "tagging_scale", "min_cv"]
        warn_if_set(given, settings, "tagging_f is not bound", result)
        return ()
    name = rates.attributes.get("fleet") if rates else None
    places = tuple(at for at, each in enumerate(fleets) if name in (None, each.named_as))
    if rates and not places:
        raise InputError(
            f"The tagging F '{rates.name}' is that of the fleet {name}, but the fleets are: "
            f"{listed(dict.fromkeys(each.named_as for each in fleets))}."
        )
    components = _components([fleets[at] for at in places], span)
    if rates and [component.name for component in components] == ["harvest"]:
        warn_of_uncounted_deaths(rates, span, result)
    errors = TaggingErrors(given.tagging_cv, given.min_cv, given.tagging_scale == "log")
    tagged = Inputs.of(tagging_f=inputs.all("tagging_f"), selectivity=curves)
    found = tagging_cells(tagged, components, span, errors, result)
    return tuple(Tagging(cells, places) for cells in found)


def _components(fleets: Sequence[FleetData], span: Span) -> list[Component]:
    """The parts of the fleets' F that tagging can match, and the cells in which each is above 0."""
    landed, dead = np.zeros((2, *span.shape), bool)
    for fleet in (each.fleet for each in fleets):
        years = np.ones(len(span.years), bool) if fleet.is_fishing is None else fleet.is_fishing
        is_fished = years[:, None] & fleet.has_age
        landed |= is_fished & (np.asarray(fleet.released) < 1)
        dead |= is_fished & (np.asarray(fleet.released) * fleet.release_mortality > 0)
    # A fleet's total and its ages are one catch, so one of them may speak for both.
    stating = [
        next((s for s in each.datasets if s.attributes.get("component")), each.datasets[0])
        for each in fleets
    ]
    if "total" in component_names(stating):
        return [Component("total", landed | dead)]
    parts = (Component("harvest", landed), Component("release-deaths", dead))
    return [part for part in parts if part.is_fished.any()]
