"""The figures of each tagging method."""

from estimators.figures import Plot, StandardFigure

RECAPTURE_MORTALITY = (
    Plot(
        "z-star",
        "Z*, which is every loss but M, and Z* over its mean, with {intervals}.",
        ("z_star", "index"),
        as_points=True,
    ),
)

_RATES = ("r", "t", "f_corrected", "e_corrected")
_ABOUT_RATES = (
    "The share recovered R, the mean time to recovery T, and the F and emigration E that they "
    "give, with {intervals}. R falls with age under a gear's dome, and not under emigration."
)
# A run's classes are either ages or named, so it has one of these.
RECOVERY_RATES = (
    Plot("r-and-t", _ABOUT_RATES, _RATES, against="age", as_points=True, x_label="Age at release"),
    StandardFigure("classes", _RATES, name="r-and-t", caption=_ABOUT_RATES),
)

TAG_RETURN = (
    StandardFigure("by-shape", ("f_full", "f_release_full", "f_new")),
    Plot(
        "f-at-age",
        "F by year and age, with {intervals} where known.",
        ("f",),
        split_by="age",
        is_detail=True,
    ),
    StandardFigure("selectivity"),
    StandardFigure("tag-returns"),
)

TAG_SUMMARY = (
    Plot(
        "releases",
        "Releases and recaptures by year.",
        ("released", "recaptured"),
        in_one_panel=True,
        y_label="Fish",
    ),
    StandardFigure(
        "histograms",
        ("release_length", "recapture_length"),
        name="lengths",
        caption="Lengths at release and at recapture.",
        y_label="Recaptures",
        labels={"release_length": "Fish"},
    ),
    StandardFigure(
        "histograms",
        ("days_at_large", "growth", "growth_rate"),
        name="growth",
        caption="Days at large, and growth between sightings.",
        y_label="Recaptures",
    ),
)
