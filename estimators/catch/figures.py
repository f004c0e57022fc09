"""The figures of each catch method."""

from estimators.figures import StandardFigure

EXPAND_AGES = (StandardFigure("by-shape"),)

RELEASE_AGES = (
    StandardFigure("by-shape", ("removals_total", "release_deaths")),
    StandardFigure(
        "given-selectivity",
        roles=("harvest_selectivity", "release_selectivity"),
        name="selectivity",
    ),
)
